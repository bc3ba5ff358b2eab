//! Tests of notices, which the daemon removes by itself, and of replacing a layer's content.

use std::time::{Duration, Instant};

use ledscan::{Direction, ErrorKind};

use crate::commands::layers;
use crate::common::{Daemon, wait_until};
use crate::{BLACK, GREEN, RED, colors};

#[test]
fn a_notice_covers_the_sign_and_the_daemon_uncovers_it() {
    let daemon = Daemon::hub75(64, 32);
    daemon.run(&["text", "Open", "--color=green"]);
    daemon.run(&["text", ".", "--color=green", "--layer=corner", "--depth=5", "--at=0,0", "--font=4x6"]);
    let before = daemon.picture();
    daemon.run(&["text", "Lunch", "--color=red", "--for=3600"]);
    assert_eq!(colors(&daemon.picture()), [BLACK, RED]);
    daemon.run(&["text", "Back", "--color=red", "--for=0.2"]);
    wait_until("the notice to go", || daemon.picture() == before);
    assert_eq!(layers(&daemon), ["main", "corner"]);
}

#[test]
fn wait_returns_when_the_time_or_the_passes_are_up() {
    let daemon = Daemon::hub75(32, 16);
    // Two passes of a letter of 5 dots, 32 dots apart, through a window of 32 take 69 steps, or half a second.
    let passes = ["--passes=2", "--scroll=left", "--speed=138", "--font=5x8", "--gap=0"];
    for options in [&["--for", "0.49"][..], &passes] {
        let start = Instant::now();
        daemon.run(&[&["text", "--wait", "M"], options].concat());
        assert!(start.elapsed() >= Duration::from_millis(490));
        assert!(layers(&daemon).is_empty());
    }
    for (option, cause) in [("--wait", "--for"), ("--passes=1", "--scroll"), ("--for=1e9", "30 days")] {
        let output = daemon.run_with_input(&["text", "a", option], b"");
        assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(cause), "{option}");
    }
}

#[test]
fn scrolling_text_starts_outside_the_panel() {
    let daemon = Daemon::hub75(64, 32);
    daemon.run(&["text", "MMMMMMMMMM", "--scroll=left", "--speed=0.01"]);
    assert_eq!(colors(&daemon.picture()), [BLACK]);
}

#[test]
fn replaced_content_keeps_its_place() {
    let daemon = Daemon::hub75(32, 16);
    for name in ["a", "b", "c", "a"] {
        daemon.run(&["text", name, "--layer", name]);
    }
    let mut layer = daemon.panel.layer("b").unwrap();
    layer.commit().unwrap();
    assert_eq!(layers(&daemon), ["a", "b", "c"]);
    daemon.run(&["clear", "a"]);
    daemon.run(&["text", "a", "--layer=a"]);
    assert_eq!(layers(&daemon), ["b", "c", "a"]);
}

#[test]
fn a_programs_notice_outlives_it_and_then_goes() {
    let daemon = Daemon::hub75(32, 16);
    let mut layer = daemon.panel.layer("n").unwrap();
    layer.fill(GREEN);
    layer.set_passes(1);
    assert_eq!(layer.commit().unwrap_err().kind(), ErrorKind::InvalidInput);
    layer.set_scroll(Direction::Up, 200.0).unwrap();
    layer.commit().unwrap();
    layer.wait_until_gone().unwrap();
    assert_eq!(colors(&daemon.picture()), [BLACK]);

    layer.set_passes(0);
    layer.stop_scroll();
    layer.set_lifetime(Some(Duration::from_millis(700))).unwrap();
    let start = Instant::now();
    layer.commit().unwrap();
    drop(layer);
    wait_until("the notice to go", || layers(&daemon).is_empty());
    assert!(start.elapsed() >= Duration::from_millis(650));
}

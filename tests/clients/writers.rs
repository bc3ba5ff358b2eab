//! Tests of writers that race, die, freeze or damage the shared files, and of a daemon that dies.

use std::collections::HashSet;
use std::fs;

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{PrimitiveStyle, Rectangle};
use ledscan::Panel;
use nix::sys::signal::Signal;

use crate::common::{Daemon, Process, wait_until};
use crate::{BLACK, BLUE, GREEN, RED, c_header, colors};

/// Watches a writer of one-colour frames until 40 different ones have shown, and fails if any is torn.
#[track_caller]
fn assert_whole_and_changing(daemon: &Daemon) {
    let mut seen = HashSet::new();
    wait_until("40 different frames", || {
        let frame = colors(&daemon.picture());
        assert_eq!(frame.len(), 1, "a torn frame");
        seen.insert(frame[0]);
        seen.len() == 40
    });
}

#[track_caller]
fn assert_next_frame_shows(daemon: &Daemon, color: [u8; 3]) {
    let mut layer = daemon.panel.layer("good").unwrap();
    layer.set_depth(1);
    layer.fill(color);
    layer.commit().unwrap();
    assert_eq!(colors(&daemon.picture()), [color]);
    daemon.panel.remove_layer("good").unwrap();
}

#[test]
fn a_rust_writer_at_full_speed_never_tears_a_frame() {
    let daemon = Daemon::hub75(64, 64);
    let mut layer = daemon.panel.layer("flood").unwrap();
    std::thread::scope(|scope| {
        let watcher = scope.spawn(|| assert_whole_and_changing(&daemon));
        for value in (0..=255).cycle().take_while(|_| !watcher.is_finished()) {
            layer.fill([value; 3]);
            layer.commit().unwrap();
        }
    });
}

#[test]
fn a_c_writer_at_full_speed_never_tears_a_frame() {
    let daemon = Daemon::hub75(64, 64);
    let _writer = Process::spawn(daemon.client(c_header::build_client("flood")).arg("flood"));
    assert_whole_and_changing(&daemon);
}

#[test]
fn a_writer_stopped_or_killed_in_mid_frame_holds_nothing_up_and_leaves_nothing() {
    let daemon = Daemon::hub75(64, 64);
    let has_draft = || {
        fs::read_dir(daemon.directory())
            .unwrap()
            .any(|entry| entry.unwrap().file_name().as_encoded_bytes().starts_with(b".draft"))
    };
    let mut writer = Process::spawn(daemon.client(c_header::build_client("stop")).arg("flood"));
    wait_until("its first frame", || colors(&daemon.picture()) != [BLACK]);
    wait_until("a stop in mid-frame", || {
        writer.signal(Signal::SIGCONT);
        daemon.panel.wait_for_refresh().unwrap();
        writer.signal(Signal::SIGSTOP);
        let frozen = colors(&daemon.picture());
        assert!(frozen.len() == 1 && frozen != [BLACK], "its last whole frame stays");
        has_draft()
    });
    assert_next_frame_shows(&daemon, GREEN);
    writer.kill();
    wait_until("its layer and its draft to go", || colors(&daemon.picture()) == [BLACK] && !has_draft());
}

#[test]
fn truncating_scribbling_on_or_deleting_every_file_is_survived() {
    let mut daemon = Daemon::hub75(32, 16);
    let mut layer = daemon.panel.layer("victim").unwrap();
    for damage in [Some(&[][..]), Some(&[0xa5; 100_000]), None] {
        layer.commit().unwrap();
        daemon.panel.set_brightness(50.0).unwrap();
        daemon.picture();
        for name in ["fb", "panel", "brightness", "snapshot", "victim.layer"] {
            let path = daemon.directory().join(name);
            match damage {
                Some(bytes) => fs::write(&path, bytes).unwrap(),
                None => fs::remove_file(&path).unwrap(),
            }
        }
        fs::remove_file(daemon.directory().join("refresh")).unwrap();
        assert_next_frame_shows(&daemon, BLUE);
        wait_until("the repairs", || {
            let fb = daemon.directory().join("fb").metadata();
            fb.is_ok_and(|fb| fb.len() == 32 * 16 * 3) && Panel::open_in(daemon.directory()).is_ok()
        });
    }
    wait_until("the directory to be deleted", || fs::remove_dir_all(daemon.directory()).is_ok());
    assert_next_frame_shows(&daemon, RED);
    assert!(daemon.process.is_running());
}

#[test]
fn the_shell_can_write_fb() {
    let daemon = Daemon::hub75(32, 16);
    let picture: Vec<u8> = (0..32 * 16 * 3).map(|at| (at % 251) as u8).collect();
    fs::write(daemon.scratch("picture"), &picture).unwrap();
    let shell = |script| assert!(daemon.client("sh").args(["-c", script]).status().unwrap().success());
    shell("cat picture > $LEDSCAN_DIR/fb");
    assert_eq!(daemon.picture(), picture);
    shell("dd if=/dev/zero of=$LEDSCAN_DIR/fb bs=96 count=1 conv=notrunc 2>/dev/null");
    assert_eq!(daemon.picture(), [&[0; 96], &picture[96..]].concat());
    shell("echo 25 > $LEDSCAN_DIR/brightness; for i in 1 2 3; do cat $LEDSCAN_DIR/refresh; done");
    assert_eq!(daemon.run(&["brightness"]), "25\n");
}

#[test]
fn a_second_daemon_is_refused() {
    let daemon = Daemon::hub75(32, 16);
    let second = daemon.command(&["run", "--sim", "--seconds=20", "--set=panel.kind=hub75"]).output().unwrap();
    assert_eq!(second.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&second.stderr).contains("another daemon"));
    assert_next_frame_shows(&daemon, GREEN);
}

#[test]
fn clients_carry_on_after_sigkill_and_what_was_stored_comes_back() {
    let mut daemon = Daemon::hub75(32, 16);
    daemon.run(&["text", "Hi", "--color=red"]);
    daemon.run(&["brightness", "40"]);
    let (panel, mut layer) = (daemon.panel.clone(), daemon.panel.layer("live").unwrap());
    daemon.process.kill();
    let client = std::thread::spawn(move || {
        Rectangle::new(Point::zero(), Size::new(2, 1))
            .into_styled(PrimitiveStyle::with_fill(Rgb888::GREEN))
            .draw(&mut layer)
            .unwrap();
        layer.commit().unwrap();
        panel.wait_for_refresh().unwrap();
        layer
    });
    daemon.restart();
    let _layer = client.join().unwrap();
    let picture = daemon.picture();
    assert_eq!(picture[..9], [GREEN, GREEN, BLACK].concat());
    assert_eq!(colors(&picture), [BLACK, GREEN, RED]);
    assert_eq!(daemon.run(&["brightness"]), "40\n");
}

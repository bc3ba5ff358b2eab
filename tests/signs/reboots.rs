//! The state directory under a real daemon.

use std::fs;

use nix::sys::signal::Signal;

use crate::common::Daemon;
use crate::{BLACK, cut_power, log, restart_with_state};

fn stop_cleanly(daemon: &mut Daemon) {
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.0.wait().unwrap().success());
}

#[test]
fn a_clean_stop_saves_at_once_and_damage_costs_a_warning() {
    let mut daemon = Daemon::hub75(32, 16);
    restart_with_state(&mut daemon);
    daemon.run(&["text", "Hi", "--background=blue"]);
    daemon.run(&["brightness", "40"]);
    let before = daemon.picture();
    stop_cleanly(&mut daemon);
    cut_power(&mut daemon);
    assert!(daemon.picture() == before);
    assert_eq!(daemon.panel.status().unwrap().brightness, 40.0);

    let path = daemon.scratch("state/main.layer.saved");
    let mut bytes = fs::read(&path).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&path, bytes).unwrap();
    cut_power(&mut daemon);
    assert!(daemon.picture() == daemon.flat(BLACK) && log(&daemon, "daemon.log").contains("it is damaged"));
    assert_eq!(daemon.panel.status().unwrap().brightness, 40.0);
}

#[test]
fn a_place_that_cannot_be_written_costs_a_warning() {
    let mut daemon = Daemon::hub75(32, 16);
    fs::write(daemon.scratch("state"), "in the way").unwrap();
    restart_with_state(&mut daemon);
    daemon.run(&["text", "Hi"]);
    assert!(daemon.picture() != daemon.flat(BLACK));
    stop_cleanly(&mut daemon);
    assert_eq!(log(&daemon, "daemon.log").matches("cannot save").count(), 1);
}

#[test]
fn a_layer_that_was_saved_on_a_larger_panel_is_warned_of() {
    let mut large = Daemon::hub75(128, 64);
    restart_with_state(&mut large);
    large.run(&["text", "Hi", "--font=4x6"]);
    stop_cleanly(&mut large);
    cut_power(&mut large);
    assert!(!log(&large, "daemon.log").contains("size"));

    let mut small = Daemon::hub75(32, 16);
    fs::rename(large.scratch("state"), small.scratch("state")).unwrap();
    cut_power(&mut small);
    assert!(log(&small, "daemon.log").contains("the panel's size is 32 x 16"));
}

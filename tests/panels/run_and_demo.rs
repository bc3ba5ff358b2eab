//! Tests of `ledscan run` and `ledscan demo`, and of the simulated light pen.

use std::collections::HashSet;
use std::process::Stdio;

use ledscan::Panel;
use nix::sys::signal::Signal;

use super::common::{Daemon, Process, wait_until};
use super::*;

#[test]
fn demo_shows_moving_grey_on_a_simulated_hub75_panel() {
    let workdir = Workdir::new();
    let _demo = Process::spawn(workdir.command("demo --sim").stderr(Stdio::null()));
    wait_until("the demo to start", || Panel::open_in(workdir.path("run")).is_ok());
    let panel = Panel::open_in(workdir.path("run")).unwrap();
    assert_eq!((panel.width(), panel.height()), (64, 32));
    let values = || panel.snapshot().unwrap().into_iter().collect::<HashSet<_>>().len();
    wait_until("many levels", || values() > 50);
    let first = panel.snapshot().unwrap();
    wait_until("movement", || panel.snapshot().unwrap() != first);
}

#[test]
fn the_daemon_ends_by_itself_or_on_a_signal() {
    let workdir = Workdir::new();
    workdir.run("run --sim --seconds=0.1");
    workdir.run("demo --sim --seconds=0.1");
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        let mut daemon = Daemon::hub75(16, 16);
        daemon.process.signal(signal);
        assert_eq!(daemon.process.0.wait().unwrap().code(), Some(0), "{signal}");
    }
}

#[test]
fn pen_prints_where_the_simulated_pen_points() {
    let pen_at = |place: &str| {
        let wall =
            ["panel.kind=recirculating", "pins.pen=26", "pins.pen_switch=21", &format!("output.sim_pen={place}")];
        Daemon::start(&wall).run(&["pen", "--count=1", "--seconds=30"])
    };
    assert_eq!(pen_at("[20,7]"), "20 7\n");
    assert_eq!(pen_at("[40,7]"), "the pen saw nothing\n");
}

//! Whole signs against a real daemon: playlists, notices, reboots, and pictures as they are found.

#[path = "../common/mod.rs"]
mod common;
mod examples;
mod pictures;
mod playing;
mod reboots;
mod renderer;
mod values;

use std::fs::{self, File};
use std::path::Path;

use common::{Daemon, Process};

const BLACK: [u8; 3] = [0; 3];
const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];

fn has(picture: &[u8], color: [u8; 3]) -> bool {
    picture.chunks(3).any(|pixel| pixel == color)
}

/// Restarts the daemon with a state directory, and logs its warnings to `daemon.log`.
fn restart_with_state(daemon: &mut Daemon) {
    let (state, log) = (daemon.scratch("state"), File::create(daemon.scratch("daemon.log")).unwrap());
    daemon.restart_with(|command| {
        command.env("LEDSCAN_STATE_DIR", state).env("RUST_LOG", "warn").stderr(log);
    });
}

/// Imitates a power cut: kills the daemon, removes the shared files, and starts the daemon again.
fn cut_power(daemon: &mut Daemon) {
    daemon.process.kill();
    // A client may be making a file just then.
    common::wait_until("the directory to go", || fs::remove_dir_all(daemon.directory()).is_ok());
    restart_with_state(daemon);
}

/// Starts `ledscan play`, which logs to `play.log`, in a time zone in which the hour of the day is now `hour`.
fn play(daemon: &Daemon, playlist: &Path, hour: i8) -> Process {
    let behind_utc = jiff::Timestamp::now().to_zoned_datetime(jiff::tz::TimeZone::UTC).hour() - hour;
    let log = File::create(daemon.scratch("play.log")).unwrap();
    let mut command = daemon.command(&["play"]);
    Process::spawn(command.arg(playlist).env("TZ", format!("SHOP{behind_utc}")).env("RUST_LOG", "info").stderr(log))
}

fn log(daemon: &Daemon, name: &str) -> String {
    fs::read_to_string(daemon.scratch(name)).unwrap()
}

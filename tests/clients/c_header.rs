//! Tests of the C header, through the program `client.c`.

use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;

use ledscan::{Direction, Effect};

use crate::common::Daemon;
use crate::{BLACK, BLUE, GREEN, RED};

/// Builds `client.c`. Each test has its own copy, since a program cannot run while it is being written.
pub fn build_client(test: &str) -> PathBuf {
    let program = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(format!("c-client-{test}"));
    let mut cc = Command::new("cc");
    cc.current_dir(env!("CARGO_MANIFEST_DIR")).args(["-std=c99", "-Iclients/c", "tests/clients/client.c", "-o"]);
    assert!(cc.arg(&program).status().unwrap().success());
    program
}

#[test]
fn every_setting_reaches_the_daemon() {
    let (daemon, program) = (Daemon::hub75(32, 16), build_client("settings"));
    let before = daemon.panel.status().unwrap().refreshes;
    assert!(daemon.client(program).arg("settings").status().unwrap().success());
    let status = daemon.panel.status().unwrap();
    assert!(status.refreshes >= before + 19, "twenty waits took twenty refreshes");
    assert_eq!(status.brightness, 12.05);
    let layer = &status.layers[0];
    assert_eq!((layer.depth, layer.scroll, layer.effect), (-2, Some(Direction::Left), Effect::Reverse));
    assert_eq!(daemon.picture()[..15], [BLACK, RED, GREEN, BLUE, BLACK].concat());
    assert_eq!(daemon.directory().join("c.layer").metadata().unwrap().mode() & 0o777, 0o660);
}

#[test]
fn notices_end_and_keep_the_place_of_what_they_replace() {
    let (daemon, program) = (Daemon::hub75(32, 16), build_client("notices"));
    daemon.run(&["text", "c", "--layer=c"]);
    daemon.run(&["text", "over"]);
    let start = std::time::Instant::now();
    assert!(daemon.client(program).arg("notices").status().unwrap().success());
    // Two passes of 16 rows and the way out are 48 steps, in 0.3 s. Then comes a lifetime of 0.3 s.
    assert!(start.elapsed().as_secs_f32() > 0.55);
    let layers = daemon.panel.status().unwrap().layers;
    assert!(layers[0].name == "c" && layers[0].is_notice && layers[1].name == "main");
}

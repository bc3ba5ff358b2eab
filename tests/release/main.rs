//! What worked with a release keeps working. The folders beside this file hold what each one accepted and wrote.

mod api;
#[path = "../common/mod.rs"]
mod common;
mod interface;
#[allow(dead_code)]
#[path = "../net/request.rs"]
mod request;
#[allow(dead_code)]
#[path = "../net/server.rs"]
mod server;
mod stored;

use std::path::{Path, PathBuf};
use std::process::Command;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/2d232e8").join(name)
}

fn recorded(name: &str) -> String {
    std::fs::read_to_string(fixture(name)).unwrap()
}

/// What a command that needs no daemon prints.
fn printed(arguments: &[&str]) -> String {
    let output = Command::new(common::PROGRAM).args(arguments).current_dir(fixture("")).output().unwrap();
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

//! Tests of the commands that configure and drive a panel, as a user runs them.

mod check_render_decode;
#[path = "../common/mod.rs"]
mod common;
mod errors;
mod identify;
mod report;
mod run_and_demo;
mod wire_names;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run `ledscan` in, with no daemon.
struct Workdir(TempDir);

impl Workdir {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Prepares to run `ledscan` with these words. Unless they have `--config`, an empty configuration file keeps this
    /// machine's own out of the test.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(common::PROGRAM);
        command.args(words.split_whitespace()).current_dir(self.0.path()).env("LEDSCAN_DIR", self.path("run"));
        if !words.contains("--config") {
            command.arg("--config=/dev/null");
        }
        command
    }

    fn output(&self, words: &str) -> Output {
        self.command(words).output().unwrap()
    }

    /// Runs a command that must succeed, and returns what it printed.
    fn run(&self, words: &str) -> String {
        let output = self.output(words);
        assert!(output.status.success(), "{words}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn json(&self, words: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{words} --json"))).unwrap()
    }

    /// Runs a command that must end with `status`, and returns its error message.
    fn error(&self, status: i32, words: &str) -> String {
        let output = self.output(words);
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(status), "{words}: {message}");
        message
    }

    fn draw(&self, name: &str, width: u32, height: u32, color: impl Fn(u32, u32) -> [u8; 3]) {
        image::RgbImage::from_fn(width, height, |x, y| color(x, y).into()).save(self.path(name)).unwrap();
    }

    fn picture(&self, name: &str) -> image::RgbImage {
        image::open(self.path(name)).unwrap().into_rgb8()
    }

    /// Copies a sample configuration into the folder, and returns the flag that loads it.
    fn sample(&self, name: &str) -> String {
        std::fs::copy(samples().join(name), self.path(name)).unwrap();
        format!("--config={name}")
    }
}

fn samples() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/panels")
}

//! What worked with a release keeps working. The folders beside this file hold what each release accepted and wrote.
//!
//! With `LEDSCAN_RECORD` set to the absolute path of the newest release's program, the tests run that program instead
//! of today's, and write its results into that release's [transcripts](transcript).

mod api;
#[path = "../common/mod.rs"]
mod common;
mod interface;
mod playlist;
#[allow(dead_code)]
#[path = "../net/request.rs"]
mod request;
#[allow(dead_code)]
#[path = "../net/server.rs"]
mod server;
mod shown;
mod stored;
mod transcript;

use std::path::{Path, PathBuf};
use std::process::Command;

use common::Daemon;

/// The pinned releases, from the oldest to the newest.
const RELEASES: [Release; 2] = [Release("2d232e8"), Release("39ee7fa")];

/// A release, by the name of its folder of fixtures.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Release(&'static str);

impl Release {
    /// The releases whose folder has this fixture. An older release lacks the fixtures of later features.
    fn all_with(fixture: &str) -> Vec<Self> {
        let releases: Vec<_> = RELEASES.into_iter().filter(|release| release.path(fixture).exists()).collect();
        assert!(!releases.is_empty(), "no release has {fixture}");
        releases
    }

    fn path(self, fixture: &str) -> PathBuf {
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(self.0).join(fixture)
    }

    fn read(self, fixture: &str) -> String {
        std::fs::read_to_string(self.path(fixture)).unwrap()
    }

    /// Runs a command that needs no daemon in the release's folder, and returns what it printed.
    fn run(self, arguments: &[&str]) -> String {
        let output = Command::new(program()).args(arguments).current_dir(self.path("")).output().unwrap();
        assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }
}

/// The newest release's own program, if its results are being recorded.
fn program_to_record() -> Option<PathBuf> {
    std::env::var_os("LEDSCAN_RECORD").map(PathBuf::from)
}

fn program() -> PathBuf {
    program_to_record().unwrap_or_else(|| common::PROGRAM.into())
}

/// Starts a daemon with one HUB75 module. It has only four levels, so that dithering changes a picture.
fn start_daemon(width: u32, height: u32) -> Daemon {
    let (width, height) = (format!("panel.width={width}"), format!("panel.height={height}"));
    Daemon::start_program(&program(), &["panel.kind=hub75", &width, &height, "tone.levels=4"])
}

/// Copies the files of one folder into another, which is made if it is missing.
fn copy_files(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for file in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

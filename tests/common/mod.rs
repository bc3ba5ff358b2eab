//! Test helpers that run a real daemon with simulated LEDs, in a directory of its own.

// Each test program and benchmark uses only some of these helpers.
#![allow(dead_code)]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use ledscan::Panel;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_ledscan");
/// The limit of [`wait_until`]. Only a failing test waits this long, so it can be generous to a busy machine.
const TIMEOUT: Duration = Duration::from_secs(30);

/// A child process that is killed when the test ends, however it ends.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}")))
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn is_running(&mut self) -> bool {
        self.0.try_wait().unwrap().is_none()
    }

    pub fn kill(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A running `ledscan run --sim`, with a client that is connected to it.
pub struct Daemon {
    pub process: Process,
    pub panel: Panel,
    /// The `ledscan` program that runs the daemon and its commands.
    program: PathBuf,
    /// The daemon's `--set` flags.
    settings: Vec<String>,
    /// The temporary directory that holds the shared directory and the test's own files.
    scratch: TempDir,
}

impl Daemon {
    /// Starts a daemon for one HUB75 module of this size.
    pub fn hub75(width: u32, height: u32) -> Self {
        Self::start(&["panel.kind=hub75", &format!("panel.width={width}"), &format!("panel.height={height}")])
    }

    /// Starts a daemon with these settings, each written as `section.key=value`.
    pub fn start(settings: &[&str]) -> Self {
        Self::start_program(Path::new(PROGRAM), settings)
    }

    /// Like [`Self::start`], with another build of `ledscan` for the daemon and its commands.
    pub fn start_program(program: &Path, settings: &[&str]) -> Self {
        // The shared directory is meant to be on tmpfs.
        let scratch = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
        let settings: Vec<_> = settings.iter().map(|setting| format!("--set={setting}")).collect();
        let (process, panel) = launch(program, &scratch.path().join("ledscan"), &settings, |_| {});
        Self { process, panel, program: program.into(), settings, scratch }
    }

    /// Kills the daemon, if it lives, and starts another with the same directory and settings.
    pub fn restart(&mut self) {
        self.restart_with(|_| {});
    }

    /// Like [`Self::restart`], but `adjust` may change the new daemon's command before it is run.
    pub fn restart_with(&mut self, adjust: impl FnOnce(&mut Command)) {
        self.process.kill();
        (self.process, _) = launch(&self.program, self.directory(), &self.settings, adjust);
    }

    pub fn directory(&self) -> &Path {
        self.panel.directory()
    }

    /// Returns a path for a test's own file, outside the shared directory.
    pub fn scratch(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// Prepares to run any program as a client of this daemon, in the scratch directory and without the system's fonts.
    pub fn client(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .env("LEDSCAN_DIR", self.directory())
            .env("LEDSCAN_FONT_PATH", "")
            .current_dir(self.scratch.path())
            .stdin(Stdio::null());
        command
    }

    /// Prepares to run `ledscan` with these arguments as a client of this daemon.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = self.client(&self.program);
        command.args(arguments);
        command
    }

    /// Runs a command that must succeed, and returns what it printed.
    pub fn run(&self, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &[u8]) -> Output {
        let mut command = self.command(arguments);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        // A command that refuses its input does not read all of it.
        let _ = child.stdin.take().unwrap().write_all(input);
        child.wait_with_output().unwrap()
    }

    /// Returns the composed picture as RGB888, with all that was committed before the call.
    pub fn picture(&self) -> Vec<u8> {
        self.panel.snapshot().unwrap()
    }

    pub fn resident_kib(&self) -> u64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.0.id())).unwrap();
        status.split("VmRSS:").nth(1).and_then(|rest| rest.split_whitespace().next()).unwrap().parse().unwrap()
    }

    /// Returns a picture of the panel's size in one colour.
    pub fn flat(&self, color: [u8; 3]) -> Vec<u8> {
        color.repeat((self.panel.width() * self.panel.height()) as usize)
    }
}

fn launch(
    program: &Path,
    directory: &Path,
    settings: &[String],
    adjust: impl FnOnce(&mut Command),
) -> (Process, Panel) {
    let mut command = Command::new(program);
    // The empty configuration file keeps this machine's own out of it.
    command.args(["run", "--sim", "--config", "/dev/null"]).args(settings).env("LEDSCAN_DIR", directory);
    adjust(command.env("RUST_LOG", "error").env_remove("LEDSCAN_STATE_DIR").stdin(Stdio::null()).stdout(Stdio::null()));
    let mut process = Process::spawn(&mut command);
    wait_until("the daemon to start", || {
        assert!(process.is_running(), "the daemon refused {settings:?}");
        Panel::open_in(directory).is_ok()
    });
    let panel = Panel::open_in(directory).unwrap();
    panel.wait_for_refresh().unwrap();
    (process, panel)
}

/// Polls until `condition` holds. After [`TIMEOUT`] it fails the test with a message that names `what`.
#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < TIMEOUT, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

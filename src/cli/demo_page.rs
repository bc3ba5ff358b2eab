//! The `serve` and `play` processes that `demo --http` starts, with a playlist in a temporary folder.

use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::{ExitStatusExt, parent_id};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, fs, io, thread};

use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::Signal;
use nix::unistd::mkdtemp;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use crate::common::failure::{Failure, Result};
use crate::sign::editor::EMPTY_PLAYLIST;
use crate::sign::net::http::{self, AccessRules, Token};

/// How often a demo checks that its children still run.
const WATCH_PERIOD: Duration = Duration::from_millis(50);

/// The web page of a demo, before its server starts. The port is bound first, so a bad address fails before pins move.
pub struct DemoPage {
    address: SocketAddr,
    listener: TcpListener,
}

impl DemoPage {
    pub fn bind(address: SocketAddr) -> Result<Self> {
        AccessRules::new(address, Token::find(None)?, &[])?;
        Ok(Self { address, listener: http::bind(address)? })
    }

    /// Starts a player, and hands the port to a server. Both end with the calling thread at the latest.
    pub fn start(self, directory: &Path) -> Result<DemoChildren> {
        let start = || -> io::Result<DemoChildren> {
            let folder = mkdtemp(&env::temp_dir().join("ledscan-demo-XXXXXX"))?;
            let mut children = DemoChildren { folder, processes: Vec::new() };
            let playlist = children.playlist();
            fs::write(&playlist, EMPTY_PLAYLIST)?;
            log::info!("the playlist is {}, and goes when the demo ends", playlist.display());
            let address = self.address.to_string();
            for (arguments, input) in [
                (&["play", "--layer", "playlist"][..], Stdio::null()),
                (&["serve", "--http", &address, "--playlist"], OwnedFd::from(self.listener).into()),
            ] {
                let mut command = Command::new(env::current_exe()?);
                command.args(arguments).arg(&playlist).args(["--child-of", &std::process::id().to_string()]);
                children
                    .processes
                    .push((arguments[0].into(), command.env("LEDSCAN_DIR", directory).stdin(input).spawn()?));
            }
            Ok(children)
        };
        start().map_err(|error| Failure::Failed(format!("cannot start the demo's page: {error}")))
    }
}

/// The processes that a demo has started, and their folder. Dropping this value ends them and deletes it.
pub struct DemoChildren {
    folder: PathBuf,
    /// Each process, with its command.
    processes: Vec<(String, Child)>,
}

impl DemoChildren {
    pub fn playlist(&self) -> PathBuf {
        self.folder.join("playlist.toml")
    }

    /// Ends the processes when `stop` is raised, and raises `stop` if one of them ends first.
    pub fn watch(mut self, stop: &AtomicBool) -> Result<()> {
        while !stop.load(Ordering::Relaxed) {
            for (command, process) in &mut self.processes {
                let Ok(Some(status)) = process.try_wait() else { continue };
                // Ctrl-C reaches all the processes, in any order.
                let was_stopped = status.success() || matches!(status.signal(), Some(SIGINT | SIGTERM | SIGHUP));
                let was_stopping = stop.swap(true, Ordering::Relaxed);
                let failure = Failure::Failed(format!("`ledscan {command}` ended ({status}), and the demo with it"));
                return if was_stopping || was_stopped { Ok(()) } else { Err(failure) };
            }
            thread::sleep(WATCH_PERIOD);
        }
        Ok(())
    }
}

impl Drop for DemoChildren {
    fn drop(&mut self) {
        for (_, process) in &mut self.processes {
            let _ = process.kill();
            let _ = process.wait();
        }
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// Has the kernel kill this process when the demo `parent` ends.
pub fn end_with_demo(parent: u32) -> Result<()> {
    set_pdeathsig(Signal::SIGKILL).map_err(|errno| cannot_join(&errno.into()))?;
    if parent_id() == parent { Ok(()) } else { Err(cannot_join(&io::Error::other("it has ended"))) }
}

/// Takes the listening socket that the demo `parent` has given as standard input, and ends with that demo.
pub fn inherit_listener(parent: u32) -> Result<TcpListener> {
    end_with_demo(parent)?;
    io::stdin().as_fd().try_clone_to_owned().map(TcpListener::from).map_err(|error| cannot_join(&error))
}

fn cannot_join(error: &io::Error) -> Failure {
    Failure::Failed(format!("cannot join the demo: {error}"))
}

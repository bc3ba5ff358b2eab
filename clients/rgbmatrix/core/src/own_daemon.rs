//! Finding the daemon, or starting one that ends with the program.
//!
//! Such a daemon stops when its standard input closes. The kernel sees to that however the program ends, and unlike a
//! signal it needs no privilege that the program may have dropped.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, Stdio};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread;
use std::time::{Duration, Instant};

use ledscan::{ErrorKind, Panel};

use crate::{Error, Options, Result, env_variable, lock, privileges, spawn};

const START_TIME: Duration = Duration::from_secs(30);
const POLL_PAUSE: Duration = Duration::from_millis(10);

/// The daemon's process. It is in a static so that an exit handler can wait for it: `exit` runs no destructor, and the
/// next program must not find a daemon that is about to end.
static CHILD: Mutex<Option<Child>> = Mutex::new(None);
/// The handle that all the matrices of this program share.
static CURRENT: Mutex<Weak<OwnDaemon>> = Mutex::new(Weak::new());

/// A handle to the daemon that this program started. The daemon stops when the last matrix drops it.
pub(crate) struct OwnDaemon(());

impl Drop for OwnDaemon {
    fn drop(&mut self) {
        stop();
    }
}

/// The panel of the daemon that is running, if one is.
pub(crate) fn running() -> Result<Option<Panel>> {
    match Panel::open() {
        Err(error) if error.kind() == ErrorKind::NoDaemon => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// Finds a daemon or starts one. The handle is `None` if this program has not started one.
pub(crate) fn connect(options: &Options) -> Result<(Panel, Option<Arc<OwnDaemon>>)> {
    let mut current = lock(&CURRENT);
    if let Some(panel) = running()? {
        return Ok((panel, current.upgrade()));
    }
    let own = current.upgrade().unwrap_or_else(|| Arc::new(OwnDaemon(())));
    *current = Arc::downgrade(&own);
    Ok((start(options)?, Some(own)))
}

/// Runs `ledscan run`, and waits for the panel's first refresh.
fn start(options: &Options) -> Result<Panel> {
    let is_off = |value: &String| ["0", "false", "no", "off"].contains(&value.to_lowercase().as_str());
    let is_simulated = env_variable("LEDSCAN_SIM").is_some_and(|value| !is_off(&value));
    let mut command = privileges::ledscan_command();
    let program = command.get_program().to_owned();
    command.args(["run", "--until-input"]).args(is_simulated.then_some("--sim")).args(options.daemon_flags());
    command.env("RUST_LOG", env_variable("RUST_LOG").unwrap_or("warn".into()));
    // The daemon gets a process group of its own, so that Ctrl-C is left to the program, and so that the daemon lives
    // to blank the panel after a SIGKILL for the program's group.
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).process_group(0).spawn().map_err(|error| {
        Error::Failed(format!(
            "no ledscan daemon is running, and {program:?} cannot be started: {error}. Install it, or set LEDSCAN to \
             its path."
        ))
    })?;
    let mut message_thread = child.stderr.take().map(|stderr| spawn(|| forward_messages(stderr))).transpose()?;
    register_exit_and_fork_handlers();
    *lock(&CHILD) = Some(child);

    let mut cause = format!("it did not refresh within {} s", START_TIME.as_secs());
    let deadline = Instant::now() + START_TIME;
    while Instant::now() < deadline {
        // The panel file comes before the pins are claimed, which may yet fail.
        if let Some(panel) = running()?.filter(|panel| panel.status().is_ok_and(|status| status.refreshes > 0)) {
            return Ok(panel);
        }
        if let Some(ended) = message_thread.take_if(|messages| messages.is_finished()) {
            cause = ended.join().unwrap_or_default();
        }
        // Another program may have won the race to start a daemon, and then that daemon is worth waiting for. If it is
        // in another container, its lock on the directory cannot be seen, but its panel file can.
        if message_thread.is_none() && !Panel::is_directory_taken() && running()?.is_none() {
            break;
        }
        thread::sleep(POLL_PAUSE);
    }
    let hint = if is_simulated { "" } else { " For simulated LEDs, set LEDSCAN_SIM=1." };
    Err(Error::Failed(format!("cannot start a ledscan daemon: {}.{hint}", cause.trim_end_matches('.'))))
}

/// Copies the daemon's standard error to ours until it ends, and returns its last error, which may have several lines.
fn forward_messages(stderr: ChildStderr) -> String {
    let mut last = String::from("it ended without a word");
    for line in BufReader::new(stderr).lines().map_while(std::io::Result::ok) {
        let _ = writeln!(std::io::stderr(), "{line}");
        match line.strip_prefix("ledscan: ").or(line.strip_prefix("error: ")) {
            Some(message) => last = message.into(),
            // A line continues the error unless it is from the log, whose lines start with a bracket.
            None if !line.starts_with('[') && last.len() < 1000 => last = format!("{last}\n{line}"),
            None => {}
        }
    }
    last
}

/// Stops the daemon that this program started, and returns once the panel is dark.
extern "C" fn stop() {
    // `wait` first closes the daemon's standard input, which is what stops it.
    let _ = lock(&CHILD).take().map(|mut child| child.wait());
}

/// Runs in a forked copy of the program, which must neither keep the daemon alive nor wait for it.
extern "C" fn forget_child() {
    if let Ok(mut child) = CHILD.try_lock() {
        *child = None;
    }
}

#[allow(unsafe_code)]
fn register_exit_and_fork_handlers() {
    static ONCE: Once = Once::new();
    // SAFETY: both handlers live as long as the process, since the library is never unloaded. After a fork,
    // `forget_child` only tries a lock and closes a descriptor.
    ONCE.call_once(|| unsafe {
        nix::libc::atexit(stop);
        nix::libc::pthread_atfork(None, None, Some(forget_child));
    });
}

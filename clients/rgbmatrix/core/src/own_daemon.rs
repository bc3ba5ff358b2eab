//! Finding the daemon, or starting one that ends with the program.
//!
//! Such a daemon stops when its standard input closes. The kernel sees to that however the program ends, and unlike a
//! signal it needs no privilege that the program may have dropped.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread;
use std::time::{Duration, Instant};

use ledscan::{ErrorKind, Panel};

use crate::{Error, Options, Result, lock, spawn, variable};

const START_TIME: Duration = Duration::from_secs(30);
const POLL_PAUSE: Duration = Duration::from_millis(10);

/// Here, because `exit` runs no destructor, and the next program must not find a daemon that is about to go.
static CHILD: Mutex<Option<Child>> = Mutex::new(None);
static CURRENT: Mutex<Weak<OwnDaemon>> = Mutex::new(Weak::new());

/// The daemon runs while any matrix of the program has this.
pub(crate) struct OwnDaemon(());

impl Drop for OwnDaemon {
    fn drop(&mut self) {
        stop();
    }
}

pub(crate) fn running() -> Result<Option<Panel>> {
    match Panel::open() {
        Err(error) if error.kind() == ErrorKind::NoDaemon => Ok(None),
        found => Ok(Some(found?)),
    }
}

pub(crate) fn connect(options: &Options) -> Result<(Panel, Option<Arc<OwnDaemon>>)> {
    let mut current = lock(&CURRENT);
    if let Some(panel) = running()? {
        return Ok((panel, current.upgrade()));
    }
    let own = current.upgrade().unwrap_or_else(|| Arc::new(OwnDaemon(())));
    *current = Arc::downgrade(&own);
    Ok((start(options)?, Some(own)))
}

fn start(options: &Options) -> Result<Panel> {
    let program = variable("LEDSCAN").unwrap_or("ledscan".into());
    let is_off = |value: &String| ["0", "false", "no", "off"].contains(&value.to_lowercase().as_str());
    let is_simulated = variable("LEDSCAN_SIM").is_some_and(|value| !is_off(&value));
    let mut command = Command::new(&program);
    command.args(["run", "--until-input"]).args(is_simulated.then_some("--sim")).args(options.daemon_flags());
    command.env("RUST_LOG", variable("RUST_LOG").unwrap_or("warn".into()));
    // In a group of its own, Ctrl-C is the program's to handle, and a SIGKILL for the group leaves it to blank the panel.
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).process_group(0).spawn().map_err(|error| {
        Error::Failed(format!(
            "no ledscan daemon is running, and {program:?} cannot be started: {error}. Install it, or set LEDSCAN to its path."
        ))
    })?;
    let mut last_words = child.stderr.take().map(|stderr| spawn(|| relay(stderr))).transpose()?;
    watch_the_program();
    *lock(&CHILD) = Some(child);

    let mut cause = format!("it did not refresh within {} s", START_TIME.as_secs());
    let deadline = Instant::now() + START_TIME;
    while Instant::now() < deadline {
        // The panel file comes before the pins are claimed, which may yet fail.
        if let Some(panel) = running()?.filter(|panel| panel.status().is_ok_and(|status| status.refreshes > 0)) {
            return Ok(panel);
        }
        if let Some(ended) = last_words.take_if(|messages| messages.is_finished()) {
            cause = ended.join().unwrap_or_default();
        }
        // Another program may have won the race to start a daemon, and then that daemon is worth waiting for. If it is
        // in another container, its lock on the directory cannot be seen, but its panel file can.
        if last_words.is_none() && !Panel::is_directory_taken() && running()?.is_none() {
            break;
        }
        thread::sleep(POLL_PAUSE);
    }
    let hint = if is_simulated { "" } else { " For simulated LEDs, set LEDSCAN_SIM=1." };
    Err(Error::Failed(format!("cannot start a ledscan daemon: {}.{hint}", cause.trim_end_matches('.'))))
}

/// Passes the daemon's messages on until it ends, and gives the last, which may have several lines.
fn relay(stderr: ChildStderr) -> String {
    let mut last = String::from("it ended without a word");
    for line in BufReader::new(stderr).lines().map_while(std::io::Result::ok) {
        let _ = writeln!(std::io::stderr(), "{line}");
        match line.strip_prefix("ledscan: ").or(line.strip_prefix("error: ")) {
            Some(message) => last = message.into(),
            // What is logged starts with a bracket.
            None if !line.starts_with('[') && last.len() < 1000 => last = format!("{last}\n{line}"),
            None => {}
        }
    }
    last
}

/// Returns once the panel is dark.
extern "C" fn stop() {
    // Waiting closes its standard input first.
    let _ = lock(&CHILD).take().map(|mut child| child.wait());
}

/// A forked copy of the program must not keep the daemon alive, nor wait for it.
extern "C" fn disown() {
    if let Ok(mut child) = CHILD.try_lock() {
        *child = None;
    }
}

#[allow(unsafe_code)]
fn watch_the_program() {
    static ONCE: Once = Once::new();
    // SAFETY: both handlers live as long as the process, since the library is never unloaded. After a fork, `disown`
    // only tries a lock and closes a descriptor.
    ONCE.call_once(|| unsafe {
        nix::libc::atexit(stop);
        nix::libc::pthread_atfork(None, None, Some(disown));
    });
}

//! Brings the layers that stay, and the brightness, back after a reboot.
//!
//! An SD card can take seconds over a write, so a thread of its own watches the shared directory and does the saving.

mod allowance;
mod keeper;
pub mod record;
mod store;

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{env, io};

pub use self::keeper::Keeper;
use crate::framebuffer::location::Location;

const LOOK_PERIOD: Duration = Duration::from_millis(250);

/// Dropping it saves what is still unsaved.
pub struct Memory {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Memory {
    /// Returns once what was saved is back. Gives nothing unless `$LEDSCAN_STATE_DIR` is set.
    pub fn from_environment(shared: &Location) -> Option<Self> {
        let state = env::var_os("LEDSCAN_STATE_DIR").filter(|path| !path.is_empty())?;
        let started = Self::start(Keeper::open(shared.clone(), state.into()));
        started.inspect_err(|error| log::warn!("nothing will be saved for the next boot: {error}")).ok()
    }

    fn start(mut keeper: Keeper) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("memory".into()).spawn(move || {
            let start = Instant::now();
            while stopped.recv_timeout(LOOK_PERIOD) == Err(RecvTimeoutError::Timeout) {
                keeper.look(start.elapsed());
            }
            keeper.finish(start.elapsed());
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        self.thread.take().map(JoinHandle::join);
    }
}

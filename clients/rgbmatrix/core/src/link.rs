//! The way to the daemon: direct, or through the relay once the program has lost its access. Only waits take long.

use std::fs::File;
use std::os::fd::AsFd;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use ledscan::{Layer, Panel};
use nix::poll::{PollFd, PollFlags, poll};
use nix::unistd::Uid;

use crate::relay::Relay;
use crate::{Error, ReentryGuard, Result, lock};

/// The longest that one wait for a refresh lasts, so that a deletion or a signal is soon noticed.
const MAX_WAIT_MS: u8 = 100;
const RETRY_PAUSE: Duration = Duration::from_millis(10);

/// What the daemon says of its refreshes.
#[derive(Clone, Copy)]
pub(crate) struct Refreshes {
    pub count: u64,
    pub hertz: f64,
}

impl Refreshes {
    pub fn of(panel: &Panel) -> Result<Self> {
        let status = panel.status()?;
        Ok(Self { count: status.refreshes, hertz: status.refresh_hz })
    }
}

/// A matrix's connection to the daemon.
pub(crate) struct Link {
    panel: Panel,
    /// Only a program that began as root has a relay.
    relay: Mutex<Option<Relay>>,
    is_relayed: AtomicBool,
}

impl Link {
    pub fn new(panel: Panel, relay: Option<Relay>) -> Self {
        Self { panel, relay: Mutex::new(relay), is_relayed: AtomicBool::new(false) }
    }

    /// Tries `direct`, and changes to the relay for good if that fails after the program has left root.
    fn either<T>(&self, direct: Option<Result<T>>, relayed: impl FnOnce(&mut Relay) -> Result<T>) -> Result<T> {
        if let Some(Ok(value)) = direct {
            return Ok(value);
        }
        match lock(&self.relay).as_mut().filter(|_| direct.is_none() || !Uid::effective().is_root()) {
            Some(relay) => {
                self.is_relayed.store(true, Ordering::Relaxed);
                relayed(relay)
            }
            None => direct.unwrap_or(Err(Error::Deleted)),
        }
    }

    fn is_direct(&self) -> bool {
        !self.is_relayed.load(Ordering::Relaxed)
    }

    /// Shows the layer's pixels. The caller holds a [`ReentryGuard`].
    pub fn commit(&self, layer: &mut Layer) -> Result<()> {
        let direct = self.is_direct().then(|| Ok(layer.commit()?));
        self.either(direct, |relay| relay.commit(layer.rgba_mut()))
    }

    pub fn refreshes(&self) -> Result<Refreshes> {
        let _guard = ReentryGuard::enter()?;
        self.either(self.is_direct().then(|| Refreshes::of(&self.panel)), Relay::refreshes)
    }

    fn open_refresh_fifo(&self) -> Result<File> {
        let _guard = ReentryGuard::enter()?;
        let open = || self.panel.open_refresh_fifo().map_err(|error| Error::Failed(error.to_string()));
        self.either(self.is_direct().then(open), Relay::open_refresh_fifo)
    }

    /// Sleeps until the next refresh. It returns false sooner after a signal, or if the daemon is slow or away.
    pub fn try_wait_for_refresh(&self) -> bool {
        let Ok(fifo) = self.open_refresh_fifo() else {
            thread::sleep(RETRY_PAUSE);
            return false;
        };
        // Asking for no event leaves only the hang-up, by which the daemon announces a refresh.
        poll(&mut [PollFd::new(fifo.as_fd(), PollFlags::empty())], MAX_WAIT_MS).is_ok_and(|ready| ready > 0)
    }

    /// Why no refresh has come.
    pub fn cause_of_silence(&self) -> Error {
        let directory = self.panel.directory().display();
        let stopped = || Error::Failed(format!("the daemon in {directory} has stopped refreshing. Restart it."));
        self.refreshes().err().unwrap_or_else(stopped)
    }

    /// Ends the relay, and with it the layer that it holds.
    pub fn close(&self) {
        lock(&self.relay).take();
    }
}

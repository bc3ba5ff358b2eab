//! Saves the brightness, the values and the staying layers to the state directory, and restores them after a reboot.
//!
//! An SD card can take seconds over a write, so a thread of its own watches the shared directory and does the saving.

mod boot_notes;
mod restore;
mod save;
pub mod saved_file;
mod state_directory;
mod tracked_file;
mod write_budget;

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{env, io};

pub use self::restore::LAST_RESTORED_NS;
pub use self::save::Saver;
use crate::framebuffer::location::Location;
use crate::framebuffer::panel_file::PanelInfo;

const POLL_PERIOD: Duration = Duration::from_millis(250);
/// The room that restoring leaves in the shared directory, for each pixel and besides. It holds `fb`, a snapshot, the
/// panel file, and a new picture with its draft.
const SPARE_BYTES_PER_PIXEL: u64 = 16;
const SPARE_BYTES: u64 = 48 << 10;

/// The thread that runs a [`Saver`]. Dropping this handle saves what is still unsaved, and waits for that.
pub struct SaveThread {
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl SaveThread {
    /// Restores the saved files, and then starts the thread. Returns `None` unless `$LEDSCAN_STATE_DIR` is set.
    pub fn from_environment(shared: &Location, panel: &PanelInfo) -> Option<Self> {
        let state = env::var_os("LEDSCAN_STATE_DIR").filter(|path| !path.is_empty())?;
        let spare_bytes = SPARE_BYTES + (panel.width * panel.height) as u64 * SPARE_BYTES_PER_PIXEL;
        let started = Self::start(Saver::open(shared.clone(), state.into(), spare_bytes));
        started.inspect_err(|error| log::warn!("nothing will be saved for the next boot: {error}")).ok()
    }

    fn start(mut saver: Saver) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("save".into()).spawn(move || {
            let start = Instant::now();
            while stopped.recv_timeout(POLL_PERIOD) == Err(RecvTimeoutError::Timeout) {
                saver.poll(start.elapsed());
            }
            saver.finish(start.elapsed());
        })?;
        Ok(Self { stop, thread: Some(thread) })
    }
}

impl Drop for SaveThread {
    fn drop(&mut self) {
        let _ = self.stop.send(());
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

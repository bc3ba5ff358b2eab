//! What programs written for rpi-rgb-led-matrix can observe, on a layer of ledscan.
//!
//! The Python module and the C library only convert arguments. A [`Matrix`] owns [`Surface`]s, programs draw on them
//! through a [`Canvas`], and a presenter commits the shown one to the layer.

mod canvas;
mod critical;
pub mod flags;
mod font;
mod matrix;
mod options;
mod own_daemon;
mod placement;
mod presenter;
mod privileges;
pub mod shapes;
mod surface;

use std::fmt;
use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use nix::sys::signal::{SigSet, SigmaskHow};

pub use canvas::Canvas;
pub use font::{Font, Ink};
pub use matrix::Matrix;
pub use options::Options;
pub use surface::{Rgb, Surface, Target};

/// A message that names the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The options or the environment are wrong.
    Invalid(String),
    Failed(String),
    /// It has no text of its own, since a signal handler should not allocate.
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid(message) | Self::Failed(message) => message,
            Self::Interrupted => {
                "a signal handler has called the matrix in the middle of another call. Set a flag there instead."
            }
        })
    }
}

impl From<ledscan::Error> for Error {
    fn from(error: ledscan::Error) -> Self {
        match error.kind() {
            ledscan::ErrorKind::InvalidInput => Self::Invalid(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// One line on standard error, which the program may have closed.
pub fn notice(message: impl fmt::Display) {
    let _ = writeln!(std::io::stderr(), "rgbmatrix: {message}");
}

/// Nothing behind these locks is left unusable by a panic.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread that takes no signals. They are for the program's own, which may be waiting for one, or have blocked it.
fn spawn<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK);
    let spawned = thread::Builder::new().name("rgbmatrix".into()).spawn(job);
    let _ = mask.and_then(|mask| mask.thread_set_mask());
    spawned.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))
}

fn variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().trim().to_string()).filter(|value| !value.is_empty())
}

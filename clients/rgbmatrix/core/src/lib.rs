//! What programs written for rpi-rgb-led-matrix can observe, on a layer of ledscan.
//!
//! The Python module and the C library only convert arguments. A [`Matrix`] owns [`Surface`]s, programs draw on them
//! through a [`Canvas`], and a presenter commits the shown one to the layer.

mod canvas;
pub mod flags;
mod font;
mod fork;
mod link;
mod mapper;
mod matrix;
mod options;
mod own_daemon;
mod placement;
mod presenter;
mod privileges;
mod reentry_guard;
mod relay;
pub mod shapes;
pub mod stream;
mod surface;

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use nix::sys::signal::{SigSet, SigmaskHow};

pub use canvas::Canvas;
pub use font::{Font, TextColors};
pub use mapper::BuiltInMapper;
pub use matrix::Matrix;
pub use options::Options;
pub use reentry_guard::ReentryGuard;
pub use surface::{DrawTarget, Rgb, Surface};

/// A message that names the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The options or the environment are wrong.
    Invalid(String),
    /// The daemon, the system or the state of the matrix did not allow the call.
    Failed(String),
    /// A signal handler called the matrix during another call. There is no string, since a handler must not allocate.
    Interrupted,
    /// The matrix has been deleted.
    Deleted,
    /// This process is a forked copy of the one that started the matrix.
    Forked,
}

pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Invalid(message) | Self::Failed(message) => message,
            Self::Interrupted => {
                "a signal handler has called the matrix in the middle of another call. Set a flag there instead."
            }
            Self::Deleted => "the matrix of this canvas has been deleted. Keep a reference to it.",
            Self::Forked => "the matrix was made before a fork. Make it in the process that draws.",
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

/// Writes one line to standard error. A failure is ignored, since the program may have closed that stream.
pub fn notice(message: impl fmt::Display) {
    // The stream's lock is not taken: after a fork, it may be held by a thread that no longer exists.
    let _ = nix::unistd::write(std::io::stderr(), format!("rgbmatrix: {message}\n").as_bytes());
}

/// Locks a mutex even if it is poisoned: a panic leaves none of this library's data unusable.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a thread with all signals blocked. Signals belong to the program's threads, which may wait for one or have
/// blocked it.
fn spawn<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK);
    let spawned = thread::Builder::new().name("rgbmatrix".into()).spawn(job);
    let _ = mask.and_then(|mask| mask.thread_set_mask());
    spawned.map_err(|error| Error::Failed(format!("cannot start a thread: {error}")))
}

/// An environment variable without its surrounding spaces, or `None` if it is unset or empty.
fn env_variable(name: &str) -> Option<String> {
    std::env::var_os(name).map(|value| value.to_string_lossy().trim().to_string()).filter(|value| !value.is_empty())
}

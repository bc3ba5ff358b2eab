//! What can go wrong for a client.

use std::path::Path;
use std::{fmt, io};

#[cfg(feature = "daemon")]
use crate::common::failure::Failure;

/// A failure, with a message that names the cause and the fix.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sorts of [`Error`] that a program may want to tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No daemon is running, or it has stopped refreshing.
    NoDaemon,
    /// This user is not in the daemon's group.
    PermissionDenied,
    /// A name, size or value that the format does not allow.
    InvalidInput,
    /// There are too many layers, or there is no room for this one.
    Full,
    /// The shared directory could not be used for another reason.
    Io,
}

/// The result of a call to the client.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn new(kind: ErrorKind, message: String) -> Self {
        Self { kind, message }
    }

    pub(super) fn invalid(message: String) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(super) fn no_daemon(places: impl fmt::Display) -> Self {
        let fix = "Start one with `ledscan run`, or set LEDSCAN_DIR to its directory.";
        Self::new(ErrorKind::NoDaemon, format!("no daemon is running in {places}. {fix}"))
    }

    /// The error for a failed operation in the shared directory, with a fix where one is known.
    pub(super) fn io(directory: &Path, cause: &io::Error) -> Self {
        let (kind, fix) = match cause.kind() {
            io::ErrorKind::NotFound => return Self::no_daemon(directory.display()),
            io::ErrorKind::PermissionDenied => (
                ErrorKind::PermissionDenied,
                " Join the group that owns it (`sudo adduser $USER ledscan`) and log in again.",
            ),
            io::ErrorKind::StorageFull => (ErrorKind::Full, " Free some, for example with `ledscan clear`."),
            _ => (ErrorKind::Io, ""),
        };
        Self::new(kind, format!("cannot use {}: {cause}.{fix}", directory.display()))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

#[cfg(feature = "daemon")]
#[doc(hidden)]
impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind {
            ErrorKind::InvalidInput => Self::Usage(error.message),
            _ => Self::Failed(error.message),
        }
    }
}

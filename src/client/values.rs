//! Reads and changes the sign's named values. It needs the shared directory, but no running daemon.

use std::fs::{File, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::fcntl::{Flock, FlockArg, OFlag};

use super::{Error, ErrorKind, Result};
use crate::framebuffer::directory::{Directory, FILE_MODE};
use crate::framebuffer::location::Location;
use crate::framebuffer::values_file::{self, MAX_FILE_BYTES, StoredValue, Unreadable, ValuesFile};
use crate::framebuffer::{VALUES, VALUES_LOCK};

/// How long a writer waits for the others, and how long it sleeps between its tries.
const LOCK_TIME: Duration = Duration::from_secs(10);
const LOCK_PAUSE: Duration = Duration::from_millis(1);
/// The name under which a damaged file is kept when a new one is begun.
const DAMAGED: &str = "values.damaged";

/// A new value for one name, or its removal. It has been checked against the limits of a single value.
#[derive(Debug, Clone, PartialEq)]
pub struct ValueChange {
    pub name: String,
    /// The value as JSON text, or `None` to remove it.
    pub json: Option<String>,
    pub lifetime: Option<Duration>,
}

impl ValueChange {
    /// Checks a name and its JSON, in which `null` removes the value.
    pub fn new(name: &str, json: &str, lifetime: Option<Duration>) -> Result<Self> {
        values_file::check_name(name).map_err(Error::invalid)?;
        let json = values_file::compact_json(json).map_err(|fix| Error::invalid(format!("{name}: {fix}")))?;
        Ok(Self { name: name.into(), json: (json != "null").then_some(json), lifetime })
    }

    pub fn apply_to(&self, file: &mut ValuesFile) {
        match &self.json {
            Some(json) => file.values.insert(self.name.clone(), StoredValue::new(json.clone(), self.lifetime)),
            None => file.values.remove(&self.name),
        };
    }
}

/// The values of the sign that has this shared directory.
#[derive(Debug, Clone)]
pub struct ValueStore(Location);

impl ValueStore {
    pub(super) fn at(location: Location) -> Self {
        Self(location)
    }

    /// Finds the directory of a running daemon, or else one that a daemon has left, as it does while it restarts.
    #[cfg(feature = "daemon")]
    pub fn find() -> Result<Self> {
        match super::Panel::open() {
            Ok(panel) => Ok(panel.values()),
            Err(error) if error.kind() == ErrorKind::NoDaemon => {
                Location::candidates().into_iter().find(|location| location.open().is_ok()).map(Self).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }

    #[cfg(feature = "daemon")]
    pub fn path(&self) -> std::path::PathBuf {
        self.0.path.join(VALUES)
    }

    /// Reads all the values. A sign on which none has been set has no file, and that is no error.
    #[cfg(feature = "daemon")]
    pub fn read(&self) -> Result<ValuesFile> {
        let found = self.0.open().and_then(|directory| read(&directory)).map_err(|error| self.io_error(&error))?;
        found.map_err(|problem| self.unreadable(problem))
    }

    /// Makes all the changes at once, or none of them.
    pub fn change(&self, changes: &[ValueChange]) -> Result<()> {
        let io_error = |error| self.io_error(&error);
        let directory = self.0.open().map_err(io_error)?;
        let _lock = lock(&directory).map_err(io_error)?;
        let mut file = match read(&directory).map_err(io_error)? {
            Ok(file) => file,
            Err(Unreadable::Damaged) => {
                directory.rename_over(VALUES, DAMAGED).map_err(io_error)?;
                ValuesFile::default()
            }
            Err(problem) => return Err(self.unreadable(problem)),
        };
        for change in changes {
            change.apply_to(&mut file);
        }
        let bytes = file.encode().or_else(|_| {
            file.values.retain(|_, value| !value.has_expired());
            file.encode()
        });
        let fix = "Remove some with `ledscan set --remove NAME`; `ledscan set` lists them.";
        let bytes = bytes.map_err(|excess| Error::invalid(format!("{excess}. {fix}")))?;
        directory.publish(VALUES, &[&bytes]).map(drop).map_err(io_error)
    }

    fn io_error(&self, cause: &io::Error) -> Error {
        Error::io(&self.0.path, cause)
    }

    fn unreadable(&self, problem: Unreadable) -> Error {
        let reason = match problem {
            Unreadable::Damaged => "is damaged. Set a value, and it is made anew".into(),
            Unreadable::OtherVersion(version) => format!("has version {version} of the format. Upgrade, or delete it"),
        };
        Error::new(ErrorKind::Io, format!("{} {reason}.", self.0.path.join(VALUES).display()))
    }
}

fn read(directory: &Directory) -> io::Result<std::result::Result<ValuesFile, Unreadable>> {
    let file = match directory.open_regular(VALUES, OFlag::O_RDONLY) {
        Ok(file) => file,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Ok(ValuesFile::default())),
        Err(_) if directory.metadata(VALUES).is_ok_and(|found| !found.is_file()) => {
            return Ok(Err(Unreadable::Damaged));
        }
        Err(error) => return Err(error),
    };
    let mut bytes = Vec::new();
    file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)?;
    Ok(ValuesFile::decode(&bytes))
}

/// Waits until no other writer is between reading the file and replacing it.
fn lock(directory: &Directory) -> io::Result<Flock<File>> {
    let mut file = directory.open_regular(VALUES_LOCK, OFlag::O_RDONLY | OFlag::O_CREAT)?;
    // Only the file's owner can undo the umask, and only the owner needs to.
    let _ = file.set_permissions(Permissions::from_mode(FILE_MODE));
    let start = Instant::now();
    while start.elapsed() < LOCK_TIME {
        match Flock::lock(file, FlockArg::LockExclusiveNonblock) {
            Ok(lock) => return Ok(lock),
            Err((unlocked, _)) => file = unlocked,
        }
        sleep(LOCK_PAUSE);
    }
    Err(io::Error::other(format!("another program keeps {VALUES_LOCK} locked. End that program, or delete the file")))
}

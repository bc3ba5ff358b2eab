//! Why the editor does not do as it is asked.

use std::fmt;
use std::io::{self, ErrorKind};

use crate::sign::playlist::PlaylistError;

/// A refusal changes nothing. Each message names the cause and the fix.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    /// The playlist has a mistake, or names a file outside its folder.
    Mistake(PlaylistError),
    /// A file's name or content, or an edit, cannot be taken.
    Invalid(String),
    NotFound(String),
    /// A slide uses the file.
    InUse(String),
    /// The file is not as its sender last saw it.
    Changed(String),
    /// The disk is full, or the folder is at a limit.
    NoRoom(String),
    Failed(String),
}

impl Refusal {
    /// `action` says what was tried, such as "save logo.png".
    pub(super) fn of_io(action: &str, error: &io::Error) -> Self {
        match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                Self::NoRoom(format!("cannot {action}: the sign's disk is full. Delete some files."))
            }
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => Self::Failed(format!(
                "cannot {action}: {error}. Let `ledscan serve` write to the playlist's folder; for the service, run \
                 `sudo ledscan-phone`."
            )),
            _ => Self::Failed(format!("cannot {action}: {error}")),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use Refusal::{Changed, Failed, InUse, Invalid, Mistake, NoRoom, NotFound};
        match self {
            Mistake(PlaylistError { line: Some(line), message, .. }) => write!(f, "line {line}: {message}"),
            Mistake(PlaylistError { message, .. }) => write!(f, "the playlist: {message}"),
            Invalid(message) | NotFound(message) | InUse(message) | Changed(message) => f.write_str(message),
            NoRoom(message) | Failed(message) => f.write_str(message),
        }
    }
}

impl From<PlaylistError> for Refusal {
    fn from(error: PlaylistError) -> Self {
        Self::Mistake(error)
    }
}

/// The values of HTTP's headers `If-Match` and `If-None-Match`. Each is `*` or a list of revisions.
#[derive(Debug, Default)]
pub struct Precondition {
    pub if_match: Option<String>,
    pub if_none_match: Option<String>,
}

impl Precondition {
    /// Checks the revision of the file `name`. A playlist has one even before it exists.
    pub(super) fn check(&self, name: &str, revision: &str, exists: bool) -> Result<(), Refusal> {
        let matches = |list: &String| {
            let mut tags = list.split(',').map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"'));
            tags.any(|tag| tag == "*" && exists || tag == revision)
        };
        if self.if_match.as_ref().is_some_and(|list| !matches(list)) {
            let message =
                format!("somebody has changed {name} since you read it. Read it again, and redo your change.");
            return Err(Refusal::Changed(message));
        }
        if self.if_none_match.as_ref().is_some_and(matches) {
            return Err(Refusal::Changed(format!("{name} is there already. Choose another name.")));
        }
        Ok(())
    }
}

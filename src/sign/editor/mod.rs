//! Changes a playlist and the files beside it for somebody on the network, and tells them what the sign is doing.
//!
//! ```text
//! a form's edit ─► form ─► the new text ─► confinement ─► checks ─► draft ─► versions ─► the file ─► `play`
//!                          ▲ a whole text   paths stay     as by     synced   keep the
//!                                           in the folder  `play`    to disk  old text
//! ```

mod confinement;
mod draft;
mod file_name;
mod file_uses;
mod files;
mod form;
mod listing;
mod overview;
mod plain_words;
mod playlist_file;
mod previews;
mod refusal;
mod versions;

use std::path::{self, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::file_name::FileName;
pub use self::form::{EMPTY_PLAYLIST, Edit};
pub use self::overview::overview;
use self::playlist_file::CachedPlaylist;
use self::previews::CachedPreviewer;
pub use self::refusal::{Precondition, Refusal};
use crate::common::failure::Failure;

type Result<T> = std::result::Result<T, Refusal>;

/// One playlist and its folder. Any number of threads may use it.
pub struct Editor {
    path: PathBuf,
    folder: PathBuf,
    /// Whoever changes a file holds this, from the first check to the last write.
    writing: Mutex<()>,
    cache: Mutex<Option<CachedPlaylist>>,
    previewer: Mutex<Option<CachedPreviewer>>,
}

impl Editor {
    /// The playlist need not exist, but its folder must.
    pub fn open(path: &Path) -> std::result::Result<Self, Failure> {
        let path = path::absolute(path).unwrap_or_else(|_| path.into());
        let refusal = |fix: String| Failure::Usage(format!("--playlist {}: {fix}", path.display()));
        let folder = path.parent().unwrap_or(Path::new("/")).to_owned();
        if path.exists() && !path.is_file() || path.file_name().is_none() {
            return Err(refusal("name a file, such as playlist.toml in that folder.".into()));
        }
        if !folder.is_dir() {
            return Err(refusal(format!("make its folder first, with `mkdir -p {}`.", folder.display())));
        }
        Ok(Self { path, folder, writing: Mutex::default(), cache: Mutex::default(), previewer: Mutex::default() })
    }
}

/// Takes a lock, even if a thread has panicked with it. What these locks guard is only ever replaced whole.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Keeps the last versions of a playlist, as numbered files in a hidden folder beside it.

use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::draft::Draft;

const MAX_VERSIONS: usize = 50;
const MAX_TOTAL_BYTES: u64 = 32 << 20;

/// The earlier versions of one playlist. Those of `playlist.toml` are `.playlist.toml.versions/1` and so on.
pub struct Versions {
    folder: PathBuf,
}

impl Versions {
    pub fn of(playlist: &Path) -> Self {
        let mut name = OsString::from(".");
        name.extend([playlist.file_name().unwrap_or_default(), ".versions".as_ref()]);
        Self { folder: playlist.with_file_name(name) }
    }

    /// Gives each version's number and its file's metadata, with the newest first.
    pub fn list(&self) -> Vec<(u64, Metadata)> {
        let entries = fs::read_dir(&self.folder).into_iter().filter(|_| !self.folder.is_symlink()).flatten().flatten();
        let describe = |entry: fs::DirEntry| Some((entry.file_name().to_str()?.parse().ok()?, entry.metadata().ok()?));
        let mut versions: Vec<(u64, Metadata)> = entries.filter_map(describe).filter(|(_, it)| it.is_file()).collect();
        versions.sort_by_key(|&(number, _)| std::cmp::Reverse(number));
        versions
    }

    pub fn path_of(&self, number: u64) -> Option<PathBuf> {
        self.list().iter().any(|version| version.0 == number).then(|| self.folder.join(number.to_string()))
    }

    /// Keeps a text that is about to be replaced, deletes the oldest versions that are over the limits, and gives the
    /// new version's number.
    pub fn keep(&self, text: &[u8], playlist: &Path) -> io::Result<u64> {
        if self.folder.is_symlink() {
            return Err(io::Error::other(format!("{} is a link. Remove it.", self.folder.display())));
        }
        fs::create_dir(&self.folder).or_else(|error| match error.kind() {
            ErrorKind::AlreadyExists => Ok(()),
            _ => Err(error),
        })?;
        let earlier = self.list();
        let number = earlier.first().map_or(1, |(newest, _)| newest.saturating_add(1));
        let draft = Draft::write(&self.folder.join(number.to_string()), text)?;
        if let Ok(original) = playlist.metadata() {
            // A version is no more readable than the playlist.
            let _ = fs::set_permissions(&draft.path, original.permissions());
        }
        draft.commit()?;
        let mut total_bytes = text.len() as u64;
        for (count, (old, metadata)) in (2..).zip(earlier) {
            total_bytes += metadata.len();
            if count > MAX_VERSIONS || total_bytes > MAX_TOTAL_BYTES {
                let _ = fs::remove_file(self.folder.join(old.to_string()));
            }
        }
        Ok(number)
    }
}

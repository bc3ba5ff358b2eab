//! Writes a file whole or not at all, through a full disk or a power cut.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use nix::fcntl::{Flock, FlockArg};

use crate::framebuffer::directory::is_held;
use crate::framebuffer::monotonic_ns;

/// The dot hides a draft from listings, and from a slide that shows the folder.
const PREFIX: &str = ".ledscan-draft-";

/// The new content of a file, which is on the disk under another name. Dropping it deletes it.
pub struct Draft {
    pub path: PathBuf,
    target: PathBuf,
    /// The lock tells this draft from one that a power cut has left.
    file: Flock<File>,
}

impl Draft {
    /// The draft gets the mode and the owner of the file that it is to replace, or else its folder's mode.
    pub fn write(target: &Path, bytes: &[u8]) -> io::Result<Self> {
        let folder = folder_of(target);
        remove_left_drafts(folder);
        let path = folder.join(format!("{PREFIX}{}-{}", std::process::id(), monotonic_ns()));
        let file = File::options().write(true).create_new(true).mode(0o600).open(&path)?;
        let file = Flock::lock(file, FlockArg::LockExclusive).map_err(|(_, errno)| errno)?;
        let mut draft = Self { path, target: target.into(), file };
        let model = target.metadata().or_else(|_| folder.metadata())?;
        // Only root can give a file away, and FAT has neither owners nor modes.
        let _ = fchown(&*draft.file, None, Some(model.gid()));
        let _ = fchown(&*draft.file, Some(model.uid()), None);
        let mask = if model.is_dir() { 0o664 } else { 0o666 };
        let _ = draft.file.set_permissions(Permissions::from_mode(model.mode() & mask));
        draft.file.write_all(bytes)?;
        draft.file.sync_all()?;
        Ok(draft)
    }

    /// Puts the draft in the file's place, in one step.
    pub fn commit(self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)?;
        sync_folder_of(&self.target);
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Makes a new or removed name outlast a power cut. If the file system cannot, the change stands all the same.
pub fn sync_folder_of(path: &Path) {
    let _ = File::open(folder_of(path)).and_then(|folder| folder.sync_all());
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("/"))
}

fn remove_left_drafts(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_draft = entry.file_name().as_encoded_bytes().starts_with(PREFIX.as_bytes())
            && entry.file_type().is_ok_and(|kind| kind.is_file());
        if is_draft && File::open(entry.path()).is_ok_and(|file| !is_held(&file)) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

//! Copies the saved files back into the shared directory, once for each boot.
//!
//! The shared directory is in memory, so a reboot empties it. Its file `restored` marks that the copying has been done,
//! and holds the number of this boot.

use std::io::Read;

use nix::fcntl::OFlag;

use super::saved_file::Fingerprint;
use super::state_directory::SavedFile;
use crate::framebuffer::RESTORED;
use crate::framebuffer::directory::Directory;

/// Restored layers count as opened at 1 ns, 2 ns and so on, up to this time. That keeps their order, and puts them
/// under the layers of their depth that are opened in this boot.
pub const LAST_RESTORED_NS: u64 = 1024;

/// The result of [`restore`].
pub struct Restored {
    /// The number of this boot, which is higher than that of any file that an earlier boot saved.
    pub boot: u64,
    /// The name and the fingerprint of each saved file, except for those that could not be copied.
    pub files: Vec<(String, Fingerprint)>,
}

/// Copies `saved_files`, which are sorted by their stacking order, into the shared directory. No file is overwritten.
/// Nothing is copied if that has already been done in this boot, because the shared directory is then the newer one.
pub fn restore(saved_files: Vec<SavedFile>, directory: &Directory) -> Restored {
    let this_boot = read_boot(directory);
    let last_saved_boot = saved_files.last().map_or(0, |top| top.fingerprint.order.boot);
    let boot = this_boot.unwrap_or(last_saved_boot.saturating_add(1));
    let mut files = Vec::new();
    for (saved, rank) in saved_files.into_iter().zip(1..) {
        if this_boot.is_none() && directory.metadata(&saved.name).is_err() {
            let content = saved.content.opened_at(rank);
            if let Err(error) = directory.publish_with(&saved.name, content.length(), |file| content.copy_to(file)) {
                log::warn!("cannot bring back {:?}: {error}", saved.name);
                continue;
            }
        }
        files.push((saved.name, saved.fingerprint));
    }
    if this_boot.is_none() {
        // If the mark cannot be written, nothing is saved or removed until a later attempt has written it.
        let _ = directory.publish(RESTORED, &[format!("{boot}\n").as_bytes()]);
    }
    Restored { boot, files }
}

/// Reads the number of this boot from the shared directory. Returns `None` if nothing has been restored into it yet.
pub fn read_boot(directory: &Directory) -> Option<u64> {
    let mut text = String::new();
    directory.open_regular(RESTORED, OFlag::O_RDONLY).ok()?.take(32).read_to_string(&mut text).ok()?;
    text.trim().parse().ok()
}

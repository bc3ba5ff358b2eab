//! The state directory, which holds a copy of each shared file that outlasts a reboot.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;

use super::saved_file::{self, Content, Fingerprint, StackOrder};
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::{DRAFT_PREFIX, Directory};
use crate::framebuffer::layer_file::layer_name;

const SUFFIX: &str = ".saved";

/// The state directory, by its path. It is opened for each use, and created if it is missing.
pub struct StateDirectory(pub PathBuf);

/// A saved file that has been read and checked.
pub struct SavedFile {
    /// The name that the file has in the shared directory.
    pub name: String,
    pub content: Content,
    pub fingerprint: Fingerprint,
}

/// Whether a shared file of this name is of a kind that can be saved: the brightness or a layer.
pub fn is_savable(name: &str) -> bool {
    name == BRIGHTNESS || layer_name(name).is_some()
}

impl StateDirectory {
    pub fn path(&self) -> &Path {
        &self.0
    }

    fn open(&self) -> io::Result<Directory> {
        fs::create_dir_all(&self.0)?;
        Directory::open(&self.0, OFlag::empty())
    }

    /// Returns every valid saved file, sorted by its stacking order. The others are left as they are, since a later
    /// release may be able to read them.
    pub fn load(&self) -> io::Result<Vec<SavedFile>> {
        let directory = self.open()?;
        let mut all = Vec::new();
        for file_name in directory.names()? {
            if file_name.starts_with(DRAFT_PREFIX) {
                // A draft is left over from a power cut in mid-write.
                let _ = directory.remove(&file_name);
            }
            let Some(name) = file_name.strip_suffix(SUFFIX).filter(|name| is_savable(name)) else { continue };
            let file = directory.open_entry(&file_name, OFlag::O_RDONLY).map_err(|error| error.to_string());
            match file.and_then(|file| saved_file::read(file, name != BRIGHTNESS)) {
                Ok((content, fingerprint)) => all.push(SavedFile { name: name.into(), content, fingerprint }),
                Err(problem) => log::warn!(
                    "{} is not brought back: {problem}. Set it again, or delete the file.",
                    self.0.join(&file_name).display()
                ),
            }
        }
        all.sort_by(|one, other| (one.fingerprint.order, &one.name).cmp(&(other.fingerprint.order, &other.name)));
        Ok(all)
    }

    /// Saves a file. The new copy is on the disk before it takes the name, so a power cut leaves it or the old one.
    pub fn save(&self, name: &str, content: &Content, order: StackOrder) -> io::Result<()> {
        let directory = self.open()?;
        let length = saved_file::length_of(content);
        directory.publish_with(&format!("{name}{SUFFIX}"), length, |file| saved_file::write(file, content, order))?;
        directory.file().sync_all()
    }

    pub fn remove(&self, name: &str) -> io::Result<()> {
        let directory = self.open()?;
        directory.remove(&format!("{name}{SUFFIX}"))?;
        directory.file().sync_all()
    }
}

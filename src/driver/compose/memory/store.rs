//! The state directory: one record for each shared file that is remembered.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;

use super::record::{self, Content, Place, Summary};
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::{DRAFT_PREFIX, Directory};
use crate::framebuffer::layer_file::layer_name;

const SUFFIX: &str = ".saved";

pub struct Store(pub PathBuf);

pub struct Saved {
    /// In the shared directory.
    pub name: String,
    pub content: Content,
    pub summary: Summary,
}

pub fn is_remembered(name: &str) -> bool {
    name == BRIGHTNESS || layer_name(name).is_some()
}

impl Store {
    pub fn path(&self) -> &Path {
        &self.0
    }

    fn open(&self) -> io::Result<Directory> {
        fs::create_dir_all(&self.0)?;
        Directory::open(&self.0, OFlag::empty())
    }

    /// Every sound record, from the bottom up. The others are left as they are: a later release may read them.
    pub fn load(&self) -> io::Result<Vec<Saved>> {
        let directory = self.open()?;
        let mut all = Vec::new();
        for file_name in directory.names()? {
            if file_name.starts_with(DRAFT_PREFIX) {
                // The power was cut in mid-write.
                let _ = directory.remove(&file_name);
            }
            let Some(name) = file_name.strip_suffix(SUFFIX).filter(|name| is_remembered(name)) else { continue };
            let file = directory.open_entry(&file_name, OFlag::O_RDONLY).map_err(|error| error.to_string());
            match file.and_then(|file| record::read(file, name != BRIGHTNESS)) {
                Ok((content, summary)) => all.push(Saved { name: name.into(), content, summary }),
                Err(problem) => log::warn!(
                    "{} is not brought back: {problem}. Set it again, or delete the file.",
                    self.0.join(&file_name).display()
                ),
            }
        }
        all.sort_by(|one, other| (one.summary.place, &one.name).cmp(&(other.summary.place, &other.name)));
        Ok(all)
    }

    /// The new record is on the disk before it takes the name, so a power cut leaves it or the old one.
    pub fn save(&self, name: &str, content: &Content, place: Place) -> io::Result<()> {
        let directory = self.open()?;
        let length = record::length_of(content);
        directory.publish_by(&format!("{name}{SUFFIX}"), length, |file| record::write(file, content, place))?;
        directory.file().sync_all()
    }

    pub fn forget(&self, name: &str) -> io::Result<()> {
        let directory = self.open()?;
        directory.remove(&format!("{name}{SUFFIX}"))?;
        directory.file().sync_all()
    }
}

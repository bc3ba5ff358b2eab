//! The state directory, which holds a *record* of each shared file that outlasts a reboot.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;

use super::saved_file::{self, Content, StackOrder};
use super::write_budget::SMALL_BYTES;
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::directory::{DRAFT_PREFIX, Directory};
use crate::framebuffer::layer_file::layer_name;
use crate::framebuffer::{BRIGHTNESS, VALUES};

const SUFFIX: &str = ".saved";
/// The limit on all records together.
pub const MAX_BYTES: u64 = 256 << 20;
/// A large record may fill the directory only this far, so that there is always room for messages.
const MAX_BYTES_WITH_LARGE: u64 = 224 << 20;

/// The state directory, by its path. It is opened for each use, and created if it is missing.
pub struct StateDirectory(pub PathBuf);

/// The stamp of each record, by the name that its file has in the shared directory.
pub type Records = BTreeMap<String, FileStamp>;

/// Whether a shared file of this name is of a kind that can be saved: the brightness, the values or a layer.
pub fn is_savable(name: &str) -> bool {
    name == BRIGHTNESS || name == VALUES || layer_name(name).is_some()
}

/// Whether the record `name` may have this many bytes, beside the others.
pub fn has_room(records: &Records, name: &str, bytes: u64) -> bool {
    let others = || records.iter().filter(|(other, _)| *other != name).map(|(_, stamp)| stamp.length());
    let large = others().filter(|&length| length > SMALL_BYTES).fold(0, u64::saturating_add);
    let small: u64 = others().filter(|&length| length <= SMALL_BYTES).sum();
    if bytes > SMALL_BYTES {
        return large.saturating_add(small).saturating_add(bytes) <= MAX_BYTES_WITH_LARGE;
    }
    // An earlier release or a backup may have left more large records than this one would write. They are kept, but
    // must not take the room of messages.
    large.min(MAX_BYTES_WITH_LARGE) + small + bytes <= MAX_BYTES
}

impl StateDirectory {
    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.0.join(format!("{name}{SUFFIX}"))
    }

    fn open(&self) -> io::Result<Directory> {
        fs::create_dir_all(&self.0)?;
        Directory::open(&self.0, OFlag::empty())
    }

    /// Lists the records without reading them, and removes the drafts that a power cut in mid-write has left.
    pub fn list(&self) -> io::Result<Records> {
        let directory = self.open()?;
        let mut records = Records::new();
        for file_name in directory.names()? {
            if file_name.starts_with(DRAFT_PREFIX) {
                let _ = directory.remove(&file_name);
            } else if let Some(name) = file_name.strip_suffix(SUFFIX).filter(|name| is_savable(name)) {
                records.insert(name.into(), FileStamp::of(&directory.metadata(&file_name)?));
            }
        }
        Ok(records)
    }

    pub fn open_record(&self, name: &str) -> io::Result<File> {
        self.open()?.open_entry(&format!("{name}{SUFFIX}"), OFlag::O_RDONLY)
    }

    /// Writes a record, and gives its stamp. It is on the disk before it takes the name, so a power cut leaves it or
    /// the old one.
    pub fn save(&self, name: &str, content: &Content, order: StackOrder) -> io::Result<FileStamp> {
        let directory = self.open()?;
        let (file_name, length) = (format!("{name}{SUFFIX}"), saved_file::length_of(content));
        let file = directory.publish_with(&file_name, length, |file| saved_file::write(file, content, order))?;
        directory.file().sync_all()?;
        Ok(FileStamp::of(&file.metadata()?))
    }

    pub fn remove(&self, name: &str) -> io::Result<()> {
        let directory = self.open()?;
        directory.remove(&format!("{name}{SUFFIX}"))?;
        directory.file().sync_all()
    }
}

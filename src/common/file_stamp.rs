//! Telling that a file has changed, without reading it.

use std::fmt;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::str::FromStr;

/// A summary of a file's metadata, which differs whenever the file has been replaced or written to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FileStamp {
    inode: u64,
    length: u64,
    /// The inode's change time, in seconds and nanoseconds. It is only compared for equality, so the clock may jump.
    changed: (i64, i64),
}

impl FileStamp {
    pub fn of(metadata: &Metadata) -> Self {
        Self { inode: metadata.ino(), length: metadata.len(), changed: (metadata.ctime(), metadata.ctime_nsec()) }
    }

    /// The stamp of the file at `path`, or `None` if it is not there.
    pub fn at(path: &Path) -> Option<Self> {
        path.metadata().ok().as_ref().map(Self::of)
    }

    pub fn length(self) -> u64 {
        self.length
    }
}

/// Writes the stamp as four numbers, which `parse` reads back.
impl fmt::Display for FileStamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {} {}", self.inode, self.length, self.changed.0, self.changed.1)
    }
}

impl FromStr for FileStamp {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut words = text.splitn(4, ' ');
        let mut word = || words.next().unwrap_or_default();
        Ok(Self { inode: word().parse()?, length: word().parse()?, changed: (word().parse()?, word().parse()?) })
    }
}

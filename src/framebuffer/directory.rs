//! File operations that are safe in a directory where others can plant anything.
//!
//! Nothing here follows a symlink, blocks on a FIFO or maps a file, so a truncated file is a short read, not SIGBUS.

use std::fs::{File, Metadata, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use nix::dir::Dir;
use nix::errno::Errno;
use nix::fcntl::{FallocateFlags, Flock, FlockArg, OFlag, fallocate, open, openat, renameat};
use nix::sys::stat::Mode;
use nix::unistd::{UnlinkatFlags, unlinkat};

use super::monotonic_ns;

/// The start of the name of a draft, which is a file that is still being written.
pub const DRAFT_PREFIX: &str = ".draft-";
/// The mode of every shared file, whatever the writer's umask: the owner and the group read and write.
pub const FILE_MODE: u32 = 0o660;
/// A listing stops after this many names, so that a flood of files costs bounded time.
const MAX_ENTRIES: usize = 1024;

/// An open directory. Names are looked up from its descriptor, so moving the directory does not redirect them.
#[derive(Debug)]
pub struct Directory(File);

impl Directory {
    pub fn open(path: &Path, flags: OFlag) -> io::Result<Self> {
        Ok(Self(open(path, flags | OFlag::O_DIRECTORY | OFlag::O_CLOEXEC, Mode::empty())?.into()))
    }

    pub fn file(&self) -> &File {
        &self.0
    }

    /// Opens whatever has this name, unless it is a symlink.
    pub fn open_entry(&self, name: &str, flags: OFlag) -> io::Result<File> {
        let always = OFlag::O_NOFOLLOW | OFlag::O_NONBLOCK | OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
        Ok(openat(&self.0, name, flags | always, Mode::from_bits_truncate(FILE_MODE))?.into())
    }

    /// Opens a regular file that has no other name: a hard link could lead to a file outside.
    pub fn open_regular(&self, name: &str, flags: OFlag) -> io::Result<File> {
        let file = self.open_entry(name, flags)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() || metadata.nlink() > 1 {
            return Err(io::Error::other("it is not a regular file with a single name"));
        }
        Ok(file)
    }

    /// An entry's metadata. It is read through a descriptor, since `fstatat` overflows on 32-bit systems and `statx`
    /// does not.
    pub fn metadata(&self, name: &str) -> io::Result<Metadata> {
        self.open_entry(name, OFlag::O_PATH)?.metadata()
    }

    /// Whether `name` now leads to something other than `file`, or to nothing.
    pub fn was_replaced(&self, name: &str, file: &File) -> bool {
        !matches!((self.metadata(name), file.metadata()), (Ok(named), Ok(open)) if is_same_file(&named, &open))
    }

    pub fn names(&self) -> io::Result<Vec<String>> {
        let entries = Dir::openat(&self.0, ".", OFlag::O_DIRECTORY | OFlag::O_CLOEXEC, Mode::empty())?.into_iter();
        let entries = entries.take(MAX_ENTRIES).map_while(Result::ok);
        Ok(entries.filter_map(|entry| entry.file_name().to_str().ok().map(String::from)).collect())
    }

    /// Deletes a file, and returns whether there was one.
    pub fn remove(&self, name: &str) -> io::Result<bool> {
        match unlinkat(&self.0, name, UnlinkatFlags::NoRemoveDir) {
            Ok(()) => Ok(true),
            Err(Errno::ENOENT) => Ok(false),
            Err(errno) => Err(errno.into()),
        }
    }

    /// Replaces `name` in one step with a file made of `parts`, which stays locked until the result is dropped.
    ///
    /// The kernel orders the writes before the rename, so a reader on any processor sees all of them or none.
    pub fn publish(&self, name: &str, parts: &[&[u8]]) -> io::Result<Flock<File>> {
        let length = parts.iter().map(|part| part.len() as u64).sum();
        self.publish_with(name, length, |file| parts.iter().try_for_each(|part| file.write_all(part)))
    }

    /// Like [`publish`](Self::publish), for `length` bytes that `write` produces piece by piece.
    pub fn publish_with(
        &self,
        name: &str,
        length: u64,
        write: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<Flock<File>> {
        let draft = draft_name();
        let file = self.open_entry(&draft, OFlag::O_RDWR | OFlag::O_CREAT | OFlag::O_EXCL)?;
        let published = write_draft(file, length, write).and_then(|file| self.rename_over(&draft, name).map(|()| file));
        if published.is_err() {
            let _ = self.remove(&draft);
        }
        published
    }

    /// Renames, even if somebody has put a directory in the way.
    pub fn rename_over(&self, from: &str, to: &str) -> io::Result<()> {
        match renameat(&self.0, from, &self.0, to) {
            Err(Errno::EISDIR) => {
                renameat(&self.0, to, &self.0, format!("{to}.displaced-{}", monotonic_ns()).as_str())?;
                Ok(renameat(&self.0, from, &self.0, to)?)
            }
            result => Ok(result?),
        }
    }
}

/// Whether two files are the same. One of them must be open, since the inode number of a deleted file is used again.
pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// A name for a draft that no other thread will choose.
pub fn draft_name() -> String {
    format!("{DRAFT_PREFIX}{}-{}", nix::unistd::gettid(), monotonic_ns())
}

/// Locks a new draft, sets its mode and writes its content.
fn write_draft(file: File, length: u64, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<Flock<File>> {
    let mut file = Flock::lock(file, FlockArg::LockExclusive).map_err(|(_, errno)| errno)?;
    file.set_permissions(Permissions::from_mode(FILE_MODE))?;
    // Reserving the blocks only saves time: without it, ext4 flushes a file to disk when it replaces another.
    let _ = fallocate(&*file, FallocateFlags::empty(), 0, length as _);
    write(&mut file)?;
    Ok(file)
}

/// Whether the process that published this file still holds it.
pub fn is_held(file: &File) -> bool {
    // A file that cannot be tested counts as held, so that running out of descriptors removes nobody's layer.
    file.try_clone().map_or(true, |copy| Flock::lock(copy, FlockArg::LockSharedNonblock).is_err())
}

//! Where the shared directory is.

use std::env;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use nix::sys::stat::{major, minor};
use nix::unistd::geteuid;

use super::directory::Directory;

/// A path at which the shared directory may be.
#[derive(Debug, Clone)]
pub struct Location {
    pub path: PathBuf,
    pub access: Access,
}

/// Who may draw in a shared directory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The members of the directory's group may draw.
    Group,
    /// Only one user may draw. Another user could guess the path and make the directory first, so its owner is checked.
    Private,
}

impl Location {
    pub fn named(path: &Path) -> Self {
        Self { path: std::path::absolute(path).unwrap_or_else(|_| path.into()), access: Access::Group }
    }

    /// The locations that the daemon and its clients try, best first.
    pub fn candidates() -> Vec<Self> {
        let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        if let Some(path) = variable("LEDSCAN_DIR") {
            return vec![Self::named(&path)];
        }
        let user = geteuid();
        // Cron jobs have no XDG_RUNTIME_DIR, but should find the daemon that a login started.
        let runtime = variable("XDG_RUNTIME_DIR").unwrap_or_else(|| format!("/run/user/{user}").into());
        vec![
            Self::named(Path::new("/run/ledscan")),
            Self { path: runtime.join("ledscan"), access: Access::Private },
            Self { path: format!("/dev/shm/ledscan-{user}").into(), access: Access::Private },
        ]
    }

    pub fn open(&self) -> io::Result<Directory> {
        if self.access == Access::Group {
            return Directory::open(&self.path, OFlag::empty());
        }
        let directory = Directory::open(&self.path, OFlag::O_NOFOLLOW)?;
        let metadata = directory.file().metadata()?;
        if metadata.uid() != geteuid().as_raw() || metadata.mode() & 0o022 != 0 {
            return Err(io::Error::other("it belongs to another user, or others can write to it"));
        }
        Ok(directory)
    }

    /// Whether a process holds the exclusive lock that a daemon takes on its directory before it does anything else.
    ///
    /// The answer comes from the kernel's list of locks. Trying the lock would turn away a daemon that started at that
    /// moment. The list leaves out the processes of other PID namespaces.
    pub fn is_locked(&self) -> bool {
        let (Ok(directory), Ok(locks)) = (fs::metadata(&self.path), File::open("/proc/locks")) else { return false };
        let file_id = format!("{:02x}:{:02x}:{}", major(directory.dev()), minor(directory.dev()), directory.ino());
        // A line of the list reads `1: FLOCK  ADVISORY  WRITE 4321 00:1a:87 0 EOF`.
        BufReader::new(locks).lines().map_while(Result::ok).any(|line| {
            let words: Vec<_> = line.split_whitespace().collect();
            matches!(words[..], [_, "FLOCK", _, "WRITE", _, id, ..] if id == file_id)
        })
    }
}

#[cfg(test)]
mod tests {
    use nix::fcntl::{Flock, FlockArg};

    use super::*;

    #[test]
    fn only_an_exclusive_lock_on_this_directory_counts() {
        let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
        let [ours, other] = folders.each_ref().map(|folder| Location::named(folder.path()));
        let lock = |kind| Flock::lock(File::open(&ours.path).unwrap(), kind).unwrap();
        let exclusive = lock(FlockArg::LockExclusiveNonblock);
        assert!(ours.is_locked() && !other.is_locked());
        drop(exclusive);
        let _shared = lock(FlockArg::LockSharedNonblock);
        assert!(!ours.is_locked() && !Location::named(&ours.path.join("missing")).is_locked());
    }
}

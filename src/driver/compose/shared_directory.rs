//! Owns the shared directory: locks it, keeps the daemon's files in it, and watches it for changes.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::fs::{DirBuilderExt, FileExt, FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{Flock, FlockArg, OFlag};
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify, InotifyEvent};
use nix::sys::stat::Mode;
use nix::unistd::{AccessFlags, Group, access, geteuid, mkfifoat};

use crate::common::failure::{Failure, Result};
use crate::framebuffer::directory::{DRAFT_PREFIX, Directory, FILE_MODE, draft_name, is_held, is_same_file};
use crate::framebuffer::location::{Access, Location};
use crate::framebuffer::panel_file::{DaemonStatus, PanelInfo, REPORT};
use crate::framebuffer::{PANEL, REFRESH, SNAPSHOT};

/// With this mode bit, new files take the directory's group, so that the daemon can read what any client writes.
const SET_GROUP_ID: u32 = 0o2000;
/// The group whose members may draw.
const GROUP: &str = "ledscan";

/// The directory that the daemon shares with its clients, locked against a second daemon.
pub struct SharedDirectory {
    location: Location,
    directory: Directory,
    /// The lock is on the directory itself, so that deleting a file cannot let a second daemon in.
    _lock: Flock<File>,
    /// The watch on the directory. If inotify is not available, every update assumes that a file has changed.
    watch: Option<Inotify>,
    /// The open `panel` file. Its lock tells clients that the daemon is running.
    panel_file: Option<Flock<File>>,
    /// Whether the `refresh` FIFO has been checked and found valid since the directory last changed.
    fifo_is_valid: bool,
    /// The sorted names of the draft files that [`Self::remove_abandoned_drafts`] found last time.
    drafts_at_last_sweep: Vec<String>,
    /// Whether the last repair failed.
    is_failing: bool,
}

impl SharedDirectory {
    /// Creates and locks the first usable location. One that another daemon holds is an error, and ends the search.
    pub fn acquire_first(locations: &[Location]) -> Result<Self> {
        let mut failure = Failure::Failed("there is no place for the framebuffer. Set LEDSCAN_DIR.".into());
        for location in locations {
            match Self::acquire(location) {
                Ok(shared) => return Ok(shared),
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return Err(Failure::Failed(format!(
                        "another daemon is already running in {}. Stop it, or set LEDSCAN_DIR to another directory.",
                        location.path.display()
                    )));
                }
                Err(error) => failure = unusable(&location.path, &error),
            }
        }
        Err(failure)
    }

    fn acquire(location: &Location) -> io::Result<Self> {
        let created = create(location)?;
        let directory = location.open()?;
        access(&location.path, AccessFlags::W_OK)?;
        let lock = Flock::lock(directory.file().try_clone()?, FlockArg::LockExclusiveNonblock).map_err(|(_, e)| e)?;
        // A sandbox may forbid changing the group and the mode. The service manager has then set them already.
        let _ = open_to_group(directory.file(), location.access, created);
        // Removing an earlier daemon's files makes room for the new ones, in case the file system is full.
        let _ = (directory.remove(PANEL), directory.remove(SNAPSHOT));
        Ok(Self {
            location: location.clone(),
            directory,
            _lock: lock,
            watch: watch(&location.path).ok(),
            panel_file: None,
            fifo_is_valid: false,
            drafts_at_last_sweep: Vec::new(),
            is_failing: false,
        })
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    pub fn path(&self) -> &Path {
        &self.location.path
    }

    pub fn directory(&self) -> &Directory {
        &self.directory
    }

    /// Returns whether a file may have changed since the last call.
    pub fn take_changes(&mut self) -> bool {
        let is_own_wakeup = |event: &InotifyEvent| {
            event.mask == AddWatchFlags::IN_CLOSE_WRITE && event.name.as_deref() == Some(REFRESH.as_ref())
        };
        let changed = match self.watch.as_ref().map(Inotify::read_events) {
            Some(Ok(events)) => !events.iter().all(is_own_wakeup),
            Some(Err(Errno::EAGAIN)) => false,
            _ => true,
        };
        self.fifo_is_valid &= !changed;
        changed
    }

    /// Sleeps until a file may have changed, and returns whether that came before the time-out.
    pub fn wait_for_change(&self, timeout: Duration) -> bool {
        self.watch.as_ref().is_none_or(|watch| {
            ppoll(&mut [PollFd::new(watch.as_fd(), PollFlags::POLLIN)], Some(timeout.into()), None) != Ok(0)
        })
    }

    /// Creates and locks the directory again if it has been deleted or moved.
    pub fn repair_directory(&mut self) -> io::Result<()> {
        let ours = self.directory.file().metadata()?;
        if fs::metadata(self.path()).is_ok_and(|named| is_same_file(&named, &ours)) {
            return Ok(());
        }
        *self = Self::acquire(&self.location)?;
        log::warn!("{} was deleted, and is made anew", self.path().display());
        Ok(())
    }

    /// Creates the `refresh` FIFO and the `panel` file if they are missing or damaged.
    pub fn repair_files(&mut self, info: &PanelInfo, status: &DaemonStatus) -> io::Result<()> {
        if !self.has_valid_fifo() {
            let draft = draft_name();
            mkfifoat(self.directory.file(), draft.as_str(), Mode::S_IRUSR | Mode::S_IWUSR)?;
            let fifo = self.directory.open_entry(&draft, OFlag::O_RDONLY)?;
            if fifo.metadata()?.file_type().is_fifo() {
                fifo.set_permissions(Permissions::from_mode(FILE_MODE))?;
            }
            self.directory.rename_over(&draft, REFRESH)?;
        }
        let expected = info.encode(status);
        if !self.panel_file.as_ref().is_some_and(|file| self.is_intact(file, &expected)) {
            self.panel_file = Some(self.directory.publish(PANEL, &[&expected])?);
        }
        Ok(())
    }

    fn has_valid_fifo(&self) -> bool {
        self.directory.metadata(REFRESH).is_ok_and(|found| {
            found.file_type().is_fifo() && found.nlink() == 1 && found.mode() & FILE_MODE == FILE_MODE
        })
    }

    /// Whether the panel file still has its name, no other link, and the expected bytes outside the status.
    fn is_intact(&self, panel_file: &File, expected: &[u8]) -> bool {
        let mut found = vec![0; expected.len()];
        !self.directory.was_replaced(PANEL, panel_file)
            && panel_file.metadata().is_ok_and(|metadata| metadata.nlink() == 1)
            && panel_file.read_exact_at(&mut found, 0).is_ok()
            && found[..REPORT.start] == expected[..REPORT.start]
            && found[REPORT.end..] == expected[REPORT.end..]
    }

    /// Removes the draft files of writers that died in mid-frame.
    pub fn remove_abandoned_drafts(&mut self) {
        let mut drafts = self.directory.names().unwrap_or_default();
        drafts.retain(|name| name.starts_with(DRAFT_PREFIX));
        drafts.sort();
        // A draft is unlocked for a moment after it is made, so only one that was there last time too can be dead.
        for name in drafts.iter().filter(|name| self.drafts_at_last_sweep.binary_search(name).is_ok()) {
            if !self.directory.open_regular(name, OFlag::O_RDONLY).is_ok_and(|file| is_held(&file)) {
                let _ = self.directory.remove(name);
            }
        }
        self.drafts_at_last_sweep = drafts;
    }

    /// Takes the outcome of a repair, and logs only the first of a run of failures.
    pub fn log_repair_failure(&mut self, outcome: io::Result<()>) {
        if let (Err(error), false) = (&outcome, self.is_failing) {
            log::warn!("cannot repair {}: {error}. The panel carries on.", self.path().display());
        }
        self.is_failing = outcome.is_err();
    }

    /// Writes the status into the panel file and wakes the clients that wait. Returns whether there were any.
    pub fn publish_status(&mut self, status: &DaemonStatus) -> bool {
        if let Some(file) = &self.panel_file {
            let _ = file.write_all_at(&status.encode(), REPORT.start as u64);
        }
        self.fifo_is_valid = self.fifo_is_valid || self.has_valid_fifo();
        // Readers of a FIFO are woken when its last writer closes. With no reader the open fails, at little cost.
        self.fifo_is_valid && self.directory.open_entry(REFRESH, OFlag::O_WRONLY).is_ok()
    }
}

fn watch(path: &Path) -> nix::Result<Inotify> {
    let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
    inotify.add_watch(path, AddWatchFlags::IN_MOVE | AddWatchFlags::IN_DELETE | AddWatchFlags::IN_CLOSE_WRITE)?;
    Ok(inotify)
}

/// Creates the directory unless it exists, and returns whether it is new.
fn create(location: &Location) -> io::Result<bool> {
    if let (Access::Group, Some(parent)) = (location.access, location.path.parent()) {
        fs::create_dir_all(parent)?;
    }
    match DirBuilder::new().mode(0o700).create(&location.path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        made => made.map(|()| true),
    }
}

/// Lets the group [`GROUP`] write to a new directory that is meant to be shared. An existing directory keeps its group
/// and its permissions. Either gets [`SET_GROUP_ID`] if it is this user's and not writable by all.
fn open_to_group(directory: &File, access: Access, created: bool) -> io::Result<()> {
    let metadata = directory.metadata()?;
    let mut mode = metadata.mode() & 0o7777;
    if created && access == Access::Group {
        if let Ok(Some(group)) = Group::from_name(GROUP) {
            // Only root and the group's members may change the group. For other users the directory keeps their own.
            let _ = fchown(directory, None, Some(group.gid.as_raw()));
        }
        mode = 0o770;
        directory.set_permissions(Permissions::from_mode(mode))?;
    }
    let is_public = mode & 0o002 != 0;
    if metadata.uid() == geteuid().as_raw() && mode & SET_GROUP_ID == 0 && !is_public {
        directory.set_permissions(Permissions::from_mode(mode | SET_GROUP_ID))?;
    }
    Ok(())
}

/// The error for a directory in which the daemon cannot keep its files.
pub fn unusable(path: &Path, error: &io::Error) -> Failure {
    Failure::Failed(format!(
        "cannot keep the framebuffer in {}: {error}. Set LEDSCAN_DIR to a directory that you can write to.",
        path.display()
    ))
}

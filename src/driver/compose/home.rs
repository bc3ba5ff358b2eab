//! Owning the shared directory: taking it, keeping the daemon's files in it, and hearing of changes.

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

/// New files take the directory's group, so that the daemon can read what any client writes.
const SET_GROUP_ID: u32 = 0o2000;
const GROUP: &str = "ledscan";

pub struct Home {
    location: Location,
    directory: Directory,
    /// On the directory itself, so that deleting a file cannot let a second daemon in.
    _lock: Flock<File>,
    watch: Option<Inotify>,
    panel_file: Option<Flock<File>>,
    /// The FIFO has been looked at since the directory last changed.
    fifo_is_sound: bool,
    drafts_at_last_sweep: Vec<String>,
    in_trouble: bool,
}

impl Home {
    pub fn take_first(locations: &[Location]) -> Result<Self> {
        let mut failure = Failure::Failed("there is no place for the framebuffer. Set LEDSCAN_DIR.".into());
        for location in locations {
            match Self::take(location) {
                Ok(home) => return Ok(home),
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

    fn take(location: &Location) -> io::Result<Self> {
        let created = create(location)?;
        let directory = location.open()?;
        access(&location.path, AccessFlags::W_OK)?;
        let lock = Flock::lock(directory.file().try_clone()?, FlockArg::LockExclusiveNonblock).map_err(|(_, e)| e)?;
        // A sandbox may forbid this; the service manager has then set the directory up.
        let _ = open_to_group(directory.file(), location.access, created);
        // What an earlier daemon left makes room for this one's files, should the file system be full.
        let _ = (directory.remove(PANEL), directory.remove(SNAPSHOT));
        Ok(Self {
            location: location.clone(),
            directory,
            _lock: lock,
            watch: watch(&location.path).ok(),
            panel_file: None,
            fifo_is_sound: false,
            drafts_at_last_sweep: Vec::new(),
            in_trouble: false,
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

    /// Whether a file may have changed since the last call.
    pub fn take_changes(&mut self) -> bool {
        let is_announcement = |event: &InotifyEvent| {
            event.mask == AddWatchFlags::IN_CLOSE_WRITE && event.name.as_deref() == Some(REFRESH.as_ref())
        };
        let changed = match self.watch.as_ref().map(Inotify::read_events) {
            Some(Ok(events)) => !events.iter().all(is_announcement),
            Some(Err(Errno::EAGAIN)) => false,
            _ => true,
        };
        self.fifo_is_sound &= !changed;
        changed
    }

    /// Sleeps until a file may have changed, and gives whether that came before the time-out.
    pub fn wait_for_change(&self, timeout: Duration) -> bool {
        self.watch.as_ref().is_none_or(|watch| {
            ppoll(&mut [PollFd::new(watch.as_fd(), PollFlags::POLLIN)], Some(timeout.into()), None) != Ok(0)
        })
    }

    /// Takes the directory again if it has been deleted or moved.
    pub fn repair_directory(&mut self) -> io::Result<()> {
        let ours = self.directory.file().metadata()?;
        if fs::metadata(self.path()).is_ok_and(|named| is_same_file(&named, &ours)) {
            return Ok(());
        }
        *self = Self::take(&self.location)?;
        log::warn!("{} was deleted, and is made anew", self.path().display());
        Ok(())
    }

    /// Puts back the FIFO and the panel file unless they are as they should be.
    pub fn repair_files(&mut self, info: &PanelInfo, report: &DaemonStatus) -> io::Result<()> {
        if !self.has_sound_fifo() {
            let draft = draft_name();
            mkfifoat(self.directory.file(), draft.as_str(), Mode::S_IRUSR | Mode::S_IWUSR)?;
            let fifo = self.directory.open_entry(&draft, OFlag::O_RDONLY)?;
            if fifo.metadata()?.file_type().is_fifo() {
                fifo.set_permissions(Permissions::from_mode(FILE_MODE))?;
            }
            self.directory.rename_over(&draft, REFRESH)?;
        }
        let expected = info.encode(report);
        if !self.panel_file.as_ref().is_some_and(|file| self.is_intact(file, &expected)) {
            self.panel_file = Some(self.directory.publish(PANEL, &[&expected])?);
        }
        Ok(())
    }

    fn has_sound_fifo(&self) -> bool {
        self.directory.metadata(REFRESH).is_ok_and(|found| {
            found.file_type().is_fifo() && found.nlink() == 1 && found.mode() & FILE_MODE == FILE_MODE
        })
    }

    fn is_intact(&self, panel_file: &File, expected: &[u8]) -> bool {
        let mut found = vec![0; expected.len()];
        !self.directory.was_replaced(PANEL, panel_file)
            && panel_file.metadata().is_ok_and(|metadata| metadata.nlink() == 1)
            && panel_file.read_exact_at(&mut found, 0).is_ok()
            && found[..REPORT.start] == expected[..REPORT.start]
            && found[REPORT.end..] == expected[REPORT.end..]
    }

    /// Removes what writers left when they died in mid-frame.
    pub fn sweep_drafts(&mut self) {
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

    /// Logs the first of a run of failed repairs.
    pub fn note_repair(&mut self, outcome: io::Result<()>) {
        if let (Err(error), false) = (&outcome, self.in_trouble) {
            log::warn!("cannot repair {}: {error}. The panel carries on.", self.path().display());
        }
        self.in_trouble = outcome.is_err();
    }

    /// Gives whether a client was waiting.
    pub fn announce(&mut self, report: &DaemonStatus) -> bool {
        if let Some(file) = &self.panel_file {
            let _ = file.write_all_at(&report.encode(), REPORT.start as u64);
        }
        self.fifo_is_sound = self.fifo_is_sound || self.has_sound_fifo();
        // Readers of a FIFO are woken when its last writer closes. With no reader the open fails, at little cost.
        self.fifo_is_sound && self.directory.open_entry(REFRESH, OFlag::O_WRONLY).is_ok()
    }
}

fn watch(path: &Path) -> nix::Result<Inotify> {
    let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
    inotify.add_watch(path, AddWatchFlags::IN_MOVE | AddWatchFlags::IN_DELETE | AddWatchFlags::IN_CLOSE_WRITE)?;
    Ok(inotify)
}

/// Gives whether the directory is new.
fn create(location: &Location) -> io::Result<bool> {
    if let (Access::Group, Some(parent)) = (location.access, location.path.parent()) {
        fs::create_dir_all(parent)?;
    }
    match DirBuilder::new().mode(0o700).create(&location.path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        made => made.map(|()| true),
    }
}

/// A directory that was there already keeps its group and its permissions.
fn open_to_group(directory: &File, access: Access, created: bool) -> io::Result<()> {
    let metadata = directory.metadata()?;
    let mut mode = metadata.mode() & 0o7777;
    if created && access == Access::Group {
        if let Ok(Some(group)) = Group::from_name(GROUP) {
            // This works for root and for members. For others their own group stays.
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

pub fn unusable(path: &Path, error: &io::Error) -> Failure {
    Failure::Failed(format!(
        "cannot keep the framebuffer in {}: {error}. Set LEDSCAN_DIR to a directory that you can write to.",
        path.display()
    ))
}

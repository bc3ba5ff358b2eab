//! The connection to a daemon.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt};
use std::path::Path;
use std::sync::Arc;
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};

use super::values::{ValueChange, ValueStore};
use super::{Error, ErrorKind, Layer, Pen, Result, Status};
use crate::framebuffer::directory::{Directory, is_held};
use crate::framebuffer::location::Location;
use crate::framebuffer::panel_file::{DaemonStatus, PanelInfo};
use crate::framebuffer::{BRIGHTNESS, FB, PANEL, REFRESH, SNAPSHOT, SNAPSHOT_REQUEST, layer_file};

/// How long a wait outlasts a daemon that is away: enough for a service manager to restart it.
const RESTART_TIME: Duration = Duration::from_secs(10);
/// How long the daemon may take to put back a file or the directory.
const REPAIR_TIME: Duration = Duration::from_secs(2);
const RETRY_PAUSE: Duration = Duration::from_millis(10);
/// A waiter opens the FIFO again this often, in case it has been replaced.
const REOPEN_MS: u16 = 1500;

/// The panel that a running daemon drives. It stays usable when the daemon restarts.
#[derive(Debug, Clone)]
pub struct Panel {
    location: Location,
    info: Arc<PanelInfo>,
    /// How long a call waits for the daemon to put back a file or the directory.
    repair_time: Duration,
}

impl Panel {
    /// Finds the daemon: in `$LEDSCAN_DIR` if that is set, else the system's, else this user's own.
    pub fn open() -> Result<Self> {
        let candidates = Location::candidates();
        let mut obstacle = None;
        for location in &candidates {
            match Self::open_at(location.clone()) {
                Ok(panel) => return Ok(panel),
                Err(error) if error.kind() == ErrorKind::NoDaemon => {}
                Err(error) => obstacle = obstacle.or(Some(error)),
            }
        }
        let places: Vec<_> = candidates.iter().map(|location| location.path.to_string_lossy()).collect();
        Err(obstacle.unwrap_or_else(|| Error::no_daemon(places.join(" or "))))
    }

    /// Connects to the daemon that owns this directory.
    pub fn open_in(directory: impl AsRef<Path>) -> Result<Self> {
        Self::open_at(Location::named(directory.as_ref()))
    }

    /// Whether a daemon has taken one of the directories that [`open`](Self::open) looks in, even if it is still
    /// starting. Public for `clients/rgbmatrix` alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    pub fn is_directory_taken() -> bool {
        Location::candidates().iter().any(Location::is_locked)
    }

    /// A connection whose calls fail at once while the directory is away.
    /// Public for `clients/rgbmatrix` alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    pub fn without_waiting(&self) -> Self {
        Self { repair_time: Duration::ZERO, ..self.clone() }
    }

    /// Connects again to the same directory, since a daemon may restart with another size.
    /// Public for the `ledscan` program alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    #[cfg(feature = "daemon")]
    pub fn reopen(&self) -> Result<Self> {
        Self::open_at(self.location.clone())
    }

    fn open_at(location: Location) -> Result<Self> {
        let info = PanelInfo::read(&open_panel_file(&location)?).map_err(|reason| {
            Error::new(ErrorKind::Io, format!("cannot use {}: {reason}", location.path.join(PANEL).display()))
        })?;
        Ok(Self { location, info: Arc::new(info), repair_time: REPAIR_TIME })
    }

    pub fn width(&self) -> u32 {
        self.info.width as u32
    }

    pub fn height(&self) -> u32 {
        self.info.height as u32
    }

    /// The shared directory, which holds `fb`.
    pub fn directory(&self) -> &Path {
        &self.location.path
    }

    /// A transparent layer of the panel's size. Its first commit replaces any layer of that name, and takes that
    /// layer's place in the stacking order.
    pub fn layer(&self, name: &str) -> Result<Layer> {
        self.layer_with_size(name, self.width(), self.height())
    }

    /// A transparent layer, which may be smaller or larger than the panel.
    pub fn layer_with_size(&self, name: &str, width: u32, height: u32) -> Result<Layer> {
        Layer::new(self, name, width, height)
    }

    /// Sleeps until the next refresh. It waits out a restart of the daemon, and fails after 10 s without one.
    pub fn wait_for_refresh(&self) -> Result<()> {
        let start = Instant::now();
        while start.elapsed() < RESTART_TIME {
            match self.sleep_on_fifo() {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(_) => sleep(RETRY_PAUSE),
            }
        }
        open_panel_file(&self.location)?;
        let message = format!("the daemon in {} has stopped refreshing. Restart it.", self.directory().display());
        Err(Error::new(ErrorKind::NoDaemon, message))
    }

    /// Sleeps until the daemon announces a refresh, and returns false if the time to reopen the FIFO came first.
    fn sleep_on_fifo(&self) -> io::Result<bool> {
        let fifo = self.open_refresh_fifo()?;
        // Asking for no event leaves only the hang-up, so that stray bytes in the FIFO wake nobody.
        Ok(poll(&mut [PollFd::new(fifo.as_fd(), PollFlags::empty())], REOPEN_MS)? > 0)
    }

    /// Opens the FIFO that hangs up at the next refresh.
    /// Public for `clients/rgbmatrix` alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    pub fn open_refresh_fifo(&self) -> io::Result<File> {
        let fifo = self.location.open()?.open_entry(REFRESH, OFlag::O_RDONLY)?;
        if fifo.metadata()?.file_type().is_fifo() { Ok(fifo) } else { Err(io::ErrorKind::InvalidData.into()) }
    }

    /// Waits until the daemon has composed all that was written before the call.
    /// Public for the `ledscan` program alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    pub fn wait_until_composed(&self) -> Result<()> {
        // The first refresh may have been composed already.
        self.wait_for_refresh()?;
        self.wait_for_refresh()
    }

    /// Sets the brightness, from 0 to 100. It holds when the daemon restarts.
    pub fn set_brightness(&self, percent: f32) -> Result<()> {
        if !(0.0..=100.0).contains(&percent) {
            return Err(Error::invalid(format!("a brightness of {percent} is not within 0 to 100 percent")));
        }
        self.in_directory(|directory| directory.publish(BRIGHTNESS, &[format!("{percent:.4}\n").as_bytes()]).map(drop))
    }

    /// Returns to the configured brightness.
    pub fn reset_brightness(&self) -> Result<()> {
        self.in_directory(|directory| directory.remove(BRIGHTNESS).map(drop))
    }

    /// Sets a named value, which the slides of a playlist can show. A value that becomes JSON's `null`, as `None` does,
    /// is removed. With a `lifetime`, it counts as missing after that time.
    pub fn set_value(&self, name: &str, value: impl serde::Serialize, lifetime: Option<Duration>) -> Result<()> {
        let json = serde_json::to_string(&value).map_err(|error| Error::invalid(format!("{name}: {error}")))?;
        self.values().change(&[ValueChange::new(name, &json, lifetime)?])
    }

    /// The sign's named values.
    /// Public for the `ledscan` program alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    pub fn values(&self) -> ValueStore {
        ValueStore::at(self.location.clone())
    }

    /// Removes a layer, whoever made it, and gives whether there was one.
    pub fn remove_layer(&self, name: &str) -> Result<bool> {
        let file_name = layer_file::file_name(name).map_err(Error::invalid)?;
        self.in_directory(|directory| directory.remove(&file_name))
    }

    /// Removes every layer and blackens `fb`. A running program's layer returns with its next commit.
    pub fn clear(&self) -> Result<()> {
        self.in_directory(|directory| {
            for name in directory.names()?.iter().filter(|name| layer_file::layer_name(name).is_some()) {
                match directory.remove(name) {
                    Err(error) if error.kind() != io::ErrorKind::IsADirectory => return Err(error),
                    _ => {}
                }
            }
            directory.open_regular(FB, OFlag::O_WRONLY)?.write_all_at(&vec![0; self.frame_bytes()], 0)
        })
    }

    /// The composed picture as RGB888, with all that was committed before the call. It takes two refreshes.
    pub fn snapshot(&self) -> Result<Vec<u8>> {
        self.in_directory(|directory| directory.publish(SNAPSHOT_REQUEST, &[]).map(drop))?;
        self.wait_until_composed()?;
        let mut rgb = vec![0; self.frame_bytes()];
        let file = self.location.open().and_then(|directory| directory.open_regular(SNAPSHOT, OFlag::O_RDONLY));
        file.and_then(|file| file.read_exact_at(&mut rgb, 0)).map_err(|cause| {
            let place = self.directory().display();
            Error::new(ErrorKind::Io, format!("the daemon wrote no snapshot ({cause}). Is {place} full?"))
        })?;
        Ok(rgb)
    }

    /// The daemon's figures at its latest refresh, and the layers that it shows.
    pub fn status(&self) -> Result<Status> {
        Ok(Status::new(self.report()?, self.in_directory(super::status::list_layers)?))
    }

    /// Follows the light pen from now on.
    pub fn pen(&self) -> Result<Pen> {
        Pen::new(self)
    }

    /// The daemon's description of the panel.
    /// Public for the `ledscan` program alone. Not part of the API: it changes without notice.
    #[doc(hidden)]
    #[cfg(feature = "daemon")]
    pub fn info(&self) -> &PanelInfo {
        &self.info
    }

    /// Reads the daemon's status from the panel file, and reads again if the daemon was writing it.
    pub(crate) fn report(&self) -> Result<DaemonStatus> {
        let start = Instant::now();
        loop {
            if let Some(report) = DaemonStatus::read(&open_panel_file(&self.location)?) {
                return Ok(report);
            }
            if start.elapsed() > REPAIR_TIME {
                let path = self.directory().join(PANEL);
                return Err(Error::new(ErrorKind::Io, format!("something keeps overwriting {}", path.display())));
            }
            sleep(Duration::from_millis(1));
        }
    }

    /// Opens the directory afresh for each job, and gives the daemon time to put back what has been deleted.
    pub(super) fn in_directory<T>(&self, job: impl Fn(&Directory) -> io::Result<T>) -> Result<T> {
        let start = Instant::now();
        loop {
            match self.location.open().and_then(|directory| job(&directory)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound && start.elapsed() < self.repair_time => {
                    sleep(RETRY_PAUSE);
                }
                result => return result.map_err(|error| Error::io(self.directory(), &error)),
            }
        }
    }

    /// Whether `name` in the shared directory is still the open `file`.
    pub(super) fn has_file(&self, name: &str, file: &File) -> bool {
        self.location.open().is_ok_and(|directory| !directory.was_replaced(name, file))
    }

    fn frame_bytes(&self) -> usize {
        self.info.width * self.info.height * 3
    }
}

/// Opens the panel file, and fails unless a daemon holds its lock.
fn open_panel_file(location: &Location) -> Result<File> {
    let opened = location.open().and_then(|directory| directory.open_regular(PANEL, OFlag::O_RDONLY));
    let file = opened.map_err(|error| Error::io(&location.path, &error))?;
    if !is_held(&file) {
        return Err(Error::no_daemon(location.path.display()));
    }
    Ok(file)
}

//! The daemon's side of the shared directory: it turns what clients wrote into one picture for each refresh.

mod brightness;
mod fb_file;
mod layer;
mod layer_stack;
mod motion;
pub mod saved_state;
mod shared_directory;
#[cfg(test)]
pub mod tests;

use std::path::Path;

use self::fb_file::FbFile;
use self::layer_stack::LayerStack;
use self::saved_state::SaveThread;
use self::shared_directory::SharedDirectory;
use crate::common::failure::Result;
use crate::common::frame::Frame;
use crate::driver::units::Nanos;
use crate::framebuffer::blend::Blender;
use crate::framebuffer::location::Location;
use crate::framebuffer::panel_file::DaemonStatus;
pub use crate::framebuffer::panel_file::{ModuleBox, PanelInfo, PenReading, ScanStatus};
use crate::framebuffer::{SNAPSHOT, SNAPSHOT_REQUEST};

/// How often the directory is checked and repaired while clients are busy, even if the kernel reports no change.
const BUSY_REPAIR_PERIOD: Nanos = Nanos::micros(100_000);
/// How often the directory is checked and repaired when nothing has changed for [`BUSY_TIME`].
const QUIET_REPAIR_PERIOD: Nanos = Nanos::micros(500_000);
/// After a change the files are watched closely for this long, since more are likely.
const BUSY_TIME: Nanos = Nanos(2 * Nanos::SECOND.0);

/// Owns the shared directory, and blends its `fb` file and its layers into one frame.
pub struct Compositor {
    info: PanelInfo,
    /// The brightness, the counters and the pen readings that clients find in the panel file.
    status: DaemonStatus,
    /// This field is dropped before `shared`, so the directory is still locked while the last changes are saved.
    _save_thread: Option<SaveThread>,
    shared: SharedDirectory,
    fb: FbFile,
    layers: LayerStack,
    blender: Blender,
    frame: Frame,
    /// When the directory was last checked and repaired, or `None` before the first update.
    last_repair: Option<Nanos>,
    directory_is_lost: bool,
    /// When the kernel last reported a change in the directory.
    last_change: Nanos,
}

impl Compositor {
    /// Acquires the first of the usual directories that this user can have. If `$LEDSCAN_STATE_DIR` is set, it restores
    /// the saved layers and brightness, and saves their changes.
    pub fn open(info: PanelInfo) -> Result<Self> {
        let shared = SharedDirectory::acquire_first(&Location::candidates())?;
        let save_thread = SaveThread::from_environment(shared.location(), &info);
        Self::start(shared, save_thread, info)
    }

    /// Acquires the given directory. Nothing is restored or saved.
    pub fn open_in(directory: &Path, info: PanelInfo) -> Result<Self> {
        Self::start(SharedDirectory::acquire_first(&[Location::named(directory)])?, None, info)
    }

    /// Creates the daemon's files in a directory that has just been acquired.
    fn start(mut shared: SharedDirectory, save_thread: Option<SaveThread>, info: PanelInfo) -> Result<Self> {
        let mut fb = FbFile::new(info.width * info.height * 3);
        let status = DaemonStatus::new(brightness::read(shared.directory(), &info).unwrap_or(info.brightness));
        // Clients take the panel file as the sign that all is ready, so it comes last.
        let created = fb.adopt(shared.directory()).and_then(|()| shared.repair_files(&info, &status));
        created.map_err(|error| shared_directory::unusable(shared.path(), &error))?;
        Ok(Self {
            blender: Blender::new(info.width),
            frame: Frame::black(info.width, info.height),
            layers: LayerStack::new(info.width, info.height),
            last_repair: None,
            directory_is_lost: false,
            last_change: Nanos::ZERO,
            info,
            status,
            _save_thread: save_thread,
            shared,
            fb,
        })
    }

    pub fn directory(&self) -> &Path {
        self.shared.path()
    }

    /// Tells clients which backend is in use and what times the light. Neither is known when the compositor opens,
    /// because the directory is acquired before any pin is.
    pub fn publish_backend(&mut self, backend: &str, light: &str) {
        if self.info.backend != backend || self.info.light != light {
            (self.info.backend, self.info.light) = (backend.into(), light.into());
            let outcome = self.shared.repair_files(&self.info, &self.status);
            self.shared.log_repair_failure(outcome);
        }
    }

    /// Reads what clients wrote and composes the picture for the refresh that starts at `shown_at`.
    /// Returns whether the picture or the brightness changed.
    pub fn update(&mut self, shown_at: Nanos) -> bool {
        let first = self.last_repair.is_none();
        let changes_reported = self.shared.take_changes();
        if changes_reported {
            self.last_change = shown_at;
        }
        let period = if shown_at - self.last_change < BUSY_TIME { BUSY_REPAIR_PERIOD } else { QUIET_REPAIR_PERIOD };
        let repair_due = self.last_repair.is_none_or(|last| last.0.abs_diff(shown_at.0) >= period.0);
        if repair_due {
            self.last_repair = Some(shown_at);
            self.repair(shown_at);
        }
        let check_files = changes_reported || repair_due;
        let directory = self.shared.directory();

        // The request is removed before any file is read, so that the snapshot has all that its sender wrote.
        let snapshot_wanted = check_files && directory.remove(SNAPSHOT_REQUEST).unwrap_or(false);
        let old_brightness = self.status.brightness;
        if check_files {
            self.status.brightness = brightness::read(directory, &self.info).unwrap_or(old_brightness);
        }
        let fb_changed = self.fb.update(directory, check_files, shown_at);
        let layers_changed = self.layers.update(directory, check_files, shown_at);
        let picture_changed = self.layers.is_time_to_compose(fb_changed || layers_changed, shown_at)
            && self.blender.compose(self.fb.rgb(), &self.layers.views(), &mut self.frame);
        if snapshot_wanted && directory.publish(SNAPSHOT, &[&self.frame.rgb]).is_err() {
            // An old picture must not pass for the new one.
            let _ = directory.remove(SNAPSHOT);
        }
        first || picture_changed || self.status.brightness != old_brightness
    }

    /// Puts back the directory and the daemon's files if somebody has deleted or damaged them.
    fn repair(&mut self, now: Nanos) {
        let retaken = self.shared.repair_directory();
        self.directory_is_lost = retaken.is_err();
        let outcome = retaken.and_then(|()| {
            self.shared.remove_abandoned_drafts();
            self.fb.repair(self.shared.directory(), now).and(self.shared.repair_files(&self.info, &self.status))
        });
        self.shared.log_repair_failure(outcome);
    }

    /// Whether the directory is gone and could not be made again, so that no client can draw.
    pub fn has_lost_directory(&self) -> bool {
        self.directory_is_lost
    }

    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// The brightness that clients last asked for, or else the configured one, in percent.
    pub fn brightness(&self) -> f32 {
        self.status.brightness
    }

    /// Publishes the status, wakes the clients that wait for a refresh, and returns whether there were any.
    /// Call [`Self::update`] between two calls.
    pub fn publish_refresh(&mut self, scan: &ScanStatus) -> bool {
        self.status.scan = *scan;
        self.shared.publish_status(&self.status)
    }

    /// Sleeps until a client may have written something, and returns whether that came before the time-out.
    pub fn wait_for_change(&self, timeout: Nanos) -> bool {
        self.shared.wait_for_change(timeout.into())
    }

    /// Queues a reading of the light pen. Clients get it at the next refresh.
    pub fn report_pen(&mut self, reading: PenReading) {
        self.status.add_pen_reading(reading);
    }
}

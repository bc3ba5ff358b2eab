//! The daemon's side of the shared directory: it turns what clients wrote into one picture for each refresh.

mod brightness;
mod home;
mod layer;
pub mod memory;
mod motion;
mod paint;
mod raw;
mod stack;
#[cfg(test)]
pub mod tests;

use std::path::Path;

use self::home::Home;
use self::memory::Memory;
use self::paint::Canvas;
use self::raw::RawFramebuffer;
use self::stack::Stack;
use crate::common::failure::Result;
use crate::common::frame::Frame;
use crate::driver::units::Nanos;
use crate::framebuffer::location::Location;
use crate::framebuffer::panel_file::DaemonStatus;
pub use crate::framebuffer::panel_file::{ModuleBox, PanelInfo, PenReading, ScanStatus};
use crate::framebuffer::{SNAPSHOT, SNAPSHOT_REQUEST};

/// How often the directory is checked and repaired, whether or not the kernel has reported a change.
const BUSY_UPKEEP_PERIOD: Nanos = Nanos::micros(100_000);
const QUIET_UPKEEP_PERIOD: Nanos = Nanos::micros(500_000);
/// After a change the files are watched closely for this long, since more are likely.
const BUSY_TIME: Nanos = Nanos(2 * Nanos::SECOND.0);

pub struct Compositor {
    info: PanelInfo,
    report: DaemonStatus,
    /// Before the directory, which must still be ours when the last changes are saved.
    _memory: Option<Memory>,
    home: Home,
    raw: RawFramebuffer,
    stack: Stack,
    canvas: Canvas,
    frame: Frame,
    last_upkeep: Option<Nanos>,
    homeless: bool,
    last_change: Nanos,
}

impl Compositor {
    /// Takes the first directory that this user can have, and keeps what stays in `$LEDSCAN_STATE_DIR`.
    pub fn open(info: PanelInfo) -> Result<Self> {
        let home = Home::take_first(&Location::candidates())?;
        let memory = Memory::from_environment(home.location());
        Self::furnish(home, memory, info)
    }

    pub fn open_in(directory: &Path, info: PanelInfo) -> Result<Self> {
        Self::furnish(Home::take_first(&[Location::named(directory)])?, None, info)
    }

    fn furnish(mut home: Home, memory: Option<Memory>, info: PanelInfo) -> Result<Self> {
        let mut raw = RawFramebuffer::new(info.width * info.height * 3);
        let report = DaemonStatus::new(brightness::read(home.directory(), &info).unwrap_or(info.brightness));
        // Clients take the panel file as the sign that all is ready, so it comes last.
        let furnished = raw.adopt(home.directory()).and_then(|()| home.repair_files(&info, &report));
        furnished.map_err(|error| home::unusable(home.path(), &error))?;
        Ok(Self {
            canvas: Canvas::new(info.width),
            frame: Frame::black(info.width, info.height),
            stack: Stack::new(info.width, info.height),
            last_upkeep: None,
            homeless: false,
            last_change: Nanos::ZERO,
            info,
            report,
            _memory: memory,
            home,
            raw,
        })
    }

    pub fn directory(&self) -> &Path {
        self.home.path()
    }

    /// The directory is taken before any pin is, so the port is only known later.
    pub fn publish_backend(&mut self, backend: &str, light: &str) {
        if self.info.backend != backend || self.info.light != light {
            (self.info.backend, self.info.light) = (backend.into(), light.into());
            let outcome = self.home.repair_files(&self.info, &self.report);
            self.home.note_repair(outcome);
        }
    }

    /// Reads what clients wrote and composes the picture for the refresh that starts at `shown_at`.
    /// Gives whether the picture or the brightness changed.
    pub fn update(&mut self, shown_at: Nanos) -> bool {
        let first = self.last_upkeep.is_none();
        let changes_reported = self.home.take_changes();
        if changes_reported {
            self.last_change = shown_at;
        }
        let period = if shown_at - self.last_change < BUSY_TIME { BUSY_UPKEEP_PERIOD } else { QUIET_UPKEEP_PERIOD };
        let upkeep_due = self.last_upkeep.is_none_or(|last| last.0.abs_diff(shown_at.0) >= period.0);
        if upkeep_due {
            self.last_upkeep = Some(shown_at);
            self.upkeep(shown_at);
        }
        let stirred = changes_reported || upkeep_due;
        let directory = self.home.directory();

        // The request goes before anything is read, so that the snapshot has all that its sender wrote.
        let snapshot_wanted = stirred && directory.remove(SNAPSHOT_REQUEST).unwrap_or(false);
        let old_brightness = self.report.brightness;
        if stirred {
            self.report.brightness = brightness::read(directory, &self.info).unwrap_or(old_brightness);
        }
        let stale = self.raw.update(directory, stirred, shown_at) | self.stack.update(directory, stirred, shown_at);
        let picture_changed = stale && self.canvas.compose(self.raw.rgb(), &self.stack.looks(), &mut self.frame);
        if snapshot_wanted && directory.publish(SNAPSHOT, &[&self.frame.rgb]).is_err() {
            // An old picture must not pass for the new one.
            let _ = directory.remove(SNAPSHOT);
        }
        first || picture_changed || self.report.brightness != old_brightness
    }

    fn upkeep(&mut self, now: Nanos) {
        let retaken = self.home.repair_directory();
        self.homeless = retaken.is_err();
        let outcome = retaken.and_then(|()| {
            self.home.sweep_drafts();
            self.raw.repair(self.home.directory(), now).and(self.home.repair_files(&self.info, &self.report))
        });
        self.home.note_repair(outcome);
    }

    /// The directory is gone and could not be made again, so no client can draw.
    pub fn is_homeless(&self) -> bool {
        self.homeless
    }

    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// In percent.
    pub fn brightness(&self) -> f32 {
        self.report.brightness
    }

    /// Publishes the status, wakes the clients that wait, and gives whether there were any.
    /// Call [`Self::update`] between two calls.
    pub fn refreshed(&mut self, scan: &ScanStatus) -> bool {
        self.report.scan = *scan;
        self.home.announce(&self.report)
    }

    /// Sleeps until a client may have written something, and gives whether that came before the time-out.
    pub fn wait_for_change(&self, timeout: Nanos) -> bool {
        self.home.wait_for_change(timeout.into())
    }

    /// Clients get the reading at the next refresh.
    pub fn report_pen(&mut self, reading: PenReading) {
        self.report.add_pen_reading(reading);
    }
}

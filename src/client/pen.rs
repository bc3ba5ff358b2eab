//! Following the light pen.

use super::{Panel, Result};
use crate::framebuffer::panel_file::PenReading;

/// The light pen's readings, in order. The daemon keeps the last 64, and every program gets them all.
#[derive(Debug)]
pub struct Pen {
    panel: Panel,
    /// Tells when the daemon has restarted, and so counts its readings from 0 again.
    daemon_started_at_ns: u64,
    /// The daemon's count of readings at the last call.
    seen: u32,
}

impl Pen {
    pub(super) fn new(panel: &Panel) -> Result<Self> {
        let report = panel.report()?;
        Ok(Self { panel: panel.clone(), daemon_started_at_ns: report.started_at_ns, seen: report.pen_count })
    }

    /// Waits for the next refresh and gives the readings since the last call: usually none.
    pub fn readings(&mut self) -> Result<Vec<PenReading>> {
        self.panel.wait_for_refresh()?;
        let report = self.panel.report()?;
        let seen = if report.started_at_ns == self.daemon_started_at_ns { self.seen } else { 0 };
        (self.daemon_started_at_ns, self.seen) = (report.started_at_ns, report.pen_count);
        Ok(report.pen_readings_since(seen).collect())
    }
}

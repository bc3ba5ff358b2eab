//! A limit on the rate of warnings, so that no sender can fill the log.

use std::fmt::Arguments;
use std::time::{Duration, Instant};

/// The least time between two warnings of one kind.
const WARNING_PERIOD: Duration = Duration::from_secs(60);

/// Logs one kind of warning now and then, with a count of those that it held back.
#[derive(Default)]
pub struct WarningLimiter {
    logged_at: Option<Instant>,
    held_back: u64,
}

impl WarningLimiter {
    pub fn warn(&mut self, now: Instant, warning: Arguments) {
        if self.logged_at.is_some_and(|logged_at| now - logged_at < WARNING_PERIOD) {
            self.held_back += 1;
            return;
        }
        self.logged_at = Some(now);
        match std::mem::take(&mut self.held_back) {
            0 => log::warn!("{warning}"),
            count => log::warn!("{warning} ({count} more since the last warning)"),
        }
    }
}

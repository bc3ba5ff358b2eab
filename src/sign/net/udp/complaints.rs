//! Warnings that no sender can fill the log with.

use std::fmt::Arguments;
use std::time::{Duration, Instant};

const QUIET_TIME: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Complaints {
    logged_at: Option<Instant>,
    held_back: u64,
}

impl Complaints {
    pub fn add(&mut self, now: Instant, complaint: Arguments) {
        if self.logged_at.is_some_and(|logged_at| now - logged_at < QUIET_TIME) {
            self.held_back += 1;
            return;
        }
        self.logged_at = Some(now);
        match std::mem::take(&mut self.held_back) {
            0 => log::warn!("{complaint}"),
            count => log::warn!("{complaint} ({count} more since the last warning)"),
        }
    }
}

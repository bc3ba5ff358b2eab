//! The cap on writes to the SD card.
//!
//! A day holds at most the reserve, 720 that are earned, and the 257 by which the largest animation can overdraw: 1177.

use std::time::Duration;

const RESERVE: u32 = 200;
const TIME_TO_EARN_ONE: Duration = Duration::from_secs(120);
/// A write counts once for each of these that it begins.
const BYTES_PER_WRITE: u64 = 1 << 20;

#[derive(Default)]
pub struct Allowance {
    /// When the reserve will be full again, if nothing more is written.
    full_at: Duration,
}

impl Allowance {
    /// What keeps changing gets only half of the reserve, so that a clock cannot hold up a new message.
    pub fn allows(&self, keeps_changing: bool, now: Duration) -> bool {
        let share = if keeps_changing { RESERVE / 2 } else { RESERVE };
        self.full_at.saturating_sub(now) <= TIME_TO_EARN_ONE * (share - 1)
    }

    pub fn spend(&mut self, bytes: u64, now: Duration) {
        self.full_at = self.full_at.max(now) + TIME_TO_EARN_ONE * bytes.div_ceil(BYTES_PER_WRITE).max(1) as u32;
    }
}

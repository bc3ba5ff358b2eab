//! Limits the writes to the SD card, with a token bucket.
//!
//! A day has at most 1177 writes: the 200 of a full bucket, 720 that refill it, and the 257 by which the largest
//! animation can overdraw it.

use std::time::Duration;

/// The number of writes in a full bucket.
const CAPACITY: u32 = 200;
/// The time in which the bucket gains one write.
const REFILL_TIME: Duration = Duration::from_secs(120);
/// A save counts as one write for each MiB or part of one.
const BYTES_PER_WRITE: u64 = 1 << 20;

/// The token bucket, which starts full.
#[derive(Default)]
pub struct WriteBudget {
    /// When the bucket will be full again, if nothing more is written.
    full_at: Duration,
}

impl WriteBudget {
    /// Whether a file may be saved now. Files that keep changing may use only half of the bucket, so that a clock
    /// cannot hold up the saving of a new message.
    pub fn allows(&self, keeps_changing: bool, now: Duration) -> bool {
        let share = if keeps_changing { CAPACITY / 2 } else { CAPACITY };
        self.full_at.saturating_sub(now) <= REFILL_TIME * (share - 1)
    }

    pub fn spend(&mut self, bytes: u64, now: Duration) {
        self.full_at = self.full_at.max(now) + REFILL_TIME * bytes.div_ceil(BYTES_PER_WRITE).max(1) as u32;
    }
}

//! Limits the writes to the SD card, with two token buckets. Large files have their own, so that saving an animation
//! does not hold up the next message.
//!
//! A day has at most 920 small saves: the 200 of a full bucket, and the 720 that refill it. Large saves come to at
//! most 612 MiB: the 100 of a full bucket, the 288 that refill it, and the 224 by which one file can overdraw it.

use std::time::Duration;

/// A file of up to this size is small.
pub const SMALL_BYTES: u64 = 1 << 20;
/// The number of small saves in a full bucket, and the time in which the bucket gains one.
const SMALL_CAPACITY: u32 = 200;
const SMALL_REFILL_TIME: Duration = Duration::from_secs(120);
/// The MiB of large saves in a full bucket, and the time in which the bucket gains one.
const LARGE_CAPACITY: u32 = 100;
const LARGE_REFILL_TIME: Duration = Duration::from_secs(300);

/// The two buckets, which start full. Each is kept as the time at which it will be full again.
#[derive(Default)]
pub struct WriteBudget {
    small_full_at: Duration,
    large_full_at: Duration,
}

impl WriteBudget {
    /// How long a file must wait before it may be saved. Small files that keep changing may use only half of their
    /// bucket, so that a clock cannot hold up the saving of a new message.
    pub fn wait_for(&self, bytes: u64, keeps_changing: bool, now: Duration) -> Duration {
        let (full_at, refill_time, share) = match keeps_changing {
            _ if bytes > SMALL_BYTES => (self.large_full_at, LARGE_REFILL_TIME, LARGE_CAPACITY),
            true => (self.small_full_at, SMALL_REFILL_TIME, SMALL_CAPACITY / 2),
            false => (self.small_full_at, SMALL_REFILL_TIME, SMALL_CAPACITY),
        };
        full_at.saturating_sub(now + refill_time * (share - 1))
    }

    pub fn spend(&mut self, bytes: u64, now: Duration) {
        if bytes > SMALL_BYTES {
            self.large_full_at = self.large_full_at.max(now) + LARGE_REFILL_TIME * bytes.div_ceil(1 << 20) as u32;
        } else {
            self.small_full_at = self.small_full_at.max(now) + SMALL_REFILL_TIME;
        }
    }
}

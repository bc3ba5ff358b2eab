//! The moments at which a simulated thread is stopped. They are the same in every run.

use crate::driver::config::Settings;
use crate::driver::units::Nanos;

/// How many stalls there are, on average, while the thread runs for one refresh period.
const STALLS_IN_A_REFRESH: usize = 6;

pub struct Stalls {
    length: Nanos,
    mean_gap: Nanos,
    next: Nanos,
    random: u64,
}

impl Stalls {
    pub fn new(settings: &Settings) -> Self {
        let (length, mean_gap) = (settings.output.sim_stall, settings.timing.period() / STALLS_IN_A_REFRESH);
        Self { length, mean_gap, next: if length == Nanos::ZERO { Nanos(u64::MAX) } else { mean_gap }, random: 1 }
    }

    /// When a thread that wants to act at `time` gets to.
    #[inline]
    pub fn delay(&mut self, mut time: Nanos) -> Nanos {
        while self.next <= time {
            let end = self.next + self.length;
            self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            self.next = end + Nanos(1 + (self.random >> 24) % (self.mean_gap.0 * 2));
            time = time.max(end);
        }
        time
    }
}

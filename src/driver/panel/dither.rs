//! Light that is too short to time keeps its average by being shown longer, on only some refreshes.

use crate::driver::units::Nanos;
use crate::driver::waveform::Turn;

/// Rarer light would be seen to blink.
const RAREST: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shown {
    /// Zero if it is too faint to show at all.
    pub time: Nanos,
    /// On one refresh out of this many.
    pub every: usize,
}

impl Shown {
    /// Never twice `shortest` or more, unless it is shown on every refresh.
    pub fn new(average_ns: f64, shortest: Nanos) -> Self {
        let shortest_ns = shortest.0 as f64;
        if average_ns * RAREST as f64 * 2.0 < shortest_ns {
            return Self { time: Nanos::ZERO, every: 1 };
        }
        let every = ((shortest_ns / average_ns - 1e-6).ceil() as usize).clamp(1, RAREST).next_power_of_two();
        Self { time: Nanos((average_ns * every as f64).round() as u64).max(shortest), every }
    }

    /// As [`Self::new`], in whole ticks. A slot's pieces are rounded together: `earlier_ns` is what came before this one.
    pub fn in_ticks(earlier_ns: f64, average_ns: f64, shortest: Nanos, tick: Nanos) -> Self {
        let ticks = |ns: f64| tick * (ns / tick.0 as f64).round() as usize;
        match Self::new(average_ns, shortest) {
            dark if dark.is_dark() => dark,
            Self { every: 1, .. } => {
                Self { time: (ticks(earlier_ns + average_ns) - ticks(earlier_ns)).max(shortest), every: 1 }
            }
            Self { time, every } => Self { time: ticks(time.0 as f64), every },
        }
    }

    pub fn is_dark(&self) -> bool {
        self.time == Nanos::ZERO
    }

    /// `place` spreads different slots over different refreshes.
    pub fn turn(&self, place: usize) -> Turn {
        Turn::new(self.every, place)
    }
}

/// The time to set aside for light that lasts `full_ns` at full brightness, whatever the brightness.
pub fn room_for(full_ns: f64, shortest: Nanos) -> Nanos {
    Nanos(full_ns.round() as u64).max(shortest * 2)
}

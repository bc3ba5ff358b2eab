//! Light that is too short to time keeps its average by being shown longer, on only some refreshes.

use crate::driver::units::Nanos;
use crate::driver::waveform::RefreshSet;

/// Light is shown in at least one refresh out of this many, because rarer light would be seen to blink.
const MAX_EVERY: usize = 64;

/// A pulse of light that is shown in every refresh, or only in some.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DitheredLight {
    /// The length of the pulse, which is zero if the light is too faint to show at all.
    pub time: Nanos,
    /// The pulse is shown in one refresh out of this many.
    pub every: usize,
}

impl DitheredLight {
    pub const DARK: Self = Self { time: Nanos::ZERO, every: 1 };

    /// Gives `average_ns` of light a refresh with pulses of `shortest` or more. A pulse that skips refreshes is under
    /// twice `shortest`.
    pub fn new(average_ns: f64, shortest: Nanos) -> Self {
        let shortest_ns = shortest.0 as f64;
        if average_ns * MAX_EVERY as f64 * 2.0 < shortest_ns {
            return Self::DARK;
        }
        let every = ((shortest_ns / average_ns - 1e-6).ceil() as usize).clamp(1, MAX_EVERY).next_power_of_two();
        Self { time: Nanos((average_ns * every as f64).round() as u64).max(shortest), every }
    }

    /// Does as [`Self::new`], in whole ticks. `earlier_ns` is the light of the slot's earlier pieces, so that their
    /// rounding errors do not add up.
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

    /// Does as [`Self::in_ticks`], for light that can be shown in only one refresh out of `every`, a power of two.
    pub fn at_most_every(every: usize, average_ns: f64, shortest: Nanos, tick: Nanos) -> Self {
        let light = Self::in_ticks(0.0, average_ns, shortest, tick);
        if light.is_dark() || light.every >= every {
            return light;
        }
        Self { every, ..Self::in_ticks(0.0, average_ns * every as f64, shortest, tick) }
    }

    pub fn is_dark(&self) -> bool {
        self.time == Nanos::ZERO
    }

    /// The refreshes in which the pulse is shown. Pulses with different values of `place` get different ones.
    pub fn turn(&self, place: usize) -> RefreshSet {
        RefreshSet::new(self.every, place)
    }
}

/// The time to set aside for light that lasts `full_ns` at full brightness, whatever the brightness.
pub fn room_for(full_ns: f64, shortest: Nanos) -> Nanos {
    Nanos(full_ns.round() as u64).max(shortest * 2)
}

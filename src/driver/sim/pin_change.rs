//! Pin changes, and the times that chips need around a clock edge.

use super::violation::{Violation, Violations};
use crate::driver::units::{Nanos, Pin, PinSet};

/// A change of the pins: which of them were active before a moment and after it, whatever their polarity.
#[derive(Debug, Clone, Copy)]
pub struct PinChange {
    pub at: Nanos,
    pub before: PinSet,
    pub after: PinSet,
}

impl PinChange {
    pub fn moved(&self, pins: PinSet) -> bool {
        (self.before ^ self.after).overlaps(pins)
    }

    pub fn rose(&self, pins: PinSet) -> bool {
        (!self.before & self.after).overlaps(pins)
    }

    pub fn fell(&self, pins: PinSet) -> bool {
        (self.before & !self.after).overlaps(pins)
    }
}

/// The number that `pins` spell, lowest bit first.
pub fn number(active: PinSet, pins: &[Pin]) -> u64 {
    pins.iter().rev().fold(0, |number, &pin| number << 1 | u64::from(active.contains(pin)))
}

/// Checks one clock or strobe, and the pins that it samples.
#[derive(Debug, Clone, Copy)]
pub struct ClockCheck {
    clock: PinSet,
    data: PinSet,
    half_period: Nanos,
    set_up: Nanos,
    /// The earliest moment at which the clock may move again.
    edge_allowed: Nanos,
    /// The earliest moment at which the data has been steady for long enough to be sampled.
    sampling_allowed: Nanos,
}

impl ClockCheck {
    pub fn new(clock: PinSet, data: PinSet, period: Nanos) -> Self {
        Self {
            clock,
            data,
            half_period: period / 2,
            set_up: period * 3 / 10,
            edge_allowed: Nanos::ZERO,
            sampling_allowed: Nanos::ZERO,
        }
    }

    #[inline]
    pub fn check(&mut self, change: &PinChange, violations: &mut Violations) {
        if change.moved(self.data) {
            self.sampling_allowed = change.at + self.set_up;
        }
        if change.moved(self.clock) {
            if change.at < self.edge_allowed {
                violations.note(Violation::ShortPulse, change.at);
            }
            if change.at < self.sampling_allowed && change.rose(self.clock) {
                violations.note(Violation::SetUp, change.at);
            }
            self.edge_allowed = change.at + self.half_period;
        }
    }
}

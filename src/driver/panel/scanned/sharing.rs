//! Lets the faintest slots take turns in one load, which leaves a large wall time for light and for more passes.
//!
//! With 2048 levels, slots 0 to 3 are together 0.7 % of white, but they take four of the eleven loads. Shared, each of
//! them is shown in one refresh out of four, and is four times as long for it. Neighbouring rows are at different
//! turns, so any eight rows show each slot twice in every refresh, and no area pulses:
//!
//! ```text
//! row          0  1  2  3  4  5  6  7
//! refresh 0    0  1  3  2  2  3  1  0     the slot in each row's shared load
//! refresh 1    1  2  0  3  3  0  2  1
//! refresh 2    2  3  1  0  0  1  3  2
//! refresh 3    3  0  2  1  1  2  0  3
//! ```
//!
//! At 100 Hz with a unit of 100 ns, an LED at level 5 gets 400 ns for slot 0 and 1600 ns for slot 2, once in 40 ms.

use std::ops::Range;

use crate::driver::config::Settings;
use crate::driver::config::wiring::Role;
use crate::driver::tone::{Slots, curve};
use crate::driver::units::Nanos;

/// The most slots that share one load.
pub const MAX_TURNS: usize = 4;
/// No LED that is lit at all may stay dark for longer than this because of a shared load.
const MAX_WAIT: Nanos = Nanos::micros(42_000);
/// An LED with this pixel value or more keeps a slot of its own, and so flashes in every refresh.
const MIN_STEADY_VALUE: usize = 32;
/// The turn at which each row starts. The order reads the same backwards, so it holds across a module that is mounted
/// upside down. A line that scrolls by one row in each refresh meets every turn equally often, which it would not if
/// the rows simply counted up.
const FIRST_TURNS: [usize; 8] = [0, 1, 3, 2, 2, 3, 1, 0];

/// Which slots share loads, and over how many refreshes. By default none do.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sharing {
    /// The number of refreshes in which each shared slot is shown once.
    pub turns: usize,
    /// How many of the shortest slots are shared, in groups of `turns`.
    slots: usize,
    rows: usize,
}

impl Sharing {
    /// The ways in which this panel's slots could share loads, from the one that saves most down. Only the `faint`
    /// shortest slots may be shared.
    pub fn choices(settings: &Settings, slots: &Slots, faint: usize, rows: usize) -> Vec<Self> {
        let tone = &settings.tone;
        // Without an enable line no light is shorter than a load, so the faint slots skip refreshes already.
        if !settings.timing.share_loads || !slots.binary || !settings.wiring.has(Role::Enable) {
            return Vec::new();
        }
        let weakest_gain = tone.white_balance.into_iter().filter(|&gain| gain > 0.0).fold(1.0, f32::min);
        let share_of_a_mix = if tone.equal_colors { 1.0 / 3.0 } else { 1.0 };
        let steady_level = slots.level(curve::table(&tone.curve)[MIN_STEADY_VALUE] * weakest_gain * share_of_a_mix);
        let slots = faint.min(steady_level.max(1).ilog2() as usize);
        // The rows must fill the turns evenly, and no slot may come more often than `dither_bits` says.
        let suits =
            |&turns: &usize| slots > turns / 2 && rows % turns == 0 && turns >= 1 << settings.timing.dither_bits;
        [MAX_TURNS, MAX_TURNS / 2].into_iter().filter(suits).map(|turns| Self { turns, slots, rows }).collect()
    }

    /// Whether the faintest LEDs flash often enough at this refresh period.
    pub fn suits(self, period: Nanos) -> bool {
        period * self.turns <= MAX_WAIT
    }

    /// The slots that share a load with `slot`, itself included.
    pub fn group_of(self, slot: usize) -> Range<usize> {
        if slot >= self.slots {
            return slot..slot + 1;
        }
        let first = slot - slot % self.turns;
        first..self.slots.min(first + self.turns)
    }

    /// Which slot of a shared load a row shows in a refresh, counted from the load's shortest.
    pub fn turn(self, row: usize, refresh: usize) -> usize {
        let first = if self.rows % FIRST_TURNS.len() == 0 { FIRST_TURNS[row % FIRST_TURNS.len()] } else { row };
        (first + refresh) % self.turns
    }
}

//! Selects the row that is lit, through address lines, one pin for each row, or a row shift register.

use crate::driver::config::panel::RowAddress;
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::{Pacing, Step, Steps};

/// How a panel's rows are selected.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowMethod {
    Address(RowAddress),
    /// Each row has a pin of its own.
    Lines,
    /// The rows are driven by bits of the column chain, so every plane selects its own row.
    InChain,
}

#[derive(Debug, Clone)]
pub struct RowSelect {
    pub method: RowMethod,
    /// The address pins, from A up.
    pub pins: Vec<Pin>,
    pub rows: usize,
    pub pacing: Pacing,
}

impl RowSelect {
    /// Whether the row chip can only step to the next row, so that black rows cannot be skipped.
    pub fn visits_every_row(&self) -> bool {
        self.method == RowMethod::Address(RowAddress::WalkingBit)
    }

    pub fn select(&self, steps: &mut Steps, row: usize) {
        let pin = |index: usize| PinSet::from(self.pins[index]);
        // A shifter's first bit travels furthest.
        let one_hot = |count: usize, row: usize| (0..count).rev().map(move |place| place == row);
        match self.method {
            RowMethod::InChain => {}
            RowMethod::Lines => steps.put(&self.pins, 1 << row),
            RowMethod::Address(RowAddress::Direct) => steps.put(&self.pins, row as u64),
            RowMethod::Address(RowAddress::AbcdLine) => steps.put(&self.pins, !(1 << row)),
            // The row shifter's outputs follow one clock behind, so the last bit is clocked twice.
            RowMethod::Address(RowAddress::AbShift) => {
                self.clock_in(steps, 1, one_hot(self.rows, row).chain([row == 0]).map(|hot| !hot))
            }
            RowMethod::Address(RowAddress::AbcShift) => self.clock_in(steps, 2, one_hot(self.rows, row)),
            RowMethod::Address(RowAddress::Sm5266) => {
                steps.on(pin(2));
                self.clock_in(steps, 1, one_hot(8, row % 8));
                steps.off(pin(1) | pin(2));
                steps.put(&self.pins[3..], row as u64 / 8);
            }
            RowMethod::Address(RowAddress::WalkingBit) => {
                steps.on(pin(1));
                self.clock_in(steps, 2, [row == 0]);
                steps.off(pin(1));
            }
        }
    }

    /// Empties a selector that keeps bits from earlier, so that no stray one lights a second row.
    pub fn clear(&self, steps: &mut Steps) {
        if self.visits_every_row() {
            steps.on(self.pins[1].into());
            self.clock_in(steps, 2, vec![false; self.rows]);
            steps.off(self.pins[1].into());
        }
    }

    /// Clocks bits into the row shifter, on the address pin with the index `data`. Line A is the shifter's clock.
    fn clock_in(&self, steps: &mut Steps, data: usize, bits: impl IntoIterator<Item = bool>) {
        let mut on_the_line = None;
        for bit in bits {
            if on_the_line != Some(bit) {
                steps.put(&self.pins[data..=data], bit.into());
                on_the_line = Some(bit);
            }
            steps.push(Step::Pause(self.pacing.half_clock()));
            steps.push(Step::Pulse(self.pins[0].into()));
        }
    }

    pub fn longest_time(&self) -> Nanos {
        let time = |row| {
            let mut steps = Steps::default();
            self.select(&mut steps, row);
            self.pacing.time_of(&steps.0)
        };
        (0..self.rows).map(time).max().unwrap_or_default()
    }
}

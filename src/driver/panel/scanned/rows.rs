//! The ways to select a row.

use crate::driver::config::panel::RowAddress;
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::{Pacing, Step, Steps};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Address(RowAddress),
    /// One pin for each row.
    Lines,
    /// The row's bit is part of every plane.
    InChain,
}

#[derive(Debug, Clone)]
pub struct RowSelect {
    pub method: Method,
    /// A, B, C and so on.
    pub pins: Vec<Pin>,
    pub rows: usize,
    pub pacing: Pacing,
}

impl RowSelect {
    /// The selector only knows how to go on to the next row, so it must be told of black rows too.
    pub fn visits_every_row(&self) -> bool {
        self.method == Method::Address(RowAddress::WalkingBit)
    }

    pub fn select(&self, steps: &mut Steps, row: usize) {
        let pin = |index: usize| PinSet::from(self.pins[index]);
        // A shifter's first bit travels furthest.
        let one_hot = |count: usize, row: usize| (0..count).rev().map(move |place| place == row);
        match self.method {
            Method::InChain => {}
            Method::Lines => steps.put(&self.pins, 1 << row),
            Method::Address(RowAddress::Direct) => steps.put(&self.pins, row as u64),
            Method::Address(RowAddress::AbcdLine) => steps.put(&self.pins, !(1 << row)),
            // Its outputs follow one clock behind, so the last bit is clocked twice.
            Method::Address(RowAddress::AbShift) => {
                self.clock_in(steps, 1, one_hot(self.rows, row).chain([row == 0]).map(|hot| !hot))
            }
            Method::Address(RowAddress::AbcShift) => self.clock_in(steps, 2, one_hot(self.rows, row)),
            Method::Address(RowAddress::Sm5266) => {
                steps.on(pin(2));
                self.clock_in(steps, 1, one_hot(8, row % 8));
                steps.off(pin(1) | pin(2));
                steps.put(&self.pins[3..], row as u64 / 8);
            }
            Method::Address(RowAddress::WalkingBit) => {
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

    /// Line A is the clock of every row shifter.
    fn clock_in(&self, steps: &mut Steps, data: usize, bits: impl IntoIterator<Item = bool>) {
        let mut on_the_line = None;
        for bit in bits {
            if on_the_line.replace(bit) != Some(bit) {
                steps.put(&self.pins[data..=data], bit.into());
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

//! Row decoders, row shifters, and the slow switches behind them.

use crate::driver::config::panel::RowAddress;
use crate::driver::sim::pin_change::{PinChange, number};
use crate::driver::units::{Nanos, Pin, PinSet};

/// Turns the address pins into a set of rows.
pub struct Selector {
    /// The kind of row chip, or `None` if each row has a pin of its own.
    pub kind: Option<RowAddress>,
    pub pins: Vec<Pin>,
    shifter: u64,
    lagging: u64,
}

impl Selector {
    pub fn new(kind: Option<RowAddress>, pins: Vec<Pin>) -> Self {
        Self { kind, pins, shifter: 0, lagging: 0 }
    }

    /// The row chip's clock pin and the pins that the clock samples, if the chip is a shift register.
    pub fn clocked(&self) -> Option<(PinSet, PinSet)> {
        let shifts = !matches!(self.kind?, RowAddress::Direct | RowAddress::AbcdLine);
        shifts.then(|| (self.pins[0].into(), self.pins[1..].iter().take(2).copied().collect()))
    }

    pub fn follow(&mut self, change: &PinChange) {
        if self.clocked().is_none_or(|(clock, _)| !change.rose(clock)) {
            return;
        }
        let sampled = number(change.before, &self.pins);
        let (b, c) = (sampled >> 1 & 1, sampled >> 2 & 1);
        let taken = match self.kind {
            Some(RowAddress::AbShift) => Some(1 - b),
            Some(RowAddress::Sm5266) => (c == 1).then_some(b),
            Some(RowAddress::WalkingBit) => (b == 1).then_some(c),
            _ => Some(c),
        };
        if let Some(bit) = taken {
            (self.lagging, self.shifter) = (self.shifter, self.shifter << 1 | bit);
        }
    }

    /// The rows that are selected, with bit n for row n.
    pub fn rows(&self, active: PinSet) -> u64 {
        let address = number(active, &self.pins);
        match self.kind {
            None => address,
            Some(RowAddress::Direct) => 1 << address,
            Some(RowAddress::AbcdLine) => !address,
            // A 74HC595 with its two clocks tied together.
            Some(RowAddress::AbShift) => self.lagging,
            Some(RowAddress::AbcShift | RowAddress::WalkingBit) => self.shifter,
            Some(RowAddress::Sm5266) => (self.shifter & 0xFF) << (8 * (address >> 3)),
        }
    }
}

/// The transistors that power the rows. Each goes on conducting for a while after it is turned off.
#[derive(Clone)]
pub struct Switches {
    on: u64,
    fading: u64,
    off_at: Vec<Nanos>,
}

fn each(mut rows: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let row = (rows != 0).then(|| rows.trailing_zeros() as usize)?;
        rows &= rows - 1;
        Some(row)
    })
}

impl Switches {
    pub fn new(rows: usize) -> Self {
        Self { on: 0, fading: 0, off_at: vec![Nanos::ZERO; rows] }
    }

    /// Turns `rows` on, and has the others stop conducting at `off_at`. Says whether any row changed.
    pub fn set(&mut self, rows: u64, off_at: Nanos) -> bool {
        let rows = rows & u64::MAX >> (64 - self.off_at.len());
        for row in each(self.on & !rows) {
            self.off_at[row] = off_at;
        }
        self.fading = (self.fading | self.on) & !rows;
        let has_changed = self.on != rows;
        self.on = rows;
        has_changed
    }

    /// Each row that conducts after `from`, and until when, up to `to`.
    pub fn conducting(&mut self, from: Nanos, to: Nanos) -> impl Iterator<Item = (usize, Nanos)> {
        self.fading = each(self.fading).filter(|&row| self.off_at[row] > from).map(|row| 1 << row).sum();
        each(self.on).map(move |row| (row, to)).chain(each(self.fading).map(move |row| (row, to.min(self.off_at[row]))))
    }
}

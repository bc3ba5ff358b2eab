//! The first channel of a Pi's PWM block, from "BCM2835 ARM Peripherals", chapter 9.

use crate::driver::units::Nanos;

const FIFO_DEPTH: usize = 8;
/// A write takes this many ticks to cross into the block's clock.
const CROSSING_TICKS: usize = 2;

pub struct PwmBlock {
    /// The period of the block's clock. Tests change it, to model a block whose clock is wrong.
    pub tick: Nanos,
    control: u32,
    range: u32,
    fifo: [u32; FIFO_DEPTH],
    waiting: usize,
    /// The word that is being played. The block plays it again if the FIFO is empty.
    word: u32,
    /// While the channel runs: when the present word's light ends, and when the next word is taken.
    light_ends: Option<Nanos>,
    word_ends: Option<Nanos>,
    is_active: bool,
}

impl PwmBlock {
    pub fn new() -> Self {
        Self {
            tick: Nanos(20),
            control: 0,
            range: 32,
            fifo: [0; FIFO_DEPTH],
            waiting: 0,
            word: 0,
            light_ends: None,
            word_ends: None,
            is_active: false,
        }
    }

    pub fn is_high(&self) -> bool {
        self.is_active != (self.control & 0x10 != 0)
    }

    /// Writes a register. The caller must have run the block up to `now` with [`Self::step`].
    pub fn store(&mut self, now: Nanos, offset: usize, value: u32) {
        match offset {
            0x00 => {
                assert_eq!(value & 0x2A, 0x20, "only PWM from the FIFO, idling inactive, is modelled");
                if value & 0x40 != 0 {
                    self.waiting = 0;
                }
                match (self.control & 1 == 1, value & 1 == 1) {
                    (false, true) => self.word_ends = Some(now + self.tick * CROSSING_TICKS),
                    (true, false) => (self.is_active, self.light_ends, self.word_ends) = (false, None, None),
                    _ => {}
                }
                self.control = value;
            }
            0x10 => self.range = value,
            0x18 => (self.fifo[self.waiting], self.waiting) = (value, self.waiting + 1),
            _ => panic!("a write to the PWM block at {offset:#x}"),
        }
    }

    pub fn load(&self, offset: usize) -> u32 {
        assert_eq!(offset, 0x04, "only the status is modelled");
        u32::from(self.waiting == FIFO_DEPTH) | u32::from(self.waiting == 0) << 1
    }

    /// Runs to its next step, if that is no later than `until`, and gives the moment.
    pub fn step(&mut self, until: Nanos) -> Option<Nanos> {
        if let Some(end) = self.light_ends.take_if(|end| *end <= until) {
            self.is_active = false;
            return Some(end);
        }
        let start = self.word_ends.take_if(|end| *end <= until)?;
        if self.waiting > 0 {
            (self.word, self.waiting) = (self.fifo[0], self.waiting - 1);
            self.fifo.rotate_left(1);
        }
        // A range below 2 gives nothing.
        self.is_active = self.word > 0 && self.range >= 2;
        self.light_ends = (self.is_active && self.word < self.range).then(|| start + self.tick * self.word as usize);
        let repeats_zero = self.waiting == 0 && !self.is_active;
        self.word_ends = (!repeats_zero).then(|| start + self.tick * self.range.max(1) as usize);
        Some(start)
    }
}

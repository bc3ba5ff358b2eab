//! A Pi's PWM block, from "BCM2835 ARM Peripherals", chapter 9, and a logic analyser's capture of a Pi 3B+.
//!
//! The capture shows three things that the data sheet does not: light starts 4 to 6 ticks after the write, the FIFO is
//! empty as the light ends, and a word that is written just after a stop can be lost. Where the capture leaves room,
//! the model takes the worst case: a stop cuts the light at once, and such a word is always lost.

use std::ops::RangeInclusive;

use crate::driver::units::Nanos;

const FIFO_DEPTH: usize = 8;

pub struct PwmBlock {
    /// The period of the block's clock. Tests change this and the next three fields, to model other blocks.
    pub tick: Nanos,
    /// The ticks from the write that starts the first channel to its first word. Pulses take each value in turn.
    pub start_ticks: RangeInclusive<usize>,
    /// For this many ticks after a stop, the first channel swallows a word that is written to the FIFO.
    pub run_on_ticks: usize,
    /// Whether the status ever says that the FIFO is empty. An emulator's does not.
    pub reports_empty: bool,
    control: u32,
    range: u32,
    fifo: [u32; FIFO_DEPTH],
    waiting: usize,
    /// The word that the channel has taken to play next. It plays that word again if the FIFO is empty.
    next_word: Option<u32>,
    /// While the channel runs: when the present word's light ends, and when the next word begins.
    light_ends: Option<Nanos>,
    word_ends: Option<Nanos>,
    swallows_until: Nanos,
    starts: usize,
    is_active: bool,
}

impl Default for PwmBlock {
    fn default() -> Self {
        Self {
            tick: Nanos(20),
            start_ticks: 4..=6,
            run_on_ticks: 6,
            reports_empty: true,
            control: 0,
            range: 32,
            fifo: [0; FIFO_DEPTH],
            waiting: 0,
            next_word: None,
            light_ends: None,
            word_ends: None,
            swallows_until: Nanos::ZERO,
            starts: 0,
            is_active: false,
        }
    }
}

impl PwmBlock {
    pub fn is_high(&self) -> bool {
        self.is_active != (self.control & 0x10 != 0)
    }

    /// Whether the second channel runs, as it does for a fan or a backlight. Both channels share the control register.
    #[cfg(test)]
    pub fn second_channel_runs(&self) -> bool {
        self.control & 0x100 != 0
    }

    /// Writes a register. The caller must have run the block up to `now` with [`Self::step`].
    pub fn store(&mut self, now: Nanos, offset: usize, value: u32) {
        match offset {
            0x00 => self.set_control(now, value),
            0x10 => self.range = value,
            0x18 if now < self.swallows_until => self.swallows_until = Nanos::ZERO,
            0x18 => (self.fifo[self.waiting], self.waiting) = (value, self.waiting + 1),
            _ => panic!("a write to the PWM block at {offset:#x}"),
        }
    }

    fn set_control(&mut self, now: Nanos, value: u32) {
        assert_eq!(value & 0x2A, 0x20, "only PWM from the FIFO, idling inactive, is modelled");
        if value & 0x40 != 0 {
            self.waiting = 0;
        }
        match (self.control & 1 == 1, value & 1 == 1) {
            (false, true) => {
                let (least, most) = self.start_ticks.clone().into_inner();
                self.word_ends = Some(now + self.tick * (least + self.starts % (most - least + 1)));
                self.starts += 1;
            }
            (true, false) => {
                (self.is_active, self.next_word, self.light_ends, self.word_ends) = (false, None, None, None);
                self.swallows_until = now + self.tick * self.run_on_ticks;
            }
            _ => {}
        }
        self.control = value;
    }

    pub fn load(&self, offset: usize) -> u32 {
        match offset {
            // The bit that clears the FIFO reads as 0.
            0x00 => self.control & !0x40,
            0x04 => u32::from(self.waiting == FIFO_DEPTH) | u32::from(self.waiting == 0 && self.reports_empty) << 1,
            _ => panic!("a read of the PWM block at {offset:#x}"),
        }
    }

    /// Runs to its next step, if that is no later than `until`, and gives the moment.
    pub fn step(&mut self, until: Nanos) -> Option<Nanos> {
        if let Some(end) = self.light_ends.take_if(|end| *end <= until) {
            self.is_active = false;
            return Some(end);
        }
        let start = self.word_ends.take_if(|end| *end <= until)?;
        let word = self.next_word.or_else(|| self.take_word()).unwrap_or(0);
        self.next_word = self.take_word().or(Some(word));
        // A range below 2 gives nothing.
        self.is_active = word > 0 && self.range >= 2;
        self.light_ends = (self.is_active && word < self.range).then(|| start + self.tick * word as usize);
        let repeats_zero = self.waiting == 0 && self.next_word == Some(0) && !self.is_active;
        self.word_ends = (!repeats_zero).then(|| start + self.tick * self.range.max(1) as usize);
        Some(start)
    }

    fn take_word(&mut self) -> Option<u32> {
        self.waiting = self.waiting.checked_sub(1)?;
        let word = self.fifo[0];
        self.fifo.rotate_left(1);
        Some(word)
    }
}

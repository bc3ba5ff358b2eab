//! Gets one plane into a chain of shift registers, through GPIO or SPI.

use crate::driver::config::wiring::{Role, Wiring};
use crate::driver::units::{Nanos, PinSet};
use crate::driver::waveform::{Pacing, Step, Steps};

#[derive(Debug, Clone, Copy)]
enum Path {
    Gpio,
    Spi { inverted: bool },
}

#[derive(Debug, Clone, Copy)]
pub struct Loader {
    path: Path,
    clock: PinSet,
    /// Empty if chip select is the latch, or there is none.
    latch: PinSet,
    /// Data shows as soon as it has been sent.
    pub latches_itself: bool,
    clocks: usize,
    pacing: Pacing,
}

impl Loader {
    pub fn new(wiring: &Wiring, clocks: usize, pacing: Pacing) -> Self {
        let inverted = wiring.select(|line| line.active_low).overlaps(wiring.set(Role::Data));
        let latches_itself = wiring.select_latches();
        Self {
            path: if wiring.spi.is_some() { Path::Spi { inverted } } else { Path::Gpio },
            clock: wiring.set(Role::Clock),
            latch: if latches_itself { PinSet::NONE } else { wiring.set(Role::Latch) },
            latches_itself,
            clocks,
            pacing,
        }
    }

    /// A transfer may block, so it must wait for the dark.
    pub fn can_shift_while_lit(&self) -> bool {
        matches!(self.path, Path::Gpio)
    }

    /// For SPI, packs each plane of `pitch` bytes into its own first bytes: eight clocks to a byte.
    pub fn pack(&self, data: &mut [u8], pitch: usize) {
        let Path::Spi { inverted } = self.path else { return };
        for plane in data.chunks_exact_mut(pitch) {
            // Spare clocks go first, and fall out of the far end of the chain.
            let spare = self.bytes() * 8 - self.clocks;
            for byte in 0..self.bytes() {
                let clocks = (byte * 8).saturating_sub(spare)..byte * 8 + 8 - spare;
                let bits = plane[clocks].iter().fold(0, |bits, lanes| bits << 1 | lanes & 1);
                plane[byte] = if inverted { !bits } else { bits };
            }
        }
    }

    fn bytes(&self) -> usize {
        self.clocks.div_ceil(8)
    }

    fn step(&self, at: usize) -> Step {
        match self.path {
            Path::Gpio => Step::Shift { clock: self.clock, at: at as u32, len: self.clocks as u32 },
            Path::Spi { .. } => Step::Send { at: at as u32, len: self.bytes() as u32 },
        }
    }

    pub fn shift(&self, steps: &mut Steps, at: usize) {
        steps.push(self.step(at));
    }

    pub fn latch(&self, steps: &mut Steps) {
        steps.push(Step::Pulse(self.latch));
    }

    pub fn load(&self, steps: &mut Steps, at: usize) {
        self.shift(steps, at);
        self.latch(steps);
    }

    /// Has the plane show at `time`, which is at least [`Self::load_time`] after the step before.
    pub fn load_at(&self, steps: &mut Steps, time: Nanos, at: usize) {
        if self.latches_itself {
            steps.push(Step::Until(time - self.shift_time()));
            self.shift(steps, at);
        } else {
            self.shift(steps, at);
            steps.push(Step::Until(time));
            self.latch(steps);
        }
    }

    /// Leaves the latch and the clock active. However the lines are pulled once they are let go, neither can then
    /// make the edge that takes in new data. The one bit that this clocks in is dark.
    pub fn park(&self, steps: &mut Steps) {
        steps.push(Step::Pause(self.pacing.clock));
        steps.on(self.latch);
        if let Path::Gpio = self.path {
            steps.push(Step::Pause(self.pacing.clock));
            steps.on(self.clock);
        }
    }

    pub fn shift_time(&self) -> Nanos {
        self.pacing.time_of(&[self.step(0)])
    }

    pub fn latch_time(&self) -> Nanos {
        if self.latch.is_empty() { Nanos::ZERO } else { self.pacing.pulse() }
    }

    pub fn load_time(&self) -> Nanos {
        self.shift_time() + self.latch_time() + self.pacing.until()
    }
}

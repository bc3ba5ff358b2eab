//! Gets one plane into a chain of shift registers, through GPIO or SPI.

use crate::driver::config::wiring::{Role, Wiring};
use crate::driver::units::{Nanos, PinSet};
use crate::driver::waveform::{Pacing, Step, Steps};

#[derive(Debug, Clone, Copy)]
enum Transport {
    Gpio,
    Spi { inverted: bool },
}

/// Writes the steps that shift a plane in and latch it, and knows how long they take.
#[derive(Debug, Clone, Copy)]
pub struct Loader {
    path: Transport,
    clock: PinSet,
    /// The latch pin. The set is empty if SPI's chip select is the latch, or if the panel has none.
    latch: PinSet,
    /// Whether data shows as soon as it has been sent, with no separate latch pulse.
    pub latches_itself: bool,
    clocks: usize,
    /// How many of the last clocks are sent while the latch is high. With 0 the latch is a pulse after them all.
    pub latched_clocks: usize,
    /// The bytes of a plane for each clock, which say where the latched clocks begin.
    bytes_per_clock: usize,
    pacing: Pacing,
}

impl Loader {
    pub fn new(wiring: &Wiring, clocks: usize, pacing: Pacing) -> Self {
        let inverted = wiring.select(|line| line.active_low).overlaps(wiring.set(Role::Data));
        let latches_itself = wiring.select_latches();
        Self {
            path: if wiring.spi.is_some() { Transport::Spi { inverted } } else { Transport::Gpio },
            clock: wiring.set(Role::Clock),
            latch: if latches_itself { PinSet::NONE } else { wiring.set(Role::Latch) },
            latches_itself,
            clocks,
            latched_clocks: 0,
            bytes_per_clock: 1,
            pacing,
        }
    }

    /// Makes the last clocks of each plane a part of its latch.
    pub fn with_latched_clocks(self, latched_clocks: usize, bytes_per_clock: usize) -> Self {
        Self { latched_clocks, bytes_per_clock, ..self }
    }

    /// An SPI transfer may block and so lengthen the light, which is why only GPIO shifts while LEDs are lit.
    pub fn can_shift_while_lit(&self) -> bool {
        matches!(self.path, Transport::Gpio)
    }

    /// For SPI, packs each plane of `pitch` bytes into its own first bytes: eight clocks to a byte.
    pub fn pack(&self, data: &mut [u8], pitch: usize) {
        let Transport::Spi { inverted } = self.path else { return };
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

    /// The step that sends a plane, as far as that is done before its latch.
    pub fn step(&self, at: usize) -> Step {
        match self.path {
            Transport::Gpio => {
                Step::Shift { clock: self.clock, at: at as u32, len: (self.clocks - self.latched_clocks) as u32 }
            }
            Transport::Spi { .. } => Step::Send { at: at as u32, len: self.bytes() as u32 },
        }
    }

    pub fn shift(&self, steps: &mut Steps, at: usize) {
        steps.push(self.step(at));
    }

    /// The step that sends the clocks of a plane for which the latch is high.
    pub fn latched_step(&self, at: usize) -> Step {
        let at = at + (self.clocks - self.latched_clocks) * self.bytes_per_clock;
        Step::Shift { clock: self.clock, at: at as u32, len: self.latched_clocks as u32 }
    }

    /// Latches the plane at `at`, which has just been shifted.
    pub fn latch(&self, steps: &mut Steps, at: usize) {
        self.latch_with(steps, |steps| steps.push(self.latched_step(at)));
    }

    /// Latches a plane. If it has latched clocks, `last_clocks` is asked to write them.
    #[inline(always)]
    pub fn latch_with(&self, steps: &mut Steps, last_clocks: impl FnOnce(&mut Steps)) {
        if self.latched_clocks == 0 {
            return steps.push(Step::Pulse(self.latch));
        }
        steps.on(self.latch);
        last_clocks(steps);
        steps.off(self.latch);
    }

    pub fn load(&self, steps: &mut Steps, at: usize) {
        self.shift(steps, at);
        self.latch(steps, at);
    }

    /// Has the plane show at `time`, which is at least [`Self::load_time`] after the step before.
    pub fn load_at(&self, steps: &mut Steps, time: Nanos, at: usize) {
        if self.latches_itself {
            steps.push(Step::Until(time - self.shift_time()));
            self.shift(steps, at);
        } else {
            self.shift(steps, at);
            steps.push(Step::Until(time));
            self.latch(steps, at);
        }
    }

    /// Leaves the latch and the clock active. However the lines are pulled once they are let go, neither can then
    /// make the edge that takes in new data. The one bit that this clocks in is dark.
    pub fn park(&self, steps: &mut Steps) {
        steps.push(Step::Pause(self.pacing.clock));
        steps.on(self.latch);
        if let Transport::Gpio = self.path {
            steps.push(Step::Pause(self.pacing.clock));
            steps.on(self.clock);
        }
    }

    pub fn shift_time(&self) -> Nanos {
        self.pacing.time_of(&[self.step(0)])
    }

    pub fn latch_time(&self) -> Nanos {
        match self.latched_clocks {
            _ if self.latch.is_empty() => Nanos::ZERO,
            0 => self.pacing.pulse(),
            _ => {
                let mut steps = Steps::default();
                self.latch(&mut steps, 0);
                self.pacing.time_of(&steps.0)
            }
        }
    }

    pub fn load_time(&self) -> Nanos {
        self.shift_time() + self.latch_time() + self.pacing.until()
    }
}

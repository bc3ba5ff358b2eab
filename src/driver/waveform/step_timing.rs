//! How the player spaces its writes, and so how long each step takes at most.

use super::Step;
use crate::driver::units::{Costs, Nanos, PinSet, Timer};

/// The clock line of the panel's shift registers.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub period: Nanos,
    pub rests_high: bool,
}

/// The gaps between a port's writes, and the times that steps take on that port.
///
/// A clock is high for half its period and low for the other half. Data is steady for three tenths of a period
/// before the sampling edge, and never changes in the write that makes it.
#[derive(Debug, Clone, Copy)]
pub struct Pacing {
    pub costs: Costs,
    pub clock: Nanos,
    /// The wait after a write that begins half a clock period.
    pub half_gap: Nanos,
    /// The wait that replaces `half_gap` when lowering the clock and setting the data took two writes.
    pub set_up_gap: Nanos,
}

/// The outputs of common driver chips hardly turn on in a shorter pulse of light.
const MIN_PULSE: Nanos = Nanos(50);
/// How many register accesses it takes to start a pulse of the PWM block, see that it is over, and stop the block.
const PWM_ACCESSES: usize = 9;
/// The PWM block's light begins up to 6 of its ticks after the write that starts it.
const PWM_START_DELAY: Nanos = Nanos(120);
/// For up to 6 ticks after the write that stops it, the PWM block may swallow a word of the next pulse.
const PWM_RUN_ON: Nanos = Nanos(120);

impl Costs {
    /// How much longer than a pulse the thread waits before it stops the PWM block. Two accesses cover the rest of the
    /// block's delay: the read that asks whether the pulse is over, and the write that stops it.
    pub fn pwm_start_wait(self) -> Nanos {
        PWM_START_DELAY - self.fastest_write * 2
    }

    /// How long the thread waits after it has stopped the PWM block. Three accesses cover the rest of the time for
    /// which the block runs on: the read after the stop, and the writes of the next pulse's range and first word.
    pub fn pwm_stop_wait(self) -> Nanos {
        PWM_RUN_ON - self.fastest_write * 3
    }
}

impl Pacing {
    pub fn new(Clock { period: clock, rests_high }: Clock, costs: Costs) -> Self {
        let (half, set_up) = (clock - clock / 2, clock - clock * 7 / 10);
        let write = costs.fastest_write;
        // Pins are lowered first, so the second write counts towards the half period only if the clock rests low.
        let clock_moves_first = costs.separate_set_and_clear && !rests_high;
        let set_up_gap = if clock_moves_first { (half - write * 2).max(set_up - write) } else { half - write };
        Self { costs, clock, half_gap: half - write, set_up_gap }
    }

    pub fn half_clock(&self) -> Nanos {
        self.clock - self.clock / 2
    }

    /// The longest that the port can take when it is asked to wait for `gap`.
    fn gap(&self, gap: Nanos) -> Nanos {
        let Costs { write, fastest_write, clock_read, timer, .. } = self.costs;
        if timer.is_pio() && gap > Nanos::ZERO {
            // A wait is a command, of whole ticks.
            return gap + timer.tick() * 4;
        }
        if gap == Nanos::ZERO || (write == fastest_write && clock_read == Nanos::ZERO) {
            return gap;
        }
        // A port pads a gap with writes or by watching the clock, and overshoots by one of either.
        let padding = if self.costs.separate_set_and_clear { write } else { Nanos::ZERO };
        let watching = if gap > Nanos::micros(1) || padding == Nanos::ZERO { clock_read * 2 } else { Nanos::ZERO };
        gap.scaled(write.share_of(fastest_write).min(1.5)) + padding + watching
    }

    /// The time that it takes to raise some pins and lower others.
    pub fn set(&self) -> Nanos {
        self.costs.write * if self.costs.separate_set_and_clear { 2 } else { 1 }
    }

    pub fn pulse(&self) -> Nanos {
        self.costs.write * 2 + self.gap(self.half_gap)
    }

    pub fn pause(&self, time: Nanos) -> Nanos {
        if time > Self::MAX_PACED { time + self.until() } else { self.gap(time - self.costs.fastest_write) }
    }

    /// A pause up to this length is made by spinning. A longer one becomes a deadline, so that the thread can sleep.
    pub const MAX_PACED: Nanos = Nanos::micros(50);

    /// A sleep ends this long before its deadline and the rest is spun: a Pi 3 takes about 50 µs to wake a thread.
    pub const SPUN: Nanos = Nanos::micros(60);
    /// A shorter sleep costs more in switching than it frees.
    pub const MIN_SLEEP: Nanos = Nanos::micros(30);

    /// The part of a wait in which the scan thread sleeps, and other threads can run.
    pub fn slept_in(wait: Nanos) -> Nanos {
        let switching = Self::MIN_SLEEP / 3;
        if wait >= Self::SPUN + Self::MIN_SLEEP { wait - Self::SPUN - switching } else { Nanos::ZERO }
    }

    /// The time that a [`Step::Until`] takes if its deadline has already come.
    pub fn until(&self) -> Nanos {
        self.costs.clock_read * 3
    }

    /// The time that it takes to shift one column, which is one clock.
    pub fn column(&self) -> Nanos {
        if let Timer::Pio { column, .. } = self.costs.timer {
            return column;
        }
        let low = (self.set() + self.gap(self.set_up_gap)).max(self.costs.write + self.gap(self.half_gap));
        low + self.costs.write + self.gap(self.half_gap)
    }

    pub fn shift(&self, columns: usize) -> Nanos {
        self.column() * columns + self.set()
    }

    pub fn send(&self, bytes: usize) -> Nanos {
        // Besides the bits, chip select takes time: it falls before the first clock, and stays high after the last.
        self.clock * (bytes * 8 + 2) + self.costs.spi_overhead
    }

    /// The shortest light that can be timed.
    pub fn shortest_light(&self) -> Nanos {
        let tick = self.costs.timer.tick();
        let least = match self.costs.timer {
            Timer::Thread => self.costs.write * 2,
            Timer::Pwm => tick * 2,
            Timer::Pio { .. } => tick * 4,
        };
        Nanos(least.max(MIN_PULSE).0.next_multiple_of(tick.0))
    }

    /// The shortest light that the thread times by reading the clock. It times shorter light by counting writes.
    pub fn shortest_clocked_light(&self) -> Nanos {
        self.costs.clock_read * 8
    }

    /// The time that a pulse of light and the next shift take together, for light of this length or shorter. On PIO
    /// the light that its [`Tails`](super::Tails) leave exposed comes on top.
    pub fn light_and_shift(&self, light: Nanos, shift: Nanos) -> Nanos {
        let together = match self.costs.timer {
            Timer::Thread => {
                let unshared = light.min(self.shortest_clocked_light() + self.column() * 2);
                light.max(shift + unshared + self.until() * 2)
            }
            Timer::Pwm => light.max(shift - self.costs.pwm_start_wait()),
            Timer::Pio { .. } => shift,
        };
        together + self.light_edges()
    }

    /// The time that it takes to start and end a pulse of light, on top of the pulse's length.
    pub fn light_edges(&self) -> Nanos {
        let Costs { write, timer, .. } = self.costs;
        match timer {
            Timer::Thread => write * 2 + self.until(),
            Timer::Pwm => {
                let waits = self.costs.pwm_start_wait() + self.gap(self.costs.pwm_stop_wait());
                write * PWM_ACCESSES + waits + timer.tick() + self.until()
            }
            Timer::Pio { tick, .. } => tick * 8,
        }
    }

    /// The longest that these steps can take, waits for deadlines aside.
    pub fn time_of(&self, steps: &[Step]) -> Nanos {
        let time = |step: &Step| match *step {
            Step::Set { on: PinSet::NONE, off: one } | Step::Set { on: one, off: PinSet::NONE }
                if one.0.is_power_of_two() =>
            {
                self.costs.write
            }
            Step::Set { .. } => self.set(),
            Step::Pulse(_) => self.pulse(),
            Step::Shift { len, .. } => self.shift(len as usize),
            Step::Send { len, .. } => self.send(len as usize),
            Step::Light(time) => time + self.light_edges(),
            Step::Pause(time) => self.pause(time),
            Step::Until(_) => self.until(),
            Step::Sense(_) => self.costs.write + self.costs.clock_read,
            Step::When { .. } | Step::OneOf(_) => Nanos::ZERO,
        };
        steps.iter().map(time).sum()
    }
}

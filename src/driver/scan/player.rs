//! Plays steps on a port. Nothing here allocates, locks or logs.
//!
//! Steps follow each other as fast as their minimum times allow, and only `Until` looks at the timetable. A `Light` is
//! the one step that shares its time, with a `Shift` that follows it:
//!
//! ```text
//! step     |Until|Pulse|        Light(6 µs)        |
//!                      |      Shift(64 clocks)  |
//! latch    ______/‾‾\_______________________________
//! light    ____________/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_
//! data     _____________X=X=X=X=X=X=X=X=X=X=X=X=____
//! clock    ______________/\/\/\/\/\/\/\/\/\/\/\_____
//! ```
//!
//! When the thread times the light, it shifts only what is sure to fit. With a clock of 60 ns and 3 µs of light, 50
//! clocks would fit, so it sends three quarters of them, 37, and looks at the time. Of the 780 ns that are left it uses
//! 9 clocks, then 3, and spins for the last 60 ns. The other 15 clocks follow in the dark. When the PWM block times the
//! light, all 64 go at once.
//!
//! If an `Until` is reached 40 µs late, all the later ones are 40 µs later too, so that no slot is cut short.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::backend::Halt;
use crate::driver::port::{Port, PortError, pwm};
use crate::driver::units::{Nanos, PinSet, Timer};
use crate::driver::waveform::{Pacing, PinMap, Refresh, Step, Waveform};

/// There are up to three chains of LED data, and one for panels whose other pins move with the clock too.
const MAX_CHAINS: usize = 4;
/// A long wait is made in parts of this length, so that an abort is noticed.
const MAX_WAIT: Nanos = Nanos::micros(100_000);
/// A deadline that is missed by less than this is ordinary jitter, and does not count as late.
const MIN_TOLERANCE: Nanos = Nanos::micros(5);

/// The counts and readings that the player gathers for the next report.
#[derive(Debug, Clone, Copy, Default)]
pub struct PlayStats {
    pub late_slots: u64,
    pub slept: Nanos,
    /// The first tag at which the pen saw light.
    pub sensed: Option<u32>,
    /// The first error that was passed over because `ignores_errors` was set.
    pub first_ignored_error: Option<PortError>,
}

/// Turns steps into writes to a port.
pub struct Player<P> {
    pub port: P,
    pub stats: PlayStats,
    /// A flag that ends the present refresh at its next wait.
    pub abort: Arc<AtomicBool>,
    /// Whether to go on after a failed call. It is set for the last blanking, because some pins may still work.
    pub ignores_errors: bool,
    pacing: Pacing,
    column: Nanos,
    tolerance: Nanos,
    /// For each chain, the pins that a data byte turns on.
    tables: Box<[[PinSet; 256]; MAX_CHAINS]>,
    chains: usize,
    outputs: PinSet,
    data_pins: PinSet,
    light: PinSet,
    resting_high: PinSet,
    pen: PinSet,
    pen_switch: PinSet,
    /// The pins that are away from their resting level.
    on: PinSet,
}

/// The columns of a shift that have not been clocked out yet.
struct Columns<'a> {
    clock: PinSet,
    chains: [&'a [u8]; MAX_CHAINS],
}

/// Takes the first step off the list, or this refresh's choice if that step is a [`Step::OneOf`].
#[inline(always)]
fn next_step(steps: &[Step], refresh: Refresh) -> Option<(Step, &[Step])> {
    let (&first, rest) = steps.split_first()?;
    let Step::OneOf(count) = first else { return Some((first, rest)) };
    let (choices, rest) = rest.split_at(count as usize);
    Some((choices[refresh.choice(choices.len())], rest))
}

impl<P: Port> Player<P> {
    pub fn new(port: P, pin_map: &PinMap) -> Self {
        let pacing = Pacing::new(pin_map.clock, port.costs());
        Self {
            port,
            stats: PlayStats::default(),
            abort: Arc::default(),
            ignores_errors: false,
            pacing,
            column: pacing.column(),
            tolerance: MIN_TOLERANCE.max(pacing.costs.write * 4),
            tables: Box::new(std::array::from_fn(|chain| pin_map.table(chain))),
            chains: pin_map.lanes.len(),
            data_pins: pin_map.data_pins(),
            outputs: pin_map.outputs,
            light: pin_map.light,
            resting_high: pin_map.resting_high,
            pen: pin_map.pen,
            pen_switch: pin_map.pen_switch,
            on: PinSet::NONE,
        }
    }

    /// Plays `steps` with their times counted from `origin`, and gives the origin as lateness has moved it.
    pub fn play(
        &mut self,
        mut steps: &[Step],
        waveform: &Waveform,
        mut origin: Nanos,
        refresh: Refresh,
    ) -> Result<Nanos, Halt> {
        while let Some((step, rest)) = next_step(steps, refresh) {
            steps = rest;
            match step {
                Step::Set { on, off } => self.drive((self.on | on) & !off).map(drop)?,
                Step::Pulse(pins) => {
                    self.drive(self.on | pins)?;
                    self.pace(self.pacing.half_gap);
                    self.drive(self.on & !pins)?;
                }
                Step::Shift { clock, at, len } => self.finish(&mut self.columns(waveform, clock, at, len))?,
                Step::Send { at, len } => {
                    let sent = self.port.send(&waveform.data[at as usize..][..len as usize]);
                    self.check(sent)?;
                }
                Step::Light(time) => match next_step(steps, refresh) {
                    Some((Step::Shift { clock, at, len }, rest)) => {
                        let mut columns = self.columns(waveform, clock, at, len);
                        self.light(time, Some(&mut columns))?;
                        self.finish(&mut columns)?;
                        steps = rest;
                    }
                    _ => self.light(time, None)?,
                },
                Step::Pause(time) if time <= Pacing::MAX_PACED => self.pace(time - self.pacing.costs.fastest_write),
                Step::Pause(time) => {
                    let now = self.port.now();
                    self.wait(now, now + time)?;
                }
                Step::Until(time) => {
                    let now = self.port.now();
                    origin += self.wait(now, origin + time)?;
                }
                Step::Sense(tag) => {
                    if self.is_active(self.pen)? {
                        self.stats.sensed.get_or_insert(tag);
                    }
                }
                Step::OneOf(_) => unreachable!("the choices of a OneOf are plain steps"),
                Step::When { turn, then, otherwise } => {
                    let (both, rest) = steps.split_at((then + otherwise) as usize);
                    let (then, otherwise) = both.split_at(then as usize);
                    origin =
                        self.play(if turn.contains(refresh) { then } else { otherwise }, waveform, origin, refresh)?;
                    steps = rest;
                }
            }
        }
        Ok(origin)
    }

    /// After a failed or broken-off write any pin may be anywhere. This rests them all, the light first.
    pub fn rest_every_pin(&mut self) {
        self.ignores_errors = true;
        self.port.end_pulse();
        self.on = self.outputs;
        for still_on in [self.outputs & !self.light, PinSet::NONE] {
            // Errors are being ignored, and the first is kept in `stats`.
            let _ = self.drive(still_on);
        }
        self.pace(self.pacing.clock);
    }

    pub fn pen_is_pressed(&mut self) -> Result<bool, PortError> {
        Ok(!self.pen_switch.is_empty() && self.is_active(self.pen_switch)?)
    }

    fn is_active(&mut self, input: PinSet) -> Result<bool, PortError> {
        Ok((self.port.read()? ^ self.resting_high).overlaps(input))
    }

    /// Waits for the deadline. Gives how late the wait ended, or zero if that is within the tolerance.
    #[inline]
    fn wait(&mut self, mut now: Nanos, deadline: Nanos) -> Result<Nanos, Halt> {
        while now < deadline {
            if self.abort.load(Ordering::Relaxed) && !self.ignores_errors {
                return Err(Halt::Aborted);
            }
            let is_last = deadline - now <= MAX_WAIT;
            let slept = self.port.wait_until(deadline.min(now + MAX_WAIT));
            self.stats.slept += slept;
            // A short spin ends on time, and light must not wait for one more reading of the clock.
            if is_last && slept == Nanos::ZERO && deadline - now <= self.tolerance {
                return Ok(Nanos::ZERO);
            }
            now = self.port.now();
        }
        if now - deadline <= self.tolerance {
            return Ok(Nanos::ZERO);
        }
        self.stats.late_slots += 1;
        Ok(now - deadline)
    }

    fn light(&mut self, time: Nanos, meanwhile: Option<&mut Columns>) -> Result<(), Halt> {
        match self.pacing.costs.timer {
            Timer::Pwm => self.light_by_pwm(time, meanwhile),
            _ => self.light_by_thread(time, meanwhile),
        }
    }

    /// Has the PWM block time the light. The block ends the pulse, so a delay of the thread only adds darkness.
    fn light_by_pwm(&mut self, time: Nanos, meanwhile: Option<&mut Columns>) -> Result<(), Halt> {
        let end = pwm::start(&mut self.port, time);
        if let Some(columns) = meanwhile {
            self.finish(columns)?;
        }
        let now = self.port.now();
        let waited = if now < end { self.wait(now, end).map(drop) } else { Ok(()) };
        pwm::wait_if_overdue(&mut self.port);
        pwm::stop(&mut self.port);
        waited
    }

    fn light_by_thread(&mut self, time: Nanos, mut meanwhile: Option<&mut Columns>) -> Result<(), Halt> {
        let costs = self.pacing.costs;
        self.drive(self.on | self.light)?;
        if time < self.pacing.shortest_clocked_light() {
            self.pace(time - costs.fastest_write);
        } else {
            let mut now = self.port.now();
            // The light began before the clock was read, and ends after one more reading and a write.
            let unseen = costs.fastest_write + costs.clock_read * 2;
            let end = now + time - unseen;
            while let Some(columns) = meanwhile.as_deref_mut() {
                // Only most of the columns that should fit are sent, so that a slow write does not lengthen the light.
                let time_left = end - now - costs.clock_read;
                match time_left.0 * 3 / 4 / self.column.0 {
                    0 => break,
                    fitting if fitting <= columns.chains[0].len() as u64 => self.shift(columns, fitting as usize)?,
                    _ => {
                        self.finish(columns)?;
                        meanwhile = None;
                    }
                }
                now = self.port.now();
            }
            self.wait(now, end)?;
        }
        Ok(self.drive(self.on & !self.light).map(drop)?)
    }

    fn columns<'a>(&self, waveform: &'a Waveform, clock: PinSet, at: u32, len: u32) -> Columns<'a> {
        // A missing chain reads the first one's bytes through an empty table, which keeps branches out of the loop.
        let start = |chain: usize| at as usize + if chain < self.chains { chain * waveform.chain_stride } else { 0 };
        Columns { clock, chains: std::array::from_fn(|chain| &waveform.data[start(chain)..][..len as usize]) }
    }

    #[inline]
    fn shift(&mut self, columns: &mut Columns, count: usize) -> Result<(), PortError> {
        let [first, second, third, fourth] = columns.chains.map(|chain| &chain[..count]);
        let others = self.on & !(self.data_pins | columns.clock);
        for (((&first, &second), &third), &fourth) in first.iter().zip(second).zip(third).zip(fourth) {
            let data = self.tables[0][usize::from(first)]
                | self.tables[1][usize::from(second)]
                | self.tables[2][usize::from(third)]
                | self.tables[3][usize::from(fourth)];
            let took_two_writes = self.drive(others | data)?;
            self.pace(if took_two_writes { self.pacing.set_up_gap } else { self.pacing.half_gap });
            self.drive(others | data | columns.clock)?;
            self.pace(self.pacing.half_gap);
        }
        columns.chains = columns.chains.map(|chain| &chain[count..]);
        Ok(())
    }

    /// Shifts the remaining columns. The last write lowers the clock and rests the data lines, which saves a write at
    /// the start of the next shift.
    fn finish(&mut self, columns: &mut Columns) -> Result<(), PortError> {
        let left = columns.chains[0].len();
        self.shift(columns, left)?;
        self.drive(self.on & !(self.data_pins | columns.clock)).map(drop)
    }

    /// Turns the pins in `on` on and all others off, writing only what changes. Says whether pins went both ways.
    #[inline(always)]
    fn drive(&mut self, on: PinSet) -> Result<bool, PortError> {
        let (changed, high) = (on ^ self.on, on ^ self.resting_high);
        if changed.is_empty() {
            return Ok(false);
        }
        let (rising, falling) = (changed & high, changed & !high);
        let written = self.port.write(rising, falling);
        if written.is_err() {
            // Any of them may have moved, so count them as on: turning them off is then never skipped.
            self.on |= on;
            return self.check(written).map(|()| false);
        }
        self.on = on;
        Ok(!rising.is_empty() && !falling.is_empty())
    }

    #[inline(always)]
    fn pace(&mut self, gap: Nanos) {
        if gap > Nanos::ZERO {
            self.port.pace(gap);
        }
    }

    fn check(&mut self, outcome: Result<(), PortError>) -> Result<(), PortError> {
        if !self.ignores_errors {
            return outcome;
        }
        self.stats.first_ignored_error = self.stats.first_ignored_error.or(outcome.err());
        Ok(())
    }
}

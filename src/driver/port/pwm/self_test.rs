//! The test of the PWM block at start-up. It sends pulses, and reads the enable pin back.
//!
//! Long pulses are timed, which proves the block's clock. Short ones are too short to time by reading a pin. They are
//! sent one after the other with the scan's own waits, and each must be over when the scan would stop the block. After
//! each comes a *probe*, a pulse just long enough to be seen, which is missing if the block has swallowed its word:
//!
//! ```text
//! pulse    40 ns      probe       100 ns      probe
//! light    __/\_____/‾‾‾‾‾‾‾\______/‾\_____/‾‾‾‾‾‾‾\___
//! reads       dark?   lit?    dark?   dark?  lit?    dark?
//! ```

use crate::driver::port::{Port, pwm};
use crate::driver::units::{Nanos, PinSet};

const LONG_PULSES: [Nanos; 2] = [Nanos::micros(20), Nanos::micros(300)];
/// How often each long pulse is sent. An interrupt can spoil a try, but it cannot make a wrong pulse look right twice.
const TRIES: usize = 10;
const SHORT_PULSES: [Nanos; 5] = [Nanos(40), Nanos(60), Nanos(100), Nanos(200), Nanos(400)];
/// In the capture of a Pi 3B+ only one word in about 400 was lost, so it takes many probes to meet that.
const PROBES: usize = 500;
const MIN_PROBE: Nanos = Nanos::micros(2);

/// Tests the block that drives `enable`. Darkness must be latched. An error says what was seen.
pub fn self_test(port: &mut impl Port, enable: PinSet, resting_high: PinSet) -> Result<(), String> {
    let reading = port.costs().write * 4 + port.costs().clock_read * 4;
    let mut line = EnableLine { port, enable, resting_high };
    for length in LONG_PULSES {
        line.check_long_pulses(length, length / 20 + reading)?;
    }
    line.check_short_pulses(MIN_PROBE.max(reading * 4))
}

struct EnableLine<'a, P> {
    port: &'a mut P,
    enable: PinSet,
    resting_high: PinSet,
}

/// What was seen of one short pulse or probe.
struct Sighting {
    was_lit: bool,
    /// The longest time between two readings of the clock. The pin was read between each two.
    longest_gap: Nanos,
}

impl<P: Port> EnableLine<'_, P> {
    fn is_lit(&mut self) -> bool {
        self.port.read().is_ok_and(|high| (high ^ self.resting_high).overlaps(self.enable))
    }

    fn check_long_pulses(&mut self, length: Nanos, tolerance: Nanos) -> Result<(), String> {
        let seen: Vec<_> = (0..TRIES).map(|_| self.time_pulse(length)).collect();
        let is_right = |seen: &&Result<Nanos, _>| seen.is_ok_and(|seen| seen.0.abs_diff(length.0) <= tolerance.0);
        if seen.iter().filter(is_right).count() >= 2 {
            return Ok(());
        }
        Err(match seen[TRIES - 1] {
            Ok(seen) => format!("a test pulse of {length} lasted {seen}"),
            Err(fault) => format!("a test pulse of {length} {fault}"),
        })
    }

    fn time_pulse(&mut self, length: Nanos) -> Result<Nanos, &'static str> {
        let deadline = self.port.now() + length * 4;
        self.moment_when(false, deadline).ok_or("found the enable line lit already")?;
        self.port.start_pulse(length);
        let lit = self.moment_when(true, deadline).ok_or("never showed on the enable line");
        let seen = lit.and_then(|lit| Ok(self.moment_when(false, deadline).ok_or("did not end in time")? - lit));
        self.port.end_pulse();
        self.port.pace(length / 10);
        seen
    }

    /// Waits until the line is lit, or dark, and gives the time. Gives `None` if the deadline comes first.
    fn moment_when(&mut self, lit: bool, deadline: Nanos) -> Option<Nanos> {
        loop {
            let (is_lit, now) = (self.is_lit(), self.port.now());
            if is_lit == lit || now > deadline {
                return (is_lit == lit).then_some(now);
            }
        }
    }

    fn check_short_pulses(&mut self, probe: Nanos) -> Result<(), String> {
        let (mut now, mut probes_seen) = (self.port.now(), 0);
        for short in SHORT_PULSES.into_iter().cycle().take(PROBES) {
            self.watch_pulse(short, &mut now)?;
            let sighting = self.watch_pulse(probe, &mut now)?;
            // An interrupt can hide a probe, so a missing one counts only if the line was watched all the time.
            if !sighting.was_lit && sighting.longest_gap < probe / 2 {
                return Err(format!("a test pulse that closely followed one of {short} was lost"));
            }
            probes_seen += usize::from(sighting.was_lit);
        }
        if probes_seen < PROBES / 2 {
            return Err(format!("only {probes_seen} of {PROBES} test pulses of {probe} were seen"));
        }
        Ok(())
    }

    /// Sends a pulse as the scan does. `now` is the last reading of the clock, which is carried from pulse to pulse
    /// because another reading between a stop and a start would give the block more time than the scan does.
    fn watch_pulse(&mut self, length: Nanos, now: &mut Nanos) -> Result<Sighting, String> {
        let end = pwm::start(self.port, length);
        let mut sighting = Sighting { was_lit: false, longest_gap: Nanos::ZERO };
        while *now < end {
            sighting.was_lit |= self.is_lit();
            let before = *now;
            *now = self.port.now();
            sighting.longest_gap = sighting.longest_gap.max(*now - before);
        }
        pwm::wait_if_overdue(self.port);
        let is_still_lit = self.is_lit();
        pwm::stop(self.port);
        if is_still_lit {
            return Err(format!("a test pulse of {length} came so late that it was cut short"));
        }
        Ok(sighting)
    }
}

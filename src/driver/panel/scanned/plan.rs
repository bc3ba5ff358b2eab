//! The timetable of a scanned panel. It is the same for every picture and brightness, so they never change the rates.
//!
//! A refresh is some passes over all the rows, with dark rests in which the scan thread sleeps. In a pass, each row
//! shows [its pieces](super::pieces) of the slots, each in a window of its own:
//!
//! ```text
//! refresh  |lead| pass 0 | pass 1 |rest| pass 2 | pass 3 |rest|
//!               /         \
//! pass         | row 0 | row 1 |  …
//!             /         \___________________________________
//! row        | row change |   window   |       window       |
//! address    ==X=============================================X==
//! latch      ____/\______________________/\_____________________
//! light      ______________/‾‾\____________/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\___
//! clock      ______________|||||||||||_____|||||||||||__________
//!                           the next piece is shifted meanwhile
//! ```
//!
//! A window is as long as the light or as the shift, whichever is longer. So short pieces waste time, and more passes
//! give less flicker and less light.
//!
//! Take 16 rows, 16 levels (slots of 1, 2, 4 and 8 units), a shift of 20 µs, 100 Hz, and no other overhead. 92 % of the
//! 10 ms may be busy, which is 575 µs for each row.
//!
//! - In one pass, 15 units fill those 575 µs: the unit is 38.3 µs, and an LED waits 10 ms for its next flash.
//! - In four, slots 2, 4 and 8 are cut into quarters. A quarter of slot 2 is shorter than the shift, so it takes
//!   20 µs: 4 × 20 + 13 units = 575 gives a unit of 38.1 µs. A pass takes about 2.3 ms and a rest 0.2 ms: 400 Hz.

use super::pieces::{self, Piece, PieceOptions, RateClass};
use crate::driver::config::Timing;
use crate::driver::panel::{BUSY_SHARE, longest_unit};
use crate::driver::tone::Slots;
use crate::driver::units::{Nanos, Timer};
use crate::driver::waveform::Pacing;

/// The shortest rest. In a shorter one, falling asleep and waking up would take most of the time.
const MIN_REST: Nanos = Nanos::micros(200);
/// The share of a refresh that PIO may fill. It needs no sleep, so its rests only cover the gap between two transfers.
const PIO_BUSY_SHARE: f64 = 0.98;
const MAX_PASSES: usize = 32;
const DEFAULT_FLICKER_HZ: f64 = 600.0;
/// The share of one pass's light that may be given up for less flicker.
const LIGHT_FOR_PASSES: f64 = 0.2;
/// Whoever sets the timing by hand wants its light, so steady dim colours may then cost only this share more.
const LIGHT_FOR_DIM_SLOTS: f64 = 0.02;
/// With less light than this share of the time, the refresh rate gives way.
const MIN_DUTY: f64 = 0.1;

#[derive(Debug, Clone)]
pub struct Pass {
    pub pieces: Vec<Piece>,
    /// The time from the start of the refresh to the pass's first row.
    pub start: Nanos,
    pub row_time: Nanos,
}

#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub passes: Vec<Pass>,
    pub unit_ns: f64,
    pub period: Nanos,
    /// The time from the start of the refresh to the end of the last pass.
    pub end: Nanos,
    /// The longest time that a bright LED waits for its next flash.
    pub longest_gap: Nanos,
    /// Whether dim LEDs flash as often as their class asks.
    pub is_steady_when_dim: bool,
    /// The share of one core that the scan thread takes.
    pub cpu_share: f64,
}

/// What a plan is made from.
pub struct Planner<'a> {
    pub slots: &'a Slots,
    pub timing: &'a Timing,
    pub timer: Timer,
    pub cpu_limit: Option<f64>,
    pub rows: usize,
    /// The time of one load. The first load of a refresh comes before the first pass.
    pub load: Nanos,
    /// The time that it takes to configure the driver chips again, after the last pass.
    pub driver_setup: Nanos,
    pub row_change: Nanos,
    /// Takes the nanoseconds of light in a piece, and gives the time that one row needs to load it and show it.
    pub window: &'a dyn Fn(f64) -> Nanos,
}

/// Which passes are followed by a rest. The last one always is.
#[derive(Clone, Copy)]
enum Rests {
    Evenly,
    /// The rests go between the shortest passes, where they add least to an LED's longest wait.
    BetweenShortPasses,
}

impl Plan {
    fn light(&self) -> f64 {
        self.unit_ns / self.period.0 as f64
    }
}

impl Planner<'_> {
    /// The fewest passes that reach the flicker rate, or else the steadiest that can be afforded.
    pub fn plan(&self) -> Plan {
        let (slots, timing) = (self.slots, self.timing);
        // PWM and coarse/fine are chosen for their unbroken pulses, so they are cut up only on request.
        let flicker_hz = timing.flicker_hz.or(slots.binary.then_some(DEFAULT_FLICKER_HZ));
        let classes = &pieces::classes(slots, flicker_hz.unwrap_or(DEFAULT_FLICKER_HZ));
        let options =
            PieceOptions { slots, classes, passes: 1, steady_within: None, load: 0.0, dither_bits: timing.dither_bits };
        let single = self.timetable(&options, Rests::Evenly, self.cpu_limit);
        let Some(flicker_hz) = flicker_hz else { return single };
        let wanted_gap = Nanos::period_of(flicker_hz * self.margin());

        // Dimmed, a piece that PIO shows during a load may have to come before it.
        let load = self.load * if self.timer.is_pio() { 2 } else { 1 };
        let options = PieceOptions { load: load.0 as f64 / single.unit_ns, ..options };
        let period_is_free = timing.refresh_hz.is_none() && timing.unit.is_some();
        let is_affordable = |plan: &Plan| {
            plan.light() >= single.light() * (1.0 - LIGHT_FOR_PASSES)
                && plan.period <= single.period.scaled(if period_is_free { 1.2 } else { 1.02 })
                && self.cpu_limit.is_none_or(|limit| plan.cpu_share <= limit)
        };
        let mut best = single.clone();
        for passes in 2..=MAX_PASSES {
            if best.longest_gap <= wanted_gap {
                break;
            }
            for rests in [Rests::Evenly, Rests::BetweenShortPasses] {
                let plan = self.timetable(&PieceOptions { passes, ..options }, rests, None);
                if is_affordable(&plan) && plan.longest_gap < best.longest_gap {
                    best = plan;
                }
            }
        }
        // At slow timings it flickers either way, and whole slots are timed more exactly.
        if timing.flicker_hz.is_none() && best.longest_gap.hertz() < 100.0 {
            return single;
        }
        if best.is_steady_when_dim {
            return best;
        }

        let is_set_by_hand = timing.flicker_hz.is_some() || timing.unit.is_some();
        let min_light = if is_set_by_hand { best.light() * (1.0 - LIGHT_FOR_DIM_SLOTS) } else { 0.0 };
        let steady = |passes| {
            self.timetable(
                &PieceOptions { passes, steady_within: Some(best.period.scaled(self.margin())), ..options },
                Rests::Evenly,
                None,
            )
        };
        (best.passes.len()..=(best.passes.len() * 2).min(MAX_PASSES))
            .map(steady)
            .filter(|plan| plan.is_steady_when_dim && plan.longest_gap <= wanted_gap.max(best.longest_gap))
            .filter(|plan| is_affordable(plan) && plan.light() >= min_light)
            .max_by(|one, other| one.light().total_cmp(&other.light()))
            .unwrap_or(best)
    }

    /// Fits the unit to the period, or the period to the unit, and gives each pass its time.
    fn timetable(&self, options: &PieceOptions, rests: Rests, cpu_limit: Option<f64>) -> Plan {
        let passes_pieces = options.pieces();
        // Dim slots come exactly every second or fourth pass only if the four quarters of a refresh are alike.
        let in_quarters = options.steady_within.is_some() && passes_pieces.len() % 4 == 0;
        let row_times = |unit_ns: f64| {
            let windows = |pieces: &Vec<Piece>| pieces.iter().map(|piece| (self.window)(piece.length * unit_ns)).sum();
            let own: Vec<Nanos> = passes_pieces.iter().map(|pieces| self.row_change + windows(pieces)).collect();
            let quarter = if in_quarters { own.len() / 4 } else { own.len() };
            let longest_alike = |pass: usize| own.iter().skip(pass % quarter).step_by(quarter).max().copied();
            (0..own.len()).filter_map(longest_alike).collect::<Vec<_>>()
        };
        let busy =
            |unit_ns: f64| self.load + self.driver_setup + row_times(unit_ns).into_iter().sum::<Nanos>() * self.rows;
        // The thread sleeps through long light, once the next piece is loaded.
        let awake = |unit_ns: f64, rests: usize| {
            let slept = |piece: &Piece| Pacing::slept_in((self.window)(piece.length * unit_ns) - self.load);
            let waking = MIN_REST - Pacing::slept_in(MIN_REST);
            busy(unit_ns) - passes_pieces.iter().flatten().map(slept).sum::<Nanos>() * self.rows + waking * rests
        };
        let shortest_period = |unit_ns: f64| {
            let within_limit = cpu_limit.map(|limit| awake(unit_ns, 1).scaled(1.0 / limit));
            let busy_share = if self.timer.is_pio() { PIO_BUSY_SHARE } else { BUSY_SHARE };
            busy(unit_ns).scaled(1.0 / busy_share).max(within_limit.unwrap_or_default())
        };

        let (timing, target) = (self.timing, self.timing.period());
        let given_unit = timing.unit.map(|unit| unit.0 as f64 / f64::from(1 << timing.dither_bits));
        let unit_ns = given_unit.unwrap_or_else(|| {
            let units = self.slots.lengths().sum::<f64>() * self.rows as f64;
            let fitted = longest_unit(target.0 as f64 / units, |unit_ns| shortest_period(unit_ns) <= target);
            let is_enough = fitted * units >= target.0 as f64 * MIN_DUTY * cpu_limit.unwrap_or(1.0);
            self.in_ticks(if is_enough { fitted } else { busy(0.0).0 as f64 / 2.0 / units })
        });
        let floor = if timing.unit.is_some() && timing.refresh_hz.is_none() { Nanos::ZERO } else { target };
        let period = shortest_period(unit_ns).max(busy(unit_ns) + MIN_REST * 3 / 4).max(floor);

        let idle = period - busy(unit_ns);
        let fitting_rests = if self.timer.is_pio() { usize::MAX } else { (idle.0 / MIN_REST.0) as usize };
        let rest_count = fitting_rests.clamp(1, if in_quarters { 4 } else { passes_pieces.len() });
        let passes = self.lay_out(&passes_pieces, &row_times(unit_ns), idle, rests, rest_count);
        let end = passes.last().map_or(Nanos::ZERO, |pass| pass.start + pass.row_time * self.rows);
        let cpu_share = if self.timer.is_pio() { 0.0 } else { awake(unit_ns, rest_count).share_of(period).min(1.0) };
        let mut plan = Plan { passes, unit_ns, period, end, cpu_share, is_steady_when_dim: true, ..Plan::default() };
        for (gap, class) in self.longest_gaps(&plan).into_iter().zip(options.classes) {
            match class {
                RateClass::Bright => plan.longest_gap = plan.longest_gap.max(gap),
                // A microsecond for rounding. The light itself shortens the gap by more.
                RateClass::Dim(longest) => {
                    plan.is_steady_when_dim &= gap.scaled(self.margin()) <= *longest + Nanos::micros(1)
                }
                RateClass::Faint => {}
            }
        }
        plan
    }

    /// Puts the passes one after another, with the `idle` time in so many rests.
    fn lay_out(
        &self,
        passes_pieces: &[Vec<Piece>],
        row_times: &[Nanos],
        idle: Nanos,
        rests: Rests,
        count: usize,
    ) -> Vec<Pass> {
        // Between two refreshes the panel is also dark while its chips are configured and the first plane is loaded.
        // The rest there is shortened by that time, so that all dark gaps are alike, but it keeps half of its length.
        let rest = (idle + (self.load + self.driver_setup).min(idle / count / 2)) / count;
        let (resting, mut start) = (rests.after(row_times, count), self.load);
        let place = |(index, (pieces, &row_time)): (usize, (&Vec<Piece>, &Nanos))| {
            let pass = Pass { pieces: pieces.clone(), start, row_time };
            start += row_time * self.rows + if resting.contains(&index) { rest } else { Nanos::ZERO };
            pass
        };
        passes_pieces.iter().zip(row_times).enumerate().map(place).collect()
    }

    /// DMA can fall a little behind the timetable, so PIO aims above each rate.
    fn margin(&self) -> f64 {
        if self.timer.is_pio() { 1.02 } else { 1.0 }
    }

    /// With a unit of whole quarter ticks, only the two shortest slots are rounded, and errors do not add up.
    fn in_ticks(&self, unit_ns: f64) -> f64 {
        let quarter = self.timer.tick().0 as f64 / 4.0;
        if unit_ns >= quarter * 8.0 { (unit_ns / quarter).floor() * quarter } else { unit_ns }
    }

    /// For each slot, the longest from one of its pieces to the next. The first row or the last has it.
    fn longest_gaps(&self, plan: &Plan) -> Vec<Nanos> {
        let mut longest = vec![Nanos::ZERO; self.slots.count()];
        for row in [0, self.rows - 1] {
            let mut last_shown = vec![None; longest.len()];
            // Twice round, for the gap across the end of a refresh.
            for (refresh, pass) in
                [0, 1].into_iter().flat_map(|refresh| plan.passes.iter().map(move |pass| (refresh, pass)))
            {
                // Time that a row has to spare is at its start.
                let mut time = plan.period * refresh + pass.start + pass.row_time * row + pass.row_time;
                let windows = pass.pieces.iter().map(|piece| (self.window)(piece.length * plan.unit_ns));
                time = time - windows.clone().sum();
                for (piece, window) in pass.pieces.iter().zip(windows) {
                    let before = last_shown[piece.slot].replace(time).unwrap_or(time);
                    longest[piece.slot] = longest[piece.slot].max(time - before);
                    time += window;
                }
            }
        }
        longest
    }
}

impl Rests {
    /// The `count` passes that a rest follows.
    fn after(self, row_times: &[Nanos], count: usize) -> Vec<usize> {
        let passes = row_times.len();
        match self {
            Self::Evenly => (1..=count).map(|rest| rest * passes / count - 1).collect(),
            Self::BetweenShortPasses => {
                let mut others: Vec<usize> = (0..passes - 1).collect();
                others.sort_by_key(|&pass| row_times[pass].max(row_times[pass + 1]));
                others.into_iter().take(count - 1).chain([passes - 1]).collect()
            }
        }
    }
}

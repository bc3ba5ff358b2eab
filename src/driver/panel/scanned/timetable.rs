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

use super::pieces::{Piece, PieceOptions, RateClass};
use super::sharing::Sharing;
use crate::driver::config::Timing;
use crate::driver::panel::{BUSY_SHARE, longest_unit};
use crate::driver::tone::Slots;
use crate::driver::units::{Nanos, Timer};
use crate::driver::waveform::{Pacing, Tails};

/// The shortest rest. In a shorter one, falling asleep and waking up would take most of the time.
const MIN_REST: Nanos = Nanos::micros(200);
/// The share of a refresh that PIO may fill. It needs no sleep, so its rests only cover the gap between two transfers.
const PIO_BUSY_SHARE: f64 = 0.98;
/// With less light than this share of the time, the refresh rate gives way.
const MIN_DUTY: f64 = 0.1;

/// One scan over all the rows.
#[derive(Debug, Clone)]
pub struct Pass {
    pub pieces: Vec<Piece>,
    /// The time from the start of the refresh to the pass's first row.
    pub start: Nanos,
    pub row_time: Nanos,
    /// The part of `row_time` that the pieces do not need. It comes at the start of each row.
    pub spare: Nanos,
}

/// When each piece of a refresh is shown, and what that gives.
#[derive(Debug, Clone, Default)]
pub struct Timetable {
    pub passes: Vec<Pass>,
    /// The light of one level step at full brightness.
    pub unit_ns: f64,
    pub period: Nanos,
    /// The time from the start of the refresh to the end of the last pass.
    pub end: Nanos,
    pub sharing: Sharing,
    pub tails: Tails,
    /// The longest time that a bright LED waits for its next flash.
    pub longest_gap: Nanos,
    /// The longest wait of a dim LED, as a multiple of the wait that its class allows.
    pub dim_wait: f64,
    /// The share of one core that the scan thread takes.
    pub cpu_share: f64,
}

impl Timetable {
    /// Whether dim LEDs flash as often as their class asks.
    pub fn is_steady_when_dim(&self) -> bool {
        self.dim_wait <= 1.0
    }
}

/// The panel's size and the port's times, from which timetables are made.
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
    /// Takes the nanoseconds of light in a piece, and gives the time that one row needs to load it and show it. On PIO
    /// that leaves out the light that the tails expose.
    pub window: &'a dyn Fn(f64) -> Nanos,
    /// The sets of tails to choose from. Other ports than PIO have just one, which is empty.
    pub tails: Vec<Tails>,
}

/// Which passes are followed by a rest. The last one always is.
#[derive(Clone, Copy)]
pub enum Rests {
    Evenly,
    /// The rests go between the shortest passes, where they add least to an LED's longest wait.
    BetweenShortPasses,
}

/// The pieces of each pass, before a unit has been fitted to them. Its methods say what they would take with one.
#[derive(Clone, Copy)]
struct Draft<'a> {
    planner: &'a Planner<'a>,
    passes: &'a [Vec<Piece>],
    /// Whether the four quarters of the refresh are made alike, so that dim slots come round at even intervals.
    in_quarters: bool,
    tails: Tails,
    cpu_limit: Option<f64>,
}

impl Draft<'_> {
    /// The time that one row needs for some pieces, at any brightness.
    fn needed(&self, pieces: &[Piece], unit_ns: f64) -> Nanos {
        let planner = self.planner;
        let mut time = planner.row_change + pieces.iter().map(|piece| (planner.window)(piece.length * unit_ns)).sum();
        if planner.timer.is_pio() {
            let mut in_every_refresh = Vec::with_capacity(pieces.len());
            for piece in pieces {
                let light = Nanos((piece.length * unit_ns).round() as u64);
                if piece.is_shared() {
                    // Any of the shared slots may be the one that exposes most.
                    time += self.tails.worst_exposure(&[light]);
                } else if piece.every > 1 {
                    time += light;
                } else {
                    in_every_refresh.push(light);
                }
            }
            time += self.tails.worst_exposure(&in_every_refresh);
        }
        time
    }

    /// The time that each pass gives to one row.
    fn row_times(&self, unit_ns: f64) -> Vec<Nanos> {
        let needed: Vec<Nanos> = self.passes.iter().map(|pieces| self.needed(pieces, unit_ns)).collect();
        if !self.in_quarters {
            return needed;
        }
        let quarter = needed.len() / 4;
        let longest_alike = |pass: usize| needed.iter().skip(pass % quarter).step_by(quarter).max().copied();
        (0..needed.len()).filter_map(longest_alike).collect()
    }

    /// The time of a refresh without its rests.
    fn busy(&self, unit_ns: f64) -> Nanos {
        let Planner { load, driver_setup, rows, .. } = *self.planner;
        load + driver_setup + self.row_times(unit_ns).into_iter().sum::<Nanos>() * rows
    }

    /// The time for which the scan thread is awake. It sleeps through long light, once the next piece is loaded.
    fn awake(&self, unit_ns: f64, rests: usize) -> Nanos {
        let Planner { load, window, rows, .. } = *self.planner;
        let slept = |piece: &Piece| Pacing::slept_in(window(piece.length * unit_ns) - load);
        let waking = MIN_REST - Pacing::slept_in(MIN_REST);
        self.busy(unit_ns) - self.passes.iter().flatten().map(slept).sum::<Nanos>() * rows + waking * rests
    }

    fn shortest_period(&self, unit_ns: f64) -> Nanos {
        let within_limit = self.cpu_limit.map(|limit| self.awake(unit_ns, 1).scaled(1.0 / limit));
        let busy_share = if self.planner.timer.is_pio() { PIO_BUSY_SHARE } else { BUSY_SHARE };
        self.busy(unit_ns).scaled(1.0 / busy_share).max(within_limit.unwrap_or_default())
    }

    /// The longest unit with which a refresh fits in `period` with any of the planner's tails, or 0.
    fn longest_unit(self, period: Nanos, units: f64) -> f64 {
        let mut longest = 0.0;
        for &tails in &self.planner.tails {
            let fits = |unit_ns| Self { tails, ..self }.shortest_period(unit_ns) <= period;
            if fits(longest) {
                longest = longest_unit(period.0 as f64 / units, fits).max(longest);
            }
        }
        longest
    }

    fn with_best_tails(self, unit_ns: f64) -> Self {
        let drafts = self.planner.tails.iter().map(|&tails| Self { tails, ..self });
        drafts.min_by_key(|draft| draft.busy(unit_ns)).unwrap_or(self)
    }

    /// Puts the passes one after another, with the `idle` time divided among `count` rests.
    fn lay_out(&self, unit_ns: f64, idle: Nanos, rests: Rests, count: usize) -> Vec<Pass> {
        let Planner { load, driver_setup, rows, .. } = *self.planner;
        // Between two refreshes the panel is also dark while its chips are configured and the first plane is loaded.
        // The rest there is shortened by that time, so that all dark gaps are alike, but it keeps half of its length.
        let rest = (idle + (load + driver_setup).min(idle / count / 2)) / count;
        let row_times = self.row_times(unit_ns);
        let resting = rests.after(&row_times, count);
        let (mut passes, mut start) = (Vec::new(), load);
        for (index, (pieces, row_time)) in self.passes.iter().zip(row_times).enumerate() {
            let spare = row_time - self.needed(pieces, unit_ns);
            passes.push(Pass { pieces: pieces.clone(), start, row_time, spare });
            start += row_time * rows + if resting.contains(&index) { rest } else { Nanos::ZERO };
        }
        passes
    }
}

impl Planner<'_> {
    /// Fits the unit to the period, or the period to the unit, and gives each pass its time.
    pub fn timetable(&self, options: &PieceOptions, rests: Rests, cpu_limit: Option<f64>) -> Timetable {
        let pieces = options.pieces();
        let in_quarters = options.steady_within.is_some() && pieces.len() % 4 == 0;
        let draft = Draft { planner: self, passes: &pieces, in_quarters, tails: Tails::default(), cpu_limit };

        let (timing, target) = (self.timing, self.timing.period());
        let given_unit = timing.unit.map(|unit| unit.0 as f64 / f64::from(1 << timing.dither_bits));
        let unit_ns = given_unit.unwrap_or_else(|| {
            let units = self.slots.lengths().sum::<f64>() * self.rows as f64;
            let fitted = draft.longest_unit(target, units);
            let is_enough = fitted * units >= target.0 as f64 * MIN_DUTY * cpu_limit.unwrap_or(1.0);
            self.in_ticks(if is_enough { fitted } else { draft.busy(0.0).0 as f64 / 2.0 / units }, options.sharing)
        });
        let draft = draft.with_best_tails(unit_ns);
        let busy = draft.busy(unit_ns);
        let floor = if timing.unit.is_some() && timing.refresh_hz.is_none() { Nanos::ZERO } else { target };
        let period = draft.shortest_period(unit_ns).max(busy + MIN_REST * 3 / 4).max(floor);

        let idle = period - busy;
        let fitting_rests = if self.timer.is_pio() { usize::MAX } else { (idle.0 / MIN_REST.0) as usize };
        let rest_count = fitting_rests.clamp(1, if in_quarters { 4 } else { pieces.len() });
        let passes = draft.lay_out(unit_ns, idle, rests, rest_count);
        let awake = if self.timer.is_pio() { Nanos::ZERO } else { draft.awake(unit_ns, rest_count) };
        let mut plan = Timetable {
            end: passes.last().map_or(Nanos::ZERO, |pass| pass.start + pass.row_time * self.rows),
            passes,
            unit_ns,
            period,
            sharing: options.sharing,
            tails: draft.tails,
            longest_gap: Nanos::ZERO,
            dim_wait: 0.0,
            cpu_share: awake.share_of(period).min(1.0),
        };
        for (gap, class) in self.longest_gaps(&plan).into_iter().zip(options.classes) {
            match class {
                RateClass::Bright => plan.longest_gap = plan.longest_gap.max(gap),
                // A microsecond is allowed for rounding. The light itself shortens the gap by more.
                RateClass::Dim(longest) => {
                    let allowed = *longest + Nanos::micros(1);
                    plan.dim_wait = plan.dim_wait.max(gap.scaled(self.margin()).0 as f64 / allowed.0 as f64);
                }
                RateClass::Faint => {}
            }
        }
        plan
    }

    /// The factor by which to aim above each rate, because DMA can fall a little behind the PIO's timetable.
    pub fn margin(&self) -> f64 {
        if self.timer.is_pio() { 1.02 } else { 1.0 }
    }

    /// With a unit of whole quarter ticks, only the two shortest slots are rounded, and errors do not add up.
    ///
    /// A quarter of the PWM block's tick can be 4 % of the light, so there a unit from 4 ticks up is in eighths. Shared
    /// loads keep to quarters, with which a slot that is shown in every fourth refresh is not rounded at all.
    fn in_ticks(&self, unit_ns: f64, sharing: Sharing) -> f64 {
        let tick = self.timer.tick().0 as f64;
        let in_eighths = self.timer == Timer::Pwm && unit_ns >= tick * 4.0 && sharing.turns <= 1;
        let step = tick / if in_eighths { 8.0 } else { 4.0 };
        if unit_ns >= tick * 2.0 { (unit_ns / step).floor() * step } else { unit_ns }
    }

    /// For each slot, the longest time from one of its pieces to the next. The first row or the last has that time.
    fn longest_gaps(&self, plan: &Timetable) -> Vec<Nanos> {
        let mut longest = vec![Nanos::ZERO; self.slots.count()];
        for row in [0, self.rows - 1] {
            let mut last_shown = vec![None; longest.len()];
            // Twice round, for the gap across the end of a refresh.
            for (refresh, pass) in
                [0, 1].into_iter().flat_map(|refresh| plan.passes.iter().map(move |pass| (refresh, pass)))
            {
                let mut time = plan.period * refresh + pass.start + pass.row_time * row + pass.spare;
                for piece in &pass.pieces {
                    let before = last_shown[piece.slot].replace(time).unwrap_or(time);
                    longest[piece.slot] = longest[piece.slot].max(time - before);
                    let light_ns = piece.length * plan.unit_ns;
                    time += (self.window)(light_ns);
                    if self.timer.is_pio() {
                        time += plan.tails.exposed(Nanos(light_ns as u64));
                    }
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

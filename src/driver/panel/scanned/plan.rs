//! The timetable of a scanned panel. It is the same for every picture and brightness, so that neither moves the other.
//!
//! A refresh is some passes over all the rows. Long slots are cut into a piece for each pass, which shortens the dark
//! gaps that the eye sees as flicker. Dark rests between passes let the scan thread sleep.

use crate::driver::config::Timing;
use crate::driver::panel::longest_unit;
use crate::driver::tone::Slots;
use crate::driver::units::Nanos;

/// The scan thread must sleep for 6 % of the time, or the kernel stops it. The other 2 % pay for waking up.
const BUSY_SHARE: f64 = 0.92;
/// Too little of a shorter rest would be slept.
const SHORTEST_REST: Nanos = Nanos::micros(300);
const MOST_PASSES: usize = 32;
const DEFAULT_FLICKER_HZ: f64 = 600.0;
/// The share of one pass's light that may be given up for less flicker.
const LIGHT_FOR_PASSES: f64 = 0.2;
/// With less light than this share of the time, the refresh rate gives way.
const LEAST_DUTY: f64 = 0.1;

/// Part of a slot.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub slot: usize,
    /// In units.
    pub length: f64,
    /// It has a piece in every pass.
    everywhere: bool,
}

#[derive(Debug, Clone)]
pub struct Pass {
    pub pieces: Vec<Piece>,
    /// Of its first row.
    pub start: Nanos,
    pub row_time: Nanos,
}

#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub passes: Vec<Pass>,
    pub unit_ns: f64,
    pub period: Nanos,
    /// When the last pass ends.
    pub end: Nanos,
    pub longest_gap: Nanos,
}

/// What the panel's steps take.
pub struct Overheads<'a> {
    pub rows: usize,
    /// Before the first pass.
    pub lead: Nanos,
    /// After the last pass.
    pub chores: Nanos,
    pub row_change: Nanos,
    /// The time that a piece with so many nanoseconds of light takes in all.
    pub window: &'a dyn Fn(f64) -> Nanos,
}

impl Plan {
    pub fn new(slots: &Slots, timing: &Timing, overheads: &Overheads) -> Self {
        let single = Self::with_passes(1, slots, timing, overheads);
        // PWM and coarse/fine are chosen for their unbroken pulses, so they are cut up only on request.
        let Some(flicker_hz) = timing.flicker_hz.or(slots.binary.then_some(DEFAULT_FLICKER_HZ)) else { return single };
        let light = |plan: &Self| plan.unit_ns / plan.period.0 as f64;
        let longest_period =
            single.period.scaled(if timing.refresh_hz.is_some() || timing.unit.is_none() { 1.02 } else { 1.2 });
        let mut best = single.clone();
        for passes in 2..=MOST_PASSES {
            if best.longest_gap.hertz() >= flicker_hz {
                return best;
            }
            let plan = Self::with_passes(passes, slots, timing, overheads);
            let affordable = light(&plan) >= light(&single) * (1.0 - LIGHT_FOR_PASSES) && plan.period <= longest_period;
            if affordable && plan.longest_gap < best.longest_gap {
                best = plan;
            }
        }
        // At slow timings it flickers either way, and whole slots are timed more exactly.
        if timing.flicker_hz.is_none() && best.longest_gap.hertz() < 100.0 { single } else { best }
    }

    fn with_passes(count: usize, slots: &Slots, timing: &Timing, overheads: &Overheads) -> Self {
        let pieces = spread(slots, count);
        let row_time = |pieces: &[Piece], unit_ns: f64| {
            overheads.row_change + pieces.iter().map(|piece| (overheads.window)(piece.length * unit_ns)).sum()
        };
        let busy = |unit_ns: f64| {
            overheads.lead
                + overheads.chores
                + pieces.iter().map(|pieces| row_time(pieces, unit_ns) * overheads.rows).sum()
        };
        let units = slots.lengths().sum::<f64>() * overheads.rows as f64;
        let target = timing.period();
        let unit_ns = timing.unit.map(|unit| unit.0 as f64).unwrap_or_else(|| {
            let fitted = longest_unit(target.0 as f64 / units, |unit_ns| busy(unit_ns) <= target.scaled(BUSY_SHARE));
            if fitted * units >= target.0 as f64 * LEAST_DUTY { fitted } else { busy(0.0).0 as f64 / 2.0 / units }
        });
        let busy = busy(unit_ns);
        let floor = if timing.unit.is_some() && timing.refresh_hz.is_none() { Nanos::ZERO } else { target };
        let period = busy.scaled(1.0 / BUSY_SHARE).max(busy + SHORTEST_REST / 2).max(floor);

        let rests = ((period - busy).0 / SHORTEST_REST.0).clamp(1, count as u64) as usize;
        let mut end = overheads.lead;
        let mut passes = Vec::new();
        for (index, pieces) in pieces.iter().enumerate() {
            let rests_before = index * rests / count - index.saturating_sub(1) * rests / count;
            let start = end + (period - busy) / rests * rests_before;
            let row_time = row_time(pieces, unit_ns);
            end = start + row_time * overheads.rows;
            passes.push(Pass { pieces: pieces.clone(), start, row_time });
        }
        let mut plan = Self { passes, unit_ns, period, end, longest_gap: Nanos::ZERO };
        plan.longest_gap = plan.gap_in(0, overheads).max(plan.gap_in(overheads.rows - 1, overheads));
        plan
    }

    /// The longest that a row waits for a slot that is in every pass. Those come last in each, in the same order.
    fn gap_in(&self, row: usize, overheads: &Overheads) -> Nanos {
        let arrival = |pass: &Pass| {
            let earlier = pass.pieces.iter().filter(|piece| !piece.everywhere);
            pass.start
                + pass.row_time * row
                + earlier.map(|piece| (overheads.window)(piece.length * self.unit_ns)).sum()
        };
        let arrivals: Vec<_> =
            self.passes.iter().map(arrival).chain([arrival(&self.passes[0]) + self.period]).collect();
        arrivals.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or_default()
    }
}

/// The pieces of each pass. An LED at an eighth of full light or more is lit in a slot that every pass has.
fn spread(slots: &Slots, count: usize) -> Vec<Vec<Piece>> {
    let eighth = f64::from(slots.top().div_ceil(8)) / f64::from(slots.top()) * slots.full;
    let is_long = |length: f64| !slots.binary || length * 2.0 > eighth * 1.0001;
    let shortest_long = slots.lengths().filter(|&length| is_long(length)).fold(f64::MAX, f64::min) / count as f64;
    let mut passes: Vec<Vec<Piece>> = vec![Vec::new(); count];
    for (slot, length) in slots.lengths().enumerate().collect::<Vec<_>>().into_iter().rev() {
        let everywhere = is_long(length);
        let parts = if everywhere { count } else { ((length / shortest_long) as usize).clamp(1, count) };
        // A short piece takes about as long as a load, so the passes are levelled by their number of pieces.
        let mut emptiest: Vec<usize> = (0..count).collect();
        emptiest.sort_by_key(|&pass| passes[pass].len());
        for &pass in &emptiest[..parts] {
            passes[pass].push(Piece { slot, length: length / parts as f64, everywhere });
        }
    }
    passes.iter_mut().for_each(|pieces| pieces.reverse());
    passes
}

//! Chooses a scanned panel's timetable: how many passes a refresh has, and whether faint slots share a load.
//!
//! More passes give less flicker and less light, so they are added while that costs under a fifth of the light. Shared
//! loads give more of both, but make the darkest colours flash slowly, so only a panel that is slow without them gets
//! them.

use super::pieces::{self, PieceOptions, RateClass};
use super::sharing::Sharing;
use super::timetable::{Planner, Rests, Timetable};
use crate::driver::config::Settings;
use crate::driver::panel::{GOOD_DUTY, GOOD_FLICKER_HZ};
use crate::driver::units::Nanos;

const MAX_PASSES: usize = 32;
const DEFAULT_FLICKER_HZ: f64 = 600.0;
/// The share of one pass's light that may be given up for less flicker.
const LIGHT_FOR_PASSES: f64 = 0.2;
/// Whoever sets the timing by hand wants its light, so steady dim colours may then cost only this share more.
const LIGHT_FOR_DIM_SLOTS: f64 = 0.02;
/// The shares of their rates that are tried for dim slots, if the whole rates cost too much light.
const NEARLY_STEADY: [f64; 3] = [0.95, 0.7, 0.45];
/// The share of the light that may be given up for those lower rates.
const LIGHT_FOR_NEARLY_STEADY: f64 = 0.1;
/// Loads are shared only if that raises the product of the light and the flicker rate by this factor.
const MIN_GAIN_FROM_SHARING: f64 = 1.1;

impl Timetable {
    /// The share of the time that one level step of one LED takes.
    fn light(&self) -> f64 {
        self.unit_ns / self.period.0 as f64
    }
}

impl Planner<'_> {
    pub fn plan(&self, settings: &Settings) -> Timetable {
        let wanted_hz = self.flicker_hz().unwrap_or(DEFAULT_FLICKER_HZ);
        let classes = pieces::classes(self.slots, wanted_hz);
        let unshared = self.plan_passes(&classes, Sharing::default());
        let duty = unshared.light() * self.slots.full * self.rows as f64;
        if unshared.longest_gap.hertz() >= self.timing.flicker_hz.unwrap_or(GOOD_FLICKER_HZ) && duty >= GOOD_DUTY {
            return unshared;
        }
        let merit = |plan: &Timetable| plan.light() * plan.longest_gap.hertz().min(wanted_hz);
        let faint = classes.iter().take_while(|&&class| class == RateClass::Faint).count();
        for sharing in Sharing::choices(settings, self.slots, faint, self.rows) {
            let shared = self.plan_passes(&classes, sharing);
            if sharing.suits(shared.period) && merit(&shared) >= merit(&unshared) * MIN_GAIN_FROM_SHARING {
                return shared;
            }
        }
        unshared
    }

    /// The rate to aim for. PWM and coarse/fine are chosen for their unbroken pulses, so they have one only on request.
    fn flicker_hz(&self) -> Option<f64> {
        self.timing.flicker_hz.or(self.slots.binary.then_some(DEFAULT_FLICKER_HZ))
    }

    /// The fewest passes that reach the flicker rate, or else the steadiest that can be afforded.
    fn plan_passes(&self, classes: &[RateClass], sharing: Sharing) -> Timetable {
        let timing = self.timing;
        let options = PieceOptions {
            slots: self.slots,
            classes,
            passes: 1,
            steady_within: None,
            load: 0.0,
            shortest_cut: 0.0,
            dither_bits: timing.dither_bits,
            sharing,
        };
        let single = self.timetable(&options, Rests::Evenly, self.cpu_limit);
        let Some(flicker_hz) = self.flicker_hz() else { return single };
        let wanted_gap = Nanos::period_of(flicker_hz * self.margin());

        let load = self.load.0 as f64 / single.unit_ns;
        // On PIO a piece exposes some light besides its load, so a dim slot is cut into fewer pieces there.
        let options =
            PieceOptions { load, shortest_cut: if self.timer.is_pio() { load * 2.0 } else { load }, ..options };
        let period_is_free = timing.refresh_hz.is_none() && timing.unit.is_some();
        let is_affordable = |plan: &Timetable| {
            plan.light() >= single.light() * (1.0 - LIGHT_FOR_PASSES)
                && plan.period <= single.period.scaled(if period_is_free { 1.2 } else { 1.02 })
                && self.cpu_limit.is_none_or(|limit| plan.cpu_share <= limit)
        };
        let mut best = single.clone();
        'search: for passes in 2..=MAX_PASSES {
            if best.longest_gap <= wanted_gap {
                break;
            }
            for rests in [Rests::Evenly, Rests::BetweenShortPasses] {
                let plan = self.timetable(&PieceOptions { passes, ..options }, rests, None);
                if plan.light() < single.light() / 2.0 {
                    // Further passes only cost more.
                    break 'search;
                }
                if is_affordable(&plan) && plan.longest_gap < best.longest_gap {
                    best = plan;
                }
            }
        }
        // At slow timings it flickers either way, and whole slots are timed more exactly.
        if timing.flicker_hz.is_none() && best.longest_gap.hertz() < 100.0 {
            return single;
        }
        if best.is_steady_when_dim() {
            return best;
        }

        let is_set_by_hand = timing.flicker_hz.is_some() || timing.unit.is_some();
        let min_light = if is_set_by_hand { best.light() * (1.0 - LIGHT_FOR_DIM_SLOTS) } else { 0.0 };
        // These are the plans that spread the dim slots evenly, at this share of the rates that their classes ask.
        let spread = |share_of_rate: f64| {
            let steady_within = Some(best.period.scaled(self.margin() * share_of_rate));
            (best.passes.len()..=(best.passes.len() * 2).min(MAX_PASSES))
                .map(move |passes| PieceOptions { passes, steady_within, ..options })
                .map(|options| self.timetable(&options, Rests::Evenly, None))
                .filter(|plan| plan.longest_gap <= wanted_gap.max(best.longest_gap))
                .filter(|plan| is_affordable(plan) && plan.light() >= min_light)
        };
        let steady = spread(1.0).filter(Timetable::is_steady_when_dim);
        if let Some(brightest) = steady.max_by(|one, other| one.light().total_cmp(&other.light())) {
            return brightest;
        }
        if best.longest_gap > wanted_gap || is_set_by_hand {
            return best;
        }
        // The bright LEDs have their rate, so what light is left to spend brings the dim ones nearer to theirs.
        let merit = |plan: &Timetable| plan.light() / plan.dim_wait;
        let nearly_steady = NEARLY_STEADY.into_iter().flat_map(spread).filter(|plan| {
            merit(plan) > merit(&best) && plan.light() >= best.light() * (1.0 - LIGHT_FOR_NEARLY_STEADY)
        });
        nearly_steady.max_by(|one, other| merit(one).total_cmp(&merit(other))).unwrap_or(best)
    }
}

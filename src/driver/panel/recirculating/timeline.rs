//! When the wall shows which slot. Times here are for one row of LEDs: a page takes that long for each.
//!
//! A segment begins with a place for one load page per module row. Module row j so changes j places after the
//! segment's start, in every segment, and shows each for exactly the segment's length.
//!
//! ```text
//!               |<------- segment: slot 0 ------>|<------------- segment: slot 1 ------------->|
//! page          | load 0 | load 1 |     hold     | load 0 | load 1 |        hold       |reload |
//! module row 0  X========== slot 0 ==============X================ slot 1 =====================X
//! module row 1  == slot 1 X========== slot 0 =============X================ slot 1 =============
//!
//! one page      |<- row time ->|
//! clock         ||||___________||||___________||||___________   a burst for each row of LEDs
//! reset         /\___________________________________________
//! ```
//!
//! Take 2 × 2 modules of 16 × 16 with 4 levels (slots of 1 and 2 units), a place of 5 µs, and 100 Hz. Each row of LEDs
//! has 10 ms / 16 = 625 µs, so the unit is 208 µs. The segments are 208 and 416 µs, and the first 10 µs of each are the
//! two places. Module row 1 shows slot 0 from 5 to 213 µs, and slot 1 from there to 5 µs into the next refresh. At half
//! brightness the segments are 104 and 208 µs, and a dark one of 312 µs follows them.

use crate::driver::config::Timing;
use crate::driver::config::panel::Dimming;
use crate::driver::panel::dither::{self, DitheredLight};
use crate::driver::panel::longest_unit;
use crate::driver::tone::Slots;
use crate::driver::units::Nanos;

use super::pages::Pages;

/// Near full brightness the dark time is too short to load; up to this share of the light is lost rather than the
/// refresh rate.
const BRIGHTNESS_TOLERANCE: f64 = 0.02;

/// A stretch of the refresh in which the wall shows one slot, or is dark.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    /// The slot that is shown, or `None` if the segment is dark.
    pub slot: Option<usize>,
    pub length: Nanos,
    /// The segment's light. It fills the segment, unless the modules have a blanking pulse.
    pub shown: DitheredLight,
}

#[derive(Debug, Clone)]
pub struct Timeline {
    dimming: Dimming,
    lengths: Vec<f64>,
    /// The length of a place: the time that a page that loads data takes for each row of LEDs.
    pub place: Nanos,
    /// The time of one place for each module row, which is what loading the whole wall takes.
    loading: Nanos,
    shortest_pulse: Nanos,
    /// What a row with a blanking pulse takes besides its light.
    pulse_overhead: Nanos,
    pub unit_ns: f64,
}

impl Timeline {
    pub fn new(pages: &Pages, dimming: Dimming, slots: &Slots, timing: &Timing) -> Self {
        let place = pages.shortest_row();
        let mut timeline = Self {
            dimming,
            lengths: slots.lengths().collect(),
            place,
            loading: place * pages.down,
            shortest_pulse: pages.pacing.shortest_light(),
            pulse_overhead: place + pages.pacing.light_edges(),
            unit_ns: 0.0,
        };
        let step = if slots.even { slots.lengths().fold(f64::MAX, f64::min) } else { 1.0 };
        let pause = timing.clock * timing.pause_clocks.unwrap_or(0);
        let shortest_step = match dimming {
            Dimming::BlankingPulse => pause.max(timeline.shortest_pulse),
            Dimming::PageCount => (place + pause) * pages.down,
            Dimming::None if slots.count() == 1 => place + pause,
            Dimming::None => timeline.loading + pause,
        };
        let least = (shortest_step.0 as f64 / step).max(timing.unit.map_or(0.0, |unit| unit.0 as f64));
        let target = timing.period() / pages.height;
        let units: f64 = slots.lengths().sum();
        let is_set_by_hand = timing.refresh_hz.is_none() && (timing.unit.is_some() || timing.pause_clocks.is_some());
        let fits = |unit_ns| Self { unit_ns, ..timeline.clone() }.row_period(1.0) <= target;
        let mut fitted = if is_set_by_hand {
            0.0
        } else {
            longest_unit(target.0 as f64 / units, |unit_ns| unit_ns < least || fits(unit_ns))
        };
        if dimming == Dimming::BlankingPulse && !is_set_by_hand && fitted * units < target.0 as f64 / 10.0 {
            // Loading alone fills the period, so the refresh rate gives way to some light.
            fitted = timeline.row_period(1.0).0 as f64 / 2.0 / units;
        }
        timeline.unit_ns = fitted.floor().max(least.ceil());
        timeline
    }

    /// The length of all the slots together, in units.
    pub fn units(&self) -> f64 {
        self.lengths.iter().sum()
    }

    pub fn row_period(&self, brightness: f64) -> Nanos {
        self.segments(brightness).iter().map(|segment| segment.length).sum()
    }

    /// The segments of a refresh. The last ends with a spare place, in which an unchanging module row is reloaded.
    pub fn segments(&self, brightness: f64) -> Vec<Segment> {
        match self.dimming {
            Dimming::None => self.by_loading(brightness),
            Dimming::BlankingPulse => self.by_pulse(brightness),
            Dimming::PageCount => self.by_counting(),
        }
    }

    /// The segments for modules that go dark only when zeros are loaded. Such a load takes as long as any other, so the
    /// slots stay together and one dark segment follows them.
    fn by_loading(&self, brightness: f64) -> Vec<Segment> {
        let lit = |unit_ns: f64, shortest: Nanos| {
            let segment = |(slot, length): (usize, &f64)| {
                let shown = DitheredLight::new(length * unit_ns, shortest);
                Segment { slot: Some(slot), length: shown.time, shown }
            };
            self.lengths.iter().enumerate().map(segment).filter(|segment| !segment.shown.is_dark()).collect::<Vec<_>>()
        };
        let total = |segments: &[Segment]| segments.iter().map(|segment| segment.length).sum::<Nanos>();
        let dark = |length: Nanos| Segment { slot: None, length, shown: DitheredLight { time: length, every: 1 } };
        let last = self.loading + self.place;
        if brightness >= 1.0 && self.lengths.len() == 1 {
            return lit(self.unit_ns, self.place);
        }
        let mut full = lit(self.unit_ns, self.loading);
        if brightness >= 1.0 {
            if full.last().is_none_or(|segment| segment.length < last) {
                full.push(dark(last));
            }
            return full;
        }
        let dark_share = 1.0 - brightness + BRIGHTNESS_TOLERANCE;
        let period_with_room_for_dark = last.scaled(1.0 / dark_share);
        let period = total(&full).max(period_with_room_for_dark);
        let stretch = period.share_of(total(&full).max(Nanos(1)));
        let mut segments = lit(self.unit_ns * stretch * brightness, self.loading);
        segments.push(dark((period - total(&segments)).max(last)));
        segments
    }

    /// The segments for blanking-pulse modules. Each slot is loaded in the dark and then shown for one page.
    fn by_pulse(&self, brightness: f64) -> Vec<Segment> {
        let loading = self.loading_before_pulse();
        let segment = |(slot, length): (usize, &f64)| {
            let spare = if slot + 1 == self.lengths.len() { self.place } else { Nanos::ZERO };
            let light = dither::room_for(length * self.unit_ns, self.shortest_pulse);
            let shown = DitheredLight::new(length * self.unit_ns * brightness, self.shortest_pulse);
            Segment { slot: Some(slot), length: loading + self.pulse_overhead + light + spare, shown }
        };
        self.lengths.iter().enumerate().map(segment).collect()
    }

    /// The segments for page-count modules, whose pages are all alike. A slot of n steps is n rounds of loading.
    fn by_counting(&self) -> Vec<Segment> {
        let step = self.lengths.iter().copied().fold(f64::MAX, f64::min);
        let length = Nanos((step * self.unit_ns) as u64).max(self.loading);
        let rounds = |(slot, units): (usize, &f64)| {
            std::iter::repeat_n(
                Segment { slot: Some(slot), length, shown: DitheredLight { time: length, every: 1 } },
                (units / step).round() as usize,
            )
        };
        self.lengths.iter().enumerate().flat_map(rounds).collect()
    }

    /// The time from the start of a segment to its lit page, on blanking-pulse modules.
    pub fn loading_before_pulse(&self) -> Nanos {
        if self.lengths.len() > 1 { self.loading } else { Nanos::ZERO }
    }
}

//! Walls of modules whose only memory is a recirculating shift register.

mod pages;
pub mod pen;
mod steps;
mod timeline;

use std::sync::Arc;

use self::pages::Pages;
use self::steps::StepBuilder;
use self::timeline::Timeline;
use super::planes::{BitSource, LoadShape, Planes};
use super::{Family, FrameOptions, PanelState, Prediction, check_size};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::Dimming;
use crate::driver::config::wiring::Role;
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::{Pacing, Program, Steps, Waveform};

/// Pages repeat at least this often, even while one slot is held for longer.
const MIN_PAGE_HZ: f64 = 100.0;

/// The family of recirculating walls.
pub struct Wall {
    planes: Planes,
    pages: Pages,
    timeline: Timeline,
    dimming: Dimming,
    slots: usize,
    full: f64,
    longest_row: Nanos,
    /// Data that never changes: a plane of zeros, and then one byte that lights every colour.
    constants: Vec<u8>,
    /// The bit of a data byte that drives a page-count module's B input, which is clocked in like one more colour.
    count_bit: u8,
    /// The pin of the B input of blanking-pulse modules. The set is empty for other modules.
    pulse: PinSet,
    probe: Option<Steps>,
    /// For each module row, what the last waveform leaves in it, if that is certain.
    held: Vec<Option<Vec<u8>>>,
    /// The module rows that the last waveform had to put right when it took over.
    changed: Vec<bool>,
}

impl Wall {
    pub fn new(settings: &Settings, dimming: Dimming, slots: &Slots, pacing: Pacing) -> Result<Self> {
        let (pages, channels) = (Pages::new(settings, pacing), settings.panel.channels());
        let (width, across) = (pages.width, pages.across);
        let shape =
            LoadShape { rows: pages.down, chains: 1, lanes: channels, clocks: across * settings.panel.module.area() };
        let rounds = if dimming == Dimming::PageCount { usize::from(slots.top()) } else { slots.count() };
        let probe_steps = if settings.wiring.has(Role::Pen) { 3 * (shape.rows * shape.clocks) as u64 } else { 0 };
        check_size(
            settings,
            shape,
            slots,
            ((rounds + 2) * (pages.down + 1)) as u64 * pages.steps_in_page() + probe_steps,
        )?;
        // Stage 1 is the leftmost column, so a row is clocked in from the right.
        let source = |module_row: usize, color: usize, clock: usize| BitSource::Led {
            module: module_row * across + clock / width % across,
            x: width - 1 - clock % width,
            y: clock / width / across,
            color,
        };
        let timeline = Timeline::new(&pages, dimming, slots, &settings.timing);
        // More pages only help if they do not drown in their own smear.
        let wanted_row =
            Nanos::period_of(settings.timing.flicker_hz.unwrap_or(MIN_PAGE_HZ)) / pages.height + Nanos(100);
        let is_reachable = wanted_row >= (timeline.place * 2).max(pages.burst_time() * 10);
        let mut constants = vec![0; shape.pitch()];
        constants.push((1 << channels) - 1);
        let mut wall = Self {
            planes: Planes::new(settings, slots, shape, source),
            timeline,
            dimming,
            slots: slots.count(),
            full: slots.full,
            longest_row: if is_reachable { wanted_row } else { Nanos(u64::MAX) },
            constants,
            count_bit: 1 << channels,
            pulse: if dimming == Dimming::BlankingPulse { settings.wiring.set(Role::Brightness) } else { PinSet::NONE },
            probe: None,
            held: vec![None; pages.down],
            changed: vec![true; pages.down],
            pages,
        };
        wall.probe = settings.wiring.has(Role::Pen).then(|| wall.probe(settings));
        Ok(wall)
    }

    /// The steps that look for the light pen. Each LED stays lit for as long as the picture's allowed absence permits.
    fn probe(&self, settings: &Settings) -> Steps {
        let with_dwell = |dwell| {
            let zeros = self.planes.end();
            let mut steps = Steps::default();
            // With E low, a module shows its bits as they move.
            steps.on(settings.wiring.set(Role::Enable));
            steps.0.extend(pen::probe(&self.pages, &settings.layout, zeros, zeros + self.constants.len() - 1, dwell).0);
            steps.off(settings.wiring.set(Role::Enable));
            steps
        };
        let spare = pen::ABSENCE.scaled(0.8) - self.absence(&with_dwell(Nanos(1)));
        with_dwell(spare / (self.planes.shape.rows * self.planes.shape.clocks))
    }

    /// How long the picture is away for the probe, and for being loaded again afterwards.
    fn absence(&self, probe: &Steps) -> Nanos {
        self.pages.pacing.time_of(&probe.0) + self.timeline.place * self.pages.down * self.pages.height
    }

    /// For how many pages a page-count module shows each load. A round has one page for each module row.
    fn pages_shown(&self, brightness: f64) -> usize {
        ((brightness * self.pages.down as f64).round() as usize).clamp(1, self.pages.down)
    }

    /// Raises B for the first clocks that each module gets in a load.
    fn add_count_pulses(&self, data: &mut [u8], brightness: f64) {
        let Pages { width, across, down, .. } = self.pages;
        for plane in data[..self.planes.end()].chunks_exact_mut(self.planes.plane_len()) {
            for pulse in 0..down - self.pages_shown(brightness) {
                for column in 0..across {
                    plane[(pulse / width * across + column) * width + pulse % width] |= self.count_bit;
                }
            }
        }
    }
}

impl Family for Wall {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform) {
        self.planes.cut(levels, &self.constants, out);
        if self.dimming == Dimming::PageCount {
            self.add_count_pulses(&mut out.data, options.brightness);
        }
        let builder = StepBuilder::new(self, &out.data, options.brightness);
        let probe = self.probe.as_ref().filter(|_| options.probe);
        let mut program =
            Program { entry: probe.cloned().unwrap_or_default(), probes: probe.is_some(), ..Program::default() };
        let mut changed = Vec::new();
        for row in 0..self.pages.down {
            let left = builder.left_in(row);
            changed.push(match options.before {
                _ if probe.is_some() => true,
                PanelState::Unknown => true,
                PanelState::Dark => left.is_none_or(|plane| plane.iter().any(|&byte| byte != 0)),
                PanelState::PreviousOrEarlier if self.changed[row] => true,
                PanelState::Previous | PanelState::PreviousOrEarlier => {
                    left.is_none() || left != self.held[row].as_deref()
                }
            });
        }
        builder.write(&changed, &mut program);
        let held = (0..self.pages.down).map(|row| builder.left_in(row).map(<[u8]>::to_vec)).collect();
        (self.held, self.changed, out.program) = (held, changed, Arc::new(program));
    }

    fn prediction(&self, brightness: f64) -> Prediction {
        let segments = self.timeline.segments(brightness);
        let (rows, down) = (self.pages.height, self.pages.down);
        let row_period = self.timeline.row_period(brightness);
        let longest = segments.iter().map(|segment| segment.length).max().unwrap_or_default();
        let lit_ns = |segment: &timeline::Segment| {
            segment.slot.map_or(0.0, |_| segment.shown.time.0 as f64 / segment.shown.every as f64)
        };
        let all_slots: f64 = self.timeline.units();
        let counted =
            if self.dimming == Dimming::PageCount { self.pages_shown(brightness) as f64 / down as f64 } else { 1.0 };
        let top_ns = segments.iter().map(lit_ns).sum::<f64>() * self.full / all_slots * counted;
        // At worst every page in which a module shows anything smears it for a whole burst.
        let holds: usize =
            segments.iter().map(|segment| (segment.length.0.saturating_sub(1) / self.longest_row.0) as usize).sum();
        let lit_pages = match self.dimming {
            Dimming::BlankingPulse => 0.0,
            Dimming::PageCount => (segments.len() * down) as f64 * counted,
            Dimming::None if segments.len() == 1 => (2 + holds) as f64,
            Dimming::None => (segments.iter().filter(|segment| segment.slot.is_some()).count() * down + holds) as f64,
        };
        let revisit = if self.dimming == Dimming::None { longest.min(self.longest_row) } else { longest } * rows;
        let one_level = segments.len() == 1 && self.dimming == Dimming::None;
        Prediction {
            period: row_period * rows,
            led_duty: top_ns / (row_period * rows).0 as f64,
            rows,
            loads: self.slots,
            longest_gap: if one_level { revisit } else { row_period * rows },
            revisit,
            smear: lit_pages * self.pages.burst_time().0 as f64 / (top_ns / self.full).max(1.0),
            dither: segments.iter().map(|segment| segment.shown.every).max().unwrap_or(1),
            probe: self.probe.as_ref().map(|probe| self.absence(probe)),
            ..Prediction::default()
        }
    }

    fn blank(&self) -> (Steps, Vec<u8>) {
        let mut steps = Steps::default();
        steps.off(self.pulse);
        self.pages.clear(&mut steps, 0);
        (steps, vec![0; self.pages.width])
    }

    fn park(&self, steps: &mut Steps) {
        self.pages.park(steps);
    }

    fn lanes(&self, settings: &Settings) -> Vec<Vec<Pin>> {
        let count =
            if self.dimming == Dimming::PageCount { settings.wiring.pins(Role::Brightness) } else { Vec::new() };
        vec![[settings.wiring.pins(Role::Data), count].concat()]
    }
}

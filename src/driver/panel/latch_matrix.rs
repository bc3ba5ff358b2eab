//! Scoreboard panels, where every lamp has a memory bit.
//!
//! Column data waits in one register. A row's set pulse turns on the lamps whose bit is 1, and its reset pulse turns
//! them off. The rows run their slots one load apart, so that the register serves them all.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::dither::{self, DitheredLight};
use super::loader::Loader;
use super::planes::{BitSource, LoadShape, Planes};
use super::{Family, FrameOptions, Prediction, check_size, longest_unit};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::wiring::Role;
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::{Pacing, Program, Step, Steps, Waveform};

pub struct LatchMatrix {
    planes: Planes,
    loader: Loader,
    pacing: Pacing,
    address: Vec<Pin>,
    set: PinSet,
    reset: PinSet,
    /// A plane of zeros, with which the register is emptied.
    constants: Vec<u8>,
    lengths: Vec<f64>,
    full: f64,
    unit_ns: f64,
    period: Nanos,
    /// The last program and its brightness. The steps depend on nothing else, so a new picture keeps them.
    last: Option<(f64, Arc<Program>)>,
}

impl LatchMatrix {
    pub fn new(settings: &Settings, slots: &Slots, pacing: Pacing) -> Result<Self> {
        let (panel, wiring, timing) = (&settings.panel, &settings.wiring, &settings.timing);
        let (width, height) = (panel.module.width, panel.module.height);
        let shape =
            LoadShape { rows: panel.scanned_rows(), chains: 1, lanes: panel.channels(), clocks: panel.across * width };
        check_size(settings, shape, slots, (shape.rows * slots.count() * 12) as u64)?;
        let source = |row: usize, color: usize, clock: usize| BitSource::Led {
            module: row / height * panel.across + clock / width,
            x: clock % width,
            y: row % height,
            color,
        };
        let loader = Loader::new(wiring, shape.clocks, pacing);
        let mut constants = vec![0; shape.pitch()];
        loader.pack(&mut constants, shape.pitch());
        let mut matrix = Self {
            planes: Planes::new(settings, slots, shape, source),
            loader,
            pacing,
            address: wiring.pins(Role::Address),
            set: wiring.set(Role::Set),
            reset: wiring.set(Role::Reset),
            constants,
            lengths: slots.lengths().collect(),
            full: slots.full,
            unit_ns: 0.0,
            period: Nanos::ZERO,
            last: None,
        };
        let (target, units) = (timing.period(), slots.lengths().sum::<f64>());
        matrix.unit_ns = timing.unit.map(|unit| unit.0 as f64).unwrap_or_else(|| {
            let fitted = longest_unit(target.0 as f64 / units, |unit_ns| matrix.schedule(unit_ns, 1.0).1 <= target);
            fitted.max(matrix.schedule(0.0, 1.0).1.0 as f64 / 2.0 / units)
        });
        let floor = if timing.unit.is_some() && timing.refresh_hz.is_none() { Nanos::ZERO } else { target };
        matrix.period = matrix.schedule(matrix.unit_ns, 1.0).1.max(floor);
        Ok(matrix)
    }

    /// The time for which the row address settles before a set or reset pulse.
    fn strobe_lead(&self) -> Nanos {
        self.pacing.until() + self.pacing.set() + self.pacing.pause(self.pacing.half_clock())
    }

    fn strobe_time(&self) -> Nanos {
        self.strobe_lead() + self.pacing.until() + self.pacing.pulse() + self.pacing.half_clock()
    }

    /// Selects a row and pulses `line`. The pulse has a deadline of its own, so that the light does not depend on how
    /// many address lines moved.
    fn strobe(&self, steps: &mut Steps, time: Nanos, row: usize, line: PinSet) {
        steps.push(Step::Until(time));
        steps.put(&self.address, row as u64);
        steps.push(Step::Pause(self.pacing.half_clock()));
        steps.push(Step::Until(time + self.strobe_lead()));
        steps.push(Step::Pulse(line));
    }

    /// Gives the steps of a refresh, and the time at which they end. Loads and set pulses are moved out of the way of
    /// reset pulses and never the reverse, so every on-time is exact.
    fn schedule(&self, unit_ns: f64, brightness: f64) -> (Steps, Nanos) {
        let (rows, strobe, load) = (self.planes.shape.rows, self.strobe_time(), self.loader.load_time());
        let stagger = load + strobe * 3;
        let mut steps = Steps::default();
        let mut resets: BTreeSet<(Nanos, usize)> = BTreeSet::new();
        let mut reset_of = vec![Nanos::ZERO; rows];
        let mut free = Nanos::ZERO;
        // Finds the first free stretch of `length` from `earliest` on, and writes the resets that are due before it.
        let mut gap = |steps: &mut Steps, resets: &mut BTreeSet<(Nanos, usize)>, earliest: Nanos, length: Nanos| {
            let mut time = free.max(earliest);
            while let Some(&(due, row)) = resets.first().filter(|reset| reset.0 < time + length) {
                resets.pop_first();
                self.strobe(steps, due, row, self.reset);
                free = due + strobe;
                time = time.max(free);
            }
            time
        };
        let (mut slot_start, mut after_set) = (load, Nanos::ZERO);
        for (slot, length) in self.lengths.iter().enumerate() {
            let shown = DitheredLight::new(length * unit_ns * brightness, strobe);
            for row in (0..rows).filter(|_| !shown.is_dark()) {
                let loading = gap(&mut steps, &mut resets, after_set, load);
                self.loader.load(&mut steps, self.planes.at(row, slot));
                let mut time = (slot_start + stagger * row).max(loading + load).max(reset_of[row]);
                loop {
                    time = gap(&mut steps, &mut resets, time, strobe);
                    let due = time + shown.time;
                    match resets.range((due - strobe + Nanos(1), 0)..(due + strobe, 0)).next_back() {
                        Some(&(taken, _)) => time += taken + strobe - due,
                        None => break,
                    }
                }
                steps.when(shown.turn(slot + row), |steps| self.strobe(steps, time, row, self.set));
                resets.insert((time + shown.time, row));
                (after_set, reset_of[row]) = (time + strobe, time + shown.time + strobe);
            }
            slot_start += (dither::room_for(length * unit_ns, strobe) + strobe).max(stagger * rows);
        }
        for (due, row) in resets {
            self.strobe(&mut steps, due, row, self.reset);
        }
        (steps, reset_of.into_iter().max().unwrap_or_default())
    }
}

impl Family for LatchMatrix {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform) {
        self.planes.cut(levels, &[], out);
        self.loader.pack(&mut out.data, self.planes.shape.pitch());
        out.program = match &self.last {
            Some((brightness, program)) if *brightness == options.brightness => program.clone(),
            _ => {
                let (refresh, end) = self.schedule(self.unit_ns, options.brightness);
                let program =
                    Program { refresh, period: self.period.max(end), slack: self.period - end, ..Program::default() };
                self.last.insert((options.brightness, Arc::new(program))).1.clone()
            }
        };
    }

    fn prediction(&self, brightness: f64) -> Prediction {
        let period = self.period.max(self.schedule(self.unit_ns, brightness).1);
        let every = |length: &f64| DitheredLight::new(length * self.unit_ns * brightness, self.strobe_time()).every;
        let lit = self.full * self.unit_ns * brightness;
        Prediction {
            period,
            led_duty: lit / period.0 as f64,
            rows: 1,
            loads: self.lengths.len(),
            longest_gap: period - Nanos((lit / 8.0) as u64),
            revisit: period,
            dither: self.lengths.iter().map(every).max().unwrap_or(1),
            ..Prediction::default()
        }
    }

    fn blank(&self) -> (Steps, Vec<u8>) {
        let mut steps = Steps::default();
        steps.off(self.set);
        for row in 0..self.planes.shape.rows {
            steps.put(&self.address, row as u64);
            steps.push(Step::Pause(self.pacing.half_clock()));
            steps.push(Step::Pulse(self.reset));
        }
        self.loader.load(&mut steps, 0);
        (steps, self.constants.clone())
    }

    fn park(&self, steps: &mut Steps) {
        self.loader.park(steps);
    }
}

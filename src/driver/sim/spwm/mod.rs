//! Panels of chips that hold two banks of grey words and make their own PWM.
//!
//! How a chip spreads a word's light over its passes is not known. Here each whole pass lights an LED for its word's
//! share of the line, and a pass that is cut short gives no light.

mod commands;
mod counter;

use self::commands::{ChipAction, Commands};
use self::counter::{Counter, EdgeResult};
use super::geometry::Geometry;
use super::light::{LightMeter, Span};
use super::pin_change::{ClockCheck, PinChange, number};
use super::shift_register::Register;
use super::violation::{Violation, Violations};
use super::{ChipModel, PanelModel, StartState};
use crate::driver::config::Settings;
use crate::driver::config::panel::RowAddress;
use crate::driver::config::spwm;
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, Pin, PinSet};

/// A stall of this length has been seen to spoil the picture.
const MAX_STALL: Nanos = Nanos::micros(8);
/// Row shifters need 500 ns high and low.
const SHIFTER_CLOCK: Nanos = Nanos(1000);

struct SpwmChips {
    data: Vec<Pin>,
    clock: PinSet,
    latch: PinSet,
    enable: PinSet,
    address: Vec<Pin>,
    /// The outputs of the row shifter, if there is one.
    shifter: Option<u64>,
    register: Register<PinSet>,
    clocks: usize,
    latched_clocks: usize,
    commands: Commands,
    counter: Counter,
    /// The grey words of the bank that is shown, indexed by line, then by data line, then by column.
    shown: Vec<u16>,
    hidden: Vec<u16>,
    shows_any: bool,
    /// How many data latches have come since V-sync.
    latches: usize,
    white: u64,
    /// Passes whose light has not been added up yet: the rows of each line, and the time that each line has had.
    unsettled: (Vec<u64>, Nanos),
    last_edge: Nanos,
    longest_stall: Nanos,
    /// Whether the scan has stopped on a line that may have LEDs lit.
    stopped_lit: bool,
}

pub fn model(settings: &Settings, chips: &spwm::SpwmSettings, rows: RowAddress, start: StartState) -> PanelModel {
    let (wiring, geometry, lines) = (&settings.wiring, Geometry::new(settings), settings.panel.scanned_rows());
    let (led_map, address) = (geometry.led_map(), wiring.pins(Role::Address));
    let sampled = wiring.set(Role::Data) | wiring.set(Role::Latch);
    let mut clock_checks = vec![ClockCheck::new(wiring.set(Role::Clock), sampled, settings.timing.min_chip_clock)];
    let shifter = (rows != RowAddress::Direct).then_some(0);
    clock_checks.extend(shifter.map(|_| ClockCheck::new(address[0].into(), address[2].into(), SHIFTER_CLOCK)));
    let chips = SpwmChips {
        data: wiring.pins(Role::Data),
        clock: wiring.set(Role::Clock),
        latch: wiring.set(Role::Latch),
        enable: wiring.set(Role::Enable),
        address,
        shifter,
        register: Register::new(geometry.module_stages * geometry.modules_in_chain),
        clocks: 0,
        latched_clocks: 0,
        commands: Commands::new(chips.chip, lines, start == StartState::Unknown),
        counter: Counter::new(chips.chip, lines),
        shown: vec![0; led_map.outputs()],
        hidden: vec![0; led_map.outputs()],
        shows_any: false,
        latches: 0,
        white: (1 << chips.grey_bits) - 1,
        unsettled: (vec![0; lines], Nanos::ZERO),
        last_edge: Nanos::ZERO,
        longest_stall: MAX_STALL.max(settings.timing.clock.max(settings.output.sim_write * 3) * 4),
        stopped_lit: false,
    };
    PanelModel { clock_checks, led_map, chips: Box::new(chips) }
}

/// What each chip holds, by data line and from the far end.
fn words<'a>(data: &'a [Pin], stages: &'a [PinSet]) -> impl Iterator<Item = u16> + Clone + 'a {
    let word =
        |pin: Pin, bits: &[PinSet]| bits.iter().fold(0, |word, levels| word << 1 | u16::from(levels.contains(pin)));
    data.iter().flat_map(move |&pin| stages.chunks_exact(16).map(move |bits| word(pin, bits)))
}

impl SpwmChips {
    fn selected(&self, active: PinSet) -> u64 {
        let all = u64::MAX >> (64 - self.counter.rows.len());
        all & self.shifter.unwrap_or_else(|| 1 << number(active, &self.address))
    }

    fn follow(&mut self, outcome: EdgeResult, at: Nanos, light: &mut LightMeter, violations: &mut Violations) {
        if outcome.is_out_of_step {
            violations.note(Violation::RowPulses, at);
        }
        let Some(line_time) = outcome.pass else { return };
        self.stopped_lit = self.shows_any;
        if self.shows_any && self.commands.can_light() {
            if self.unsettled.0 != self.counter.rows {
                self.add_light(at, light);
                self.unsettled.0.copy_from_slice(&self.counter.rows);
            }
            self.unsettled.1 += line_time;
        }
    }

    fn obey(&mut self, at: Nanos, light: &mut LightMeter, violations: &mut Violations) {
        let (stages, lines) = (self.register.stages(), self.counter.rows.len());
        let (clocks, latched_clocks) = (std::mem::take(&mut self.clocks), std::mem::take(&mut self.latched_clocks));
        // Words that are too few for the chain still set the nearest chips up, so that some of the panel lights.
        let reached = &stages[stages.len().saturating_sub((clocks / 16).max(1) * 16)..];
        let action = self.commands.take(latched_clocks, words(&self.data, reached));
        self.counter.set_lines(self.commands.lines.unwrap_or(lines));
        match action {
            Err(violation) => violations.note(violation, at),
            Ok(ChipAction::Nothing) => {}
            Ok(ChipAction::TakeData) => {
                if clocks < stages.len() {
                    violations.note(Violation::DroppedClock, at);
                }
                let (line, channel) = (self.latches / 16, self.latches % 16);
                let memory = self.hidden.chunks_exact_mut(self.data.len() * stages.len()).nth(line).unwrap_or_default();
                for (chip, word) in memory.chunks_exact_mut(16).zip(words(&self.data, stages)) {
                    chip[channel] = word;
                }
                self.latches += 1;
            }
            Ok(ChipAction::VSync) => {
                let latches = std::mem::take(&mut self.latches);
                let is_doubled = latches == lines * 32 && self.commands.takes_lines_twice();
                if ![0, lines * 16].contains(&latches) && !is_doubled {
                    violations.note(Violation::UploadLength, at);
                }
                self.add_light(at, light);
                std::mem::swap(&mut self.shown, &mut self.hidden);
                self.shows_any = self.shown.iter().any(|&word| word != 0);
                let outcome = self.counter.v_sync();
                self.follow(outcome, at, light, violations);
            }
        }
    }
}

impl ChipModel for SpwmChips {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        if let Some(shifter) = self.shifter.as_mut().filter(|_| change.rose(self.address[0].into())) {
            *shifter = *shifter << 1 | u64::from(change.after.contains(self.address[2]));
        }
        // The enable line counts as active when it is low, so its pulses begin with a fall.
        let (at, pulse_rises) = (change.at, change.fell(self.enable));
        if pulse_rises || change.rose(self.clock) {
            let stall = at - std::mem::replace(&mut self.last_edge, at);
            if stall > self.longest_stall && self.counter.is_within_line() {
                violations.note(Violation::StallInLine, at);
            }
        }
        if change.moved(self.enable) {
            let selected = self.selected(change.after);
            let outcome =
                if pulse_rises { self.counter.pulse_rises(at, selected) } else { self.counter.pulse_falls(selected) };
            self.follow(outcome, at, light, violations);
        }
        if change.rose(self.clock) {
            self.register.shift(change.before);
            self.clocks += 1;
            self.latched_clocks += usize::from(change.before.overlaps(self.latch));
            let outcome = self.counter.clock(self.selected(change.before));
            self.follow(outcome, at, light, violations);
        }
        if change.fell(self.latch) && self.latched_clocks > 0 {
            self.obey(at, light, violations);
        }
    }

    fn add_light(&mut self, now: Nanos, light: &mut LightMeter) {
        let time = std::mem::take(&mut self.unsettled.1);
        if time == Nanos::ZERO {
            return;
        }
        let (lines, outputs) = (self.unsettled.0.len(), self.shown.len() / self.unsettled.0.len());
        for (words, rows) in self.shown.chunks_exact(outputs).zip(&self.unsettled.0) {
            for row in (0..lines).filter(|row| rows >> row & 1 == 1) {
                light.exposure[row] += time;
                for (on, &word) in light.on[row * outputs..].iter_mut().zip(words) {
                    *on += (u64::from(word) * time.0 + self.white / 2) / self.white;
                }
            }
        }
        light.lit = Some(Span { from: light.lit.map_or(now - time * lines, |lit| lit.from), to: now });
    }

    fn holds_light(&self) -> bool {
        self.commands.can_light() && (self.shows_any || self.stopped_lit)
    }
}

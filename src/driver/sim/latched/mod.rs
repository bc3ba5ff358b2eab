//! Panels of shift registers with latches, an optional enable line, and row switches.

mod rows;

use self::rows::{Selector, Switches};
use super::geometry::Geometry;
use super::light::{LightMeter, Span};
use super::pin_change::{ClockCheck, PinChange, number};
use super::shift_register::Register;
use super::violation::{Violation, Violations};
use super::{ChipModel, PanelModel, StartState};
use crate::driver::config::Settings;
use crate::driver::config::markings::DriverChip;
use crate::driver::config::panel::{PanelKind, RowAddress, RowScan, ShiftRegister};
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, Pin, PinSet};

/// With the latch high for this many clocks or more, an FM612x takes the data as a command.
const FEWEST_COMMAND_CLOCKS: usize = 10;

struct Latched {
    data: Vec<Pin>,
    /// The pins that are active when low. Commands to the driver chips are read as raw levels, whatever the polarity.
    active_low: PinSet,
    clock: PinSet,
    latch: PinSet,
    enable: PinSet,
    address: PinSet,
    register: Register<PinSet>,
    /// The latched outputs of each stage of the chain, with bit n for data line n.
    outputs: Vec<u32>,
    /// For each stage, whether it drives a column of LEDs rather than a row switch.
    is_column: Vec<bool>,
    any_column_on: bool,
    enabled: bool,
    selector: Selector,
    /// The row switches: one set for the whole chain, or one for each module if the chain's bits drive them.
    switches: Vec<Switches>,
    row_stages: Vec<usize>,
    rows_inverted: bool,
    fall_time: Nanos,
    dead_time: Nanos,
    light_allowed: Nanos,
    settled: Nanos,
    clocks: usize,
    clocks_while_latching: usize,
    /// The only number of latched clocks with which the chips take a line of data, if they are that strict.
    data_latch_clocks: Option<usize>,
    /// The clocks that pick each register of the column drivers, and the word that it needs.
    commands: &'static [(usize, u16)],
    /// For each parallel chain, the registers that are still missing. Until they are written it stays dark.
    unconfigured: Vec<u8>,
}

pub fn model(settings: &Settings, start: StartState, active: PinSet) -> PanelModel {
    let (wiring, geometry) = (&settings.wiring, Geometry::new(settings));
    let (data, rows, row_stages) = (wiring.pins(Role::Data), settings.panel.scanned_rows(), geometry.row_switches());
    let stages = geometry.module_stages * geometry.modules_in_chain;
    let led_map = geometry.led_map();
    let (selector, driver) = match &settings.panel.kind {
        PanelKind::Hub75(hub75) => (Some(hub75.row_address), hub75.driver),
        PanelKind::ShiftRegister(ShiftRegister { scan: RowScan::Lines | RowScan::Chain { .. }, .. }) => {
            (None, DriverChip::Plain)
        }
        _ => (Some(RowAddress::Direct), DriverChip::Plain),
    };
    let commands: &[_] = match driver {
        DriverChip::Plain | DriverChip::Spwm(_) => &[],
        DriverChip::Fm6126a => &[(11, 0b0111_1111_1111_1111), (12, 0b0000_0000_0100_0000)],
        DriverChip::Fm6127 => &[(11, 0b1111_1111_1100_1110), (12, 0b1110_0000_0110_0010), (10, 0b0101_1111_0000_0000)],
        DriverChip::Dp3246 => &[(11, 0b0000_0000_1111_1111), (12, 0b1111_1111_0000_0000)],
    };
    let selector = Selector::new(selector, wiring.pins(Role::Address));
    let clocked = [(wiring.set(Role::Clock), wiring.set(Role::Data)), (wiring.set(Role::Latch), PinSet::NONE)];
    let clock_checks = clocked
        .into_iter()
        .chain(selector.clocked())
        .map(|(clock, data)| ClockCheck::new(clock, data, settings.timing.min_chip_clock))
        .collect();
    let mut switches = Switches::new(rows);
    switches.set(selector.rows(active), Nanos::ZERO);
    let row_chips = row_stages.iter().map(|stage| stage / 8).collect::<Vec<_>>();
    let chips = Latched {
        active_low: wiring.select(|line| line.active_low),
        clock: wiring.set(Role::Clock),
        latch: wiring.set(Role::Latch),
        enable: wiring.set(Role::Enable),
        address: wiring.set(Role::Address),
        register: Register::new(stages),
        outputs: vec![0; stages],
        is_column: (0..stages).map(|stage| !row_chips.contains(&(stage % geometry.module_stages / 8))).collect(),
        any_column_on: false,
        enabled: !wiring.has(Role::Enable),
        switches: vec![switches; if row_stages.is_empty() { 1 } else { geometry.modules_in_chain }],
        rows_inverted: matches!(
            settings.panel.kind,
            PanelKind::ShiftRegister(ShiftRegister { scan: RowScan::Chain { inverted: true, .. }, .. })
        ),
        fall_time: settings.output.sim_row_fall,
        dead_time: if rows > 1 { settings.timing.dead_time.max(settings.output.sim_row_fall) } else { Nanos::ZERO },
        light_allowed: Nanos::ZERO,
        settled: Nanos::ZERO,
        clocks: 0,
        clocks_while_latching: 0,
        data_latch_clocks: (driver == DriverChip::Dp3246).then_some(3),
        commands,
        unconfigured: vec![
            if start == StartState::PowerOn { (1 << commands.len()) - 1 } else { 0 };
            data.len().div_ceil(6)
        ],
        data,
        selector,
        row_stages,
    };
    PanelModel { clock_checks, led_map, chips: Box::new(chips) }
}

impl Latched {
    /// Whether the panel counts as lit. An active enable line counts even with no column on, because light leaks.
    fn is_lit(&self) -> bool {
        self.enabled && (self.any_column_on || !self.enable.is_empty())
    }

    fn count_clocks(&mut self, at: Nanos, violations: &mut Violations) {
        // Surplus bits fall out of the far end, and a single clock is how a driver parks the line.
        if (2..self.outputs.len()).contains(&self.clocks) {
            violations.note(Violation::DroppedClock, at);
        }
        self.clocks = 0;
    }

    /// Copies the shift register to the outputs, and says whether that selected another row.
    fn take_latch(&mut self, at: Nanos) -> bool {
        self.outputs.fill(0);
        for (line, pin) in self.data.iter().enumerate() {
            for (output, stage) in self.outputs.iter_mut().zip(self.register.stages()) {
                *output |= (stage.0 >> pin.0 & 1) as u32 * (1 << line);
            }
        }
        self.any_column_on =
            self.outputs.iter().zip(&self.is_column).any(|(&output, &is_column)| is_column && output != 0);
        let mut changed = false;
        if !self.row_stages.is_empty() {
            for (outputs, switches) in
                self.outputs.chunks(self.outputs.len() / self.switches.len()).zip(&mut self.switches)
            {
                let is_on = |stage: usize| (outputs[stage] & 1 == 1) != self.rows_inverted;
                let rows = self.row_stages.iter().rev().fold(0, |rows, &stage| rows << 1 | u64::from(is_on(stage)));
                changed |= switches.set(rows, at + self.fall_time);
            }
        }
        changed
    }

    fn take_command(&mut self, at: Nanos, violations: &mut Violations) {
        let register = self.commands.iter().position(|command| command.0 == self.clocks_while_latching);
        // A word that is too short for the chain still sets the nearest chips up, so that some of the panel lights.
        let unreached = self.outputs.len().saturating_sub((self.clocks / 16).max(1) * 16);
        for (pins, missing) in self.data.chunks(6).zip(&mut self.unconfigured) {
            let every_chip_got = |word: u16| {
                let expected = |stage: usize| if word >> (15 - stage % 16) & 1 == 1 { 0b11_1111 } else { 0 };
                self.register
                    .stages()
                    .iter()
                    .enumerate()
                    .skip(unreached)
                    .all(|(stage, &lines)| number(lines ^ self.active_low, pins) == expected(stage))
            };
            match register.filter(|&register| every_chip_got(self.commands[register].1)) {
                Some(register) => *missing &= !(1 << register),
                None => violations.note(Violation::DriverCommand, at),
            }
        }
    }
}

impl ChipModel for Latched {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        if change.rose(self.clock) {
            self.register.shift(change.before);
            self.clocks += 1;
            self.clocks_while_latching += usize::from(change.before.overlaps(self.latch));
        }
        if !change.moved(self.latch | self.enable | self.address) {
            return;
        }
        self.add_light(change.at, light);
        let was_lit = self.is_lit();
        self.enabled = self.enable.is_empty() || change.after.overlaps(self.enable);
        let mut row_changed = false;
        if change.rose(self.latch) {
            if was_lit && self.enabled && !self.enable.is_empty() {
                violations.note(Violation::LatchWhileLit, change.at);
            }
            self.clocks_while_latching = 0;
            row_changed = self.data_latch_clocks.is_none() && self.take_latch(change.at);
        }
        // An FM612x goes on shifting while the latch is high.
        let load_is_over = if self.commands.is_empty() { change.rose(self.latch) } else { change.fell(self.latch) };
        if load_is_over {
            match (self.clocks_while_latching, self.data_latch_clocks) {
                // A single clock is how a driver parks the lines.
                (0, _) | (1, Some(_)) => {}
                (FEWEST_COMMAND_CLOCKS.., _) => self.take_command(change.at, violations),
                (clocks, Some(needed)) if clocks != needed => violations.note(Violation::DriverCommand, change.at),
                _ => drop(self.take_latch(change.at)),
            }
            self.count_clocks(change.at, violations);
        }
        if change.moved(self.address) {
            self.selector.follow(change);
            row_changed |= self.switches[0].set(self.selector.rows(change.after), change.at + self.fall_time);
        }
        if row_changed {
            self.light_allowed = change.at + self.dead_time;
        }
        if self.is_lit() && was_lit && row_changed {
            violations.note(Violation::RowChangeWhileLit, change.at);
        } else if self.is_lit() && !was_lit && change.at < self.light_allowed {
            violations.note(Violation::DeadTime, change.at);
        }
    }

    fn add_light(&mut self, now: Nanos, light: &mut LightMeter) {
        let from = std::mem::replace(&mut self.settled, now);
        if !self.is_lit() {
            return;
        }
        let (stages, lines) = (self.outputs.len(), self.data.len());
        let part = stages / self.switches.len();
        for (index, (outputs, switches)) in self.outputs.chunks(part).zip(&mut self.switches).enumerate() {
            for (row, to) in switches.conducting(from, now) {
                let span = Span { from, to };
                if index == 0 && !self.enable.is_empty() {
                    light.exposure[row] += span.length();
                }
                for line in (0..lines).filter(|line| self.unconfigured[line / 6] == 0) {
                    light.add((row * lines + line) * stages + index * part, outputs, line, span, span.length());
                }
            }
        }
    }
}

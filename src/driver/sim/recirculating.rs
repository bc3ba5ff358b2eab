//! Recirculating modules: a register and a counter each, and the wall's decoder and select chain.

use super::light::{LedMap, LightMeter, Span};
use super::pin_change::{ClockCheck, PinChange, number};
use super::shift_register::Register;
use super::violation::{Violation, Violations};
use super::{ChipModel, PanelModel};
use crate::driver::config::Settings;
use crate::driver::config::panel::Dimming;
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, Pin, PinSet};

#[derive(Clone)]
struct Module {
    register: Register<u8>,
    /// How many stages hold a one. Most modules of a large wall have none, and can be skipped.
    ones: usize,
    /// A page-count module's counter, which counts B pulses during a load and pages after it.
    counted: usize,
}

/// The modules on one clock.
#[derive(Clone)]
struct Column {
    modules: Vec<Module>,
    /// The number of clocks since the last reset pulse.
    clocks: usize,
    next_burst_allowed: Nanos,
    settled: Nanos,
}

struct Wall {
    width: usize,
    height: usize,
    dimming: Dimming,
    columns: Vec<Column>,
    data: Vec<Pin>,
    clocks: Vec<Pin>,
    any_clock: PinSet,
    clock_address: Vec<Pin>,
    selects: Vec<Pin>,
    any_select: PinSet,
    /// The data, clock and latch pins of the shift register that selects module rows.
    chain_pins: [PinSet; 3],
    chain: Register<bool>,
    selected: Vec<bool>,
    reset: PinSet,
    b: PinSet,
    e: PinSet,
    active: PinSet,
    pause: Nanos,
}

pub fn model(settings: &Settings, dimming: Dimming, active: PinSet) -> PanelModel {
    let (panel, wiring) = (&settings.panel, &settings.wiring);
    let (width, height, channels) = (panel.module.width, panel.module.height, panel.channels());
    // A row's outputs run from its far stage, the rightmost LED, to stage 1.
    let led_map = LedMap::new(settings, panel.modules() * channels * width * height, |module, x, y, color| {
        ((module * channels + color) * height + y) * width + width - 1 - x
    });
    let chain_pins = [Role::SelectData, Role::SelectClock, Role::SelectLatch].map(|role| wiring.set(role));
    let counted = if dimming == Dimming::PageCount { wiring.set(Role::Brightness) } else { PinSet::NONE };
    let sampled = wiring.set(Role::Data) | wiring.set(Role::Select) | wiring.set(Role::ClockAddress) | counted;
    let clock_checks = (wiring.pins(Role::Clock).into_iter().map(|clock| (clock.into(), sampled)))
        .chain([(wiring.set(Role::Reset), PinSet::NONE), (chain_pins[1], chain_pins[0]), (chain_pins[2], PinSet::NONE)])
        .map(|(clock, data)| ClockCheck::new(clock, data, settings.timing.min_chip_clock))
        .collect();
    let module = Module { register: Register::new(width * height), ones: 0, counted: 0 };
    let column =
        Column { modules: vec![module; panel.down], clocks: 0, next_burst_allowed: Nanos::ZERO, settled: Nanos::ZERO };
    let wall = Wall {
        width,
        height,
        dimming,
        columns: vec![column; panel.across],
        data: wiring.pins(Role::Data),
        clocks: wiring.pins(Role::Clock),
        any_clock: wiring.set(Role::Clock),
        clock_address: wiring.pins(Role::ClockAddress),
        selects: wiring.pins(Role::Select),
        any_select: wiring.set(Role::Select),
        chain_pins,
        chain: Register::new(panel.down),
        selected: vec![false; panel.down],
        reset: wiring.set(Role::Reset),
        b: wiring.set(Role::Brightness),
        e: wiring.set(Role::Enable),
        active,
        pause: settings.timing.min_chip_clock * 10,
    };
    PanelModel { chips: Box::new(wall), led_map, clock_checks }
}

impl Wall {
    /// Whether the modules' E input is high, which blanks them while they shift. An E without a pin is tied high.
    fn blanks(&self) -> bool {
        self.dimming == Dimming::BlankingPulse && (self.e.is_empty() || self.active.overlaps(self.e))
    }

    fn settle_column(&mut self, index: usize, now: Nanos, light: &mut LightMeter) {
        let (blanks, across, channels) = (self.blanks(), self.columns.len(), self.data.len());
        let column = &mut self.columns[index];
        let span = Span { from: std::mem::replace(&mut column.settled, now), to: now };
        if blanks && (column.clocks % self.width != 0 || self.active.overlaps(self.b)) {
            return;
        }
        let row = (column.clocks / self.width + self.height - 1) % self.height;
        for (module_row, module) in column.modules.iter().enumerate().filter(|(_, module)| module.ones > 0) {
            let shown = &module.register.stages()[self.width * (self.height - 1)..];
            for color in 0..channels {
                let first = (((module_row * across + index) * channels + color) * self.height + row) * self.width;
                light.add(first, shown, color, span, span.length());
            }
        }
    }

    fn clock(&mut self, index: usize, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        self.settle_column(index, change.at, light);
        let (data, blanks) = (number(change.before, &self.data) as u8, self.blanks());
        let column = &mut self.columns[index];
        if column.clocks % self.width == 0 && change.at < column.next_burst_allowed && !blanks {
            violations.note(Violation::MissingPause, change.at);
        }
        for (module, &selected) in column.modules.iter_mut().zip(&self.selected) {
            let last = module.register.stages()[0];
            module.register.shift(if selected { data } else { last });
            if selected {
                module.ones = module.ones + usize::from(data != 0) - usize::from(last != 0);
                module.counted =
                    if column.clocks == 0 { 0 } else { module.counted } + usize::from(change.before.overlaps(self.b));
            }
        }
        column.clocks = if change.before.overlaps(self.reset) { 0 } else { column.clocks + 1 };
        column.next_burst_allowed = change.at + self.pause;
    }

    fn end_page(&mut self, at: Nanos, violations: &mut Violations) {
        let stages = self.width * self.height;
        for column in &mut self.columns {
            let (clocks, pages) = (std::mem::take(&mut column.clocks), column.modules.len());
            if clocks % stages != 0 {
                violations.note(Violation::DroppedClock, at);
            }
            for module in column.modules.iter_mut().filter(|_| self.dimming == Dimming::PageCount) {
                module.counted += clocks / stages;
                if module.counted >= pages && module.ones > 0 {
                    for _ in 0..stages {
                        module.register.shift(0);
                    }
                    module.ones = 0;
                }
            }
        }
    }

    /// The module column whose clock the decoder holds high.
    fn decoded(&self, active: PinSet) -> Option<usize> {
        active
            .overlaps(self.any_clock)
            .then(|| number(active, &self.clock_address) as usize)
            .filter(|&index| index < self.columns.len())
    }
}

impl ChipModel for Wall {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        if !self.clock_address.is_empty() {
            if let Some(index) = self.decoded(change.after).filter(|&index| self.decoded(change.before) != Some(index))
            {
                self.clock(index, change, light, violations);
            }
        } else if change.rose(self.any_clock) {
            for index in 0..self.clocks.len() {
                if change.rose(self.clocks[index].into()) {
                    self.clock(index, change, light, violations);
                }
            }
        }
        if change.rose(self.reset) || (self.dimming == Dimming::BlankingPulse && change.moved(self.b | self.e)) {
            self.add_light(change.at, light);
        }
        if change.rose(self.reset) {
            self.end_page(change.at, violations);
        }
        if change.moved(self.any_select) {
            for (selected, &pin) in self.selected.iter_mut().zip(&self.selects) {
                *selected = change.after.contains(pin);
            }
        }
        let [data, clock, latch] = self.chain_pins;
        if change.rose(latch) {
            for (selected, &bit) in self.selected.iter_mut().zip(self.chain.stages().iter().rev()) {
                *selected = bit;
            }
        }
        if change.rose(clock) {
            self.chain.shift(change.before.overlaps(data));
        }
        self.active = change.after;
    }

    fn add_light(&mut self, now: Nanos, light: &mut LightMeter) {
        for index in 0..self.columns.len() {
            self.settle_column(index, now, light);
        }
    }
}

//! Lamps with a memory bit each, behind one column register and a row decoder.

use super::light::{LedMap, LightMeter, Span};
use super::pin_change::{ClockCheck, PinChange, number};
use super::shift_register::Register;
use super::violation::{Violation, Violations};
use super::{ChipModel, PanelModel};
use crate::driver::config::Settings;
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, Pin, PinSet};

#[derive(Clone)]
struct Row {
    lamps: Vec<u8>,
    settled: Nanos,
}

struct LatchMatrix {
    data: Vec<Pin>,
    address: Vec<Pin>,
    any_address: PinSet,
    clock: PinSet,
    latch: PinSet,
    set: PinSet,
    reset: PinSet,
    register: Register<u8>,
    latched: Vec<u8>,
    clocks: usize,
    rows: Vec<Row>,
}

pub fn model(settings: &Settings) -> PanelModel {
    let (panel, wiring) = (&settings.panel, &settings.wiring);
    let (columns, rows, channels) =
        (panel.across * panel.module.width, panel.down * panel.module.height, panel.channels());
    let led_map = LedMap::new(settings, rows * channels * columns, |module, x, y, color| {
        let row = module / panel.across * panel.module.height + y;
        (row * channels + color) * columns + module % panel.across * panel.module.width + x
    });
    let [data, clock, latch, address, set, reset] =
        [Role::Data, Role::Clock, Role::Latch, Role::Address, Role::Set, Role::Reset].map(|role| wiring.set(role));
    let clocked = [(clock, data), (latch, PinSet::NONE), (set, address), (reset, address)];
    let matrix = LatchMatrix {
        data: wiring.pins(Role::Data),
        address: wiring.pins(Role::Address),
        any_address: address,
        clock,
        latch,
        set,
        reset,
        register: Register::new(columns),
        latched: vec![0; columns],
        clocks: 0,
        rows: vec![Row { lamps: vec![0; columns], settled: Nanos::ZERO }; rows],
    };
    let clock_checks =
        clocked.map(|(clock, data)| ClockCheck::new(clock, data, settings.timing.min_chip_clock)).to_vec();
    PanelModel { chips: Box::new(matrix), led_map, clock_checks }
}

impl LatchMatrix {
    fn settle_row(&mut self, index: usize, now: Nanos, light: &mut LightMeter) {
        let (row, channels) = (&mut self.rows[index], self.data.len());
        let span = Span { from: std::mem::replace(&mut row.settled, now), to: now };
        for color in 0..channels {
            light.add((index * channels + color) * row.lamps.len(), &row.lamps, color, span, span.length());
        }
    }
}

impl ChipModel for LatchMatrix {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        if change.rose(self.clock) {
            self.register.shift(number(change.before, &self.data) as u8);
            self.clocks += 1;
        }
        // Without a latch, the set pulse takes the register as it is.
        if change.rose(if self.latch.is_empty() { self.set } else { self.latch }) {
            self.latched.copy_from_slice(self.register.stages());
            if (2..self.latched.len()).contains(&std::mem::take(&mut self.clocks)) {
                violations.note(Violation::DroppedClock, change.at);
            }
        }
        let strobes = self.set | self.reset;
        if change.moved(self.any_address) && (change.before & change.after).overlaps(strobes) {
            violations.note(Violation::RowChangeWhileLit, change.at);
        }
        if !change.after.overlaps(strobes) {
            return;
        }
        let index = number(change.after, &self.address) as usize;
        if index < self.rows.len() {
            self.settle_row(index, change.at, light);
            let is_reset = change.after.overlaps(self.reset);
            for (lamp, bit) in self.rows[index].lamps.iter_mut().zip(&self.latched) {
                *lamp = if is_reset { 0 } else { *lamp | bit };
            }
        }
    }

    fn add_light(&mut self, now: Nanos, light: &mut LightMeter) {
        for index in 0..self.rows.len() {
            self.settle_row(index, now, light);
        }
    }
}

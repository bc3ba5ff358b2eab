//! MAX7219 chips. Their own scan is too quick to see, so it is modelled by its average.

use super::light::{LedMap, LightMeter, Span};
use super::pin_change::{ClockCheck, PinChange};
use super::shift_register::Register;
use super::violation::{Violation, Violations};
use super::{ChipModel, PanelModel, StartState};
use crate::driver::config::Settings;
use crate::driver::config::panel::Max7219Board;
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, PinSet};

/// Code B: 0 to 9, a dash, E, H, L, P and a blank, as segments A (bit 6) to G.
const CODE_B: [u8; 16] =
    [0x7E, 0x30, 0x6D, 0x79, 0x33, 0x5B, 0x5F, 0x70, 0x7F, 0x7B, 0x01, 0x4F, 0x37, 0x0E, 0x67, 0x00];

#[derive(Clone, Copy)]
struct Chip([u8; 16]);

impl Chip {
    /// Each digit's segments, and the share of the time for which a segment is lit.
    fn shows(&self) -> ([u8; 8], f64) {
        let Self(registers) = self;
        let (decoded, intensity, last_digit) = (registers[0x9], registers[0xA] & 15, usize::from(registers[0xB] & 7));
        if registers[0xF] & 1 == 1 {
            return ([0xFF; 8], 31.0 / 32.0 / 8.0);
        }
        let segments = |digit: usize| match registers[1 + digit] {
            _ if registers[0xC] & 1 == 0 || digit > last_digit => 0,
            value if decoded >> digit & 1 == 1 => value & 0x80 | CODE_B[usize::from(value & 15)],
            value => value,
        };
        (std::array::from_fn(segments), f64::from(2 * intensity + 1) / 32.0 / (last_digit + 1) as f64)
    }
}

/// A chain of MAX7219 chips, in which each passes its data on to the next.
struct Cascade {
    data: PinSet,
    clock: PinSet,
    load: PinSet,
    register: Register<bool>,
    /// The chips, from the far end of the chain to its input.
    chips: Vec<Chip>,
    clocks: usize,
    settled: Nanos,
}

pub fn model(settings: &Settings, board: Max7219Board, start: StartState) -> PanelModel {
    let count = settings.panel.modules();
    let led_map = LedMap::new(settings, count * 64, |module, x, y, _| {
        let (digit, bit) = match board {
            Max7219Board::Fc16 => (y, 7 - x),
            Max7219Board::Fc16Turned => (7 - y, x),
            Max7219Board::Generic => (7 - x, 7 - y),
            Max7219Board::Parola => (y, x),
            Max7219Board::IcStation => (7 - y, x),
            Max7219Board::Luma => (x, y),
        };
        let input_is_left = matches!(board, Max7219Board::Fc16Turned | Max7219Board::Luma);
        (if input_is_left { count - 1 - module } else { module }) * 64 + bit * 8 + digit
    });
    let mut chip = Chip([0; 16]);
    if start == StartState::Unknown {
        chip.0[0xA..=0xC].copy_from_slice(&[15, 7, 1]);
    }
    let [data, clock, load] = [Role::Data, Role::Clock, Role::Latch].map(|role| settings.wiring.set(role));
    let clock_checks = [(clock, data), (load, PinSet::NONE)]
        .map(|(clock, data)| ClockCheck::new(clock, data, settings.timing.min_chip_clock))
        .to_vec();
    let cascade = Cascade {
        data,
        clock,
        load,
        register: Register::new(count * 16),
        chips: vec![chip; count],
        clocks: 0,
        settled: Nanos::ZERO,
    };
    PanelModel { chips: Box::new(cascade), led_map, clock_checks }
}

impl ChipModel for Cascade {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations) {
        if change.rose(self.clock) {
            self.register.shift(change.before.overlaps(self.data));
            self.clocks += 1;
        }
        if change.rose(self.load) {
            self.add_light(change.at, light);
            if (2..self.chips.len() * 16).contains(&std::mem::take(&mut self.clocks)) {
                violations.note(Violation::DroppedClock, change.at);
            }
            for (chip, bits) in self.chips.iter_mut().zip(self.register.stages().chunks(16)) {
                let frame = bits.iter().fold(0, |frame, &bit| frame << 1 | usize::from(bit));
                chip.0[frame >> 8 & 15] = frame as u8;
            }
        }
    }

    fn add_light(&mut self, now: Nanos, light: &mut LightMeter) {
        let span = Span { from: std::mem::replace(&mut self.settled, now), to: now };
        let mut brightest = Nanos::ZERO;
        for (index, (digits, duty)) in
            self.chips.iter().map(Chip::shows).enumerate().filter(|(_, shows)| shows.0 != [0; 8])
        {
            let amount = span.length().scaled(duty);
            for bit in 0..8 {
                light.add(index * 64 + bit * 8, &digits, bit, span, amount);
            }
            brightest = brightest.max(amount);
        }
        light.exposure[0] += brightest;
    }
}

//! MAX7219 cascades. Each chip scans its own 8 × 8 LEDs, so grey is an ordered dither and brightness a register.

use std::sync::Arc;

use super::loader::Loader;
use super::{Family, FrameOptions, Prediction};
use crate::driver::config::Settings;
use crate::driver::config::panel::Max7219Board;
use crate::driver::config::wiring::Role;
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Nanos, PinSet};
use crate::driver::waveform::{Pacing, Program, RefreshSet, Steps, Waveform};

const FIRST_DIGIT: u8 = 0x01;
const DECODE_MODE: u8 = 0x09;
const INTENSITY: u8 = 0x0A;
const SCAN_LIMIT: u8 = 0x0B;
const RUN: u8 = 0x0C;
const DISPLAY_TEST: u8 = 0x0F;
/// How often the chip scans its eight digits, by the data sheet's typical figure.
const CHIP_SCAN_HZ: f64 = 800.0;

/// The pixel behind one LED, and the least level that lights it.
#[derive(Clone, Copy)]
struct Led {
    pixel: usize,
    threshold: u16,
}

pub struct Max7219 {
    loader: Loader,
    latch: PinSet,
    /// The LEDs, indexed by chip in the order of sending, then by digit, then by bit.
    leds: Vec<[[Option<Led>; 8]; 8]>,
    period: Nanos,
}

impl Max7219 {
    pub fn new(settings: &Settings, board: Max7219Board, slots: &Slots, pacing: Pacing) -> Self {
        let (chips, layout) = (settings.panel.modules(), &settings.layout);
        let led = |chip: usize, digit: usize, bit: usize| {
            let (module, x, y) = match board {
                Max7219Board::Fc16 => (chip, 7 - bit, digit),
                Max7219Board::Fc16Turned => (chips - 1 - chip, bit, 7 - digit),
                Max7219Board::Generic => (chip, 7 - digit, 7 - bit),
                Max7219Board::Parola => (chip, bit, digit),
                Max7219Board::IcStation => (chip, bit, 7 - digit),
                Max7219Board::Luma => (chips - 1 - chip, digit, bit),
            };
            let pixel = layout.pixel(module, x, y)?;
            let share = (bayer(pixel % layout.size.width, pixel / layout.size.width) as f32 + 0.5) / 64.0;
            Some(Led { pixel, threshold: slots.light.partition_point(|&light| light < share) as u16 })
        };
        let loader = Loader::new(&settings.wiring, chips * 16, pacing);
        Self {
            loader,
            latch: if loader.latches_itself { PinSet::NONE } else { settings.wiring.set(Role::Latch) },
            leds: (0..chips)
                .map(|chip| std::array::from_fn(|digit| std::array::from_fn(|bit| led(chip, digit, bit))))
                .collect(),
            period: settings.timing.period().max(loader.load_time() * 2),
        }
    }

    fn pitch(&self) -> usize {
        self.leds.len() * 16
    }

    /// Appends the transfer that writes one register of every chip.
    fn write(&self, data: &mut Vec<u8>, register: u8, value: impl Fn(usize) -> u8) {
        let start = data.len();
        let frames = (0..self.leds.len()).map(|chip| u16::from_be_bytes([register, value(chip)]));
        data.extend(frames.flat_map(|frame| (0..16).rev().map(move |bit| (frame >> bit & 1) as u8)));
        self.loader.pack(&mut data[start..], self.pitch());
    }

    fn send_all(&self, data: &[u8]) -> Steps {
        let mut steps = Steps::default();
        steps.off(self.latch);
        for at in (0..data.len()).step_by(self.pitch()) {
            self.loader.load(&mut steps, at);
        }
        steps
    }
}

/// A pixel's threshold in the 8 × 8 Bayer matrix for ordered dithering, from 0 to 63.
fn bayer(x: usize, y: usize) -> usize {
    (0..3).fold(0, |place, bit| place << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1)
}

/// Intensity n lights 2n + 1 thirty-seconds of a digit's time.
fn intensity(brightness: f64) -> u8 {
    ((brightness * 31.0 - 1.0) / 2.0).round() as u8
}

impl Family for Max7219 {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform) {
        out.data.clear();
        for (register, value) in
            [(DISPLAY_TEST, 0), (SCAN_LIMIT, 7), (DECODE_MODE, 0), (INTENSITY, intensity(options.brightness))]
        {
            self.write(&mut out.data, register, |_| value);
        }
        let is_lit = |led: &Option<Led>| led.is_some_and(|led| levels.all[led.pixel] >= led.threshold);
        for digit in 0..8 {
            let segments = |chip: usize| {
                self.leds[chip][digit].iter().rev().fold(0, |bits, led| bits << 1 | u8::from(is_lit(led)))
            };
            self.write(&mut out.data, FIRST_DIGIT + digit as u8, segments);
        }
        self.write(&mut out.data, RUN, |_| 1);

        // Noise can corrupt a register, so each refresh rewrites one. It gets the value that it has, so nothing blinks.
        let mut refresh = Steps::default();
        let registers = out.data.len() / self.pitch();
        for register in 0..registers {
            refresh
                .when(RefreshSet::new(registers, register), |steps| self.loader.load(steps, register * self.pitch()));
        }
        let entry = self.send_all(&out.data);
        out.program = Arc::new(Program { entry, refresh, period: self.period, idle: true, ..Program::default() });
    }

    fn prediction(&self, brightness: f64) -> Prediction {
        Prediction {
            period: self.period,
            led_duty: f64::from(2 * intensity(brightness) + 1) / 32.0 / 8.0,
            rows: 8,
            loads: 1,
            longest_gap: Nanos::period_of(CHIP_SCAN_HZ),
            revisit: Nanos::period_of(CHIP_SCAN_HZ),
            dither: 1,
            ..Prediction::default()
        }
    }

    fn blank(&self) -> (Steps, Vec<u8>) {
        let mut data = Vec::new();
        // The display test overrides shutdown.
        for register in [RUN, DISPLAY_TEST].into_iter().chain(FIRST_DIGIT..FIRST_DIGIT + 8) {
            self.write(&mut data, register, |_| 0);
        }
        (self.send_all(&data), data)
    }

    fn park(&self, steps: &mut Steps) {
        self.loader.park(steps);
    }
}

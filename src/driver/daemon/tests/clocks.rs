//! The shift clock of HUB75 panels, measured on its pin.

use std::fs::{self, File};

use super::*;
use crate::driver::config::wiring::Role;
use crate::driver::sim::pio::KernelModel;
use crate::driver::sim::port::SimPort;
use crate::driver::sim::vcd::Recorder;
use crate::driver::units::{Nanos, PinSet};

/// Each wiring and length of chain that has a default of its own, and slowdowns, with the least period in nanoseconds.
const CASES: [(&str, u64); 8] = [
    ("", 80),
    ("panel.down=3", 80),
    ("panel.across=3", 100),
    ("pins.wiring=adafruit-hat", 100),
    ("pins.wiring=adafruit-hat-pwm", 100),
    ("pins.wiring=adafruit-hat --led-slowdown-gpio=0", 100),
    ("pins.wiring=adafruit-hat --led-slowdown-gpio=-1", 170),
    ("--led-slowdown-gpio=10", 198),
];

/// Records one refresh of a small panel. Checks the clock's shortest period, and that it is high for about half of the
/// usual one.
fn check_clock<P: SimulatedPipeline>(
    words: &str,
    least: u64,
    start: impl Fn(&Settings, Recorder) -> OfflinePipeline<P>,
) {
    let settings = settings(&format!("panel.height=8 tone.levels=16 {words}"));
    let file = tempfile::NamedTempFile::new().unwrap();
    let out = Box::new(File::create(file.path()).unwrap());
    let mut pipeline = start(&settings, Recorder::new(out, settings.wiring.set(Role::Clock), PinSet::NONE).unwrap());
    pipeline.show(&random_frame(&settings, 1), CompileOptions::at(100.0)).unwrap();
    pipeline.measure(1).unwrap();
    drop(pipeline);

    let (mut now, mut edges) = (0, Vec::<u64>::new());
    for line in fs::read_to_string(file.path()).unwrap().lines() {
        if let Some(time) = line.strip_prefix('#') {
            now = time.parse().unwrap();
        } else if line.starts_with(if edges.len() % 2 == 0 { '1' } else { '0' }) {
            edges.push(now);
        }
    }
    let mut clocks: Vec<_> = edges.windows(3).step_by(2).map(|at| (at[2] - at[0], at[1] - at[0])).collect();
    clocks.sort();
    let (shortest, (period, high)) = (clocks[0].0, clocks[clocks.len() / 2]);
    assert!(shortest >= least, "{words}: a period of {shortest} ns");
    assert!((0.42..=0.58).contains(&(high as f64 / period as f64)), "{words}: high for {high} ns of {period}");
}

#[test]
fn on_the_registers_the_clock_is_slow_enough_and_even() {
    for (words, least) in CASES {
        // The writes of a Pi 4, a Pi 3 and a Pi 1.
        for write_ns in [4, 8, 22] {
            check_clock(&format!("{words} output.sim_write_ns={write_ns}"), least, |settings, recorder| {
                OfflinePipeline::new(settings, Some(recorder)).unwrap()
            });
        }
    }
}

#[test]
fn on_the_character_device_the_clock_is_slow_enough_and_even() {
    for (words, least) in CASES.into_iter().chain([("--led-slowdown-gpio=60", 1058)]) {
        check_clock(words, least, |settings, recorder| {
            let mut port = SimPort::new(settings);
            port.recorder = Some(recorder);
            // These writes are quicker than a kernel's, so that the gaps between them are tested too.
            (port.costs.write, port.costs.fastest_write) = (Nanos(300), Nanos(300));
            port.costs.separate_set_and_clear = false;
            OfflinePipeline::on(port, settings).unwrap()
        });
    }
}

#[test]
fn on_pio_the_clock_is_slow_enough_and_even() {
    for (words, least) in CASES.into_iter().chain([("--led-slowdown-gpio=60", 1058)]) {
        check_clock(words, least, |settings, recorder| {
            OfflinePipeline::on_pio(settings, Some(recorder), KernelModel::default()).unwrap()
        });
    }
}

//! Light that PIO or the PWM block times, on this project's models of them. `benches/pio.py` asks an outside model.

use ledscan::internals::{KernelModel, Nanos};

use crate::{light, settings, showing, showing_on_pio};

const CASE: &str = "panel.height=64 timing.clock_ns=40 timing.dead_time_ns=200 timing.flicker_hz=800";

pub fn run() {
    let usual = KernelModel::default();
    let (call_time, buffer_gap) = (Nanos::micros(5000), Nanos::micros(100));
    let starved = KernelModel { megabytes_a_second: 10.0, burst: 1, call_time, buffer_gap, ..usual };
    for (name, words, kernel) in [
        ("PIO", "", usual),
        ("PIO, starved", "", starved),
        ("PIO, adafruit-hat", "pins.wiring=adafruit-hat timing.flicker_hz=400", usual),
        ("PIO, 128 × 64", "panel.width=128", usual),
    ] {
        let settings = settings(&format!("{CASE} {words}"));
        let picture = light::picture(&settings);
        light::report(name, showing_on_pio(&settings, &picture, kernel), &picture);
    }
    for (name, words) in [
        ("PWM block", "output.sim_light=pwm"),
        ("PWM block, stalls of 500 µs", "output.sim_light=pwm output.sim_stall_us=500"),
        ("software", ""),
        ("software, stalls of 500 µs", "output.sim_stall_us=500"),
    ] {
        let settings = settings(&format!("{CASE} {words}"));
        let picture = light::picture(&settings);
        light::report(name, showing(&settings, &picture), &picture);
    }
}

//! The whole pipeline, judged by the light that the simulator measures from the pins.

mod broken;
mod captures;
mod clocks;
mod identifying;
mod methods;
mod odd_settings;
mod pio;
mod planning;
mod properties;
mod pwm;
mod real_boards;
mod recirculating;
mod scanning;
mod scrolling;
mod sharing;
mod spwm;
mod spwm_captures;

use super::compiler::CompileOptions;
use super::offline::{Measurement, OfflinePipeline, SimulatedPipeline};
use super::port_choice::claims;
use crate::common::frame::Frame;
use crate::common::testing::noise;
use crate::driver::config::Settings;
use crate::driver::scan::ScanBackend;

/// Reads settings from words, with a linear curve unless the words give another.
fn settings(words: &str) -> Settings {
    Settings::from_words(&format!("tone.curve=linear {words}")).unwrap_or_else(|failure| panic!("{words}: {failure}"))
}

fn frame(settings: &Settings, color: impl FnMut(usize, usize) -> [u8; 3]) -> Frame {
    Frame::from_fn(settings.layout.size.width, settings.layout.size.height, color)
}

/// A picture of random levels, which is grey on a one-colour panel.
fn random_frame(settings: &Settings, seed: u64) -> Frame {
    let (channels, top) = (settings.panel.channels(), settings.tone.levels.min(256) as u64 - 1);
    let value = |x: usize, y: usize, channel: usize| {
        (noise(seed, (y * 5000 + x) * 3 + channel) % (top + 1) * 255).div_ceil(top) as u8
    };
    frame(settings, |x, y| [0, 1, 2].map(|channel| value(x, y, if channels == 1 { 0 } else { channel })))
}

fn showing(settings: &Settings, frame: &Frame) -> OfflinePipeline {
    let mut pipeline = OfflinePipeline::new(settings, None).unwrap();
    pipeline.show(frame, CompileOptions::at(settings.tone.brightness)).unwrap();
    pipeline
}

/// Skips one refresh, and measures as many as it takes to show every slot. There must be no violation.
fn steady(pipeline: &mut OfflinePipeline, settings: &Settings) -> Measurement {
    pipeline.measure(1).unwrap();
    let seen = pipeline.measure(pipeline.compiler.prediction_at(settings.tone.brightness).dither).unwrap();
    assert_eq!(pipeline.port().simulator.violations(), []);
    assert_eq!(pipeline.scanner.player.stats.late_slots, 0);
    seen
}

fn seen(settings: &Settings, frame: &Frame) -> Measurement {
    steady(&mut showing(settings, frame), settings)
}

/// The share of the time for which each LED is lit.
fn duties(seen: &Measurement) -> Vec<f64> {
    seen.on.ns.iter().map(|&ns| ns as f64 / seen.duration.0 as f64).collect()
}

/// The measured duty of a pure colour at full brightness, which the light of other pictures is compared with.
fn full_duty(settings: &Settings) -> f64 {
    let mut settings = settings.clone();
    (settings.tone.brightness, settings.tone.white_balance, settings.tone.current_limit) = (100.0, [1.0; 3], None);
    let color = if settings.panel.channels() == 1 { [255; 3] } else { [255, 0, 0] };
    duties(&seen(&settings, &frame(&settings, |_, _| color))).into_iter().fold(0.0, f64::max)
}

/// Each LED's light, in levels at the configured brightness.
fn levels(settings: &Settings, seen: &Measurement) -> Vec<f64> {
    let level = full_duty(settings) / (settings.tone.levels - 1) as f64 * f64::from(settings.tone.brightness) / 100.0;
    duties(seen).iter().map(|duty| duty / level).collect()
}

/// How far the worst LED is from the level nearest to its pixel, with a linear curve.
fn worst_error(settings: &Settings, frame: &Frame, seen: &Measurement) -> f64 {
    let (channels, top) = (settings.panel.channels(), (settings.tone.levels - 1) as f64);
    let wanted =
        frame.rgb.chunks(3).flat_map(|pixel| &pixel[..channels]).map(|&value| (f64::from(value) / 255.0 * top).round());
    levels(settings, seen).iter().zip(wanted).map(|(level, wanted)| (level - wanted).abs()).fold(0.0, f64::max)
}

/// Makes the first pixel white, so that the others' light can be compared with it.
fn with_white(mut frame: Frame) -> Frame {
    frame.rgb[..3].fill(255);
    frame
}

/// How far the worst LED is from its pixel's light on the curve, in levels, if the first LED is white.
fn error_against_white(settings: &Settings, frame: &Frame, seen: &Measurement) -> f64 {
    let (channels, light) = (settings.panel.channels(), crate::driver::tone::curve::table(&settings.tone.curve));
    let wanted = frame.rgb.chunks(3).flat_map(|pixel| &pixel[..channels]).map(|&value| light[usize::from(value)]);
    let errors = seen.on.ns.iter().zip(wanted).map(|(&ns, light)| ns as f64 / seen.on.ns[0] as f64 - f64::from(light));
    errors.map(f64::abs).fold(0.0, f64::max) * (settings.tone.levels - 1) as f64
}

/// 1 over the longest dark gap of any LED with at least this value.
fn flashes_from<P: SimulatedPipeline>(value: u8, frame: &Frame, pipeline: &mut OfflinePipeline<P>) -> f64 {
    let gaps = pipeline.longest_gaps(3).unwrap();
    1e9 / *gaps.ns.iter().zip(&frame.rgb).filter(|(_, seen)| **seen >= value).map(|(gap, _)| gap).max().unwrap() as f64
}

/// The 64 × 64 panel of the published figures.
const CASE: &str = "panel.height=64 tone.curve=cie1931 timing.clock_ns=40";
/// The lowest value that gives an eighth of full light on that curve.
const AN_EIGHTH: u8 = 108;

#[track_caller]
fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!((measured - expected).abs() <= tolerance, "{measured} is not within {tolerance} of {expected}");
}

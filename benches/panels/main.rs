//! The figures of docs/performance.md that concern the panels: `cargo bench --bench panels [-- NAME…]`.

mod compile;
mod cpu;
mod hardware;
mod hub75;
mod light;
mod live;
mod modulation;
mod recirculating;
mod spwm;
#[path = "../support/mod.rs"]
mod support;
mod timing;
mod walls;

use ledscan::internals::{CompileOptions, Frame, KernelModel, OfflinePipeline, Settings, SimulatedPipeline};

/// The panel and the timings that the comparison with rpi-rgb-led-matrix uses.
const REFERENCE: &str = "panel.width=64 panel.height=64 timing.unit_ns=130 timing.clock_ns=40 timing.dead_time_ns=200";

const BENCHMARKS: [(&str, fn()); 9] = [
    ("hub75", hub75::run),
    ("hardware", hardware::run),
    ("spwm", spwm::run),
    ("compile", compile::run),
    ("cpu", cpu::run),
    ("timing", timing::run),
    ("walls", walls::run),
    ("recirculating", recirculating::run),
    ("modulation", modulation::run),
];

fn main() {
    let Some(names) = support::arguments() else { return };
    if let [first, rest @ ..] = names.as_slice() {
        if first == compile::COUNTED_RUN {
            return compile::counted_run(rest);
        }
    }
    let known = BENCHMARKS.map(|(name, _)| name);
    assert!(names.iter().all(|name| known.contains(&name.as_str())), "choose among {known:?}");
    for (name, run) in BENCHMARKS {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            println!("\n{name}");
            run();
        }
    }
}

fn settings(words: &str) -> Settings {
    Settings::from_words(words).unwrap()
}

/// Numbers that look random, the same on every run.
fn noise(seed: u64) -> impl FnMut() -> u64 {
    let mut state = seed;
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        state >> 33
    }
}

fn frame(settings: &Settings, color: impl FnMut(usize, usize) -> [u8; 3]) -> Frame {
    Frame::from_fn(settings.layout.size.width, settings.layout.size.height, color)
}

fn random_frame(settings: &Settings, seed: u64) -> Frame {
    let mut next = noise(seed);
    frame(settings, |_, _| [(); 3].map(|()| next() as u8))
}

/// A simulated panel that has shown the picture for one refresh.
fn showing(settings: &Settings, picture: &Frame) -> OfflinePipeline {
    shown(OfflinePipeline::new(settings, None).unwrap(), settings, picture)
}

fn showing_on_pio(
    settings: &Settings,
    picture: &Frame,
    kernel: KernelModel,
) -> OfflinePipeline<impl SimulatedPipeline + use<>> {
    shown(OfflinePipeline::on_pio(settings, None, kernel).unwrap(), settings, picture)
}

fn shown<P: SimulatedPipeline>(
    mut pipeline: OfflinePipeline<P>,
    settings: &Settings,
    picture: &Frame,
) -> OfflinePipeline<P> {
    pipeline.show(picture, CompileOptions::at(settings.tone.brightness)).unwrap();
    pipeline.measure(1).unwrap();
    pipeline
}

/// The value that `share` of the samples do not exceed.
fn quantile<T: Ord + Copy>(samples: &mut [T], share: f64) -> T {
    *samples.select_nth_unstable(((samples.len() - 1) as f64 * share).ceil() as usize).1
}

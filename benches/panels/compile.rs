//! From an RGB frame to a playable waveform: time on this machine, and instructions as valgrind counts them.

use std::hint::black_box;
use std::process::Command;
use std::time::{Duration, Instant};

use ledscan::internals::{CompileOptions, Compiler, Costs, Settings};

use crate::{REFERENCE, quantile, random_frame, settings};

/// The argument with which this program runs itself under valgrind.
pub const COUNTED_RUN: &str = "counted-run";

const WALLS: [&str; 3] = ["", "panel.across=3 panel.down=3", "panel.across=8 panel.down=3"];
/// Enough different frames that none is still in the nearest caches, or known to the branch predictor.
const FRAMES: u64 = 8;
/// How many pixels are timed. They take a few seconds, because a shared machine's speed changes all the time.
const TIMED_PIXELS: usize = 2_000_000_000;
/// The waveforms are compiled into in turn, and there are as many as the daemon has.
const WAVEFORMS: usize = 3;

/// New data keeps the steps. New steps are needed when the brightness changes, or which planes are equal.
#[derive(Debug, Clone, Copy)]
pub enum Change {
    Data,
    DataAndSteps,
}

pub const CHANGES: [Change; 2] = [Change::Data, Change::DataAndSteps];

pub fn run() {
    for (wall, words) in WALLS.iter().enumerate() {
        let settings = settings(&format!("{REFERENCE} {words}"));
        let size = settings.layout.size;
        for change in CHANGES {
            let ns = ns_a_pixel(&settings, settings.output.sim_costs(), change, TIMED_PIXELS);
            let counts = [FRAMES, FRAMES * 3].map(|frames| instructions(wall, change, frames));
            let counted = match counts {
                [Some(few), Some(many)] => {
                    format!("{:.1}", (many - few) as f64 / (2 * FRAMES) as f64 / size.area() as f64)
                }
                _ => "(install valgrind for the)".into(),
            };
            println!(
                "  {} × {}, new {change:?}: {ns:.2} ns and {counted} instructions a pixel",
                size.width, size.height
            );
        }
    }
}

/// The median time for one pixel, over as many frames as make up `pixels`.
pub fn ns_a_pixel(settings: &Settings, costs: Costs, change: Change, pixels: usize) -> f64 {
    let area = settings.layout.size.area();
    quantile(&mut compile(settings, costs, change, pixels / area), 0.5).as_nanos() as f64 / area as f64
}

fn compile(settings: &Settings, costs: Costs, change: Change, count: usize) -> Vec<Duration> {
    let mut compiler = Compiler::new(settings, costs).unwrap();
    let frames: Vec<_> = (0..FRAMES).map(|seed| random_frame(settings, seed)).collect();
    let mut waveforms = vec![compiler.dark.clone(); WAVEFORMS];
    let time = |index: usize| {
        let brightness = match change {
            Change::Data => 100.0,
            Change::DataAndSteps => 100.0 - (index % 2) as f32,
        };
        let start = Instant::now();
        compiler.compile(
            &frames[index % frames.len()],
            CompileOptions::at(brightness),
            &mut waveforms[index % WAVEFORMS],
        );
        black_box(&waveforms);
        start.elapsed()
    };
    (0..count).map(time).collect()
}

/// Counts the instructions of a whole run that compiles `frames` frames. Two runs differ by just their frames.
fn instructions(wall: usize, change: Change, frames: u64) -> Option<u64> {
    let mut valgrind = Command::new("valgrind");
    valgrind.args(["--tool=callgrind", "--callgrind-out-file=/dev/null"]).arg(std::env::current_exe().ok()?);
    valgrind
        .args(["--bench", COUNTED_RUN])
        .args([wall, change as usize, frames as usize].map(|number| number.to_string()));
    let report = String::from_utf8(valgrind.output().ok()?.stderr).ok()?;
    report.split("Collected :").nth(1)?.split_whitespace().next()?.parse().ok()
}

pub fn counted_run(arguments: &[String]) {
    let [wall, change, frames] = [0, 1, 2].map(|index| arguments[index].parse::<usize>().unwrap());
    let settings = settings(&format!("{REFERENCE} {}", WALLS[wall]));
    compile(&settings, settings.output.sim_costs(), CHANGES[change], frames);
}

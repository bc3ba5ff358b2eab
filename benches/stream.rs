//! The time from an RGB frame to the PIO's stream. It stands alone, so that `beside-release` can build it on old code.

use std::hint::black_box;
use std::time::Instant;

use ledscan::internals::{CompileOptions, Compiler, Frame, Settings, pio_costs};

/// Each case's name and settings. All have modules of 64 × 64 and 2048 levels.
const CASES: [(&str, &str); 7] = [
    ("64 × 64", "timing.clock_ns=40 timing.flicker_hz=800"),
    ("64 × 64, adafruit-hat", "timing.clock_ns=40 timing.flicker_hz=400 pins.wiring=adafruit-hat"),
    ("1 chain of 256", "timing.clock_ns=60 panel.across=4"),
    ("2 chains of 128", "timing.clock_ns=60 panel.across=2 panel.down=2"),
    ("2 chains of 192", "timing.clock_ns=60 panel.across=3 panel.down=2"),
    ("3 chains of 128", "timing.clock_ns=60 panel.across=2 panel.down=3"),
    ("3 chains of 192", "timing.clock_ns=60 panel.across=3 panel.down=3"),
];
/// Enough different frames that none is still in the nearest caches, or known to the branch predictor.
const FRAMES: usize = 8;
/// The waveforms are compiled into in turn, and there are as many as the daemon has.
const WAVEFORMS: usize = 3;
const TIMED_PIXELS: usize = 40_000_000;

fn main() {
    // `cargo test` starts benchmarks too, without this flag. Any other argument is a part of the names to run.
    let (flags, wanted): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|argument| argument == "--bench");
    let is_wanted = |name: &str| !flags.is_empty() && wanted.iter().all(|part| name.contains(part));
    for (name, words) in CASES.into_iter().filter(|(name, _)| is_wanted(name)) {
        let settings = Settings::from_words(&format!("panel.height=64 {words}")).unwrap();
        // A change of brightness makes the steps again.
        let [data, steps] = [[100.0, 100.0], [100.0, 99.0]].map(|brightness| ns_a_pixel(&settings, brightness));
        println!("{name:<22} {data:5.2} ns a pixel, and {steps:5.2} with new steps");
    }
}

/// The median time for a pixel of a random frame, with the brightness going back and forth between two values.
fn ns_a_pixel(settings: &Settings, brightness: [f32; 2]) -> f64 {
    let (size, mut state) = (settings.layout.size, 1_u64);
    let mut random_byte = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as u8
    };
    let frames = [(); FRAMES].map(|()| Frame::from_fn(size.width, size.height, |_, _| [(); 3].map(|()| random_byte())));
    let mut compiler = Compiler::new(settings, pio_costs(settings).unwrap()).unwrap();
    let mut waveforms = vec![compiler.dark.clone(); WAVEFORMS];
    let time = |index: usize| {
        let (options, start) = (CompileOptions::at(brightness[index % 2]), Instant::now());
        compiler.compile(&frames[index % FRAMES], options, &mut waveforms[index % WAVEFORMS]);
        black_box(&waveforms);
        start.elapsed()
    };
    let mut times: Vec<_> = (0..TIMED_PIXELS / size.area()).map(time).collect();
    times.sort();
    times[times.len() / 2].as_nanos() as f64 / size.area() as f64
}

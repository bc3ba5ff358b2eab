//! The table of docs/modulation.md, measured from the simulated pins.

use ledscan::internals::{Nanos, Settings};

use crate::{frame, noise, settings, showing};

const PANELS: [&str; 2] = ["panel.kind=hub75", "panel.kind=hub12 panel.across=4"];
/// The modulation, the levels and `timing.flicker_hz`.
const TONES: [(&str, &str, u32); 9] = [
    ("binary", "16", 100),
    ("pwm", "16", 100),
    ("coarse-fine", "[4,4]", 100),
    ("binary", "256", 100),
    ("pwm", "256", 100),
    ("coarse-fine", "[16,16]", 100),
    ("binary", "16", 600),
    ("coarse-fine", "[4,4]", 600),
    ("binary", "2048", 600),
];

pub fn run() {
    for panel in PANELS {
        println!("{panel}\n| Modulation | `levels` | `flicker_hz` | Loads | Refresh | Duty | Flicker |");
        for (modulation, levels, flicker_hz) in TONES {
            let tone = format!("tone.curve=linear tone.modulation={modulation} tone.levels={levels}");
            let settings = settings(&format!("{panel} {tone} timing.flicker_hz={flicker_hz}"));
            println!("| {modulation} | {levels} | {flicker_hz} | {} |", row(&settings));
        }
    }
}

fn row(settings: &Settings) -> String {
    let mut random = noise(1);
    let picture = frame(settings, |x, _| if x == 0 { [255; 3] } else { [random() as u8; 3] });
    let mut pipeline = showing(settings, &picture);
    let refreshes = pipeline.compiler.prediction.dither;
    let (seen, gaps) = (pipeline.measure(refreshes).unwrap(), pipeline.longest_gaps(3).unwrap());
    assert_eq!(pipeline.port().simulator.violations(), []);

    let (full, rows) = (seen.on.ns[0], settings.panel.scanned_rows());
    let bright_gaps = seen.on.ns.iter().zip(&gaps.ns).filter(|(on, _)| **on * 8 >= full).map(|(_, &gap)| gap);
    format!(
        "{} | {:.0} Hz | {:.0} % | {:.0} Hz",
        pipeline.compiler.prediction.loads,
        seen.refresh_hz(),
        Nanos(full * rows as u64).share_of(seen.duration) * 100.0,
        Nanos(bright_gaps.max().unwrap()).hertz(),
    )
}

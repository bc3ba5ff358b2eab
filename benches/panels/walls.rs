//! The light of large HUB75 walls, from the pins of this project's models, beside what `check` predicts.

use ledscan::internals::KernelModel;

use crate::{light, settings, showing, showing_on_pio};

/// The walls on PIO, each with its width and its number of chains.
const ON_PIO: [(usize, usize); 5] = [(256, 1), (128, 2), (192, 2), (128, 3), (192, 3)];

/// The settings of a wall of 64 × 64 modules.
fn words(width: usize, chains: usize) -> String {
    format!("panel.height=64 panel.across={} panel.down={chains}", width / 64)
}

pub fn run() {
    for sharing in ["", "timing.share_loads=false"] {
        println!("  {}", if sharing.is_empty() { "by default" } else { sharing });
        for (width, chains) in ON_PIO {
            let settings = settings(&format!("{} timing.clock_ns=60 {sharing}", words(width, chains)));
            let picture = light::picture(&settings);
            let pipeline = showing_on_pio(&settings, &picture, KernelModel::default());
            light::report(&format!("{chains} × {width} on PIO"), pipeline, &picture);
        }
        let settings = settings(&format!("{} timing.clock_ns=40 output.sim_light=pwm {sharing}", words(256, 3)));
        let picture = light::picture(&settings);
        light::report("3 × 256 with the PWM block", showing(&settings, &picture), &picture);
    }
}

//! The light and the register writes of one HUB75 panel, simulated in virtual time.

use ledscan::internals::Frame;

use crate::support::common::Daemon;
use crate::{REFERENCE, frame, light, random_frame, settings, showing};

pub fn run() {
    let reference = settings(REFERENCE);
    let picture = light::picture(&reference);
    light::report("the reference panel", showing(&reference, &picture), &picture);

    let default = settings("");
    let rates = [16, 32, 64, 96].map(|value| {
        let gaps = showing(&default, &frame(&default, |_, _| [value; 3])).longest_gaps(4).unwrap();
        format!("{value} at {:.0} Hz", 1e9 / *gaps.ns.iter().max().unwrap() as f64)
    });
    println!("  dark values on the default panel: {}", rates.join(", "));
    writes();
}

fn writes() {
    let daemon = Daemon::hub75(64, 64);
    daemon.run(&["text", "--font=6x10", "Platform 4\n12:07 Leeds\n12:15 York\n12:31 Hull\n12:40 Derby\nOn time"]);
    let text = Frame { width: 64, height: 64, rgb: daemon.picture() };
    drop(daemon);

    for (name, passes) in [("one pass", "timing.flicker_hz=1"), ("spread", "")] {
        let settings = settings(&format!("{REFERENCE} {passes}"));
        // A black panel is blanked again once a second, so the worst refresh of over a second counts.
        let most = |picture: &Frame, refreshes: usize| {
            let mut pipeline = showing(&settings, picture);
            (0..refreshes).map(|_| pipeline.measure(1).unwrap().writes).max().unwrap()
        };
        println!(
            "  writes a refresh, {name}: {} random, {} white text, {} black",
            most(&random_frame(&settings, 1), 2),
            most(&text, 2),
            most(&frame(&settings, |_, _| [0; 3]), 250),
        );
    }
}

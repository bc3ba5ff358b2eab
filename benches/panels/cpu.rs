//! The processor time and the memory that a daemon takes for one HUB75 panel.

use std::thread::sleep;
use std::time::{Duration, Instant};

use ledscan::internals::registers;
use nix::time::ClockId;

use crate::live::with_daemon;
use crate::support::common::Daemon;
use crate::{REFERENCE, frame, random_frame, settings};

pub fn run() {
    let settings = settings(REFERENCE);
    with_daemon(&settings, registers::in_memory(), |panel| {
        let mut layer = panel.layer("picture").unwrap();
        let line = frame(&settings, |x, y| [if y < 8 && (x + y) % 3 == 0 { 255 } else { 0 }; 3]);
        let pictures = [
            ("black", frame(&settings, |_, _| [0; 3])),
            ("eight lit rows", line),
            ("random", random_frame(&settings, 1)),
        ];
        for (name, picture) in pictures {
            layer.copy_from_rgb(&picture.rgb).unwrap();
            layer.commit().unwrap();
            let busy = share_of_a_core();
            println!("  {name:<16} {:.2} % of a core, at {:.1} Hz", busy * 100.0, panel.status().unwrap().refresh_hz);
        }
    });

    let daemon = Daemon::start(&REFERENCE.split(' ').collect::<Vec<_>>());
    let mut layer = daemon.panel.layer("picture").unwrap();
    for seed in 0..200 {
        layer.copy_from_rgb(&random_frame(&settings, seed).rgb).unwrap();
        layer.commit().unwrap();
        daemon.panel.wait_for_refresh().unwrap();
    }
    println!("  resident, with the simulator: {:.1} MB", daemon.resident_kib() as f64 * 1.024e-3);
}

/// The share of one core that this whole process takes over five seconds.
fn share_of_a_core() -> f64 {
    let used = || Duration::from(ClockId::CLOCK_PROCESS_CPUTIME_ID.now().unwrap());
    // After a change the daemon looks for the next one more often.
    sleep(Duration::from_secs(3));
    let (start, before) = (Instant::now(), used());
    sleep(Duration::from_secs(5));
    (used() - before).as_secs_f64() / start.elapsed().as_secs_f64()
}

//! A recirculating wall of 30 × 30 modules: what rendering it takes, and what the daemon takes to hold it.

use std::process::Command;
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};

use crate::support::common::{Daemon, PROGRAM};
use crate::{frame, noise, settings};

const WALL: [&str; 5] =
    ["panel.kind=recirculating", "panel.across=30", "panel.down=30", "timing.clock_ns=100", "tone.curve=linear"];

pub fn run() {
    let (settings, mut random) = (settings(&WALL.join(" ")), noise(1));
    let mut speckles = || frame(&settings, |_, _| [if random() % 2 == 0 { 255 } else { 0 }; 3]);
    let folder = tempfile::TempDir::new().unwrap();
    let [input, output] = ["in.png", "out.png"].map(|name| folder.path().join(name));
    let picture = speckles();
    image::save_buffer(&input, &picture.rgb, 480, 480, image::ColorType::Rgb8).unwrap();

    let mut render = Command::new(PROGRAM);
    render.arg("render").arg(&input).arg("--out").arg(&output).args(WALL.map(|word| format!("--set={word}")));
    let start = Instant::now();
    assert!(render.status().unwrap().success());
    let (time, peak_kib) = (start.elapsed(), getrusage(UsageWho::RUSAGE_CHILDREN).unwrap().max_rss());
    let seen = image::open(&output).unwrap().into_rgb8();
    let smear = seen.iter().zip(&picture.rgb).map(|(seen, &wanted)| seen.abs_diff(wanted)).max().unwrap();
    // The peak is that of the largest child so far, so run this benchmark alone to see the render's own.
    println!("  render: {time:.2?}, at most {:.1} MB, the worst LED off by {smear} of 255", peak_kib as f64 * 1.024e-3);

    let daemon = Daemon::start(&WALL);
    let mut layer = daemon.panel.layer("speckles").unwrap();
    for _ in 0..20 {
        layer.copy_from_rgb(&speckles().rgb).unwrap();
        layer.commit().unwrap();
        daemon.panel.wait_for_refresh().unwrap();
    }
    println!("  daemon, with the simulator: {:.1} MB resident", daemon.resident_kib() as f64 * 1.024e-3);
}

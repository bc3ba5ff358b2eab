//! Clients come, go, freeze and are killed under CPU load: `cargo bench --bench soak [-- SECONDS]`.
//!
//! Each writer fills a band of the panel with flat frames, so a band of two colours is a torn frame. The run fails
//! on one, or if the daemon's memory, descriptors or files grow.

mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use support::common::{Daemon, Process, wait_until};

const SIDE: u32 = 64;
const BANDS: u32 = 8;
const BAND_ROWS: u32 = SIDE / BANDS;
const ROUNDS: u32 = 10;
/// Resident memory goes up and down by itself, so the second half may exceed the first half's peak by this much.
const MAX_GROWTH_KIB: u64 = 512;

fn main() {
    match support::arguments().as_deref() {
        None => {}
        Some([]) => soak(600),
        Some([seconds]) => soak(seconds.parse().expect("a whole number of seconds")),
        Some([band, frames, ..]) => write(band.parse().unwrap(), frames.parse().unwrap()),
    }
}

/// The child's part. Odd bands go as fast as they can, even ones with the refresh.
fn write(band: u32, frames: u32) {
    let panel = ledscan::Panel::open().unwrap();
    let mut layer = panel.layer_with_size(&format!("writer {}", std::process::id()), SIDE, BAND_ROWS).unwrap();
    layer.set_position(0, (band * BAND_ROWS) as i32);
    for frame in 0..frames {
        layer.fill([frame as u8, (frame >> 8) as u8, 255]);
        layer.commit().unwrap();
        if band % 2 == 0 {
            panel.wait_for_refresh().unwrap();
        }
    }
}

#[derive(Default)]
struct Tally {
    writers: u64,
    killed: u64,
    frames_checked: u64,
    torn: u64,
}

fn soak(seconds: u64) {
    static DONE: AtomicBool = AtomicBool::new(false);
    for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
        std::thread::spawn(|| {
            while !DONE.load(Ordering::Relaxed) {
                std::hint::spin_loop()
            }
        });
    }
    let daemon = Daemon::hub75(SIDE, SIDE);
    let (mut tally, mut seed, mut first_counts, mut early_peak) = (Tally::default(), 5, None, 0);
    println!("round  writers  killed  frames checked  torn  resident KiB  descriptors  files");
    for round in 1..=ROUNDS {
        churn(&daemon, Duration::from_secs(seconds) / ROUNDS, &mut seed, &mut tally);
        wait_until("the dead to be swept up", || daemon.picture() == daemon.flat([0; 3]));
        std::thread::sleep(Duration::from_secs(1));
        // The daemon's upkeep opens one or two for a moment, so the count is the least of several.
        let count = |path: &str| (0..9).map(|_| std::fs::read_dir(path).unwrap().count()).min().unwrap();
        let (resident, files) = (daemon.resident_kib(), count(daemon.directory().to_str().unwrap()));
        let descriptors = count(&format!("/proc/{}/fd", daemon.process.0.id()));
        let Tally { writers, killed, frames_checked, torn } = tally;
        println!(
            "{round:5} {writers:8} {killed:7} {frames_checked:15} {torn:5} {resident:13} {descriptors:12} {files:6}"
        );
        if round <= ROUNDS / 2 {
            early_peak = resident.max(early_peak);
        }
        assert!(torn == 0 && frames_checked > 0, "a frame was torn, or none was seen");
        assert!(resident <= early_peak + MAX_GROWTH_KIB, "memory grows");
        assert_eq!((descriptors, files), *first_counts.get_or_insert((descriptors, files)));
    }
    DONE.store(true, Ordering::Relaxed);
}

fn churn(daemon: &Daemon, time: Duration, seed: &mut u64, tally: &mut Tally) {
    let mut random = |below: u32| {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (*seed >> 33) as u32 % below
    };
    let mut writers: [Option<Process>; BANDS as usize] = Default::default();
    let start = Instant::now();
    while start.elapsed() < time {
        let band = random(BANDS);
        let slot = &mut writers[band as usize];
        if let Some(status) = slot.as_mut().and_then(|writer| writer.0.try_wait().unwrap()) {
            assert!(status.success(), "a writer failed");
            *slot = None;
        }
        match (&slot, random(6)) {
            (None, _) => {
                let frames = random(if band % 2 == 0 { 100 } else { 20_000 });
                let arguments = ["--bench".into(), band.to_string(), frames.to_string()];
                *slot = Some(Process::spawn(daemon.client(std::env::current_exe().unwrap()).args(arguments)));
                tally.writers += 1;
            }
            (Some(_), 0) => {
                *slot = None;
                tally.killed += 1;
            }
            (Some(writer), 1) => writer.signal(Signal::SIGSTOP),
            (Some(writer), _) => writer.signal(Signal::SIGCONT),
        }
        for band in daemon.picture().chunks((SIDE * BAND_ROWS * 3) as usize) {
            tally.frames_checked += u64::from(band[2] == 255);
            tally.torn += u64::from(band.chunks(3).any(|pixel| pixel != &band[..3]));
        }
    }
}

//! What `ledscan play` costs: `cargo bench --bench playlist`.

mod support;

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use image::RgbImage;
use support::common::{Daemon, Process, wait_until};

const RUNS: usize = 5;
const IDLE_TIME: Duration = Duration::from_secs(4);
const PICTURES: u32 = 500;

fn main() {
    if support::arguments().is_none() {
        return;
    }
    let daemon = Daemon::start(&["panel.kind=hub75", "panel.width=64", "panel.height=64", "panel.across=2"]);
    for number in 0..PICTURES {
        let picture = RgbImage::from_fn(320, 240, |x, y| [x as u8, y as u8, number as u8].into());
        picture.save(daemon.scratch(&format!("{number}.png"))).unwrap();
    }
    let pair = |number| {
        format!(
            "[[slide]]\npicture = '{number}.png'\n[[slide]]\ntext = 'Slide {number}'\ncolor = 'amber'\ndays = 'daily'\n"
        )
    };
    let slides = |pairs| (0..pairs).map(pair).collect::<String>();
    let last = "[[slide]]\ntext = 'End'\ndepth = 1\nseconds = 3600\n";

    println!("On 128 x 64; half of the slides are pictures of 320 x 240. Medians of {RUNS} runs, with their range.");
    for pairs in [2, PICTURES] {
        let playlist = format!("seconds = 0.01\n{}{last}", slides(pairs));
        report(&format!("{} slides: to the first slide", pairs * 2), "ms", || {
            start(&daemon, &playlist).1.as_secs_f64() * 1e3
        });
        report(&format!("{} slides: peak memory over a round", pairs * 2), "MiB", || {
            let (player, _) = start(&daemon, &playlist);
            while daemon.panel.status().unwrap().layers.iter().all(|layer| layer.depth == 0) {
                sleep(Duration::from_millis(100));
            }
            number_after(&player, "status", "VmHWM:") / 1024.0
        });
    }
    let levels = "[[brightness]]\nfrom = '07:00'\npercent = 80\n";
    for (name, playlist) in [
        ("a still slide of 1000", format!("seconds = 3600\n{}{levels}", slides(PICTURES))),
        ("a clock with seconds", "[[slide]]\nclock = '%H:%M:%S'".into()),
    ] {
        let (player, _) = start(&daemon, &playlist);
        // The first field of schedstat is the time that the process has run, in nanoseconds.
        let used_ns = || number_after(&player, "schedstat", "");
        report(name, "% of a core", || {
            let before = used_ns();
            sleep(IDLE_TIME);
            (used_ns() - before) / IDLE_TIME.as_nanos() as f64 * 100.0
        });
    }
}

/// Starts `ledscan play`, and gives the time until its layer was there.
fn start(daemon: &Daemon, playlist: &str) -> (Process, Duration) {
    fs::write(daemon.scratch("bench.toml"), playlist).unwrap();
    daemon.panel.clear().unwrap();
    let start = Instant::now();
    let player = Process::spawn(&mut daemon.command(&["play", "bench.toml", "--layer=bench"]));
    wait_until("the first slide", || daemon.directory().join("bench.layer").exists());
    (player, start.elapsed())
}

fn number_after(process: &Process, file: &str, key: &str) -> f64 {
    let text = fs::read_to_string(format!("/proc/{}/{file}", process.0.id())).unwrap();
    text.split_once(key).and_then(|(_, rest)| rest.split_whitespace().next()).unwrap().parse().unwrap()
}

fn report(name: &str, unit: &str, mut measure: impl FnMut() -> f64) {
    let mut figures = [(); RUNS].map(|()| measure());
    figures.sort_by(f64::total_cmp);
    println!("{name:<40}{:8.2} {unit} ({:.2} to {:.2})", figures[RUNS / 2], figures[0], figures[RUNS - 1]);
}

//! What `ledscan play` costs: `cargo bench --bench playlist`.

mod support;

use std::fs;
use std::thread::sleep;
use std::time::{Duration, Instant};

use image::RgbImage;
use support::common::{Daemon, Process, wait_until};

const RUNS: usize = 5;
const IDLE_TIME: Duration = Duration::from_secs(4);
const VALUE_PERIOD: Duration = Duration::from_millis(100);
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
            number_after(player.0.id(), "status", "VmHWM:") / 1024.0
        });
    }
    let levels = "[[brightness]]\nfrom = '07:00'\npercent = 80\n";
    for (name, playlist) in [
        ("a still slide of 1000", format!("seconds = 3600\n{}{levels}", slides(PICTURES))),
        ("a clock with seconds", "[[slide]]\nclock = '%H:%M:%S'".into()),
    ] {
        let (player, _) = start(&daemon, &playlist);
        // The first field of schedstat is the time that the process has run, in nanoseconds.
        let used_ns = || number_after(player.0.id(), "schedstat", "");
        report(name, "% of a core", || {
            let before = used_ns();
            sleep(IDLE_TIME);
            (used_ns() - before) / IDLE_TIME.as_nanos() as f64 * 100.0
        });
    }
    live_values(&daemon);
}

/// Plays a slide of eight parts, two of which show a value that changes ten times a second.
fn live_values(daemon: &Daemon) {
    let contents = [
        "template = '{{ n }} W'",
        "template = '{{ (n / 7) | round(1) | color(\"red\") }} V'",
        "template = '{{ room }}'",
        "clock = '%H:%M:%S'",
        "countdown = '2099-01-01'",
        "picture = '0.png'",
        "text = 'A line that scrolls past'\nscroll = 'left'",
        "text = 'Still'",
    ];
    let part = |(content, at): (&&str, u32)| {
        format!("[[slide.part]]\n{content}\nat = [{}, {}]\nwindow = '64x16'\n", at % 2 * 64, at / 2 * 16)
    };
    daemon.run(&["set", "n=0", "room=Hall"]);
    let (player, _) = start(daemon, &format!("[[slide]]\n{}", contents.iter().zip(0..).map(part).collect::<String>()));
    let mut count = 0;
    let mut change = |times: u32, pause: Duration| {
        for _ in 0..times {
            count += 1;
            daemon.panel.set_value("n", count, None).unwrap();
            sleep(pause);
        }
    };
    let total = |file, key| family(&player).into_iter().map(|id| number_after(id, file, key)).sum::<f64>();
    change(20, VALUE_PERIOD);
    let before = total("status", "RssAnon:");
    report("eight parts, with the child processes", "% of a core", || {
        let (start, used_ns) = (Instant::now(), total("schedstat", ""));
        change(300, VALUE_PERIOD);
        (total("schedstat", "") - used_ns) / start.elapsed().as_nanos() as f64 * 100.0
    });
    println!("their own memory: {before} KiB before, {} KiB after {} changes", total("status", "RssAnon:"), RUNS * 300);
    report("from a change to its layer", "ms", || {
        let stamp = || fs::metadata(daemon.directory().join("bench.layer")).unwrap().modified().unwrap();
        sleep(VALUE_PERIOD.mul_f64(2.37));
        let (start, old) = (Instant::now(), stamp());
        change(1, Duration::ZERO);
        wait_until("the new layer", || stamp() != old);
        start.elapsed().as_secs_f64() * 1e3
    });
}

/// Lists a process and its children.
fn family(process: &Process) -> Vec<u32> {
    let id = process.0.id();
    let is_child = |other: &u32| {
        fs::read_to_string(format!("/proc/{other}/status"))
            .is_ok_and(|status| status.contains(&format!("PPid:\t{id}\n")))
    };
    let all = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    all.filter(is_child).chain([id]).collect()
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

fn number_after(process_id: u32, file: &str, key: &str) -> f64 {
    let text = fs::read_to_string(format!("/proc/{process_id}/{file}")).unwrap();
    text.split_once(key).and_then(|(_, rest)| rest.split_whitespace().next()).unwrap().parse().unwrap()
}

fn report(name: &str, unit: &str, mut measure: impl FnMut() -> f64) {
    let mut figures = [(); RUNS].map(|()| measure());
    figures.sort_by(f64::total_cmp);
    println!("{name:<40}{:8.2} {unit} ({:.2} to {:.2})", figures[RUNS / 2], figures[0], figures[RUNS - 1]);
}

//! What composing and compiling cost: `cargo bench --bench compose`.
//!
//! First the two steps in this process, frame by frame. Then a real daemon, by the CPU time of all its threads but
//! the scan thread.

mod support;

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use ledscan::internals::{CompileOptions, Compiler, Compositor, PanelInfo, Settings, system_clock};
use ledscan::{Layer, Panel};
use support::common::Daemon;

const SIDE: usize = 192;
const WALL: &str = "panel.kind=hub75 panel.width=64 panel.height=64 panel.across=3 panel.down=3 panel.parallel=3";
const FRAMES: usize = 1000;
const CLIENTS: u32 = 8;
const FRAME_TIME: Duration = Duration::from_nanos(1_000_000_000 / 60);
const SPELL: Duration = Duration::from_secs(5);

fn main() {
    if support::arguments().is_none() {
        return;
    }
    println!("{CLIENTS} layers of {SIDE} x {SIDE}, all new in each frame; median and 99th percentile");
    frame_by_frame("opaque", 255);
    frame_by_frame("translucent", 150);

    let daemon = Daemon::start(&WALL.split(' ').collect::<Vec<_>>());
    println!("a daemon with 3 x 3 simulated HUB75 modules of 64 x 64");
    let mut still = noisy_layer(&daemon.panel, 0, 255);
    still.commit().unwrap();
    measure("still picture", &daemon);
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for number in 1..=CLIENTS {
            let (layer, done) = (noisy_layer(&daemon.panel, number, 150), &done);
            scope.spawn(move || animate(layer, number, done));
        }
        measure("8 translucent clients at 60 fps", &daemon);
        done.store(true, Ordering::Relaxed);
    });
    drop(daemon);

    let daemon = Daemon::hub75(64, 64);
    println!("a daemon with one simulated HUB75 module of 64 x 64");
    daemon.run(&["text", "Still"]);
    measure("still picture", &daemon);
    daemon.run(&["text", "Scrolling", "--scroll=left"]);
    measure("scrolling text", &daemon);
}

fn noisy_layer(panel: &Panel, number: u32, alpha: u8) -> Layer {
    let mut layer = panel.layer(&format!("client {number}")).unwrap();
    for (pixel, index) in layer.rgba_mut().chunks_mut(4).zip(number << 20..) {
        let [_, red, green, blue] = index.wrapping_mul(index).wrapping_mul(0x9e37_79b9).to_le_bytes();
        pixel.copy_from_slice(&[red, green, blue, alpha]);
    }
    layer
}

fn commit_new_frame(layer: &mut Layer) {
    layer.rgba_mut().rotate_left(4);
    layer.commit().unwrap();
}

fn frame_by_frame(name: &str, alpha: u8) {
    let directory = tempfile::TempDir::new_in("/dev/shm").unwrap();
    let info = PanelInfo {
        width: SIDE,
        height: SIDE,
        kind: String::new(),
        backend: String::new(),
        light: "software".into(),
        channels: 3,
        levels: 256,
        light_of_value: [0.0; 256],
        brightness: 100.0,
        modules: Vec::new(),
    };
    let mut stage = Compositor::open_in(directory.path(), info).unwrap();
    let panel = Panel::open_in(directory.path()).unwrap();
    let mut layers: Vec<_> = (0..CLIENTS).map(|number| noisy_layer(&panel, number, alpha)).collect();
    let settings = Settings::from_words(WALL).unwrap();
    let mut compiler = Compiler::new(&settings, settings.output.sim_costs()).unwrap();
    let mut waveform = compiler.dark.clone();
    let time_frame = |_| {
        layers.iter_mut().for_each(commit_new_frame);
        let start = Instant::now();
        assert!(stage.update(system_clock::now()));
        let composing = start.elapsed();
        compiler.compile(stage.frame(), CompileOptions::at(100.0), &mut waveform);
        let both = start.elapsed();
        [composing, both - composing, both]
    };
    let mut times: Vec<_> = (0..FRAMES).map(time_frame).collect();
    let [composing, compiling, both] = [0, 1, 2].map(|step| {
        times.sort_by_key(|frame| frame[step]);
        format!("{:.2?}, {:.2?}", times[FRAMES / 2][step], times[FRAMES * 99 / 100][step])
    });
    println!("  {name:<32} composing {composing}; compiling {compiling}; both {both}");
}

/// The clients take turns, so that every refresh has something new.
fn animate(mut layer: Layer, number: u32, done: &AtomicBool) {
    let mut due = Instant::now() + FRAME_TIME * number / CLIENTS;
    while !done.load(Ordering::Relaxed) {
        sleep(due.saturating_duration_since(Instant::now()));
        commit_new_frame(&mut layer);
        due += FRAME_TIME;
    }
}

fn measure(name: &str, daemon: &Daemon) {
    // For two seconds after a change, the directory is watched more closely.
    sleep(Duration::from_secs(3));
    let sample = || {
        daemon.panel.wait_for_refresh().unwrap();
        (Instant::now(), daemon.panel.status().unwrap().refreshes, time_outside_scan(daemon))
    };
    let before = sample();
    sleep(SPELL);
    let after = sample();
    let (seconds, refreshes, busy) = ((after.0 - before.0).as_secs_f64(), after.1 - before.1, after.2 - before.2);
    println!(
        "  {name:<32} {:.1} Hz; outside the scan thread {:.2} % of a core, {:.2?} a refresh; {:.1} MB resident",
        refreshes as f64 / seconds,
        busy.as_secs_f64() / seconds * 100.0,
        busy / refreshes as u32,
        daemon.resident_kib() as f64 / 1024.0,
    );
}

fn time_outside_scan(daemon: &Daemon) -> Duration {
    let threads = std::fs::read_dir(format!("/proc/{}/task", daemon.process.0.id())).unwrap();
    let read = |thread: &std::fs::DirEntry, name| std::fs::read_to_string(thread.path().join(name)).unwrap();
    let others = threads.map(Result::unwrap).filter(|thread| read(thread, "comm").trim() != "scan");
    others
        .map(|thread| Duration::from_nanos(read(&thread, "schedstat").split(' ').next().unwrap().parse().unwrap()))
        .sum()
}

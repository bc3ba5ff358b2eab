//! Playlists. `playlist.toml` is a transcript whose cases are comments, so it is also a playlist as it stands.
//!
//! Blank lines cut it into blocks. The first block has the keys that all slides share. Each later block is played alone
//! under those keys, so that no result depends on catching a slide in its turn.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::common::{Daemon, Process, wait_until};
use crate::{Release, copy_files, shown, start_daemon, transcript};

/// This slide follows each block, and shows when none of the block's is due. It is known by its depth.
const FALLBACK_SLIDE: &str = "[[slide]]\ntext = '-'\ndepth = -99\n";
const FALLBACK_DEPTH: i32 = -99;
const DAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

#[test]
fn the_whole_playlist_is_valid() {
    for release in Release::all_with("playlist.toml") {
        let folder = tempfile::tempdir().unwrap();
        let (text, path) = (release.read("playlist.toml"), folder.path().join("playlist.toml"));
        copy_files(&release.path("content"), folder.path());
        // Windows editors write a byte-order mark and CRLF, and some write UTF-16.
        let from_windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let utf16 = from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.into_bytes(), from_windows.into_bytes(), utf16] {
            fs::write(&path, bytes).unwrap();
            release.run(&["play", "--check", path.to_str().unwrap()]);
        }
    }
}

#[test]
fn every_slide_shows_the_same() {
    for release in Release::all_with("playlist.toml") {
        let daemon = start_daemon(32, 16);
        build_fixed_clock(&daemon.scratch("fixed_clock.so"));
        copy_files(&release.path("content"), &daemon.scratch("shop"));
        let mut blocks = vec![String::new()];
        transcript::replay(release, "playlist.toml", |line| {
            if line.is_empty() {
                blocks.push(String::new());
            }
            *blocks.last_mut().unwrap() += &format!("{line}\n");
            let playlist = [&blocks[0], blocks.last().unwrap(), FALLBACK_SLIDE].concat();
            if let Some(moments) = line.strip_prefix("# Played on ") {
                moments
                    .split(", ")
                    .map(|moment| format!("{moment}: {}", first_slide(&daemon, &playlist, moment)))
                    .collect()
            } else if let Some(flags) = line.strip_prefix("# Played with ") {
                let _player = play(&daemon, &playlist, "Mon 12:00", &flags.split(' ').collect::<Vec<_>>());
                vec![shown::describe(&daemon)]
            } else if line == "# Played" {
                vec![first_slide(&daemon, &playlist, "Mon 12:00")]
            } else if let Some(seconds) = line.strip_prefix("# Ends, but not before this many seconds: ") {
                let start = Instant::now();
                let _player = play(&daemon, &playlist, "Mon 12:00", &[]);
                wait_until("the slide to end", || shows_fallback(&daemon));
                vec![(start.elapsed().as_secs_f64() >= seconds.parse().unwrap()).to_string()]
            } else {
                Vec::new()
            }
        });
    }
}

fn build_fixed_clock(library: &Path) {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/fixed_clock.c");
    assert!(Command::new("cc").args(["-shared", "-fPIC", source, "-o"]).arg(library).status().unwrap().success());
}

/// Plays a playlist at a moment such as `Sat 09:30` in the week of Monday 1 June 2026, and waits for its first slide.
fn play(daemon: &Daemon, playlist: &str, moment: &str, flags: &[&str]) -> Process {
    let (day, time) = moment.split_once(' ').unwrap();
    let day_of_month = DAYS.iter().position(|&name| name == day).unwrap() + 1;
    let time: jiff::Timestamp = format!("2026-06-0{day_of_month}T{time}Z").parse().unwrap();
    shown::reset(daemon);
    fs::write(daemon.scratch("shop/playlist.toml"), playlist).unwrap();
    let mut command = daemon.command(&["play", "shop/playlist.toml"]);
    command.args(flags).env("TZ", "UTC0").env("RUST_LOG", "error");
    command.env("LD_PRELOAD", daemon.scratch("fixed_clock.so")).env("FIXED_UNIX_TIME", time.as_second().to_string());
    let mut player = Process::spawn(&mut command);
    wait_until("the first slide", || {
        assert!(player.is_running(), "this playlist was refused:\n{playlist}");
        !daemon.panel.status().unwrap().layers.is_empty()
    });
    player
}

fn shows_fallback(daemon: &Daemon) -> bool {
    daemon.panel.status().unwrap().layers.iter().any(|layer| layer.depth == FALLBACK_DEPTH)
}

/// Describes what a playlist shows first at a moment of the week.
fn first_slide(daemon: &Daemon, playlist: &str, moment: &str) -> String {
    let _player = play(daemon, playlist, moment, &[]);
    let shown = shown::describe(daemon);
    if shows_fallback(daemon) { format!("no slide at {} %", daemon.panel.status().unwrap().brightness) } else { shown }
}

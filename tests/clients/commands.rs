//! Tests of the client commands, as a user runs them.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::Value;

use crate::common::{Daemon, Process, wait_until};
use crate::{BLACK, BLUE, GREEN, RED, colors};

/// Returns the names of the layers from the bottom up, as `ledscan status` lists them.
pub fn layers(daemon: &Daemon) -> Vec<String> {
    let status: Value = serde_json::from_str(&daemon.run(&["status", "--json"])).unwrap();
    status["layers"].as_array().unwrap().iter().map(|layer| layer["name"].as_str().unwrap().into()).collect()
}

#[test]
fn three_programs_share_the_panel_until_it_is_cleared() {
    let daemon = Daemon::hub75(64, 32);
    fs::write(daemon.scratch("blue.ppm"), [&b"P6 2 1 255 "[..], &BLUE, &BLUE].concat()).unwrap();
    daemon.run(&["text", "12:34", "--layer=clock", "--window=64x16", "--color=red"]);
    daemon.run(&["text", "MMM", "--layer=ticker", "--at=0,16", "--color=green", "--scroll=left"]);
    daemon.run(&["show", "blue.ppm", "--depth", "-1"]);
    assert_eq!(layers(&daemon), ["main", "clock", "ticker"]);
    wait_until("the ticker to enter", || colors(&daemon.picture()).contains(&GREEN));
    let picture = daemon.picture();
    let (top, bottom) = picture.split_at(picture.len() / 2);
    assert_eq!((colors(top), colors(bottom)), (vec![BLUE, RED], vec![BLUE, GREEN]));
    wait_until("the ticker to move", || daemon.picture() != picture);
    daemon.run(&["clear", "ticker"]);
    assert_eq!(colors(&daemon.picture()), [BLUE, RED]);
    daemon.run(&["clear"]);
    assert_eq!(colors(&daemon.picture()), [BLACK]);
}

#[test]
fn snapshot_saves_what_show_put_up() {
    let daemon = Daemon::hub75(32, 16);
    let picture = image::RgbImage::from_fn(32, 16, |x, y| [x as u8 * 8, y as u8 * 16, 3].into());
    picture.save(daemon.scratch("in.png")).unwrap();
    daemon.run(&["show", "in.png"]);
    daemon.run(&["snapshot", "--out", "out.png"]);
    assert_eq!(image::open(daemon.scratch("out.png")).unwrap().into_rgb8(), picture);
    daemon.run(&["snapshot", "--out", "dots.png", "--scale", "5"]);
    assert_eq!(image::image_dimensions(daemon.scratch("dots.png")).unwrap(), (160, 80));
}

#[test]
fn zones_colour_text_and_option_values_take_any_case() {
    let daemon = Daemon::hub75(32, 16);
    daemon.run(&[
        "text",
        "MM",
        "--zone=0,0,16x16,RED",
        "--color=Green",
        "--effect=Reverse",
        "--align=CENTRE",
        "--font=5X8",
    ]);
    assert_eq!(daemon.picture()[15 * 3..17 * 3], [RED, GREEN].concat());
    assert_eq!(colors(&daemon.picture()), [BLACK, GREEN, RED]);
}

#[test]
fn a_picture_scrolls_four_ways_in_one_piece_and_flashes_at_every_step() {
    const LENGTH: u32 = 4096;
    let daemon = Daemon::hub75(32, 16);
    for (direction, is_across, is_forward) in
        [("left", true, true), ("right", true, false), ("up", false, true), ("down", false, false)]
    {
        // Red and green hold each dot's position along the strip. Blue is 0, so it shows when the picture is inverted.
        let strip = |width, height, offset: u32, inversion: u8| {
            image::RgbImage::from_fn(width, height, |x, y| {
                let [red, green, ..] = ((offset + if is_across { x } else { y }) % LENGTH).to_le_bytes();
                [red, green, 0].map(|value| value ^ inversion).into()
            })
        };
        let whole = if is_across { strip(LENGTH, 16, 0, 0) } else { strip(32, LENGTH, 0, 0) };
        whole.save(daemon.scratch("strip.png")).unwrap();
        daemon.run(&["clear"]);
        daemon.run(&["show", "strip.png", "--scroll", direction, "--speed=23", "--effect=flash"]);
        let mut seen = Vec::new();
        wait_until("six positions, plain and inverse", || {
            let picture = daemon.picture();
            let offset = u32::from_le_bytes([picture[0] ^ picture[2], picture[1] ^ picture[2], 0, 0]);
            let steps = if is_forward { offset } else { (LENGTH - offset) % LENGTH };
            assert_eq!(picture, strip(32, 16, offset, if steps % 2 == 1 { 255 } else { 0 }).into_raw());
            seen.push(steps);
            seen.dedup();
            seen.len() >= 6 && seen.iter().any(|other| other % 2 != steps % 2)
        });
        assert!(seen.is_sorted(), "{direction}: {seen:?}");
    }
}

#[test]
fn a_new_line_replaces_the_text_without_restarting_the_scroll() {
    let daemon = Daemon::hub75(64, 32);
    let arguments = ["text", "--scroll=left", "--speed=40", "--font=5x8", "--gap=1000"];
    let mut feed = Process::spawn(daemon.command(&arguments).stdin(Stdio::piped()));
    let mut input = feed.0.stdin.take().unwrap();
    let is_dark = || colors(&daemon.picture()) == [BLACK];
    writeln!(input, "          {}", "I".repeat(200)).unwrap();
    let leftmost =
        || daemon.picture().chunks(3).enumerate().filter(|(_, pixel)| *pixel != BLACK).map(|(at, _)| at % 64).min();
    wait_until("the letter to travel", || !is_dark() && leftmost() < Some(40));
    // If the scroll started afresh, the second line would have no ink left of column 50.
    writeln!(input, "          {}", "_".repeat(200)).unwrap();
    drop(input);
    assert!(feed.0.wait().unwrap().success());
    assert!(leftmost().is_some_and(|column| column < 40));
}

#[test]
fn text_looks_the_same_however_it_was_saved() {
    let daemon = Daemon::hub75(64, 32);
    daemon.run(&["text", "Café", "Жук"]);
    let clean = daemon.picture();
    let messy = "\u{feff}Cafe\u{301} Жук\r\n";
    for bytes in [messy.into(), messy.encode_utf16().flat_map(u16::to_le_bytes).collect(), Vec::from("Café Жук")] {
        for arguments in [&["text"][..], &["text", "--file", "-"]] {
            daemon.run(&["clear"]);
            assert!(daemon.run_with_input(arguments, &bytes).status.success());
            assert_eq!(daemon.picture(), clean);
        }
    }
}

#[test]
fn pipe_scales_its_frames_and_leaves_the_last_only_if_asked() {
    let daemon = Daemon::hub75(32, 16);
    let film = [RED.repeat(200), GREEN.repeat(200)].concat();
    assert!(daemon.run_with_input(&["pipe", "--size=20x10", "--fps=50"], &film).status.success());
    wait_until("the film to go", || colors(&daemon.picture()) == [BLACK]);
    assert!(daemon.run_with_input(&["pipe", "--size=20x10", "--stay"], &film).status.success());
    assert_eq!(daemon.picture(), daemon.flat(GREEN));
}

#[test]
fn bad_input_gets_its_cause_and_the_display_carries_on() {
    let daemon = Daemon::hub75(32, 16);
    daemon.run(&["pattern", "colors"]);
    let before = daemon.picture();
    let cases: [(&[&str], &[u8], i32, &str); 15] = [
        (&["show", "missing.png"], b"", 1, "missing.png"),
        (&["show", "-"], b"\x89PNG\r\n\x1a\nbroken", 1, "damaged"),
        (&["show", "-"], b"P5 60000 60000 255 ", 1, "128 megapixels"),
        (&["text"], &[b'x'; 200_000], 1, "64 KiB"),
        (&["text", "--file=/dev/zero"], b"", 1, "64 KiB"),
        (&["text", "--file=/dev/null"], b"", 1, "no text"),
        (&["text"], b"caf\xe9\n", 1, "code page"),
        (&["text", "a", "--font=nine"], b"", 2, "10x20"),
        (&["text", "a", "--color=mauve"], b"", 2, "#rrggbb"),
        (&["text", "a", "--layer=../a"], b"", 2, "cannot name a layer"),
        (&["text", "a", "--at=32,0"], b"", 2, "off the panel"),
        (&["text", "a", "--window=60000x60000"], b"", 1, "a layer holds"),
        (&["pipe"], b"short", 1, "--size"),
        (&["pipe", "--size=60000x60000"], b"", 2, "limit"),
        (&["brightness", "-1"], b"", 2, "0 to 100"),
    ];
    for (arguments, input, status, cause) in cases {
        let output = daemon.run_with_input(arguments, input);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(cause), "{arguments:?}: {output:?}");
    }
    assert_eq!(daemon.picture(), before);
}

#[test]
fn every_command_says_when_there_is_no_daemon() {
    let mut daemon = Daemon::hub75(32, 16);
    daemon.process.kill();
    for line in
        ["text a", "show a", "pipe", "pattern ramp", "clear", "brightness 5", "status", "snapshot --out a", "pen"]
    {
        let output = daemon.command(&line.split(' ').collect::<Vec<_>>()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && message.contains("`ledscan run`"), "{line}: {output:?}");
    }
}

//! Recordings of other drivers' S-PWM signals. They are read from `LEDSCAN_SPWM_CAPTURES`.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;

use flate2::read::GzDecoder;

use super::spwm::Transcript;
use super::*;
use crate::driver::daemon::decode::{DecodeOptions, decode};

const WIDE: &str = "panel.width=128 panel.height=64";
const TINY: &str = "panel.width=16 panel.height=8";
const SHIFT: &str = "panel.row_address=ac-shift";

/// The recordings of working drivers, with the settings for each. A recording's name begins with its chip.
const CAPTURES: [(&str, &[&str]); 13] = [
    ("icn2053-64x64", &["panel.height=64"]),
    ("fm6353-128x64", &[WIDE, SHIFT]),
    ("fm6353-64x32", &[]),
    ("fm6363-128x64", &[WIDE, SHIFT]),
    ("fm6373-128x64", &[WIDE]),
    ("fm6373-128x64-scan64", &[WIDE, SHIFT, "panel.halves=right-left"]),
    ("icnd1065l-172x86", &["panel.width=172 panel.height=86", SHIFT]),
    ("icnd1065l-128x64", &[WIDE, SHIFT]),
    ("sm16380sh-128x64", &[WIDE]),
    ("dp3364s-128x64-a", &[WIDE]),
    ("fm6373-registers", &[TINY]),
    ("icnd1065l-registers", &[TINY, SHIFT]),
    ("sm16380sh-registers", &[TINY]),
];

fn folder() -> Option<PathBuf> {
    let folder = std::env::var_os("LEDSCAN_SPWM_CAPTURES").map(PathBuf::from);
    if folder.is_none() {
        // This writes straight to standard error, because the test harness hides what a passing test prints.
        std::io::stderr().write_all(b"skipped the S-PWM captures: LEDSCAN_SPWM_CAPTURES is not set\n").unwrap();
    }
    folder
}

fn open(name: &str) -> Option<(Settings, impl BufRead + use<>)> {
    let (_, words) = CAPTURES.iter().find(|capture| capture.0 == name).unwrap();
    let settings = settings(&format!("panel.driver={} {}", name.split('-').next().unwrap(), words.join(" ")));
    Some((settings, BufReader::new(GzDecoder::new(File::open(folder()?.join(format!("{name}.vcd.gz"))).unwrap()))))
}

/// The grey word that each recorded driver makes of a value.
fn word(name: &str, value: u8) -> f64 {
    let value = f64::from(value);
    let lightness = 50.0 * value / 255.0;
    match name {
        "icn2053-64x64" => (65535.0 - 65535.0 * (256.0 - value).log(256.0)).floor(),
        "dp3364s-128x64-a" => (16383.0 * value * value / 65025.0).floor(),
        _ if lightness <= 8.0 => 32.0 * (2047.0 * lightness / 902.3).round(),
        _ => 32.0 * (2047.0 * ((lightness + 16.0) / 116.0).powi(3)).round(),
    }
}

#[test]
fn each_capture_decodes_to_its_picture() {
    let Some(folder) = folder() else { return };
    for (name, _) in CAPTURES {
        let (settings, vcd) = open(name).unwrap();
        let seen = decode(&settings, name, vcd, DecodeOptions::default()).unwrap();
        let picture = image::open(folder.join(format!("{name}.png"))).unwrap().into_rgb8().into_raw();
        let words: Vec<f64> = picture.iter().map(|&value| word(name, value)).collect();
        let step_ns = *seen.on.ns.iter().max().unwrap() as f64 / words.iter().copied().fold(0.0, f64::max);
        let worst =
            seen.on.ns.iter().zip(&words).map(|(&ns, word)| (ns as f64 / step_ns - word).abs()).fold(0.0, f64::max);
        assert!(step_ns > 0.0 && worst <= 1.0, "{name}: {worst} steps off, with {:?}", seen.violations);
        // The others clock their row shifters too fast, or have a known fault in their first row.
        let is_clean = !name.ends_with("registers") && !CAPTURES.iter().any(|it| it.0 == name && it.1.contains(&SHIFT));
        assert!(seen.violations.is_empty() || !is_clean, "{name}: {:?}", seen.violations);
    }
}

/// The commands before the last upload.
fn last_header(heard: &Transcript) -> Vec<usize> {
    let header = heard.commands.split(|command| command.0 == 1).rfind(|header| !header.is_empty());
    header.unwrap().iter().map(|command| command.0).collect()
}

#[test]
fn our_commands_and_pulses_are_the_recorded_ones() {
    for name in
        ["fm6353-64x32", "fm6363-128x64", "fm6373-128x64", "icnd1065l-128x64", "sm16380sh-128x64", "dp3364s-128x64-a"]
    {
        let Some((settings, vcd)) = open(name) else { return };
        let (theirs, ours) = (Transcript::of(vcd, &settings), Transcript::ours(&settings, 2));
        assert_eq!(last_header(&ours), last_header(&theirs), "{name}");
        // The first pass. The count in each row is the model's to judge, which decodes these same recordings.
        assert_eq!(ours.widths[..32], theirs.widths[..32], "{name}");
    }
    // This driver sends the registers only once.
    let (settings, vcd) = open("icn2053-64x64").unwrap();
    let start = |heard: Transcript| heard.commands[..13].iter().map(|command| command.0).collect::<Vec<_>>();
    assert_eq!(start(Transcript::ours(&settings, 1)), start(Transcript::of(vcd, &settings)));
}

#[test]
fn our_registers_are_the_recorded_ones() {
    for (name, height, count) in
        [("fm6373-registers", 64, 47 * 5), ("icnd1065l-registers", 86, 22 * 5), ("sm16380sh-registers", 64, 32 * 6)]
    {
        let Some((settings, vcd)) = open(name) else { return };
        let tall = settings.changed(&[format!("panel.height={height}")]).unwrap();
        assert_eq!(
            Transcript::ours(&tall, 1).writes(5)[..count],
            Transcript::of(vcd, &settings).writes(5)[..count],
            "{name}"
        );
    }
    let (settings, vcd) = open("fm6363-128x64").unwrap();
    let (theirs, ours) = (Transcript::of(vcd, &settings), Transcript::ours(&settings, 1));
    assert_eq!(
        [2, 4, 6, 8, 10].map(|latched| ours.writes(latched)[0]),
        [2, 4, 6, 8, 10].map(|latched| theirs.writes(latched)[0])
    );
}

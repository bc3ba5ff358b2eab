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
const STRIPE: &str = "panel.multiplex=stripe";
const SHIFT: &str = "panel.row_address=ac-shift";

/// The recordings of working drivers, with the settings for each. A recording's name begins with its chip.
const CAPTURES: [(&str, &[&str]); 19] = [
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
    ("sm16380sf-64x64", &["panel.height=64", STRIPE]),
    ("sm16380sf-registers", &[TINY]),
    ("sm16169sh-80x40", &["panel.width=80 panel.height=40 panel.grey_bits=16", STRIPE, SHIFT]),
    ("sm16169sh-registers", &[TINY, "panel.grey_bits=16"]),
    ("sm16269s-64x32", &[STRIPE, "panel.grey_bits=14"]),
    ("dp3265s-64x32", &[STRIPE]),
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
    // On the DP3265S the recorded driver latches a clock late, which doubles each word.
    let (lightness, step) =
        if name == "dp3265s-64x32" { (25.0 * value / 255.0, 64.0) } else { (50.0 * value / 255.0, 32.0) };
    match name {
        _ if name.starts_with("sm16380sf") || name.starts_with("sm16169sh") => {
            (65535.0 * (value / 255.0).powf(2.2)).round().max(value.min(1.0))
        }
        "icn2053-64x64" => (65535.0 - 65535.0 * (256.0 - value).log(256.0)).floor(),
        "dp3364s-128x64-a" => (16383.0 * value * value / 65025.0).floor(),
        _ if lightness <= 8.0 => step * (2047.0 * lightness / 902.3).round(),
        _ => step * (2047.0 * ((lightness + 16.0) / 116.0).powi(3)).round(),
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
        // Each frame's light is counted in whole nanoseconds, and in these recordings one is up to 6 steps of 16 bits.
        let has_fine_steps = name.starts_with("sm16380sf") || name.starts_with("sm16169sh");
        let is_close = step_ns > 0.0 && worst <= if has_fine_steps { 4.0 } else { 1.0 };
        assert!(is_close, "{name}: {worst} steps of {step_ns} ns off, with {:?}", seen.violations);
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
    for name in ["sm16380sf-registers", "sm16169sh-registers", "sm16269s-64x32"] {
        let Some((settings, vcd)) = open(name) else { return };
        let first = |heard: Transcript| heard.commands.iter().map(|command| command.0).take(3).collect::<Vec<_>>();
        assert_eq!(first(Transcript::ours(&settings, 1)), first(Transcript::of(vcd, &settings)), "{name}");
    }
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

#[test]
fn we_write_every_register_of_the_other_recordings_in_their_order() {
    for (name, words) in [
        ("sm16380sf-registers", ""),
        ("sm16169sh-registers", ""),
        ("sm16269s-64x32", "panel.double_upload=true"),
        ("dp3265s-64x32", ""),
    ] {
        let Some((settings, vcd)) = open(name) else { return };
        let settings = settings.changed(&Vec::from_iter(words.split_terminator(' ').map(String::from))).unwrap();
        let writes = |heard: Transcript| heard.commands.into_iter().filter(|command| ![1, 3, 14].contains(&command.0));
        let theirs: Vec<_> = writes(Transcript::of(vcd, &settings)).collect();
        let ours: Vec<_> = writes(Transcript::ours(&settings, 3)).take(theirs.len()).collect();
        assert!(theirs.len() >= 7);
        assert_eq!(ours, theirs, "{name}");
    }
}

#[test]
fn a_dp3246_is_started_as_recorded_and_its_recording_decodes() {
    let Some(folder) = folder() else { return };
    let open = || BufReader::new(GzDecoder::new(File::open(folder.join("dp3246-64x32.vcd.gz")).unwrap()));
    let settings = settings("panel.driver=dp3246 panel.row_address=walking-bit tone.levels=16");
    let (theirs, ours) = (Transcript::of(open(), &settings), Transcript::ours(&settings, 1));
    assert!(ours.commands.windows(4).any(|commands| commands == &theirs.commands[..4]));
    assert!(ours.commands.iter().all(|command| [3, 11, 12].contains(&command.0)));

    let seen = decode(&settings, "dp3246", open(), DecodeOptions::default()).unwrap();
    let picture = image::open(folder.join("dp3246-64x32.png")).unwrap().into_rgb8().into_raw();
    // The recorded driver has four bits, which it lights for 1, 2, 3 and 5 units of time.
    let units = |value: u8| {
        let level = ((u32::from(value) + 7) / 16).min(15);
        [1, 2, 3, 5].iter().zip(0..).map(|(units, bit)| f64::from(units * (level >> bit & 1))).sum::<f64>()
    };
    let unit_ns = *seen.on.ns.iter().max().unwrap() as f64 / 11.0;
    let errors = seen.on.ns.iter().zip(picture).map(|(&ns, value)| (ns as f64 / unit_ns - units(value)).abs());
    let worst = errors.fold(0.0, f64::max);
    assert!(unit_ns > 0.0 && worst < 0.5, "{worst} units off, with {:?}", seen.violations);
}

//! Recordings of drivers that are known to work on real panels. They are read from the folders that
//! `LEDSCAN_CAPTURES` and `LEDSCAN_FIELD_CASES` name.

use std::fs::File;
use std::io::BufReader;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;

use super::*;
use crate::driver::daemon::decode::{DecodeOptions, decode};
use crate::driver::sim::{Violation, appearance};

const CAPTURES: [(&str, &str); 13] = [
    ("hub75-64x32-11bit", "--led-cols=64 --led-rows=32"),
    ("hub75-2x3-parallel", "--led-cols=32 --led-rows=16 --led-chain=2 --led-parallel=3"),
    ("hub75-64x64-adafruit-hat", "--led-cols=64 --led-rows=64 --led-gpio-mapping=adafruit-hat"),
    ("hub75-fm6126a", "--led-cols=64 --led-rows=32 --led-chain=2 --led-panel-type=FM6126A"),
    ("hub75-address-1", "--led-cols=64 --led-rows=32 --led-row-addr-type=1"),
    ("hub75-address-3", "--led-cols=64 --led-rows=32 --led-row-addr-type=3"),
    ("hub75-address-4", "--led-cols=64 --led-rows=64 --led-row-addr-type=4"),
    ("hub75-address-5", "--led-cols=64 --led-rows=64 --led-row-addr-type=5"),
    ("hub75-stripe", "--led-cols=32 --led-rows=16 --led-chain=2 --led-multiplexing=1"),
    ("hub75-spiral", "--led-cols=32 --led-rows=32 --led-multiplexing=3"),
    ("hub75-u-mapper", "--led-cols=32 --led-rows=16 --led-chain=4 --led-pixel-mapper=U-mapper"),
    ("hub12-2x2", "panel.kind=hub12 panel.across=2 panel.down=2"),
    ("max7219-4x1-fc16", "panel.kind=max7219"),
];

fn largest_difference(one: &Frame, other: &Frame) -> u8 {
    assert_eq!((one.width, one.height), (other.width, other.height));
    one.rgb.iter().zip(&other.rgb).map(|(one, other)| one.abs_diff(*other)).max().unwrap()
}

fn folder_in(variable: &str) -> Option<PathBuf> {
    let folder = std::env::var_os(variable).map(PathBuf::from);
    if folder.is_none() {
        // Straight to standard error, past the test harness, which hides what a passing test prints.
        writeln!(std::io::stderr(), "skipped some recordings: {variable} is not set").unwrap();
    }
    folder
}

#[test]
fn each_capture_decodes_to_its_picture_and_our_waveform_gives_the_same() {
    let Some(folder) = folder_in("LEDSCAN_CAPTURES") else { return };
    CAPTURES.into_iter().for_each(|(name, words)| compare(&folder, name, words));
}

#[test]
fn so_does_each_recording_of_flags() {
    let Some(folder) = folder_in("LEDSCAN_FIELD_CASES").map(|folder| folder.join("flags")) else { return };
    for case in std::fs::read_to_string(folder.join("cases.tsv")).unwrap().lines() {
        let (name, flags) = case.split_once('\t').unwrap();
        compare(&folder, name, &flags.replace('\'', ""));
    }
}

fn compare(folder: &Path, name: &str, words: &str) {
    let settings = Settings::from_words(words).unwrap();
    let image = image::open(folder.join(format!("{name}.png"))).unwrap().into_rgb8();
    let picture = Frame { width: image.width() as usize, height: image.height() as usize, rgb: image.into_raw() };
    // Some of the darkest values share one of the 2048 levels.
    let tolerance = u8::from(name.ends_with("11bit"));

    let vcd = BufReader::new(GzDecoder::new(File::open(folder.join(format!("{name}.vcd.gz"))).unwrap()));
    let theirs = decode(&settings, name, vcd, DecodeOptions::default()).unwrap();
    assert!(largest_difference(&theirs.picture, &picture) <= tolerance, "{name}");
    // The recorded drivers leave no dead time, so that one violation is allowed.
    assert!(
        theirs.violations.iter().all(|finding| finding.violation == Violation::DeadTime),
        "{name}: {:?}",
        theirs.violations
    );

    let ours = seen(&settings, &picture);
    let ours = appearance::picture(&ours.on, full_duty(&settings) * ours.duration.0 as f64, &settings.tone.curve);
    assert!(largest_difference(&ours, &picture) <= tolerance, "{name}, through our waveform");
}

/// The worked examples of the makers' own libraries, which hold without the captures.
#[test]
fn single_pixels_land_on_the_documented_clocks() {
    let lit_clock = |words: &str, pixel: (usize, usize)| {
        let settings = settings(&format!("tone.levels=2 {words}"));
        let mut waveform = Default::default();
        let picture = frame(&settings, |x, y| if (x, y) == pixel { [255; 3] } else { [0; 3] });
        OfflinePipeline::new(&settings, None).unwrap().compiler.compile(
            &picture,
            CompileOptions::at(100.0),
            &mut waveform,
        );
        assert!(worst_error(&settings, &picture, &seen(&settings, &picture)) < 0.001);
        let at = waveform.data.iter().position(|&byte| byte != 0).unwrap();
        let lower_half = usize::from(waveform.data[at] > 7);
        (at % waveform.chain_stride, at / waveform.chain_stride + lower_half * settings.panel.scanned_rows())
    };
    let pixels = [(0, 0), (9, 5), (31, 15)];
    assert_eq!(pixels.map(|pixel| lit_clock("panel.kind=hub12", pixel)), [(3 * 8, 0), (6 * 8 + 1, 1), (12 * 8 + 7, 3)]);
    for (layout, wired) in [
        ("stripe", [(32, 0), (9, 1), (31, 7)]),
        ("checkered", [(16, 0), (9, 1), (47, 7)]),
        ("spiral", [(7, 0), (25, 1), (63, 7)]),
        ("z-stripe", [(0, 0), (25, 1), (63, 7)]),
    ] {
        assert_eq!(
            pixels.map(|pixel| lit_clock(&format!("panel.width=32 panel.height=16 panel.multiplex={layout}"), pixel)),
            wired
        );
    }
    // From recordings of rpi-rgb-led-matrix, which runs layouts 9 and 16 from the opposite corner.
    for (flags, wired) in [
        ("--led-rows=16 --led-multiplexing=7", [(71, 0), (22, 1), (63, 3)]),
        ("--led-rows=16 --led-multiplexing=9", [(127, 3), (78, 2), (7, 0)]),
        ("--led-rows=16 --led-multiplexing=15", [(72, 0), (25, 1), (55, 3)]),
        ("--led-cols=40 --led-rows=20 --led-multiplexing=16", [(79, 9), (49, 9), (23, 4)]),
        ("--led-rows=16 --led-multiplexing=18", [(31, 0), (46, 1), (103, 3)]),
        ("--led-rows=16 --led-multiplexing=19", [(24, 0), (49, 1), (103, 3)]),
    ] {
        assert_eq!(pixels.map(|pixel| lit_clock(flags, pixel)), wired, "{flags}");
    }
}

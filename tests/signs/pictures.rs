//! Picture files from the field, and large ones with little memory.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use image::RgbImage;

use crate::common::{Daemon, PROGRAM, wait_until};
use crate::{BLUE, RED, has};

#[test]
fn the_field_cases_show() {
    let Some(folder) = std::env::var_os("LEDSCAN_FIELD_CASES").map(PathBuf::from) else {
        return eprintln!("skipped: LEDSCAN_FIELD_CASES is not set");
    };
    let daemon = Daemon::hub75(64, 32);
    let show = |name| daemon.run(&["show", folder.join("files").join(name).to_str().unwrap(), "--fit=stretch"]);
    for name in ["gif-no-trailer.gif", "gif-stray-zero.gif"] {
        show(name);
        for color in [RED, BLUE, RED] {
            wait_until(name, || daemon.picture() == daemon.flat(color));
        }
    }
    for name in ["apng-16-bit.png", "jpeg-no-huffman-tables.jpg"] {
        show(name);
        let picture = daemon.picture();
        let at = |x: usize, y: usize, channel: usize| i32::from(picture[(y * 64 + x) * 3 + channel]);
        let is_smooth = (0..63).all(|x| (0..3).all(|channel| (at(x + 1, 16, channel) - at(x, 16, channel)).abs() < 20));
        assert!(is_smooth && (0..3).any(|channel| (at(63, 16, channel) - at(0, 16, channel)).abs() > 128), "{name}");
    }
}

#[test]
fn the_field_cases_that_were_garbled_or_fatal_are_right() {
    let Some(folder) = std::env::var_os("LEDSCAN_FIELD_CASES").map(PathBuf::from) else {
        return eprintln!("skipped: LEDSCAN_FIELD_CASES is not set");
    };
    let daemon = Daemon::hub75(64, 32);
    let path = |name: &str| folder.join("files").join(name).display().to_string();
    let shown = |arguments: &[&str]| {
        daemon.run(arguments);
        daemon.picture()
    };
    let [gif, png] = ["gif", "png"].map(|kind| shown(&["show", &path(&format!("gif-frame-cut.{kind}")), "--fit=1:1"]));
    assert!(gif == png);
    let in_font = |name| shown(&["text", "HIT", "--font", &path(name)]);
    assert!(in_font("bitmap-only.otb") == in_font("bitmap-only.bdf") && has(&daemon.picture(), [255; 3]));
    assert!(in_font("pixel-font.ttf").iter().all(|value| [0, 255].contains(value)) && has(&daemon.picture(), [255; 3]));
    let refusal = daemon.command(&["show", &path("webp-damaged.webp")]).output().unwrap();
    assert!(refusal.status.code() == Some(1) && String::from_utf8_lossy(&refusal.stderr).contains("damaged"));
}

/// Makes a `ledscan` command whose address space is limited.
pub fn limited(daemon: &Daemon, mebibytes: u32, arguments: &[&str]) -> Command {
    let mut command = daemon.client("sh");
    command.args(["-c", &format!("ulimit -v {} && exec \"$0\" \"$@\"", mebibytes << 10), PROGRAM]).args(arguments);
    command
}

/// Makes a progressive JPEG of 8192 x 6144 in plain grey. It has one scan, with one bit for each block.
pub fn progressive_jpeg() -> Vec<u8> {
    let quantisation = [&b"\xff\xdb\0\x43\0"[..], &[1; 64]].concat();
    let frame = b"\xff\xc2\0\x11\x08\x18\0\x20\0\x03\x01\x11\0\x02\x11\0\x03\x11\0";
    let huffman = [&b"\xff\xc4\0\x14\0\x01"[..], &[0; 16]].concat();
    let scan = b"\xff\xda\0\x0c\x03\x01\0\x02\0\x03\0\0\0\0";
    [b"\xff\xd8", &quantisation[..], frame, &huffman, scan, &vec![0; 1024 * 768 * 3 / 8], b"\xff\xd9"].concat()
}

#[test]
fn with_any_amount_of_memory_a_large_picture_shows_or_is_refused_with_the_cause() {
    let daemon = Daemon::hub75(32, 16);
    fs::write(daemon.scratch("progressive.jpg"), progressive_jpeg()).unwrap();
    let red = RgbImage::from_pixel(6144, 4096, RED.into());
    for name in ["a.png", "a.webp"] {
        red.save(daemon.scratch(name)).unwrap();
    }
    fs::write(daemon.scratch("a.pbm"), [b"P4 8192 6144 ".to_vec(), vec![0; 1024 * 6144]].concat()).unwrap();
    for (name, color) in [("progressive.jpg", [128; 3]), ("a.png", RED), ("a.pbm", [255; 3]), ("a.webp", RED)] {
        daemon.run(&["clear"]);
        let refusals = (60..800).step_by(24).take_while(|&mebibytes| {
            let output = limited(&daemon, mebibytes, &["show", name]).output().unwrap();
            let words = String::from_utf8_lossy(&output.stderr);
            let is_refused = output.status.code() == Some(1) && words.contains("MiB of memory");
            assert!(is_refused || output.status.success(), "{name} in {mebibytes} MiB: {words}");
            is_refused
        });
        assert!(refusals.count() > 0 && has(&daemon.picture(), color), "{name}");
    }
}

//! Picture files from the field, and large ones with little memory.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;

use image::RgbImage;

use crate::common::{Daemon, PROGRAM, Process, wait_until};
use crate::{BLUE, RED, has, log};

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

/// Makes a `ledscan` command whose address space is limited.
fn limited(daemon: &Daemon, mebibytes: u32, arguments: &[&str]) -> Command {
    let mut command = daemon.client("sh");
    command.args(["-c", &format!("ulimit -v {} && exec \"$0\" \"$@\"", mebibytes << 10), PROGRAM]).args(arguments);
    command
}

/// Makes a progressive JPEG of 8192 x 6144 in plain grey. It has one scan, with one bit for each block.
fn progressive_jpeg() -> Vec<u8> {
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
        let refusals = (60..800).step_by(8).take_while(|&mebibytes| {
            let output = limited(&daemon, mebibytes, &["show", name]).output().unwrap();
            let words = String::from_utf8_lossy(&output.stderr);
            let is_refused = output.status.code() == Some(1) && words.contains("MiB of memory");
            assert!(is_refused || output.status.success(), "{name} in {mebibytes} MiB: {words}");
            is_refused
        });
        assert!(refusals.count() > 0 && has(&daemon.picture(), color), "{name}");
    }
}

#[test]
fn serve_outlives_a_picture_that_it_has_no_memory_for() {
    let daemon = Daemon::hub75(32, 16);
    let mut command = limited(&daemon, 254, &["serve", "--http", "0"]);
    command.env_remove("LEDSCAN_TOKEN").env("RUST_LOG", "info");
    let _server = Process::spawn(command.stderr(fs::File::create(daemon.scratch("serve.log")).unwrap()));
    let address = || Some(log(&daemon, "serve.log").split_once("http://")?.1.split_once('\n')?.0.to_string());
    wait_until("the server", || address().is_some());
    let post = |body: &[u8]| {
        let (address, length) = (address().unwrap(), body.len());
        let head = format!("POST /api/picture HTTP/1.0\r\nHost: {address}\r\nContent-Length: {length}\r\n\r\n");
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        stream.write_all(&[head.as_bytes(), body].concat()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply
    };
    assert!(post(&progressive_jpeg()).contains("MiB of memory"));
    assert!(post(b"P6 1 1 255 \xff\0\0").contains("200 OK") && has(&daemon.picture(), RED));
}

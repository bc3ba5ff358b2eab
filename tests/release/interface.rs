//! Commands, flags, keys and routes.

use std::fs::{self, File};
use std::net::SocketAddr;

use serde_json::Value;

use crate::common::Daemon;
use crate::request::{get, post, request};
use crate::server::Server;
use crate::transcript::{checksum, json_facts, replay_cases};
use crate::{RELEASES, Release, copy_files, shown, start_daemon};

#[track_caller]
fn assert_has(object: &Value, keys: &str) {
    assert_eq!(keys.split(' ').filter(|key| object.get(key).is_none()).collect::<Vec<_>>(), [""; 0], "{object}");
}

#[test]
fn every_command_keeps_its_flags_and_words() {
    for release in RELEASES {
        for line in release.read("commands.txt").lines() {
            let mut words = line.split(' ');
            let command = words.next().unwrap();
            let help = release.run(&[command, "-h"]);
            let offered: Vec<_> = help.split([' ', '\n', ',', '[', ']']).collect();
            assert_eq!(words.filter(|word| !offered.contains(word)).collect::<Vec<_>>(), [""; 0], "{command}");
        }
    }
}

#[test]
fn every_key_and_led_flag_gives_the_same_panel() {
    for release in RELEASES {
        replay_cases(release, "settings.txt", |line| {
            let to_flag = |word: &str| if word.starts_with("--") { word.into() } else { format!("--set={word}") };
            let flags: Vec<String> = line.split(' ').map(to_flag).collect();
            let mut arguments = vec!["check", "--config=/dev/null"];
            arguments.extend(flags.iter().map(String::as_str));
            let report = release.run(&arguments);

            let (panel, rest) = report.split_once("\n\nwiring\n").unwrap();
            let (wiring, rest) = rest.split_once("\npredicted").unwrap();
            let mut facts: Vec<_> = panel.lines().map(|line| line[10..].to_string()).collect();
            facts.push(format!("wiring {}", checksum(wiring.as_bytes())));
            // The equivalent TOML only repeats a key, but it shows what a flag was taken to mean.
            if line.contains("--led") {
                let (_, toml) = rest.split_once("# The equivalent TOML\n").unwrap();
                facts.push(toml.split_whitespace().collect::<Vec<_>>().join(" "));
            }
            facts
        });
    }
}

#[test]
fn check_render_and_decode_keep_their_figures() {
    for release in RELEASES {
        let folder = tempfile::tempdir().unwrap();
        let vcd = folder.path().join("pins.vcd");
        let vcd = vcd.to_str().unwrap();
        let figures = |arguments: &[&str]| -> Value {
            let common = ["--json", "--config=../2d232e8/panels/hub08.toml"];
            serde_json::from_str(&release.run(&[arguments, &common].concat())).unwrap()
        };
        assert_has(
            &figures(&["check"]),
            "kind width height levels refresh_hz flicker_hz duty loads smear_levels dither_refreshes warnings",
        );
        assert_has(
            &figures(&["render", "shared.png", "--vcd", vcd]),
            "refreshes duration_ns refresh_hz writes_per_refresh brightest_led_duty lit_leds violations",
        );
        assert_has(&figures(&["decode", vcd]), "duration_ns ends_dark lit_leds violations");
    }
}

/// Clears the panel for a case, unless the case starts with `+` to build on the last one. Returns the rest of the line.
fn begin_case<'a>(daemon: &Daemon, line: &'a str) -> &'a str {
    line.strip_prefix("+ ").unwrap_or_else(|| {
        shown::reset(daemon);
        line
    })
}

#[test]
fn every_command_line_shows_the_same() {
    for release in Release::all_with("command_lines.txt") {
        let daemon = start_daemon(32, 16);
        copy_files(&release.path("content"), &daemon.scratch(""));
        replay_cases(release, "command_lines.txt", |line| {
            let line = begin_case(&daemon, line);
            let (arguments, input) = line.split_once(" < ").unwrap_or((line, "/dev/null"));
            let mut command = daemon.command(&arguments.split(' ').collect::<Vec<_>>());
            let output = command.stdin(File::open(daemon.scratch(input)).unwrap()).output().unwrap();
            let mut facts = vec![format!("exit {}", output.status.code().unwrap())];
            if let Ok(json) = serde_json::from_slice(&output.stdout) {
                facts.extend(json_facts("output", &json));
            }
            facts.push(shown::describe(&daemon));
            facts
        });
    }
}

#[test]
fn every_request_gets_the_same_reply_and_shows_the_same() {
    for release in Release::all_with("requests.txt") {
        let daemon = start_daemon(32, 16);
        let server = Server::start(&daemon, &["--http", "0"]);
        let http = server.http();
        replay_cases(release, "requests.txt", |line| {
            let mut facts = send(release, http, begin_case(&daemon, line));
            facts.push(shown::describe(&daemon));
            facts
        });
    }
}

/// Sends the request `METHOD PATH [BODY]`, and returns the facts of the reply. The method `JSON` is a POST of JSON, and
/// a body `@NAME` is a file in the release's `content` folder.
fn send(release: Release, http: SocketAddr, line: &str) -> Vec<String> {
    let (method, rest) = line.split_once(' ').unwrap();
    let (path, body) = rest.split_once(' ').unwrap_or((rest, ""));
    let body = match body.strip_prefix('@') {
        Some(name) => fs::read(release.path("content").join(name)).unwrap(),
        None => body.into(),
    };
    let reply = match method {
        "JSON" => request(http, &format!("POST {path}"), &["Content-Type: application/json"], &body),
        _ => request(http, &format!("{method} {path}"), &[], &body),
    };
    let mut facts = vec![format!("status {}", reply.status)];
    if let Ok(json) = serde_json::from_slice(&reply.body) {
        facts.extend(json_facts("", &json));
    } else if let Ok(image) = image::load_from_memory(&reply.body) {
        facts.push(format!("image {}x{} {}", image.width(), image.height(), checksum(&image.to_rgb8())));
    }
    facts
}

#[test]
fn every_route_does_its_work() {
    for release in RELEASES {
        let daemon = start_daemon(16, 8);
        let server = Server::start(&daemon, &["--http", "0"]);
        let http = server.http();
        for path in ["/", "/page.css", "/page.js", "/icon.svg"] {
            assert_eq!(get(http, path).status, 200, "{path}");
        }

        let picture = fs::read(release.path("shared.png")).unwrap();
        post(http, "/api/picture?fit=fill&dither=off&plays=1&layer=photo", &picture).json();
        let pixels = |png: &[u8]| image::load_from_memory(png).unwrap().into_rgb8();
        assert_eq!(pixels(&get(http, "/api/snapshot?scale=1").body), pixels(&picture));
        assert_has(&post(http, "/api/text?font=4x6&color=amber&at=1,1&scroll=left", "Hi").json(), "cut_off missing");
        post(http, "/api/pattern?layer=test&depth=3", "ramp").json();
        post(http, "/api/brightness", "40").json();
        post(http, "/api/clear?layer=photo", "").json();

        let status = get(http, "/api/status").json();
        assert_has(&status, "directory kind width height colors levels backend");
        assert_has(&status, "refresh_hz refreshes late_slots realtime");
        assert_has(&status["layers"][0], "x y width height depth opacity scroll effect frames stays pid problem");
        assert_eq!([&status["layers"][0]["name"], &status["layers"][1]["name"]], ["main", "test"]);
        assert_eq!(status["brightness"], 40.0);
    }
}

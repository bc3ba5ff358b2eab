//! Commands, flags, keys and routes.

use serde_json::Value;

use crate::common::Daemon;
use crate::request::{get, post};
use crate::server::Server;
use crate::{fixture, printed, recorded};

#[track_caller]
fn assert_has(object: &Value, keys: &str) {
    assert_eq!(keys.split(' ').filter(|key| object.get(key).is_none()).collect::<Vec<_>>(), [""; 0], "{object}");
}

#[test]
fn every_command_keeps_its_flags_and_words() {
    for line in recorded("commands.txt").lines() {
        let mut words = line.split(' ');
        let command = words.next().unwrap();
        let help = printed(&[command, "-h"]);
        let offered: Vec<_> = help.split([' ', '\n', ',', ']']).collect();
        assert_eq!(words.filter(|word| !offered.contains(word)).collect::<Vec<_>>(), [""; 0], "{command}");
    }
}

#[test]
fn every_key_and_led_flag_is_taken() {
    for line in recorded("settings.txt").lines() {
        let flag = |word: &str| if word.starts_with("--") { word.into() } else { format!("--set={word}") };
        let flags: Vec<String> = line.split(' ').map(flag).collect();
        let arguments: Vec<_> =
            ["check", "--json", "--config=/dev/null"].into_iter().chain(flags.iter().map(String::as_str)).collect();
        assert_has(
            &serde_json::from_str(&printed(&arguments)).unwrap(),
            "kind width height levels refresh_hz flicker_hz duty loads smear_levels dither_refreshes warnings",
        );
    }
}

#[test]
fn render_and_decode_keep_their_figures() {
    let folder = tempfile::tempdir().unwrap();
    let vcd = folder.path().join("pins.vcd");
    let figures = |arguments: &[&str]| -> Value {
        let common = [vcd.to_str().unwrap(), "--json", "--config=panels/hub08.toml"];
        serde_json::from_str(&printed(&[arguments, &common].concat())).unwrap()
    };
    let rendered = figures(&["render", "shared.png", "--vcd"]);
    assert_has(&rendered, "refreshes duration_ns refresh_hz writes_per_refresh brightest_led_duty lit_leds violations");
    assert_has(&figures(&["decode"]), "duration_ns ends_dark lit_leds violations");
}

#[test]
fn every_route_does_its_work() {
    let daemon = Daemon::hub75(16, 8);
    let server = Server::start(&daemon, &["--http", "0"]);
    let http = server.http();
    for path in ["/", "/page.css", "/page.js", "/icon.svg"] {
        assert_eq!(get(http, path).status, 200, "{path}");
    }

    let picture = std::fs::read(fixture("shared.png")).unwrap();
    post(http, "/api/picture?fit=fill&plays=1&layer=photo", &picture).json();
    let pixels = |png: &[u8]| image::load_from_memory(png).unwrap().into_rgb8();
    assert_eq!(pixels(&get(http, "/api/snapshot?scale=1").body), pixels(&picture));
    assert_has(&post(http, "/api/text?font=4x6&color=amber&at=1,1&scroll=left", "Hi").json(), "cut_off missing");
    post(http, "/api/pattern?layer=test&depth=3", "ramp").json();
    post(http, "/api/brightness", "40").json();
    post(http, "/api/clear?layer=photo", "").json();

    let status = get(http, "/api/status").json();
    assert_has(&status, "directory kind width height colors levels backend refresh_hz refreshes late_slots realtime");
    assert_has(&status["layers"][0], "x y width height depth opacity scroll effect frames stays pid problem");
    assert_eq!([&status["layers"][0]["name"], &status["layers"][1]["name"]], ["main", "test"]);
    assert_eq!(status["brightness"], 40.0);
}

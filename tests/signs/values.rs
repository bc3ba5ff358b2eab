//! `ledscan set`, and the signs that show values.

use std::fs;
use std::path::Path;
use std::thread::{scope, sleep};
use std::time::Duration;

use crate::common::{Daemon, wait_until};
use crate::{BLACK, cut_power, log, play, restart_with_state};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// Gives each line of `ledscan set` as its name and its value.
fn listed(daemon: &Daemon) -> Vec<String> {
    let short = |line: &str| format!("{} {}", line.split(' ').next().unwrap(), line.split_once(" ago  ").unwrap().1);
    daemon.run(&["set"]).lines().map(short).collect()
}

fn picture_of_text(daemon: &Daemon, text: &str) -> Vec<u8> {
    daemon.run(&["text", "--", text]);
    let picture = daemon.picture();
    daemon.run(&["clear"]);
    picture
}

#[test]
fn values_are_set_listed_and_removed_and_a_refusal_changes_nothing() {
    let daemon = Daemon::hub75(32, 16);
    daemon.run(&["set", "t=21.50", "code=007", "open=true", "note=a=b c", "gone=1"]);
    daemon.run(&["set", "--remove", "gone"]);
    assert!(
        daemon.run_with_input(&["set", "--json", "buses"], b"\xef\xbb\xbf[ {\"to\": \"A B\"} ]\r\n").status.success()
    );
    let expected = [r#"buses [{"to":"A B"}]"#, r#"code "007""#, r#"note "a=b c""#, "open true", "t 21.50"];
    assert_eq!(listed(&daemon), expected);

    let many: Vec<_> = (0..1020).map(|number| format!("\"v{number}\": 1")).collect();
    for (arguments, input, cause) in [
        (&["t=1", "living-room=2"][..], String::new(), "living_room"),
        (&["t", "=", "1"], String::new(), "NAME=VALUE"),
        (&["--json", "buses"], String::new(), "empty"),
        (&["--json", "buses"], "<html>".into(), "not JSON"),
        (&["--json", "buses"], "[".repeat(33) + &"]".repeat(33), "32 deep"),
        (&["--json", "buses"], format!("\"{}\"", "a".repeat(1 << 20)), "1 MiB"),
        (&["--json"], format!("{{{}}}", many.join(",")), "1024 values"),
    ] {
        let output = daemon.run_with_input(&[&["set"], arguments].concat(), input.as_bytes());
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(cause), "{arguments:?}: {message}");
    }
    assert_eq!(listed(&daemon), expected);
}

#[test]
fn writers_at_once_lose_nothing() {
    let daemon = Daemon::hub75(32, 16);
    scope(|scope| {
        for writer in 0..4 {
            let panel = &daemon.panel;
            scope.spawn(move || (0..50).try_for_each(|n| panel.set_value(&format!("v{writer}_{n}"), n, None)).unwrap());
        }
    });
    assert_eq!(listed(&daemon).len(), 200);
}

#[test]
fn a_value_outlives_every_restart_but_not_its_lifetime() {
    let mut daemon = Daemon::hub75(64, 16);
    let [warm, cold] = ["21.5°C", "-3°C"].map(|text| picture_of_text(&daemon, text));
    restart_with_state(&mut daemon);
    let playlist = daemon.scratch("sign.toml");
    fs::write(&playlist, "\n[[slide]]\ntemplate = '{{ t }}°C'").unwrap();
    daemon.run(&["set", "t=21.5"]);
    let _player = play(&daemon, &playlist, 12);
    wait_until("the value", || daemon.picture() == warm);

    daemon.process.kill();
    daemon.run(&["set", "t=-3"]);
    restart_with_state(&mut daemon);
    wait_until("the value that was set while the daemon was away", || daemon.picture() == cold);
    wait_until("the values to be saved", || daemon.scratch("state/values.saved").exists());
    cut_power(&mut daemon);
    assert_eq!(listed(&daemon), ["t -3"]);
    wait_until("the saved value", || daemon.picture() == cold);

    let warnings = || log(&daemon, "play.log").matches("line 3: the slide is skipped: the value t is missing").count();
    let earlier = warnings();
    daemon.panel.set_value("t", 21.5, Some(Duration::from_millis(300))).unwrap();
    wait_until("the value to expire", || daemon.picture() == daemon.flat(BLACK));
    sleep(Duration::from_millis(600));
    assert_eq!((warnings() - earlier, listed(&daemon)), (1, vec!["t (expired)".into()]));
}

#[test]
fn a_damaged_file_is_set_aside_and_one_of_another_version_is_left() {
    let daemon = Daemon::hub75(32, 16);
    let file = daemon.directory().join("values");
    // This is version 1 of the format, from another boot.
    let record = r#"{"json": "3.50", "boot": "b", "monotonic_ms": 5, "unix_ms": 1700000000000, "lifetime_ms": 0}"#;
    let expired = record.replace("\"lifetime_ms\": 0", "\"lifetime_ms\": 86400000");
    fs::write(&file, format!(r#"{{"version": 1, "values": {{"price": {record}, "t": {expired}}}}}"#)).unwrap();
    assert_eq!(listed(&daemon), ["price 3.50", "t (expired)"]);
    fs::write(&file, r#"{"version": 2, "values": []}"#).unwrap();
    assert!(daemon.panel.set_value("t", 1, None).unwrap_err().to_string().contains("version 2"));
    fs::write(&file, "{oops").unwrap();
    daemon.run(&["set", "t=1"]);
    assert_eq!(listed(&daemon), ["t 1"]);
    assert_eq!(fs::read(file.with_extension("damaged")).unwrap(), b"{oops");
}

#[test]
fn check_names_the_line_of_a_mistake_within_a_template() {
    let daemon = Daemon::hub75(32, 16);
    let chain = format!("'{{{{ t{} }}}}'", "+t".repeat(30_000));
    for (template, status, words) in [
        ("\"\"\"\n{{ t }}\n{{ t | rund }}\n\"\"\"", 2, "line 5: a template has no filter rund"),
        ("\"a\\nb\\n{{ t\"", 2, "line 3: the template has a mistake"),
        ("'{{ t }}'", 0, "line 3: the slide would be skipped: the value t is missing"),
        (&chain, 2, "line 3"),
    ] {
        fs::write(daemon.scratch("a.toml"), format!("[[slide]]\n[[slide.part]]\ntemplate = {template}")).unwrap();
        let output = daemon.command(&["play", "--check", "a.toml"]).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && message.contains(words), "{message}");
    }
}

#[test]
fn the_examples_play_as_they_are_previewed_and_look_like_their_pictures() {
    let buses = fs::read_to_string(format!("{EXAMPLES}/departures/buses.json")).unwrap();
    // Only the rows with no clock and no scroll are compared with the panel.
    for (name, width, values, still_rows) in [
        ("desk", 64, r#"{"t": 21.5, "weather": "sunny"}"#.into(), 16..25),
        ("timer", 64, r#"{"timer": "4m", "label": "Tea"}"#.into(), 0..12),
        ("departures", 128, format!(r#"{{"buses": {buses}, "news": "Market Street is closed on Sunday"}}"#), 0..24),
    ] {
        let (daemon, folder) = (Daemon::hub75(width, 32), Path::new(EXAMPLES).join(name));
        let playlist = folder.join("playlist.toml");
        fs::write(daemon.scratch("values.json"), &values).unwrap();
        let preview = |scale: &str| {
            let size = format!("--size={width}x32");
            let mut command = daemon.command(&["play", "--preview=out.png", "--values=values.json", &size, scale]);
            command.args(["--time", "2026-12-24 18:30"]).arg(&playlist).env("LEDSCAN_DIR", "none").env("LC_ALL", "C");
            let output = command.output().unwrap();
            assert!(output.status.success() && output.stderr.is_empty(), "{name}: {output:?}");
            image::open(daemon.scratch("out.png")).unwrap().into_rgb8()
        };
        assert!(preview("--scale=6") == image::open(folder.join("picture.png")).unwrap().into_rgb8(), "{name}");

        let _player = play(&daemon, &playlist, 12);
        wait_until("a picture with no values", || daemon.picture() != daemon.flat(BLACK));
        assert!(daemon.run_with_input(&["set", "--json"], values.as_bytes()).status.success());
        let (expected, row) = (preview("--scale=1").into_raw(), width as usize * 3);
        let still = still_rows.start * row..still_rows.end * row;
        wait_until(name, || daemon.picture()[still.clone()] == expected[still.clone()]);
        assert!(!log(&daemon, "play.log").contains("line"), "{name}");
    }
}

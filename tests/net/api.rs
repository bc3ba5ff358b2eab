//! The HTTP API does what the commands do.

use serde_json::json;

use crate::common::{Daemon, wait_until};
use crate::request::{Reply, get, post, request};
use crate::server::{Server, ppm, speckles};

#[test]
fn text_pictures_and_patterns_show_as_from_the_command_line() {
    let daemon = Daemon::hub75(64, 32);
    let server = Server::start(&daemon, &["--http", "0"]);
    let (words, photo) = ("<b>é&%41+", ppm(20, 30, &speckles(600, 0), ""));
    std::fs::write(daemon.scratch("photo.ppm"), &photo).unwrap();
    let cases: [(&str, &[u8], &[&str]); 4] = [
        ("/api/text", words.as_bytes(), &["text", words]),
        (
            "/api/text?color=%23ff8000&font=5x8&at=-1,9&effect=Reverse&zone=0,0,9x32,red&zone=9,0,9x32,green",
            b"\xef\xbb\xbfOpen\r\n",
            &[
                "text",
                "Open",
                "--color=#ff8000",
                "--font=5x8",
                "--at=-1,9",
                "--effect=reverse",
                "--zone=0,0,9x32,red",
                "--zone=9,0,9x32,green",
            ],
        ),
        ("/api/picture?fit=fill&opacity=50", &photo, &["show", "photo.ppm", "--fit=fill", "--opacity=50"]),
        ("/api/pattern", b"ramp\n", &["pattern", "ramp"]),
    ];
    for (path, body, command) in cases {
        daemon.run(command);
        let expected = daemon.picture();
        post(server.http(), "/api/clear", "").json();
        assert!(daemon.picture() == daemon.flat([0; 3]) && expected != daemon.flat([0; 3]));
        post(server.http(), path, body).json();
        assert!(daemon.picture() == expected, "{path}");
        assert!(image::load_from_memory(&get(server.http(), "/api/snapshot").body).unwrap().as_bytes() == expected);
    }
}

#[test]
fn text_at_a_brightness_of_0_is_warned_of() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    for (percent, is_warned_of) in [("0", true), ("1", false)] {
        assert_eq!(post(server.http(), "/api/brightness", percent).json(), json!({}));
        let reply = post(server.http(), "/api/text", "Hi").json()["warning"].to_string();
        let log = String::from_utf8(daemon.run_with_input(&["text", "Hi"], b"").stderr).unwrap();
        assert_eq!([reply, log].map(|said| said.contains("the brightness is 0")), [is_warned_of; 2]);
    }
}

#[test]
fn the_status_follows_brightness_and_layers() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    let http = server.http();
    post(http, "/api/brightness", "12.5\n").json();
    let answer = post(http, "/api/text?layer=a+b&scroll=left&depth=-2", "営業").json();
    assert_eq!(answer, json!({"cut_off": false, "missing": "営業"}));
    assert_eq!(post(http, "/api/text", "long ".repeat(50)).json()["cut_off"], true);
    post(http, "/api/clear?layer=main", "").json();

    let status = get(http, "/api/status").json();
    assert_eq!((&status["width"], &status["brightness"]), (&json!(32), &json!(12.5)));
    let [layer] = &status["layers"].as_array().unwrap()[..] else { panic!("{status}") };
    assert_eq!([&layer["name"], &layer["scroll"], &layer["depth"]], [&json!("a b"), &json!("left"), &json!(-2)]);
    assert_eq!(image::load_from_memory(&get(http, "/api/snapshot?scale=4").body).unwrap().width(), 128);
}

#[test]
fn bad_requests_are_explained_and_change_nothing() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    daemon.run(&["pattern", "ramp"]);
    let (before, dot) = (daemon.picture(), ppm(1, 1, &[1; 3], ""));
    let cases: [(&str, &[u8], u16, &str); 24] = [
        ("POST /api/text?colr=red", b"a", 400, "no option \"colr\". Give any of font, "),
        ("POST /api/text?color=reed", b"a", 400, "color: \"reed\" is not a colour"),
        ("POST /api/text?align=up", b"a", 400, "align: give one of left, center, right"),
        ("POST /api/text?depth=1&depth=2", b"a", 400, "depth is given twice"),
        ("POST /api/text?help", b"a", 400, "no option"),
        ("POST /api/text?=", b"a", 400, "no option"),
        ("POST /api/text?file=serve.log", b"", 400, "no option \"file\""),
        ("POST /api/text?font=serve.log", b"a", 400, "font: give one of 4x6"),
        ("POST /api/text?layer=../up", b"a", 400, "cannot name a layer"),
        ("POST /api/text?window=65535x65535", b"a", 400, "a layer holds"),
        ("POST /api/text", b"caf\xe9", 400, "not UTF-8"),
        ("POST /api/picture", b"hello", 400, "not a PNG"),
        ("POST /api/picture", b"P6 60000 60000 255 ", 400, "the limit is"),
        ("POST /api/picture?window=65535x65535", &dot, 400, "not a layer's size"),
        ("POST /api/pattern", b"plaid", 400, "modules, colors"),
        ("POST /api/brightness", b"101", 400, "0 to 100"),
        ("POST /api/brightness", b"NaN", 400, "0 to 100"),
        ("POST /api/clear?layer=other", b"", 404, "no layer \"other\""),
        ("POST /api/clear?name=other", b"", 400, "no option"),
        ("POST /api/clear", b"layer=other", 400, "?layer=NAME"),
        ("GET /api/clear", b"", 405, "use POST"),
        ("POST /api/status", b"", 405, "use GET"),
        ("GET /api/snapshot?scale=1000", b"", 400, "1 to 64"),
        ("GET /../serve.log", b"", 404, "/api/status"),
    ];
    for (line, body, status, words) in cases {
        request(server.http(), line, &[], body).assert_refusal(status, words);
    }
    post(server.http(), &format!("/api/text?{}", "k".repeat(9000)), "a")
        .assert_refusal(400, &format!("no option {:?}. Give", "k".repeat(64)));
    request(server.http(), "POST /api/text", &["Content-Type: multipart/form-data; boundary=x"], b"--x")
        .assert_refusal(415, "--data-binary");
    assert!(daemon.picture() == before);
    assert_eq!(daemon.panel.status().unwrap().brightness, 100.0);
}

fn post_json(server: &Server, path: &str, body: &str) -> Reply {
    request(server.http(), &format!("POST {path}"), &["Content-Type: Application/JSON; charset=utf-8"], body.as_bytes())
}

#[test]
fn a_body_is_json_when_the_request_says_so() {
    let daemon = Daemon::hub75(64, 32);
    let server = Server::start(&daemon, &["--http", "0"]);
    daemon.run(&["text", "a\"é", "--color=255,0,9", "--at=1,2", "--font-size=9", "--zone=0,0,4x32,green"]);
    let expected = daemon.picture();
    post_json(&server, "/api/clear", r#"{"layer": "main"}"#).json();
    let body = json!({"text": "a\"é", "color": [255, 0, 9], "font_size": 9, "zone": ["0,0,4x32,green"], "gap": null});
    post_json(&server, "/api/text?at=1,2", &body.to_string()).json();
    assert!(daemon.picture() == expected);
    post(server.http(), "/api/text", r#"{"text": "a"}"#).json();
    let as_words = daemon.picture();
    daemon.run(&["text", r#"{"text": "a"}"#]);
    assert!(daemon.picture() == as_words);

    // "P6 1 1 255 abc"
    post_json(&server, "/api/picture", r#"{"picture": "UDYgMSAxIDI1\nNSBhYmM=", "fit": "fill", "dither": false}"#)
        .json();
    for (body, percent) in [(r#"{"percent": 12.5}"#, 12.5), ("40", 40.0)] {
        post_json(&server, "/api/brightness", body).json();
        assert_eq!(daemon.panel.status().unwrap().brightness, percent);
    }
    for (path, body, words) in [
        ("/api/text", r#"{"text": "a""#, "line 1 column 12"),
        ("/api/text", r#"{"words": "a"}"#, "\"text\""),
        ("/api/text", r#"["a"]"#, "\"text\""),
        ("/api/text", r#"{"text": "a", "color": {}}"#, "color: give"),
        ("/api/text", r#"{"text": "a", "layer=b": ""}"#, "no option"),
        ("/api/text", r#"{"text": "a", "for": -1}"#, "for: give"),
        ("/api/picture", r#"{"picture": "photo.png"}"#, "base64"),
        ("/api/clear", r#"{"layer": null}"#, "give a name"),
        ("/api/clear", r#""main""#, "layer"),
    ] {
        post_json(&server, path, body).assert_refusal(400, words);
    }
    assert!(daemon.picture() == daemon.flat(*b"abc"));
}

#[test]
fn a_notice_can_be_waited_for_and_fast_flashing_is_warned_of() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    daemon.run(&["pattern", "ramp"]);
    let (before, http) = (daemon.picture(), server.http());
    // More requests wait than there are workers, and none of them keeps other requests out.
    let waiters: Vec<_> = (0..10)
        .map(|n| std::thread::spawn(move || post(http, &format!("/api/text?for=3600&wait&layer={n}"), "a").json()))
        .collect();
    wait_until("ten notices", || daemon.panel.status().unwrap().layers.len() == 11);
    assert!(waiters.iter().all(|waiter| !waiter.is_finished()));
    for (n, waiter) in waiters.into_iter().enumerate() {
        post(http, &format!("/api/clear?layer={n}"), "").json();
        waiter.join().unwrap();
    }
    let body = r#"{"text": "a", "for": 0.2, "wait": true, "effect": "blink", "period": 0.1}"#;
    assert!(post_json(&server, "/api/text", body).json()["warning"].as_str().unwrap().contains("seizures"));
    assert!(daemon.picture() == before);
}

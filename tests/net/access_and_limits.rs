//! Tokens, foreign pages, and clients that take too much.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};

use crate::common::{Daemon, wait_until};
use crate::request::{Reply, connect, get, post, request};
use crate::server::{Server, serve};

const TOKEN: &str = "correct-horse-battery";
const BEARER: &str = "Authorization: Bearer correct-horse-battery";

#[test]
fn it_does_not_start_without_a_listener_or_off_loopback_without_a_good_token() {
    let daemon = Daemon::hub75(32, 16);
    std::fs::write(daemon.scratch("empty"), "\n").unwrap();
    let cases: [(&[&str], &str, &str); 5] = [
        (&[], "", "--ddp"),
        (&["--http", "0.0.0.0:0"], "", "needs a token"),
        (&["--http", "[::]:0"], "", "needs a token"),
        (&["--http", "0.0.0.0:0"], "short", "LEDSCAN_TOKEN is not 16"),
        (&["--http", "0.0.0.0:0", "--token-file", "empty"], TOKEN, "empty is not 16"),
    ];
    for (arguments, token, words) in cases {
        let mut command = serve(&daemon, arguments);
        command.env("LEDSCAN_TOKEN", token);
        let mut server = Server::spawn(command, daemon.scratch("serve.log"));
        wait_until("a refusal", || !server.process.is_running());
        assert_eq!(server.process.0.wait().unwrap().code(), Some(2));
        assert!(server.log().contains(words), "{}", server.log());
    }
}

#[test]
fn off_loopback_nothing_works_without_the_token() {
    let daemon = Daemon::hub75(32, 16);
    std::fs::write(daemon.scratch("token"), format!("\u{feff}{TOKEN}\r\n")).unwrap();
    let server = Server::start(&daemon, &["--http", "0.0.0.0:0", "--token-file", "token"]);
    let http = SocketAddr::from(([127, 0, 0, 1], server.http().port()));
    let (longer, basic) = (format!("{BEARER}!"), BEARER.replace("Bearer", "Basic"));
    for header in ["X-Nothing: 0", "Authorization: Bearer ", &BEARER[..BEARER.len() - 1], &longer, &basic] {
        for line in ["GET /", "GET /api/status", "GET /api/snapshot", "POST /api/text", "POST /api/picture"] {
            assert_eq!(request(http, line, &[header], b"x").status, 401, "{line} with {header}");
        }
    }
    request(http, "POST /api/text", &[BEARER, "Origin: http://other.example"], b"x").assert_refusal(403, "other sites");
    request(http, "POST /api/text", &[BEARER, "Host: other.example"], b"x").assert_refusal(403, "--allow-host");
    assert!(daemon.picture() == daemon.flat([0; 3]));

    assert_eq!(request(http, "GET /", &[BEARER], b"").status, 200);
    request(http, "POST /api/pattern", &[BEARER], b"white").json();
    assert!(daemon.picture() == daemon.flat([255; 3]));
    assert!(!server.log().contains(TOKEN));
}

#[test]
fn a_foreign_page_can_neither_draw_nor_look() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0", "--allow-host", "Sign.Example"]);
    let http = server.http();
    assert!(http.ip().is_loopback());
    let foreign: [&[&str]; 6] = [
        &["Origin: http://other.example"],
        &["Origin: null"],
        &["Origin: http://127.0.0.1:1"],
        &[&format!("Origin: http://{http}.other.example")],
        &["Host: other.example"],
        &["Host: other.example", "Origin: http://other.example"],
    ];
    for headers in foreign {
        for line in ["POST /api/pattern", "GET /api/snapshot", "OPTIONS /api/pattern", "GET /"] {
            assert_eq!(request(http, line, headers, b"white").status, 403, "{line} with {headers:?}");
        }
    }
    assert_eq!(Reply::read(&mut connect(http, b"GET /api/status HTTP/1.0\r\n\r\n")).status, 400);
    assert!(daemon.picture() == daemon.flat([0; 3]));
    assert!(get(http, "/").head.contains("frame-ancestors 'none'"));

    request(http, "POST /api/pattern", &[&format!("Origin: http://{http}")], b"white").json();
    request(http, "POST /api/pattern", &["Host: sign.example", "Origin: https://sign.example"], b"white").json();
    assert!(daemon.picture() == daemon.flat([255; 3]));
}

#[test]
fn heads_and_bodies_are_bounded() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    let http = server.http();
    let reply_to = |text: String| Reply::read(&mut connect(http, text.as_bytes()));
    let start = |path| format!("POST {path} HTTP/1.1\r\nHost: {http}\r\n");

    assert_eq!(request(http, "GET /", &[&format!("Cookie: {}", "x".repeat(100_000))], b"").status, 431);
    // A client that sends it all before it reads still gets the reason.
    post(http, "/api/text", vec![b'x'; 8 << 20]).assert_refusal(413, "64 KiB");
    reply_to(start("/api/picture") + "Content-Length: 99999999999\r\n\r\n").assert_refusal(413, "64 MiB");
    let chunks = format!("400\r\n{}\r\n", "x".repeat(0x400)).repeat(65);
    reply_to(start("/api/text") + "Transfer-Encoding: chunked\r\n\r\n" + &chunks).assert_refusal(413, "64 KiB");
    assert_eq!(reply_to("\x16\x03\x01 not HTTP\r\n\r\n".into()).status, 400);

    let mut cut_short = connect(http, (start("/api/text") + "Content-Length: 9\r\n\r\nhalf").as_bytes());
    cut_short.shutdown(std::net::Shutdown::Write).unwrap();
    Reply::read(&mut cut_short).assert_refusal(400, "cut short");
    assert_eq!(get(http, "/api/status").json()["layers"], serde_json::json!([]));
}

fn is_closed(mut stream: &TcpStream) -> bool {
    stream.set_nonblocking(true).unwrap();
    let outcome = stream.read_to_end(&mut Vec::new());
    stream.set_nonblocking(false).unwrap();
    !outcome.is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
}

#[test]
fn idle_and_slow_clients_are_dropped_and_lock_nobody_out() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--http", "0"]);
    let http = server.http();
    let idle: Vec<_> = (0..120).map(|_| connect(http, b"")).collect();
    post(http, "/api/pattern", "white").json();
    assert!(idle.iter().filter(|stream| !is_closed(stream)).count() <= 64);

    let start = |line| format!("{line} HTTP/1.1\r\nHost: {http}\r\n");
    let kept_alive = connect(http, (start("GET /") + "\r\n").as_bytes());
    let mut slow_head = connect(http, (start("GET /") + "X-Slow: ").as_bytes());
    let mut slow_body = connect(http, (start("POST /api/picture") + "Content-Length: 1000000\r\n\r\n").as_bytes());
    wait_until("the slow head to be cut off", || {
        slow_body.write_all(b"x").unwrap();
        slow_head.write_all(b"x").is_err()
    });
    Reply::read(&mut slow_body).assert_refusal(408, "16 KiB a second");
    wait_until("the idle to be dropped", || idle.iter().chain([&kept_alive]).all(is_closed));
    post(http, "/api/picture?fit=fill", b"P6 1 1 255 \xff\0\0").json();
    assert!(daemon.picture() == daemon.flat([255, 0, 0]));
}

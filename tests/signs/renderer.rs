//! `serve` and `play` outlive whatever happens to the child processes that render for them.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::{Daemon, Process, wait_until};
use crate::pictures::{limited, progressive_jpeg};
use crate::{BLUE, RED, has, log, play};

const RED_DOT: &[u8] = b"P6 1 1 255 \xff\0\0";

/// A `ledscan serve` with 256 MiB of address space.
struct Server {
    process: Process,
    address: String,
}

impl Server {
    fn start(daemon: &Daemon) -> Self {
        let mut command = limited(daemon, 256, &["serve", "--http", "0", "--playlist", "playlist.toml"]);
        command.env_remove("LEDSCAN_TOKEN").env("RUST_LOG", "info");
        let process = Process::spawn(command.stderr(fs::File::create(daemon.scratch("serve.log")).unwrap()));
        let address = || Some(log(daemon, "serve.log").split_once("http://")?.1.split_once('\n')?.0.to_string());
        wait_until("the server", || address().is_some());
        Self { process, address: address().unwrap() }
    }

    fn post(&self, path: &str, body: &[u8]) -> String {
        self.send("POST", path, body)
    }

    /// Sends a request, as JSON if it looks so, and gives the whole reply.
    fn send(&self, method: &str, path: &str, body: &[u8]) -> String {
        let (address, length) = (&self.address, body.len());
        let kind = if body.starts_with(b"{") { "application/json" } else { "text/plain" };
        let head =
            format!("{method} {path} HTTP/1.0\r\nHost: {address}\r\nContent-Type: {kind}\r\nContent-Length: {length}");
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        stream.write_all(&[head.as_bytes(), b"\r\n\r\n", body].concat()).unwrap();
        stream.read_to_string(&mut reply).unwrap();
        reply
    }
}

/// The children of all the threads of a process.
fn children(process: &Process) -> Vec<Pid> {
    let stats =
        fs::read_dir("/proc").unwrap().filter_map(|entry| fs::read_to_string(entry.ok()?.path().join("stat")).ok());
    let child = |stat: String| {
        let parent: u32 = stat.rsplit_once(") ")?.1.split(' ').nth(1)?.parse().ok()?;
        Some(Pid::from_raw(stat.split(' ').next()?.parse().ok()?)).filter(|_| parent == process.0.id())
    };
    stats.filter_map(child).collect()
}

fn state_of(pid: Pid) -> Option<char> {
    fs::read_to_string(format!("/proc/{pid}/stat")).ok()?.rsplit_once(") ")?.1.chars().next()
}

#[test]
fn with_little_memory_serve_answers_every_request_and_the_next_one() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon);
    let long_key = format!(r#"{{"text": "a", "{}": [{}""]}}"#, "k".repeat(32_000), r#""","#.repeat(11_000));
    let letters: String = (0x4e00..0x4e00 + 1800).filter_map(char::from_u32).collect();
    let huge =
        |start: &str, repeated: &str, end: &str| [start, &repeated.repeat((63 << 20) / repeated.len()), end].concat();
    // Seventy frames of 1 MiB would fit, but would leave too little for other requests.
    let frame = b",\0\0\0\0\x01\0\x01\0\0\x02\x02\x4c\x01\0";
    let animation = [&b"GIF89a\x01\0\x01\0\x80\0\0\0\0\0\xff\xff\xff"[..], &frame.repeat(70), b";"].concat();
    for (path, body, words) in [
        ("/api/picture", progressive_jpeg(), "MiB of memory"),
        ("/api/picture?window=512x512", animation, "MiB of memory"),
        ("/api/text", long_key.into(), " 400 "),
        ("/api/text?font_size=1024&scroll=left&window=64x8", letters.into(), "HTTP/1"),
        ("/api/picture", huge(r#"{"picture": ""#, r"AAA\/", r#""}"#).into(), r#""error""#),
        ("/api/picture", huge(r#"{"picture": "", ""#, r"a\n", r#"": 1}"#).into(), r#""error""#),
        ("/api/picture", huge(r#"{"picture": "#, "[", "").into(), r#""error""#),
    ] {
        let reply = server.post(path, &body);
        assert!(reply.contains(words), "{path}: {reply:.300}");
        daemon.run(&["clear"]);
        assert!(server.post("/api/picture", RED_DOT).contains("200 OK") && has(&daemon.picture(), RED));
    }
}

#[test]
fn with_little_memory_serve_outlives_large_requests_that_come_together() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon);
    let picture = [&b"P6 1 1 255 \xff\0\0"[..], &vec![0; 60 << 20]].concat();
    let values = format!(r#"{{"a": "{}"}}"#, "a".repeat(4_000_000));
    let requests = [
        ("/api/picture", &picture[..], "200 OK"),
        ("/api/values", values.as_bytes(), "a value can take"),
        ("/api/text?layer=wide&window=1024x1024", b"Hi", "200 OK"),
    ];
    std::thread::scope(|scope| {
        for (path, body, words) in requests.iter().cycle().take(12) {
            scope.spawn(|| {
                let reply = server.post(path, body);
                // On a busy machine a request may wait too long for its turn.
                assert!(reply.contains(*words) || reply.contains(" 429 "), "{reply:.300}");
            });
        }
    });
    assert!(server.post("/api/text", b"Hi").contains("200 OK"));
}

#[test]
fn a_child_that_ends_costs_one_request_at_most_and_the_children_go_with_their_parent() {
    let daemon = Daemon::hub75(32, 16);
    let mut server = Server::start(&daemon);
    assert!(server.post("/api/text", b"Hi").contains("200 OK"));
    let [idle] = children(&server.process)[..] else { panic!("text takes one child") };
    kill(idle, Signal::SIGKILL).unwrap();
    // A process can be reaped only when its last thread has gone, which may be after its first.
    let threads = || fs::read_dir(format!("/proc/{idle}/task")).unwrap().count();
    wait_until("the child to end", || state_of(idle) == Some('Z') && threads() == 1);
    assert!(server.post("/api/text", b"Hi").contains("200 OK"));

    let [busy] = children(&server.process)[..] else { panic!("the dead child has been reaped") };
    kill(busy, Signal::SIGSTOP).unwrap();
    std::thread::scope(|scope| {
        let held_up = scope.spawn(|| server.post("/api/text", b"Hi"));
        assert!(server.post("/api/picture", RED_DOT).contains("200 OK"), "pictures do not wait for text");
        kill(busy, Signal::SIGTERM).and_then(|()| kill(busy, Signal::SIGCONT)).unwrap();
        let reply = held_up.join().unwrap();
        // On a busy machine the child may have ended before the request reached it.
        assert!(reply.contains(" 400 ") && reply.contains("SIGTERM") || reply.contains("200 OK"), "{reply}");
    });
    assert!(server.post("/api/text", b"Hi").contains("200 OK"));

    let both = children(&server.process);
    assert_eq!(both.len(), 2);
    server.process.kill();
    wait_until("the children to go", || both.iter().all(|&child| matches!(state_of(child), None | Some('Z'))));
}

#[test]
fn a_picture_that_makes_its_decoder_panic_is_refused_by_every_command() {
    let daemon = Daemon::hub75(32, 16);
    let damaged = include_bytes!("damaged.webp");
    fs::write(daemon.scratch("a.webp"), damaged).unwrap();
    for arguments in [&["show", "a.webp"][..], &["render", "a.webp", "--out=a.png", "--config=/dev/null"]] {
        let output = daemon.command(arguments).output().unwrap();
        let words = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(1) && words.contains("a.webp") && words.contains("damaged"), "{words}");
    }
    let reply = Server::start(&daemon).post("/api/picture", damaged);
    assert!(reply.contains(" 400 ") && reply.contains("damaged"), "{reply}");
    fs::write(daemon.scratch("a.toml"), "[[slide]]\npicture = 'a.webp'\n[[slide]]\ntext = ''\nbackground = 'blue'")
        .unwrap();
    let _player = play(&daemon, "a.toml".as_ref(), 12);
    wait_until("the next slide", || has(&daemon.picture(), BLUE));
    assert!(log(&daemon, "play.log").contains("line 1: the slide is skipped"));
}

#[test]
fn the_largest_playlists_are_saved_or_refused_within_the_servers_memory() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon);
    let slides = |count| "[[slide]]\ntext = 'An offer'\nhours = '07:00-08:00'\ncolor = 'red'\n".repeat(count);
    for (text, expected) in [
        (slides(5000), "200 OK"),
        (format!("font = [{}]\n{}", "'5x8',".repeat(12), slides(5000)), "200 OK"),
        (format!("font = [{}]\n{}", "'5x8',".repeat(70), slides(5000)), "too many values"),
        (slides(5001), "5000 slides"),
        (format!("a = [{}]", "1,".repeat(2_000_000)), "60,000 keys"),
        (format!("a = [{}]", "1,".repeat(200_000)), "1024 items"),
        (format!("a = {}", "[".repeat(400_000)), "not valid TOML"),
    ] {
        let reply = server.send("PUT", "/api/playlist", text.as_bytes());
        assert!(reply.contains(expected), "{expected}: {reply}");
        assert!(server.send("GET", "/api/page/slides", b"").contains("An offer"));
        assert!(server.post("/api/page/edit", br#"{"move": {"slide": 0, "to": 4999}}"#).contains("200 OK"));
    }
}

//! Daemons, servers and demos that come and go.

use std::net::{TcpListener, TcpStream};
use std::process::Command;

use ledscan::Panel;
use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::common::{Daemon, PROGRAM, wait_until};
use crate::request::{get, post, request};
use crate::server::{Server, ddp_client, ppm, speckles, udp_socket};

#[test]
fn a_third_of_a_wall_is_killed_and_rejoins_while_the_others_show_every_frame() {
    const THIRD: usize = 32 * 16;
    let mut daemons = [(); 3].map(|()| Daemon::hub75(32, 16));
    // No other test takes ports of this address, so the killed server's is still free when it returns.
    let mut servers = daemons.each_ref().map(|daemon| Server::start(daemon, &["--ddp", "127.0.0.6:0"]));
    let addresses = servers.each_ref().map(Server::ddp);
    let (mut clients, mut number) = (addresses.map(ddp_client), 0);
    let mut play = |daemons: &[Daemon], living: &[usize]| {
        for _ in 0..3 {
            number += 1;
            let wall = speckles(THIRD * 3, number);
            let thirds: Vec<_> = wall.chunks(THIRD * 3).collect();
            for (client, third) in clients.iter_mut().zip(&thirds) {
                assert!(client.write(third).is_ok());
            }
            for &at in living {
                wait_until("a third", || daemons[at].picture() == thirds[at]);
            }
        }
    };
    play(&daemons, &[0, 1, 2]);

    daemons[1].process.kill();
    play(&daemons, &[0, 2]);
    daemons[1].restart();
    play(&daemons, &[0, 1, 2]);

    daemons[1].process.kill();
    servers[1].process.kill();
    play(&daemons, &[0, 2]);
    daemons[1].restart();
    servers[1] = Server::start(&daemons[1], &["--ddp", &addresses[1].to_string()]);
    assert_eq!(servers[1].ddp(), addresses[1]);
    play(&daemons, &[0, 1, 2]);
}

#[test]
fn it_follows_a_daemon_that_returns_with_another_size() {
    let mut daemon = Daemon::hub75(32, 16);
    let mut server = Server::start(&daemon, &["--http", "0", "--ddp", "0", "--flaschen-taschen", "0"]);
    let (mut client, small) = (ddp_client(server.ddp()), speckles(32 * 16, 0));
    client.write(&small).unwrap();
    wait_until("the small frame", || daemon.picture() == small);

    daemon.process.kill();
    get(server.http(), "/api/status").assert_refusal(503, "no daemon is running");
    post(server.http(), "/api/text", "lost").assert_refusal(503, "no daemon is running");
    let run = daemon.command(&["run", "--sim", "--config=/dev/null", "--set=panel.kind=hub75", "--set=panel.width=64"]);
    let _larger = Server::spawn(run, daemon.scratch("daemon.log"));
    wait_until("the larger daemon", || Panel::open_in(daemon.directory()).is_ok());
    let panel = Panel::open_in(daemon.directory()).unwrap();
    let [first, second] = [1, 2].map(|seed| speckles(64 * 32, seed));

    assert_eq!(get(server.http(), "/api/status").json()["width"], 64);
    wait_until("DDP", || client.write(&first).is_ok() && panel.snapshot().unwrap() == first);
    wait_until("Flaschen-Taschen", || {
        udp_socket().send_to(&ppm(64, 32, &second, ""), server.flaschen_taschen()).unwrap();
        panel.snapshot().unwrap() == second
    });

    server.process.signal(Signal::SIGTERM);
    assert!(server.process.0.wait().unwrap().success());
    wait_until("the streams to go with it", || panel.snapshot().unwrap() == vec![0; 64 * 32 * 3]);
}

fn demo(scratch: &TempDir, address: &str) -> Server {
    let mut command = Command::new(PROGRAM);
    command.args(["demo", "--sim", "--config=/dev/null", "--http", address]).env_remove("LEDSCAN_TOKEN");
    command.env("LEDSCAN_DIR", scratch.path().join("ledscan")).env("TMPDIR", scratch.path());
    Server::spawn(command, scratch.path().join("demo.log"))
}

#[test]
fn the_demos_page_is_another_process_and_ends_with_it() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let scratch = TempDir::new().unwrap();
        let mut demo = demo(&scratch, "127.0.0.7:0");
        let http = demo.http();
        post(http, "/api/pattern", "white").json();
        let panel = Panel::open_in(scratch.path().join("ledscan")).unwrap();
        assert!(panel.snapshot().unwrap().iter().all(|&value| value == 255));
        assert_ne!(panel.status().unwrap().layers.last().unwrap().pid, demo.process.0.id());

        demo.process.signal(signal);
        assert_eq!(demo.process.0.wait().unwrap().success(), signal == Signal::SIGTERM);
        wait_until("the port to close", || TcpStream::connect(http).is_err());
    }
}

#[test]
fn the_demo_plays_a_playlist_from_a_folder_that_goes_with_it() {
    let scratch = TempDir::new().unwrap();
    let mut demo = demo(&scratch, "0");
    request(demo.http(), "PUT /api/playlist", &[], b"[[slide]]\ntext = ' '\nwindow = '1x1'\nbackground = 'red'").json();
    let panel = Panel::open_in(scratch.path().join("ledscan")).unwrap();
    let is_one_red_dot = |rgb: Vec<u8>| rgb[0] == 255 && rgb[1..].iter().all(|&value| value == 0);
    wait_until("the slide alone", || is_one_red_dot(panel.snapshot().unwrap()));
    let folder = demo.log().split("the playlist is ").nth(1).unwrap().split("playlist.toml").next().unwrap().to_owned();
    assert!(std::fs::exists(&folder).unwrap());
    demo.process.signal(Signal::SIGTERM);
    assert!(demo.process.0.wait().unwrap().success() && !std::fs::exists(&folder).unwrap());
}

#[test]
fn a_demo_that_cannot_serve_does_not_start() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken_address = taken.local_addr().unwrap().to_string();
    for (address, status, words) in [("0.0.0.0:0", 2, "needs a token"), (&taken_address, 1, "take another")] {
        let scratch = TempDir::new().unwrap();
        let mut demo = demo(&scratch, address);
        wait_until("a refusal", || !demo.process.is_running());
        assert_eq!(demo.process.0.wait().unwrap().code(), Some(status));
        assert!(demo.log().contains(words), "{}", demo.log());
        assert!(!scratch.path().join("ledscan").exists());
    }
}

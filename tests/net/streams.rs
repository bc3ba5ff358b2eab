//! DDP and Flaschen-Taschen, from packets to the daemon's picture.

use crate::common::{Daemon, wait_until};
use crate::flood;
use crate::server::{Server, ddp_client, ppm, speckles, udp_socket};

#[test]
fn the_ddp_rs_client_draws_whole_frames_and_parts() {
    let daemon = Daemon::hub75(64, 32);
    let server = Server::start(&daemon, &["--ddp", "0"]);
    assert!(server.ddp().ip().is_loopback());
    let (mut client, mut frame) = (ddp_client(server.ddp()), speckles(64 * 32, 0));
    client.write(&frame).unwrap();
    wait_until("the frame", || daemon.picture() == frame);
    client.write_offset(&[0, 1, 2], 3000).unwrap();
    frame[3000..3003].copy_from_slice(&[0, 1, 2]);
    wait_until("one more pixel", || daemon.picture() == frame);
}

#[test]
fn a_second_xlights_controller_shows_its_frames_with_or_without_a_push() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--ddp", "0", "--ddp-start-channel", "1537"]);
    let socket = udp_socket();
    socket.connect(server.ddp()).unwrap();
    for (seed, is_pushed) in [(0, false), (1, false), (2, true), (3, false)] {
        let frame = speckles(32 * 16, seed);
        socket.send(&[&[0x40, 0, 0x0b, 1, 0, 0, 6, 0, 6, 0][..], &frame].concat()).unwrap();
        if is_pushed {
            socket.send(&[0x41, 0, 0x80, 1, 0, 0, 0, 0, 0, 0]).unwrap();
        }
        wait_until("the frame", || daemon.picture() == frame);
    }
    socket.send(&[0x41, 0, 0x0b, 1, 0, 0, 12, 0, 0, 3, 9, 9, 9]).unwrap();
    wait_until("the warning", || server.log().contains("pixels at offset 3072 are dropped"));
}

#[test]
fn flaschen_taschen_layers_stack_and_time_out() {
    let daemon = Daemon::hub75(32, 16);
    let server = Server::start(&daemon, &["--flaschen-taschen", "0", "--layer-timeout", "0.5"]);
    let (socket, background) = (udp_socket(), speckles(32 * 16, 0));
    socket.connect(server.flaschen_taschen()).unwrap();
    for (strip, y) in background.chunks(32 * 8 * 3).zip([0, 8]) {
        socket.send(&ppm(32, 8, strip, &format!("\n0 {y}\n"))).unwrap();
    }
    let mut stacked = background.clone();
    stacked[(32 + 3) * 3..][..6].copy_from_slice(&[255, 0, 0, 0, 0, 255]);
    wait_until("three layers", || {
        socket.send(b"P6\n3 1\n#FT: 2 1 10\n255\n\0\0\0\xff\0\0\0\0\0").unwrap();
        socket.send(&ppm(2, 1, &[0, 0, 255, 0, 0, 255], "\n3 1 9\n")).unwrap();
        daemon.picture() == stacked
    });
    wait_until("the background alone", || daemon.picture() == background);
}

#[test]
fn a_good_frame_shows_after_100_000_bad_packets_on_each_port() {
    let daemon = Daemon::hub75(32, 16);
    let mut server = Server::start(&daemon, &["--ddp", "0", "--flaschen-taschen", "0", "--layer-timeout", "0.2"]);
    let (ddp, flaschen_taschen) = (server.ddp(), server.flaschen_taschen());
    let before_kib = server.resident_kib();
    let [first, second] = [1, 2].map(|seed| speckles(32 * 16, seed));

    flood::bad_ddp(ddp, 100_000);
    ddp_client(ddp).write(&first).unwrap();
    wait_until("the DDP frame", || daemon.picture() == first);
    flood::bad_flaschen_taschen(flaschen_taschen, 100_000);
    udp_socket().send_to(&ppm(32, 16, &second, ""), flaschen_taschen).unwrap();
    wait_until("the Flaschen-Taschen frame", || daemon.picture() == second);

    assert!(server.process.is_running());
    // Over 140 MB were sent.
    assert!(server.resident_kib() < before_kib + 8192);
    assert!(server.log().contains("DDP from 127.0.0.1") && server.log().lines().count() < 20, "{}", server.log());
}

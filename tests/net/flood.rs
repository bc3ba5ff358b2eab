//! Malformed, short, oversized and out-of-range packets, the same on every run.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use crate::server::udp_socket;

const LARGEST_DATAGRAM: usize = 65_507;
/// How many packets are sent at a time. They fit in the smallest socket buffer, even with one of the largest size.
const BATCH: usize = 100;

/// A small generator of pseudo-random numbers.
struct Noise(u64);

impl Noise {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn bytes(&mut self, most: usize) -> Vec<u8> {
        (0..self.below(most)).map(|_| self.below(256) as u8).collect()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

pub fn bad_ddp(address: SocketAddr, count: usize) {
    send(address, count, |noise| {
        let (flags, code) = (0x40 | noise.below(32) as u8 & noise.pick(&[0x11, 0x1f]), noise.pick(&[0x0b, 0x1b, 0x13]));
        let offset = noise.pick(&[0u32, 1535, 6143, 1 << 20, 1 << 31, u32::MAX]).to_be_bytes();
        let length = noise.pick(&[0u16, 7, 100, 65_000, u16::MAX]).to_be_bytes();
        [&[flags, 0, code, noise.pick(&[1, 1, 1, 0, 250, 255])][..], &offset, &length, &noise.bytes(200)].concat()
    });
}

/// Sends bad Flaschen-Taschen packets. Some are good enough to leave stray pixels on every layer.
pub fn bad_flaschen_taschen(address: SocketAddr, count: usize) {
    const NUMBERS: [&str; 10] = ["0", "1", "5", "140", "-3", "65536", "2147483647", "-99999999999999999999", "x", ""];
    send(address, count, |noise| {
        let [width, height, x, y] = [(); 4].map(|()| noise.pick(&NUMBERS));
        let (layer, greatest) = (noise.below(24) as i32 - 4, noise.pick(&[255, 255, 255, 65_535]));
        [format!("P6\n{width} {height}\n#FT: {x} {y} {layer}\n{greatest}\n").into_bytes(), noise.bytes(200)].concat()
    });
}

/// Sends `count` packets no faster than the server reads them, and fails if the kernel drops any.
fn send(address: SocketAddr, count: usize, plausible: impl Fn(&mut Noise) -> Vec<u8>) {
    let (socket, mut noise) = (udp_socket(), Noise(1));
    for number in 1..=count {
        let mut packet = plausible(&mut noise);
        match noise.below(4) {
            _ if number % BATCH == 0 => packet.resize(LARGEST_DATAGRAM, noise.pick(b"9# \0")),
            0 => packet = noise.bytes(200),
            1 => packet.truncate(noise.below(14)),
            _ => {}
        }
        socket.send_to(&packet, address).unwrap();
        if number % BATCH == 0 {
            assert_eq!(drops_once_drained(address), 0);
        }
    }
}

/// Waits until the server's socket has no packet queued, and gives how many the kernel has dropped.
fn drops_once_drained(address: SocketAddr) -> u64 {
    let (local, start) = (format!("0100007F:{:04X}", address.port()), Instant::now());
    loop {
        let table = std::fs::read_to_string("/proc/net/udp").unwrap();
        let mut sockets = table.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        if let Some(fields) = sockets.find(|fields| fields[1] == local && fields[4].ends_with(":00000000")) {
            return fields[12].parse().unwrap();
        }
        assert!(start.elapsed() < Duration::from_secs(30), "the server has stopped reading");
        std::thread::sleep(Duration::from_micros(200));
    }
}

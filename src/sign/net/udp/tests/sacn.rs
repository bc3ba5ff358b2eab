//! The rules of E1.31. That the packets are read as others write them is tested with an outside sender, in tests/web.

use std::net::Ipv4Addr;
use std::time::{Duration, Instant};

use proptest::collection::vec;
use proptest::prelude::*;

use super::shown;
use crate::common::testing::seeded;
use crate::sign::net::udp::{PacketResult, Protocol, Sacn};

/// A panel that takes three universes, the last of them in part.
const SIZE: (usize, usize) = (20, 20);
const FIRST: u16 = 255;

#[derive(Clone, Copy)]
struct Sender {
    host: u8,
    priority: u8,
    sync_address: u16,
    sequence: u8,
    options: u8,
    start_code: u8,
}

const USUAL: Sender = Sender { host: 1, priority: 100, sync_address: 0, sequence: 0, options: 0, start_code: 0 };

fn head(root_vector: u8, framing_vector: u8) -> Vec<u8> {
    [&b"\0\x10\0\0ASC-E1.17\0\0\0"[..], &[0x70, 0, 0, 0, 0, root_vector], &[7; 16], &[0x70, 0, 0, 0, 0, framing_vector]]
        .concat()
}

fn sync(address: u16) -> Vec<u8> {
    [&head(8, 1)[..], &[0], &address.to_be_bytes(), &[0, 0]].concat()
}

impl Sender {
    fn data(self, universe: u16, levels: &[u8]) -> Vec<u8> {
        let [sync, universe, count] = [self.sync_address, universe, levels.len() as u16 + 1].map(u16::to_be_bytes);
        let framing = [&[self.priority][..], &sync, &[self.sequence, self.options], &universe].concat();
        [&head(4, 2)[..], &[0; 64], &framing, &[0x70, 0, 2, 0xa1, 0, 0, 0, 1], &count, &[self.start_code], levels]
            .concat()
    }
}

struct Display {
    sacn: Sacn,
    now: Instant,
}

impl Display {
    fn new(channels_per_universe: usize) -> Self {
        Self { sacn: Sacn::new(SIZE, FIRST, channels_per_universe), now: Instant::now() }
    }

    fn receive(&mut self, host: u8, packet: &[u8]) -> PacketResult {
        self.sacn.receive(packet, [127, 0, 0, host].into(), self.now)
    }

    fn after_ms(&mut self, ms: u64) -> Vec<u8> {
        self.now += Duration::from_millis(ms);
        shown(&mut self.sacn, self.now).pop().map_or(vec![0; 1200], |(_, rgb)| rgb)
    }

    /// Sends a new level for the first channel, and returns whether it is showing 20 ms later.
    fn shows(&mut self, sender: Sender) -> bool {
        let level = self.after_ms(0)[0] + 1;
        self.receive(sender.host, &sender.data(FIRST, &[level])).unwrap();
        self.after_ms(20)[0] == level
    }
}

#[test]
fn a_frame_shows_whole_with_its_last_universe_and_the_wrong_size_is_named() {
    let frame: Vec<_> = (0..1200).map(|at| (at % 251) as u8 + 1).collect();
    for (each, other) in [(510, 512), (512, 510)] {
        let (mut display, mut mistaken) = (Display::new(each), Display::new(other));
        for (universe, levels) in (FIRST..).zip(frame.chunks(each)) {
            assert_eq!(display.after_ms(1), [0; 1200]);
            display.receive(1, &USUAL.data(universe, levels)).unwrap();
        }
        assert_eq!(display.after_ms(0), frame);
        let warning = mistaken.receive(1, &USUAL.data(FIRST, &frame[..each])).unwrap_err();
        assert!(warning.contains(&format!("--sacn-channels {each}")), "{warning}");
    }
    let warning = Display::new(510).receive(1, &USUAL.data(1, &[1])).unwrap_err();
    assert!(warning.contains("universe 1 is dropped: the panel has 255 to 257"), "{warning}");
}

#[test]
fn the_highest_priority_wins_until_it_ends_or_falls_silent() {
    let low = |sequence| Sender { host: 2, priority: 0, sequence, ..USUAL };
    let mut display = Display::new(510);
    assert!(display.shows(low(0)) && display.shows(USUAL) && !display.shows(low(1)));
    display.after_ms(2440);
    assert!(!display.shows(low(2)) && display.shows(low(3)), "2.5 s of silence");
    assert!(display.shows(USUAL) && !display.shows(Sender { sequence: 1, options: 0x40, ..USUAL }));
    assert!(display.shows(low(4)));
}

#[test]
fn late_packets_previews_and_other_start_codes_do_not_show() {
    for (step, shows) in [(1, true), (127, true), (0, false), (-1, false), (-19, false), (-20, true), (-128, true)] {
        for last in [0u8, 100, 255] {
            let mut display = Display::new(510);
            assert!(display.shows(Sender { sequence: last, ..USUAL }));
            let next = Sender { sequence: last.wrapping_add_signed(step), ..USUAL };
            assert_eq!(display.shows(next), shows, "{last} {step}");
            assert!(display.shows(Sender { host: 2, ..next }), "another machine with the same id");
        }
    }
    let mut display = Display::new(510);
    assert!(!display.shows(Sender { host: 2, priority: 200, options: 0x80, ..USUAL }));
    assert!(!display.shows(Sender { start_code: 0xdd, ..USUAL }));
    assert!(display.shows(Sender { sequence: 1, ..USUAL }));
}

#[test]
fn data_waits_for_sync_only_while_that_comes() {
    let synced = |sequence| Sender { sync_address: 7, sequence, ..USUAL };
    let mut display = Display::new(510);
    assert!(display.shows(synced(0)));
    let groups = [[239, 255, 0, 255], [239, 255, 1, 0], [239, 255, 1, 1], [239, 255, 0, 7]];
    assert_eq!(display.sacn.shared_addresses(), groups.map(Ipv4Addr::from));
    display.receive(1, &sync(7)).unwrap();
    assert!(!display.shows(synced(1)));
    for (address, level) in [(8, 1), (7, 2)] {
        display.receive(1, &sync(address)).unwrap();
        assert_eq!(display.after_ms(0)[0], level);
    }
    assert!(!display.shows(synced(2)));
    assert_eq!(display.after_ms(2480)[0], 3);
    assert!(display.shows(synced(3)));
    // xLights sends sync packets, and names no address in its data.
    display.receive(1, &sync(7)).unwrap();
    assert!(display.shows(Sender { sequence: 4, ..USUAL }));
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_good_frame_shows_after_any_packets(
        damage in vec((vec((0..126usize, any::<u8>()), 0..4), 0..700usize), 1..30),
    ) {
        let mut display = Display::new(512);
        for (changes, length) in damage {
            let mut packet = USUAL.data(FIRST + 2, &[9; 512]);
            for (at, byte) in changes {
                packet[at] = byte;
            }
            packet.truncate(length);
            let _ = display.receive(1, &packet);
        }
        display.after_ms(2500);
        for universe in FIRST..FIRST + 3 {
            let _ = display.receive(1, &USUAL.data(universe, &[3; 512]));
        }
        prop_assert_eq!(display.after_ms(0), [3; 1200]);
    }
}

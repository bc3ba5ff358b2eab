//! The rules of Art-Net. That others read and write the same packets is tested with outside senders, in tests/web.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

use proptest::collection::vec;
use proptest::prelude::*;

use super::{damaged, shown};
use crate::common::testing::seeded;
use crate::sign::net::udp::{ArtNet, OwnAddress, PacketResult, Protocol, Size};

/// A panel that takes three universes, the last of them in part.
const SIZE: Size = (20, 20);
/// The last universe of Net 0, so that the panel's others are in Net 1.
const FIRST: u16 = 255;
const SYNC: &[u8] = b"Art-Net\0\x00\x52\0\x0e\0\0";
const POLL: &[u8] = b"Art-Net\0\x00\x20\0\x0e\0\0";
const OWN: OwnAddress = OwnAddress { ip: Ipv4Addr::new(192, 0, 2, 99), port: 6454, mac: [2, 3, 4, 5, 6, 7] };

fn dmx(sequence: u8, universe: u16, levels: &[u8]) -> Vec<u8> {
    let length = (levels.len() as u16).to_be_bytes();
    [&b"Art-Net\0\x00\x50\0\x0e"[..], &[sequence, 0], &universe.to_le_bytes(), &length, levels].concat()
}

fn targeted_poll(bottom: u16, top: u16) -> Vec<u8> {
    [&POLL[..12], &[0x20, 0], &top.to_be_bytes(), &bottom.to_be_bytes()].concat()
}

fn changed(packet: &[u8], at: usize, byte: u8) -> Vec<u8> {
    [&packet[..at], &[byte], &packet[at + 1..]].concat()
}

fn address_of(host: u8) -> IpAddr {
    [192, 0, 2, host].into()
}

/// The universes that a reply lists, as a controller puts them together.
fn listed(reply: &[u8]) -> Vec<u16> {
    let outputs = (0..4).filter(|port| reply[174 + port] == 0x80);
    let universes: Vec<_> =
        outputs.map(|port| u16::from_be_bytes([reply[18], reply[19] << 4 | reply[190 + port]])).collect();
    assert_eq!(reply[172..174], [0, universes.len() as u8]);
    universes
}

struct Display {
    artnet: ArtNet,
    now: Instant,
}

impl Display {
    fn new(channels_per_universe: usize) -> Self {
        Self { artnet: ArtNet::new(SIZE, FIRST, channels_per_universe), now: Instant::now() }
    }

    /// Makes a display whose panel takes exactly `count` universes.
    fn with_universes(first: u16, count: usize) -> Self {
        Self { artnet: ArtNet::new((170, count), first, 510), now: Instant::now() }
    }

    fn receive(&mut self, host: u8, packet: &[u8]) -> PacketResult {
        self.artnet.receive(packet, address_of(host), self.now)
    }

    fn after_ms(&mut self, ms: u64) -> Vec<u8> {
        self.now += Duration::from_millis(ms);
        shown(&mut self.artnet, self.now).pop().map_or(vec![0; 1200], |(_, rgb)| rgb)
    }

    /// Sends a new level for the first channel, and returns whether it is showing 20 ms later.
    fn shows(&mut self, host: u8, sequence: u8) -> bool {
        let level = self.after_ms(0)[0].wrapping_add(1);
        let _ = self.receive(host, &dmx(sequence, FIRST, &[level]));
        self.after_ms(20)[0] == level
    }

    /// Wakes whenever the protocol asks to for this long, as the receiver does, and collects the replies.
    fn replies_within_ms(&mut self, ms: u64) -> Vec<(Vec<u8>, SocketAddr)> {
        let (mut replies, end) = (Vec::new(), self.now + Duration::from_millis(ms));
        while self.now < end {
            self.now = self.artnet.due().map_or(end, |due| due.clamp(self.now, end));
            self.after_ms(0);
            replies.extend(self.artnet.delayed_replies(self.now, |_| Some(OWN)));
        }
        replies
    }

    /// Sends polls from one controller, and returns the replies of the next 3 s, which is as long as it waits.
    fn answer(&mut self, polls: &[&[u8]]) -> Vec<Vec<u8>> {
        for poll in polls {
            assert_eq!(self.receive(1, poll), Ok(None));
        }
        self.replies_within_ms(3000).into_iter().map(|(reply, _)| reply).collect()
    }
}

#[test]
fn a_frame_shows_whole_with_its_last_universe_and_wrong_options_are_named() {
    let frame: Vec<_> = (0..1200).map(|at| (at % 251) as u8 + 1).collect();
    for (each, other) in [(510, 512), (512, 510)] {
        let (mut display, mut mistaken) = (Display::new(each), Display::new(other));
        for (universe, levels) in (FIRST..).zip(frame.chunks(each)) {
            assert_eq!(display.after_ms(1), [0; 1200]);
            display.receive(1, &dmx(0, universe, levels)).unwrap();
        }
        assert_eq!(display.after_ms(0), frame);
        let warning = mistaken.receive(1, &dmx(0, FIRST, &frame[..each])).unwrap_err();
        assert!(warning.contains(&format!("--artnet-channels {each}")), "{warning}");
    }
    for universe in [254, 258] {
        let warning = Display::new(510).receive(1, &dmx(0, universe, &[1, 2])).unwrap_err();
        assert!(warning.contains("the panel has 255 to 257. Give --artnet-universe"), "{warning}");
    }
}

#[test]
fn a_short_or_odd_universe_changes_only_its_own_channels() {
    let mut display = Display::new(510);
    let padded = [dmx(0, FIRST, &[3]), vec![9; 5]].concat();
    let unused_bit = dmx(0, FIRST | 0x8000, &[4, 4]);
    let steps = [
        (dmx(0, FIRST, &[1; 4]), [1, 1, 1, 1, 0]),
        (dmx(0, FIRST, &[2; 3]), [2, 2, 2, 1, 0]),
        (padded, [3, 2, 2, 1, 0]),
        (dmx(0, FIRST, &[]), [3, 2, 2, 1, 0]),
        (unused_bit, [4, 4, 2, 1, 0]),
    ];
    for (packet, expected) in steps {
        display.receive(1, &packet).unwrap();
        assert_eq!(display.after_ms(20)[..5], expected);
    }
}

#[test]
fn broken_packets_are_refused_and_other_kinds_pass_without_a_warning() {
    let (mut display, good) = (Display::new(510), dmx(0, FIRST, &[1, 2]));
    let cut_short = (0..good.len()).map(|length| good[..length].to_vec());
    for packet in cut_short.chain([changed(&good, 0, b'a'), changed(&good, 11, 13), dmx(0, FIRST + 2, &[1; 513])]) {
        assert!(display.receive(1, &packet).is_err(), "{packet:x?}");
    }
    let reply = display.answer(&[POLL]).remove(0);
    let (other_start_code, time_code) = (changed(&good, 9, 0x51), changed(&good, 9, 0x97));
    assert!(display.answer(&[&reply, &other_start_code, &time_code]).is_empty());
    assert_eq!(display.after_ms(20), [0; 1200]);
    display.receive(1, &changed(&good, 11, 15)).unwrap();
    assert_eq!(display.after_ms(20)[..2], [1, 2], "a later version");
}

#[test]
fn only_a_packet_that_was_overtaken_is_dropped() {
    let cases = [
        ([99, 100], 101, true),
        ([99, 100], 100, true),
        ([99, 100], 99, false),
        ([99, 100], 81, false),
        ([99, 100], 80, true),
        ([254, 255], 1, true),
        ([1, 2], 255, false),
        ([4, 5], 0, true),
        ([0, 0], 0, true),
    ];
    for (earlier, next, shows) in cases {
        let mut display = Display::new(510);
        assert!(earlier.into_iter().all(|sequence| display.shows(1, sequence)));
        assert_eq!(display.shows(1, next), shows, "{earlier:?} {next}");
        assert!(display.shows(2, next), "another machine");
    }
    let mut display = Display::new(510);
    assert!(display.shows(1, 5) && display.shows(1, 6) && display.shows(1, 8) && !display.shows(1, 7));
    display.after_ms(60);
    assert!(display.shows(1, 1), "a sender that has started again");
}

#[test]
fn every_frame_shows_from_a_sender_with_one_counter_for_all_universes() {
    for universes in [13, 240, 254] {
        let mut display = Display::new(510);
        assert!((0..300).all(|frame| display.shows(1, (frame * universes % 255 + 1) as u8)), "{universes}");
    }
}

#[test]
fn data_waits_for_sync_until_none_has_come_for_four_seconds() {
    let mut display = Display::new(510);
    display.receive(1, SYNC).unwrap();
    assert!(shown(&mut display.artnet, display.now).is_empty(), "a sync for other displays");
    assert!(display.shows(1, 0));
    display.receive(1, SYNC).unwrap();
    assert!(!display.shows(1, 0));
    display.receive(1, SYNC).unwrap();
    assert_eq!(display.after_ms(0)[0], 2);
    assert!(!display.shows(1, 0));
    assert_eq!([3979, 1].map(|ms| display.after_ms(ms)[0]), [2, 3]);
    assert!(display.shows(1, 0));
}

#[test]
fn a_sync_counts_only_from_the_sender_of_the_panels_data() {
    let mut display = Display::new(510);
    assert!(display.shows(1, 0));
    display.receive(2, SYNC).unwrap();
    assert!(display.shows(1, 0));
    display.receive(1, SYNC).unwrap();
    assert!(!display.shows(1, 0));
    // The other machine drives another display.
    display.receive(2, &dmx(0, 7, &[1, 2])).unwrap_err();
    for (host, level) in [(2, 2), (1, 3)] {
        display.receive(host, SYNC).unwrap();
        assert_eq!(display.after_ms(0)[0], level);
    }
    assert!(display.shows(2, 0), "a sender that takes over does not wait for the first one's sync");
}

#[test]
fn of_two_senders_the_latest_shows_and_the_other_is_named() {
    let mut display = Display::new(510);
    display.receive(1, &dmx(0, FIRST, &[9])).unwrap();
    display.receive(2, &dmx(0, FIRST + 1, &[8])).unwrap();
    let warning = display.receive(2, &dmx(0, FIRST, &[7])).unwrap_err();
    assert!(warning.contains("universe 255 also comes from 192.0.2.1"), "{warning}");
    let rgb = display.after_ms(20);
    assert_eq!([rgb[0], rgb[510]], [7, 8]);
    assert!(display.receive(2, &changed(&dmx(0, FIRST, &[6]), 13, 1)).is_err(), "another input of one machine");
    display.after_ms(4000);
    display.receive(1, &dmx(0, FIRST, &[5])).unwrap();
}

#[test]
fn a_reply_goes_to_the_controllers_port_and_names_the_panel_and_its_address() {
    let mut display = Display::new(510);
    display.receive(7, POLL).unwrap();
    let replies = display.replies_within_ms(1000);
    assert_eq!(replies.iter().map(|(_, to)| to.to_string()).collect::<Vec<_>>(), ["192.0.2.7:6454"; 3]);
    let reply = &replies[1].0;
    assert_eq!(reply.len(), 239);
    assert_eq!(reply[..20], *b"Art-Net\0\x00\x21\xc0\x00\x02\x63\x36\x19\0\0\x01\x00");
    for (offset, text) in [(26, "ledscan\0"), (44, "ledscan 20 x 20\0"), (108, "#0001 [0002] ")] {
        assert!(reply[offset..].starts_with(text.as_bytes()), "{text}");
    }
    assert_eq!(reply[200..213], [0, 2, 3, 4, 5, 6, 7, 192, 0, 2, 99, 2, 8]);
}

#[test]
fn the_replies_list_each_universe_once_as_far_as_the_bind_index_reaches() {
    // Each case is the first universe, how many the panel needs, how many replies come, and the last that they list.
    let cases = [
        (0, 1, 1, 0),
        (250, 49, 49, 298),
        (0, 255, 255, 254),
        (0, 256, 64, 255),
        (14, 300, 76, 313),
        (0, 1020, 255, 1019),
        (3, 6169, 255, 1019),
        (32_766, 13, 2, 32_767),
        (32_001, 6169, 192, 32_767),
    ];
    for (first, needed, count, last) in cases {
        let replies = Display::with_universes(first, needed).answer(&[POLL]);
        assert!(replies.iter().map(|reply| reply[211]).eq(1..=count), "{first} {needed}");
        assert!(replies.iter().flat_map(|reply| listed(reply)).eq(first..=last), "{first} {needed}");
    }
}

#[test]
fn a_targeted_poll_is_answered_only_for_its_universes() {
    let mut display = Display::new(510);
    let mut ask = |polls: &[&[u8]]| -> Vec<_> {
        display.answer(polls).iter().map(|reply| (reply[211], listed(reply)[0])).collect()
    };
    assert_eq!(ask(&[&targeted_poll(0, 255)]), [(1, 255)]);
    assert_eq!(ask(&[&targeted_poll(256, 0xffff)]), [(2, 256), (3, 257)]);
    assert_eq!(ask(&[&targeted_poll(256, 256), &targeted_poll(255, 255)]), [(1, 255), (2, 256)]);
    for (bottom, top) in [(0, 254), (258, 999), (257, 255)] {
        assert_eq!(ask(&[&targeted_poll(bottom, top)]), []);
    }
    assert_eq!(ask(&[&changed(&targeted_poll(0, 0), 12, 0x02)]).len(), 3, "a range without its flag");
}

#[test]
fn displays_answer_one_poll_at_different_times() {
    let is_early = |_: &usize| {
        let mut display = Display::new(510);
        display.receive(1, POLL).unwrap();
        !display.replies_within_ms(250).is_empty()
    };
    assert!((1..100).contains(&(0..100).filter(is_early).count()));
}

#[test]
fn a_flood_of_polls_draws_500_replies_a_second_and_leaves_no_backlog() {
    let (mut display, mut sent) = (Display::with_universes(0, 255), 0);
    for _ in 0..1000 {
        for host in 1..=100 {
            display.receive(host, POLL).unwrap();
        }
        sent += display.replies_within_ms(10).len();
    }
    assert!((4500..=5016).contains(&sent), "{sent}");
    assert!(display.replies_within_ms(60_000).len() <= 9 * 255);
}

#[test]
fn a_controller_that_floods_does_not_keep_another_from_its_answer() {
    let (mut display, mut answered) = (Display::with_universes(0, 255), 0);
    for step in 0..400 {
        display.receive(1, POLL).unwrap();
        if step == 100 {
            display.receive(2, POLL).unwrap();
        }
        answered += display.replies_within_ms(10).iter().filter(|(_, to)| to.ip() == address_of(2)).count();
    }
    assert_eq!(answered, 255);
}

fn any_packet() -> impl Strategy<Value = Vec<u8>> {
    let data = (any::<u8>(), FIRST - 1..FIRST + 4, 0..520usize);
    prop_oneof![
        4 => data.prop_map(|(sequence, universe, length)| dmx(sequence, universe, &vec![9; length])),
        1 => (250..260u16, 250..260u16).prop_map(|(bottom, top)| targeted_poll(bottom, top)),
        1 => Just(SYNC.to_vec()),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_good_frame_shows_after_any_packets(packets in vec((1..3u8, damaged(any_packet())), 1..30)) {
        let mut display = Display::new(512);
        for (host, packet) in packets {
            let _ = display.receive(host, &packet);
        }
        display.replies_within_ms(4000);
        for universe in FIRST..FIRST + 3 {
            display.receive(1, &dmx(1, universe, &[3; 512])).unwrap();
        }
        prop_assert_eq!(display.after_ms(0), [3; 1200]);
    }
}

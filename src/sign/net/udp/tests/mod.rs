//! DDP and Flaschen-Taschen, from packets to pixels, with no sockets.

mod artnet;
mod sacn;

use std::net::{IpAddr, Ipv4Addr};
use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use proptest::collection::vec;
use proptest::prelude::*;

use super::{Ddp, FlaschenTaschen, Protocol, Size};
use crate::common::testing::{noise, seeded};

const SIZE: Size = (8, 5);
const PIXELS: usize = SIZE.0 * SIZE.1;
const TIMEOUT: Duration = Duration::from_secs(15);
const SENDER: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const WRITE: u8 = 0x40;
const PUSH: u8 = 0x41;
const RGB: u8 = 0x0b;

fn ddp(flags: u8, code: u8, offset: usize, data: &[u8]) -> Vec<u8> {
    let timecode: &[u8] = if flags & 0x10 == 0 { &[] } else { &[9; 4] };
    let (offset, length) = ((offset as u32).to_be_bytes(), (data.len() as u16).to_be_bytes());
    [&[flags, 0, code, 1][..], &offset, &length, timecode, data].concat()
}

fn ppm(header: &str, rgb: &[u8], footer: &str) -> Vec<u8> {
    [header.as_bytes(), rgb, footer.as_bytes()].concat()
}

/// Each layer's depth and pixels.
fn shown(protocol: &mut impl Protocol, now: Instant) -> Vec<(i32, Vec<u8>)> {
    protocol.layers(now).map(|layer| (layer.header.depth, layer.pixels.clone())).collect()
}

/// Each layer's depth and pixels after the protocol has received these packets.
fn after(mut protocol: impl Protocol, packets: &[Vec<u8>]) -> Vec<(i32, Vec<u8>)> {
    let now = Instant::now();
    for packet in packets {
        let _ = protocol.receive(packet, SENDER, now);
    }
    shown(&mut protocol, now)
}

fn ddp_display() -> Ddp {
    Ddp::new(SIZE, NonZeroU32::MIN)
}

fn flaschen_taschen() -> FlaschenTaschen {
    FlaschenTaschen::new(SIZE, TIMEOUT)
}

#[test]
fn ddp_takes_the_type_codes_that_senders_use() {
    let first_pixel = |code, data: &[u8]| {
        after(ddp_display(), &[ddp(PUSH, code, 0, data)]).pop().map(|(_, rgb)| [rgb[0], rgb[1], rgb[2]])
    };
    for code in [0x00, 0x01, RGB, 0x0d] {
        assert_eq!(first_pixel(code, &[1, 2, 3]), Some([1, 2, 3]));
    }
    assert_eq!(first_pixel(0x1b, &[1, 2, 250, 10]), Some([11, 12, 255]), "RGBW");
    assert_eq!(first_pixel(0x23, &[7]), Some([7; 3]), "grey");
    for (code, what) in [(0x0c, "16 bits"), (0x13, "HSL"), (0x8b, "custom")] {
        assert_eq!(first_pixel(code, &[1; 6]), None, "{what}");
    }
}

#[test]
fn ddp_shows_only_what_is_meant_for_its_pixels() {
    let good = ddp(PUSH, RGB, 0, &[1; 3]);
    let changed = |at: usize, byte| [&good[..at], &[byte], &good[at + 1..]].concat();
    let [version_2, storage, reply, query] = [0x81, 0x49, 0x45, 0x43].map(|flags| changed(0, flags));
    let (configuration, too_long, bare_push) = (changed(3, 250), changed(9, 4), ddp(PUSH, 0, 0, &[]));
    for packet in [version_2, storage, reply, query, configuration, too_long, bare_push] {
        assert_eq!(after(ddp_display(), std::slice::from_ref(&packet)), [], "{packet:x?}");
    }
    assert_eq!(after(ddp_display(), &[changed(3, 255)]).len(), 1);
}

#[test]
fn ddp_answers_a_query_but_never_an_answer() {
    let mut display = ddp_display();
    let mut ask = |packet: &[u8]| display.receive(packet, SENDER, Instant::now()).unwrap();
    let status = ask(&[0x42, 3, 0, 251, 0, 0, 0, 0, 0, 0]).unwrap();
    assert_eq!(status[..10], [0x45, 3, 0, 251, 0, 0, 0, 0, 0, status.len() as u8 - 10]);
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&status[10..]).unwrap()["status"]["push"], true);
    assert_eq!(ask(&[0x42, 0, 0, 1, 0, 0, 0, 9, 0, 99]).unwrap(), [0x45, 0, 0, 1, 0, 0, 0, 0, 0, 0]);
    assert_eq!(ask(&status), None);
}

#[test]
fn ddp_counts_from_the_start_channel_and_its_warning_gives_the_one_to_set() {
    let frame: Vec<_> = (0..PIXELS as u8 * 3).collect();
    for (channel, sent_from) in [(1, 0), (31, 30), (24_577, 24_576)] {
        let packets = [ddp(WRITE, RGB, sent_from, &frame[..50]), ddp(PUSH, RGB, sent_from + 50, &frame[50..])];
        assert_eq!(after(Ddp::new(SIZE, NonZeroU32::new(channel).unwrap()), &packets), [(0, frame.clone())]);

        let mut wrong = Ddp::new(SIZE, NonZeroU32::new(4).unwrap());
        let warning = packets.iter().find_map(|packet| wrong.receive(packet, SENDER, Instant::now()).err()).unwrap();
        for words in [&format!("offset {sent_from}."), &format!("--ddp-start-channel {channel},"), "Keep Channel"] {
            assert!(warning.contains(words), "{warning}");
        }
    }
    let whole_wall = [ddp(PUSH, RGB, 0, &[&[9; 30], &frame[..], &[9; 30]].concat())];
    assert_eq!(after(Ddp::new(SIZE, NonZeroU32::new(31).unwrap()), &whole_wall), [(0, frame)]);
}

#[test]
fn ddp_shows_whole_frames_when_pushes_never_come_or_stop() {
    let (mut display, start) = (ddp_display(), Instant::now());
    // Each step is a time, perhaps half a frame, and the first and last channel that then show.
    let (top, bottom) = (0, PIXELS * 3 / 2);
    let steps = [
        (0, Some((WRITE, top, 1)), None),
        (1, Some((WRITE, bottom, 1)), None),
        (500, None, Some([1, 1])),
        (525, Some((WRITE, top, 2)), Some([1, 1])),
        (526, Some((WRITE, bottom, 2)), Some([2, 2])),
        // The bottom half is left out: the next frame shows this one, or else the silence does.
        (550, Some((WRITE, top, 3)), Some([2, 2])),
        (555, Some((WRITE, top, 4)), Some([3, 2])),
        (575, None, Some([4, 2])),
        (600, Some((PUSH, bottom, 5)), Some([4, 5])),
        (625, Some((WRITE, bottom, 6)), Some([4, 5])),
        (2124, Some((WRITE, bottom, 7)), Some([4, 5])),
        (2125, None, Some([4, 7])),
        (2150, Some((WRITE, bottom, 8)), Some([4, 8])),
    ];
    for (ms, half, expected) in steps {
        let now = start + Duration::from_millis(ms);
        if let Some((flags, offset, value)) = half {
            display.receive(&ddp(flags, RGB, offset, &[value; PIXELS * 3 / 2]), SENDER, now).unwrap();
        }
        assert_eq!(shown(&mut display, now).pop().map(|(_, rgb)| [rgb[top], rgb[bottom]]), expected, "at {ms} ms");
    }
}

#[test]
fn flaschen_taschen_reads_every_way_of_giving_the_place() {
    // The pixel looks like white space, a comment and a digit.
    let place_of = |header: &str, footer: &str| {
        let (layer, rgba) = after(flaschen_taschen(), &[ppm(header, b"\n#1", footer)]).pop()?;
        let at = rgba.chunks(4).position(|pixel| pixel == b"\n#1\xff")?;
        Some((at % SIZE.0, at / SIZE.0, layer))
    };
    assert_eq!(place_of("P6 1 1 255 ", ""), Some((0, 0, 0)));
    assert_eq!(place_of("P6\n1 1\n#FT: 3 2 5\n255\n", ""), Some((3, 2, 5)));
    assert_eq!(place_of("P6\r\n# made by 7\r\n#FT:3 2\r\n1\t1\r\n255\n", ""), Some((3, 2, 0)));
    assert_eq!(place_of("P6\n1 1\n255\n", "3\n2\n5\n"), Some((3, 2, 5)));
    assert_eq!(place_of("P6\n1 1\n255\n", "\n0003 2\0\0\0"), Some((3, 2, 0)));
    assert_eq!(place_of("P6\n1 1\n#FT: 1 1 1\n255\n", "\n3 2 99"), Some((3, 2, 15)), "the footer wins");
    assert_eq!(place_of("P6\n1 1\n255\n", "\n# x 7\n3\n# y\n#\n2 # layer 9\r\n5\n"), Some((3, 2, 5)));
    assert_eq!(place_of("P6\n1 1\n255\n", "#FT: 3 2 5"), Some((3, 2, 5)));
    assert_eq!(place_of("P6\n1 1\n255\n", "\n3 2 -1"), Some((3, 2, 0)));
    assert_eq!(place_of("P6\n1 1\n255\n", "\n4294967299 2"), None, "no wrap to 3");
    for header in ["P5 1 1 255 ", "P6 1 2 255 ", "P6 0 1 255 ", "P6 -1 -1 255 ", "P6 1 1 65535 ", "P6 1 1 #"] {
        assert!(flaschen_taschen().receive(&ppm(header, &[1; 3], ""), SENDER, Instant::now()).is_err(), "{header}");
    }
}

#[test]
fn flaschen_taschen_layers_time_out_one_by_one_and_the_background_never() {
    let (mut display, start) = (flaschen_taschen(), Instant::now());
    let at = |seconds| start + Duration::from_secs(seconds);
    for (layer, second) in [(0, 0), (1, 0), (2, 0), (2, 10)] {
        display.receive(&ppm("P6 1 1 255 ", &[9; 3], &format!(" 0 0 {layer}")), SENDER, at(second)).unwrap();
    }
    let mut layers_at = |second| shown(&mut display, at(second)).into_iter().map(|(depth, _)| depth).collect();
    let seen: [Vec<_>; 4] = [14, 15, 24, 25].map(&mut layers_at);
    assert_eq!(seen, [&[0, 1, 2][..], &[0, 2], &[0, 2], &[0]]);
}

/// Cuts good packets short and changes their bytes. Such packets get much further into a parser than random bytes do.
fn damaged(good: impl Strategy<Value = Vec<u8>>) -> impl Strategy<Value = Vec<u8>> {
    let damage = (good, vec((0..40usize, any::<u8>()), 0..3), prop::option::weighted(0.2, 0..60usize));
    let damaged = damage.prop_map(|(mut packet, changes, length)| {
        for (at, byte) in changes {
            if let Some(old) = packet.get_mut(at) {
                *old = byte;
            }
        }
        packet.truncate(length.unwrap_or(usize::MAX));
        packet
    });
    prop_oneof![9 => damaged, 1 => vec(any::<u8>(), 0..40)]
}

fn any_ddp() -> impl Strategy<Value = Vec<u8>> {
    let offset = prop_oneof![0..PIXELS * 5, u32::MAX as usize - 200..=u32::MAX as usize];
    let flags = prop_oneof![Just(PUSH), Just(WRITE), 0x40..0x80u8];
    let code = prop::sample::select(&[RGB, 0x1b, 0x23]);
    (flags, code, offset, 0..200usize)
        .prop_map(|(flags, code, offset, bytes)| ddp(flags, code, offset, &vec![7; bytes]))
}

fn any_ppm() -> impl Strategy<Value = Vec<u8>> {
    let extremes = prop::sample::select(&[1 << 16, i32::MAX as i64, 1 << 31, -(1 << 31), 1 << 32, i64::MAX, i64::MIN]);
    let number = prop_oneof![4 => -3..9i64, 1 => extremes];
    (prop::array::uniform8(number), 0..200usize).prop_map(|([width, height, a, b, c, x, y, layer], bytes)| {
        let whole = usize::try_from(width.saturating_mul(height).saturating_mul(3)).ok().filter(|&bytes| bytes < 200);
        let header = format!("P6\n{width} {height}\n#FT: {a} {b} {c}\n255\n");
        ppm(&header, &vec![7; whole.unwrap_or(bytes)], &format!("\n{x} {y} {layer}"))
    })
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn ddp_blocks_in_any_order_show_whole_and_only_on_push(
        seed: u64,
        timecode in prop::sample::select(&[0, 0x10]),
        // The sender's frame may be longer than the panel's.
        (length, starts) in (1..50usize, 0..60usize).prop_flat_map(|(length, extra)| {
            (Just(length), Just((0..PIXELS * 3 + extra).step_by(length).collect::<Vec<_>>()).prop_shuffle())
        }),
    ) {
        let frame: Vec<_> = (0..PIXELS * 5 + 50).map(|at| noise(seed, at) as u8).collect();
        let (mut display, now, old) = (ddp_display(), Instant::now(), vec![5; PIXELS * 3]);
        display.receive(&ddp(PUSH, RGB, 0, &old), SENDER, now).unwrap();
        for (count, &start) in (1..).zip(&starts) {
            prop_assert_eq!(shown(&mut display, now), [(0, old.clone())]);
            let flags = timecode | if count == starts.len() { PUSH } else { WRITE };
            let outcome = display.receive(&ddp(flags, RGB, start, &frame[start..][..length]), SENDER, now);
            prop_assert_eq!(outcome.is_ok(), start + length <= PIXELS * 3);
        }
        prop_assert_eq!(shown(&mut display, now), [(0, frame[..PIXELS * 3].to_vec())]);
    }

    #[test]
    fn a_flaschen_taschen_tile_is_clipped_and_black_is_clear_above_the_background(
        seed: u64,
        (width, height, x, y) in (1..12i32, 1..9i32, -12..10i32, -9..7i32),
        layer in prop_oneof![Just(0), 1..16],
        in_footer: bool,
    ) {
        let color = |at: i32| [0, 1, 2].map(|channel| (noise(seed, (at * 3 + channel) as usize) % 2 * 200) as u8);
        let rgb: Vec<_> = (0..width * height).flat_map(color).collect();
        let packet = if in_footer {
            ppm(&format!("P6\n{width} {height}\n255\n"), &rgb, &format!("\n{x} {y} {layer}\n"))
        } else {
            ppm(&format!("P6\n{width} {height}\n#FT: {x} {y} {layer}\n255\n"), &rgb, "")
        };
        let earlier = ppm("P6 8 5 255\n", &[9; PIXELS * 3], &format!("\n0 0 {layer}"));
        let expected = (0..PIXELS).flat_map(|at| {
            let (column, row) = ((at % SIZE.0) as i32 - x, (at / SIZE.0) as i32 - y);
            let is_inside = (0..width).contains(&column) && (0..height).contains(&row);
            let [red, green, blue] = if is_inside { color(row * width + column) } else { [9; 3] };
            [red, green, blue, if layer > 0 && red | green | blue == 0 { 0 } else { 255 }]
        });
        prop_assert_eq!(after(flaschen_taschen(), &[earlier, packet]), [(layer, expected.collect())]);
    }

    #[test]
    fn a_good_ddp_frame_shows_after_any_packets(mut packets in vec(damaged(any_ddp()), 1..30)) {
        packets.push(ddp(PUSH, RGB, 0, &[3; PIXELS * 3]));
        prop_assert_eq!(after(ddp_display(), &packets), [(0, vec![3; PIXELS * 3])]);
    }

    #[test]
    fn a_good_flaschen_taschen_frame_shows_after_any_packets(mut packets in vec(damaged(any_ppm()), 1..30)) {
        packets.push(ppm("P6 8 5 255\n", &[3; PIXELS * 3], ""));
        let layers = after(flaschen_taschen(), &packets);
        prop_assert_eq!(&layers[0], &(0, [3, 3, 3, 255].repeat(PIXELS)));
        prop_assert!(layers.iter().all(|(depth, rgba)| (0..16).contains(depth) && rgba.len() == PIXELS * 4));
    }
}

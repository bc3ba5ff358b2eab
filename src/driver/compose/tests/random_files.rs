//! Property tests with random layer files, both valid and damaged.

use std::fs;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::framebuffer::panel_file::DaemonStatus;
use crate::framebuffer::style::{Area, Speed};
use crate::{Direction, Effect, Zone};

const SIZE: (usize, usize) = (9, 7);

fn area() -> impl Strategy<Value = Area> {
    (-6..9, -6..7, 0..14_u32, 0..14_u32).prop_map(|(x, y, width, height)| Area { x, y, width, height })
}

fn layer() -> impl Strategy<Value = (Header, Vec<u8>)> {
    use Direction::{Down, Left, Right, Up};
    let shape = (select(&[PixelFormat::Rgb, PixelFormat::Rgba, PixelFormat::Pattern]), 1..12_u32, 1..12_u32, area());
    let motion = (select(&[None, Some(Left), Some(Right), Some(Up), Some(Down)]), 0..5_u32, any::<bool>());
    let zones = vec((area(), any::<[u8; 3]>()).prop_map(|(area, color)| Zone { area, color }), 0..3);
    let colors = (any::<[u8; 4]>(), any::<[u8; 4]>(), prop_oneof![Just(255), any::<u8>()], zones);
    (shape, motion, colors).prop_flat_map(|((format, width, height, window), (scroll, gap, reverse), colors)| {
        let (ink, paper, opacity, zones) = colors;
        let effect = if reverse { Effect::Reverse } else { Effect::None };
        let plain = Header { stays: true, speed: Speed(1000), ..Header::new(format, width, height) };
        let header = Header { window, scroll, gap, effect, ink, paper, opacity, zones, ..plain };
        (Just(header.clone()), vec(any::<u8>(), header.frame_bytes()))
    })
}

/// Blends one channel of one pixel over `under` the slow way, straight from the description of the format.
fn expected(header: &Header, pixels: &[u8], steps: i64, (x, y): (i64, i64), channel: usize, under: f64) -> f64 {
    let contains = |area: Area, x: i64, y: i64| {
        (0..area.width.into()).contains(&(x - i64::from(area.x)))
            && (0..area.height.into()).contains(&(y - i64::from(area.y)))
    };
    let window = header.shown_area();
    if !contains(window, x, y) {
        return under;
    }
    let (x, y) = (x - i64::from(window.x), y - i64::from(window.y));
    let zone =
        header.zones.iter().rev().find(|zone| contains(zone.area, x, y)).map(|zone| f64::from(zone.color[channel]));
    let wrap = |at: i64, content: u32, window: u32| at.rem_euclid((content + header.gap).max(window).into());
    let (x, y) = match header.scroll {
        None => (x, y),
        Some(Direction::Left) => (wrap(x + steps, header.width, window.width), y),
        Some(Direction::Right) => (wrap(x - steps, header.width, window.width), y),
        Some(Direction::Up) => (x, wrap(y + steps, header.height, window.height)),
        Some(Direction::Down) => (x, wrap(y - steps, header.height, window.height)),
    };
    let inside = x < header.width.into() && y < header.height.into();
    let at = (y * i64::from(header.width) + x) as usize * header.format.pixel_bytes();
    let byte = |index: usize| if inside { f64::from(pixels[at + index]) } else { 0.0 };
    let reverse = header.effect == Effect::Reverse;
    let (value, alpha) = if header.format == PixelFormat::Pattern {
        let amount = if reverse { 1.0 - byte(0) / 255.0 } else { byte(0) / 255.0 };
        let split = |color: [u8; 4]| (f64::from(color[channel]), f64::from(color[3]) / 255.0);
        let (ink, paper) = (zone.map_or(split(header.ink), |value| (value, 1.0)), split(header.paper));
        (ink.0 * ink.1 * amount + paper.0 * paper.1 * (1.0 - amount), ink.1 * amount + paper.1 * (1.0 - amount))
    } else {
        let alpha = if header.format == PixelFormat::Rgb { 1.0 } else { byte(3) / 255.0 };
        let (value, alpha) =
            if reverse { (255.0 - byte(channel) * alpha, 1.0) } else { (byte(channel) * alpha, alpha) };
        (value * zone.unwrap_or(255.0) / 255.0, alpha)
    };
    let opacity = f64::from(header.opacity) / 255.0;
    value * opacity + under * (1.0 - alpha * opacity)
}

/// Generates values for a header's field that are likely to hit a limit or an overflow.
fn awkward_word() -> impl Strategy<Value = u32> {
    prop_oneof![0..6_u32, select(&[255, 256, 65_536, 1 << 22, i32::MAX as u32, 1 << 31, u32::MAX]), any::<u32>()]
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(500))]

    #[test]
    fn a_good_file_reads_back_and_is_painted_as_described((header, pixels) in layer(), steps in 0..40_u64) {
        let mut rig = TestCompositor::new(SIZE.0, SIZE.1);
        fs::write(rig.path("fb"), vec![90; SIZE.0 * SIZE.1 * 3]).unwrap();
        rig.put("a", &header, &pixels);
        prop_assert_eq!(&Header::read(&fs::File::open(rig.path("a.layer")).unwrap()).unwrap(), &header);
        rig.after(0);
        rig.after(steps * 1000);
        for (index, &shown) in rig.compositor.frame().rgb.iter().enumerate() {
            let at = ((index / 3 % SIZE.0) as i64, (index / 3 / SIZE.0) as i64);
            let wanted = expected(&header, &pixels, steps as i64, at, index % 3, 90.0);
            prop_assert!((f64::from(shown) - wanted).abs() <= 3.0, "{:?}: {} is not {}", at, shown, wanted);
        }
    }

    #[test]
    fn no_file_stops_the_next_good_frame(
        (header, pixels) in layer(),
        scribbles in vec(vec((prop_oneof![3..30_usize, 64..84_usize], awkward_word()), 1..5), 6),
        length in prop_oneof![4 => Just(4096), 1 => 0..600_usize],
    ) {
        let mut rig = TestCompositor::new(SIZE.0, SIZE.1);
        for scribble in scribbles {
            let mut bytes = [header.encode(), pixels.clone(), vec![7; 4096]].concat();
            for (word, value) in scribble {
                bytes[word * 4..][..4].copy_from_slice(&value.to_le_bytes());
            }
            rig.compositor.shared.directory().publish("a.layer", &[&bytes[..length]]).unwrap();
            rig.after(1);
            rig.after(u64::from(u32::MAX));
            rig.panel.status().unwrap();
        }
        let green = GREEN.repeat(SIZE.0 * SIZE.1);
        rig.put("a", &Header::new(PixelFormat::Rgb, SIZE.0 as u32, SIZE.1 as u32), &green);
        rig.after(1);
        prop_assert_eq!(&rig.compositor.frame().rgb, &green);
    }

    #[test]
    fn a_changed_byte_in_the_report_is_noticed(at in 512..1024_usize, flip in 1..=255_u8) {
        let mut bytes = info(2, 2).encode(&DaemonStatus::new(50.0));
        bytes[at] ^= flip;
        let mut file = tempfile::tempfile().unwrap();
        std::io::Write::write_all(&mut file, &bytes).unwrap();
        prop_assert_eq!(DaemonStatus::read(&file), None);
    }
}

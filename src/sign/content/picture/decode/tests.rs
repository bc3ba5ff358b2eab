//! Files that break their format's rules in the ways that real programs do.

use image::{DynamicImage, ImageFormat, RgbImage};
use proptest::prelude::*;

use super::open;
use crate::common::ascii_art::{art, rgb};
use crate::common::failure::Result;
use crate::common::frame::Frame;
use crate::common::testing::noise;
use crate::sign::content::picture::tests::{encoded, image};

fn frames(file: &[u8]) -> Result<Vec<(RgbImage, u32)>> {
    let (mut picture, mut all) = (open(file)?, Vec::new());
    while let Some((image, ms)) = picture.frames.next_frame()? {
        all.push((image.to_rgb8(), ms));
    }
    Ok(all)
}

/// Every frame of a file as letters, with `|` between frames.
fn frames_as_art(file: &[u8]) -> String {
    let art = |(image, _): (RgbImage, _)| {
        art(&Frame { width: image.width() as usize, height: image.height() as usize, rgb: image.into_raw() })
    };
    frames(file).unwrap().into_iter().map(art).collect::<Vec<_>>().join(" | ")
}

/// A GIF's screen of 3 x 1, and its palette: red, green, blue and yellow.
const SCREEN: &[u8] = b"GIF89a\x03\0\x01\0\x81\0\0\xff\0\0\0\xff\0\0\0\xff\xff\xff\0";

/// The blocks of one frame for `SCREEN`, in which yellow is transparent.
fn gif_frame(left: u16, indices: &[u8], dispose: gif::DisposalMethod) -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), 3, 1, &SCREEN[13..]).unwrap();
    let start = encoder.get_ref().len();
    let frame = gif::Frame::from_indexed_pixels(indices.len() as u16, 1, indices, Some(3));
    encoder.write_frame(&gif::Frame { left, dispose, delay: 5, ..frame }).unwrap();
    encoder.get_ref()[start..].to_vec()
}

fn two_gif_frames() -> [Vec<u8>; 2] {
    [[0, 1, 2], [2, 3, 0]].map(|indices| gif_frame(0, &indices, gif::DisposalMethod::Keep))
}

#[test]
fn a_gif_shows_whatever_lies_between_its_blocks_and_after_them() {
    let [first, second] = two_gif_frames();
    let unknown_extensions = b"\x21\x99\x02ab\0\x21\xf9\x01a\0\x21\xfe\0";
    for between in [&b""[..], b"\0", b"\0\0\0junk\r\n", unknown_extensions] {
        for end in [&b";"[..], b"", b"\0;", b"\0\0", b";junk, and more", b"<html>, and more of it</html>", b"\x21"] {
            let file = [SCREEN, between, &first, between, &second, end].concat();
            assert_eq!(frames_as_art(&file), "RGB | BGR", "{between:?} {end:?}");
        }
    }
    let mut file = [SCREEN, &first, &second].concat();
    file[6..10].fill(0);
    file.pop();
    assert_eq!(frames_as_art(&file), "RGB | BGR", "a screen of no size, and no end to the last frame's data");
    file.truncate(file.len() - 2);
    assert!(frames(&file).unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_gifs_frames_are_disposed_of_and_clipped() {
    use gif::DisposalMethod::{Background, Keep, Previous};
    let parts = [
        (0, &[0, 0, 0][..], Keep),
        (1, &[1, 1, 1], Previous),
        (0, &[2], Background),
        (9, &[1], Previous),
        (2, &[2], Keep),
    ];
    let file = [SCREEN.to_vec(), parts.map(|(left, indices, dispose)| gif_frame(left, indices, dispose)).concat()];
    assert_eq!(frames_as_art(&file.concat()), "RRR | RGG | BRR | .RR | .RB");
}

#[test]
fn an_interlaced_gif_has_its_rows_in_order() {
    let mut encoder = gif::Encoder::new(Vec::new(), 1, 5, &SCREEN[13..]).unwrap();
    encoder
        .write_frame(&gif::Frame { interlaced: true, ..gif::Frame::from_indexed_pixels(1, 5, [0, 0, 2, 1, 3], None) })
        .unwrap();
    assert_eq!(frames_as_art(encoder.get_ref()), "R G B Y R");
}

#[test]
fn small_gifs_of_few_colours_come_whole() {
    // Long runs in narrow frames make codes that are longer than a row.
    for seed in 0..400 {
        let random = |index| noise(seed, index) as usize;
        let (width, height, run) = (1 + random(0) % 12, 1 + random(1) % 40, 1 + random(2) % 60);
        let indices: Vec<u8> = (0..width * height).map(|at| (random(3 + at / run) % 3) as u8).collect();
        let mut encoder = gif::Encoder::new(Vec::new(), width as u16, height as u16, &SCREEN[13..]).unwrap();
        encoder.write_frame(&gif::Frame::from_indexed_pixels(width as u16, height as u16, &*indices, None)).unwrap();
        let expected: Vec<u8> =
            indices.iter().flat_map(|&at| &SCREEN[13 + usize::from(at) * 3..][..3]).copied().collect();
        assert!(*frames(encoder.get_ref()).unwrap()[0].0 == expected, "seed {seed}");
    }
}

#[test]
fn narrow_rows_count_as_work_on_the_screen_and_off_it() {
    let frame = |width: u8, height: u8| [&b",\0\0\0\0"[..], &[width, 0, height, height], b"\0\x02\x01\x2c\0"].concat();
    for (first, others) in [(frame(0, 255), frame(0, 255)), (frame(1, 0), frame(1, 255))] {
        let refusal = open(&[SCREEN, &first, &others.repeat(6500)].concat()).err().unwrap().to_string();
        assert!(refusal.contains("megapixels"), "{refusal}");
    }
}

fn apng(depth: png::BitDepth, has_default_image: bool) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_depth(depth);
    encoder.set_animated(3, 0).and_then(|()| encoder.set_sep_def_img(has_default_image)).unwrap();
    let mut writer = encoder.write_header().unwrap();
    let samples = |art| rgb(art).into_iter().flat_map(|value| vec![value; depth as usize / 8]).collect::<Vec<_>>();
    if has_default_image {
        writer.write_image_data(&samples("YY")).unwrap();
    }
    writer.set_frame_delay(1, 4).and_then(|()| writer.write_image_data(&samples("RR"))).unwrap();
    writer.set_frame_dimension(1, 1).and_then(|()| writer.set_dispose_op(png::DisposeOp::Previous)).unwrap();
    writer.write_image_data(&samples("G")).unwrap();
    writer.set_frame_position(1, 0).and_then(|()| writer.write_image_data(&samples("B"))).unwrap();
    writer.finish().unwrap();
    file
}

#[test]
fn an_animated_png_shows_at_either_depth() {
    for (depth, has_default_image) in
        [(png::BitDepth::Eight, true), (png::BitDepth::Sixteen, false), (png::BitDepth::Sixteen, true)]
    {
        let file = apng(depth, has_default_image);
        assert_eq!(frames_as_art(&file), "RR | GR | RB");
        assert_eq!(frames(&file).unwrap()[0].1, 250);
        assert_eq!(frames_as_art(&file[..file.len() - 12]), "RR | GR | RB", "with no end chunk");
        assert!((0..file.len() - 12).all(|length| frames(&file[..length]).is_err()));
    }
    let still = encoded(&image("RG"), ImageFormat::Png);
    assert_eq!(frames_as_art(&still[..still.len() - 12]), "RG");
    assert!((0..still.len() - 12).all(|length| frames(&still[..length]).is_err()));
}

fn jpeg() -> Vec<u8> {
    let gradient = RgbImage::from_fn(32, 16, |x, y| [(x * 8) as u8, (y * 16) as u8, (x * y) as u8].into());
    encoded(&DynamicImage::from(gradient), ImageFormat::Jpeg)
}

#[test]
fn a_jpeg_shows_without_its_tables_or_its_end_and_with_junk_among_its_segments() {
    let file = jpeg();
    let (mut segments, mut scan) = (Vec::new(), &file[2..]);
    while scan[1] != 0xda {
        let (segment, rest) = scan.split_at(2 + usize::from(u16::from_be_bytes([scan[2], scan[3]])));
        segments.push(segment);
        scan = rest;
    }
    let expected = image::load_from_memory(&file).unwrap().to_rgb8();
    let without_tables: Vec<_> = segments.iter().copied().filter(|segment| segment[1] != 0xc4).collect();
    assert!(without_tables.len() < segments.len());
    let bad_metadata = b"\xff\xe2\0\x0eICC_PROFILE\0\xff\xe1\0\x08Exif\0\0\xff\xee\0\x03a\xff\xfe\0\0";
    for segments in [segments, without_tables] {
        for between in [&b""[..], b"\xff\xff", b"\0\0junk\xff\0", bad_metadata] {
            for scan in [scan, &scan[..scan.len() - 2], &[scan, b"\0\0more"].concat()] {
                let file = [&file[..2], &segments.join(between), between, scan].concat();
                assert!(frames(&file).unwrap()[0].0 == expected, "{between:?}");
            }
        }
    }
    let mut fine_colour = file.clone();
    fine_colour[file.windows(2).position(|pair| pair == [0xff, 0xc0]).unwrap() + 14] = 0x22;
    assert!(frames(&fine_colour).unwrap_err().to_string().contains("rare way"));
    for length in 0..file.len() - 6 {
        assert!(frames(&file[..length]).is_err(), "{length} of {}", file.len());
    }
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(600))]

    #[test]
    fn a_damaged_file_is_refused_or_has_frames_of_the_size_that_it_gives(
        kind in 0..3_usize,
        at: prop::sample::Index,
        value: u8,
    ) {
        let mut file = match kind {
            0 => [SCREEN, &two_gif_frames().concat()].concat(),
            1 => apng(png::BitDepth::Sixteen, true),
            _ => jpeg(),
        };
        let at = at.index(file.len());
        file[at] = value;
        if let (Ok(picture), Ok(frames)) = (open(&file), frames(&file)) {
            prop_assert!(frames.iter().all(|(image, _)| image.dimensions() == picture.stored_size));
        }
    }
}

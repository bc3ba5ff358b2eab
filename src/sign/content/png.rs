//! Writes frames as PNG files.

use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;

const MAX_PIXELS: u64 = 64 << 20;
/// The gap between two frames in one picture, in rows of LEDs.
const GAP_ROWS: usize = 2;
/// A dot's radius, as a share of the distance between dots.
const DOT_RADIUS: f32 = 0.43;
/// The grey value in which an LED that is off is drawn, so that it can still be made out.
const UNLIT: u8 = 18;

/// Writes one pixel for each LED, or with a `scale` above 1 a round dot in a square of that many pixels.
pub fn save(frame: &Frame, scale: usize, path: &Path) -> Result<()> {
    std::fs::write(path, encode(frame, scale)?)
        .map_err(|error| Failure::Failed(format!("cannot write {}: {error}", path.display())))
}

pub fn encode(frame: &Frame, scale: usize) -> Result<Vec<u8>> {
    encode_column(std::slice::from_ref(frame), scale)
}

/// Makes one picture of frames of one size, each below the last, with a gap between them.
pub fn encode_column(frames: &[Frame], scale: usize) -> Result<Vec<u8>> {
    let leds: usize = frames.iter().map(|frame| frame.width * frame.height).sum();
    let max_scale = (MAX_PIXELS / leds.max(1) as u64).isqrt().max(1);
    if !(1..=max_scale).contains(&(scale as u64)) {
        return Err(Failure::Usage(format!(
            "--scale {scale} is not within 1 to {max_scale}, the limit for this panel"
        )));
    }
    let width = frames.first().map_or(1, |frame| frame.width * scale);
    let mut rgb = Vec::new();
    for frame in frames {
        if !rgb.is_empty() {
            rgb.resize(rgb.len() + width * 3 * GAP_ROWS * scale, 0);
        }
        let picture = if scale == 1 { frame } else { &dots(frame, scale) };
        rgb.extend_from_slice(&picture.rgb);
    }
    let mut png = Vec::new();
    PngEncoder::new(&mut png)
        .write_image(&rgb, width as u32, (rgb.len() / 3 / width) as u32, ExtendedColorType::Rgb8)
        .map_err(|error| Failure::Failed(format!("cannot make a PNG: {error}")))?;
    Ok(png)
}

/// Enlarges a frame, and draws each LED as a round dot with a smooth edge.
fn dots(frame: &Frame, scale: usize) -> Frame {
    let from_centre = |at: usize| at as f32 + 0.5 - scale as f32 / 2.0;
    let cover =
        |at| (DOT_RADIUS * scale as f32 + 0.5 - from_centre(at % scale).hypot(from_centre(at / scale))).clamp(0.0, 1.0);
    let dot: Vec<f32> = (0..scale * scale).map(cover).collect();
    Frame::from_fn(frame.width * scale, frame.height * scale, |x, y| {
        let color = frame.pixel(x / scale, y / scale);
        let color = if color.iter().all(|&value| value < UNLIT) { color.map(|value| UNLIT + value / 4) } else { color };
        color.map(|value| (f32::from(value) * dot[y % scale * scale + x % scale]).round() as u8)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(frame: &Frame, scale: usize) -> image::RgbImage {
        image::load_from_memory(&encode(frame, scale).unwrap()).unwrap().into_rgb8()
    }

    #[test]
    fn scale_one_is_exact_and_larger_scales_give_round_dots() {
        let frame = Frame::from_fn(3, 2, |x, y| [x as u8 * 100, y as u8 * 200, 7]);
        assert_eq!(decoded(&frame, 1).into_raw(), frame.rgb);
        let dots = decoded(&frame, 10);
        assert_eq!(dots.dimensions(), (30, 20));
        assert_eq!(dots.get_pixel(25, 15).0, [200, 200, 7]);
        assert_eq!(dots.get_pixel(20, 10).0, [0, 0, 0]);
    }

    #[test]
    fn impossible_scales_are_refused() {
        for scale in [0, 100_000, usize::MAX] {
            assert!(matches!(encode(&Frame::black(64, 32), scale), Err(Failure::Usage(_))));
        }
    }
}

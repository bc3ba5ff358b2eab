//! The formats that the `image` crate reads as they are: still PNG, BMP, PNM, and WebP, which may be animated.

use std::io::Cursor;
use std::time::Duration;

use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};

use super::reading::{Frames, Picture, admit, admit_animation, broken, pixels_of, shown_ms};
use crate::common::failure::Result;
use crate::sign::content::headroom;

/// What a PNG's text and colour profile may unpack to, and its rows may take.
const MOST_PNG_WORKING_BYTES: u64 = 32 << 20;

pub fn open(file: &[u8], format: ImageFormat) -> Result<Picture<'_>> {
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    let mut limits = Limits::default();
    limits.max_alloc = Some(MOST_PNG_WORKING_BYTES).filter(|_| format == ImageFormat::Png);
    if let Some(most) = limits.max_alloc {
        // Deflate packs at most 1032 to 1.
        headroom::check(most.min(file.len() as u64 * 1032), || "opening the picture".into())?;
    }
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(broken)?;
    let (size, bytes) = (decoder.dimensions(), decoder.total_bytes());
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let webp =
        (format == ImageFormat::WebP).then(|| WebPDecoder::new(Cursor::new(file))).transpose().map_err(broken)?;
    let working_bytes = match &webp {
        // The canvas, the frame and its planes, and a copy with alpha.
        Some(webp) if webp.has_animation() => pixels_of(size).saturating_mul(18).saturating_add(file.len() as u64),
        // The planes of a lossy picture, and the RGBA of a lossless one or of a lossy one's alpha.
        Some(_) => pixels_of(size).saturating_mul(7).saturating_add(file.len() as u64),
        // Bits are read whole, and then unpacked.
        None if file.starts_with(b"P4") => file.len() as u64 * 2,
        None => 0,
    };
    admit(size, bytes, working_bytes)?;
    let Some(webp) = webp.filter(WebPDecoder::has_animation) else {
        return Ok(Picture::still(DynamicImage::from_decoder(decoder).map_err(broken)?, orientation));
    };
    let frames = Box::new(WebP { frames: webp.into_frames(), current: None, pixels_so_far: 0 });
    Ok(Picture { stored_size: size, orientation, is_animated: true, frames })
}

struct WebP<'a> {
    frames: image::Frames<'a>,
    current: Option<DynamicImage>,
    pixels_so_far: u64,
}

impl Frames for WebP<'_> {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        self.current = None;
        let Some(frame) = self.frames.next().transpose().map_err(broken)? else { return Ok(None) };
        self.pixels_so_far += pixels_of(frame.buffer().dimensions());
        admit_animation(self.pixels_so_far)?;
        let ms = Duration::from(frame.delay()).as_millis().min(u32::MAX.into()) as u32;
        Ok(Some((self.current.insert(frame.into_buffer().into()), shown_ms(ms))))
    }
}

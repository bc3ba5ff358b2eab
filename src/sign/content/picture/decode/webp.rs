//! WebP, still or animated.

use std::io::Cursor;
use std::time::Duration;

use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder};

use super::reading::{Frames, Picture, admit, admit_animation, broken, pixels_of, shown_ms};
use crate::common::failure::Result;

/// The planes of a lossy picture, and the RGBA of a lossless one or of a lossy one's alpha.
const WORKING_BYTES_PER_PIXEL: u64 = 7;
/// Those, the canvas, the frame, and a copy with alpha.
const WORKING_BYTES_PER_ANIMATED_PIXEL: u64 = 18;

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    let mut webp = WebPDecoder::new(Cursor::new(file)).map_err(broken)?;
    let size = webp.dimensions();
    let per_pixel = if webp.has_animation() { WORKING_BYTES_PER_ANIMATED_PIXEL } else { WORKING_BYTES_PER_PIXEL };
    admit(size, webp.total_bytes(), pixels_of(size) * per_pixel + file.len() as u64)?;
    let orientation = webp.orientation().unwrap_or(Orientation::NoTransforms);
    if !webp.has_animation() {
        return Ok(Picture::still(DynamicImage::from_decoder(webp).map_err(broken)?, orientation));
    }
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

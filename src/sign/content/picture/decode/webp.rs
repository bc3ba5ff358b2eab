//! WebP, still or animated.

use std::io::Cursor;
use std::time::Duration;

use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, ImageDecoder};

use super::decoded::{Frames, Picture, shown_ms};
use super::limits::{check_animation_size, check_size, decoding_failure, frame_work};
use crate::common::failure::Result;

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    let mut webp = WebPDecoder::new(Cursor::new(file)).map_err(decoding_failure)?;
    let size = webp.dimensions();
    check_size(size, webp.total_bytes())?;
    let orientation = webp.orientation().unwrap_or(Orientation::NoTransforms);
    if !webp.has_animation() {
        return Ok(Picture::still(DynamicImage::from_decoder(webp).map_err(decoding_failure)?, orientation));
    }
    let frames = Box::new(WebP { frames: webp.into_frames(), current: None, pixels_so_far: 0 });
    Ok(Picture { stored_size: size, orientation, is_animated: true, frames })
}

/// An animated WebP that is being decoded.
struct WebP<'a> {
    frames: image::Frames<'a>,
    current: Option<DynamicImage>,
    /// The pixels in all the frames that have been decoded, which are counted against the limit.
    pixels_so_far: u64,
}

impl Frames for WebP<'_> {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        self.current = None;
        let Some(frame) = self.frames.next().transpose().map_err(decoding_failure)? else { return Ok(None) };
        self.pixels_so_far += frame_work(frame.buffer().dimensions());
        check_animation_size(self.pixels_so_far)?;
        let ms = Duration::from(frame.delay()).as_millis().min(u32::MAX.into()) as u32;
        Ok(Some((self.current.insert(frame.into_buffer().into()), shown_ms(ms))))
    }
}

//! What the readers of all formats share: their result, their limits and their complaints.

use std::fmt::Display;

use image::metadata::Orientation;
use image::{DynamicImage, ImageError};

use crate::common::failure::{Failure, Result};
use crate::sign::content::free_memory;

const MAX_PIXELS: u64 = 128_000_000;
const MAX_DECODED_BYTES: u64 = 512 << 20;
/// Over all the frames of an animation, which bounds the time that a small file can take.
const MAX_ANIMATION_PIXELS: u64 = 1_000_000_000;
/// Browsers show frames of 10 ms or less for this long, and GIFs are made to suit them.
const UNTIMED_FRAME_MS: u32 = 100;
/// Decoders and the scaler keep some rows, and some figures for each row.
const BYTES_PER_DOT_OF_A_SIDE: u64 = 256;

pub struct Picture<'a> {
    /// As stored.
    pub stored_size: (u32, u32),
    pub orientation: Orientation,
    pub is_animated: bool,
    pub frames: Box<dyn Frames + 'a>,
}

/// Frames are decoded one at a time.
pub trait Frames {
    /// With its time in milliseconds.
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>>;
}

impl Picture<'_> {
    /// After turning.
    pub fn size(&self) -> (usize, usize) {
        let (width, height) = (self.stored_size.0 as usize, self.stored_size.1 as usize);
        if matches!(self.orientation.to_exif(), 5..=8) { (height, width) } else { (width, height) }
    }

    pub fn still(image: DynamicImage, orientation: Orientation) -> Self {
        let stored_size = (image.width(), image.height());
        Self { stored_size, orientation, is_animated: false, frames: Box::new(Single { image, is_given: false }) }
    }
}

struct Single {
    image: DynamicImage,
    is_given: bool,
}

impl Frames for Single {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        Ok((!std::mem::replace(&mut self.is_given, true)).then_some((&self.image, 0)))
    }
}

pub fn pixels_of((width, height): (u32, u32)) -> u64 {
    u64::from(width) * u64::from(height)
}

/// Checks the limits, and that there is memory for the decoded picture and for the decoder's own work.
pub fn admit(size @ (width, height): (u32, u32), decoded_bytes: u64, working_bytes: u64) -> Result<()> {
    if !(1..=MAX_PIXELS).contains(&pixels_of(size)) || decoded_bytes > MAX_DECODED_BYTES {
        return Err(too_large(&format!("the picture claims to be {width} x {height}")));
    }
    let rows = (u64::from(width) + u64::from(height)) * BYTES_PER_DOT_OF_A_SIDE;
    free_memory::check(decoded_bytes + working_bytes + rows, || format!("a picture of {width} x {height}"))
}

pub fn admit_animation(pixels_in_all: u64) -> Result<()> {
    if pixels_in_all > MAX_ANIMATION_PIXELS {
        let limit = MAX_ANIMATION_PIXELS / 1_000_000;
        return Err(Failure::Failed(format!(
            "its frames hold more than {limit} megapixels. Play it with `ledscan pipe`."
        )));
    }
    Ok(())
}

pub fn shown_ms(ms: u32) -> u32 {
    if ms <= 10 { UNTIMED_FRAME_MS } else { ms }
}

pub fn broken(error: ImageError) -> Failure {
    match error {
        ImageError::Limits(_) => too_large("the picture claims to be huge"),
        error => damaged(error),
    }
}

pub fn damaged(cause: impl Display) -> Failure {
    Failure::Failed(format!("the picture is damaged or of an unusual kind ({cause}). Save it again as PNG."))
}

pub fn cut_short(format: &str) -> Failure {
    Failure::Failed(format!("the picture is damaged: the {format} is cut short. Copy or save it again."))
}

fn too_large(claim: &str) -> Failure {
    let (megapixels, mebibytes) = (MAX_PIXELS / 1_000_000, MAX_DECODED_BYTES >> 20);
    Failure::Failed(format!(
        "{claim}; the limit is {megapixels} megapixels and {mebibytes} MiB decoded. Scale it down."
    ))
}

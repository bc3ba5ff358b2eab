//! The limits on a picture's size, and the failures for a picture that is over them or damaged.

use std::fmt::Display;

use image::ImageError;

use crate::common::failure::{Failure, Result};
use crate::sign::content::free_memory;

const MAX_PIXELS: u64 = 128_000_000;
const MAX_DECODED_BYTES: u64 = 512 << 20;
/// The limit on the pixels in all the frames of an animation, which bounds the time that a small file can take.
const MAX_ANIMATION_PIXELS: u64 = 1_000_000_000;
/// The memory to allow for each pixel of the width and of the height. Decoders and the scaler keep some rows, and some
/// figures for each row.
const BYTES_PER_DOT_OF_A_SIDE: u64 = 256;

pub fn pixel_count((width, height): (u32, u32)) -> u64 {
    u64::from(width) * u64::from(height)
}

/// Checks the limits, and that there is memory for the decoded picture and for the decoder's own work.
pub fn check_size(size @ (width, height): (u32, u32), decoded_bytes: u64, working_bytes: u64) -> Result<()> {
    if !(1..=MAX_PIXELS).contains(&pixel_count(size)) || decoded_bytes > MAX_DECODED_BYTES {
        return Err(too_large(&format!("the picture claims to be {width} x {height}")));
    }
    let rows = (u64::from(width) + u64::from(height)) * BYTES_PER_DOT_OF_A_SIDE;
    free_memory::check(decoded_bytes + working_bytes + rows, || format!("a picture of {width} x {height}"))
}

pub fn check_animation_size(pixels_in_all: u64) -> Result<()> {
    if pixels_in_all > MAX_ANIMATION_PIXELS {
        let limit = MAX_ANIMATION_PIXELS / 1_000_000;
        return Err(Failure::Failed(format!(
            "its frames hold more than {limit} megapixels. Play it with `ledscan pipe`."
        )));
    }
    Ok(())
}

/// The failure for an error of the `image` crate.
pub fn decoding_failure(error: ImageError) -> Failure {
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

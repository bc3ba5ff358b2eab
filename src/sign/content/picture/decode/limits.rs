//! The limits on a picture's size, and the failures for a picture that is over them or damaged.

use std::fmt::Display;

use image::ImageError;

use crate::common::failure::{Failure, Result};

/// The fuzzer has a lower limit, or it would spend its time on the large pictures that a few bytes can claim to be.
const MAX_PIXELS: u64 = if cfg!(fuzzing) { 1 << 14 } else { 128_000_000 };
const MAX_DECODED_BYTES: u64 = 512 << 20;
/// The limit on the pixels in all the frames of an animation, which bounds the time that a small file can take.
const MAX_ANIMATION_PIXELS: u64 = 1_000_000_000;

pub fn pixel_count((width, height): (u32, u32)) -> u64 {
    u64::from(width) * u64::from(height)
}

pub fn check_size(size @ (width, height): (u32, u32), decoded_bytes: u64) -> Result<()> {
    if !(1..=MAX_PIXELS).contains(&pixel_count(size)) || decoded_bytes > MAX_DECODED_BYTES {
        return Err(too_large(&format!("the picture claims to be {width} x {height}")));
    }
    Ok(())
}

/// The work of one frame, in pixels. A row takes some time however narrow it is, so it counts as at least 64.
pub fn frame_work((width, height): (u32, u32)) -> u64 {
    pixel_count((width.max(64), height))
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
        // Most failed allocations end the rendering process, whose parent then names the limit. So does this one.
        ImageError::IoError(error) if error.kind() == std::io::ErrorKind::OutOfMemory => std::process::abort(),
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

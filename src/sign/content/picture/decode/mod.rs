//! Opening picture files, within limits.
//!
//! A file is shown if all its pixels are there, whatever else is wrong with it, and refused if it is cut short.

mod animation_canvas;
mod decoded;
mod gif;
mod jpeg;
mod limits;
mod png;
mod still;
#[cfg(test)]
mod tests;
mod webp;

use image::ImageFormat;

pub use self::decoded::Picture;
use crate::common::failure::{Failure, Result};

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    use ImageFormat::{Bmp, Gif, Jpeg, Png, Pnm, WebP};
    match image::guess_format(file) {
        Ok(Gif) => gif::open(file),
        Ok(Jpeg) => jpeg::open(file),
        Ok(Png) => png::open(file),
        Ok(format @ (Bmp | Pnm)) => still::open(file, format),
        Ok(WebP) => webp::open(file),
        _ => {
            let what = if file.is_empty() {
                "the file is empty"
            } else {
                "this is not a PNG, JPEG, GIF, WebP, BMP or PNM file"
            };
            Err(Failure::Failed(format!("{what}. Convert other pictures to PNG; play video with `ledscan pipe`.")))
        }
    }
}

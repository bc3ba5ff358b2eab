//! Opening picture files, within limits.
//!
//! A file is shown if all its pixels are there, whatever else is wrong with it, and refused if it is cut short.

mod apng;
mod canvas;
mod gif;
mod jpeg;
mod reading;
mod still;
#[cfg(test)]
mod tests;

use image::ImageFormat;

pub use self::reading::Picture;
use crate::common::failure::{Failure, Result};

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    use ImageFormat::{Bmp, Gif, Jpeg, Png, Pnm, WebP};
    match image::guess_format(file) {
        Ok(Gif) => gif::open(file),
        Ok(Jpeg) => jpeg::open(file),
        Ok(Png) => apng::open(file)?.map_or_else(|| still::open(file, Png), Ok),
        Ok(format @ (WebP | Bmp | Pnm)) => still::open(file, format),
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

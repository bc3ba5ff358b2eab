//! Still pictures that the `image` crate reads with no help: PNG, BMP and PNM.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};

use super::decoded::Picture;
use super::limits::{check_size, decoding_failure};
use crate::common::failure::Result;
use crate::sign::content::free_memory;

/// The limit on the memory for a PNG's rows, and for its unpacked text and colour profile.
const MAX_PNG_WORKING_BYTES: u64 = 32 << 20;
/// The most bytes that one byte of deflated data can unpack to.
const MAX_DEFLATE_RATIO: u64 = 1032;

pub fn open(file: &[u8], format: ImageFormat) -> Result<Picture<'static>> {
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    if format == ImageFormat::Png {
        let max_unpacked = MAX_PNG_WORKING_BYTES.min(file.len() as u64 * MAX_DEFLATE_RATIO);
        free_memory::check(max_unpacked, || "opening the picture".into())?;
        let mut limits = Limits::default();
        limits.max_alloc = Some(MAX_PNG_WORKING_BYTES);
        reader.limits(limits);
    }
    let mut decoder = reader.into_decoder().map_err(decoding_failure)?;
    let working_bytes = match file {
        // The bits of a PBM are copied, and then unpacked into a buffer that grows by doubling.
        [b'P', b'4', ..] => (file.len() as u64 * 8).next_power_of_two() * 2 + file.len() as u64,
        [b'P', ..] => file.len() as u64,
        _ => 0,
    };
    check_size(decoder.dimensions(), decoder.total_bytes(), working_bytes)?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok(Picture::still(DynamicImage::from_decoder(decoder).map_err(decoding_failure)?, orientation))
}

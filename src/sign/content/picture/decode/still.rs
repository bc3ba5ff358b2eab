//! Still pictures that the `image` crate reads with no help: PNG, BMP and PNM.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits};

use super::decoded::Picture;
use super::limits::{check_size, decoding_failure};
use crate::common::failure::Result;

/// The limit on the memory for a PNG's rows, and for its unpacked text and colour profile.
const MAX_PNG_WORKING_BYTES: u64 = 32 << 20;

pub fn open(file: &[u8], format: ImageFormat) -> Result<Picture<'static>> {
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    if format == ImageFormat::Png {
        let mut limits = Limits::default();
        limits.max_alloc = Some(MAX_PNG_WORKING_BYTES);
        reader.limits(limits);
    }
    let mut decoder = reader.into_decoder().map_err(decoding_failure)?;
    check_size(decoder.dimensions(), decoder.total_bytes())?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok(Picture::still(DynamicImage::from_decoder(decoder).map_err(decoding_failure)?, orientation))
}

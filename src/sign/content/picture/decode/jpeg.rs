//! JPEG as cameras write it. The decoder is given only the segments that it needs, so a slip in the others is harmless.

use std::io::Cursor;

use flate2::Crc;
use image::codecs::jpeg::JpegDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder};

use super::decoded::Picture;
use super::limits::{check_size, cut_short, damaged, decoding_failure, pixel_count};
use crate::common::failure::Result;

const END: [u8; 2] = [0xff, 0xd9];
/// The start of a file with the mark of motion JPEG, which has the decoder fill in the standard Huffman tables. A
/// webcam's frames leave those out.
const START_AS_MOTION_JPEG: &[u8] = b"\xff\xd8\xff\xe0\0\x09AVI1\0\0\0";
const PROGRESSIVE: u8 = 0xc2;
const START_OF_SCAN: u8 = 0xda;

/// The parts of a JPEG file that are needed to decode it.
struct Jpeg<'a> {
    /// The segments before the first scan, without the metadata.
    segments: Vec<u8>,
    /// The rest of the file, from the first scan's header on.
    scans: &'a [u8],
    /// The frame header's marker and content.
    frame: (u8, &'a [u8]),
    orientation: Option<Orientation>,
}

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    let jpeg = Jpeg::split(file).ok_or_else(|| cut_short("JPEG"))?;
    if !matches!(jpeg.frame, (0xc0..=PROGRESSIVE, [8, ..])) {
        return Err(damaged("it is an arithmetic, lossless or 12-bit JPEG"));
    }
    if !jpeg.has_usual_sampling() {
        return Err(damaged("the JPEG samples its colours in a rare way"));
    }
    let orientation = jpeg.orientation.unwrap_or(Orientation::NoTransforms);
    if jpeg.scans.windows(2).any(|pair| pair == END) {
        return Ok(Picture::still(jpeg.decode(&[])?, orientation));
    }
    // The decoder silently makes up missing data. So the file is decoded with two different paddings: if only the end
    // marker is missing, both give the same picture.
    let sum = |image: &DynamicImage| {
        let mut crc = Crc::new();
        crc.update(image.as_bytes());
        crc.sum()
    };
    let first_sum = sum(&jpeg.decode(&[0; 64])?);
    let image = jpeg.decode(&[0xa6; 64])?;
    if sum(&image) == first_sum { Ok(Picture::still(image, orientation)) } else { Err(cut_short("JPEG")) }
}

impl<'a> Jpeg<'a> {
    fn split(file: &'a [u8]) -> Option<Self> {
        let (mut segments, mut frame, mut orientation) = (START_AS_MOTION_JPEG.to_vec(), None, None);
        let mut rest = &file[2..];
        loop {
            // Padding, stray bytes and markers that stand alone are passed over.
            rest = &rest[rest.windows(2).position(|pair| matches!(pair, [0xff, 0xc0..=0xcf | 0xda..=0xfe]))?..];
            let [_, marker, high, low] = *rest.first_chunk()?;
            if marker == START_OF_SCAN {
                return Some(Self { segments, scans: rest, frame: frame?, orientation });
            }
            let (segment, after) = rest.split_at_checked(2 + usize::from(u16::from_be_bytes([high, low])).max(2))?;
            let content = &segment[4..];
            match marker {
                0xe1 => {
                    orientation =
                        orientation.or(content.strip_prefix(b"Exif\0\0").and_then(Orientation::from_exif_chunk))
                }
                // Adobe's segment says how the colours are coded.
                0xee if content.starts_with(b"Adobe") => segments.extend(segment),
                0xe0.. => {}
                0xc4 | 0xc8 | 0xcc | 0xdb.. => segments.extend(segment),
                _ => {
                    frame = Some((marker, content));
                    segments.extend(segment);
                }
            }
            rest = after;
        }
    }

    fn decode(&self, padding: &[u8]) -> Result<DynamicImage> {
        let file = [&self.segments, self.scans, padding, &END].concat();
        let decoder = JpegDecoder::new(Cursor::new(file.as_slice())).map_err(decoding_failure)?;
        let size = decoder.dimensions();
        check_size(size, decoder.total_bytes())?;
        // Even a blank block of 8 x 8 takes a bit.
        if self.scans.len() as u64 * 8 * 64 < pixel_count(size) {
            return Err(cut_short("JPEG"));
        }
        DynamicImage::from_decoder(decoder).map_err(decoding_failure)
    }

    /// For each component, its blocks across and down in one unit of the picture.
    fn sampling(&self) -> impl ExactSizeIterator<Item = (u8, u8)> {
        self.frame
            .1
            .get(6..)
            .unwrap_or_default()
            .chunks_exact(3)
            .map(|component| (component[1] >> 4, component[1] & 15))
    }

    fn is_one_scan(&self) -> bool {
        self.frame.0 != PROGRESSIVE
            && self.scans.get(4).is_some_and(|&count| usize::from(count) == self.sampling().len())
    }

    /// Whether the decoder can handle the sampling. It gives a wrong picture if a colour is finer than the brightness,
    /// or if colours of less height come in baseline scans of their own.
    fn has_usual_sampling(&self) -> bool {
        let first = self.sampling().next().unwrap_or_default();
        let may_be_lower = self.is_one_scan() || self.frame.0 == PROGRESSIVE;
        self.sampling().all(|(across, down)| across <= first.0 && (down == first.1 || down < first.1 && may_be_lower))
    }
}

//! Opening picture files, within limits.

use std::io::Cursor;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, DynamicImage, Frames, ImageDecoder, ImageError, ImageFormat, ImageReader, Limits};

use crate::common::failure::{Failure, Result};

const MOST_PIXELS: u64 = 128_000_000;
const MOST_DECODED_BYTES: u64 = 512 << 20;
/// Over all the frames of an animation, which bounds the time that a small file can take.
const MOST_ANIMATION_PIXELS: u64 = 1_000_000_000;
/// Browsers show frames of 10 ms or less for this long, and GIFs are made to suit them.
const UNTIMED_FRAME_MS: u32 = 100;

pub struct Picture<'a> {
    /// After turning.
    pub size: (usize, usize),
    pub orientation: Orientation,
    pub is_animated: bool,
    /// Each with its time in milliseconds. They are decoded one at a time.
    pub frames: Box<dyn Iterator<Item = Result<(DynamicImage, u32)>> + 'a>,
}

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    use ImageFormat::{Bmp, Gif, Jpeg, Png, Pnm, WebP};
    let Ok(format @ (Png | Jpeg | Gif | WebP | Bmp | Pnm)) = image::guess_format(file) else {
        let what =
            if file.is_empty() { "the file is empty" } else { "this is not a PNG, JPEG, GIF, WebP, BMP or PNM file" };
        return Err(Failure::Failed(format!("{what}. Convert other pictures to PNG; play video with `ledscan pipe`.")));
    };
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    reader.limits(limits());
    let mut decoder = reader.into_decoder().map_err(broken)?;
    let (width, height) = decoder.dimensions();
    let pixels = u64::from(width) * u64::from(height);
    if !(1..=MOST_PIXELS).contains(&pixels) || decoder.total_bytes() > MOST_DECODED_BYTES {
        return Err(too_large(&format!("the picture claims to be {width} x {height}")));
    }
    if format == Jpeg && !jpeg_is_whole(file, pixels) {
        return Err(Failure::Failed("the picture is damaged: the JPEG is cut short. Copy or save it again.".into()));
    }
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let is_sideways = matches!(orientation.to_exif(), 5..=8);
    let size = if is_sideways { (height as usize, width as usize) } else { (width as usize, height as usize) };

    let Some(frames) = animation(file, format).map_err(broken)? else {
        let image = DynamicImage::from_decoder(decoder).map_err(broken)?;
        return Ok(Picture { size, orientation, is_animated: false, frames: Box::new([Ok((image, 0))].into_iter()) });
    };
    let mut frames = frames.zip(1..).map(move |(frame, count)| {
        if count * pixels > MOST_ANIMATION_PIXELS {
            let limit = MOST_ANIMATION_PIXELS / 1_000_000;
            return Err(Failure::Failed(format!(
                "its frames hold more than {limit} megapixels. Play it with `ledscan pipe`."
            )));
        }
        let frame = frame.map_err(broken)?;
        let ms = std::time::Duration::from(frame.delay()).as_millis().min(u32::MAX.into()) as u32;
        Ok((frame.into_buffer().into(), if ms <= 10 { UNTIMED_FRAME_MS } else { ms }))
    });
    let first = frames.next();
    let mut later = frames.peekable();
    Ok(Picture {
        size,
        orientation,
        is_animated: later.peek().is_some(),
        frames: Box::new(first.into_iter().chain(later)),
    })
}

fn animation(file: &[u8], format: ImageFormat) -> image::ImageResult<Option<Frames<'_>>> {
    let file = Cursor::new(file);
    Ok(match format {
        ImageFormat::Gif => {
            let mut gif = GifDecoder::new(file)?;
            gif.set_limits(limits())?;
            Some(gif.into_frames())
        }
        ImageFormat::WebP => {
            Some(WebPDecoder::new(file)?).filter(WebPDecoder::has_animation).map(|webp| webp.into_frames())
        }
        ImageFormat::Png => {
            let png = PngDecoder::with_limits(file, limits())?;
            if png.is_apng()? { Some(png.apng()?.into_frames()) } else { None }
        }
        _ => None,
    })
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.max_alloc = Some(MOST_DECODED_BYTES);
    limits
}

/// The decoder fills in what a JPEG lacks with grey, and says nothing.
fn jpeg_is_whole(file: &[u8], pixels: u64) -> bool {
    // Segments are skipped by their length, since a thumbnail among them has an end marker of its own.
    let mut rest = &file[2..];
    while let [0xff, marker @ 0xc0..=0xfe, high, low, ..] = *rest {
        if marker == 0xda {
            break;
        }
        rest = rest.get(2 + usize::from(u16::from_be_bytes([high, low]))..).unwrap_or_default();
    }
    // Even a blank block of 8 x 8 takes a bit.
    rest.windows(2).any(|pair| pair == [0xff, 0xd9]) && rest.len() as u64 * 8 * 64 >= pixels
}

fn broken(error: ImageError) -> Failure {
    match error {
        ImageError::Limits(_) => too_large("the picture claims to be huge"),
        error => {
            Failure::Failed(format!("the picture is damaged or of an unusual kind ({error}). Save it again as PNG."))
        }
    }
}

fn too_large(claim: &str) -> Failure {
    let (megapixels, mebibytes) = (MOST_PIXELS / 1_000_000, MOST_DECODED_BYTES >> 20);
    Failure::Failed(format!(
        "{claim}; the limit is {megapixels} megapixels and {mebibytes} MiB decoded. Scale it down."
    ))
}

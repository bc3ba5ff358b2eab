//! PNG, still or animated, of any depth.

use std::borrow::Cow;
use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageFormat, Pixel, Rgba};
use png::{BlendOp, Decoder, DisposeOp, FrameControl, Reader, Transformations};

use super::animation_canvas::{AnimationCanvas, Disposal, FrameArea};
use super::decoded::{Frames, Picture, shown_ms};
use super::limits::{check_animation_size, check_size, damaged, frame_work, pixel_count};
use super::still;
use crate::common::failure::Result;

const SIGNATURE_BYTES: usize = 8;
const END: &[u8] = b"\0\0\0\0IEND\xae\x42\x60\x82";

/// An animated PNG that is being decoded.
struct Apng<'a> {
    reader: Reader<Cursor<Cow<'a, [u8]>>>,
    canvas: AnimationCanvas,
    /// The buffer that each frame is decoded into, before it is painted on the canvas.
    samples: Vec<u8>,
    frames_left: usize,
}

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    let has_end = chunk_names(file).any(|name| name == b"IEND");
    let frames_found = chunk_names(file).filter(|name| name == b"fcTL").count();
    let is_animated = (frames_found > 0 || !has_end)
        && chunk_names(file).take_while(|name| name != b"IDAT").any(|name| name == b"acTL");
    // The decoder reads on to the next chunk before it gives the last rows.
    let file = if has_end {
        Cow::Borrowed(file)
    } else {
        [&file[..SIGNATURE_BYTES + chunks(file).map(<[u8]>::len).sum::<usize>()], END].concat().into()
    };
    if !is_animated {
        return still::open(&file, ImageFormat::Png);
    }
    let mut decoder = Decoder::new(Cursor::new(file));
    decoder.set_transformations(Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info().map_err(damaged)?;
    let info = reader.info();
    let frames_claimed = info.animation_control.map_or(1, |animation| animation.num_frames as usize);
    // The count in the header is too high in some files that are whole.
    let frames_left = if has_end { frames_claimed.min(frames_found) } else { frames_claimed };
    let orientation = info.exif_metadata.as_deref().and_then(Orientation::from_exif_chunk);
    let (size, has_default_image) = (info.size(), info.frame_control.is_none());
    check_size(size, pixel_count(size).saturating_mul(4))?;
    check_animation_size(frame_work(size).saturating_mul(frames_found as u64))?;
    let mut samples = vec![0; reader.output_buffer_size().ok_or_else(|| damaged("it is too large"))?];
    if has_default_image {
        // The default image, for programs that know no animation, is not one of the frames.
        reader.next_frame(&mut samples).map_err(damaged)?;
    }
    Ok(Picture {
        stored_size: size,
        orientation: orientation.unwrap_or(Orientation::NoTransforms),
        is_animated: frames_left > 1,
        frames: Box::new(Apng { reader, canvas: AnimationCanvas::new(size), samples, frames_left }),
    })
}

/// The chunks of a file that are whole, each with its length, name and checksum.
fn chunks(file: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = &file[SIGNATURE_BYTES..];
    std::iter::from_fn(move || {
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (chunk, after) = rest.split_at_checked(length.saturating_add(12))?;
        rest = after;
        Some(chunk)
    })
}

fn chunk_names(file: &[u8]) -> impl Iterator<Item = &[u8]> {
    chunks(file).map(|chunk| &chunk[4..8])
}

impl Frames for Apng<'_> {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        let Some(frames_left) = self.frames_left.checked_sub(1) else { return Ok(None) };
        self.frames_left = frames_left;
        let layout = self.reader.next_frame(&mut self.samples).map_err(damaged)?;
        let FrameControl { x_offset, y_offset, delay_num, delay_den, dispose_op, blend_op, .. } =
            self.reader.info().frame_control.ok_or_else(|| damaged("a frame has no header"))?;
        let area = FrameArea { x: x_offset, y: y_offset, width: layout.width, height: layout.height };
        let disposal = match dispose_op {
            DisposeOp::None => Disposal::Keep,
            DisposeOp::Background => Disposal::Clear,
            DisposeOp::Previous => Disposal::Restore,
        };
        self.canvas.begin(area, disposal);
        for (row, y) in self.samples.chunks(layout.line_size.max(1)).zip(0..layout.height) {
            for (pixel, samples) in self.canvas.row(area, y).zip(row.chunks_exact(layout.color_type.samples())) {
                let color = Rgba(match *samples {
                    [red, green, blue, alpha] => [red, green, blue, alpha],
                    [red, green, blue] => [red, green, blue, 255],
                    [grey, alpha] => [grey, grey, grey, alpha],
                    _ => [samples[0], samples[0], samples[0], 255],
                });
                if blend_op == BlendOp::Over { pixel.blend(&color) } else { *pixel = color }
            }
        }
        let ms = u32::from(delay_num) * 1000 / if delay_den == 0 { 100 } else { delay_den.into() };
        Ok(Some((self.canvas.image(), shown_ms(ms))))
    }
}

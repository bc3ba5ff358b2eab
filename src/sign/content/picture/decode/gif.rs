//! GIF as browsers read it. The blocks are found here, where slips between them can be passed over, and the `gif` crate
//! unpacks each frame.

use std::io::Read;

use image::metadata::Orientation;
use image::{DynamicImage, Rgba};

use super::animation_canvas::{AnimationCanvas, Disposal, FrameArea};
use super::decoded::{Frames, Picture, shown_ms};
use super::limits::{check_animation_size, check_size, cut_short, damaged, pixel_count};
use crate::common::failure::Result;
use crate::framebuffer::layer_file::MAX_FRAMES;

const EXTENSION: u8 = 0x21;
const GRAPHIC_CONTROL: u8 = 0xf9;
const IMAGE: u8 = 0x2c;
const TRAILER: u8 = 0x3b;
const HAS_PALETTE: u8 = 0x80;
const INTERLACED: u8 = 0x40;
/// The first row and the step of each pass over an interlaced frame.
const PASSES: [(u32, usize); 4] = [(0, 8), (4, 8), (2, 4), (1, 2)];
/// The header that the `gif` crate is given before each frame: a screen of the largest size, and an unused palette.
const STAND_IN_HEADER: &[u8] = b"GIF89a\xff\xff\xff\xff\x80\0\0\0\0\0\0\0\0";

/// What a graphic control extension says about the frame after it.
#[derive(Clone, Copy)]
struct GraphicControl {
    disposal: Disposal,
    ms: u32,
    /// The index in the palette that stands for no colour.
    transparent: Option<u8>,
}

const NO_CONTROL: GraphicControl = GraphicControl { disposal: Disposal::Keep, ms: 0, transparent: None };

/// A frame that has been found in the file, and not yet unpacked.
struct Frame<'a> {
    control: GraphicControl,
    area: FrameArea,
    is_interlaced: bool,
    palette: &'a [u8],
    /// The frame's bytes, from its descriptor to the end of its packed pixels.
    block: &'a [u8],
    /// Whether the frame's data has its terminator. If not, the file ends within the frame.
    is_terminated: bool,
}

/// A GIF that is being decoded, with the frames that are still to come.
struct Gif<'a> {
    frames: std::vec::IntoIter<Frame<'a>>,
    canvas: AnimationCanvas,
}

pub fn open(file: &[u8]) -> Result<Picture<'_>> {
    let mut rest = file;
    let screen = take(&mut rest, 13).ok_or_else(|| cut_short("GIF"))?;
    let palette = palette(&mut rest, screen[10]).ok_or_else(|| cut_short("GIF"))?;
    let frames: Vec<_> = std::iter::from_fn(|| find_frame(&mut rest, palette)).take(MAX_FRAMES + 1).collect();
    let first = frames.first().ok_or_else(|| cut_short("GIF"))?.area;
    // Some programs leave the screen's size at zero, or give one that is too small.
    let size = (word(screen, 6).max(first.x + first.width), word(screen, 8).max(first.y + first.height));
    let bytes = pixel_count(size) * 4;
    let restores = frames.iter().any(|frame| frame.control.disposal == Disposal::Restore);
    check_size(size, bytes, if restores { bytes } else { 0 })?;
    let work = |frame: &Frame| pixel_count(size).max(pixel_count((frame.area.width, frame.area.height)));
    check_animation_size(frames.iter().map(work).sum())?;
    let is_animated = frames.len() > 1;
    let frames = Box::new(Gif { frames: frames.into_iter(), canvas: AnimationCanvas::new(size) });
    Ok(Picture { stored_size: size, orientation: Orientation::NoTransforms, is_animated, frames })
}

/// Takes the next frame off the front of `rest`. Returns `None` at the trailer, or at the end of a file without one.
fn find_frame<'a>(rest: &mut &'a [u8], shared_palette: &'a [u8]) -> Option<Frame<'a>> {
    let (mut control, mut follows_junk) = (NO_CONTROL, false);
    loop {
        let start = *rest;
        match take(rest, 1)?[0] {
            TRAILER => return None,
            EXTENSION => {
                if let [GRAPHIC_CONTROL, 4..=255, flags, low, high, transparent, ..] = **rest {
                    let disposal = match flags >> 2 & 7 {
                        2 => Disposal::Clear,
                        // Netscape took 4 for 3, and browsers still do.
                        3 | 4 => Disposal::Restore,
                        _ => Disposal::Keep,
                    };
                    let ms = word(&[low, high], 0) * 10;
                    control = GraphicControl { disposal, ms, transparent: (flags & 1 != 0).then_some(transparent) };
                }
                take(rest, 1)?;
                skip_data(rest)?;
            }
            IMAGE => {
                let descriptor = take(rest, 9)?;
                let [x, y, width, height] = [0, 2, 4, 6].map(|at| word(descriptor, at));
                let own_palette = palette(rest, descriptor[8]);
                let is_terminated = own_palette.and_then(|_| take(rest, 1)).and_then(|_| skip_data(rest)).is_some();
                if !is_terminated {
                    *rest = &[];
                }
                return (is_terminated || !follows_junk).then(|| Frame {
                    control,
                    area: FrameArea { x, y, width, height },
                    is_interlaced: descriptor[8] & INTERLACED != 0,
                    palette: own_palette.filter(|own| !own.is_empty()).unwrap_or(shared_palette),
                    block: &start[..start.len() - rest.len()],
                    is_terminated,
                });
            }
            stray => follows_junk |= stray != 0,
        }
    }
}

fn take<'a>(rest: &mut &'a [u8], length: usize) -> Option<&'a [u8]> {
    let (taken, after) = rest.split_at_checked(length)?;
    *rest = after;
    Some(taken)
}

fn word(bytes: &[u8], at: usize) -> u32 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]]).into()
}

/// Takes the palette that `flags` announce off the front of `rest`. It is empty if they announce none.
fn palette<'a>(rest: &mut &'a [u8], flags: u8) -> Option<&'a [u8]> {
    take(rest, if flags & HAS_PALETTE == 0 { 0 } else { 6 << (flags & 7) })
}

/// Skips the sub-blocks of some data. Each starts with its length, and an empty one ends them.
fn skip_data(rest: &mut &[u8]) -> Option<()> {
    while let length @ 1.. = take(rest, 1)?[0] {
        take(rest, length.into())?;
    }
    Some(())
}

impl Frames for Gif<'_> {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        let Some(frame) = self.frames.next() else { return Ok(None) };
        self.canvas.begin(frame.area, frame.control.disposal);
        if frame.area.width > 0 && frame.area.height > 0 {
            let painted = frame.paint(&mut self.canvas);
            painted.map_err(|error| if frame.is_terminated { damaged(error) } else { cut_short("GIF") })?;
        }
        Ok(Some((self.canvas.image(), shown_ms(frame.control.ms))))
    }
}

impl Frame<'_> {
    fn paint(&self, canvas: &mut AnimationCanvas) -> std::result::Result<(), gif::DecodingError> {
        // The crate gives the last pixels only once it has seen the data's end.
        let mut decoder = gif::Decoder::new(STAND_IN_HEADER.chain(self.block).chain(&[0][..]))?;
        decoder.next_frame_info()?;
        let colors: [Rgba<u8>; 256] = std::array::from_fn(|index| match self.palette.get(index * 3..index * 3 + 3) {
            Some(&[red, green, blue]) => Rgba([red, green, blue, 255]),
            _ if self.palette.is_empty() => Rgba([index as u8, index as u8, index as u8, 255]),
            _ => Rgba([0, 0, 0, 255]),
        });
        let passes = if self.is_interlaced { &PASSES[..] } else { &[(0, 1)] };
        let mut indices = vec![0; self.area.width as usize];
        for y in passes.iter().flat_map(|&(first, step)| (first..self.area.height).step_by(step)) {
            indices.fill(self.control.transparent.unwrap_or(0));
            // An encoder may end a frame early, and the rest then stays as it was.
            let is_whole = decoder.fill_buffer(&mut indices)?;
            for (pixel, &index) in canvas.row(self.area, y).zip(&indices) {
                if self.control.transparent != Some(index) {
                    *pixel = colors[usize::from(index)];
                }
            }
            if !is_whole {
                return if self.is_terminated { Ok(()) } else { Err(gif::DecodingError::UnexpectedEof) };
            }
        }
        Ok(())
    }
}

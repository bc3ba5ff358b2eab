//! GIF as browsers read it. The frames are found here, where stray bytes and a missing trailer can be passed over. Each
//! is then handed to the `gif` crate as a well-formed file of its own, and decoded whole.

use std::io::Read;

use image::DynamicImage;
use image::metadata::Orientation;

use super::animation_canvas::{AnimationCanvas, Disposal, FrameArea};
use super::decoded::{Frames, Picture, shown_ms};
use super::limits::{check_animation_size, check_size, cut_short, damaged, frame_work, pixel_count};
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
/// How each frame's own file starts: with a screen of the largest size, which announces a palette of 256 colours.
const FRAME_FILE_START: &[u8] = b"GIF89a\xff\xff\xff\xff\x87\0\0";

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
    /// The frame's packed pixels, from the size of their codes on.
    data: &'a [u8],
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
    check_size(size, pixel_count(size) * 4)?;
    let work = |frame: &Frame| frame_work(size).max(frame_work((frame.area.width, frame.area.height)));
    check_animation_size(frames.iter().map(work).sum())?;
    let is_animated = frames.len() > 1;
    let frames = Box::new(Gif { frames: frames.into_iter(), canvas: AnimationCanvas::new(size) });
    Ok(Picture { stored_size: size, orientation: Orientation::NoTransforms, is_animated, frames })
}

/// Takes the next frame off the front of `rest`. Returns `None` at the trailer, or at the end of a file without one.
fn find_frame<'a>(rest: &mut &'a [u8], shared_palette: &'a [u8]) -> Option<Frame<'a>> {
    let (mut control, mut follows_junk) = (NO_CONTROL, false);
    loop {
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
                let data = if own_palette.is_some() { *rest } else { &[] };
                let is_terminated = own_palette.and_then(|_| take(rest, 1)).and_then(|_| skip_data(rest)).is_some();
                if !is_terminated {
                    *rest = &[];
                }
                return (is_terminated || !follows_junk).then(|| Frame {
                    control,
                    area: FrameArea { x, y, width, height },
                    is_interlaced: descriptor[8] & INTERLACED != 0,
                    palette: own_palette.filter(|own| !own.is_empty()).unwrap_or(shared_palette),
                    data: &data[..data.len() - rest.len()],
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
            let size = (frame.area.width, frame.area.height);
            check_size(size, pixel_count(size) * 4)?;
            let painted = frame.paint(&mut self.canvas);
            painted.map_err(|error| if frame.is_terminated { damaged(error) } else { cut_short("GIF") })?;
        }
        Ok(Some((self.canvas.image(), shown_ms(frame.control.ms))))
    }
}

impl Frame<'_> {
    /// All that comes before the packed pixels in a GIF of this frame alone. Its palette has a colour for every index:
    /// black where the frame's has none, and grey if the frame has no palette at all.
    fn file_start(&self) -> Vec<u8> {
        let mut palette: Vec<u8> = match self.palette {
            [] => (0..=255).flat_map(|grey| [grey; 3]).collect(),
            colors => colors.into(),
        };
        palette.resize(256 * 3, 0);
        let transparent = self.control.transparent;
        let control = [EXTENSION, GRAPHIC_CONTROL, 4, transparent.is_some().into(), 0, 0, transparent.unwrap_or(0), 0];
        let [width, height] = [self.area.width, self.area.height].map(|side| (side as u16).to_le_bytes());
        [FRAME_FILE_START, &palette, &control, &[IMAGE, 0, 0, 0, 0], &width, &height, &[0]].concat()
    }

    fn paint(&self, canvas: &mut AnimationCanvas) -> std::result::Result<(), gif::DecodingError> {
        let mut options = gif::DecodeOptions::new();
        options.set_color_output(gif::ColorOutput::RGBA);
        // The crate gives the last pixels only once it has seen the data's end.
        let start = self.file_start();
        let mut decoder = options.read_info(start.as_slice().chain(self.data).chain(&[0][..]))?;
        decoder.next_frame_info()?;
        let row_bytes = self.area.width as usize * 4;
        let mut rgba = vec![0; row_bytes * self.area.height as usize];
        // The whole frame is asked for at once. Asked for a row at a time, the crate can skip some of the data.
        // An encoder may end a frame early, and the rest is then transparent.
        if !decoder.fill_buffer(&mut rgba)? && !self.is_terminated {
            return Err(gif::DecodingError::UnexpectedEof);
        }
        let passes = if self.is_interlaced { &PASSES[..] } else { &[(0, 1)] };
        let row_numbers = passes.iter().flat_map(|&(first, step)| (first..self.area.height).step_by(step));
        for (y, row) in row_numbers.zip(rgba.chunks_exact(row_bytes)) {
            for (pixel, color) in canvas.row(self.area, y).zip(row.chunks_exact(4)).filter(|(_, color)| color[3] > 0) {
                pixel.0.copy_from_slice(color);
            }
        }
        Ok(())
    }
}

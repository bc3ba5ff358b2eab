//! Blends the layers over the `fb` picture, a row at a time. The daemon and the previews of slides both use it.

use std::ops::Range;

use super::layer_file::{Header, PixelFormat};
use super::scroll_track::ScrollTrack;
use super::style::Area;
use crate::common::frame::Frame;

/// The `content_span` of content that is neither entering nor leaving the window.
pub const EVERYWHERE: (u64, u64) = (0, u64::MAX);

/// Everything about a layer that changes with time, at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MotionState {
    /// The index of the animation's current frame.
    pub frame: usize,
    /// The dot of the content that is at the window's left or top edge.
    pub offset: u64,
    /// The start and the end of the part of the window that content covers while it scrolls in or out, in dots.
    pub content_span: (u64, u64),
    pub phase: EffectPhase,
}

/// How an effect shows a layer at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EffectPhase {
    Plain,
    Inverse,
    Dark,
}

/// All that is needed to draw a layer at one moment: its header, its current frame and the state of its motion.
pub struct LayerView<'a> {
    pub header: &'a Header,
    pub pixels: &'a [u8],
    pub state: MotionState,
    /// A part of the panel in which the layer is not drawn.
    pub hidden: Option<Area>,
}

impl LayerView<'_> {
    /// Whether the layer is sure to cover the whole of row `y`, so that nothing under it needs drawing.
    fn hides_row(&self, y: usize, panel_width: usize) -> bool {
        let window = self.header.shown_area();
        (self.header.format, self.header.opacity) == (PixelFormat::Rgb, 255)
            && self.hidden.is_none()
            && clip(window.x.into(), window.width, panel_width).len() == panel_width
            && clip(window.y.into(), window.height, y + 1).contains(&y)
    }
}

/// A pixel with red in the low byte, then green, blue and alpha. It is one word, so that the loops vectorise. Its
/// colour is premultiplied by its alpha unless a function says otherwise.
type Pixel = u32;
const OPAQUE: Pixel = 0xff00_0000;
const WHITE: Pixel = !0;
/// The mask of two channels of a pixel. Each has a spare byte above it, so one multiplication scales both.
const EVEN_BYTES: u32 = 0x00ff_00ff;

/// The row buffers for blending, each as wide as the panel.
pub struct Blender {
    width: usize,
    /// The blend of all that has been drawn in this row so far.
    composed: Vec<Pixel>,
    /// The pixels of the layer that is being drawn.
    layer: Vec<Pixel>,
    /// The colour that the layer's ink or zones give to each of its pixels.
    tint: Vec<Pixel>,
    /// The finished row as RGB888.
    rgb: Vec<u8>,
}

impl Blender {
    pub fn new(width: usize) -> Self {
        let row = vec![0; width];
        Self { width, composed: row.clone(), layer: row.clone(), tint: row, rgb: vec![0; width * 3] }
    }

    /// Blends `views`, bottom first, over `background` into `frame`. Returns whether `frame` changed.
    pub fn compose(&mut self, background: &[u8], views: &[LayerView], frame: &mut Frame) -> bool {
        let mut changed = false;
        let rows = background.chunks_exact(self.width * 3).zip(frame.rgb.chunks_exact_mut(self.width * 3));
        for (y, (background, out)) in rows.enumerate() {
            let lowest_seen = views.iter().rposition(|view| view.hides_row(y, self.width));
            if lowest_seen.is_none() {
                unpack(PixelFormat::Rgb, background, &mut self.composed);
            }
            for view in &views[lowest_seen.unwrap_or(0)..] {
                self.paint_row(view, y);
            }
            for (rgb, pixel) in self.rgb.chunks_exact_mut(3).zip(&self.composed) {
                rgb.copy_from_slice(&pixel.to_le_bytes()[..3]);
            }
            changed |= *out != self.rgb;
            out.copy_from_slice(&self.rgb);
        }
        changed
    }

    fn paint_row(&mut self, view: &LayerView, y: usize) {
        let window = view.header.shown_area();
        let columns = clip(window.x.into(), window.width, self.width);
        match view.hidden.filter(|area| clip(area.y.into(), area.height, y + 1).contains(&y)) {
            Some(area) => {
                let hidden = clip(area.x.into(), area.width, self.width);
                self.paint_columns(view, y, columns.start..columns.end.min(hidden.start));
                self.paint_columns(view, y, columns.start.max(hidden.end)..columns.end);
            }
            None => self.paint_columns(view, y, columns),
        }
    }

    /// Paints some columns of a row, which must be within the layer's window.
    fn paint_columns(&mut self, view: &LayerView, y: usize, columns: Range<usize>) {
        let header = view.header;
        let window = header.shown_area();
        let row = y as i64 - i64::from(window.y);
        if columns.is_empty() || !(0..window.height.into()).contains(&row) {
            return;
        }
        let first_column = columns.start as i64 - i64::from(window.x);
        let (pixels, tint) = (&mut self.layer[..columns.len()], &mut self.tint[..columns.len()]);
        fetch(view, first_column as u64, row as u64, pixels);
        if header.format == PixelFormat::Rgba && !all_opaque(pixels) {
            // Most layers have no effect, zone or opacity. Blending them without premultiplying costs half as much.
            if (view.state.phase, header.opacity) == (EffectPhase::Plain, 255) && header.zones.is_empty() {
                return blend_straight(pixels, &mut self.composed[columns]);
            }
            for pixel in pixels.iter_mut() {
                *pixel = premultiplied(*pixel);
            }
        }

        let is_pattern = header.format == PixelFormat::Pattern;
        if is_pattern || !header.zones.is_empty() {
            tint.fill(if is_pattern { premultiplied(Pixel::from_le_bytes(header.ink)) } else { WHITE });
            for zone in &header.zones {
                if (0..zone.area.height.into()).contains(&(row - i64::from(zone.area.y))) {
                    let span = clip(i64::from(zone.area.x) - first_column, zone.area.width, tint.len());
                    tint[span].fill(opaque(&zone.color));
                }
            }
        }
        if is_pattern {
            color_pattern(pixels, tint, premultiplied(Pixel::from_le_bytes(header.paper)), view.state.phase);
        } else {
            color_picture(pixels, (!header.zones.is_empty()).then_some(tint), view.state.phase);
        }
        if header.opacity < 255 {
            for pixel in pixels.iter_mut() {
                *pixel = scaled(*pixel, header.opacity.into());
            }
        }
        blend(pixels, &mut self.composed[columns]);
    }
}

/// The part of `start..start + length` that lies in `0..limit`.
pub fn clip(start: i64, length: u32, limit: usize) -> Range<usize> {
    let clamp = |at: i64| at.clamp(0, limit as i64) as usize;
    clamp(start)..clamp(start + i64::from(length))
}

/// Fills `out` with what the window shows from (`x`, `y`) rightwards.
/// Alpha is still straight, and a pattern's pixels are still amounts of ink.
fn fetch(view: &LayerView, mut x: u64, mut y: u64, mut out: &mut [Pixel]) {
    let Header { format, width, height, .. } = *view.header;
    let blank = match format {
        PixelFormat::Rgb => OPAQUE,
        PixelFormat::Rgba if view.header.is_on_paper => Pixel::from_le_bytes(view.header.paper),
        PixelFormat::Rgba | PixelFormat::Pattern => 0,
    };
    let (from, to) = view.state.content_span;
    let mut lap = u64::MAX;
    match ScrollTrack::of(view.header) {
        Some(track) if track.horizontal => {
            let [start, end] = [from, to].map(|dot| dot.saturating_sub(x).min(out.len() as u64) as usize);
            out[..start].fill(blank);
            out[end..].fill(blank);
            out = &mut out[start..end];
            (x, lap) = ((x + start as u64 + view.state.offset) % track.lap, track.lap);
        }
        Some(track) if (from..to).contains(&y) => y = (y + view.state.offset) % track.lap,
        Some(_) => return out.fill(blank),
        None => {}
    }
    if y >= height.into() {
        return out.fill(blank);
    }
    while !out.is_empty() {
        let in_content = x < width.into();
        let end = if in_content { width.into() } else { lap };
        let (run, rest) = out.split_at_mut((end - x).min(out.len() as u64) as usize);
        if in_content {
            unpack(format, &view.pixels[(y * u64::from(width) + x) as usize * format.pixel_bytes()..], run);
        } else {
            run.fill(blank);
        }
        (x, out) = (end % lap, rest);
    }
}

fn unpack(format: PixelFormat, bytes: &[u8], out: &mut [Pixel]) {
    match format {
        PixelFormat::Rgb => {
            for (out, rgb) in out.iter_mut().zip(bytes.chunks_exact(3)) {
                *out = opaque(rgb);
            }
        }
        PixelFormat::Pattern => {
            for (out, &ink) in out.iter_mut().zip(bytes) {
                *out = ink.into();
            }
        }
        PixelFormat::Rgba => {
            for (out, rgba) in out.iter_mut().zip(bytes.chunks_exact(4)) {
                *out = Pixel::from_le_bytes([rgba[0], rgba[1], rgba[2], rgba[3]]);
            }
        }
    }
}

/// Turns a pattern's amounts of ink into colours between the paper and the ink, with the effect applied.
fn color_pattern(pixels: &mut [Pixel], inks: &[Pixel], paper: Pixel, phase: EffectPhase) {
    if phase == EffectPhase::Dark {
        return pixels.fill(paper & OPAQUE);
    }
    let inversion = if phase == EffectPhase::Inverse { 255 } else { 0 };
    for (pixel, &ink) in pixels.iter_mut().zip(inks) {
        let amount = *pixel ^ inversion;
        *pixel = scaled(ink, amount).wrapping_add(scaled(paper, 255 - amount));
    }
}

/// Applies the effect to a picture's pixels, and multiplies them by the colours of its zones.
fn color_picture(pixels: &mut [Pixel], tints: Option<&[Pixel]>, phase: EffectPhase) {
    match phase {
        EffectPhase::Plain => {}
        // A transparent pixel counts as unlit, so its inverse is opaque white.
        EffectPhase::Inverse => {
            for pixel in pixels.iter_mut() {
                *pixel = !*pixel | OPAQUE;
            }
        }
        EffectPhase::Dark => {
            for pixel in pixels.iter_mut() {
                *pixel &= OPAQUE;
            }
        }
    }
    for (pixel, tint) in pixels.iter_mut().zip(tints.unwrap_or_default()) {
        *pixel = Pixel::from_le_bytes(tinted(pixel.to_le_bytes(), tint.to_le_bytes()));
    }
}

/// Multiplies each channel of a colour by that of `tint`, as a zone does to a picture.
#[inline]
pub fn tinted(color: [u8; 4], tint: [u8; 4]) -> [u8; 4] {
    std::array::from_fn(|at| scaled(color[at].into(), tint[at].into()) as u8)
}

/// Blends premultiplied pixels over `under`.
fn blend(over: &[Pixel], under: &mut [Pixel]) {
    if all_opaque(over) {
        return under.copy_from_slice(over);
    }
    for (under, &over) in under.iter_mut().zip(over) {
        *under = over.wrapping_add(scaled(*under, !over >> 24));
    }
}

/// Blends pixels with straight alpha over `under`. Only the colours of the result are valid, not its alpha.
fn blend_straight(over: &[Pixel], under: &mut [Pixel]) {
    for (under, &over) in under.iter_mut().zip(over) {
        let two_channels = |shift: u32| {
            let (from, to) = (*under >> shift & EVEN_BYTES, over >> shift & EVEN_BYTES);
            // The subtraction may borrow from the neighbouring channel, but the addition carries the same amount back.
            in_255ths(to.wrapping_sub(from).wrapping_mul(over >> 24).wrapping_add(from.wrapping_mul(255)))
        };
        *under = two_channels(0) >> 8 | two_channels(8);
    }
}

fn all_opaque(pixels: &[Pixel]) -> bool {
    pixels.iter().fold(OPAQUE, |all, pixel| all & pixel) == OPAQUE
}

#[inline]
fn opaque(rgb: &[u8]) -> Pixel {
    Pixel::from_le_bytes([rgb[0], rgb[1], rgb[2], 255])
}

#[inline]
fn premultiplied(straight: Pixel) -> Pixel {
    scaled(straight | OPAQUE, straight >> 24)
}

/// Multiplies every channel by `factor` / 255, with rounding.
#[inline]
fn scaled(pixel: Pixel, factor: u32) -> Pixel {
    let two_channels = |shift: u32| in_255ths((pixel >> shift & EVEN_BYTES).wrapping_mul(factor));
    two_channels(0) >> 8 | two_channels(8)
}

/// Divides both halves of a word by 255, rounded, and leaves each result in its half's high byte.
#[inline]
fn in_255ths(halves: u32) -> u32 {
    let halves = halves.wrapping_add(0x0080_0080);
    halves.wrapping_add(halves >> 8 & EVEN_BYTES) & !EVEN_BYTES
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::common::testing::seeded(5000))]

        #[test]
        fn straight_alpha_gives_the_nearest_value(over: [u8; 4], under: [u8; 4]) {
            let mut blended = [Pixel::from_le_bytes(under)];
            blend_straight(&[Pixel::from_le_bytes(over)], &mut blended);
            let alpha = f64::from(over[3]) / 255.0;
            let mix = |at: usize| (f64::from(over[at]) * alpha + f64::from(under[at]) * (1.0 - alpha)).round() as u8;
            prop_assert_eq!(&blended[0].to_le_bytes()[..3], [0, 1, 2].map(mix));
        }
    }
}

//! Glyphs with colours of their own: pictures, and layers of outlines.

use std::io::Cursor;

use skrifa::color::{Brush, Color, ColorGlyph, ColorPainter, CompositeMode, Transform};
use skrifa::prelude::LocationRef;
use skrifa::raw::types::BoundingBox;
use skrifa::{FontRef, GlyphId, MetadataProvider, OutlineGlyphCollection};

use super::glyph::Glyph;
use super::raster::GlyphRect;

const MAX_PICTURE_SIDE: u32 = 1024;

/// A colour as red, green, blue and alpha from 0 to 1, premultiplied.
type Premultiplied = [f32; 4];

fn premultiplied(color: [u8; 4], opacity: f32) -> Premultiplied {
    let alpha = f32::from(color[3]) / 255.0 * opacity;
    [color[0], color[1], color[2], 255].map(|value| f32::from(value) / 255.0 * alpha)
}

fn mean(paints: impl Iterator<Item = Premultiplied>) -> Premultiplied {
    let add = |(sum, count): (Premultiplied, f32), paint: Premultiplied| {
        (std::array::from_fn(|at| sum[at] + paint[at]), count + 1.0)
    };
    let (sum, count) = paints.fold(([0.0; 4], 0.0), add);
    sum.map(|sum| sum / count.max(1.0))
}

fn glyph(rect: GlyphRect, dots: &[Premultiplied]) -> Glyph {
    let color = |dot: &Premultiplied| [0, 1, 2].map(|at| (dot[at] / dot[3] * 255.0).round() as u8);
    rect.glyph(dots.iter().map(|dot| dot[3]).collect(), dots.iter().map(color).collect())
}

/// Scales the PNG of a glyph, which fills `bounds` in the font's units. Each dot is the mean of the pixels in it.
pub fn shrink(png: &[u8], [left, top, right, bottom]: [f32; 4], rect: GlyphRect) -> Option<Glyph> {
    let mut reader = image::ImageReader::with_format(Cursor::new(png), image::ImageFormat::Png);
    let mut limits = image::Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(MAX_PICTURE_SIDE), Some(MAX_PICTURE_SIDE));
    reader.limits(limits);
    let picture = reader.decode().ok()?.into_rgba8();
    let ((left, top), (right, bottom)) = (rect.to_dots.transform(left, top), rect.to_dots.transform(right, bottom));
    let pixels_in = |dot: usize, start: f32, end: f32, pixels: u32| {
        let edge =
            |dot: usize| ((dot as f32 - start) / (end - start) * pixels as f32).clamp(-2048.0, 2048.0).round() as i32;
        edge(dot)..edge(dot + 1).max(edge(dot) + 1)
    };
    let pixel = |x: i32, y: i32| {
        picture.get_pixel_checked(x as u32, y as u32).map_or([0.0; 4], |rgba| premultiplied(rgba.0, 1.0))
    };
    let dot = |at: usize| {
        let columns = pixels_in(at % rect.width, left, right, picture.width());
        let rows = pixels_in(at / rect.width, top, bottom, picture.height());
        mean(rows.flat_map(|y| columns.clone().map(move |x| (x, y))).map(|(x, y)| pixel(x, y)))
    };
    Some(glyph(rect, &(0..rect.width * rect.height).map(dot).collect::<Vec<_>>()))
}

/// Paints a glyph that is made of coloured layers. At the size of a sign, a gradient is taken as its mean colour.
pub fn paint(font: &FontRef, layers: &ColorGlyph, rect: GlyphRect) -> Option<Glyph> {
    let dots = rect.width * rect.height;
    let palettes = font.color_palettes();
    let first_palette = palettes.get(0);
    let palette = first_palette.as_ref().map_or(&[][..], |palette| palette.colors());
    let (transforms, clips, surfaces) = (vec![rect.to_dots], vec![vec![1.0; dots]], vec![vec![[0.0; 4]; dots]]);
    let mut painter = Painter { outlines: font.outline_glyphs(), rect, palette, transforms, clips, surfaces };
    layers.paint(LocationRef::default(), &mut painter).ok()?;
    Some(glyph(rect, painter.surfaces.first()?))
}

/// Carries out a colour glyph's painting commands. Its three stacks never lose their first entries.
struct Painter<'a> {
    outlines: OutlineGlyphCollection<'a>,
    rect: GlyphRect,
    palette: &'a [Color],
    transforms: Vec<Transform>,
    /// The stack of clipping masks, each with a coverage for every dot.
    clips: Vec<Vec<f32>>,
    /// The stack of pictures that are being painted. The first becomes the glyph.
    surfaces: Vec<Vec<Premultiplied>>,
}

fn top<T>(stack: &mut [T]) -> &mut T {
    stack.last_mut().expect("the first entry stays")
}

fn pop<T>(stack: &mut Vec<T>) -> Option<T> {
    if stack.len() > 1 { stack.pop() } else { None }
}

/// Combines two colours by one of Porter and Duff's operators. Modes that blend colours are taken as painting over.
fn composite(over: Premultiplied, under: Premultiplied, mode: CompositeMode) -> Premultiplied {
    let (of_over, of_under) = match mode {
        CompositeMode::SrcIn => (under[3], 0.0),
        CompositeMode::DestIn => (0.0, over[3]),
        CompositeMode::DestOut => (0.0, 1.0 - over[3]),
        CompositeMode::SrcAtop => (under[3], 1.0 - over[3]),
        // Emoji fonts use soft light for the shading of a waving flag, which is left out.
        CompositeMode::SoftLight => (0.0, 1.0),
        _ => (1.0, 1.0 - over[3]),
    };
    std::array::from_fn(|at| over[at] * of_over + under[at] * of_under)
}

impl ColorPainter for Painter<'_> {
    fn push_transform(&mut self, transform: Transform) {
        let combined = *top(&mut self.transforms) * transform;
        self.transforms.push(combined);
    }

    fn pop_transform(&mut self) {
        pop(&mut self.transforms);
    }

    fn push_clip_glyph(&mut self, id: GlyphId) {
        let coverage = self.rect.coverage(&self.outlines, id, *top(&mut self.transforms));
        let both = coverage.iter().zip(top(&mut self.clips)).map(|(coverage, clip)| coverage * *clip).collect();
        self.clips.push(both);
    }

    /// Leaves the clip as it is, since the glyph's rectangle is already its clip box.
    fn push_clip_box(&mut self, _: BoundingBox<f32>) {
        let same = top(&mut self.clips).clone();
        self.clips.push(same);
    }

    fn pop_clip(&mut self) {
        pop(&mut self.clips);
    }

    fn fill(&mut self, brush: Brush<'_>) {
        let color = |index: u16, opacity| {
            let entry = self.palette.get(usize::from(index));
            premultiplied(entry.map_or([255; 4], |color| [color.red, color.green, color.blue, color.alpha]), opacity)
        };
        let paint = match brush {
            Brush::Solid { palette_index, alpha } => color(palette_index, alpha),
            Brush::LinearGradient { color_stops, .. }
            | Brush::RadialGradient { color_stops, .. }
            | Brush::SweepGradient { color_stops, .. } => {
                mean(color_stops.iter().map(|stop| color(stop.palette_index, stop.alpha)))
            }
        };
        for (dot, clip) in top(&mut self.surfaces).iter_mut().zip(top(&mut self.clips)) {
            *dot = composite(paint.map(|value| value * *clip), *dot, CompositeMode::SrcOver);
        }
    }

    fn push_layer(&mut self, _: CompositeMode) {
        self.surfaces.push(vec![[0.0; 4]; self.rect.width * self.rect.height]);
    }

    fn pop_layer_with_mode(&mut self, mode: CompositeMode) {
        let surface = pop(&mut self.surfaces).unwrap_or_default();
        for (under, over) in top(&mut self.surfaces).iter_mut().zip(surface) {
            *under = composite(over, *under, mode);
        }
    }
}

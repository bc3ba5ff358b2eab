//! Glyphs with colours of their own: pictures, and layers of outlines.

use std::io::Cursor;

use harfrust::GlyphId;
use harfrust::font::glyph::color::{Brush, Color, ColorGlyph, CompositeMode, PaintSink};
use read_fonts::types::{BoundingBox, Matrix};

use super::glyph::Glyph;
use super::raster::Frame;

const MAX_PICTURE_SIDE: u32 = 1024;

/// Red, green, blue and alpha from 0 to 1, premultiplied.
type Paint = [f32; 4];

fn premultiplied(color: [u8; 4], opacity: f32) -> Paint {
    let alpha = f32::from(color[3]) / 255.0 * opacity;
    [color[0], color[1], color[2], 255].map(|value| f32::from(value) / 255.0 * alpha)
}

fn mean(paints: impl Iterator<Item = Paint>) -> Paint {
    let add = |(sum, count): (Paint, f32), paint: Paint| (std::array::from_fn(|at| sum[at] + paint[at]), count + 1.0);
    let (sum, count) = paints.fold(([0.0; 4], 0.0), add);
    sum.map(|sum| sum / count.max(1.0))
}

fn glyph(frame: Frame, dots: &[Paint]) -> Glyph {
    let color = |dot: &Paint| [0, 1, 2].map(|at| (dot[at] / dot[3] * 255.0).round() as u8);
    frame.glyph(dots.iter().map(|dot| dot[3]).collect(), dots.iter().map(color).collect())
}

/// Each dot is the mean of the picture's pixels in it. The picture fills `bounds`, which are in the font's units.
pub fn shrink(png: &[u8], [left, top, right, bottom]: [f32; 4], frame: Frame) -> Option<Glyph> {
    let mut reader = image::ImageReader::with_format(Cursor::new(png), image::ImageFormat::Png);
    let mut limits = image::Limits::default();
    (limits.max_image_width, limits.max_image_height) = (Some(MAX_PICTURE_SIDE), Some(MAX_PICTURE_SIDE));
    reader.limits(limits);
    let picture = reader.decode().ok()?.into_rgba8();
    let ((left, top), (right, bottom)) = (frame.to_dots.transform(left, top), frame.to_dots.transform(right, bottom));
    let pixels_in = |dot: usize, start: f32, end: f32, pixels: u32| {
        let edge =
            |dot: usize| ((dot as f32 - start) / (end - start) * pixels as f32).clamp(-2048.0, 2048.0).round() as i32;
        edge(dot)..edge(dot + 1).max(edge(dot) + 1)
    };
    let pixel = |x: i32, y: i32| {
        picture.get_pixel_checked(x as u32, y as u32).map_or([0.0; 4], |rgba| premultiplied(rgba.0, 1.0))
    };
    let dot = |at: usize| {
        let columns = pixels_in(at % frame.width, left, right, picture.width());
        let rows = pixels_in(at / frame.width, top, bottom, picture.height());
        mean(rows.flat_map(|y| columns.clone().map(move |x| (x, y))).map(|(x, y)| pixel(x, y)))
    };
    Some(glyph(frame, &(0..frame.width * frame.height).map(dot).collect::<Vec<_>>()))
}

/// At the size of a sign, a gradient is taken as its mean colour.
pub fn paint(font: &harfrust::Font, layers: &ColorGlyph, frame: Frame) -> Option<Glyph> {
    let dots = frame.width * frame.height;
    let palette = font.palettes().get(0).map_or(&[][..], |palette| palette.colors());
    let (transforms, clips, sheets) = (vec![frame.to_dots], vec![vec![1.0; dots]], vec![vec![[0.0; 4]; dots]]);
    let mut painter = Painter { font, frame, palette, transforms, clips, sheets };
    layers.paint(&mut painter).ok()?;
    Some(glyph(frame, painter.sheets.first()?))
}

/// Each of its stacks keeps its first entry.
struct Painter<'a> {
    font: &'a harfrust::Font,
    frame: Frame,
    palette: &'a [Color],
    transforms: Vec<Matrix<f32>>,
    clips: Vec<Vec<f32>>,
    sheets: Vec<Vec<Paint>>,
}

fn top<T>(stack: &mut [T]) -> &mut T {
    stack.last_mut().expect("the first entry stays")
}

fn pop<T>(stack: &mut Vec<T>) -> Option<T> {
    (stack.len() > 1).then(|| stack.pop())?
}

/// Porter and Duff's operators. Modes that blend colours are taken as painting over.
fn composite(over: Paint, under: Paint, mode: CompositeMode) -> Paint {
    let (of_over, of_under) = match mode {
        CompositeMode::SrcIn => (under[3], 0.0),
        CompositeMode::DestIn => (0.0, over[3]),
        CompositeMode::DestOut => (0.0, 1.0 - over[3]),
        CompositeMode::SrcAtop => (under[3], 1.0 - over[3]),
        // The shading of a waving flag.
        CompositeMode::SoftLight => (0.0, 1.0),
        _ => (1.0, 1.0 - over[3]),
    };
    std::array::from_fn(|at| over[at] * of_over + under[at] * of_under)
}

impl PaintSink for Painter<'_> {
    fn push_transform(&mut self, transform: Matrix<f32>) {
        let combined = *top(&mut self.transforms) * transform;
        self.transforms.push(combined);
    }

    fn pop_transform(&mut self) {
        pop(&mut self.transforms);
    }

    fn push_clip_glyph(&mut self, id: GlyphId) {
        let cover = self.frame.cover(self.font, id, *top(&mut self.transforms));
        let both = cover.iter().zip(top(&mut self.clips)).map(|(cover, clip)| cover * *clip).collect();
        self.clips.push(both);
    }

    /// The frame is that box.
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
        for (dot, clip) in top(&mut self.sheets).iter_mut().zip(top(&mut self.clips)) {
            *dot = composite(paint.map(|value| value * *clip), *dot, CompositeMode::SrcOver);
        }
    }

    fn push_layer(&mut self, _: CompositeMode) {
        self.sheets.push(vec![[0.0; 4]; self.frame.width * self.frame.height]);
    }

    fn pop_layer_with_mode(&mut self, mode: CompositeMode) {
        let sheet = pop(&mut self.sheets).unwrap_or_default();
        top(&mut self.sheets).iter_mut().zip(sheet).for_each(|(under, over)| *under = composite(over, *under, mode));
    }
}

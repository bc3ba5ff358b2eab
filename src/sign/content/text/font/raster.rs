//! Rasterising a glyph's outline: how much of each dot it covers.

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use skrifa::color::Transform;
use skrifa::outline::OutlinePen;
use skrifa::{GlyphId, OutlineGlyphCollection};

use super::glyph::Glyph;
use super::path;

/// The rectangle of dots that one glyph is drawn in, placed from the pen's position on the baseline.
#[derive(Clone, Copy)]
pub struct GlyphRect {
    left: i32,
    top: i32,
    pub width: usize,
    pub height: usize,
    /// The transform from the font's units to dots within the rectangle.
    pub to_dots: Transform,
}

impl GlyphRect {
    /// The whole dots around a glyph's bounds, with `scale` dots in a font unit, moved right by `subpixel` dots.
    pub fn around([left, top, right, bottom]: [f32; 4], scale: f32, subpixel: f32) -> Self {
        let (x, y) = ((left * scale + subpixel).floor(), (-top * scale).floor());
        let (width, height) = ((right * scale + subpixel).ceil() - x, (-bottom * scale).ceil() - y);
        let to_dots = Transform::from_elements([scale, 0.0, 0.0, -scale, subpixel - x, -y]);
        Self { left: x as i32, top: y as i32, width: width as usize, height: height as usize, to_dots }
    }

    /// The dots of a pixel font's glyph, which is moved so that its corner is that of a dot.
    pub fn on_whole_dots([left, top, right, bottom]: [f32; 4], scale: f32) -> Self {
        let [x, y, width, height] = [left, -top, right - left, top - bottom].map(|units| (units * scale).round());
        let to_dots = Transform::from_elements([scale, 0.0, 0.0, -scale, -left * scale, top * scale]);
        Self {
            left: x as i32,
            top: y as i32,
            width: width.max(1.0) as usize,
            height: height.max(1.0) as usize,
            to_dots,
        }
    }

    /// How much of each dot a glyph's outline covers, from 0 to 1.
    pub fn coverage(self, outlines: &OutlineGlyphCollection, id: GlyphId, to_dots: Transform) -> Vec<f32> {
        let origin = point(0.0, 0.0);
        let mut pen = Pen { rasterizer: Rasterizer::new(self.width, self.height), to_dots, start: origin, at: origin };
        let mut coverage = vec![0.0; self.width * self.height];
        if path::draw(outlines, id, &mut pen).is_some() {
            pen.close();
            pen.rasterizer.for_each_pixel(|at, share| coverage[at] = share.min(1.0));
        }
        coverage
    }

    pub fn glyph(self, coverage: Vec<f32>, colors: Vec<[u8; 3]>) -> Glyph {
        let ink = coverage.into_iter().map(|share| (share * 255.0).round() as u8).collect();
        Glyph { left: self.left, top: self.top, width: self.width, ink, colors }
    }
}

/// Passes the segments of an outline to the rasteriser.
struct Pen {
    rasterizer: Rasterizer,
    to_dots: Transform,
    /// Where the current contour began.
    start: Point,
    at: Point,
}

impl Pen {
    /// Converts a point to dots, and keeps it within the rectangle whatever a damaged font says.
    fn to_point(&self, x: f32, y: f32) -> Point {
        let ((x, y), (width, height)) = (self.to_dots.transform(x, y), self.rasterizer.dimensions());
        point(x.max(0.0).min(width as f32), y.max(0.0).min(height as f32))
    }

    /// Moves the pen, and returns where it was and where it now is.
    fn go_to(&mut self, x: f32, y: f32) -> (Point, Point) {
        let from = self.at;
        self.at = self.to_point(x, y);
        (from, self.at)
    }
}

impl OutlinePen for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.close();
        self.start = self.go_to(x, y).1;
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (from, to) = self.go_to(x, y);
        self.rasterizer.draw_line(from, to);
    }

    fn quad_to(&mut self, x0: f32, y0: f32, x: f32, y: f32) {
        let (from, to) = self.go_to(x, y);
        self.rasterizer.draw_quad(from, self.to_point(x0, y0), to);
    }

    fn curve_to(&mut self, x0: f32, y0: f32, x1: f32, y1: f32, x: f32, y: f32) {
        let (from, to) = self.go_to(x, y);
        self.rasterizer.draw_cubic(from, self.to_point(x0, y0), self.to_point(x1, y1), to);
    }

    fn close(&mut self) {
        self.rasterizer.draw_line(self.at, self.start);
        self.at = self.start;
    }
}

//! From an outline to how much of each dot it covers.

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use harfrust::GlyphId;
use harfrust::font::glyph::outline::{DrawMemory, DrawOptions, PathSink};
use read_fonts::types::Matrix;

use super::glyph::Glyph;

/// The dots that one glyph may ink.
#[derive(Clone, Copy)]
pub struct Frame {
    left: i32,
    top: i32,
    pub width: usize,
    pub height: usize,
    /// From the font's units.
    pub to_dots: Matrix<f32>,
}

impl Frame {
    pub fn around([left, top, right, bottom]: [f32; 4], scale: f32, nudge: f32) -> Self {
        let (x, y) = ((left * scale + nudge).floor(), (-top * scale).floor());
        let (width, height) = ((right * scale + nudge).ceil() - x, (-bottom * scale).ceil() - y);
        let to_dots = Matrix::from_elements([scale, 0.0, 0.0, -scale, nudge - x, -y]);
        Self { left: x as i32, top: y as i32, width: width as usize, height: height as usize, to_dots }
    }

    /// From 0 to 1 for each dot.
    pub fn cover(self, font: &harfrust::Font, id: GlyphId, to_dots: Matrix<f32>) -> Vec<f32> {
        let origin = point(0.0, 0.0);
        let mut pen = Pen { rasterizer: Rasterizer::new(self.width, self.height), to_dots, start: origin, at: origin };
        let mut cover = vec![0.0; self.width * self.height];
        let glyph = font.outline_glyphs().get(id);
        if glyph.is_some_and(|glyph| glyph.draw(&DrawOptions::new(), DrawMemory::Scratch, &mut pen).is_ok()) {
            pen.close();
            pen.rasterizer.for_each_pixel(|at, share| cover[at] = share.min(1.0));
        }
        cover
    }

    pub fn glyph(self, cover: Vec<f32>, colors: Vec<[u8; 3]>) -> Glyph {
        let ink = cover.into_iter().map(|share| (share * 255.0).round() as u8).collect();
        Glyph { left: self.left, top: self.top, width: self.width, ink, colors }
    }
}

struct Pen {
    rasterizer: Rasterizer,
    to_dots: Matrix<f32>,
    start: Point,
    at: Point,
}

impl Pen {
    /// Kept within the frame, whatever a damaged font says.
    fn place(&self, x: f32, y: f32) -> Point {
        let ((x, y), (width, height)) = (self.to_dots.transform(x, y), self.rasterizer.dimensions());
        point(x.max(0.0).min(width as f32), y.max(0.0).min(height as f32))
    }

    /// Gives both ends of the way there.
    fn go_to(&mut self, x: f32, y: f32) -> (Point, Point) {
        let to = self.place(x, y);
        (std::mem::replace(&mut self.at, to), to)
    }
}

impl PathSink for Pen {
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
        self.rasterizer.draw_quad(from, self.place(x0, y0), to);
    }

    fn curve_to(&mut self, x0: f32, y0: f32, x1: f32, y1: f32, x: f32, y: f32) {
        let (from, to) = self.go_to(x, y);
        self.rasterizer.draw_cubic(from, self.place(x0, y0), self.place(x1, y1), to);
    }

    fn close(&mut self) {
        self.rasterizer.draw_line(std::mem::replace(&mut self.at, self.start), self.start);
    }
}

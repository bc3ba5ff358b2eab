//! Finds the grid of a pixel font: a TrueType or OpenType font whose outlines are made of equal squares.
//!
//! Such a font is sharp only where each square is a whole number of dots. If the corners of a glyph are 0, 100, 300 and
//! 700 units from its edge, then 100 is the largest size that divides them all, and so the size of a square.

use skrifa::outline::pen::PathElement;
use skrifa::prelude::Size;
use skrifa::{GlyphId, OutlineGlyphCollection};

/// The most squares that the tallest glyph may have from top to bottom.
const MAX_ROWS: usize = 48;
/// A corner may be this share of a square off the grid, because fonts round to whole units.
const TOLERANCE: f32 = 0.04;
/// This share of the glyphs must fit the grid. Fonts that are drawn by hand have a few slips.
const MIN_SHARE_ON_GRID: f32 = 0.9;

/// The squares that a pixel font is made of.
#[derive(Debug, Clone, Copy)]
pub struct PixelGrid {
    /// The side of a square, in the font's units.
    pub square: f32,
    /// The height of the tallest glyph that was looked at, in squares.
    pub rows: usize,
}

impl PixelGrid {
    /// Looks at some glyphs of a font, and gives `None` unless it is a pixel font.
    pub fn find(outlines: &OutlineGlyphCollection, sample: &[GlyphId]) -> Option<Self> {
        let mut glyphs = Vec::new();
        let mut misses_left = (sample.len() as f32 * (1.0 - MIN_SHARE_ON_GRID)) as usize;
        for &id in sample {
            match corners(outlines, id) {
                Some(corners) => glyphs.push(corners),
                // An ordinary font is known after a few glyphs.
                None => misses_left = misses_left.checked_sub(1)?,
            }
        }
        let tallest = glyphs.iter().flatten().map(|&[_, y]| y).reduce(f32::max).filter(|&height| height > 0.0)?;
        (3..=MAX_ROWS).map(|rows| Self { square: tallest / rows as f32, rows }).find(|grid| {
            let is_on_grid = |units: &f32| (units / grid.square - (units / grid.square).round()).abs() <= TOLERANCE;
            glyphs.iter().filter(|corners| !corners.as_flattened().iter().all(is_on_grid)).count() <= misses_left
        })
    }

    /// Whether each square is a whole number of dots, with `scale` dots in a font unit.
    pub fn is_sharp_at(self, scale: f32) -> bool {
        let dots = self.square * scale;
        dots > 0.5 && (dots - dots.round()).abs() < 0.01
    }
}

/// The corners of a glyph, from its left and bottom edges. Gives `None` if the glyph has a curve or a slanted line.
fn corners(outlines: &OutlineGlyphCollection, id: GlyphId) -> Option<Vec<[f32; 2]>> {
    let mut path = Vec::new();
    outlines.get(id)?.draw(Size::unscaled(), &mut path).ok()?;
    let mut corners: Vec<[f32; 2]> = Vec::new();
    for element in path {
        let is_straight = |x: f32, y: f32| corners.last().is_some_and(|last| last[0] == x || last[1] == y);
        match element {
            PathElement::MoveTo { x, y } => corners.push([x, y]),
            PathElement::LineTo { x, y } if is_straight(x, y) => corners.push([x, y]),
            PathElement::Close => {}
            _ => return None,
        }
    }
    let [left, bottom] = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).fold(f32::MAX, f32::min));
    Some(corners.into_iter().map(|[x, y]| [x - left, y - bottom]).collect())
}

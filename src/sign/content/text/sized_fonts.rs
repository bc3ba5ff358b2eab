//! A text's fonts at one size.

use super::font::glyph::{BitmapFont, Glyph};
use super::font::outline::Outline;
use super::font::{Font, FontKind, FontSet, built_in};
use super::shaping::{GlyphKey, ShapedText};

/// The least line height, in dots, to which an outline font shrinks to fit. Smaller text could not be read.
const MIN_OUTLINE_SIZE: usize = 8;
/// The em of a system font, as a share of the line height of the bitmap font that it stands in for. Their capitals are
/// then about equally tall.
const EM_IN_A_LINE: f32 = 0.85;

/// One font at one size.
#[derive(Clone, Copy)]
enum SizedFont<'a> {
    /// A bitmap font, and how many times it is magnified.
    Bitmap(&'a dyn BitmapFont, usize),
    /// An outline font, and the number of dots in one of its units.
    Outline(&'a Outline, f32),
}

impl<'a> SizedFont<'a> {
    /// Sizes a font so that its lines are as near to `size` dots tall as it allows.
    fn new(font: &'a Font, size: usize) -> Self {
        match font.kind() {
            FontKind::Outline(font) => Self::Outline(font, size as f32 / font.line_height()),
            FontKind::Bitmap(only) => {
                let sizes = font.bitmap_sizes();
                let fitting = sizes.iter().filter(|font| font.line_height() <= size);
                let nearest = fitting.max_by_key(|font| size / font.line_height() * font.line_height());
                let font = nearest.or(sizes.first()).copied().unwrap_or(only);
                Self::Bitmap(font, (size / font.line_height()).max(1))
            }
        }
    }

    /// The sizes to try if the user gives none, from the largest with lines of up to `tallest` dots down.
    fn natural_sizes(font: &'a Font, tallest: usize) -> Vec<Self> {
        let FontKind::Outline(outline) = font.kind() else {
            let sizes = font.bitmap_sizes();
            let fitting = sizes.iter().filter(|font| font.line_height() <= tallest).count();
            return sizes.into_iter().take(fitting.max(1)).rev().map(|font| Self::Bitmap(font, 1)).collect();
        };
        // A pixel font keeps its squares whole, unless even single dots would be too tall.
        if let Some(grid) = outline.pixel_grid().filter(|grid| grid.rows <= tallest) {
            let line_in_squares = ((outline.line_height() / grid.square).round() as usize).max(grid.rows);
            let dots_in_a_square = (1..=(tallest / line_in_squares).max(1)).rev();
            return dots_in_a_square.map(|dots| Self::Outline(outline, dots as f32 / grid.square)).collect();
        }
        let smaller = |&size: &usize| Some(size - size.div_ceil(16)).filter(|&size| size >= MIN_OUTLINE_SIZE);
        std::iter::successors(Some(tallest), smaller).map(|size| Self::new(font, size)).collect()
    }

    /// The rows of a line above the baseline, and those below it.
    fn rows(self) -> (usize, usize) {
        match self {
            Self::Bitmap(font, times) => (font.rows().0 * times, font.rows().1 * times),
            Self::Outline(font, scale) => {
                let size = (font.line_height() * scale).round().max(1.0);
                let above = (font.ascent * scale).round().clamp(0.0, size);
                (above as usize, (size - above) as usize)
            }
        }
    }

    /// The size of the em, in dots.
    fn em(self) -> f32 {
        match self {
            Self::Bitmap(font, times) => (font.line_height() * times) as f32 * EM_IN_A_LINE,
            Self::Outline(font, scale) => font.em() * scale,
        }
    }
}

/// All the fonts of a text, each sized to suit the first.
pub struct SizedFonts<'a> {
    /// The sized fonts, in the order of [`FontSet`].
    faces: Vec<SizedFont<'a>>,
    /// The rows of a line above the baseline, and those below it.
    pub rows: (usize, usize),
}

impl<'a> SizedFonts<'a> {
    /// The sizes that are worth trying, from the largest down. There is at least one, and only one for a given `size`.
    pub fn choices(fonts: &'a FontSet, shaped: &ShapedText, size: Option<usize>, tallest: usize) -> Vec<Self> {
        let tallest = size.unwrap_or(tallest);
        let first = fonts.get(0);
        // Each entry is the first font at one size, and the line height for the other given fonts.
        let mut first_fonts: Vec<_> = match size {
            _ if fonts.is_default => built_in::sizes_up_to(tallest)
                .into_iter()
                .map(|(font, times)| (SizedFont::Bitmap(font, times), 0))
                .collect(),
            Some(size) => vec![(SizedFont::new(first, size), size)],
            None => SizedFont::natural_sizes(first, tallest)
                .into_iter()
                .map(|font| (font, font.rows().0 + font.rows().1))
                .collect(),
        };
        if size.is_some() {
            first_fonts.truncate(1);
        }
        let reach = reach_in_ems(fonts, shaped);
        first_fonts.into_iter().map(|(first_font, size)| Self::new(fonts, first_font, size, reach)).collect()
    }

    fn new(fonts: &'a FontSet, first_font: SizedFont<'a>, size: usize, reach: [f32; 2]) -> Self {
        let given = fonts.given[1..].iter().map(|font| SizedFont::new(font, size));
        let system = fonts.system().map(|font| SizedFont::Outline(font, first_font.em() / font.em()));
        // A row that the system fonts reach less than a third of the way into is not added to the line.
        let [above, below] = reach.map(|ems| (ems * first_font.em() + 0.67) as usize);
        let rows = (first_font.rows().0.max(above), first_font.rows().1.max(below));
        Self { faces: [first_font].into_iter().chain(given).chain(system).collect(), rows }
    }

    pub fn line_height(&self) -> usize {
        self.rows.0 + self.rows.1
    }

    /// A glyph's own advance in dots, which is 0 for an outline, and the dots in one font unit, which is 0 for others.
    pub fn measures(&self, key: GlyphKey) -> (usize, f32) {
        match (key, self.face_of(key)) {
            (GlyphKey::Bitmap(_, character), Some(SizedFont::Bitmap(font, times))) => {
                (font.advance(character).unwrap_or(0) * times, 0.0)
            }
            (_, Some(SizedFont::Outline(_, scale))) => (0, scale),
            _ => (self.box_advance(), 0.0),
        }
    }

    /// Draws a glyph. An outline is moved right by the fraction of a dot in `subpixel`.
    pub fn glyph(&self, key: GlyphKey, subpixel: f32) -> Glyph {
        match (key, self.face_of(key)) {
            (GlyphKey::Bitmap(_, character), Some(SizedFont::Bitmap(font, times))) => {
                font.glyph(character).unwrap_or_default().magnified(times)
            }
            (GlyphKey::Outline(_, id), Some(SizedFont::Outline(font, scale))) => {
                font.glyph(id, scale, subpixel).unwrap_or_default()
            }
            (GlyphKey::Box, _) => self.hollow_box(),
            _ => Glyph::default(),
        }
    }

    fn face_of(&self, key: GlyphKey) -> Option<SizedFont<'a>> {
        let (GlyphKey::Bitmap(font, _) | GlyphKey::Outline(font, _)) = key else { return None };
        Some(self.faces[font])
    }

    /// The advance of the box for a missing character: that of a bitmap font's digits, or else half a line's height.
    fn box_advance(&self) -> usize {
        let digit = self.faces.iter().find_map(|face| match *face {
            SizedFont::Bitmap(font, times) => Some(font.advance('0')? * times),
            SizedFont::Outline(..) => None,
        });
        digit.unwrap_or(self.line_height() / 2).max(4)
    }

    fn hollow_box(&self) -> Glyph {
        let stroke = (self.line_height() / 16).max(1);
        let (width, height) = (self.box_advance().saturating_sub(stroke), (self.rows.0 * 7).div_ceil(8).max(3));
        let is_edge = |x: usize, y: usize| x.min(y).min(width - 1 - x).min(height - 1 - y) < stroke;
        Glyph::from_fn(0, -(height as i32), width, height, is_edge)
    }
}

/// How far the system's fonts reach above and below the baseline in this text. Their own lines leave room for any text,
/// and would make this one tiny.
fn reach_in_ems(fonts: &FontSet, shaped: &ShapedText) -> [f32; 2] {
    let vertical_extent = |&key: &GlyphKey| {
        let GlyphKey::Outline(index, id) = key else { return None };
        let font = fonts.system().nth(index.checked_sub(fonts.given.len())?)?;
        Some((font.vertical_extent(id)?, font.em()))
    };
    let extents: Vec<_> = shaped.keys.iter().map(vertical_extent).collect();
    shaped.glyphs.iter().fold([0.0; 2], |[above, below], glyph| {
        let Some(([top, bottom], em)) = extents[glyph.key_index] else { return [above, below] };
        let raised = glyph.offset[1] as f32;
        [((top + raised) / em).min(3.0).max(above), (-(bottom + raised) / em).min(3.0).max(below)]
    })
}

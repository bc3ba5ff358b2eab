//! A text's fonts at one size.

use super::font::glyph::{BitmapFont, Glyph};
use super::font::outline::Outline;
use super::font::{Fonts, Kind, built_in};
use super::letters::{Letters, Shape};

/// An outline font is not made smaller than this to fit, since it could not be read.
const MIN_OUTLINE_SIZE: usize = 8;
/// The em of a system's font, in lines of the bitmap font that it stands in for. Their capitals are then about as tall.
const EM_IN_A_LINE: f32 = 0.85;

#[derive(Clone, Copy)]
enum Face<'a> {
    /// With how many times it is magnified.
    Bitmap(&'a dyn BitmapFont, usize),
    /// With the dots in one of its units.
    Outline(&'a Outline, f32),
}

impl<'a> Face<'a> {
    /// With lines of `size` dots, as near as it can.
    fn new(font: Kind<'a>, size: usize) -> Self {
        match font {
            Kind::Bitmap(font) => Self::Bitmap(font, (size / font.line_height()).max(1)),
            Kind::Outline(font) => Self::Outline(font, size as f32 / font.line_height()),
        }
    }

    fn rows(self) -> (usize, usize) {
        match self {
            Self::Bitmap(font, times) => (font.rows().0 * times, font.rows().1 * times),
            Self::Outline(font, scale) => {
                let size = (font.line_height() * scale).round();
                let above = (font.ascent * scale).round().clamp(0.0, size);
                (above as usize, (size - above) as usize)
            }
        }
    }

    fn em(self) -> f32 {
        match self {
            Self::Bitmap(font, times) => (font.line_height() * times) as f32 * EM_IN_A_LINE,
            Self::Outline(font, scale) => font.em() * scale,
        }
    }
}

pub struct Typeface<'a> {
    faces: Vec<Face<'a>>,
    /// Above the baseline, and below it.
    pub rows: (usize, usize),
}

impl<'a> Typeface<'a> {
    /// Those worth trying, from the largest down. There is at least one, and only one for a given `size`.
    pub fn choices(fonts: &'a Fonts, letters: &Letters, size: Option<usize>, tallest: usize) -> Vec<Self> {
        let tallest = size.unwrap_or(tallest);
        let first = fonts.get(0).kind();
        // With the size of the other given fonts.
        let mut leaders: Vec<_> = match first {
            _ if fonts.is_default => {
                built_in::ladder(tallest).into_iter().map(|(font, times)| (Face::Bitmap(font, times), 0)).collect()
            }
            Kind::Outline(_) => {
                let smaller = |&size: &usize| Some(size - size.div_ceil(16)).filter(|&size| size >= MIN_OUTLINE_SIZE);
                std::iter::successors(Some(tallest), smaller).map(|size| (Face::new(first, size), size)).collect()
            }
            Kind::Bitmap(font) => {
                [size.unwrap_or(font.line_height())].map(|size| (Face::new(first, size), size)).into()
            }
        };
        leaders.truncate(if size.is_some() { 1 } else { usize::MAX });
        let reach = reach_in_ems(fonts, letters);
        leaders.into_iter().map(|(leader, size)| Self::new(fonts, leader, size, reach)).collect()
    }

    fn new(fonts: &'a Fonts, leader: Face<'a>, size: usize, reach: [f32; 2]) -> Self {
        let given = fonts.given[1..].iter().map(|font| Face::new(font.kind(), size));
        let system = fonts.system().map(|font| Face::Outline(font, leader.em() / font.em()));
        // A dot with less than a third of its ink may go.
        let [above, below] = reach.map(|ems| (ems * leader.em() + 0.67) as usize);
        let rows = (leader.rows().0.max(above), leader.rows().1.max(below));
        Self { faces: [leader].into_iter().chain(given).chain(system).collect(), rows }
    }

    pub fn line_height(&self) -> usize {
        self.rows.0 + self.rows.1
    }

    /// The dots by which a shape moves the pen, and the dots in one unit of its marks.
    pub fn measures(&self, shape: Shape) -> (usize, f32) {
        match (shape, self.face_of(shape)) {
            (Shape::Bitmap(_, character), Some(Face::Bitmap(font, times))) => {
                (font.advance(character).unwrap_or(0) * times, 0.0)
            }
            (_, Some(Face::Outline(_, scale))) => (0, scale),
            _ => (self.box_advance(), 0.0),
        }
    }

    /// `nudge` moves an outline right by that part of a dot.
    pub fn glyph(&self, shape: Shape, nudge: f32) -> Glyph {
        match (shape, self.face_of(shape)) {
            (Shape::Bitmap(_, character), Some(Face::Bitmap(font, times))) => {
                font.glyph(character).unwrap_or_default().magnified(times)
            }
            (Shape::Outline(_, id), Some(Face::Outline(font, scale))) => {
                font.glyph(id, scale, nudge).unwrap_or_default()
            }
            (Shape::Box, _) => self.hollow_box(),
            _ => Glyph::default(),
        }
    }

    fn face_of(&self, shape: Shape) -> Option<Face<'a>> {
        let (Shape::Bitmap(font, _) | Shape::Outline(font, _)) = shape else { return None };
        Some(self.faces[font])
    }

    fn box_advance(&self) -> usize {
        let digit = self.faces.iter().find_map(|face| match *face {
            Face::Bitmap(font, times) => Some(font.advance('0')? * times),
            Face::Outline(..) => None,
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
fn reach_in_ems(fonts: &Fonts, letters: &Letters) -> [f32; 2] {
    let span = |&shape: &Shape| {
        let Shape::Outline(place, id) = shape else { return None };
        let font = fonts.system().nth(place.checked_sub(fonts.given.len())?)?;
        Some((font.span(id)?, font.em()))
    };
    let spans: Vec<_> = letters.shapes.iter().map(span).collect();
    letters.marks.iter().fold([0.0; 2], |[above, below], mark| {
        let Some(([top, bottom], em)) = spans[mark.shape] else { return [above, below] };
        let raised = mark.offset[1] as f32;
        [((top + raised) / em).min(3.0).max(above), (-(bottom + raised) / em).min(3.0).max(below)]
    })
}

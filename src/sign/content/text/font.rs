//! Fonts of three kinds behind one face.

use std::path::Path;

use ab_glyph::{Font as _, FontVec, GlyphId, ScaleFont};

use super::bdf::Bdf;
use super::built_in::{self, BuiltIn};
use super::glyph::{BitmapFont, Glyph};
use crate::common::failure::{Failure, Result};
use crate::sign::content::read_file;

const MOST_FONT_BYTES: u64 = 64 << 20;
/// An outline font is not made smaller than this to fit, since it could not be read.
const LEAST_OUTLINE_SIZE: usize = 8;
/// A glyph that claims to be larger than this many lines is taken for damaged.
const MOST_LINES_IN_A_GLYPH: f32 = 8.0;

pub struct Font(Kind);

enum Kind {
    BuiltIn(&'static BuiltIn),
    Bdf(Bdf),
    Outline(Box<FontVec>),
}

impl Font {
    /// The names that [`Self::built_in`] knows.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        built_in::FONTS.iter().map(|font| font.name)
    }

    pub fn built_in(name: &str) -> Option<Self> {
        built_in::named(name).map(|font| Self(Kind::BuiltIn(font)))
    }

    /// A built-in font by name, or a file.
    pub fn open(name: &Path) -> Result<Self> {
        if let Some(font) = name.to_str().and_then(Self::built_in) {
            return Ok(font);
        }
        if !name.exists() && name.extension().is_none() {
            let names = Self::built_in_names().collect::<Vec<_>>().join(", ");
            return Err(Failure::Usage(format!(
                "there is no font {name:?}. Give a BDF or TrueType file, or one of {names}"
            )));
        }
        Self::from_bytes(read_file(name, MOST_FONT_BYTES)?)
            .map_err(|reason| Failure::Failed(format!("{}: {reason}", name.display())))
    }

    fn from_bytes(bytes: Vec<u8>) -> std::result::Result<Self, String> {
        if let Some(bdf) = Bdf::parse(&bytes)? {
            return Ok(Self(Kind::Bdf(bdf)));
        }
        let font = FontVec::try_from_vec(bytes).ok().filter(|font| font.height_unscaled() > 0.0);
        let font = font.ok_or(
            "this is not a BDF, TrueType or OpenType font, or it is damaged. Convert a PCF font with pcf2bdf.",
        )?;
        Ok(Self(Kind::Outline(Box::new(font))))
    }

    fn face(&self, size: Option<usize>) -> Face<'_> {
        let times = |height: usize| size.map_or(1, |size| (size / height).max(1));
        match &self.0 {
            Kind::BuiltIn(font) => Face::Bitmap(*font, times(font.line_height())),
            Kind::Bdf(font) => Face::Bitmap(font, times(font.line_height())),
            Kind::Outline(font) => Face::Outline(font, size.unwrap_or(LEAST_OUTLINE_SIZE) as f32),
        }
    }
}

/// A font at one size.
#[derive(Clone, Copy)]
enum Face<'a> {
    /// With how many times it is magnified.
    Bitmap(&'a dyn BitmapFont, usize),
    /// With the height of a line.
    Outline(&'a FontVec, f32),
}

impl Face<'_> {
    fn rows(self) -> (usize, usize) {
        match self {
            Self::Bitmap(font, times) => (font.rows().0 * times, font.rows().1 * times),
            Self::Outline(font, size) => {
                let above = font.as_scaled(size).ascent().round().clamp(0.0, size);
                (above as usize, (size - above) as usize)
            }
        }
    }

    fn advance(self, character: char) -> Option<usize> {
        match self {
            Self::Bitmap(font, times) => Some(font.advance(character)? * times),
            Self::Outline(font, size) => {
                let id = Some(font.glyph_id(character)).filter(|&id| id != GlyphId(0))?;
                // A colour emoji has a picture and no outline, and would leave a blank.
                if font.glyph_raster_image2(id, u16::MAX).is_some() && font.outline(id).is_none() {
                    return None;
                }
                // Whole dots, so that a letter looks the same wherever it stands.
                Some(font.as_scaled(size).h_advance(id).min(size * MOST_LINES_IN_A_GLYPH).round() as usize)
            }
        }
    }

    fn glyph(self, character: char) -> Option<Glyph> {
        match self {
            Self::Bitmap(font, times) => Some(font.glyph(character)?.magnified(times)),
            Self::Outline(font, size) => {
                let outline = font.outline_glyph(font.glyph_id(character).with_scale(size))?;
                let bounds = Some(outline.px_bounds())
                    .filter(|bounds| bounds.width().max(bounds.height()) <= size * MOST_LINES_IN_A_GLYPH)?;
                let width = bounds.width() as usize;
                let mut ink = vec![0; width * bounds.height() as usize];
                outline.draw(|x, y, cover| ink[y as usize * width + x as usize] = (cover * 255.0).round() as u8);
                Some(Glyph { left: bounds.min.x as i32, top: bounds.min.y as i32, width, ink })
            }
        }
    }
}

/// Fonts at one size, each standing in for what those before it lack.
#[derive(Clone)]
pub struct Typeface<'a>(Vec<Face<'a>>);

impl<'a> Typeface<'a> {
    /// The largest typeface worth trying, and the smaller ones in order. A given `size` leaves no choice.
    pub fn choices(fonts: &'a [Font], size: Option<usize>, tallest: usize) -> (Self, impl Iterator<Item = Self>) {
        let at = |size: Option<usize>| {
            // A bitmap font sets the size for the outline fonts that stand in for it.
            let size = size.or(fonts.first().map(|font| font.face(None).rows()).map(|(above, below)| above + below));
            Self(fonts.iter().map(|font| font.face(size)).collect())
        };
        let tallest = size.unwrap_or(tallest);
        let mut all: Vec<Self> = match fonts.first() {
            None => built_in::ladder(tallest)
                .into_iter()
                .map(|(font, times)| Self(vec![Face::Bitmap(font, times)]))
                .collect(),
            Some(Font(Kind::Outline(_))) => {
                let smaller = |&size: &usize| Some(size - size.div_ceil(16)).filter(|&size| size >= LEAST_OUTLINE_SIZE);
                std::iter::successors(Some(tallest), smaller).map(Some).map(at).collect()
            }
            Some(_) => vec![at(size)],
        };
        let largest = all.remove(0);
        (largest, all.into_iter().filter(move |_| size.is_none()))
    }

    /// Rows above the baseline and below it, in the first font.
    pub fn rows(&self) -> (usize, usize) {
        self.0[0].rows()
    }

    /// Gives nothing for a character that no font has.
    pub fn advance(&self, character: char) -> Option<usize> {
        self.0.iter().find_map(|face| face.advance(character))
    }

    pub fn glyph(&self, character: char) -> Option<Glyph> {
        let face = self.0.iter().find(|face| face.advance(character).is_some())?;
        Some(face.glyph(character).unwrap_or_default())
    }
}

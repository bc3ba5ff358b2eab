//! Opening built-in, BDF and outline fonts, and the set of fonts that one text uses.

mod bdf;
mod bounds;
pub mod built_in;
mod color;
pub mod glyph;
pub mod outline;
mod path;
mod pixel_grid;
mod raster;
mod strike;
pub mod system;

use std::path::Path;

use self::bdf::Bdf;
use self::built_in::BuiltIn;
use self::glyph::BitmapFont;
use self::outline::Outline;
use self::strike::Strike;
use self::system::{FaceId, SystemFonts};
use crate::common::failure::{Failure, Result};
use crate::sign::content::read_file;

const MAX_FONT_BYTES: u64 = 64 << 20;
/// The most system fonts that one text may use.
const MAX_SYSTEM_FONTS: usize = 32;

/// A built-in, BDF, TrueType or OpenType font.
pub struct Font(FontData);

enum FontData {
    BuiltIn(&'static BuiltIn),
    Bdf(Bdf),
    /// The sizes of a bitmap-only OpenType font, from the smallest up. There is at least one.
    Strikes(Vec<Strike>),
    Outline(Outline),
}

/// A font by the way its glyphs are drawn. Built-in and BDF fonts are both bitmaps.
#[derive(Clone, Copy)]
pub enum FontKind<'a> {
    Bitmap(&'a dyn BitmapFont),
    Outline(&'a Outline),
}

impl Font {
    /// The names that [`Self::built_in`] knows.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        built_in::FONTS.iter().map(|font| font.name)
    }

    pub fn built_in(name: &str) -> Option<Self> {
        built_in::named(name).map(|font| Self(FontData::BuiltIn(font)))
    }

    /// Opens the built-in font of this name, or else the font file at this path.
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
        Self::from_bytes(read_file(name, MAX_FONT_BYTES)?)
            .map_err(|reason| Failure::Failed(format!("{}: {reason}", name.display())))
    }

    pub fn from_bytes(bytes: Vec<u8>) -> std::result::Result<Self, String> {
        if let Some(bdf) = Bdf::parse(&bytes)? {
            return Ok(Self(FontData::Bdf(bdf)));
        }
        let unknown =
            "this is not a BDF, TrueType or OpenType font, or it is damaged. Convert a PCF font with pcf2bdf.";
        Ok(Self(
            Strike::all_of(Outline::new(bytes, 0).ok_or(unknown)?).map_or_else(FontData::Outline, FontData::Strikes),
        ))
    }

    pub(super) fn kind(&self) -> FontKind<'_> {
        match &self.0 {
            FontData::BuiltIn(font) => FontKind::Bitmap(*font),
            FontData::Bdf(font) => FontKind::Bitmap(font),
            FontData::Strikes(strikes) => FontKind::Bitmap(&strikes[strikes.len() - 1]),
            FontData::Outline(font) => FontKind::Outline(font),
        }
    }

    /// The font at each size that it has bitmaps for, from the smallest up. The list is empty for an outline font.
    pub(super) fn bitmap_sizes(&self) -> Vec<&dyn BitmapFont> {
        match (&self.0, self.kind()) {
            (FontData::Strikes(strikes), _) => strikes.iter().map(|strike| strike as &dyn BitmapFont).collect(),
            (_, FontKind::Bitmap(font)) => vec![font],
            (_, FontKind::Outline(_)) => Vec::new(),
        }
    }

    pub(super) fn has(&self, character: char) -> bool {
        match self.kind() {
            FontKind::Bitmap(font) => font.advance(character).is_some(),
            FontKind::Outline(font) => font.has(character),
        }
    }

    pub(super) fn has_color(&self) -> bool {
        matches!(self.kind(), FontKind::Outline(font) if font.has_color())
    }
}

/// The fonts of one text, by index: those that the user gave, and after them the system fonts that stand in for them.
pub struct FontSet<'a> {
    pub given: &'a [Font],
    /// Whether the user gave no font. The first font then stands for whichever built-in one fits.
    pub is_default: bool,
    system: Vec<(FaceId, Font)>,
}

impl<'a> FontSet<'a> {
    /// All the built-in fonts have the same characters, so any will do as `default`.
    pub fn new(given: &'a [Font], default: &'a Font) -> Self {
        let is_default = given.is_empty();
        Self { given: if is_default { std::slice::from_ref(default) } else { given }, is_default, system: Vec::new() }
    }

    pub fn get(&self, index: usize) -> &Font {
        self.given.get(index).unwrap_or_else(|| &self.system[index - self.given.len()].1)
    }

    /// Adds a system font unless it is there already, and returns its index. Returns `None` if it cannot be read, or if
    /// the text has too many.
    pub fn add(&mut self, system: &SystemFonts, face_id: FaceId) -> Option<usize> {
        let known = self.system.iter().position(|font| font.0 == face_id);
        if known.is_none() && self.system.len() < MAX_SYSTEM_FONTS {
            self.system.push((face_id, Font(FontData::Outline(system.load(face_id)?))));
        }
        Some(self.given.len() + self.system.iter().position(|font| font.0 == face_id)?)
    }

    pub fn system(&self) -> impl Iterator<Item = &Outline> {
        self.system.iter().filter_map(|(_, font)| if let FontData::Outline(font) = &font.0 { Some(font) } else { None })
    }

    /// Whether the spaces after a font's words come from that font too, as they do for a system font without colours.
    pub fn uses_own_spaces(&self, index: usize) -> bool {
        index >= self.given.len() && self.get(index).has(' ') && !self.get(index).has_color()
    }
}

impl Default for Font {
    fn default() -> Self {
        Self(FontData::BuiltIn(&built_in::FONTS[0]))
    }
}

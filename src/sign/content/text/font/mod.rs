//! Fonts of three kinds, and those that one text uses.

mod bdf;
pub mod built_in;
mod color;
pub mod glyph;
pub mod outline;
mod raster;
pub mod system;

use std::path::Path;

use self::bdf::Bdf;
use self::built_in::BuiltIn;
use self::glyph::BitmapFont;
use self::outline::Outline;
use self::system::{Source, SystemFonts};
use crate::common::failure::{Failure, Result};
use crate::sign::content::read_file;

const MAX_FONT_BYTES: u64 = 64 << 20;
/// In one text.
const MAX_SYSTEM_FONTS: usize = 32;

pub struct Font(Data);

enum Data {
    BuiltIn(&'static BuiltIn),
    Bdf(Bdf),
    Outline(Outline),
}

#[derive(Clone, Copy)]
pub enum Kind<'a> {
    Bitmap(&'a dyn BitmapFont),
    Outline(&'a Outline),
}

impl Font {
    /// The names that [`Self::built_in`] knows.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        built_in::FONTS.iter().map(|font| font.name)
    }

    pub fn built_in(name: &str) -> Option<Self> {
        built_in::named(name).map(|font| Self(Data::BuiltIn(font)))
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
        Self::from_bytes(read_file(name, MAX_FONT_BYTES)?)
            .map_err(|reason| Failure::Failed(format!("{}: {reason}", name.display())))
    }

    pub fn from_bytes(bytes: Vec<u8>) -> std::result::Result<Self, String> {
        if let Some(bdf) = Bdf::parse(&bytes)? {
            return Ok(Self(Data::Bdf(bdf)));
        }
        let unknown =
            "this is not a BDF, TrueType or OpenType font, or it is damaged. Convert a PCF font with pcf2bdf.";
        Ok(Self(Data::Outline(Outline::new(bytes, 0).ok_or(unknown)?)))
    }

    pub(super) fn kind(&self) -> Kind<'_> {
        match &self.0 {
            Data::BuiltIn(font) => Kind::Bitmap(*font),
            Data::Bdf(font) => Kind::Bitmap(font),
            Data::Outline(font) => Kind::Outline(font),
        }
    }

    pub(super) fn has(&self, character: char) -> bool {
        match self.kind() {
            Kind::Bitmap(font) => font.advance(character).is_some(),
            Kind::Outline(font) => font.has(character),
        }
    }

    pub(super) fn has_color(&self) -> bool {
        matches!(self.kind(), Kind::Outline(font) if font.has_color())
    }
}

/// The given fonts, and after them those of the system that stand in.
pub struct Fonts<'a> {
    pub given: &'a [Font],
    /// None was given, so the first stands for whichever built-in one fits.
    pub is_default: bool,
    system: Vec<(Source, Font)>,
}

impl<'a> Fonts<'a> {
    /// All the built-in fonts have the same characters, so any will do as `default`.
    pub fn new(given: &'a [Font], default: &'a Font) -> Self {
        let is_default = given.is_empty();
        Self { given: if is_default { std::slice::from_ref(default) } else { given }, is_default, system: Vec::new() }
    }

    pub fn get(&self, place: usize) -> &Font {
        self.given.get(place).unwrap_or_else(|| &self.system[place - self.given.len()].1)
    }

    /// Gives its place, unless it cannot be read.
    pub fn add(&mut self, system: &SystemFonts, source: Source) -> Option<usize> {
        let known = self.system.iter().position(|font| font.0 == source);
        if known.is_none() && self.system.len() < MAX_SYSTEM_FONTS {
            self.system.push((source, Font(Data::Outline(system.load(source)?))));
        }
        Some(self.given.len() + self.system.iter().position(|font| font.0 == source)?)
    }

    pub fn system(&self) -> impl Iterator<Item = &Outline> {
        self.system.iter().filter_map(|(_, font)| if let Data::Outline(font) = &font.0 { Some(font) } else { None })
    }

    pub fn brings_its_spaces(&self, place: usize) -> bool {
        place >= self.given.len() && self.get(place).has(' ') && !self.get(place).has_color()
    }
}

impl Default for Font {
    fn default() -> Self {
        Self(Data::BuiltIn(&built_in::FONTS[0]))
    }
}

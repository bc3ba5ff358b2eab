//! The X11 fixed fonts that embedded-graphics carries, with their ISO 8859 sets joined into one.

use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::{self, MonoFont};
use embedded_graphics::prelude::{OriginDimensions, Point};

use super::glyph::{BitmapFont, Glyph};

/// A bitmap font that is compiled into the program.
pub struct BuiltIn {
    pub name: &'static str,
    /// The same font in each of the ISO 8859 character sets.
    sets: [&'static MonoFont<'static>; 11],
}

macro_rules! fonts {
    ($($name:literal $font:ident),* $(,)?) => {
        [$(BuiltIn {
            name: $name,
            sets: fonts!(@ $font in iso_8859_1 iso_8859_2 iso_8859_3 iso_8859_4 iso_8859_5 iso_8859_7 iso_8859_9
                iso_8859_13 iso_8859_14 iso_8859_15 iso_8859_16),
        }),*]
    };
    (@ $font:ident in $($set:ident)*) => { [$(&mono_font::$set::$font),*] };
}

pub const FONTS: &[BuiltIn] = &fonts![
    "4x6" FONT_4X6, "5x7" FONT_5X7, "5x8" FONT_5X8, "6x9" FONT_6X9, "6x10" FONT_6X10, "6x13" FONT_6X13,
    "6x13-bold" FONT_6X13_BOLD, "7x13" FONT_7X13, "7x13-bold" FONT_7X13_BOLD, "8x13" FONT_8X13,
    "8x13-bold" FONT_8X13_BOLD, "7x14" FONT_7X14, "9x15" FONT_9X15, "9x15-bold" FONT_9X15_BOLD, "9x18" FONT_9X18,
    "9x18-bold" FONT_9X18_BOLD, "10x20" FONT_10X20,
];

pub fn named(name: &str) -> Option<&'static BuiltIn> {
    FONTS.iter().find(|font| font.name.eq_ignore_ascii_case(name.trim()))
}

/// The regular fonts with their magnifications, from the largest that is no taller than `tallest` down to the smallest.
pub fn sizes_up_to(tallest: usize) -> Vec<(&'static BuiltIn, usize)> {
    let mut plain: Vec<_> = FONTS.iter().filter(|font| !font.name.ends_with("bold")).map(|font| (font, 1)).collect();
    let (largest, _) = plain[plain.len() - 1];
    plain.extend((2..=tallest / largest.line_height()).map(|times| (largest, times)));
    let fitting = plain.iter().take_while(|(font, times)| font.line_height() * times <= tallest).count();
    plain.into_iter().take(fitting.max(1)).rev().collect()
}

impl BuiltIn {
    /// The first set that has a character, and the index of its glyph in that set.
    fn find(&self, character: char) -> Option<(&MonoFont<'_>, usize)> {
        self.sets.iter().find_map(|&set| {
            // A set answers with its question mark for what it lacks.
            let index = set.glyph_mapping.index(character);
            (character == '?' || index != set.glyph_mapping.index('?')).then_some((set, index))
        })
    }
}

impl BitmapFont for BuiltIn {
    fn rows(&self) -> (usize, usize) {
        let above = self.sets[0].baseline as usize + 1;
        (above, self.sets[0].character_size.height as usize - above)
    }

    fn advance(&self, character: char) -> Option<usize> {
        self.find(character).map(|(set, _)| set.character_size.width as usize)
    }

    fn glyph(&self, character: char) -> Option<Glyph> {
        let (set, index) = self.find(character)?;
        let (width, height) = (set.character_size.width as usize, set.character_size.height as usize);
        let per_row = set.image.size().width as usize / width;
        let is_lit = |x, y| {
            let in_atlas = Point::new((index % per_row * width + x) as i32, (index / per_row * height + y) as i32);
            set.image.pixel(in_atlas).is_some_and(|pixel| pixel.is_on())
        };
        Some(Glyph::from_fn(0, -(self.rows().0 as i32), width, height, is_lit))
    }
}

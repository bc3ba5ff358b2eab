//! BDF fonts as rpi-rgb-led-matrix takes them: every code is Unicode, and what makes no sense is passed over.

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use ledscan::bdf;

use crate::surface::{DrawTarget, Rgb};
use crate::{Error, Result};

const MAX_FONT_BYTES: u64 = 64 << 20;
/// A glyph that states a greater advance gets this one, in dots.
const MAX_ADVANCE: i32 = 196;

/// The glyphs of the files that were loaded, by code point. The measures are those of the last file that states them.
#[derive(Clone)]
pub struct Font {
    /// The height of a line in dots, or −1 before a font is loaded.
    height: i32,
    /// The number of a line's rows that are above the baseline.
    baseline: i32,
    glyphs: HashMap<u32, Glyph>,
}

/// One character's ink. Its coordinates count right from the pen and down from the baseline.
#[derive(Clone, Default)]
struct Glyph {
    advance: i16,
    /// The rows that a background colour fills.
    rows: Range<i16>,
    /// The x and y of each dot of ink.
    dots: Vec<[i16; 2]>,
}

/// The colours that text is drawn in.
#[derive(Debug, Clone, Copy)]
pub struct TextColors {
    pub color: Rgb,
    /// The colour that fills the rows of each glyph, as far as its advance.
    pub background: Option<Rgb>,
}

impl From<Rgb> for TextColors {
    fn from(color: Rgb) -> Self {
        Self { color, background: None }
    }
}

impl Default for Font {
    fn default() -> Self {
        Self { height: -1, baseline: 0, glyphs: HashMap::new() }
    }
}

impl Font {
    /// Adds the glyphs of a file. A file that is not BDF adds none, and is no error.
    pub fn load(&mut self, path: &Path) -> Result<()> {
        let mut bytes = Vec::new();
        let cause = match File::open(path).and_then(|file| file.take(MAX_FONT_BYTES + 1).read_to_end(&mut bytes)) {
            Ok(length) if length as u64 <= MAX_FONT_BYTES => {
                self.read(&String::from_utf8_lossy(&bytes));
                return Ok(());
            }
            Ok(_) => format!("it is over the limit of {} MiB", MAX_FONT_BYTES >> 20),
            Err(error) => error.to_string(),
        };
        Err(Error::Failed(format!("cannot load the font {}: {cause}", path.display())))
    }

    /// Adds the glyphs of a text in BDF.
    pub fn read(&mut self, text: &str) {
        let bounds = bdf::parse_lenient(text, |glyph| {
            if let Some(code) = glyph.code {
                self.glyphs.insert(code, Glyph::new(&glyph));
            }
        });
        if let Some(bounds) = bounds {
            self.height = bounds.height;
            self.baseline = bounds.height + bounds.bottom;
        }
    }

    pub fn height(&self) -> i32 {
        self.height
    }

    pub fn baseline(&self) -> i32 {
        self.baseline
    }

    /// The advance of a character, or −1 if the font lacks it.
    pub fn character_width(&self, code: u32) -> i32 {
        self.glyphs.get(&code).map_or(-1, |glyph| glyph.advance.into())
    }

    /// A font of the dots that surround this font's ink, moved one dot to the right.
    pub fn outline(&self) -> Self {
        let glyphs = self.glyphs.iter().map(|(&code, glyph)| (code, glyph.outline())).collect();
        Self { height: self.height + 2, baseline: self.baseline + 1, glyphs }
    }

    /// Draws one character and returns its advance. A missing character is drawn as U+FFFD if the font has that.
    pub fn draw_glyph(&self, target: &mut impl DrawTarget, [x, y]: [i32; 2], colors: TextColors, code: u32) -> i32 {
        let replacement = || self.glyphs.get(&char::REPLACEMENT_CHARACTER.into());
        let Some(glyph) = self.glyphs.get(&code).or_else(replacement) else { return 0 };
        let mut plot = |[column, row]: [i16; 2], color| {
            target.plot(i64::from(x) + i64::from(column), i64::from(y) + i64::from(row), color);
        };
        if let Some(background) = colors.background {
            for row in glyph.rows.clone() {
                for column in 0..glyph.advance {
                    plot([column, row], background);
                }
            }
        }
        for &dot in &glyph.dots {
            plot(dot, colors.color);
        }
        glyph.advance.into()
    }

    /// Draws a line of text and returns its width, whether or not any of it is on the target.
    pub fn draw_text(
        &self,
        target: &mut impl DrawTarget,
        [x, y]: [i32; 2],
        colors: TextColors,
        text: &str,
        kerning: i32,
    ) -> i32 {
        let mut width = 0;
        for code in codes(text) {
            let advance = self.draw_glyph(target, [x.saturating_add(width), y], colors, code);
            width = width.saturating_add(advance).saturating_add(kerning);
        }
        width
    }

    /// The sum of a text's advances, with `kerning` only between its characters. A missing character has no advance.
    pub fn measure(&self, text: &str, kerning: i32) -> i32 {
        let advances = codes(text).map(|code| self.glyphs.get(&code).map_or(0, |glyph| glyph.advance.into()));
        advances.reduce(|width: i32, advance| width.saturating_add(kerning).saturating_add(advance)).unwrap_or(0)
    }

    /// Draws one character under another, and returns their height.
    pub fn draw_column(
        &self,
        target: &mut impl DrawTarget,
        [x, y]: [i32; 2],
        colors: TextColors,
        text: &str,
        kerning: i32,
    ) -> i32 {
        let mut height = 0;
        for code in codes(text) {
            self.draw_glyph(target, [x, y.saturating_add(height)], colors, code);
            height = height.saturating_add(self.height).saturating_add(kerning);
        }
        height
    }
}

/// The code points of a text up to its first NUL, which ends a text as it does in C.
fn codes(text: &str) -> impl Iterator<Item = u32> {
    text.chars().map(u32::from).take_while(|&code| code != 0)
}

impl Glyph {
    /// Takes each row as wide as the file gives it, whatever the box says, but cuts off ink at or past the advance.
    fn new(parsed: &bdf::Glyph) -> Self {
        let advance = parsed.advance.unwrap_or(0).clamp(0, MAX_ADVANCE) as i16;
        // The parser keeps every measure within 1024 dots.
        let [height, left, bottom] = [parsed.bounds.height, parsed.bounds.left, parsed.bounds.bottom].map(|n| n as i16);
        let rows = -bottom - height..-bottom;
        let mut dots = Vec::new();
        for (y, row) in rows.clone().zip(&parsed.rows) {
            for (x, column) in (left..advance).zip(0..row.width()) {
                if row.is_lit(column) {
                    dots.push([x, y]);
                }
            }
        }
        dots.shrink_to_fit();
        Self { advance, rows, dots }
    }

    fn outline(&self) -> Self {
        let around = |&[x, y]: &[i16; 2]| (x..=x + 2).flat_map(move |x| (y - 1..=y + 1).map(move |y| [x, y]));
        let mut dots: BTreeSet<_> = self.dots.iter().flat_map(around).collect();
        for &[x, y] in &self.dots {
            dots.remove(&[x + 1, y]);
        }
        Self { advance: self.advance + 2, rows: self.rows.start - 1..self.rows.end + 1, dots: Vec::from_iter(dots) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::surface::tests::art;

    /// A dot, and a bar that hangs below the line and is wider than its advance.
    const BDF: &str = "FONTBOUNDINGBOX 3 3 0 -1\r\nENCODING 46\nDWIDTH 2 0\nBBX 1 1 0 0\nBITMAP\n80\nENDCHAR\n\
        ENCODING 95\nDWIDTH 2 0\nBBX 3 1 0 -1\nBITMAP\nE0\nENDCHAR\n";

    fn font(text: &str) -> Font {
        let mut font = Font::default();
        font.read(text);
        font
    }

    #[test]
    fn text_stands_on_the_row_above_y_and_ink_ends_with_the_advance() {
        let draw = |on: &mut _| assert_eq!(font(BDF).draw_text(on, [0, 1], [1; 3].into(), ".?_\0.", 1), 7);
        assert_eq!(art(8, 2, draw), "#....... ....##..");
    }

    #[test]
    fn a_second_load_adds_a_replacement_glyph() {
        let mut font = font(BDF);
        font.read(&BDF.replace("95", "65533"));
        assert_eq!((font.height(), font.baseline(), font.character_width('?'.into())), (3, 2, -1));
        assert_eq!(art(4, 1, |on| assert_eq!(font.draw_text(on, [0, 0], [1; 3].into(), "?_", 0), 4)), "####");
    }

    #[test]
    fn an_outline_surrounds_the_ink() {
        let draw = |on: &mut _| assert_eq!(font(BDF).outline().draw_glyph(on, [0, 2], [1; 3].into(), 46), 4);
        assert_eq!(art(4, 3, draw), "###. #.#. ###.");
    }

    #[test]
    fn nonsense_adds_nothing() {
        for text in ["", "hello", "BITMAP\nzz", "ENCODING -1\nBBX 99999 -9 x\nBITMAP\nFF\nENDCHAR"] {
            assert!(font(text).glyphs.is_empty() && font(text).height() == -1, "{text}");
        }
    }
}

//! BDF fonts for a sign's text: their character sets, and the height of their lines.
//!
//! The crates for BDF are not used, because they take every code for Unicode, and Japanese fonts are mostly in JIS.

use std::collections::HashMap;

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS};

use super::glyph::{BitmapFont, Glyph};
use crate::bdf::{self, BoundingBox, DamagedLine, MAX_STRICT_DOTS};
use crate::common::text_file;

/// A BDF font, with its glyphs listed by their Unicode characters.
pub struct Bdf {
    /// The rows of a line above the baseline, and those below it.
    rows: (usize, usize),
    glyphs: HashMap<char, bdf::Glyph>,
}

impl Bdf {
    /// Returns `None` for a file that is not BDF, and the cause for a BDF file that cannot be used.
    pub fn parse(bytes: &[u8]) -> Result<Option<Self>, String> {
        // Comments and copyright lines come in any code page, and do not matter.
        let text = match text_file::Encoding::detect(&bytes[..bytes.len().min(16)]) {
            text_file::Encoding::Utf8 => String::from_utf8_lossy(bytes),
            wide => wide.decode(bytes, 1).unwrap_or_default().into(),
        };
        let start = text.trim_start_matches('\u{feff}').trim_start();
        if !start.starts_with("STARTFONT") && !start.starts_with("COMMENT") {
            return Ok(None);
        }
        let font = bdf::parse_strict(&text).map_err(|DamagedLine(number)| {
            format!("line {number} of this BDF font is damaged, or measures over {MAX_STRICT_DOTS} dots")
        })?;
        let rows = line_rows(&font).filter(|_| !font.is_cut_short && !font.glyphs.is_empty());
        let (above, below) = rows.ok_or("this BDF font is cut short, or has no glyphs. Download it again.")?;
        let charset = Charset::named(&font.registry, &font.encoding).ok_or_else(|| {
            format!(
                "this BDF font is numbered in {:?}, an unknown character set. Use a Unicode (ISO10646) one.",
                font.registry
            )
        })?;
        let glyphs = font.glyphs.into_iter().filter_map(|glyph| Some((charset.character(glyph.code?)?, glyph)));
        Ok(Some(Self { rows: (above as usize, below as usize), glyphs: glyphs.collect() }))
    }
}

/// The rows of a line above the baseline and below it: as the font states them, else by its box, else by its glyphs.
fn line_rows(font: &bdf::Font) -> Option<(i32, i32)> {
    let rows_of = |bounds: BoundingBox| ((bounds.height + bounds.bottom).max(0), (-bounds.bottom).max(0));
    let by_box = rows_of(font.bounds.unwrap_or_default());
    let ascent = font.ascent.unwrap_or(by_box.0);
    if ascent > 0 {
        return Some((ascent, font.descent.unwrap_or(by_box.1)));
    }
    let mut by_glyphs = (0, 0);
    for glyph in &font.glyphs {
        let (above, below) = rows_of(glyph.bounds);
        by_glyphs = (by_glyphs.0.max(above), by_glyphs.1.max(below));
    }
    [by_box, by_glyphs].into_iter().find(|(above, below)| above + below > 0)
}

/// How a font's codes stand for characters.
enum Charset {
    Unicode,
    /// A code is the one or two bytes that this encoding has for the character.
    Bytes(&'static Encoding),
    /// A code is the two bytes that this EUC encoding has for the character, less their top bits.
    Pairs(&'static Encoding),
}

impl Charset {
    /// The character set of a font's registry and encoding. An unknown set is taken for Unicode, but gives `None` if it
    /// is one of the East Asian standards, whose codes are nowhere near Unicode's.
    fn named(registry: &str, encoding: &str) -> Option<Self> {
        let name = registry.split('.').next()?;
        Some(match (name, encoding) {
            ("" | "iso10646" | "unicode" | "iso646" | "ascii", _) | ("iso8859", "1") => Self::Unicode,
            ("jisx0208" | "jisc6226", _) | ("jisx0213", "1") => Self::Pairs(EUC_JP),
            ("gb2312", _) => Self::Pairs(GBK),
            ("ksc5601" | "ksx1001", _) => Self::Pairs(EUC_KR),
            ("jisx0201", _) => Self::Bytes(SHIFT_JIS),
            ("big5", _) => Self::Bytes(BIG5),
            _ if name.starts_with("jisx") || name.starts_with("cns") => return None,
            _ => {
                let labels = [format!("{name}-{encoding}"), encoding.into(), name.replace("tis", "tis-")];
                let known = labels.iter().find_map(|label| Encoding::for_label(label.as_bytes()));
                known.map_or(Self::Unicode, Self::Bytes)
            }
        })
    }

    fn character(&self, code: u32) -> Option<char> {
        let decode = |encoding: &'static Encoding, bytes: &[u8]| {
            encoding.decode_without_bom_handling_and_without_replacement(bytes)?.chars().next()
        };
        match (self, u16::try_from(code).map(u16::to_be_bytes)) {
            (Self::Bytes(encoding), Ok([0, byte])) => decode(encoding, &[byte]).or(Some(byte.into())),
            (Self::Bytes(encoding), Ok(pair)) if !encoding.is_single_byte() => decode(encoding, &pair),
            (Self::Pairs(encoding), Ok(pair @ [1..=255, _])) => decode(encoding, &pair.map(|byte| byte | 0x80)),
            // Fonts that were renumbered in Unicode often keep the old set's name.
            _ => char::from_u32(code),
        }
    }
}

impl BitmapFont for Bdf {
    fn rows(&self) -> (usize, usize) {
        self.rows
    }

    fn advance(&self, character: char) -> Option<usize> {
        self.glyphs.get(&character).map(|bitmap| bitmap.advance.unwrap_or(bitmap.bounds.width).max(0) as usize)
    }

    fn glyph(&self, character: char) -> Option<Glyph> {
        let bitmap = self.glyphs.get(&character)?;
        let BoundingBox { width, height, left, bottom } = bitmap.bounds;
        let is_lit = |x: usize, y: usize| bitmap.rows.get(y).is_some_and(|row| row.is_lit(x));
        Some(Glyph::from_fn(left, -(bottom + height), width as usize, height as usize, is_lit))
    }
}

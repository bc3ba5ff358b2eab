//! Adobe's Glyph Bitmap Distribution Format.
//!
//! It is read here because Japanese BDF fonts are mostly numbered in JIS, which the crates for it take for Unicode.

use std::collections::HashMap;

use encoding_rs::{EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS};

use super::glyph::{BitmapFont, Glyph};
use crate::common::text_file;

/// No measure of a glyph is larger.
const MOST_DOTS: i32 = 512;

pub struct Bdf {
    rows: (usize, usize),
    glyphs: HashMap<char, Bitmap>,
}

#[derive(Default)]
struct Bitmap {
    code: Option<u32>,
    advance: Option<i32>,
    /// Width, height, and the offset of the bottom left corner.
    bounds: [i32; 4],
    /// A row after the other, in hexadecimal digits' values.
    nibbles: Vec<u8>,
}

/// What has been read so far.
#[derive(Default)]
struct Reader {
    bounds: [i32; 4],
    ascent: Option<i32>,
    descent: Option<i32>,
    registry: String,
    encoding: String,
    bitmaps: Vec<Bitmap>,
    in_bitmap: bool,
    ended: bool,
}

impl Bdf {
    /// Gives nothing for a file of another kind.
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
        let mut reader = Reader::default();
        for (line, number) in text.split_inclusive(if text.contains('\n') { '\n' } else { '\r' }).zip(1..) {
            reader.take(line).ok_or_else(|| {
                format!("line {number} of this BDF font is damaged, or measures over {MOST_DOTS} dots")
            })?;
        }
        reader.finish().map(Some)
    }
}

impl Reader {
    fn take(&mut self, line: &str) -> Option<()> {
        let (keyword, rest) = line.trim().split_once([' ', '\t']).unwrap_or((line.trim(), ""));
        let quoted = || rest.trim().trim_matches('"').to_ascii_lowercase();
        match (keyword, self.bitmaps.last_mut()) {
            ("" | "COMMENT", _) => {}
            ("ENDCHAR", Some(bitmap)) => {
                self.in_bitmap = false;
                return (bitmap.nibbles.len() >= bitmap.digits_in_row() * bitmap.bounds[1] as usize).then_some(());
            }
            (row, Some(bitmap)) if self.in_bitmap => {
                for digit in row.as_bytes().get(..bitmap.digits_in_row())? {
                    bitmap.nibbles.push(char::from(*digit).to_digit(16)? as u8);
                }
            }
            ("FONTBOUNDINGBOX", _) => self.bounds = bounds(rest)?,
            ("FONT_ASCENT", _) => self.ascent = Some(measures::<1>(rest)?[0]),
            ("FONT_DESCENT", _) => self.descent = Some(measures::<1>(rest)?[0]),
            ("CHARSET_REGISTRY", _) => self.registry = quoted(),
            ("CHARSET_ENCODING", _) => self.encoding = quoted(),
            ("STARTCHAR", _) => self.bitmaps.push(Bitmap { bounds: self.bounds, ..Default::default() }),
            ("ENCODING", Some(bitmap)) => {
                bitmap.code = rest.split_whitespace().next()?.parse::<i64>().ok()?.try_into().ok()
            }
            ("DWIDTH", Some(bitmap)) => bitmap.advance = Some(measures::<1>(rest)?[0]),
            ("BBX", Some(bitmap)) => bitmap.bounds = bounds(rest)?,
            ("BITMAP", Some(_)) => self.in_bitmap = true,
            ("ENDFONT", _) => self.ended = true,
            _ => {}
        }
        Some(())
    }

    fn finish(self) -> Result<Bdf, String> {
        let [_, height, _, bottom] = self.bounds;
        let (above, below) = (self.ascent.unwrap_or(height + bottom).max(0), self.descent.unwrap_or(-bottom).max(0));
        if !self.ended || above + below == 0 {
            return Err("this BDF font is cut short, or gives no height".into());
        }
        let charset = Charset::named(&self.registry, &self.encoding).ok_or_else(|| {
            format!(
                "this BDF font is numbered in {:?}, an unknown character set. Use a Unicode (ISO10646) one.",
                self.registry
            )
        })?;
        let glyphs = self.bitmaps.into_iter().filter_map(|bitmap| Some((charset.character(bitmap.code?)?, bitmap)));
        Ok(Bdf { rows: (above as usize, below as usize), glyphs: glyphs.collect() })
    }
}

fn measures<const N: usize>(text: &str) -> Option<[i32; N]> {
    let numbers = text
        .split_whitespace()
        .take(N)
        .map(|word| word.parse().ok().filter(|number| (-MOST_DOTS..=MOST_DOTS).contains(number)));
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn bounds(text: &str) -> Option<[i32; 4]> {
    measures(text).filter(|&[width, height, ..]: &[i32; 4]| width >= 0 && height >= 0)
}

enum Charset {
    Unicode,
    /// A code is one byte of this encoding.
    Bytes(&'static Encoding),
    /// A code is two bytes of this EUC encoding, less their top bits.
    Pairs(&'static Encoding),
}

impl Charset {
    fn named(registry: &str, encoding: &str) -> Option<Self> {
        Some(match (registry.split('.').next()?, encoding) {
            ("" | "iso10646" | "unicode" | "iso646" | "ascii" | "fontspecific", _) | ("iso8859", "1") => Self::Unicode,
            ("jisx0208" | "jisc6226", _) => Self::Pairs(EUC_JP),
            ("gb2312", _) => Self::Pairs(GBK),
            ("ksc5601" | "ksx1001", _) => Self::Pairs(EUC_KR),
            ("jisx0201", _) => Self::Bytes(SHIFT_JIS),
            _ => {
                let labels = [format!("{registry}-{encoding}"), encoding.into()];
                Self::Bytes(labels.iter().find_map(|label| Encoding::for_label(label.as_bytes()))?)
            }
        })
    }

    fn character(&self, code: u32) -> Option<char> {
        let decode = |encoding: &'static Encoding, bytes: &[u8]| {
            encoding.decode_without_bom_handling_and_without_replacement(bytes)?.chars().next()
        };
        match *self {
            Self::Unicode => char::from_u32(code),
            Self::Bytes(encoding) => decode(encoding, &[code.try_into().ok()?]),
            Self::Pairs(encoding) => decode(encoding, &(u16::try_from(code).ok()? | 0x8080).to_be_bytes()),
        }
    }
}

impl Bitmap {
    fn digits_in_row(&self) -> usize {
        (self.bounds[0] as usize).div_ceil(4)
    }
}

impl BitmapFont for Bdf {
    fn rows(&self) -> (usize, usize) {
        self.rows
    }

    fn advance(&self, character: char) -> Option<usize> {
        self.glyphs.get(&character).map(|bitmap| bitmap.advance.unwrap_or(bitmap.bounds[0]).max(0) as usize)
    }

    fn glyph(&self, character: char) -> Option<Glyph> {
        let bitmap = self.glyphs.get(&character)?;
        let [width, height, left, bottom] = bitmap.bounds;
        let is_lit = |x: usize, y: usize| {
            bitmap.nibbles.get(y * bitmap.digits_in_row() + x / 4).is_some_and(|nibble| nibble & 8 >> (x % 4) != 0)
        };
        Some(Glyph::from_fn(left, -(bottom + height), width as usize, height as usize, is_lit))
    }
}

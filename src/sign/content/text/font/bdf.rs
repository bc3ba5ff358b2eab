//! Adobe's Glyph Bitmap Distribution Format.
//!
//! It is read here because Japanese BDF fonts are mostly numbered in JIS, which the crates for it take for Unicode, and
//! because many converters write it loosely. Whatever leaves no doubt about the glyphs is let through.

use std::collections::HashMap;

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS};

use super::glyph::{BitmapFont, Glyph};
use crate::common::text_file;

/// No measure of a glyph is larger.
const MAX_DOTS: i32 = 512;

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
    /// In hexadecimal digits' values. What is left out is blank.
    rows: Vec<Box<[u8]>>,
}

/// What has been read so far.
#[derive(Default)]
struct Reader {
    bounds: [i32; 4],
    ascent: Option<i32>,
    descent: Option<i32>,
    advance: Option<i32>,
    registry: String,
    encoding: String,
    bitmaps: Vec<Bitmap>,
    in_glyph: bool,
    in_bitmap: bool,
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
                format!("line {number} of this BDF font is damaged, or measures over {MAX_DOTS} dots")
            })?;
        }
        reader.finish().map(Some)
    }
}

impl Reader {
    fn take(&mut self, line: &str) -> Option<()> {
        let (keyword, rest) = line.trim().split_once([' ', '\t']).unwrap_or((line.trim(), ""));
        let quoted = || rest.trim().trim_matches('"').to_ascii_lowercase();
        match (keyword, self.bitmaps.last_mut().filter(|_| self.in_glyph)) {
            ("" | "COMMENT", _) => {}
            ("ENDCHAR" | "ENDFONT", _) => (self.in_glyph, self.in_bitmap) = (false, false),
            ("STARTCHAR", _) => {
                self.bitmaps.push(Bitmap { bounds: self.bounds, advance: self.advance, ..Default::default() });
                (self.in_glyph, self.in_bitmap) = (true, false);
            }
            (row, Some(bitmap)) if self.in_bitmap => {
                let digits = row.chars().map(|digit| digit.to_digit(16).map(|value| value as u8));
                bitmap.rows.push(digits.take((MAX_DOTS / 4) as usize).collect::<Option<_>>()?);
            }
            ("ENCODING", Some(bitmap)) => {
                bitmap.code = rest.split_whitespace().next()?.parse::<i64>().ok()?.try_into().ok()
            }
            ("DWIDTH", Some(bitmap)) => bitmap.advance = Some(measures::<1>(rest)?[0]),
            ("BBX", Some(bitmap)) => bitmap.bounds = bounds(rest)?,
            ("BITMAP", Some(_)) => self.in_bitmap = true,
            // The glyphs can stand in for any of these.
            ("FONTBOUNDINGBOX", _) => self.bounds = bounds(&quoted()).unwrap_or(self.bounds),
            ("FONT_ASCENT", _) => self.ascent = measures(&quoted()).map(|[dots]| dots),
            ("FONT_DESCENT", _) => self.descent = measures(&quoted()).map(|[dots]: [i32; 1]| dots.abs()),
            ("DWIDTH", None) => self.advance = measures(rest).map(|[dots]| dots),
            ("CHARSET_REGISTRY", _) => self.registry = quoted(),
            ("CHARSET_ENCODING", _) => self.encoding = quoted(),
            _ => {}
        }
        Some(())
    }

    /// Above the baseline and below it: as stated, or else by the font's box, or else by its glyphs.
    fn line(&self) -> Option<(i32, i32)> {
        let of_box = |[_, height, _, bottom]: [i32; 4]| ((height + bottom).max(0), (-bottom).max(0));
        let boxed = of_box(self.bounds);
        let stated = (self.ascent.unwrap_or(boxed.0), self.descent.unwrap_or(boxed.1));
        let inked =
            self.bitmaps.iter().map(|bitmap| of_box(bitmap.bounds)).fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        let guessed = [boxed, inked].into_iter().find(|(above, below)| above + below > 0);
        Some(stated).filter(|&(above, _)| above > 0).or(guessed)
    }

    fn finish(self) -> Result<Bdf, String> {
        let is_cut = self.in_glyph && self.bitmaps.last().is_some_and(|last| last.rows.len() < last.bounds[1] as usize);
        let rows = self.line().filter(|_| !is_cut && !self.bitmaps.is_empty());
        let (above, below) = rows.ok_or("this BDF font is cut short, or has no glyphs. Download it again.")?;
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
        .map(|word| word.parse().ok().filter(|number| (-MAX_DOTS..=MAX_DOTS).contains(number)));
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn bounds(text: &str) -> Option<[i32; 4]> {
    measures(text).filter(|&[width, height, ..]: &[i32; 4]| width >= 0 && height >= 0)
}

enum Charset {
    Unicode,
    /// A code is one or two bytes of this encoding.
    Bytes(&'static Encoding),
    /// A code is two bytes of this EUC encoding, less their top bits.
    Pairs(&'static Encoding),
}

impl Charset {
    /// The codes of a set that is not known are taken as they are, unless it is one of the East Asian standards, whose
    /// codes are nowhere near Unicode's.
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
        self.glyphs.get(&character).map(|bitmap| bitmap.advance.unwrap_or(bitmap.bounds[0]).max(0) as usize)
    }

    fn glyph(&self, character: char) -> Option<Glyph> {
        let bitmap = self.glyphs.get(&character)?;
        let [width, height, left, bottom] = bitmap.bounds;
        let is_lit = |x: usize, y: usize| {
            bitmap.rows.get(y).and_then(|row| row.get(x / 4)).is_some_and(|nibble| nibble & 8 >> (x % 4) != 0)
        };
        Some(Glyph::from_fn(left, -(bottom + height), width as usize, height as usize, is_lit))
    }
}

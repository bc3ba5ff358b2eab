//! The parser of Adobe's Glyph Bitmap Distribution Format, for the signs' text and for `clients/rgbmatrix`.
//!
//! It reports what a file states. Which character a code stands for, and where a glyph's dots go, is the caller's
//! business. Many converters write BDF loosely, and the two callers differ in what they make of such a file:
//!
//! | | [`parse_strict`] | [`parse_lenient`] |
//! |---|---|---|
//! | A damaged line in a glyph | Refuses the font | Loses that value, or the rest of that row |
//! | A glyph starts | At `STARTCHAR` | Where the last one ended |
//! | A bitmap ends | At `ENDCHAR`, `STARTCHAR` or `ENDFONT` | At `ENDCHAR` |
//! | A missing `DWIDTH` or `BBX` | Is the font's | Is the last glyph's |

use std::mem;

/// The largest size, offset or advance that [`parse_strict`] takes, in dots.
pub const MAX_STRICT_DOTS: i32 = 512;
/// The largest size, offset or advance that [`parse_lenient`] takes, in dots.
const MAX_LENIENT_DOTS: i32 = 1024;
const DOTS_PER_DIGIT: usize = 4;

/// What a BDF file states. A property that is missing or makes no sense is `None` or empty.
#[derive(Default)]
pub struct Font {
    pub bounds: Option<BoundingBox>,
    /// The number of rows above the baseline.
    pub ascent: Option<i32>,
    /// The number of rows below the baseline.
    pub descent: Option<i32>,
    /// `CHARSET_REGISTRY`, in lower case.
    pub registry: String,
    /// `CHARSET_ENCODING`, in lower case.
    pub encoding: String,
    pub glyphs: Vec<Glyph>,
    /// Whether the file ends in the middle of a glyph's rows.
    pub is_cut_short: bool,
}

/// The size of a bitmap, and the offset of its bottom left corner from the pen, with y counted upwards.
#[derive(Clone, Copy, Default)]
pub struct BoundingBox {
    pub width: i32,
    pub height: i32,
    pub left: i32,
    pub bottom: i32,
}

/// One character's measures and bitmap.
#[derive(Default)]
pub struct Glyph {
    /// The character's number in the font's own character set.
    pub code: Option<u32>,
    /// How far the pen moves after this glyph, in dots.
    pub advance: Option<i32>,
    pub bounds: BoundingBox,
    /// The rows of the bitmap from the top. There may be fewer than the box is high.
    pub rows: Vec<Row>,
}

/// One row of a bitmap, as the values of its hexadecimal digits.
pub struct Row(Box<[u8]>);

impl Row {
    /// The number of dots that the file gives, which may be more or fewer than the glyph's box is wide.
    pub fn width(&self) -> usize {
        self.0.len() * DOTS_PER_DIGIT
    }

    /// Whether the dot in column `x` is ink. Dots past the end of the row are blank.
    pub fn is_lit(&self, x: usize) -> bool {
        self.0.get(x / DOTS_PER_DIGIT).is_some_and(|digit| digit & (8 >> (x % DOTS_PER_DIGIT)) != 0)
    }
}

/// The number, counted from 1, of the first line that leaves a glyph in doubt.
pub struct DamagedLine(pub usize);

/// Reads a font, and lets through whatever leaves no doubt about its glyphs.
pub fn parse_strict(text: &str) -> Result<Font, DamagedLine> {
    let mut parser = Parser::new(Mode::Strict);
    let line_end = if text.contains('\n') { '\n' } else { '\r' };
    for (line, number) in text.split(line_end).zip(1..) {
        if parser.read_line(line).is_none() {
            return Err(DamagedLine(number));
        }
    }
    Ok(parser.finish())
}

/// Reads any text as a font, passing over what makes no sense, and returns the font's bounding box.
///
/// Each glyph goes to `add_glyph` as soon as it is complete, so that a large font is never in memory twice.
pub fn parse_lenient(text: &str, mut add_glyph: impl FnMut(Glyph)) -> Option<BoundingBox> {
    let mut parser = Parser::new(Mode::Lenient);
    for line in text.lines() {
        let _ = parser.read_line(line);
        if let Some(glyph) = parser.font.glyphs.pop() {
            add_glyph(glyph);
        }
    }
    let mut font = parser.finish();
    if let Some(unfinished) = font.glyphs.pop() {
        add_glyph(unfinished);
    }
    font.bounds
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Strict,
    Lenient,
}

/// The part of the file that the next line belongs to.
#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// The lines outside any glyph.
    Font,
    /// The lines of a glyph that come before its `BITMAP`.
    Glyph,
    Bitmap,
}

struct Parser {
    mode: Mode,
    section: Section,
    font: Font,
    /// The advance of the glyphs that state none.
    default_advance: Option<i32>,
    /// The glyph that is being read.
    glyph: Glyph,
}

impl Parser {
    fn new(mode: Mode) -> Self {
        let section = if mode == Mode::Strict { Section::Font } else { Section::Glyph };
        Self { mode, section, font: Font::default(), default_advance: None, glyph: Glyph::default() }
    }

    /// Takes what sense there is in a line, and returns `None` if the line leaves a glyph in doubt.
    fn read_line(&mut self, line: &str) -> Option<()> {
        let mode = self.mode;
        let is_strict = mode == Mode::Strict;
        let (keyword, values) = mode.split_keyword(line);
        let unquoted = values.trim().trim_matches('"');
        match (keyword, self.section) {
            ("", _) => {}
            ("ENDCHAR", Section::Bitmap) => self.end_glyph(),
            ("COMMENT", _) if is_strict => {}
            ("ENDCHAR" | "ENDFONT", _) if is_strict => self.end_glyph(),
            ("STARTCHAR", _) if is_strict => self.start_glyph(),
            (digits, Section::Bitmap) => self.read_row(digits)?,
            ("ENCODING", Section::Glyph) => {
                let code = mode.words(values).next().unwrap_or_default();
                self.glyph.code = code.parse().ok();
                // A negative code is no damage: it marks a glyph that is outside the character set.
                code.parse::<i64>().ok()?;
            }
            ("DWIDTH", Section::Glyph) => {
                self.glyph.advance = mode.measure(values);
                self.glyph.advance?;
            }
            ("BBX", Section::Glyph) => {
                let bounds = mode.bounding_box(values);
                self.glyph.bounds = bounds.unwrap_or_default();
                bounds?;
            }
            ("BITMAP", Section::Glyph) => self.section = Section::Bitmap,
            // The font's own properties may be damaged, because the glyphs can stand in for any of them.
            ("FONTBOUNDINGBOX", _) => {
                self.font.bounds = mode.bounding_box(if is_strict { unquoted } else { values }).or(self.font.bounds);
            }
            ("FONT_ASCENT", _) => self.font.ascent = mode.measure(unquoted),
            ("FONT_DESCENT", _) => self.font.descent = mode.measure(unquoted).map(i32::abs),
            ("DWIDTH", Section::Font) => self.default_advance = mode.measure(values),
            ("CHARSET_REGISTRY", _) => self.font.registry = unquoted.to_ascii_lowercase(),
            ("CHARSET_ENCODING", _) => self.font.encoding = unquoted.to_ascii_lowercase(),
            _ => {}
        }
        Some(())
    }

    /// Takes a row as far as it is hexadecimal, and returns `None` if the rest of it could have held dots.
    fn read_row(&mut self, digits: &str) -> Option<()> {
        let row = Row(digits.chars().map_while(|digit| digit.to_digit(16)).map(|value| value as u8).collect());
        let is_whole = row.0.len() == digits.len() || row.width() >= MAX_STRICT_DOTS as usize;
        if self.lacks_rows() {
            self.glyph.rows.push(row);
        }
        is_whole.then_some(())
    }

    fn lacks_rows(&self) -> bool {
        (self.glyph.rows.len() as i32) < self.glyph.bounds.height
    }

    fn start_glyph(&mut self) {
        self.end_glyph();
        let bounds = self.font.bounds.unwrap_or_default();
        self.glyph = Glyph { advance: self.default_advance, bounds, ..Glyph::default() };
        self.section = Section::Glyph;
    }

    /// Adds the glyph that is being read, if there is one, to the font.
    fn end_glyph(&mut self) {
        let (has_glyph, next_section) = match self.mode {
            Mode::Strict => (self.section != Section::Font, Section::Font),
            Mode::Lenient => (self.section == Section::Bitmap, Section::Glyph),
        };
        if has_glyph {
            let next = Glyph { advance: self.glyph.advance, bounds: self.glyph.bounds, ..Glyph::default() };
            self.font.glyphs.push(mem::replace(&mut self.glyph, next));
        }
        self.section = next_section;
    }

    fn finish(mut self) -> Font {
        self.font.is_cut_short = self.section != Section::Font && self.lacks_rows();
        self.end_glyph();
        self.font
    }
}

impl Mode {
    /// Splits a line into its first word and the rest.
    fn split_keyword(self, line: &str) -> (&str, &str) {
        let line = line.trim_matches(|character| self.is_space(character));
        let parts = match self {
            // A stray carriage return must not hide the rest of a bitmap's row.
            Self::Strict => line.split_once([' ', '\t']),
            Self::Lenient => line.split_once(|character| self.is_space(character)),
        };
        parts.unwrap_or((line, ""))
    }

    fn is_space(self, character: char) -> bool {
        match self {
            Self::Strict => character.is_whitespace(),
            Self::Lenient => character.is_ascii_whitespace(),
        }
    }

    fn words(self, text: &str) -> impl Iterator<Item = &str> {
        text.split(move |character| self.is_space(character)).filter(|word| !word.is_empty())
    }

    /// Reads the first `N` words as numbers of dots. There are none if one is missing or too large.
    fn measures<const N: usize>(self, text: &str) -> Option<[i32; N]> {
        let limit = if self == Self::Strict { MAX_STRICT_DOTS } else { MAX_LENIENT_DOTS };
        let mut words = self.words(text);
        let mut measures = [0; N];
        for measure in &mut measures {
            *measure = words.next()?.parse().ok().filter(|dots| (-limit..=limit).contains(dots))?;
        }
        Some(measures)
    }

    fn measure(self, text: &str) -> Option<i32> {
        self.measures(text).map(|[dots]| dots)
    }

    fn bounding_box(self, text: &str) -> Option<BoundingBox> {
        let [width, height, left, bottom] = self.measures(text)?;
        if self == Self::Strict && (width < 0 || height < 0) {
            return None;
        }
        Some(BoundingBox { width, height, left, bottom })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FONT: &str = "STARTFONT 2.1\nFONTBOUNDINGBOX 4 1 0 0\n\
        STARTCHAR A\nENCODING 65\nDWIDTH 5 0\nBBX 4 2 0 0\nBITMAP\n80\n10\nENDCHAR\n\
        STARTCHAR B\nENCODING 66\nDWIDTH 6 0\nBBX 4 2 0 0\nBITMAP\nF0\n60\nENDCHAR\nENDFONT\n";
    const WHOLE: &str = "65 5 #... ...# | 66 6 #### .##.";

    /// Each glyph's code, its advance, and the first four dots of its rows. A value that is missing shows as -1.
    fn art(glyphs: &[Glyph]) -> String {
        let row = |row: &Row| (0..4).map(|x| if row.is_lit(x) { '#' } else { '.' }).collect::<String>();
        let glyph = |glyph: &Glyph| {
            let measures = format!("{} {}", glyph.code.map_or(-1, i64::from), glyph.advance.unwrap_or(-1));
            [vec![measures], glyph.rows.iter().map(row).collect()].concat().join(" ")
        };
        glyphs.iter().map(glyph).collect::<Vec<_>>().join(" | ")
    }

    #[test]
    fn each_mode_keeps_its_own_rules_for_a_damaged_font() {
        for (good, damaged, strict, lenient) in [
            ("\n", "\r\n", WHOLE, WHOLE),
            ("\n", "\r", WHOLE, ""),
            ("F0", "Fz", "line 16", WHOLE),
            ("F0", "F0\r60", "line 16", WHOLE),
            ("ENCODING 65", "ENCODING A", "line 4", "-1 5 #... ...# | 66 6 #### .##."),
            ("ENCODING 65", "ENCODING -1", "-1 5 #... ...# | 66 6 #### .##.", "-1 5 #... ...# | 66 6 #### .##."),
            ("DWIDTH 6", "DWIDTH 1024", "line 13", "65 5 #... ...# | 66 1024 #### .##."),
            ("DWIDTH 6", "DWIDTH 1025", "line 13", "65 5 #... ...# | 66 -1 #### .##."),
            ("BBX 4", "BBX -4", "line 6", WHOLE),
            ("BBX 4 ", "BBX 4\u{a0}", WHOLE, "65 5 | 66 6"),
            ("DWIDTH 6 0\nBBX 4 2 0 0\n", "", "65 5 #... ...# | 66 -1 ####", "65 5 #... ...# | 66 5 #### .##."),
            ("STARTCHAR B\n", "", "65 5 #... ...#", WHOLE),
            ("ENDCHAR\n", "", WHOLE, "65 5 #... ...#"),
            ("F0", "COMMENT\nF0", WHOLE, "65 5 #... ...# | 66 6 ##.. ####"),
        ] {
            let text = FONT.replace(good, damaged);
            let strictly_read = match parse_strict(&text) {
                Ok(font) => art(&font.glyphs),
                Err(DamagedLine(number)) => format!("line {number}"),
            };
            let mut glyphs = Vec::new();
            parse_lenient(&text, |glyph| glyphs.push(glyph));
            assert_eq!([strictly_read, art(&glyphs)], [strict, lenient], "{damaged:?}");
        }
    }

    #[test]
    fn a_code_of_minus_zero_is_negative_and_no_damage() {
        let font = parse_strict(&FONT.replace("ENCODING 65", "ENCODING -0")).ok().unwrap();
        assert_eq!(font.glyphs[0].code, None);
    }

    #[test]
    fn only_the_strict_mode_reads_a_quoted_bounding_box() {
        let text = FONT.replace("4 1 0 0", "\"4 1 0 0\"");
        assert!(parse_strict(&text).is_ok_and(|font| font.bounds.is_some()));
        assert!(parse_lenient(&text, drop).is_none());
    }
}

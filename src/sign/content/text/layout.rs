//! Breaking text into lines, and inking them.

use std::collections::{BTreeSet, HashMap};

use unicode_normalization::UnicodeNormalization;

use super::font::Typeface;
use super::glyph::Glyph;
use crate::sign::content::placement::Extent;

/// A character and how far it moves the pen.
type Letter = (char, usize);

pub struct Layout<'a> {
    typeface: Typeface<'a>,
    lines: Vec<Vec<Letter>>,
    pub missing: BTreeSet<char>,
    /// A word was too long for a line of its own.
    pub breaks_words: bool,
}

impl<'a> Layout<'a> {
    pub fn new(text: &str, typeface: Typeface<'a>, wrap_at: Option<usize>) -> Self {
        let mut layout = Self { typeface, lines: Vec::new(), missing: BTreeSet::new(), breaks_words: false };
        let mut known = HashMap::new();
        for paragraph in text.split(['\n', '\u{2028}', '\u{2029}']) {
            let mut letters = Vec::new();
            for character in paragraph.chars() {
                letters.extend_from_slice(known.entry(character).or_insert_with(|| layout.letters_for(character)));
            }
            layout.add_paragraph(&letters, wrap_at.unwrap_or(usize::MAX));
        }
        layout
    }

    /// The character itself, or a plainer way to write it, or a box.
    fn letters_for(&mut self, character: char) -> Vec<Letter> {
        let spellings = [character.to_string(), plainer(character)];
        let measure =
            |spelling: &String| spelling.chars().map(|part| Some((part, self.typeface.advance(part)?))).collect();
        if is_invisible(character) {
            Vec::new()
        } else if let Some(letters) = spellings.iter().skip(usize::from(character == '\t')).find_map(measure) {
            letters
        } else if character.is_whitespace() {
            vec![(' ', self.box_advance())]
        } else {
            self.missing.insert(character);
            vec![(character, self.box_advance())]
        }
    }

    fn add_paragraph(&mut self, mut letters: &[Letter], wrap_at: usize) {
        loop {
            let pen_positions = letters.iter().scan(0, |pen, (_, advance)| {
                *pen += advance;
                Some(*pen)
            });
            let fitting = pen_positions.take_while(|&pen| pen <= wrap_at).count().max(1);
            if fitting >= letters.len() {
                return self.lines.push(letters.to_vec());
            }
            let between_words = (1..=fitting).rev().find(|&at| can_break(letters[at - 1].0, letters[at].0));
            self.breaks_words |= between_words.is_none();
            let (line, rest) = letters.split_at(between_words.unwrap_or(fitting));
            let is_ink = |letter: &Letter| letter.0 != ' ';
            self.lines.push(line[..line.iter().rposition(is_ink).map_or(0, |last| last + 1)].to_vec());
            let Some(next) = rest.iter().position(is_ink) else { return };
            letters = &rest[next..];
        }
    }

    pub fn line_height(&self) -> usize {
        let (above, below) = self.typeface.rows();
        above + below
    }

    pub fn width(&self) -> usize {
        self.lines.iter().map(|line| width_of(line)).max().unwrap_or(0)
    }

    pub fn height(&self) -> usize {
        self.lines.len() * self.line_height()
    }

    pub fn fits(&self, [across, down]: [Extent; 2]) -> bool {
        (across.scrolls || self.width() <= across.length) && (down.scrolls || self.height() <= down.length)
    }

    pub fn draw(&self, width: usize, height: usize, [across, down]: [Extent; 2]) -> Vec<u8> {
        let mut page = vec![0; width * height];
        let mut glyphs = HashMap::new();
        let tops = (down.offset(self.height(), height)..height).step_by(self.line_height());
        for (line, top) in self.lines.iter().zip(tops) {
            let mut pen = across.offset(width_of(line), width);
            for &(character, advance) in line {
                let glyph = glyphs.entry(character).or_insert_with(|| self.glyph(character));
                stamp(&mut page, width, glyph, pen, top + self.typeface.rows().0);
                pen += advance;
            }
        }
        page
    }

    fn box_advance(&self) -> usize {
        self.typeface.advance('0').unwrap_or(self.line_height() / 2).max(4)
    }

    fn glyph(&self, character: char) -> Glyph {
        if !self.missing.contains(&character) {
            return self.typeface.glyph(character).unwrap_or_default();
        }
        let stroke = (self.line_height() / 16).max(1);
        let (width, height) =
            (self.box_advance().saturating_sub(stroke), (self.typeface.rows().0 * 7).div_ceil(8).max(3));
        let is_edge = |x: usize, y: usize| x.min(y).min(width - 1 - x).min(height - 1 - y) < stroke;
        Glyph::from_fn(0, -(height as i32), width, height, is_edge)
    }
}

fn width_of(line: &[Letter]) -> usize {
    line.iter().map(|(_, advance)| advance).sum()
}

fn stamp(page: &mut [u8], page_width: usize, glyph: &Glyph, pen: usize, baseline: usize) {
    for (row, y) in glyph.ink.chunks_exact(glyph.width.max(1)).zip(baseline as i64 + i64::from(glyph.top)..) {
        let Some(page_row) = usize::try_from(y).ok().and_then(|y| page.chunks_exact_mut(page_width).nth(y)) else {
            continue;
        };
        for (&ink, x) in row.iter().zip(pen as i64 + i64::from(glyph.left)..) {
            if let Some(dot) = usize::try_from(x).ok().and_then(|x| page_row.get_mut(x)) {
                *dot = ink.max(*dot);
            }
        }
    }
}

/// Chinese and Japanese have no spaces, and break anywhere but before closing punctuation.
fn can_break(before: char, after: char) -> bool {
    let is_ideographic = |character| matches!(character, '\u{2e80}'..='\u{9fff}' | '\u{ff00}'..='\u{ff9f}');
    before == ' '
        || after == ' '
        || (is_ideographic(before) || is_ideographic(after)) && !"、。，．」』）！？ー".contains(after)
}

/// Soft hyphens, joiners, direction marks and variation selectors.
fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}')
}

/// What word processors and phones put in for plain punctuation, turned back.
fn plainer(character: char) -> String {
    match character {
        '\t' => " ".into(),
        '\u{2010}'..='\u{2015}' | '−' => "-".into(),
        '‘' | '’' | '‚' | '′' => "'".into(),
        '“' | '”' | '„' | '″' => "\"".into(),
        '•' => "·".into(),
        _ => std::iter::once(character).nfkc().collect(),
    }
}

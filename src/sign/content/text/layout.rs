//! Breaking text into lines, and placing their glyphs.

use unicode_bidi::BidiInfo;

use super::font::glyph::Glyph;
use super::letters::{Letter, Letters, Mark};
use super::page::Page;
use super::typeface::Typeface;
use crate::sign::content::placement::Extent;

/// The pen moves in these parts of a dot.
const PARTS: usize = 64;
/// An outline is drawn at so many places within a dot.
const NUDGES: i64 = 4;
/// A glyph that claims to move the pen by more lines than this is taken for damaged.
const MAX_LINES_IN_A_STEP: usize = 8;

pub struct Layout<'a> {
    letters: &'a Letters,
    typeface: Typeface<'a>,
    /// Of each shape.
    measures: Vec<(usize, f32)>,
    /// With their widths.
    lines: Vec<(&'a [Letter], usize)>,
    /// A word was too long for a line of its own.
    pub breaks_words: bool,
}

impl<'a> Layout<'a> {
    pub fn new(letters: &'a Letters, typeface: Typeface<'a>, wrap_at: Option<usize>) -> Self {
        let measures = letters.shapes.iter().map(|&shape| typeface.measures(shape)).collect();
        let mut layout = Self { letters, typeface, measures, lines: Vec::new(), breaks_words: false };
        for paragraph in &letters.paragraphs {
            layout.add_paragraph(paragraph, wrap_at.map_or(u64::MAX, |dots| (dots * PARTS) as u64));
        }
        layout
    }

    fn step(&self, letter: &Letter, mark: &Mark) -> u64 {
        let (own, scale) = self.measures[mark.shape];
        let dots = (mark.advance as f32 * scale).min((self.line_height() * MAX_LINES_IN_A_STEP) as f32);
        (own * PARTS) as u64 + (if letter.is_snapped { dots.round() } else { dots } * PARTS as f32).round() as u64
    }

    fn advance(&self, letter: &Letter) -> u64 {
        self.letters.marks[letter.marks.clone()].iter().map(|mark| self.step(letter, mark)).sum()
    }

    fn add_paragraph(&mut self, mut letters: &'a [Letter], wrap_at: u64) {
        loop {
            let pen_positions = letters.iter().scan(0, |pen, letter| {
                *pen += self.advance(letter);
                Some(*pen)
            });
            let fitting = pen_positions.take_while(|&pen| pen <= wrap_at).count().max(1);
            if fitting >= letters.len() {
                return self.add_line(letters);
            }
            let between_words =
                (1..=fitting).rev().find(|&at| can_break(letters[at - 1].character, letters[at].character));
            self.breaks_words |= between_words.is_none();
            let (line, rest) = letters.split_at(between_words.unwrap_or(fitting));
            let is_ink = |letter: &Letter| letter.character != ' ';
            self.add_line(&line[..line.iter().rposition(is_ink).map_or(0, |last| last + 1)]);
            let Some(next) = rest.iter().position(is_ink) else { return };
            letters = &rest[next..];
        }
    }

    fn add_line(&mut self, line: &'a [Letter]) {
        let parts: u64 = line.iter().map(|letter| self.advance(letter)).sum();
        self.lines.push((line, parts.div_ceil(PARTS as u64) as usize));
    }

    pub fn line_height(&self) -> usize {
        self.typeface.line_height()
    }

    pub fn width(&self) -> usize {
        self.lines.iter().map(|&(_, width)| width).max().unwrap_or(0)
    }

    pub fn height(&self) -> usize {
        self.lines.len() * self.line_height()
    }

    pub fn fits(&self, [across, down]: [Extent; 2]) -> bool {
        (across.scrolls || self.width() <= across.length) && (down.scrolls || self.height() <= down.length)
    }

    /// Says whether any of the text is left out.
    pub fn draw(&self, page: &mut Page, [across, down]: [Extent; 2]) -> bool {
        // By shape and nudge.
        let mut glyphs: Vec<Option<Glyph>> = vec![None; self.letters.shapes.len() * NUDGES as usize];
        let mut stamps = Vec::new();
        let tops =
            (down.offset(self.height(), page.height)..page.height + self.line_height()).step_by(self.line_height());
        let is_cut_short = self.lines.len() > tops.len();
        for (&(line, width), top) in self.lines.iter().zip(tops) {
            let mut pen = (across.offset(width, page.width) * PARTS) as u64;
            for letter in from_left_to_right(line) {
                for mark in &self.letters.marks[letter.marks.clone()] {
                    let [right, up] = mark.offset.map(|units| f64::from(units as f32 * self.measures[mark.shape].1));
                    let nudges = if letter.is_snapped { 1 } else { NUDGES };
                    let place = ((pen as f64 / PARTS as f64 + right) * nudges as f64).round() as i64;
                    let nudge = place.rem_euclid(nudges);
                    let key = mark.shape * NUDGES as usize + nudge as usize;
                    let shape = self.letters.shapes[mark.shape];
                    glyphs[key].get_or_insert_with(|| self.typeface.glyph(shape, nudge as f32 / NUDGES as f32));
                    let baseline = (top + self.typeface.rows.0) as i64 - up.round() as i64;
                    stamps.push((key, place.div_euclid(nudges), baseline, letter.tint));
                    pen += self.step(letter, mark);
                }
            }
        }

        // Ink that fits is not cut for the sake of blank rows.
        let glyphs: Vec<_> = glyphs.into_iter().map(Option::unwrap_or_default).collect();
        let inked: Vec<_> = glyphs.iter().map(Glyph::inked_rows).collect();
        let rows = stamps.iter().filter_map(|(key, _, baseline, _)| Some(inked[*key]?.map(|row| baseline + row)));
        let [first, last] = rows.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
        let ink_fits = last - first < page.height as i64 && !is_cut_short;
        let lowered = if ink_fits { 0.clamp(-first, page.height as i64 - 1 - last) } else { 0 };
        for (key, x, baseline, tint) in stamps {
            page.stamp(&glyphs[key], x, baseline + lowered, tint);
        }
        self.width() > page.width || self.height() > page.height && !ink_fits
    }
}

fn from_left_to_right(line: &[Letter]) -> impl Iterator<Item = &Letter> {
    let levels: Vec<_> = line.iter().map(|letter| letter.level).collect();
    BidiInfo::reorder_visual(&levels).into_iter().map(|at| &line[at])
}

/// Chinese and Japanese have no spaces, and break anywhere but before closing punctuation.
fn can_break(before: char, after: char) -> bool {
    let is_ideographic = |character| matches!(character, '\u{2e80}'..='\u{9fff}' | '\u{ff00}'..='\u{ff9f}');
    before == ' '
        || after == ' '
        || (is_ideographic(before) || is_ideographic(after)) && !"、。，．」』）！？ー".contains(after)
}

//! Shaping: from clusters to the glyphs that write them. It is done once, whatever the size.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use unicode_bidi::Level;
use unicode_script::Script;

use super::font::{Fonts, Kind};
use super::joining;
use super::prose::{Cluster, is_invisible};
use super::spelling::Piece;
use super::terminal::Tint;

/// With the font's place in [`Fonts`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Shape {
    Bitmap(usize, char),
    Outline(usize, u32),
    Box,
    Blank,
}

/// One use of a shape. An outline's advance and offset are in its font's units; the others' advance is the shape's own.
#[derive(Clone, Copy)]
pub struct Mark {
    /// Its place in [`Letters::shapes`].
    pub shape: usize,
    pub advance: i32,
    pub offset: [i32; 2],
}

/// What stays together in a line.
#[derive(Clone)]
pub struct Letter {
    /// Its first.
    pub character: char,
    pub tint: Tint,
    pub level: Level,
    /// It is placed on whole dots, so that it looks the same wherever it stands. Strokes that must meet cannot be.
    pub is_snapped: bool,
    /// From left to right.
    pub marks: Range<usize>,
}

#[derive(Default)]
pub struct Letters {
    /// In the order of reading.
    pub paragraphs: Vec<Vec<Letter>>,
    pub marks: Vec<Mark>,
    pub shapes: Vec<Shape>,
    pub missing: BTreeSet<char>,
    places: HashMap<Shape, usize>,
}

/// A character, the place of its cluster, and its font.
type Written = (char, usize, Option<usize>);

impl Letters {
    pub fn new(paragraphs: &[Vec<Cluster>], spellings: &HashMap<&str, Vec<Piece>>, fonts: &Fonts) -> Self {
        let mut letters = Self::default();
        for clusters in paragraphs {
            let mut written: Vec<Written> = Vec::with_capacity(clusters.len());
            for (at, cluster) in clusters.iter().enumerate() {
                for piece in &spellings[cluster.text] {
                    // A bitmap font's space would be far too wide between the words of a font that stands in for it.
                    let before = written.last().and_then(|written| written.2);
                    let font = before.filter(|&font| piece.text == " " && fonts.brings_its_spaces(font)).or(piece.font);
                    written.extend(piece.text.chars().map(|character| (character, at, font)));
                }
            }
            let kind_of = |&(_, at, font): &Written| (font, clusters[at].level, clusters[at].script);
            let mut paragraph = Vec::with_capacity(clusters.len());
            for run in written.chunk_by(|a, b| kind_of(a) == kind_of(b)) {
                letters.add_run(run, clusters, fonts, &mut paragraph);
            }
            letters.paragraphs.push(paragraph);
        }
        letters
    }

    fn add_run(&mut self, run: &[Written], clusters: &[Cluster], fonts: &Fonts, paragraph: &mut Vec<Letter>) {
        let Cluster { level, script, .. } = clusters[run[0].1];
        let mut characters: Vec<_> = run.iter().map(|&(character, at, _)| (character, at)).collect();
        let font = run[0].2.map(|place| (place, fonts.get(place).kind()));
        let mut marks = Vec::with_capacity(run.len());
        if let Some((place, Kind::Outline(outline))) = font {
            for glyph in outline.shape(&characters, level.is_rtl(), script) {
                marks.push((glyph.cluster, self.mark(Shape::Outline(place, glyph.id), glyph.advance, glyph.offset)));
            }
        } else {
            if let Some((_, Kind::Bitmap(bitmaps))) = font.filter(|_| level.is_rtl()) {
                joining::turn_round(&mut characters, |character| bitmaps.advance(character).is_some());
            }
            for (character, at) in characters.into_iter().filter(|&(character, _)| !is_invisible(character)) {
                let shape = match font {
                    Some((place, _)) => Shape::Bitmap(place, character),
                    None if character.is_whitespace() => Shape::Blank,
                    None => Shape::Box,
                };
                self.missing.extend((shape == Shape::Box).then_some(character));
                marks.push((at, self.mark(shape, 0, [0; 2])));
            }
        }
        let is_snapped = !matches!(font, Some((_, Kind::Outline(_)))) || stands_apart(script);
        for group in marks.chunk_by(|a, b| a.0 == b.0) {
            let (cluster, first) = (clusters[group[0].0], self.marks.len());
            self.marks.extend(group.iter().map(|&(_, mark)| mark));
            let typed = run[run.partition_point(|written| written.1 < group[0].0)].0;
            let character = if self.shapes[group[0].1.shape] == Shape::Blank { ' ' } else { typed };
            paragraph.push(Letter { character, tint: cluster.tint, level, is_snapped, marks: first..self.marks.len() });
        }
    }

    fn mark(&mut self, shape: Shape, advance: i32, offset: [i32; 2]) -> Mark {
        let shape = *self.places.entry(shape).or_insert_with(|| {
            self.shapes.push(shape);
            self.shapes.len() - 1
        });
        Mark { shape, advance, offset }
    }
}

fn stands_apart(script: Script) -> bool {
    use Script::{Common, Cyrillic, Greek, Han, Hangul, Hiragana, Katakana, Latin};
    matches!(script, Common | Latin | Greek | Cyrillic | Han | Hangul | Hiragana | Katakana)
}

//! Shaping: from clusters to the glyphs that write them. It is done once, whatever the size.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use unicode_bidi::Level;
use unicode_script::Script;

use super::ansi_codes::Tint;
use super::font::{FontKind, FontSet};
use super::font_fallback::FontMatch;
use super::right_to_left;
use super::segments::{Cluster, is_invisible};

/// Names a glyph, whatever its size.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum GlyphKey {
    /// A character of the bitmap font that has this index in [`FontSet`].
    Bitmap(usize, char),
    /// A glyph id of the outline font that has this index in [`FontSet`].
    Outline(usize, u32),
    /// The hollow box that stands for a character that no font has.
    Box,
    /// A space that no font has.
    Blank,
}

/// One occurrence of a glyph in the text. The advance and the offset are in the units of an outline font. For other
/// glyphs they are 0, and the advance comes from the font.
#[derive(Clone, Copy)]
pub struct PositionedGlyph {
    /// The glyph's index in [`ShapedText::keys`].
    pub key_index: usize,
    pub advance: i32,
    pub offset: [i32; 2],
}

/// The glyphs of one cluster or ligature, which a line break never separates.
#[derive(Clone)]
pub struct ShapedCluster {
    /// Whether the cluster is a space, which is dropped at the end of a line.
    pub is_space: bool,
    pub may_start_line: bool,
    pub tint: Tint,
    pub level: Level,
    /// Whether the cluster is placed on whole dots, so that it looks the same wherever it stands. Scripts whose strokes
    /// must meet cannot be placed so.
    pub is_snapped: bool,
    /// The cluster's glyphs in [`ShapedText::glyphs`], from left to right.
    pub glyphs: Range<usize>,
}

/// A whole text as glyphs, before it has a size or is broken into lines.
#[derive(Default)]
pub struct ShapedText {
    /// The clusters of each paragraph, in the order of reading.
    pub paragraphs: Vec<Vec<ShapedCluster>>,
    pub glyphs: Vec<PositionedGlyph>,
    /// Each distinct glyph that the text uses.
    pub keys: Vec<GlyphKey>,
    /// The characters that no font has.
    pub missing: BTreeSet<char>,
    /// The index of each entry of `keys`.
    key_indices: HashMap<GlyphKey, usize>,
}

/// A character, the index of its cluster in the paragraph, and the index of its font.
type RunCharacter = (char, usize, Option<usize>);

impl ShapedText {
    pub fn new(paragraphs: &[Vec<Cluster>], matches: &HashMap<&str, Vec<FontMatch>>, fonts: &FontSet) -> Self {
        let mut shaped = Self::default();
        for clusters in paragraphs {
            let mut written: Vec<RunCharacter> = Vec::with_capacity(clusters.len());
            for (at, cluster) in clusters.iter().enumerate() {
                for matched in &matches[cluster.text] {
                    // A bitmap font's space would be far too wide between the words of a font that stands in for it.
                    let before = written.last().and_then(|written| written.2);
                    let font =
                        before.filter(|&font| matched.text == " " && fonts.uses_own_spaces(font)).or(matched.font);
                    written.extend(matched.text.chars().map(|character| (character, at, font)));
                }
            }
            let kind_of = |&(_, at, font): &RunCharacter| (font, clusters[at].level, clusters[at].script);
            let mut paragraph = Vec::with_capacity(clusters.len());
            for run in written.chunk_by(|a, b| kind_of(a) == kind_of(b)) {
                shaped.add_run(run, clusters, fonts, &mut paragraph);
            }
            shaped.paragraphs.push(paragraph);
        }
        shaped
    }

    /// Shapes a run of characters that have one font, direction and script, and adds its clusters to `paragraph`.
    fn add_run(
        &mut self,
        run: &[RunCharacter],
        clusters: &[Cluster],
        fonts: &FontSet,
        paragraph: &mut Vec<ShapedCluster>,
    ) {
        let Cluster { level, script, .. } = clusters[run[0].1];
        let mut characters: Vec<_> = run.iter().map(|&(character, at, _)| (character, at)).collect();
        let font = run[0].2.map(|index| (index, fonts.get(index).kind()));
        let mut glyphs = Vec::with_capacity(run.len());
        if let Some((index, FontKind::Outline(outline))) = font {
            for glyph in outline.shape(&characters, level.is_rtl(), script) {
                glyphs.push((
                    glyph.cluster,
                    self.position(GlyphKey::Outline(index, glyph.id), glyph.advance, glyph.offset),
                ));
            }
        } else {
            if let Some((_, FontKind::Bitmap(bitmaps))) = font.filter(|_| level.is_rtl()) {
                right_to_left::apply_forms(&mut characters, |character| bitmaps.advance(character).is_some());
            }
            for (character, at) in characters.into_iter().filter(|&(character, _)| !is_invisible(character)) {
                let key = match font {
                    Some((index, _)) => GlyphKey::Bitmap(index, character),
                    None if character.is_whitespace() => GlyphKey::Blank,
                    None => GlyphKey::Box,
                };
                if key == GlyphKey::Box {
                    self.missing.insert(character);
                }
                glyphs.push((at, self.position(key, 0, [0; 2])));
            }
        }
        let is_snapped = !matches!(font, Some((_, FontKind::Outline(_)))) || stands_apart(script);
        for group in glyphs.chunk_by(|a, b| a.0 == b.0) {
            let (cluster, first) = (clusters[group[0].0], self.glyphs.len());
            self.glyphs.extend(group.iter().map(|&(_, glyph)| glyph));
            let typed = run[run.partition_point(|written| written.1 < group[0].0)].0;
            paragraph.push(ShapedCluster {
                is_space: typed.is_whitespace(),
                may_start_line: cluster.may_start_line,
                tint: cluster.tint,
                level,
                is_snapped,
                glyphs: first..self.glyphs.len(),
            });
        }
    }

    fn position(&mut self, key: GlyphKey, advance: i32, offset: [i32; 2]) -> PositionedGlyph {
        let key_index = *self.key_indices.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() - 1
        });
        PositionedGlyph { key_index, advance, offset }
    }
}

/// Whether a script's letters do not touch each other.
fn stands_apart(script: Script) -> bool {
    use Script::{Common, Cyrillic, Greek, Han, Hangul, Hiragana, Katakana, Latin};
    matches!(script, Common | Latin | Greek | Cyrillic | Han | Hangul | Hiragana | Katakana)
}

//! Breaking text into lines, and placing their glyphs.

use unicode_bidi::BidiInfo;

use super::canvas::TextCanvas;
use super::font::glyph::Glyph;
use super::shaping::{PositionedGlyph, ShapedCluster, ShapedText};
use super::sized_fonts::SizedFonts;
use crate::common::failure::{Failure, Result};
use crate::sign::content::placement::Extent;

/// The pen's position is counted in this many parts of a dot.
const PARTS_PER_DOT: usize = 64;
/// The number of positions within a dot at which an outline can be drawn.
const SUBPIXEL_STEPS: i64 = 4;
/// A glyph that claims to move the pen by more lines than this is taken for damaged.
const MAX_ADVANCE_IN_LINES: usize = 8;
/// The limit on the dots of all the different glyphs together. It is three times what a layer can hold.
const MAX_GLYPH_DOTS: usize = 48 << 20;

/// A text at one size, broken into lines.
pub struct Layout<'a> {
    shaped: &'a ShapedText,
    sized_fonts: SizedFonts<'a>,
    /// What [`SizedFonts::measures`] gives for each distinct glyph.
    measures: Vec<(usize, f32)>,
    /// The clusters of each line, and its width in dots.
    lines: Vec<(&'a [ShapedCluster], usize)>,
    /// Whether a word was too long for a line of its own, and had to be broken.
    pub breaks_words: bool,
}

impl<'a> Layout<'a> {
    pub fn new(shaped: &'a ShapedText, sized_fonts: SizedFonts<'a>, wrap_at: Option<usize>) -> Self {
        let measures = shaped.keys.iter().map(|&key| sized_fonts.measures(key)).collect();
        let mut layout = Self { shaped, sized_fonts, measures, lines: Vec::new(), breaks_words: false };
        for paragraph in &shaped.paragraphs {
            layout.add_paragraph(paragraph, wrap_at.map_or(u64::MAX, |dots| (dots * PARTS_PER_DOT) as u64));
        }
        layout
    }

    /// How far one glyph moves the pen, in parts of a dot.
    fn step(&self, cluster: &ShapedCluster, glyph: &PositionedGlyph) -> u64 {
        let (own, scale) = self.measures[glyph.key_index];
        let dots = (glyph.advance as f32 * scale).min((self.line_height() * MAX_ADVANCE_IN_LINES) as f32);
        (own * PARTS_PER_DOT) as u64
            + (if cluster.is_snapped { dots.round() } else { dots } * PARTS_PER_DOT as f32).round() as u64
    }

    /// How far a cluster moves the pen, in parts of a dot.
    fn advance(&self, cluster: &ShapedCluster) -> u64 {
        self.shaped.glyphs[cluster.glyphs.clone()].iter().map(|glyph| self.step(cluster, glyph)).sum()
    }

    fn add_paragraph(&mut self, mut clusters: &'a [ShapedCluster], wrap_at: u64) {
        loop {
            let pen_positions = clusters.iter().scan(0, |pen, cluster| {
                *pen += self.advance(cluster);
                Some(*pen)
            });
            let fitting = pen_positions.take_while(|&pen| pen <= wrap_at).count().max(1);
            if fitting >= clusters.len() {
                return self.add_line(clusters);
            }
            // The spaces after the last word need not fit.
            let hanging = clusters[fitting..].iter().take_while(|cluster| cluster.is_space).count();
            let may_break = |&at: &usize| clusters.get(at).is_none_or(|cluster| cluster.may_start_line);
            let between_words = (1..=fitting + hanging).rev().find(may_break);
            self.breaks_words |= between_words.is_none();
            let (line, rest) = clusters.split_at(between_words.unwrap_or(fitting));
            let is_ink = |cluster: &ShapedCluster| !cluster.is_space;
            self.add_line(&line[..line.iter().rposition(is_ink).map_or(0, |last| last + 1)]);
            let Some(next) = rest.iter().position(is_ink) else { return };
            clusters = &rest[next..];
        }
    }

    fn add_line(&mut self, line: &'a [ShapedCluster]) {
        let parts: u64 = line.iter().map(|cluster| self.advance(cluster)).sum();
        self.lines.push((line, parts.div_ceil(PARTS_PER_DOT as u64) as usize));
    }

    pub fn line_height(&self) -> usize {
        self.sized_fonts.line_height()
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

    /// Draws the lines, and returns whether any of the text is cut off.
    pub fn draw(&self, canvas: &mut TextCanvas, [across, down]: [Extent; 2]) -> Result<bool> {
        // Each distinct glyph is rasterised once for each subpixel position at which it occurs.
        let mut bitmaps: Vec<Option<Glyph>> = vec![None; self.shaped.keys.len() * SUBPIXEL_STEPS as usize];
        let (mut stamps, mut glyph_dots) = (Vec::new(), 0);
        let tops =
            (down.offset(self.height(), canvas.height)..canvas.height + self.line_height()).step_by(self.line_height());
        let is_cut_short = self.lines.len() > tops.len();
        for (&(line, width), top) in self.lines.iter().zip(tops) {
            let mut pen = (across.offset(width, canvas.width) * PARTS_PER_DOT) as u64;
            for cluster in from_left_to_right(line) {
                for glyph in &self.shaped.glyphs[cluster.glyphs.clone()] {
                    let [right, up] =
                        glyph.offset.map(|units| f64::from(units as f32 * self.measures[glyph.key_index].1));
                    let subpixel_steps = if cluster.is_snapped { 1 } else { SUBPIXEL_STEPS };
                    let position = ((pen as f64 / PARTS_PER_DOT as f64 + right) * subpixel_steps as f64).round() as i64;
                    let subpixel = position.rem_euclid(subpixel_steps);
                    let cache_index = glyph.key_index * SUBPIXEL_STEPS as usize + subpixel as usize;
                    if bitmaps[cache_index].is_none() {
                        let key = self.shaped.keys[glyph.key_index];
                        let bitmap = self.sized_fonts.glyph(key, subpixel as f32 / SUBPIXEL_STEPS as f32);
                        glyph_dots += bitmap.ink.len();
                        if glyph_dots > MAX_GLYPH_DOTS {
                            let fix = "the text has too many different letters for their size. Make it smaller.";
                            return Err(Failure::Failed(fix.into()));
                        }
                        bitmaps[cache_index] = Some(bitmap);
                    }
                    let baseline = (top + self.sized_fonts.rows.0) as i64 - up.round() as i64;
                    stamps.push((cache_index, position.div_euclid(subpixel_steps), baseline, cluster.tint));
                    pen += self.step(cluster, glyph);
                }
            }
        }

        // Ink that fits is not cut for the sake of blank rows.
        let bitmaps: Vec<_> = bitmaps.into_iter().map(Option::unwrap_or_default).collect();
        let inked: Vec<_> = bitmaps.iter().map(Glyph::inked_rows).collect();
        let rows = stamps
            .iter()
            .filter_map(|(cache_index, _, baseline, _)| Some(inked[*cache_index]?.map(|row| baseline + row)));
        let [first, last] = rows.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
        let ink_fits = last - first < canvas.height as i64 && !is_cut_short;
        let lowered = if ink_fits { 0.clamp(-first, canvas.height as i64 - 1 - last) } else { 0 };
        for (cache_index, x, baseline, tint) in stamps {
            canvas.stamp(&bitmaps[cache_index], x, baseline + lowered, tint);
        }
        Ok(self.width() > canvas.width || self.height() > canvas.height && !ink_fits)
    }
}

fn from_left_to_right(line: &[ShapedCluster]) -> impl Iterator<Item = &ShapedCluster> {
    let levels: Vec<_> = line.iter().map(|cluster| cluster.level).collect();
    BidiInfo::reorder_visual(&levels).into_iter().map(|at| &line[at])
}

//! Splitting text into paragraphs and grapheme clusters, each with its colour, script and direction. It needs no font.

use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_script::{Script, UnicodeScript};
use unicode_segmentation::UnicodeSegmentation;

use super::ansi_codes::{self, Tint};
use crate::common::text_file;

/// The start of Unicode's Hebrew block. No character before it runs right to left.
const FIRST_RIGHT_TO_LEFT: char = '\u{590}';
const SOFT_HYPHEN: char = '\u{ad}';

/// A grapheme cluster: the code points that a reader takes for one character.
#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    pub text: &'a str,
    pub tint: Tint,
    /// The cluster's script. Digits and punctuation take the script of the words before them.
    pub script: Script,
    /// The bidirectional embedding level, which is odd for right-to-left text.
    pub level: Level,
    /// Whether Unicode's rules let a line begin with this cluster.
    pub may_start_line: bool,
}

/// A normalised text without its escape codes, and the colours that those gave it.
pub struct SegmentedText {
    text: String,
    /// The byte offset at which each run of one colour ends, and that colour.
    tints: Vec<(usize, Tint)>,
}

impl SegmentedText {
    pub fn new(text: &str) -> Self {
        let mut segmented = Self { text: String::new(), tints: Vec::new() };
        for (run, tint) in ansi_codes::color_runs(&text.replace("\r\n", "\n").replace('\r', "\n")) {
            segmented.text += &text_file::normalize(&run);
            segmented.tints.push((segmented.text.len(), tint));
        }
        segmented
    }

    /// Changes the colours that the escape codes gave.
    pub fn recolor(&mut self, change: impl Fn([u8; 3]) -> [u8; 3]) {
        for (_, tint) in &mut self.tints {
            *tint = tint.map(&change);
        }
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    /// The clusters of each paragraph. Trailing spaces, and empty lines at either end, are left out: nobody sees them
    /// in an editor, and they would push centred text aside.
    pub fn paragraphs(&self) -> Vec<Vec<Cluster<'_>>> {
        let mut start = 0;
        let lines = self.text.trim_end().split_inclusive(['\n', '\u{2028}', '\u{2029}']).map(|line| {
            start += line.len();
            self.clusters(line.trim_end(), start - line.len())
        });
        let mut paragraphs: Vec<_> = lines.skip_while(Vec::is_empty).collect();
        paragraphs.resize(paragraphs.len().max(1), Vec::new());
        paragraphs
    }

    /// Splits a line that begins at byte `start` of the text.
    fn clusters<'a>(&self, line: &'a str, start: usize) -> Vec<Cluster<'a>> {
        let bidi = line.contains(|c| c >= FIRST_RIGHT_TO_LEFT).then(|| ParagraphBidiInfo::new(line, None));
        let mut script = own_script(line).unwrap_or(Script::Common);
        // A break after a soft hyphen is left out, because no hyphen would be drawn there.
        let breaks = unicode_linebreak::linebreaks(line).map(|(at, _)| at);
        let breaks: Vec<usize> = breaks.filter(|&at| !line[..at].ends_with(SOFT_HYPHEN)).collect();
        let cluster = |(at, text): (usize, &'a str)| {
            script = own_script(text).unwrap_or(script);
            let tint = self.tints[self.tints.partition_point(|&(end, _)| end <= start + at)].1;
            let level = bidi.as_ref().map_or(Level::ltr(), |bidi| bidi.levels[at]);
            Cluster { text, tint, script, level, may_start_line: breaks.binary_search(&at).is_ok() }
        };
        if line.is_ascii() {
            (0..line.len()).map(|at| (at, &line[at..=at])).map(cluster).collect()
        } else {
            line.grapheme_indices(true).map(cluster).collect()
        }
    }
}

/// The script of the first character that belongs to one. Digits, punctuation and combining marks do not.
fn own_script(text: &str) -> Option<Script> {
    let script = |character: char| {
        if character.is_ascii() {
            return character.is_ascii_alphabetic().then_some(Script::Latin);
        }
        match character.script() {
            Script::Common | Script::Inherited | Script::Unknown => None,
            script => Some(script),
        }
    };
    text.chars().find_map(script)
}

/// Whether a character has no glyph, so that a font need not have it: a soft hyphen, a joiner, a direction mark, a
/// variation selector or a tag.
pub fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e0fff}')
}

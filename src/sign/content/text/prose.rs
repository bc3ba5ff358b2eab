//! Text as paragraphs of clusters, each with its colour, script and direction. No font has a say yet.

use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_script::{Script, UnicodeScript};
use unicode_segmentation::UnicodeSegmentation;

use super::terminal::{self, Tint};
use crate::common::text_file;

/// Nothing before Hebrew runs right to left.
const FIRST_RIGHT_TO_LEFT: char = '\u{590}';

/// What a reader takes for one character.
#[derive(Clone, Copy)]
pub struct Cluster<'a> {
    pub text: &'a str,
    pub tint: Tint,
    /// Digits and punctuation have that of the words before them.
    pub script: Script,
    pub level: Level,
}

pub struct Prose {
    text: String,
    /// Where each stretch of one colour ends.
    tints: Vec<(usize, Tint)>,
}

impl Prose {
    pub fn new(text: &str) -> Self {
        let mut prose = Self { text: String::new(), tints: Vec::new() };
        for (stretch, tint) in terminal::stretches(&text.replace("\r\n", "\n").replace('\r', "\n")) {
            prose.text += &text_file::tidy(&stretch);
            prose.tints.push((prose.text.len(), tint));
        }
        prose
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    /// Spaces and empty lines that nobody sees in an editor are left out, or they would push centred text aside.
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

    fn clusters<'a>(&self, line: &'a str, start: usize) -> Vec<Cluster<'a>> {
        let bidi = line.contains(|c| c >= FIRST_RIGHT_TO_LEFT).then(|| ParagraphBidiInfo::new(line, None));
        let mut script = own_script(line).unwrap_or(Script::Common);
        let cluster = |(at, text): (usize, &'a str)| {
            script = own_script(text).unwrap_or(script);
            let tint = self.tints[self.tints.partition_point(|&(end, _)| end <= start + at)].1;
            Cluster { text, tint, script, level: bidi.as_ref().map_or(Level::ltr(), |bidi| bidi.levels[at]) }
        };
        match line.is_ascii() {
            true => (0..line.len()).map(|at| (at, &line[at..=at])).map(cluster).collect(),
            false => line.grapheme_indices(true).map(cluster).collect(),
        }
    }
}

fn own_script(text: &str) -> Option<Script> {
    let script = |character: char| match character.is_ascii() {
        true => character.is_ascii_alphabetic().then_some(Script::Latin),
        false => {
            Some(character.script()).filter(|s| !matches!(s, Script::Common | Script::Inherited | Script::Unknown))
        }
    };
    text.chars().find_map(script)
}

/// Soft hyphens, joiners, direction marks, variation selectors and tags. A font need not have them.
pub fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}'
        | '\u{2060}'..='\u{2069}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{e0000}'..='\u{e0fff}')
}

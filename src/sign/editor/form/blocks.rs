//! Cuts a playlist's text into one block for each table, so that slides can be moved with their comments.
//!
//! ```text
//! color = "amber"     top     what comes before the first block
//!
//! # The logo          block   a header, its keys, and the comments that touch them
//! [[slide]]
//! picture = "a.png"
//!
//! # ---- Offers ----  gap     what lies between two blocks, which stays where it is
//!
//! [[slide]]           block
//! ```

use std::mem;

use super::{EMPTY_PLAYLIST, keys};
use crate::sign::editor::{Refusal, Result};
use crate::sign::playlist::toml_tables::{Document, Table};

/// A whole text. Joined again, it is the same byte for byte, except that its last line gets a line end.
pub struct Blocks {
    top: String,
    pub sections: Vec<Section>,
    /// What follows the last block.
    end: String,
}

/// A slide with its parts, or a brightness entry.
#[derive(Clone)]
pub struct Section {
    pub kind: SectionKind,
    pub table: Block,
    pub parts: Vec<Block>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SectionKind {
    Slide,
    Brightness,
}

/// The text of one table, and the gap before it. Both are whole lines.
#[derive(Clone)]
pub struct Block {
    pub gap: String,
    pub text: String,
}

impl Block {
    pub fn new(header_name: &str) -> Self {
        Self { gap: "\n".into(), text: format!("[[{header_name}]]\n") }
    }
}

impl Section {
    pub fn new(kind: SectionKind) -> Self {
        let table = Block::new(if kind == SectionKind::Slide { "slide" } else { "brightness" });
        Self { kind, table, parts: Vec::new() }
    }
}

impl Blocks {
    pub fn split(text: &str) -> Result<Self> {
        let mut text = if text.is_empty() || text.ends_with('\n') { text.into() } else { format!("{text}\n") };
        let mut document = Document::parse(&text)?;
        if document.has_inline_tables {
            text = keys::with_headers(&text)?;
            document = Document::parse(&text)?;
        }
        let slides = document.slides.iter().map(|table| (SectionKind::Slide, table));
        let mut sections: Vec<_> =
            slides.chain(document.brightness_entries.iter().map(|table| (SectionKind::Brightness, table))).collect();
        sections.sort_by_key(|(_, table)| table.line);
        let tables: Vec<_> = sections.iter().flat_map(|&(_, table)| [table].into_iter().chain(&table.parts)).collect();
        if let Some(pair) = tables.windows(2).find(|pair| pair[0].line > pair[1].line) {
            let line = pair[0].line;
            let fix = "Edit the playlist's text, and move it up to its slide.";
            return Err(Refusal::Invalid(format!("the part on line {line} is apart from its slide. {fix}")));
        }

        let (top, blocks, end) = cut(&text, &document.top, &tables);
        let mut blocks = blocks.into_iter();
        let section = |(kind, table): (SectionKind, &Table)| {
            Some(Section { kind, table: blocks.next()?, parts: blocks.by_ref().take(table.parts.len()).collect() })
        };
        Ok(Self { top, sections: sections.into_iter().map_while(section).collect(), end })
    }

    pub fn join(&self) -> String {
        let mut text = self.top.clone();
        let is_comment = |line: &str| line.trim_start().starts_with('#');
        let first = self.sections.first().map(|section| &section.table);
        if first.is_some_and(|block| block.gap.is_empty() && is_comment(&block.text)) && text.lines().all(is_comment) {
            // Without this empty line, the slide's comment would be taken for the file's from now on.
            text.push('\n');
        }
        for block in self.sections.iter().flat_map(|section| [&section.table].into_iter().chain(&section.parts)) {
            text.extend([block.gap.as_str(), &block.text]);
        }
        if self.sections.is_empty() {
            text += EMPTY_PLAYLIST;
        }
        text + &self.end
    }

    /// Gives the indices of the sections of one kind.
    pub fn places_of(&self, kind: SectionKind) -> Vec<usize> {
        (0..self.sections.len()).filter(|&place| self.sections[place].kind == kind).collect()
    }

    /// Inserts a section, with an empty line on each side.
    pub fn insert(&mut self, place: usize, mut section: Section) {
        let needs_no_gap = place == 0 && (self.top.is_empty() || self.top.ends_with("\n\n"));
        section.table.gap = if needs_no_gap { String::new() } else { "\n".into() };
        if let Some(next) = self.sections.get_mut(place).filter(|next| next.table.gap.is_empty()) {
            next.table.gap = "\n".into();
        }
        self.sections.insert(place, section);
    }

    /// Removes a section, and keeps the comments in the gap before it.
    pub fn remove(&mut self, place: usize) {
        let gap = self.sections.remove(place).table.gap;
        match self.sections.get_mut(place).map(|next| &mut next.table.gap) {
            Some(next_gap) if next_gap.trim().is_empty() => *next_gap = gap,
            _ if gap.trim().is_empty() => {}
            next_gap => next_gap.unwrap_or(&mut self.end).insert_str(0, &gap),
        }
    }

    /// Swaps two sections, and leaves the gaps before them where they are.
    pub fn swap(&mut self, first: usize, second: usize) {
        self.sections.swap(first, second);
        let (before, after) = self.sections.split_at_mut(second);
        mem::swap(&mut before[first].table.gap, &mut after[0].table.gap);
    }
}

/// Gives the top, a block for each table, and the end.
fn cut(text: &str, top: &Table, tables: &[&Table]) -> (String, Vec<Block>, String) {
    let lines: Vec<_> = text.split_inclusive('\n').collect();
    let is_comment = |&index: &usize| lines[index].trim_start().starts_with('#');
    // The index of the line after a table's last value. A line of a long string may look like a comment.
    let keys_end = |table: &Table| table.entries.iter().map(|key| *key.value_lines.end()).fold(table.line, usize::max);
    let mut starts = Vec::new();
    for (table, before) in tables.iter().zip([&top].into_iter().chain(tables)) {
        let header = table.line - 1;
        let start = (keys_end(before)..header).rev().take_while(is_comment).last().unwrap_or(header);
        // A comment on the first line is about the whole file.
        starts.push(if start == 0 { header } else { start });
    }
    starts.push(lines.len());

    let (mut blocks, mut done) = (Vec::new(), starts[0]);
    for (table, bounds) in tables.iter().zip(starts.windows(2)) {
        let end = (keys_end(table)..bounds[1]).find(|index| !is_comment(index)).unwrap_or(bounds[1]);
        blocks.push(Block { gap: lines[done..bounds[0]].concat(), text: lines[bounds[0]..end].concat() });
        done = end;
    }
    (lines[..starts[0]].concat(), blocks, lines[done..].concat())
}

//! Makes a form's change to a playlist's text, and keeps its comments, its order and its other keys.

mod blocks;
mod keys;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use self::blocks::{Block, Blocks, Section, SectionKind};
use self::keys::KeyChange;
use super::{Refusal, Result};
use crate::common::text_file::Encoding;
use crate::sign::playlist::{brightness_key_name, slide_key_name, text_of};

/// The text of a playlist that has no slide yet.
pub const EMPTY_PLAYLIST: &str = "slide = []\n";
const BYTE_ORDER_MARK: char = '\u{feff}';

/// One change. Slides are counted from 0.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Edit {
    /// Adds a slide after the last.
    Add {
        keys: Vec<KeyChange>,
        parts: Vec<TableEdit>,
    },
    /// Changes some keys of a slide. With `parts`, those are all the parts that it has from now on.
    Change {
        slide: usize,
        keys: Vec<KeyChange>,
        parts: Option<Vec<TableEdit>>,
    },
    Copy {
        slide: usize,
    },
    Move {
        slide: usize,
        to: usize,
    },
    Delete {
        slide: usize,
    },
    /// Gives all the brightness entries that there are from now on.
    Brightness(Vec<TableEdit>),
}

/// A part or a brightness entry: the one that had the index `was`, or else a new one, with some keys changed.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct TableEdit {
    was: Option<usize>,
    keys: Vec<KeyChange>,
}

/// Gives the changed file, in the encoding and with the line ends that it had.
pub fn apply(file: &[u8], edit: &Edit) -> Result<Vec<u8>> {
    let mut blocks = Blocks::split(&text_of(file)?)?;
    change(&mut blocks, edit)?;
    Ok(encode_like(file, &blocks.join()))
}

/// Gives a playlist of the one slide that an edit adds or changes, with the keys that it inherits.
pub fn edited_slide_alone(file: &[u8], edit: &Edit) -> Result<String> {
    let mut blocks = Blocks::split(&text_of(file)?)?;
    let place =
        change(&mut blocks, edit)?.ok_or(Refusal::Invalid("only a new or changed slide has a preview".into()))?;
    blocks.sections = vec![blocks.sections.swap_remove(place)];
    Ok(blocks.join())
}

/// Makes an edit. If it adds or changes a slide, this gives that slide's place among the sections.
fn change(blocks: &mut Blocks, edit: &Edit) -> Result<Option<usize>> {
    let slides = blocks.places_of(SectionKind::Slide);
    let place_of = |index: usize| slides.get(index).copied().ok_or_else(|| not_there("slide", index));
    match *edit {
        Edit::Add { ref keys, ref parts } => {
            let place = slides.last().map_or(0, |last| last + 1);
            blocks.insert(place, Section::new(SectionKind::Slide));
            change_slide(&mut blocks.sections[place], keys, Some(parts))?;
            return Ok(Some(place));
        }
        Edit::Change { slide, ref keys, ref parts } => {
            change_slide(&mut blocks.sections[place_of(slide)?], keys, parts.as_deref())?;
            return Ok(Some(place_of(slide)?));
        }
        Edit::Copy { slide } => blocks.insert(place_of(slide)? + 1, blocks.sections[place_of(slide)?].clone()),
        Edit::Move { slide, to } => {
            place_of(slide.max(to))?;
            for index in slide..to {
                blocks.swap(slides[index], slides[index + 1]);
            }
            for index in (to..slide).rev() {
                blocks.swap(slides[index], slides[index + 1]);
            }
        }
        Edit::Delete { slide } => blocks.remove(place_of(slide)?),
        Edit::Brightness(ref entries) => change_brightness(blocks, entries)?,
    }
    Ok(None)
}

fn change_slide(slide: &mut Section, changes: &[KeyChange], parts: Option<&[TableEdit]>) -> Result<()> {
    slide.table.text = keys::change(&slide.table.text, changes, slide_key_name)?;
    if let Some(parts) = parts {
        let new = Block::new(&format!("{}.part", keys::header_name(&slide.table.text)?));
        let removed = (0..slide.parts.len()).filter(|&index| parts.iter().all(|part| part.was != Some(index)));
        let comments: String = removed.map(|index| &*slide.parts[index].gap).filter(|gap| gap.contains('#')).collect();
        slide.parts = edited_tables(&slide.parts, &new, parts, slide_key_name)?;
        slide.table.text += &comments;
    }
    Ok(())
}

/// The entries that stay keep their places in the file, and new ones follow the last.
fn change_brightness(blocks: &mut Blocks, entries: &[TableEdit]) -> Result<()> {
    let places = blocks.places_of(SectionKind::Brightness);
    let old: Vec<_> = places.iter().map(|&place| blocks.sections[place].table.clone()).collect();
    let new = Section::new(SectionKind::Brightness);
    let mut end = places.last().map_or(blocks.sections.len(), |last| last + 1);
    for (entry, table) in entries.iter().zip(edited_tables(&old, &new.table, entries, brightness_key_name)?) {
        if let Some(index) = entry.was {
            blocks.sections[places[index]].table = table;
        } else {
            blocks.insert(end, Section { table, ..new.clone() });
            end += 1;
        }
    }
    for (index, &place) in places.iter().enumerate().rev() {
        if entries.iter().all(|entry| entry.was != Some(index)) {
            blocks.remove(place);
        }
    }
    Ok(())
}

/// Makes a table for each edit, from one of the `old` tables or from the empty table `new`.
fn edited_tables(old: &[Block], new: &Block, edits: &[TableEdit], main_name: keys::MainName) -> Result<Vec<Block>> {
    let mut unused: Vec<_> = old.iter().map(Some).collect();
    let edit_one = |edit: &TableEdit| {
        let table = match edit.was {
            Some(index) => unused.get_mut(index).and_then(Option::take).ok_or_else(|| not_there("table", index))?,
            None => new,
        };
        Ok(Block { gap: table.gap.clone(), text: keys::change(&table.text, &edit.keys, main_name)? })
    };
    edits.iter().map(edit_one).collect()
}

fn not_there(what: &str, index: usize) -> Refusal {
    Refusal::Invalid(format!("there is no {what} {}. Load the page again.", index.saturating_add(1)))
}

/// Writes a text with the byte-order mark, the line ends and the encoding of the file `original`.
fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let encoding = Encoding::detect(original);
    let has =
        |character: u8| original.chunks(encoding.unit_bytes()).any(|unit| encoding.unit(unit) == u32::from(character));
    let mark = encoding.encode(&BYTE_ORDER_MARK.to_string());
    let line_end = match (has(b'\r'), has(b'\n')) {
        (true, true) => "\r\n",
        (true, false) => "\r",
        _ => "\n",
    };
    let start = if original.starts_with(&mark) { mark } else { Vec::new() };
    [start, encoding.encode(&text.replace('\n', line_end))].concat()
}

//! The front end for options in TOML: splits a playlist into tables, and keeps the line of each key for errors.

use std::cell::Cell;
use std::ops::{Range, RangeInclusive};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::PlaylistError;
use crate::sign::content::options::{self, Options, Value};

const MAX_LIST_ITEMS: usize = 1024;

/// One `key = value` of a table. The name is in lower case.
#[derive(Debug, Clone)]
pub struct Entry {
    pub name: String,
    pub value: Value,
    pub line: usize,
    /// The lines that the value is written on. For a string of several lines, they start with its first line of text.
    pub value_lines: RangeInclusive<usize>,
}

/// One TOML table: the line on which it starts, and its keys in the order of the file.
#[derive(Debug, Default)]
pub struct Table {
    pub line: usize,
    pub entries: Vec<Entry>,
    /// The `[[slide.part]]` tables of a slide.
    pub parts: Vec<Table>,
}

/// The tables of a playlist, before their keys have been checked.
#[derive(Debug, Default)]
pub struct Document {
    /// The keys before the first table, which all slides share.
    pub top: Table,
    pub slides: Vec<Table>,
    pub brightness_entries: Vec<Table>,
    /// Whether it has `slide = []`, which says that it has no slide on purpose.
    pub has_empty_slide_list: bool,
    /// Whether some tables are written as `slide = [{ … }]`, and not under headers.
    pub has_inline_tables: bool,
}

/// A file's text, and the byte offset at which each of its lines starts.
struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
    /// Whether an array of tables has been met that has no headers.
    has_inline_tables: Cell<bool>,
}

impl<'a> Lines<'a> {
    fn new(text: &'a str) -> Self {
        let starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        Self { text, starts, has_inline_tables: Cell::new(false) }
    }

    fn number_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset)
    }

    fn of_value(&self, span: Range<usize>) -> RangeInclusive<usize> {
        // TOML drops a line end that comes right after the opening quotes.
        let written = self.text.get(span.start..).unwrap_or_default();
        let starts_below = ["\"\"\"\n", "'''\n"].iter().any(|quotes| written.starts_with(quotes));
        self.number_at(span.start) + usize::from(starts_below)..=self.number_at(span.end)
    }
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, PlaylistError> {
        let lines = Lines::new(text);
        let root = DeTable::parse(text).map_err(|error| {
            let line = lines.number_at(error.span().unwrap_or_default().start);
            let fix = fix_for(text.lines().nth(line - 1).unwrap_or_default());
            PlaylistError::at(line, format!("this is not valid TOML: {}{fix}", error.message()))
        })?;
        let mut document = Self::default();
        for (key, value) in root.get_ref() {
            let (name, line) = (key.get_ref().to_lowercase(), lines.number_at(key.span().start));
            match name.as_str() {
                "slide" => {
                    document.slides.extend(tables(&name, line, value, &lines)?);
                    document.has_empty_slide_list = document.slides.is_empty();
                }
                "brightness" => document.brightness_entries.extend(tables(&name, line, value, &lines)?),
                _ if value.get_ref().is_table()
                    || value.get_ref().get(0).is_some_and(|item| item.get_ref().is_table()) =>
                {
                    let fix = "Write [[slide]], [[slide.part]] or [[brightness]], and put what all slides share \
                               above the first of them";
                    return Err(PlaylistError::at(line, format!("a playlist has no table {name:?}. {fix}")));
                }
                _ => document.top.add(&name, line, value, &lines)?,
            }
        }
        // [[Slide]] and [[slide]] are two arrays to TOML.
        document.slides.sort_by_key(|table| table.line);
        document.brightness_entries.sort_by_key(|table| table.line);
        document.top.entries.sort_by_key(|entry| entry.line);
        document.has_inline_tables = lines.has_inline_tables.get();
        Ok(document)
    }
}

/// Lists the keys of all tables. Of a text that has mistakes, it gives as many as can be made out.
pub fn all_entries(text: &str) -> Vec<Entry> {
    let (lines, mut all) = (Lines::new(text), Table::default());
    let (root, _mistakes) = DeTable::parse_recoverable(text);
    let mut tables = vec![root.get_ref()];
    while let Some(table) = tables.pop() {
        for (key, value) in table {
            let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
            tables.extend(items.iter().filter_map(|item| item.get_ref().as_table()));
            // A table is no value, and is refused here.
            let _ = all.add(&key.get_ref().to_lowercase(), lines.number_at(key.span().start), value, &lines);
        }
    }
    all.entries.sort_by_key(|entry| entry.line);
    all.entries
}

/// Converts an array of tables, such as all the `[[slide]]` tables.
fn tables(name: &str, line: usize, value: &Spanned<DeValue>, lines: &Lines) -> Result<Vec<Table>, PlaylistError> {
    let not_tables =
        || PlaylistError::at(line, format!("start each {name} with a line [[{name}]], in double brackets"));
    let table = |item: &Spanned<DeValue>| {
        let mut table = Table { line: lines.number_at(item.span().start), ..Table::default() };
        for (key, value) in item.get_ref().as_table().ok_or_else(not_tables)? {
            let line = lines.number_at(key.span().start);
            match (name, key.get_ref().to_lowercase().as_str()) {
                ("slide", "part" | "parts") => table.parts.extend(tables("slide.part", line, value, lines)?),
                (_, key) => table.add(key, line, value, lines)?,
            }
        }
        table.parts.sort_by_key(|part| part.line);
        table.entries.sort_by_key(|entry| entry.line);
        Ok(table)
    };
    if !lines.text[lines.starts[line - 1]..].trim_start().starts_with("[[") {
        lines.has_inline_tables.set(true);
    }
    value.get_ref().as_array().ok_or_else(not_tables)?.iter().map(table).collect()
}

impl Table {
    fn add(&mut self, name: &str, line: usize, value: &Spanned<DeValue>, lines: &Lines) -> Result<(), PlaylistError> {
        let (value_lines, value) = (lines.of_value(value.span()), value.get_ref());
        if value.as_array().is_some_and(|items| items.len() > MAX_LIST_ITEMS) {
            return Err(PlaylistError::at(line, format!("{name:.40}: a list has at most {MAX_LIST_ITEMS} items")));
        }
        let value = option_value(value)
            .ok_or_else(|| PlaylistError::at(line, format!("{name}: give a string, a number or a list of them")))?;
        self.entries.push(Entry { name: name.into(), value, line, value_lines });
        Ok(())
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// Gives the line of a key, or that of the table if it has no such key.
    pub fn line_of(&self, name: &str) -> usize {
        self.find(name).map_or(self.line, |entry| entry.line)
    }

    /// Adds the keys of `outer` that this table does not have.
    pub fn inherit(&mut self, outer: &Self) {
        let inherited: Vec<_> =
            outer.entries.iter().filter(|entry| self.find(&entry.name).is_none()).cloned().collect();
        self.entries.extend(inherited);
    }

    /// Replaces each alias, and each spelling with underscores, by the main name of that option of `T`.
    pub fn use_main_names<T: Options>(&mut self) {
        for entry in &mut self.entries {
            if let Some(option) = T::find(&entry.name) {
                entry.name.clone_from(&option.name);
            }
        }
    }

    /// Lists the keys with their values as written, and a repeated option of `T` once for each of its values.
    pub fn listing<T: Options>(&self) -> Vec<(String, String)> {
        let mut listing = Vec::new();
        for Entry { name, value, .. } in &self.entries {
            let values = T::find(name).map_or(std::slice::from_ref(value), |option| option.occurrences(value));
            listing.extend(values.iter().map(|value| (name.clone(), value.to_string())));
        }
        listing
    }

    /// Fills a struct of options from the table's keys.
    pub fn read<T: Options>(&self) -> Result<T, PlaylistError> {
        let given: Vec<_> = self.entries.iter().map(|entry| (entry.name.clone(), entry.value.clone())).collect();
        options::read(&given).map_err(|error| PlaylistError::at(self.entries[error.index].line, error.to_string()))
    }
}

/// Converts the value of a key. An empty array, a table and anything nested give `None`.
fn option_value(toml: &DeValue) -> Option<Value> {
    let Some(items) = toml.as_array() else { return scalar(toml) };
    let is_tuple = items.first()?.get_ref().is_integer();
    Some(Value::array(items.iter().map(|item| scalar(item.get_ref())).collect::<Option<_>>()?, is_tuple))
}

fn scalar(toml: &DeValue) -> Option<Value> {
    let float = |written: &str| Some(Value::Float { value: written.parse().ok()?, written: written.into() });
    match toml {
        DeValue::String(text) => Some(Value::Text(text.to_string())),
        DeValue::Integer(number) if number.radix() == 10 => match number.as_str().parse() {
            Ok(value) => Some(Value::Integer { value, written: number.as_str().into() }),
            Err(_too_large) => float(number.as_str()),
        },
        // Six hexadecimal digits are a colour, as in `color = 0x00ff00`.
        DeValue::Integer(number) if number.radix() == 16 && number.as_str().len() == 6 => {
            Some(Value::Text(format!("#{}", number.as_str())))
        }
        DeValue::Float(number) => float(number.as_str()),
        DeValue::Boolean(switch) => Some(Value::Bool(*switch)),
        // A time has the same forms with or without quotes, as in `from = 07:00:00`.
        DeValue::Datetime(time) => Some(Value::Text(time.to_string())),
        _ => None,
    }
}

/// Suggests a fix for a line that is not valid TOML, if the line has a common mistake or one that is hard to see.
fn fix_for(line: &str) -> &'static str {
    let value = line.split_once('=').map(|(_, value)| value.trim());
    if value.is_some_and(|value| value.starts_with(['“', '”', '„', '‘', '’']) || value.ends_with(['“', '”', '’']))
    {
        ". The line has curly quotes: type straight ones"
    } else if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        ". The line has a special space: type a plain one"
    } else if line.starts_with("```") {
        ". Remove the lines of backticks, which came with the copied text"
    } else if line.contains("{{") || line.contains("{%") {
        ". Put a template in double quotes, and use single quotes within it"
    } else if line.contains('\\') {
        ". Write a backslash twice, or use single quotes"
    } else if line.trim().eq_ignore_ascii_case("[slide]") {
        ". Write [[slide]], in double brackets"
    } else if value.is_some_and(|value| !value.starts_with(['"', '\'', '[']) && value.parse::<f64>().is_err()) {
        ". Put anything but a number in quotes, and write fractions with a point"
    } else {
        ""
    }
}

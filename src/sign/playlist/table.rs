//! TOML tables as options by name, each with its line.

use std::fmt;

use clap::Args;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::sign::content::options::OptionParser;

/// What is wrong with a playlist, and how to put it right.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistake {
    pub line: Option<usize>,
    pub message: String,
}

impl Mistake {
    pub fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), message: message.into() }
    }

    pub fn of_file(message: impl Into<String>) -> Self {
        Self { line: None, message: message.into() }
    }
}

/// Follows the file's name.
impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.iter().try_for_each(|line| write!(f, ", line {line}"))?;
        write!(f, ": {}", self.message)
    }
}

#[derive(Debug, Clone)]
pub struct Entry {
    pub name: String,
    pub value: String,
    pub line: usize,
}

#[derive(Debug, Default)]
pub struct Table {
    pub line: usize,
    pub entries: Vec<Entry>,
}

#[derive(Debug, Default)]
pub struct Document {
    /// The keys before the first table.
    pub top: Table,
    pub slides: Vec<Table>,
    pub levels: Vec<Table>,
}

/// Where each line starts.
struct Lines(Vec<usize>);

impl Lines {
    fn number_at(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start <= offset)
    }
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, Mistake> {
        let lines = Lines([0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect());
        let root = DeTable::parse(text).map_err(|error| {
            let line = lines.number_at(error.span().unwrap_or_default().start);
            let fix = fix_for(text.lines().nth(line - 1).unwrap_or_default());
            Mistake::at(line, format!("this is not valid TOML: {}{fix}", error.message()))
        })?;
        let mut document = Self::default();
        for (key, value) in root.get_ref() {
            let (name, line) = (key.get_ref().to_lowercase(), lines.number_at(key.span().start));
            match name.as_str() {
                "slide" => document.slides.extend(tables(&name, line, value, &lines)?),
                "brightness" => document.levels.extend(tables(&name, line, value, &lines)?),
                _ if value.get_ref().is_table()
                    || value.get_ref().get(0).is_some_and(|item| item.get_ref().is_table()) =>
                {
                    let fix =
                        "Write [[slide]] or [[brightness]], and put what all slides share above the first of them";
                    return Err(Mistake::at(line, format!("a playlist has no table {name:?}. {fix}")));
                }
                _ => document.top.add(&name, line, value.get_ref())?,
            }
        }
        // [[Slide]] and [[slide]] are two arrays to TOML.
        document.slides.sort_by_key(|table| table.line);
        document.levels.sort_by_key(|table| table.line);
        document.top.entries.sort_by_key(|entry| entry.line);
        Ok(document)
    }
}

fn tables(name: &str, line: usize, value: &Spanned<DeValue>, lines: &Lines) -> Result<Vec<Table>, Mistake> {
    let not_tables = || Mistake::at(line, format!("start each {name} with a line [[{name}]], in double brackets"));
    let table = |item: &Spanned<DeValue>| {
        let mut table = Table { line: lines.number_at(item.span().start), entries: Vec::new() };
        for (key, value) in item.get_ref().as_table().ok_or_else(not_tables)? {
            table.add(&key.get_ref().to_lowercase(), lines.number_at(key.span().start), value.get_ref())?;
        }
        table.entries.sort_by_key(|entry| entry.line);
        Ok(table)
    };
    value.get_ref().as_array().ok_or_else(not_tables)?.iter().map(table).collect()
}

impl Table {
    /// `[0, 16]` is `0,16`, and a list of strings repeats the option.
    fn add(&mut self, name: &str, line: usize, value: &DeValue) -> Result<(), Mistake> {
        let values: Option<Vec<_>> = match value.as_array() {
            Some(items) if items.is_empty() => None,
            Some(items) => items.iter().map(|item| scalar(item.get_ref())).collect(),
            None => scalar(value).map(|value| vec![value]),
        };
        let mut values =
            values.ok_or_else(|| Mistake::at(line, format!("{name}: give a string, a number or a list of them")))?;
        if value.get(0).is_some_and(|first| first.get_ref().is_integer()) || matches!(name, "days" | "hours") {
            values = vec![values.join(",")];
        }
        self.entries.extend(values.into_iter().map(|value| Entry { name: name.into(), value, line }));
        Ok(())
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }

    /// Gives every key the name that its option goes by.
    pub fn respell<T: Args>(&mut self, parser: &OptionParser<T>) {
        for entry in &mut self.entries {
            if let Some(name) = parser.name_of(&entry.name) {
                entry.name = name.into();
            }
        }
    }

    pub fn options(&self) -> Vec<(String, String)> {
        self.entries.iter().map(|entry| (entry.name.clone(), entry.value.clone())).collect()
    }

    pub fn parse<T: Args>(&self, parser: &mut OptionParser<T>) -> Result<T, Mistake> {
        parser.parse(&self.options()).map_err(|bad| {
            let culprit = self.entries.iter().rfind(|entry| entry.name.replace('_', "-") == bad.name);
            Mistake::at(culprit.map_or(self.line, |entry| entry.line), bad.message)
        })
    }
}

fn scalar(value: &DeValue) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) if number.radix() == 10 => Some(number.as_str().into()),
        // As in `color = 0x00ff00`.
        DeValue::Integer(number) if number.radix() == 16 && number.as_str().len() == 6 => {
            Some(format!("#{}", number.as_str()))
        }
        DeValue::Float(number) => Some(number.as_str().into()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        DeValue::Datetime(time) => Some(time.to_string()),
        _ => None,
    }
}

/// For the slips that are usual, and those that are hard to see.
fn fix_for(line: &str) -> &'static str {
    let value = line.split_once('=').map(|(_, value)| value.trim());
    if value.is_some_and(|value| value.starts_with(['“', '”', '„', '‘', '’']) || value.ends_with(['“', '”', '’']))
    {
        ". The line has curly quotes: type straight ones"
    } else if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        ". The line has a special space: type a plain one"
    } else if line.starts_with("```") {
        ". Remove the lines of backticks, which came with the copied text"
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

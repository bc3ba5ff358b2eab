//! Reads configuration entries from a TOML file or a `--set` flag, and writes entries as TOML.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::de::DeTable;
use toml::{Table, Value};

use super::{Entry, Origin};
use crate::common::failure::{Failure, Result};
use crate::common::text_file;

const MAX_FILE_BYTES: u64 = 1 << 20;

pub fn read(path: &Path) -> Result<Vec<Entry>> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)).map_err(|error| {
        Failure::Usage(format!("cannot read the configuration {name}: {error}. Check the path and its permissions."))
    })?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(Failure::Usage(format!(
            "{name} is over the limit of 1 MiB for a configuration. Is it the right file?"
        )));
    }
    let text = text_file::decode(&bytes).map_err(|cause| Failure::Usage(format!("{name}: {cause}")))?;
    parse(&text, &name.to_string())
}

/// Parses a configuration file's text. Origins and messages call the file `name`.
pub fn parse(text: &str, name: &str) -> Result<Vec<Entry>> {
    let invalid = |error: toml::de::Error| {
        let fix = fix_for_look_alike(text, error.span().unwrap_or_default().start).unwrap_or("Mend the line shown");
        Failure::Usage(format!("{name} is not valid TOML. {fix}.\n{error}"))
    };
    let sections: Table = text.parse().map_err(invalid)?;
    let spanned = DeTable::parse(text).map_err(invalid)?;
    let origin = |section: &str, key: Option<&str>| {
        let outer = spanned.get_ref().get(section);
        let value = key.map_or(outer, |key| outer?.get_ref().as_table()?.get(key));
        let before = &text.as_bytes()[..value.map_or(0, |value| value.span().start)];
        Origin::File { name: name.into(), line: before.iter().filter(|&&byte| byte == b'\n').count() + 1 }
    };
    let mut entries = Vec::new();
    for (section, content) in sections {
        match content {
            Value::Table(keys) => entries.extend(keys.into_iter().map(|(key, value)| Entry {
                key: format!("{section}.{key}").to_lowercase(),
                origin: origin(&section, Some(&key)),
                value,
            })),
            value => entries.push(Entry { key: section.to_lowercase(), origin: origin(&section, None), value }),
        }
    }
    Ok(entries)
}

/// Returns advice if the line at `offset` has curly quotes or a special space. Such characters come with text that is
/// copied from a web page or a word processor, and are hard to see.
fn fix_for_look_alike(text: &str, offset: usize) -> Option<&'static str> {
    let start = text.get(..offset)?.rfind('\n').map_or(0, |end| end + 1);
    text[start..].chars().take_while(|&letter| letter != '\n' && letter != '#').find_map(|letter| match letter {
        '“' | '”' | '„' | '‘' | '’' => Some("The line shown has curly quotes: type straight ones"),
        _ if letter.is_whitespace() && !letter.is_ascii() => {
            Some("The line shown has a special space: type a plain one")
        }
        _ => None,
    })
}

/// Parses the `section.key=value` of a `--set` flag. A value that is not valid TOML is taken as a string.
pub fn parse_assignment(text: &str) -> Result<Entry> {
    let (key, value) = text.split_once('=').ok_or_else(|| {
        Failure::Usage(format!(
            "--set {text:?} has no value. Write it as section.key=value, such as --set tone.levels=16."
        ))
    })?;
    let value = value.trim().parse().unwrap_or_else(|_| Value::String(value.trim().into()));
    Ok(Entry { key: key.trim().to_lowercase(), value, origin: Origin::SetFlag })
}

/// Returns the text of a TOML file with these entries, which must be grouped by section.
pub fn write<'a>(entries: impl Iterator<Item = &'a Entry>) -> String {
    let mut text = String::new();
    let mut open_section = "";
    for entry in entries {
        let (section, key) = entry.key.split_once('.').unwrap_or_default();
        if section != open_section {
            text += &format!("{}[{section}]\n", if text.is_empty() { "" } else { "\n" });
            open_section = section;
        }
        text += &match entry.value.as_array().filter(|list| list.iter().any(Value::is_table)) {
            Some(tables) => {
                format!("{key} = [\n{}]\n", tables.iter().map(|table| format!("    {table},\n")).collect::<String>())
            }
            None => format!("{key} = {}\n", entry.value),
        };
    }
    text
}

//! The merged values, each with its origin, and typed ways to read them.

pub mod hint;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::ops::RangeInclusive;

use toml::Value;

use super::{Entry, Origin, keys};
use crate::common::failure::{Failure, Result};

/// The values of all sources, merged so that the last source to set a key wins.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    entries: BTreeMap<String, Entry>,
    /// The keys that have been looked up. A `[panel]` or `[pins]` key that never is has no use on this kind of panel.
    keys_read: RefCell<BTreeSet<String>>,
}

impl Sources {
    /// Adds the entries of one source, which override those of the earlier sources.
    pub fn overlay(&mut self, entries: Vec<Entry>) -> Result<()> {
        for entry in &entries {
            refuse_unknown(entry)?;
            // The keys that described another kind of panel, or another wiring, do not carry over.
            let replaced: &[&str] = match entry.key.as_str() {
                "panel.kind"
                    if self.entries.get("panel.kind").is_some_and(|old| !same_word(&old.value, &entry.value)) =>
                {
                    &["panel.", "pins.", "polarity.", "layout."]
                }
                "pins.wiring" => &["pins."],
                _ => &[],
            };
            self.entries.retain(|key, _| !replaced.iter().any(|section| key.starts_with(section)));
        }
        self.entries.extend(entries.into_iter().map(|entry| (entry.key.clone(), entry)));
        Ok(())
    }

    pub fn remove(&mut self, keys: &[&str]) {
        self.entries.retain(|key, _| !keys.contains(&key.as_str()));
    }

    /// Whether any source has a key of `[panel]` or `[pins]`.
    pub fn describes_a_panel(&self) -> bool {
        self.entries.keys().any(|key| key.starts_with("panel.") || key.starts_with("pins."))
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    /// Returns a key's value, and records that the key has a use.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.keys_read.borrow_mut().insert(key.into());
        self.entries.get(key).map(|entry| &entry.value)
    }

    pub fn origin(&self, key: &str) -> &Origin {
        self.entries.get(key).map_or(&Origin::Default, |entry| &entry.origin)
    }

    /// Describes a key for a message, as `key = value (from origin)` or `key (left at its default)`.
    pub fn cite(&self, key: &str) -> String {
        match self.entries.get(key) {
            Some(entry) => format!("{key} = {} (from {})", shortened(&entry.value), entry.origin),
            None => format!("{key} (left at its default)"),
        }
    }

    /// Describes those of `keys` that were set, each as [`Self::cite`] does.
    pub fn cite_given(&self, keys: &[&str]) -> String {
        let given: Vec<_> =
            keys.iter().filter(|key| self.entries.contains_key(**key)).map(|key| self.cite(key)).collect();
        if given.is_empty() { "the defaults".into() } else { given.join(", ") }
    }

    /// Builds the error for a bad value, which starts with the key, the value and its origin.
    pub fn refuse(&self, key: &str, cause_and_fix: impl Display) -> Failure {
        Failure::Usage(format!("{}: {cause_and_fix}", self.cite(key)))
    }

    /// Fails if a `[panel]` or `[pins]` key was set but never looked up. `kind` names the panel in the message.
    pub fn refuse_unused(&self, kind: &str) -> Result<()> {
        let keys_read = self.keys_read.borrow();
        match self
            .entries
            .keys()
            .find(|key| (key.starts_with("panel.") || key.starts_with("pins.")) && !keys_read.contains(*key))
        {
            Some(key) => {
                Err(self.refuse(key, format!("this {kind} panel has no use for it. Remove it, or change panel.kind.")))
            }
            None => Ok(()),
        }
    }

    pub fn integer(&self, key: &str, range: RangeInclusive<usize>) -> Result<Option<usize>> {
        let fix = || self.refuse(key, format!("give a whole number from {} to {}.", range.start(), range.end()));
        self.get(key)
            .map(|value| as_integer(value).filter(|integer| range.contains(integer)).ok_or_else(fix))
            .transpose()
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        let fix = || self.refuse(key, format!("give a number from {} to {}.", range.start(), range.end()));
        self.get(key).map(|value| as_number(value).filter(|number| range.contains(number)).ok_or_else(fix)).transpose()
    }

    /// Reads a list of exactly `N` integers. `form` shows the list in the error, such as `[x, y]`.
    pub fn integers<const N: usize>(
        &self,
        key: &str,
        range: RangeInclusive<usize>,
        form: &str,
    ) -> Result<Option<[usize; N]>> {
        let read = |value: &Value| {
            as_integers(value)?.try_into().ok().filter(|all: &[usize; N]| all.iter().all(|n| range.contains(n)))
        };
        let fix = || self.refuse(key, format!("give {form}, each from {} to {}.", range.start(), range.end()));
        self.get(key).map(|value| read(value).ok_or_else(fix)).transpose()
    }

    /// Reads a boolean, which is false if the key is not set.
    pub fn flag(&self, key: &str) -> Result<bool> {
        let words = [("true", true), ("false", false), ("yes", true), ("no", false), ("1", true), ("0", false)];
        self.get(key)
            .map_or(Ok(false), |value| as_choice(value, &words).ok_or_else(|| self.refuse(key, "give true or false.")))
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        let read = |value: &Value| value.as_str().map(|text| text.trim().to_string());
        self.get(key).map(|value| read(value).ok_or_else(|| self.refuse(key, "give text in quotes."))).transpose()
    }

    /// Reads a word, and returns the value that `choices` pairs with it.
    pub fn choice<T: Clone>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let fix = || self.refuse(key, format!("choose one of {}.", names(choices)));
        self.get(key).map(|value| as_choice(value, choices).ok_or_else(fix)).transpose()
    }
}

fn refuse_unknown(entry: &Entry) -> Result<()> {
    if keys::all().any(|key| key == entry.key) {
        return Ok(());
    }
    let typed: String = entry.key.chars().take(60).collect();
    let hint =
        hint::key(&typed).map_or("docs/configuration.md lists the keys.".into(), |key| format!("Did you mean {key}?"));
    Err(Failure::Usage(format!("unknown key {typed:?} (from {}). {hint}", entry.origin)))
}

/// Writes a value as TOML, cut to a length that suits a message.
fn shortened(value: &Value) -> String {
    let text = value.to_string();
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// Lists the words of `choices` for a message.
pub fn names<T>(choices: &[(&str, T)]) -> String {
    choices.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
}

/// Normalises a value for comparison with a word: it is trimmed and in lower case, with `-` in place of `_`.
pub fn as_word(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_lowercase().replace('_', "-"))
}

fn same_word(one: &Value, other: &Value) -> bool {
    as_word(one) == as_word(other)
}

pub fn as_choice<T: Clone>(value: &Value, choices: &[(&str, T)]) -> Option<T> {
    let word = as_word(value);
    choices.iter().find(|(name, _)| *name == word).map(|(_, choice)| choice.clone())
}

pub fn as_number(value: &Value) -> Option<f64> {
    match value {
        Value::Integer(integer) => Some(*integer as f64),
        Value::Float(number) => Some(*number),
        Value::String(text) => text.trim().parse().ok(),
        _ => None,
    }
    .filter(|number: &f64| number.is_finite())
}

/// Accepts any spelling of a whole number that is not negative, such as `8`, `8.0` or `"8"`.
pub fn as_integer(value: &Value) -> Option<usize> {
    as_number(value).filter(|number| number.fract() == 0.0 && *number >= 0.0).map(|number| number as usize)
}

pub fn as_integers(value: &Value) -> Option<Vec<usize>> {
    value.as_array()?.iter().map(as_integer).collect()
}

/// Returns the items of a list. Any other value counts as a list of one.
pub fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

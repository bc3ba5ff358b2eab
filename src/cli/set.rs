//! `set`: sets, removes or lists the values that slides show.

use std::path::Path;
use std::time::Duration;

use clap::Args;

use super::stdout::{StdoutState, print_line};
use crate::client::values::{ValueChange, ValueStore};
use crate::common::failure::{Failure, Result};
use crate::sign::content::read_file;
use crate::sign::values::{self, MAX_REQUEST_BYTES, ValueOptions};

#[derive(Args)]
pub struct Set {
    /// Such as t=21.5 or offer="Two for one" [default: list the values, with their ages]
    #[arg(value_name = "NAME=VALUE")]
    assignments: Vec<String>,
    /// Read this value as JSON from standard input. With no name, read an object of names and values
    #[arg(long, value_name = "NAME")]
    json: Option<Option<String>>,
    /// Remove these values
    #[arg(long, value_name = "NAME", num_args = 1.., alias = "delete")]
    remove: Vec<String>,
    #[command(flatten)]
    options: ValueOptions,
}

impl Set {
    pub fn run(self) -> Result<()> {
        let lifetime = self.options.lifetime;
        let mut changes: Vec<_> =
            self.assignments.iter().map(|text| read_assignment(text, lifetime)).collect::<Result<_>>()?;
        for name in &self.remove {
            changes.push(ValueChange::new(name, "null", None)?);
        }
        if let Some(name) = &self.json {
            let json = read_file(Path::new("-"), MAX_REQUEST_BYTES as u64)?;
            if json.trim_ascii().is_empty() {
                return Err(Failure::Usage("standard input is empty, so nothing is set. Pipe JSON into it.".into()));
            }
            match name {
                Some(name) => changes.push(values::from_json(name, &json, lifetime)?),
                None => changes.extend(values::from_object(&json, lifetime)?),
            }
        }
        let store = ValueStore::find()?;
        if !changes.is_empty() || self.json.is_some() {
            return Ok(store.change(&changes)?);
        }
        for line in values::as_lines(&store.read()?) {
            if print_line(&line)? == StdoutState::Closed {
                break;
            }
        }
        Ok(())
    }
}

/// Reads `NAME=VALUE`.
pub fn read_assignment(text: &str, lifetime: Option<Duration>) -> Result<ValueChange> {
    let fix = "Write NAME=VALUE with no space around the =, and put a value that has spaces in quotes.";
    let (name, words) = text.split_once('=').ok_or_else(|| Failure::Usage(format!("{text:?} sets nothing. {fix}")))?;
    values::from_words(name.trim(), words, lifetime)
}

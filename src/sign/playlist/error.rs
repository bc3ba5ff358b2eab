//! What is wrong with a playlist or with one of its slides.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Says what is wrong with a playlist, and how to put it right.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PlaylistError {
    /// The line number, counted from 1, or `None` if the error is about the whole file.
    pub line: Option<usize>,
    pub message: String,
    /// What a slide lacks, if that is the cause. The web page says that in words of its own.
    pub missing: Option<Missing>,
}

/// Something that a slide needs, and that is not there.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Missing {
    /// The file with this path.
    File(String),
    /// The value with this name.
    Value(String),
}

impl PlaylistError {
    pub fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::whole_file(message) }
    }

    pub fn whole_file(message: impl Into<String>) -> Self {
        Self { line: None, message: message.into(), missing: None }
    }
}

/// The text is made to be printed right after the file's name, as in `a.toml, line 3: ...`.
impl fmt::Display for PlaylistError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, ", line {line}")?;
        }
        write!(f, ": {}", self.message)
    }
}

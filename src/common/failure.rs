//! Why a command gave up, in words for its user.

use std::fmt;
use std::process::ExitCode;

use serde::{Deserialize, Serialize};

/// A message that names the cause and the fix, sorted by the exit status it earns.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub enum Failure {
    /// The usage or the configuration is wrong. The exit status is 2.
    Usage(String),
    /// Anything else went wrong. The exit status is 1.
    Failed(String),
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn exit_code(&self) -> ExitCode {
        match self {
            Self::Usage(_) => ExitCode::from(2),
            Self::Failed(_) => ExitCode::FAILURE,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Usage(message) | Self::Failed(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Failure {}

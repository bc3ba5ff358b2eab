//! The programs that draw on the panel. They all do so through the public client.

pub mod content;
pub mod net;
pub mod playlist;
pub mod status;

use crate::common::failure::Failure;
use crate::{Error, ErrorKind};

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidInput => Self::Usage(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

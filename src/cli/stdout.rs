//! Prints to standard output, which its reader may close at any time.

use std::io::{ErrorKind, Write};

use crate::common::failure::{Failure, Result};

/// Whether anything still reads standard output.
#[derive(PartialEq)]
pub enum StdoutState {
    Open,
    Closed,
}

/// Prints one line. Unlike `println!`, this does not panic when the output goes to a program that has ended.
pub fn print_line(line: &str) -> Result<StdoutState> {
    match writeln!(std::io::stdout(), "{line}") {
        Ok(()) => Ok(StdoutState::Open),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(StdoutState::Closed),
        Err(error) => Err(Failure::Failed(format!("cannot write to standard output: {error}"))),
    }
}

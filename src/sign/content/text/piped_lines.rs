//! Lines from a pipe, as they come.

use std::io::{ErrorKind, Read};

use super::MAX_TEXT_BYTES;
use super::segments::SegmentedText;
use crate::common::failure::{Failure, Result};
use crate::common::text_file::Encoding;

/// A reader that skips to the newest line that has arrived, so that a flood of lines costs no more than showing one.
/// Blank lines are skipped too.
pub struct NewestLines<R> {
    input: R,
    /// The bytes that have been read and are not yet a whole line.
    pending: Vec<u8>,
    /// The encoding, which is settled by the first whole line.
    encoding: Option<Encoding>,
    /// The number of the line that `pending` starts, for messages.
    line_number: usize,
    ended: bool,
}

impl<R: Read> NewestLines<R> {
    pub fn new(input: R) -> Self {
        Self { input, pending: Vec::new(), encoding: None, line_number: 1, ended: false }
    }

    /// Waits for a line that is not blank. Returns `None` at the end of the input.
    pub fn next_line(&mut self) -> Result<Option<String>> {
        while !self.ended {
            let mut chunk = [0; 8192];
            match self.input.read(&mut chunk) {
                Ok(length) => {
                    self.pending.extend(&chunk[..length]);
                    self.ended = length == 0;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(Failure::Failed(format!("cannot read standard input: {error}"))),
            }
            let text =
                self.take_whole_lines().map_err(|reason| Failure::Failed(format!("standard input: {reason}")))?;
            if let Some(line) = text.lines().rfind(|line| !SegmentedText::new(line).is_blank()) {
                return Ok(Some(line.into()));
            }
        }
        Ok(None)
    }

    fn take_whole_lines(&mut self) -> std::result::Result<String, String> {
        let encoding = self.encoding.unwrap_or_else(|| Encoding::detect(&self.pending));
        let mut units = self.pending.chunks_exact(encoding.unit_bytes()).map(|unit| encoding.unit(unit));
        let last_end = units.rposition(|unit| matches!(char::from_u32(unit), Some('\n' | '\r')));
        let whole =
            if self.ended { self.pending.len() } else { last_end.map_or(0, |at| (at + 1) * encoding.unit_bytes()) };
        if self.pending.len() - whole > MAX_TEXT_BYTES {
            return Err(format!("line {} is longer than the limit of {} KiB", self.line_number, MAX_TEXT_BYTES >> 10));
        }
        if whole > 0 {
            self.encoding = Some(encoding);
        }
        let text = encoding.decode(self.pending.drain(..whole).as_slice(), self.line_number)?;
        self.line_number = self.line_number.saturating_add(text.matches('\n').count());
        Ok(text)
    }
}

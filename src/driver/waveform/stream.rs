//! A waveform in the words of a device that plays by itself.

use std::ops::Range;
use std::sync::Arc;

use super::{Program, Refresh, Turn};

#[derive(Debug, Clone, Default)]
pub struct Stream {
    pub bytes: Vec<u8>,
    pub entry: Vec<Part>,
    pub refresh: Vec<Part>,
    /// What it was made from. For another picture with the same program, only the holes are filled again.
    pub program: Option<Arc<Program>>,
    pub holes: Vec<Hole>,
}

#[derive(Debug, Clone)]
pub enum Part {
    Bytes(Range<usize>),
    /// As [`Step::When`](super::Step::When), counting parts.
    When {
        turn: Turn,
        then: usize,
        otherwise: usize,
    },
}

/// The place of one shift's data.
#[derive(Debug, Clone, Copy)]
pub struct Hole {
    /// In the stream.
    pub to: u32,
    /// In the waveform's data.
    pub at: u32,
    pub len: u32,
    /// The pins that are high meanwhile, with the data at rest.
    pub levels: u32,
}

impl Stream {
    /// Gives `take` the bytes that these parts have for one refresh, in order.
    pub fn select<'a, E>(
        &'a self,
        mut parts: &[Part],
        refresh: Refresh,
        take: &mut impl FnMut(&'a [u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some((part, rest)) = parts.split_first() {
            parts = rest;
            match *part {
                Part::Bytes(ref range) => take(&self.bytes[range.clone()])?,
                Part::When { turn, then, otherwise } => {
                    let (both, rest) = parts.split_at(then + otherwise);
                    self.select(if turn.comes(refresh) { &both[..then] } else { &both[then..] }, refresh, take)?;
                    parts = rest;
                }
            }
        }
        Ok(())
    }
}

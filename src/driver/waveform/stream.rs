//! A waveform encoded as the commands that DMA feeds to the PIO.

use std::ops::Range;
use std::sync::Arc;

use super::{Program, Refresh, RefreshSet};

/// The commands of one waveform, and which of them are sent in which refresh.
#[derive(Debug, Clone, Default)]
pub struct Stream {
    pub bytes: Vec<u8>,
    pub entry: Vec<StreamPart>,
    pub refresh: Vec<StreamPart>,
    /// The program that was encoded. For another picture with the same program, only the shifts' data is rewritten.
    pub program: Option<Arc<Program>>,
    pub shifts: Vec<ShiftData>,
    /// The offsets in `bytes` at which a transfer may end, in rising order. If there are none, it may end anywhere.
    pub cuts: Vec<usize>,
}

/// A run of commands, or a choice between two lists of parts.
#[derive(Debug, Clone)]
pub enum StreamPart {
    Bytes(Range<usize>),
    /// Chooses as [`Step::When`](super::Step::When) does, but `then` and `otherwise` count parts.
    When {
        turn: RefreshSet,
        then: usize,
        otherwise: usize,
    },
    /// Sends just one of the next n parts, as [`Step::OneOf`](super::Step::OneOf) plays one step.
    OneOf(usize),
}

/// Where the data of one shift comes from, and where it goes in the stream.
#[derive(Debug, Clone, Copy)]
pub struct ShiftData {
    /// The offset in the stream to which the shift's bytes are copied.
    pub to: u32,
    /// The offset in the waveform's data at which the shift's bytes start.
    pub at: u32,
    pub len: u32,
    /// The pins that are high during the shift while no data line is on.
    pub levels: u32,
}

impl Stream {
    /// The last place at or before `end` at which a transfer may end, if there is one after `start`.
    pub fn last_cut(&self, start: usize, end: usize) -> Option<usize> {
        let last = match self.cuts.as_slice() {
            [] => Some(end),
            cuts => cuts[..cuts.partition_point(|&cut| cut <= end)].last().copied(),
        };
        last.filter(|&cut| cut > start)
    }

    /// Gives `take` the ranges of `bytes` that these parts have for one refresh, in order.
    pub fn select<E>(
        mut parts: &[StreamPart],
        refresh: Refresh,
        take: &mut impl FnMut(Range<usize>) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some((part, rest)) = parts.split_first() {
            parts = rest;
            match *part {
                StreamPart::Bytes(ref range) => take(range.clone())?,
                StreamPart::OneOf(count) => {
                    let (choices, rest) = parts.split_at(count);
                    Self::select(&choices[refresh.choice(count)..][..1], refresh, take)?;
                    parts = rest;
                }
                StreamPart::When { turn, then, otherwise } => {
                    let (both, rest) = parts.split_at(then + otherwise);
                    Self::select(if turn.contains(refresh) { &both[..then] } else { &both[then..] }, refresh, take)?;
                    parts = rest;
                }
            }
        }
        Ok(())
    }
}

//! Copies a picture's data into the places that the encoder has left for it in the stream.

use super::microcode::Microcode;
use super::shuffle;
use crate::driver::units::PinSet;
use crate::driver::waveform::{PinMap, Stream};

/// From this number of clocks on, a shift is worth the tables of [`shuffle`]. Those of S-PWM panels are so long.
const LONG_SHIFT: u32 = 1024;

/// Turns the columns of a waveform's data into the columns of the stream.
pub enum Filler {
    /// The data is packed as the PIO takes it already, with a bit for each of these pins.
    Packed(PinSet),
    /// For each chain, the pins that each value of a data byte moves.
    Words(Vec<[u32; 256]>),
}

impl Filler {
    pub fn new(code: &Microcode, pin_map: &PinMap) -> Self {
        let table = |chain| pin_map.table(chain).map(|pins| pins.0 as u32);
        code.packed_pins.map_or_else(|| Self::Words((0..pin_map.lanes.len()).map(table).collect()), Self::Packed)
    }

    /// Writes the data of every shift in the stream. The last `kept_chains` chains are there already.
    pub fn fill(&self, stream: &mut Stream, data: &[u8], chain_stride: usize, kept_chains: usize) {
        match self {
            // Each block is a whole number of columns, and of vector registers.
            Self::Packed(pins) if pins.bytes() == 3 => fill_packed::<96>(*pins, stream, data),
            Self::Packed(pins) => fill_packed::<32>(*pins, stream, data),
            Self::Words(tables) => fill_words(tables, stream, data, chain_stride, kept_chains),
        }
    }
}

/// A 1 in the data moves a pin from its level at rest, so each column is combined with those levels by XOR. They are
/// not all low if the data lines are inverted, or if the column carries other pins too.
fn fill_packed<const BLOCK: usize>(pins: PinSet, stream: &mut Stream, data: &[u8]) {
    let bytes = pins.bytes();
    let (mut pattern, mut pattern_levels) = ([0; BLOCK], 0);
    for shift in &stream.shifts {
        let length = shift.len as usize * bytes;
        let (mut to, mut from) =
            (&mut stream.bytes[shift.to as usize..][..length], &data[shift.at as usize..][..length]);
        let levels = shift.levels & pins.0 as u32;
        if levels != pattern_levels {
            let column: u32 = PinSet(levels.into()).iter().map(|pin| 1 << pins.index_of(pin)).sum();
            pattern = std::array::from_fn(|at| column.to_le_bytes()[at % bytes]);
            pattern_levels = levels;
        }
        // Blocks of a known length become straight vector code. With iterators, that depends on what is inlined.
        while let Some((block, rest)) = from.split_first_chunk::<BLOCK>() {
            let (out, later) = to.split_at_mut(BLOCK);
            for at in 0..BLOCK {
                out[at] = block[at] ^ pattern[at];
            }
            (to, from) = (later, rest);
        }
        for at in 0..from.len() {
            to[at] = from[at] ^ pattern[at];
        }
    }
}

fn fill_words(tables: &[[u32; 256]], stream: &mut Stream, data: &[u8], chain_stride: usize, kept_chains: usize) {
    let varying = tables.len() - kept_chains;
    let kept = tables[varying..].iter().fold(0, |pins, table| pins | table[255]);
    // There is one loop for each number of chains, so that the inner one is unrolled.
    let spread = [spread::<1>, spread::<2>, spread::<3>, spread::<4>][varying - 1];
    for shift in &stream.shifts {
        let words = &mut stream.bytes[shift.to as usize..][..shift.len as usize * 4];
        let data = &data[shift.at as usize..];
        let is_shuffled = varying == 1 && shift.len >= LONG_SHIFT;
        let done = if is_shuffled { shuffle::spread(&tables[0], words, data, shift.levels, kept) } else { 0 };
        spread(tables, &mut words[done * 4..], &data[done..], chain_stride, shift.levels, kept);
    }
}

/// Makes a word of each clock of the first `N` chains. The `kept` pins stay as the words have them.
fn spread<const N: usize>(tables: &[[u32; 256]], words: &mut [u8], data: &[u8], stride: usize, levels: u32, kept: u32) {
    const BLOCK: usize = 8;
    let fill = |words: &mut [u8], first_clock: usize| {
        let chains: [_; N] =
            std::array::from_fn(|chain| (&tables[chain], &data[chain * stride + first_clock..][..words.len() / 4]));
        for (clock, word) in words.chunks_exact_mut(4).enumerate() {
            let moved = chains.iter().fold(0, |moved, (table, bytes)| moved | table[usize::from(bytes[clock])]);
            let before = u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
            word.copy_from_slice(&(before & kept | (levels & !kept) ^ moved).to_le_bytes());
        }
    };
    // Blocks of a known length become straight code.
    let whole = words.len() / 4 / BLOCK * BLOCK;
    let mut blocks = words.chunks_exact_mut(4 * BLOCK);
    for (block, words) in blocks.by_ref().enumerate() {
        fill(words, block * BLOCK);
    }
    fill(blocks.into_remainder(), whole);
}

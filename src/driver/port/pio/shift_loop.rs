//! The part of the PIO program that clocks out a shift's data.
//!
//! DMA is the bottleneck, so a column is sent in as few bytes as the program has room to unpack. On the `regular`
//! wiring that is:
//!
//! | Chains | The pins in a column | Bytes | DMA's time for a column |
//! |---|---|---|---|
//! | 1 | 7–11, 27 | 1 | 37 ns |
//! | 2 | 5–13, 19–20, 27 | 2 | 74 ns |
//! | 3 | 2–21, 26–27 | 3 | 111 ns |
//!
//! Each run of neighbouring pins takes two or three instructions. Three chains have too many runs, so their column also
//! carries the four pins between them, at the levels that those have anyway.

use std::ops::Range;

use super::instruction::Instruction as I;
use super::instruction::MAX_DELAY;
use super::instruction::Operand::{Isr, Pins, Y};
use crate::driver::units::{Nanos, Pin, PinSet};

/// RP1's PIO runs at 200 MHz.
pub const CYCLE: Nanos = Nanos(5);
/// DMA carries about 27 MB/s. A clock stays even, and a refresh keeps its time, only if the columns are no faster.
const WORD_TIME: Nanos = Nanos(150);
/// A column of more bytes would be no smaller than a word with every pin's level.
const MAX_COLUMN_BYTES: usize = 3;
/// The most ticks that one instruction can take.
const MAX_TICKS: usize = MAX_DELAY + 1;

/// The clock's least times, in ticks of `divider` cycles.
#[derive(Clone, Copy)]
struct ClockTicks {
    divider: usize,
    half: usize,
    set_up: usize,
}

impl ClockTicks {
    /// Chooses the shortest tick with which half a clock period is at most `longest_half` ticks.
    fn new(period: Nanos, longest_half: usize) -> Self {
        let cycles = |time: Nanos| time.0.div_ceil(CYCLE.0) as usize;
        let (half, set_up) = (cycles(period - period / 2), cycles(period - period * 7 / 10));
        let divider = half.div_ceil(longest_half);
        Self { divider, half: half.div_ceil(divider), set_up: set_up.div_ceil(divider) }
    }

    /// The number of ticks that last at least `time`.
    fn ticks_in(self, time: Nanos) -> usize {
        time.0.div_ceil(CYCLE.0 * self.divider as u64) as usize
    }
}

/// The code of a shift: what comes before the first clock, for each clock, and after the last.
pub struct ShiftLoop {
    pub before: Vec<I>,
    /// The last of these is the jump back to the first. Its address is left at 0.
    pub each: Vec<I>,
    pub after: Vec<I>,
    /// The number of cycles in a tick.
    pub divider: usize,
}

/// The sets of pins that a packed column could carry, from the fewest pins up. Each is the one before with its
/// narrowest gap filled in.
pub fn column_choices(data: PinSet) -> Vec<PinSet> {
    let mut gaps: Vec<_> = runs(data).windows(2).map(|pair| pair[0].end..pair[1].start).collect();
    gaps.sort_by_key(Range::len);
    let mut choices = vec![data];
    for gap in gaps {
        choices.push(choices[choices.len() - 1] | pins_in(gap));
    }
    choices.retain(|pins| pins.bytes() <= MAX_COLUMN_BYTES);
    choices
}

fn pins_in(range: Range<usize>) -> PinSet {
    range.map(|pin| Pin(pin as u8)).collect()
}

/// Splits a set into runs of neighbouring pins.
fn runs(pins: PinSet) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for pin in pins.iter().map(|pin| usize::from(pin.0)) {
        match runs.last_mut() {
            Some(run) if run.end == pin => run.end += 1,
            _ => runs.push(pin..pin + 1),
        }
    }
    runs
}

/// The pins that each `out` instruction of a column reads. One `out` cannot read from two words, and a column of three
/// bytes can lie across words at either of its byte borders, so its runs are cut there.
fn fields(column: PinSet) -> Vec<Range<usize>> {
    if column.bytes() < MAX_COLUMN_BYTES {
        return runs(column);
    }
    let pins: Vec<Pin> = column.iter().collect();
    pins.chunks(8).flat_map(|byte| runs(byte.iter().copied().collect())).collect()
}

/// Writes the loop that spreads a packed column over its scattered pins. The input shift register (ISR) holds every
/// pin's level, and is rotated by 32 bits for each clock. As the column's pins come round, they are replaced: for pins
/// 7 to 11 and 27 it rotates by 7, takes 5 new bits, rotates by 15, and takes 1 and the 4 unused ones above it.
pub fn packed(column: PinSet, outputs: PinSet, period: Nanos, rests_high: bool) -> ShiftLoop {
    let (fields, clock) = (fields(column), ClockTicks::new(period, MAX_TICKS));
    let (mut each, mut bits_left) = (Vec::new(), column.bytes() * 8);
    for (index, field) in fields.iter().enumerate() {
        let next = fields.get(index + 1).map(|next| next.start);
        let gap = field.end..next.unwrap_or(32);
        each.push(I::shift_out(Y, if next.is_some() { field.len() } else { bits_left }));
        bits_left -= field.len();
        if outputs.overlaps(pins_in(gap.clone())) {
            each.extend([I::shift_in(Y, field.len()), I::shift_in(Isr, gap.len())]);
        } else {
            // A gap with none of our pins can be filled with Y's zeros.
            each.push(I::shift_in(Y, field.len() + gap.len()));
        }
    }

    // The jump raises the clock, and the instruction with the index `falls` lowers it, half a column later. The data
    // then stays on the pins for `steady` ticks until the next jump.
    let unpacking = each.len();
    let by_dma = clock.ticks_in(WORD_TIME * column.bytes() / 4);
    let column_ticks = (clock.half * 2).max(by_dma).max(unpacking + clock.set_up.max(2) + 1);
    let high = column_ticks / 2;
    let falls = (high - 1).min(unpacking).min(MAX_TICKS);
    let jump = (high - falls).min(MAX_TICKS);
    let steady = column_ticks - jump - unpacking;
    let rotate_to_first = I::shift_in(Isr, fields[0].start);
    each.extend([I::mov(Pins, Isr).taking(steady / 2), rotate_to_first.taking(steady - steady / 2)]);
    each[falls] = each[falls].side(rests_high);
    each.push(I::jmp_x_dec(0).side(!rests_high).taking(jump));
    let after = vec![I::NOP.taking(falls.max(1)), I::NOP.side(rests_high)];
    ShiftLoop { before: vec![rotate_to_first], each, after, divider: clock.divider }
}

/// Writes the loop that takes a word with every pin's level for each clock. The data changes in the middle of the
/// clock's low half, because some chips lose a bit that changes on an edge.
pub fn whole_words(period: Nanos, rests_high: bool) -> ShiftLoop {
    let clock = ClockTicks::new(period, MAX_DELAY + 6);
    let half = clock.half.max(clock.ticks_in(WORD_TIME / 2)).max(2);
    let (first, second) = (half / 2, half - half / 2);
    let steady = second.max(clock.set_up);
    let each = vec![
        I::NOP.side(rests_high).taking((half - steady).max(1)),
        I::shift_out(Pins, 32).taking(steady),
        I::NOP.side(!rests_high).taking(first),
        I::jmp_x_dec(0).taking(second),
    ];
    ShiftLoop { before: Vec::new(), each, after: vec![I::NOP.side(rests_high)], divider: clock.divider }
}

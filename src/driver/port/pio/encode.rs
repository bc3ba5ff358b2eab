//! From a waveform's steps to the commands of the [microcode](super::microcode).
//!
//! PIO has no clock to look at, so the encoder counts the ticks of each command, and turns deadlines into waits. A
//! stall can only lengthen a wait, so every minimum time holds.

use std::sync::Arc;

use super::microcode::{self, Microcode, Packing, command};
use crate::driver::units::{Nanos, PinSet};
use crate::driver::waveform::{PinMap, RefreshSet, ShiftData, Step, Stream, StreamPart, Waveform};

pub struct Encoder {
    code: Microcode,
    /// The number of ticks that the tail machine counts.
    tail: u64,
    half_clock: Nanos,
    /// For each chain, the pins that a data byte moves.
    tables: Vec<[u32; 256]>,
    data_pins: PinSet,
}

impl Encoder {
    /// Shifts of `load` clocks or more can share their time with light.
    pub fn new(code: Microcode, pin_map: &PinMap, load: u32) -> Self {
        Self {
            tail: code.tail_count(load),
            half_clock: pin_map.clock.period - pin_map.clock.period / 2,
            tables: (0..pin_map.lanes.len()).map(|chain| pin_map.table(chain).map(|pins| pins.0 as u32)).collect(),
            data_pins: pin_map.data_pins(),
            code,
        }
    }

    /// Gives the PIO program, and the count that its tail machine must be loaded with.
    pub fn microcode(&self) -> (Microcode, u32) {
        (self.code.clone(), self.tail as u32)
    }

    pub fn encode(&self, waveform: &mut Waveform) {
        let Waveform { program, data, chain_stride, stream } = waveform;
        let is_new = stream.program.as_ref().is_none_or(|encoded| !Arc::ptr_eq(encoded, program));
        if is_new {
            stream.bytes.clear();
            stream.shifts.clear();
            stream.entry = Writer::new(self, stream).all(&program.entry.0, Nanos::ZERO);
            let period = if program.idle { Nanos::ZERO } else { program.period };
            stream.refresh = Writer::new(self, stream).all(&program.refresh.0, period);
            stream.program = Some(program.clone());
        }
        let varying = self.tables.len() - if is_new { 0 } else { program.constant_chains };
        let kept = self.tables[varying..].iter().fold(0, |pins, table| pins | table[255]);
        for shift in &stream.shifts {
            let (to, from) = (&mut stream.bytes[shift.to as usize..], &data[shift.at as usize..]);
            match self.code.packing {
                Packing::Bytes => copy(&mut to[..shift.len as usize], &from[..shift.len as usize]),
                Packing::Words => {
                    // One loop for each number of chains, so that the inner one is unrolled.
                    let spread = [spread::<1>, spread::<2>, spread::<3>, spread::<4>][varying - 1];
                    spread(&self.tables, &mut to[..shift.len as usize * 4], from, *chain_stride, shift.levels, kept);
                }
            }
        }
        if is_new {
            stream.shifts.retain(|shift| (shift.at as usize) < program.constants_from);
        }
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

/// Most rows are a few blocks long, which are quicker to move than to call memcpy for.
#[inline]
fn copy(to: &mut [u8], from: &[u8]) {
    match (to.len(), from.first_chunk::<64>()) {
        (64, Some(row)) => to[..64].copy_from_slice(row),
        _ => to.copy_from_slice(from),
    }
}

/// The state of the player machine once it has run the commands written so far.
#[derive(Clone, Copy, Default)]
struct State {
    /// The time since the first command, in ticks.
    time: u64,
    last_write: u64,
    on: PinSet,
    /// Whether every pin is known to have the level that the last `pins` command gave it. That is no longer so after a
    /// shift, which leaves its last column on the data pins.
    pins_are_known: bool,
}

struct Writer<'a> {
    encoder: &'a Encoder,
    stream: &'a mut Stream,
    parts: Vec<StreamPart>,
    /// Where the bytes that are in no part yet begin.
    open: usize,
    state: State,
}

impl<'a> Writer<'a> {
    fn new(encoder: &'a Encoder, stream: &'a mut Stream) -> Self {
        Self { encoder, open: stream.bytes.len(), stream, parts: Vec::new(), state: State::default() }
    }

    fn all(mut self, steps: &[Step], lasting: Nanos) -> Vec<StreamPart> {
        self.steps(steps);
        self.wait_until(self.ticks(lasting));
        self.close_part();
        self.parts
    }

    fn ticks(&self, time: Nanos) -> u64 {
        time.0.div_ceil(self.encoder.code.tick().0)
    }

    fn steps(&mut self, mut steps: &[Step]) {
        while let Some((&step, rest)) = steps.split_first() {
            steps = rest;
            match step {
                Step::Set { on, off } => self.set((self.state.on | on) & !off),
                Step::Pulse(pins) => {
                    self.set(self.state.on | pins);
                    self.pause(self.encoder.half_clock);
                    self.set(self.state.on & !pins);
                }
                Step::Shift { at, len, .. } => self.shift(at, len),
                Step::Light(time) => self.light(self.ticks(time), steps.first()),
                Step::Pause(time) => self.pause(time),
                // A wait that is shorter than other commands is not worth its word.
                Step::Until(time) if self.ticks(time) < self.state.time + microcode::PINS_TICKS => {}
                Step::Until(time) => self.wait_until(self.ticks(time)),
                Step::When { turn, then, otherwise } => {
                    let (both, rest) = steps.split_at((then + otherwise) as usize);
                    self.either(turn, both.split_at(then as usize).into());
                    steps = rest;
                }
                Step::Send { .. } | Step::Sense(_) => {
                    unreachable!("Microcode::new refuses SPI, and walls with their pen")
                }
            }
        }
    }

    fn push(&mut self, word: u32, ticks: u64) {
        self.stream.bytes.extend_from_slice(&word.to_le_bytes());
        self.state.time += ticks;
    }

    fn levels(&self) -> u32 {
        let code = &self.encoder.code;
        ((self.state.on ^ code.resting_high) & code.outputs).0 as u32
    }

    fn set(&mut self, on: PinSet) {
        if on != self.state.on || !self.state.pins_are_known {
            self.state = State { on, pins_are_known: true, last_write: self.state.time + 1, ..self.state };
            self.push(command::pins(self.levels()), microcode::PINS_TICKS);
        }
    }

    fn restore_pins(&mut self) {
        self.set(self.state.on);
    }

    fn pause(&mut self, time: Nanos) {
        self.wait_until(self.state.last_write + self.ticks(time));
    }

    fn wait_until(&mut self, time: u64) {
        while self.state.time < time {
            let count = (time - self.state.time).saturating_sub(microcode::WAIT_TICKS).min(microcode::MAX_COUNT);
            self.push(command::wait(count), count + microcode::WAIT_TICKS);
        }
    }

    fn shift(&mut self, at: u32, len: u32) {
        let code = &self.encoder.code;
        self.state.on = self.state.on & !self.encoder.data_pins;
        if code.packing == Packing::Bytes {
            self.restore_pins();
        }
        self.push(command::shift(len), code.shift_ticks(len));
        let to = self.stream.bytes.len();
        self.stream.shifts.push(ShiftData { to: to as u32, at, len, levels: self.levels() });
        let bytes = if code.packing == Packing::Bytes { len.next_multiple_of(4) } else { len * 4 };
        self.stream.bytes.resize(to + bytes as usize, 0);
        (self.state.last_write, self.state.pins_are_known) = (self.state.time, false);
    }

    fn light(&mut self, mut ticks: u64, next: Option<&Step>) {
        self.restore_pins();
        let (tail, code) = (self.encoder.tail, &self.encoder.code);
        let tail_fits_in_next = matches!(next, Some(&Step::Shift { len, .. }) if code.tail_count(len) >= tail);
        while ticks > 0 {
            // Only light of many milliseconds takes more than one pulse.
            let pulse = if ticks > microcode::MAX_COUNT { microcode::MAX_COUNT / 2 } else { ticks };
            ticks -= pulse;
            let handed =
                pulse.checked_sub(tail + microcode::HANDED_LIT_TICKS).filter(|_| tail_fits_in_next && ticks == 0);
            let count = handed.unwrap_or(pulse.saturating_sub(microcode::LIT_TICKS));
            self.push(command::light(count, handed.is_some()), count + microcode::LIGHT_TICKS);
        }
        self.state.last_write = self.state.time;
    }

    fn close_part(&mut self) {
        let range = self.open..self.stream.bytes.len();
        self.open = range.end;
        if !range.is_empty() {
            self.parts.push(StreamPart::Bytes(range));
        }
    }

    /// Both branches are made to take the same time, so that the timetable holds whichever is sent.
    fn either(&mut self, turn: RefreshSet, branches: [&[Step]; 2]) {
        self.close_part();
        let (before, mut outer) = (self.state, std::mem::take(&mut self.parts));
        let mut written = branches.map(|steps| {
            self.state = before;
            self.steps(steps);
            self.close_part();
            (std::mem::take(&mut self.parts), self.state)
        });
        let [one, other] = [written[0].1, written[1].1];
        let end = one.time.max(other.time);
        for (parts, state) in &mut written {
            self.state = *state;
            self.wait_until(end);
            self.close_part();
            parts.append(&mut self.parts);
        }
        let [(then, _), (otherwise, _)] = written;
        outer.push(StreamPart::When { turn, then: then.len(), otherwise: otherwise.len() });
        outer.extend(then.into_iter().chain(otherwise));
        self.parts = outer;
        let pins_are_known = one.pins_are_known && other.pins_are_known && one.on == other.on;
        self.state = State { time: end, last_write: one.last_write.max(other.last_write), on: one.on, pins_are_known };
    }
}

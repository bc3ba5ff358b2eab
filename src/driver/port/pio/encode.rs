//! From a waveform's steps to the commands of the [microcode](super::microcode).
//!
//! PIO has no clock to look at, so the encoder counts the ticks of each command, and turns deadlines into waits. A
//! stall can only lengthen a wait, so every minimum time holds.

use std::mem::take;
use std::sync::Arc;

use super::fill::Filler;
use super::microcode::{self, Microcode, TAILS, command};
use crate::driver::units::{Nanos, PinSet};
use crate::driver::waveform::{PinMap, RefreshSet, ShiftData, Step, Stream, StreamPart, Tails, Waveform};

/// The buffer of a stream grows by this much at a time.
const GROWTH_BYTES: usize = 4096;

/// Writes the stream of each waveform, for one PIO program.
pub struct Encoder {
    code: Microcode,
    /// The length of each tail in ticks, from the shortest up. A length of 0 means that the tail is not used.
    tails: [u64; TAILS],
    half_clock_ticks: u64,
    column_bytes: usize,
    /// 2⁶⁴ over the tick's nanoseconds, rounded up. Multiplying by it is quicker than dividing, and as exact.
    per_tick: u64,
    data_pins: PinSet,
    filler: Filler,
    /// The offsets in the data at which a shift may pause. If there are none, it may pause anywhere.
    rest_points: Vec<usize>,
}

impl Encoder {
    pub fn new(code: Microcode, pin_map: &PinMap, tails: Tails, rest_points: &[usize]) -> Self {
        let (tick, period) = (code.tick().0, pin_map.clock.period);
        Self {
            tails: tails.0.map(|tail| tail.0 / tick),
            half_clock_ticks: (period - period / 2).0.div_ceil(tick),
            column_bytes: code.column_bytes(),
            per_tick: u64::MAX / tick + 1,
            data_pins: pin_map.data_pins(),
            filler: Filler::new(&code, pin_map),
            rest_points: rest_points.to_vec(),
            code,
        }
    }

    /// Gives the PIO program, and the counts that its tail machines must be loaded with.
    pub fn microcode(&self) -> (Microcode, [u32; TAILS]) {
        (self.code.clone(), self.tails.map(|tail| tail.saturating_sub(microcode::HANDED_LIT_TICKS) as u32))
    }

    pub fn encode(&self, waveform: &mut Waveform) {
        let Waveform { program, data, chain_stride, stream } = waveform;
        if stream.program.as_ref().is_some_and(|encoded| Arc::ptr_eq(encoded, program)) {
            return self.filler.fill(stream, data, *chain_stride, program.constant_chains);
        }
        let period = if program.idle { Nanos::ZERO } else { program.period };
        let mut writer = Writer::over(stream, self);
        stream.entry = writer.all(&program.entry.0, Nanos::ZERO);
        stream.refresh = writer.all(&program.refresh.0, period);
        writer.bytes.truncate(writer.end);
        (stream.bytes, stream.shifts) = (writer.bytes, writer.shifts);
        stream.cuts = self.cuts(&stream.shifts);
        stream.program = Some(program.clone());
        self.filler.fill(stream, data, *chain_stride, 0);
        stream.shifts.retain(|shift| (shift.at as usize) < program.constants_from);
    }

    /// Finds the rest points in the stream. The start of each shift is one too.
    fn cuts(&self, shifts: &[ShiftData]) -> Vec<usize> {
        let mut cuts = Vec::new();
        for shift in shifts.iter().filter(|_| !self.rest_points.is_empty()) {
            let data = shift.at as usize..(shift.at + shift.len) as usize;
            let within = self.rest_points.iter().filter(|point| data.contains(point)).map(|point| point - data.start);
            cuts.extend([0].into_iter().chain(within).map(|clock| shift.to as usize + clock * self.column_bytes));
        }
        cuts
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

impl State {
    /// What is known after one of two branches has run, if the shorter is padded to the time of the longer.
    fn merged(self, other: Self) -> Self {
        Self {
            time: self.time.max(other.time),
            last_write: self.last_write.max(other.last_write),
            on: self.on,
            pins_are_known: self.pins_are_known && other.pins_are_known && self.on == other.on,
        }
    }
}

/// Writes the commands of a stream.
struct Writer<'a> {
    encoder: &'a Encoder,
    /// The buffer, which is written up to `end`. What an earlier stream left in it is overwritten, and never cleared.
    bytes: Vec<u8>,
    end: usize,
    shifts: Vec<ShiftData>,
    parts: Vec<StreamPart>,
    /// Where the bytes that are in no part yet begin.
    open: usize,
    state: State,
}

impl<'a> Writer<'a> {
    /// Takes the buffers of an old stream to write in.
    fn over(stream: &mut Stream, encoder: &'a Encoder) -> Self {
        stream.shifts.clear();
        let (bytes, shifts) = (take(&mut stream.bytes), take(&mut stream.shifts));
        Self { encoder, bytes, end: 0, shifts, parts: Vec::new(), open: 0, state: State::default() }
    }

    /// Writes a whole list of steps, and gives its parts.
    fn all(&mut self, steps: &[Step], lasting: Nanos) -> Vec<StreamPart> {
        self.state = State::default();
        self.steps(steps);
        self.wait_until(self.ticks(lasting));
        self.close_part();
        take(&mut self.parts)
    }

    /// The number of ticks that last at least `time`.
    #[inline(always)]
    fn ticks(&self, time: Nanos) -> u64 {
        ((u128::from(time.0 + self.encoder.code.tick().0 - 1) * u128::from(self.encoder.per_tick)) >> 64) as u64
    }

    /// Moves the end of the stream on by `length` bytes, and gives its last four to be written.
    #[inline(always)]
    fn extend(&mut self, length: usize) -> &mut [u8] {
        self.end += length;
        if self.end > self.bytes.len() {
            self.grow();
        }
        &mut self.bytes[self.end - 4..self.end]
    }

    #[cold]
    fn grow(&mut self) {
        self.bytes.resize(self.end + GROWTH_BYTES, 0);
    }

    fn steps(&mut self, mut steps: &[Step]) {
        while let Some((step, rest)) = steps.split_first() {
            steps = rest;
            match *step {
                Step::When { turn, then, otherwise } => {
                    let (both, rest) = steps.split_at((then + otherwise) as usize);
                    self.either(turn, both.split_at(then as usize).into());
                    steps = rest;
                }
                Step::OneOf(count) => {
                    let (choices, rest) = steps.split_at(count as usize);
                    self.one_of(choices, rest);
                    steps = rest;
                }
                _ => self.step(step, steps),
            }
        }
    }

    /// Writes a step that makes no choice. `later` are the steps after it.
    #[inline(always)]
    fn step(&mut self, step: &Step, later: &[Step]) {
        match *step {
            Step::Set { on, off } => self.set((self.state.on | on) & !off),
            Step::Pulse(pins) => {
                self.set(self.state.on | pins);
                self.wait_until(self.state.last_write + self.encoder.half_clock_ticks);
                self.set(self.state.on & !pins);
            }
            Step::Shift { at, len, .. } => self.shift(at, len),
            Step::Light(time) => self.light(self.ticks(time), clocks_of_next_shift(later)),
            Step::Pause(time) => self.wait_until(self.state.last_write + self.ticks(time)),
            Step::Until(time) => {
                // A wait that is shorter than other commands is not worth its word.
                let deadline = self.ticks(time);
                if deadline >= self.state.time + microcode::PINS_TICKS {
                    self.wait_until(deadline);
                }
            }
            Step::Send { .. } | Step::Sense(_) => unreachable!("Microcode::new refuses SPI, and walls with their pen"),
            Step::When { .. } | Step::OneOf(_) => unreachable!("the choices of a OneOf are plain steps"),
        }
    }

    #[inline(always)]
    fn push(&mut self, word: u32, ticks: u64) {
        self.extend(4).copy_from_slice(&word.to_le_bytes());
        self.state.time += ticks;
    }

    fn levels(&self) -> u32 {
        let code = &self.encoder.code;
        ((self.state.on ^ code.resting_high) & code.outputs).0 as u32
    }

    #[inline(always)]
    fn set(&mut self, on: PinSet) {
        if on != self.state.on || !self.state.pins_are_known {
            self.state = State { on, pins_are_known: true, last_write: self.state.time + 1, ..self.state };
            self.push(command::pins(self.levels()), microcode::PINS_TICKS);
        }
    }

    #[inline(always)]
    fn restore_pins(&mut self) {
        self.set(self.state.on);
    }

    #[inline(always)]
    fn wait_until(&mut self, time: u64) {
        while self.state.time < time {
            let count = (time - self.state.time).saturating_sub(microcode::WAIT_TICKS).min(microcode::MAX_COUNT);
            self.push(command::wait(count), count + microcode::WAIT_TICKS);
        }
    }

    /// Writes the command, and leaves room for the data.
    #[inline(always)]
    fn shift(&mut self, at: u32, len: u32) {
        let code = &self.encoder.code;
        self.state.on = self.state.on & !self.encoder.data_pins;
        if code.packed_pins.is_some() {
            self.restore_pins();
        }
        let bytes = len as usize * self.encoder.column_bytes;
        let padding = bytes.next_multiple_of(4) - bytes;
        self.push(command::shift(len), code.shift_ticks(len) + 2 * padding as u64);
        self.shifts.push(ShiftData { to: self.end as u32, at, len, levels: self.levels() });
        self.extend(bytes + padding).copy_from_slice(&[microcode::PADDING; 4]);
        (self.state.last_write, self.state.pins_are_known) = (self.state.time, false);
    }

    /// The longest tail that fits in the pulse ends it, if a shift follows that outlasts the tail.
    #[inline(always)]
    fn light(&mut self, mut ticks: u64, next_shift: Option<u32>) {
        self.restore_pins();
        // Only light of many milliseconds takes more than one pulse.
        while ticks > microcode::MAX_COUNT {
            let pulse = microcode::MAX_COUNT / 2;
            self.push(command::light(pulse - microcode::LIT_TICKS, None), pulse + 2);
            ticks -= pulse;
        }
        let Encoder { code, tails, .. } = self.encoder;
        let room = next_shift.map_or(0, |clocks| code.shift_ticks(clocks).min(ticks));
        let tail = tails.iter().rposition(|&tail| 0 < tail && tail <= room);
        let count = ticks.saturating_sub(tail.map_or(microcode::LIT_TICKS, |tail| tails[tail]));
        self.push(command::light(count, tail), count + microcode::LIGHT_TICKS + tail.unwrap_or(0) as u64);
        self.state.last_write = self.state.time;
    }

    fn close_part(&mut self) {
        let range = self.open..self.end;
        self.open = range.end;
        if !range.is_empty() {
            self.parts.push(StreamPart::Bytes(range));
        }
    }

    /// Both branches are made to take the same time, so that the timetable holds whichever is sent.
    fn either(&mut self, turn: RefreshSet, branches: [&[Step]; 2]) {
        self.close_part();
        let (before, mut outer) = (self.state, take(&mut self.parts));
        let mut written = branches.map(|steps| {
            self.state = before;
            self.steps(steps);
            self.close_part();
            (take(&mut self.parts), self.state)
        });
        let after = written[0].1.merged(written[1].1);
        for (parts, state) in &mut written {
            self.state = *state;
            self.wait_until(after.time);
            self.close_part();
            parts.append(&mut self.parts);
        }
        let [(then, _), (otherwise, _)] = written;
        outer.push(StreamPart::When { turn, then: then.len(), otherwise: otherwise.len() });
        outer.extend(then.into_iter().chain(otherwise));
        (self.parts, self.state) = (outer, after);
    }

    /// Writes one part for each choice. They too are made to take the same time, by a wait at the end of each.
    fn one_of(&mut self, choices: &[Step], later: &[Step]) {
        self.close_part();
        self.parts.push(StreamPart::OneOf(choices.len()));
        let (before, mut ends) = (self.state, Vec::with_capacity(choices.len()));
        for choice in choices {
            self.state = before;
            self.step(choice, later);
            // The wait's count is filled in below, once the longest choice is known.
            self.push(command::wait(0), 0);
            ends.push((self.end, self.state));
        }
        self.state = ends.iter().map(|end| end.1).reduce(State::merged).unwrap_or(before);
        let needs_waits = ends.iter().any(|end| end.1.time != self.state.time);
        for (end, state) in ends {
            let wait = command::wait((self.state.time - state.time).min(microcode::MAX_COUNT));
            self.bytes[end - 4..end].copy_from_slice(&wait.to_le_bytes());
            self.parts.push(StreamPart::Bytes(self.open..if needs_waits { end } else { end - 4 }));
            self.open = end;
        }
        if needs_waits {
            self.state.time += microcode::WAIT_TICKS;
        }
    }
}

/// The number of clocks of the shift that these steps begin with, if they begin with one in every refresh.
#[inline(always)]
fn clocks_of_next_shift(steps: &[Step]) -> Option<u32> {
    let clocks = |step: &Step| if let Step::Shift { len, .. } = *step { Some(len) } else { None };
    match steps {
        [Step::OneOf(count), choices @ ..] => choices[..*count as usize].iter().map(clocks).min()?,
        _ => clocks(steps.first()?),
    }
}

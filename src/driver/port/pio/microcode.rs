//! The PIO program, made for one wiring and clock, and the commands that it obeys.
//!
//! The *player* machine reads the stream. Each command is a word whose low four bits are the address of its code:
//!
//! | Command | The other bits | Does |
//! |---|---|---|
//! | pins | 28 levels | Sets every pin |
//! | wait | 24 of count, and where to go on | Nothing, for that long |
//! | light | The same | Turns the light on, counts, and goes on to turn it off or to hand it over |
//! | shift | 28 of count | Clocks out the data that follows |
//!
//! DMA can run dry at any word, so the player never reads one while the light depends on it. To shift during long
//! light, it hands the end of the pulse to the *tail* machine, which counts a fixed time, just under one shift:
//!
//! ```text
//! player   | pins | pins |     light     |       shift       | pins |
//! tail                                   |     counting     |
//! latch    /‾‾‾‾‾‾\__________________________________________/‾‾‾‾‾‾
//! light    ______________/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\________
//! clock    _______________________________/\/\/\/\/\/\/\/\/\________
//! ```
//!
//! Every word of the player has the light off. The tail has the higher number, so it wins the pin in each tick that it
//! counts. With ticks of 5 ns and 64 clocks of 50 ns, the tail is about 3.2 µs: for 14 µs of light the player counts
//! 10.8 µs, and a stall in the shift delays only the next latch. Light of 2 µs is counted whole, before the shift.

use super::instruction::Instruction as I;
use super::instruction::MAX_DELAY;
use super::instruction::Operand::{Isr, Osr, Pc, Pins, X, Y};
use crate::driver::config::Settings;
use crate::driver::config::wiring::{LineMode, Role};
use crate::driver::units::{Costs, Nanos, Pin, PinSet, Timer};

/// RP1's PIO runs at 200 MHz, and reaches GPIO0 to GPIO27.
const CYCLE: Nanos = Nanos(5);
pub const PINS: usize = 28;
const MAX_INSTRUCTIONS: usize = 32;
/// DMA carries about 27 MB/s. Clocks that each take a word stay even only if they are no faster than that.
const WORD_TIME: Nanos = Nanos(150);
/// The IRQ flag by which the player hands light over to the tail. Flags from 4 up do not interrupt the host.
pub const FLAG: usize = 7;

// Addresses of the player's code.
const END_LIGHT: u32 = 0;
pub const NEXT: u32 = 1;
const LIGHT: u32 = 2;
const WAIT: u32 = 3;
const HAND_OVER: u32 = 6;
const SET_PINS: u32 = 8;
const SHIFT: u32 = 11;

/// What each command takes, in ticks, beyond its count.
pub const PINS_TICKS: u64 = 3 + 2 * MAX_DELAY as u64;
pub const WAIT_TICKS: u64 = 4;
pub const LIGHT_TICKS: u64 = 6;
/// How long the light is on beyond the count, and beyond both counts if it is handed over.
pub const LIT_TICKS: u64 = 4;
pub const HANDED_LIT_TICKS: u64 = 7;
pub const MAX_COUNT: u64 = (1 << 24) - 1;

/// These functions make the command words of the stream.
pub mod command {
    use super::{END_LIGHT, HAND_OVER, LIGHT, NEXT, SET_PINS, SHIFT, WAIT};

    pub fn pins(levels: u32) -> u32 {
        levels << 4 | SET_PINS
    }

    pub fn wait(count: u64) -> u32 {
        NEXT << 28 | (count as u32) << 4 | WAIT
    }

    pub fn light(count: u64, hand_over: bool) -> u32 {
        (if hand_over { HAND_OVER } else { END_LIGHT }) << 28 | (count as u32) << 4 | LIGHT
    }

    pub fn shift(clocks: u32) -> u32 {
        (clocks - 1) << 4 | SHIFT
    }
}

/// How a shift's data is sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    /// The waveform's own bytes, four clocks to a word, which the player spreads over the pins.
    Bytes,
    /// Every pin's level, a word for each clock.
    Words,
}

#[derive(Debug, Clone)]
pub struct Microcode {
    pub instructions: Vec<I>,
    /// The player's code ends here, and the tail's three instructions follow.
    pub tail_address: usize,
    pub packing: Packing,
    pub divider: u16,
    pub clock: Pin,
    pub enable: Pin,
    pub outputs: PinSet,
    pub resting_high: PinSet,
    column_ticks: u64,
    /// The ticks that a shift takes on top of those for its clocks.
    shift_ticks: u64,
}

/// The clock's times, in ticks of `divider` cycles.
#[derive(Clone, Copy)]
struct ClockTicks {
    divider: usize,
    half: usize,
    set_up: usize,
    rests_high: bool,
}

impl ClockTicks {
    /// Chooses the shortest tick with which half a clock period is at most `longest_half` ticks.
    fn new(period: Nanos, longest_half: usize, rests_high: bool) -> Self {
        let cycles = |time: Nanos| time.0.div_ceil(CYCLE.0) as usize;
        let (half, set_up) = (cycles(period - period / 2), cycles(period - period * 7 / 10));
        let divider = half.div_ceil(longest_half);
        Self { divider, half: half.div_ceil(divider), set_up: set_up.div_ceil(divider), rests_high }
    }
}

/// The code of a shift: what comes before the first clock, for each, and after the last.
struct ShiftLoop {
    before: Vec<I>,
    each: Vec<I>,
    after: Vec<I>,
}

impl Microcode {
    /// Assembles the program for a panel. An error says why PIO cannot drive the panel.
    pub fn new(settings: &Settings) -> Result<Self, String> {
        let wiring = &settings.wiring;
        let (outputs, resting_high) = (wiring.select(|line| line.mode != LineMode::Input), wiring.resting_high());
        if !settings.panel.is_scanned() || !wiring.has(Role::Enable) || wiring.spi.is_some() {
            return Err("PIO drives only panels with scanned rows and an enable line, and not through SPI".into());
        }
        if let Some(pin) = outputs.iter().find(|pin| usize::from(pin.0) >= PINS) {
            return Err(format!("PIO does not reach {pin}"));
        }
        let (clock, enable, data) = (wiring.pins(Role::Clock)[0], wiring.pins(Role::Enable)[0], wiring.set(Role::Data));
        let timing = |longest_half| ClockTicks::new(settings.timing.clock, longest_half, resting_high.contains(clock));
        let assemble = |packing, timing: ClockTicks, code: ShiftLoop| {
            let ticks = |code: &[I]| code.iter().map(|instruction| 1 + u64::from(instruction.0 >> 8 & 7)).sum::<u64>();
            let instructions = program(&code, resting_high.contains(enable));
            (instructions.len() <= MAX_INSTRUCTIONS).then_some(Self {
                tail_address: instructions.len() - 3,
                instructions,
                packing,
                divider: timing.divider.try_into().ok()?,
                clock,
                enable,
                outputs,
                resting_high,
                column_ticks: ticks(&code.each),
                shift_ticks: 2 + ticks(&code.before) + ticks(&code.after),
            })
        };
        let fits_in_bytes = data.iter().count() <= 8 && !resting_high.overlaps(data) && settings.panel.spwm().is_none();
        let (short, long) = (timing(MAX_DELAY + 1), timing(MAX_DELAY + 6));
        fits_in_bytes
            .then(|| assemble(Packing::Bytes, short, byte_loop(data, outputs, short)))
            .flatten()
            .or_else(|| assemble(Packing::Words, long, word_loop(long)))
            .ok_or("timing.clock_ns is too slow for PIO".into())
    }

    pub fn tick(&self) -> Nanos {
        CYCLE * self.divider.into()
    }

    pub fn shift_ticks(&self, clocks: u32) -> u64 {
        self.shift_ticks + self.column_ticks * u64::from(clocks)
    }

    /// The count with which the tail ends its light within a shift of `clocks` clocks.
    pub fn tail_count(&self, clocks: u32) -> u64 {
        self.shift_ticks(clocks) - 2
    }

    pub fn costs(&self) -> Costs {
        let tick = self.tick();
        let write = tick * PINS_TICKS as usize;
        Costs {
            write,
            fastest_write: write,
            separate_set_and_clear: false,
            clock_read: Nanos::ZERO,
            spi_overhead: Nanos::ZERO,
            timer: Timer::Pio { tick, column: tick * self.column_ticks as usize },
        }
    }

    /// These instructions move the tail's count from its FIFO into its Y register.
    pub const LOAD_TAIL: [I; 3] = [I::PULL, I::mov(Y, Osr), I::clear_irq(FLAG)];
}

fn program(shift: &ShiftLoop, dark: bool) -> Vec<I> {
    let go_on = I::shift_out(Pc, 4);
    let mut code = vec![
        // END_LIGHT
        I::set_pin(dark),
        // NEXT
        go_on,
        // LIGHT
        I::set_pin(!dark),
        // WAIT
        I::shift_out(X, 24),
        I::jmp_x_dec(WAIT as usize + 1),
        go_on,
        // HAND_OVER
        I::set_irq(FLAG),
        go_on,
        // SET_PINS. Its delays keep it from outrunning DMA by much.
        I::shift_out(Isr, PINS),
        I::mov(Pins, Isr).taking(MAX_DELAY + 1),
        go_on.taking(MAX_DELAY + 1),
        // SHIFT, which wraps round to NEXT.
        I::shift_out(X, 28),
    ];
    code.extend(&shift.before);
    let first = code.len();
    // The loop's jump was written with an address of 0.
    code.extend(shift.each.iter().map(|&I(word)| I(if word >> 13 == 0 { word | first as u16 & 31 } else { word })));
    code.extend(&shift.after);
    let tail = code.len();
    code.extend([I::wait_irq(FLAG), I::jmp_x_dec(tail + 1).side(!dark), I::mov(X, Y).side(dark)]);
    code
}

/// Writes the loop that spreads packed bits over scattered data pins. The input shift register (ISR) holds every pin's
/// level, and is rotated by 32 bits for each clock. As the data pins' bits come round, they are replaced: for pins 7 to
/// 11 and 27 it rotates by 7, takes 5 new bits, rotates by 15, takes 1, and rotates by 4.
fn byte_loop(data: PinSet, outputs: PinSet, timing: ClockTicks) -> ShiftLoop {
    let mut runs: Vec<std::ops::Range<usize>> = Vec::new();
    for pin in data.iter().map(|pin| usize::from(pin.0)) {
        match runs.last_mut().filter(|run| run.end == pin) {
            Some(run) => run.end += 1,
            None => runs.push(pin..pin + 1),
        }
    }
    let (mut each, mut bits_left) = (Vec::new(), 8);
    for (index, run) in runs.iter().enumerate() {
        let next = runs.get(index + 1).map(|next| next.start);
        let gap = run.end..next.unwrap_or(32);
        each.push(I::shift_out(Y, if next.is_some() { run.len() } else { bits_left }));
        bits_left -= run.len();
        // A gap with none of our pins can be filled with Y's zeros.
        if next.is_some() && !gap.clone().any(|pin| outputs.contains(Pin(pin as u8))) {
            each.push(I::shift_in(Y, run.len() + gap.len()));
        } else {
            each.extend([I::shift_in(Y, run.len()), I::shift_in(Isr, gap.len())]);
        }
    }
    // The clock is high from the jump until `falls`, and low from there on, with the data steady for its end.
    let falls = (timing.half - 1).min(each.len());
    let turn_to_first = I::shift_in(Isr, runs[0].start);
    let low_before_data = each.len() - falls;
    let steady = timing.set_up.max(timing.half.saturating_sub(low_before_data)).max(2);
    each.extend([I::mov(Pins, Isr).taking(steady - 1), turn_to_first]);
    each[falls] = each[falls].side(timing.rests_high);
    each.push(I::jmp_x_dec(0).side(!timing.rests_high).taking(timing.half - falls));
    // The pull drops what is left of a word.
    let after = vec![I::NOP.taking(falls.max(1)), I::PULL.side(timing.rests_high)];
    ShiftLoop { before: vec![turn_to_first], each, after }
}

/// The data changes in the middle of the clock's low half, because some chips lose a bit that changes on an edge.
fn word_loop(timing: ClockTicks) -> ShiftLoop {
    let half = timing.half.max((WORD_TIME / 2).0.div_ceil(CYCLE.0 * timing.divider as u64) as usize).max(2);
    let (first, second) = (half / 2, half - half / 2);
    let steady = second.max(timing.set_up);
    let each = vec![
        I::NOP.side(timing.rests_high).taking((half - steady).max(1)),
        I::shift_out(Pins, 32).taking(steady),
        I::NOP.side(!timing.rests_high).taking(first),
        I::jmp_x_dec(0).taking(second),
    ];
    ShiftLoop { before: Vec::new(), each, after: vec![I::NOP.side(timing.rests_high)] }
}

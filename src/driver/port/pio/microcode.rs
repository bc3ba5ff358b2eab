//! The PIO program, made for one wiring and clock, and the commands that it obeys.
//!
//! Machine 0, the *player*, reads the stream. Each command is a word whose low four bits are the address of its code:
//!
//! | Command | The other bits | Does |
//! |---|---|---|
//! | pins | 28 levels | Sets every pin |
//! | wait | 24 of count, and where to go on | Nothing, for that long |
//! | light | The same | Turns the light on, counts, and goes on to turn it off or to hand it over |
//! | shift | 28 of count | Clocks out the data that follows, in [a loop](super::shift_loop) |
//!
//! DMA can run dry at any word, so the player never reads one while the light depends on it. To shift during light, it
//! hands the end of the pulse to one of machines 1 to 3, each of which counts one of the [`Tails`]:
//!
//! ```text
//! player   | pins | pins |     light     |       shift       | pins |
//! tail                                   |  counting  |
//! latch    /‾‾‾‾‾‾\__________________________________________/‾‾‾‾‾‾
//! light    ______________/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\______________
//! clock    _______________________________/\/\/\/\/\/\/\/\/\________
//! ```
//!
//! Every word of the player has the light off. A machine with a higher number wins the pin in each tick that it counts.
//! With a tail of 2 µs, the player counts 0.5 µs of a pulse of 2.5 µs, and a stall in the shift delays only the next
//! latch. To save instructions, starting a tail starts the shorter ones too, which end under it.
//!
//! [`Tails`]: crate::driver::waveform::Tails

use super::instruction::Instruction as I;
use super::instruction::MAX_DELAY;
use super::instruction::Operand::{Isr, Osr, Pc, Pins, X, Y};
use super::shift_loop::{self, CYCLE, ShiftLoop};
use crate::driver::config::Settings;
use crate::driver::config::wiring::{LineMode, Role};
use crate::driver::units::{Costs, Nanos, Pin, PinSet, Timer};

/// RP1's PIO reaches GPIO0 to GPIO27.
pub const PINS: usize = 28;
pub const MAX_INSTRUCTIONS: usize = 32;
/// The number of machines that count tails. They are machines 1 to 3, from the shortest tail up.
pub const TAILS: usize = 3;
/// Machine n is started by the IRQ flag with this number plus n. Flags from 4 up do not interrupt the host.
const FIRST_FLAG: usize = 4;

// Addresses of the player's code.
const END_LIGHT: u32 = 0;
pub const NEXT: u32 = 1;
const LIGHT: u32 = 2;
const WAIT: u32 = 3;
const START_LONGEST_TAIL: u32 = 6;
const SET_PINS: u32 = 10;
const SHIFT: u32 = 13;

// The ticks that each command takes beyond its count. Light takes one more for each further tail that it starts.
pub const PINS_TICKS: u64 = 3 + 2 * MAX_DELAY as u64;
pub const WAIT_TICKS: u64 = 4;
pub const LIGHT_TICKS: u64 = 6;
/// How long the light is on beyond the player's count, if the player ends it.
pub const LIT_TICKS: u64 = 4;
/// How long the light is on beyond the player's count and the tail's count, if a tail ends it.
pub const HANDED_LIT_TICKS: u64 = 7;
pub const MAX_COUNT: u64 = (1 << 24) - 1;
/// The byte that fills up the last word of a shift. The player takes it for two commands of one tick that do nothing.
pub const PADDING: u8 = (NEXT << 4 | NEXT) as u8;

/// These functions make the command words of the stream.
pub mod command {
    use super::{END_LIGHT, LIGHT, NEXT, SET_PINS, SHIFT, START_LONGEST_TAIL, TAILS, WAIT};

    pub fn pins(levels: u32) -> u32 {
        levels << 4 | SET_PINS
    }

    pub fn wait(count: u64) -> u32 {
        NEXT << 28 | (count as u32) << 4 | WAIT
    }

    /// `tail` is the index of the tail that ends the light, or `None` if the player ends it.
    pub fn light(count: u64, tail: Option<usize>) -> u32 {
        let then = tail.map_or(END_LIGHT, |tail| START_LONGEST_TAIL + (TAILS - 1 - tail) as u32);
        then << 28 | (count as u32) << 4 | LIGHT
    }

    pub fn shift(clocks: u32) -> u32 {
        (clocks - 1) << 4 | SHIFT
    }
}

/// The assembled program, and the pins and times that it was made for.
#[derive(Debug, Clone)]
pub struct Microcode {
    pub instructions: Vec<I>,
    /// The player's code ends here, and the three instructions that the tails share follow.
    pub tail_address: usize,
    /// The pins that a column of the stream has a bit for, or `None` if a column is a word with every pin's level.
    pub packed_pins: Option<PinSet>,
    pub divider: u16,
    pub clock: Pin,
    pub enable: Pin,
    pub outputs: PinSet,
    pub resting_high: PinSet,
    column_ticks: u64,
    /// The ticks that a shift takes on top of those for its clocks.
    shift_ticks: u64,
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
        let (clock, enable) = (wiring.pins(Role::Clock)[0], wiring.pins(Role::Enable)[0]);
        let assemble = |packed_pins, shift: ShiftLoop| {
            let instructions = program(&shift, resting_high.contains(enable));
            (instructions.len() <= MAX_INSTRUCTIONS).then_some(Self {
                tail_address: instructions.len() - 3,
                instructions,
                packed_pins,
                divider: shift.divider.try_into().ok()?,
                clock,
                enable,
                outputs,
                resting_high,
                column_ticks: ticks(&shift.each),
                shift_ticks: 2 + ticks(&shift.before) + ticks(&shift.after),
            })
        };
        let (period, rests_high) = (settings.timing.clock, resting_high.contains(clock));
        // An S-PWM panel's latch, enable and row lines move with the clock too, so its columns are never packed.
        if settings.panel.spwm().is_none() {
            for column in shift_loop::column_choices(wiring.set(Role::Data)) {
                if let Some(code) = assemble(Some(column), shift_loop::packed(column, outputs, period, rests_high)) {
                    return Ok(code);
                }
            }
        }
        assemble(None, shift_loop::whole_words(period, rests_high)).ok_or("timing.clock_ns is too slow for PIO".into())
    }

    pub fn tick(&self) -> Nanos {
        CYCLE * self.divider.into()
    }

    /// The number of bytes that one column takes in the stream.
    pub fn column_bytes(&self) -> usize {
        self.packed_pins.map_or(4, PinSet::bytes)
    }

    /// The ticks that a shift of `clocks` clocks takes, without its padding.
    pub fn shift_ticks(&self, clocks: u32) -> u64 {
        self.shift_ticks + self.column_ticks * u64::from(clocks)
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
            timer: Timer::Pio { tick, column: tick * self.column_ticks as usize, packed_pins: self.packed_pins },
        }
    }

    /// The instructions that move a tail's count from its machine's FIFO into Y, and clear the machine's flag.
    pub fn load_tail(machine: usize) -> [I; 3] {
        [I::PULL, I::mov(Y, Osr), I::clear_irq(FIRST_FLAG + machine)]
    }
}

fn ticks(code: &[I]) -> u64 {
    code.iter().map(|instruction| 1 + u64::from(instruction.0 >> 8 & 7)).sum()
}

/// `dark` is the level of the enable pin at which the LEDs are off.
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
        // START_LONGEST_TAIL, and after it the entries for the middle and the shortest.
        I::set_irq(FIRST_FLAG + 3),
        I::set_irq(FIRST_FLAG + 2),
        I::set_irq(FIRST_FLAG + 1),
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
    code.extend(&shift.each);
    let jump = code.len() - 1;
    code[jump].0 |= first as u16;
    code.extend(&shift.after);
    let tail = code.len();
    code.extend([I::wait_own_irq(FIRST_FLAG), I::jmp_x_dec(tail + 1).side(!dark), I::mov(X, Y).side(dark)]);
    code
}

//! One PIO state machine, from "RP2040 Datasheet", chapter 3.
//!
//! The model has the instructions that ledscan's programs use, and panics at any other.

use std::collections::VecDeque;

/// What the four state machines share: the instruction memory, the pins and the IRQ flags.
#[derive(Default)]
pub struct PioBlock {
    pub memory: [u16; 32],
    pub levels: u32,
    pub flags: u8,
    /// The flags as they were at the start of the tick, because a flag that is set in one tick is seen in the next.
    pub flags_seen: u8,
}

impl PioBlock {
    fn drive(&mut self, base: u32, count: u32, value: u32) {
        let mask = low_bits(u32::MAX, count).rotate_left(base);
        self.levels = self.levels & !mask | value.rotate_left(base) & mask;
    }
}

fn low_bits(value: u32, count: u32) -> u32 {
    value & ((1_u64 << count) - 1) as u32
}

fn field(register: u32, low: u32, count: u32) -> u32 {
    low_bits(register >> low, count)
}

#[derive(Default)]
pub struct StateMachine {
    number: u32,
    pub is_running: bool,
    pub divider: u32,
    execctrl: u32,
    shiftctrl: u32,
    pinctrl: u32,
    pub fifo: VecDeque<u32>,
    pc: u32,
    x: u32,
    y: u32,
    isr: u32,
    osr: u32,
    bits_left: u32,
    delay: u32,
    is_stalled: bool,
    /// Whether the last instruction jumped to itself, so that its side-set has reached the pin already.
    has_counted: bool,
}

impl StateMachine {
    pub fn new(number: u32, pc: u32, [clkdiv, execctrl, shiftctrl, pinctrl]: [u32; 4]) -> Self {
        assert!(clkdiv & 0xFFFF == 0 && field(shiftctrl, 18, 12) == 0b11, "whole dividers and words, shifted right");
        Self { number, divider: clkdiv >> 16, execctrl, shiftctrl, pinctrl, pc, ..Self::default() }
    }

    pub fn fifo_is_joined(&self) -> bool {
        field(self.shiftctrl, 30, 1) == 1
    }

    /// How many ticks can pass with no change to be seen, if no word and no flag comes.
    pub fn quiet_ticks(&self, block: &PioBlock) -> u64 {
        // `jmp x--` to itself, with no delay.
        let is_counting = u32::from(block.memory[self.pc as usize]) & 0xE7FF == 0x40 | self.pc;
        match self.is_running {
            false => u64::MAX,
            true if self.wants_a_word() && !self.fifo.is_empty() => 0,
            true if self.delay > 0 => self.delay.into(),
            true if self.is_stalled => {
                if block.flags == 0 {
                    u64::MAX
                } else {
                    0
                }
            }
            true if is_counting && self.has_counted => self.x.into(),
            true => 0,
        }
    }

    /// Moves on by several ticks at once, which may be no more than [`Self::quiet_ticks`].
    pub fn skip(&mut self, ticks: u64) {
        if self.delay > 0 {
            self.delay -= ticks as u32;
        } else if self.is_running && !self.is_stalled {
            self.x -= ticks as u32;
        }
    }

    pub fn is_starved(&self) -> bool {
        self.is_stalled && self.fifo.is_empty()
    }

    pub fn tick(&mut self, block: &mut PioBlock) {
        if self.delay > 0 {
            self.delay -= 1;
        } else {
            let (at, word) = (self.pc, block.memory[self.pc as usize]);
            self.pc = if at == field(self.execctrl, 12, 5) { field(self.execctrl, 7, 5) } else { (at + 1) % 32 };
            self.is_stalled = !self.execute(word, block);
            self.has_counted = self.pc == at;
            if self.is_stalled {
                self.pc = at;
            }
        }
        if self.wants_a_word() {
            self.is_stalled &= !self.pull();
        }
    }

    fn wants_a_word(&self) -> bool {
        field(self.shiftctrl, 17, 1) == 1 && self.bits_left == 0
    }

    fn pull(&mut self) -> bool {
        let Some(word) = self.fifo.pop_front() else { return false };
        (self.osr, self.bits_left) = (word, 32);
        true
    }

    /// Executes one instruction, and returns false if the instruction stalls.
    pub fn execute(&mut self, word: u16, block: &mut PioBlock) -> bool {
        let word = u32::from(word);
        let (place, low) = (field(word, 5, 3), field(word, 0, 5));
        let count = if low == 0 { 32 } else { low };
        let mut is_done = true;
        match (word >> 13, place) {
            (0, 2) => {
                self.pc = if self.x != 0 { low } else { self.pc };
                self.x = self.x.wrapping_sub(1);
            }
            (1, 0b110) => {
                // A relative flag has the machine's number added to its low two bits.
                let flag = if low & 0x10 == 0 { low } else { low & 4 | (low + self.number) & 3 };
                is_done = block.flags_seen >> flag & 1 == 1;
                block.flags &= !(u8::from(is_done) << flag);
            }
            (2, _) => {
                self.isr = ((u64::from(low_bits(self.read(place), count)) << 32 | u64::from(self.isr)) >> count) as u32
            }
            (3, _) if self.wants_a_word() => is_done = false,
            (3, _) => {
                assert!(count <= self.bits_left, "an `out` reads past the end of its word");
                let value = low_bits(self.osr, count);
                (self.osr, self.bits_left) =
                    ((u64::from(self.osr) >> count) as u32, self.bits_left.saturating_sub(count));
                self.write(place, value, block);
            }
            (4, 0b101) if field(self.shiftctrl, 17, 1) == 0 => is_done = self.pull(),
            (5, _) if low < 8 => self.write(place, self.read(low), block),
            (6, 0b000) => block.flags |= 1 << low,
            (6, 0b010) => block.flags &= !(1 << low),
            (7, 0) => block.drive(field(self.pinctrl, 5, 5), field(self.pinctrl, 26, 3), low),
            _ => panic!("the instruction {word:#06x} is not modelled"),
        }
        let (side_bits, is_optional) = (field(self.pinctrl, 29, 3), field(self.execctrl, 30, 1));
        if is_optional == 0 || field(word, 12, 1) == 1 {
            block.drive(field(self.pinctrl, 10, 5), side_bits - is_optional, word >> (13 - side_bits));
        }
        self.delay = if is_done { field(word, 8, 5 - side_bits) } else { 0 };
        is_done
    }

    fn read(&self, place: u32) -> u32 {
        match place {
            1 => self.x,
            2 => self.y,
            6 => self.isr,
            7 => self.osr,
            _ => panic!("reading from {place} is not modelled"),
        }
    }

    fn write(&mut self, place: u32, value: u32, block: &mut PioBlock) {
        match place {
            0 => block.drive(field(self.pinctrl, 0, 5), field(self.pinctrl, 20, 6), value),
            1 => self.x = value,
            2 => self.y = value,
            5 => self.pc = value % 32,
            6 => self.isr = value,
            _ => panic!("writing to {place} is not modelled"),
        }
    }
}

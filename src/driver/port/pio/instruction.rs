//! PIO instructions. "RP2040 Datasheet", section 3.4; RP1 has the same set.
//!
//! Every machine has one optional side-set pin, which leaves three bits for a delay.

pub const MAX_DELAY: usize = 7;

/// What `in`, `out` and `mov` read or write.
#[derive(Debug, Clone, Copy)]
pub enum Operand {
    Pins = 0,
    X = 1,
    Y = 2,
    Pc = 5,
    Isr = 6,
    Osr = 7,
}

#[derive(Debug, Clone, Copy)]
pub struct Instruction(pub u16);

impl Instruction {
    const fn new(opcode: u16, high: u16, low: usize) -> Self {
        Self(opcode << 13 | high << 5 | low as u16 & 31)
    }

    /// `jmp x--` jumps to `address` unless X is 0, and lowers X by one.
    pub const fn jmp_x_dec(address: usize) -> Self {
        Self::new(0, 2, address)
    }

    /// `wait 1 irq rel` waits until the flag numbered `first_flag` plus the machine's number is set, and clears it.
    pub const fn wait_own_irq(first_flag: usize) -> Self {
        Self::new(1, 0b110, 0x10 | first_flag)
    }

    pub const fn shift_in(from: Operand, bits: usize) -> Self {
        Self::new(2, from as u16, bits)
    }

    pub const fn shift_out(to: Operand, bits: usize) -> Self {
        Self::new(3, to as u16, bits)
    }

    /// `pull` fills OSR from the FIFO. Only machines without autopull use it: what it does with autopull is unproven.
    pub const PULL: Self = Self::new(4, 0b101, 0);
    pub const NOP: Self = Self::mov(Operand::Y, Operand::Y);

    pub const fn mov(to: Operand, from: Operand) -> Self {
        Self::new(5, to as u16, from as usize)
    }

    pub const fn set_irq(flag: usize) -> Self {
        Self::new(6, 0, flag)
    }

    pub const fn clear_irq(flag: usize) -> Self {
        Self::new(6, 0b010, flag)
    }

    pub const fn set_pin(high: bool) -> Self {
        Self::new(7, 0, high as usize)
    }

    /// Has the instruction drive the side-set pin as it starts. The side-set wins over the instruction's other writes.
    pub const fn side(self, high: bool) -> Self {
        Self(self.0 | 1 << 12 | (high as u16) << 11)
    }

    /// Adds a delay, so that the instruction takes this many ticks in all.
    pub const fn taking(self, ticks: usize) -> Self {
        assert!(ticks >= 1 && ticks <= MAX_DELAY + 1);
        Self(self.0 | (ticks as u16 - 1) << 8)
    }
}

//! The calls of `/dev/pio0`, as Raspberry Pi's `rp1-pio` driver takes them.

use nix::errno::Errno;

use crate::driver::units::Nanos;

/// The driver's ioctls, by number. Arguments are little-endian, with the fields given here in 16 bits unless marked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Call {
    /// Machine, direction, buffer size, count.
    SetUpSmallDma = 0,
    /// Machine, direction, bytes, padding, pointer.
    SendSmall = 1,
    /// Machine, direction, bytes (32), pointer.
    Send = 2,
    /// Machine, direction, buffer size (32), count (32).
    SetUpDma = 3,
    /// Length, origin, 32 instructions.
    LoadProgram = 11,
    /// A mask, or 0 for any. Gives the machine.
    Claim = 20,
    /// Machine, start address, and in 32 bits each CLKDIV, EXECCTRL, SHIFTCTRL and PINCTRL.
    Initialise = 30,
    /// Machine, instruction, whether to block.
    Execute = 32,
    /// Machine, padding, levels (32), mask (32).
    SetLevels = 35,
    /// The same, with 1 for an output.
    SetDirections = 36,
    /// A mask.
    StartInStep = 40,
    /// Machine, whether to block, word (32).
    Put = 41,
    /// Machine, whether the transmit FIFO is meant. The driver adds the level, and a byte each for empty and full.
    FifoState = 44,
    /// Pin, function.
    SetFunction = 51,
    /// Pin, and 0 for no override, 2 for low or 3 for high.
    OverrideOutput = 53,
}

/// The kernel's driver, or a model of it. No method allocates.
pub trait Device: Send {
    fn open(&mut self) -> Result<(), Errno>;

    /// Stops the machines wherever they are, and touches no pin.
    fn close(&mut self);

    /// The driver may write its answer over the argument.
    fn call(&mut self, call: Call, argument: &mut [u8]) -> Result<u32, Errno>;

    /// A call whose argument is `head` and a pointer to `bytes`. Depending on the kernel, it returns when the last
    /// word is in the FIFO, or as soon as they are queued.
    fn send(&mut self, call: Call, head: [u8; 8], bytes: &[u8]) -> Result<(), Errno>;

    fn now(&mut self) -> Nanos;

    fn sleep_until(&mut self, deadline: Nanos);
}

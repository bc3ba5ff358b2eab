//! The calls of `/dev/pio0`, as Raspberry Pi's `rp1-pio` driver takes them.

use nix::errno::Errno;

use crate::driver::units::Nanos;

/// The driver's ioctls, by number. An argument's fields are little-endian, and have 16 bits unless marked otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ioctl {
    /// Sets up DMA with buffers of under 64 KiB. It takes the machine, direction, buffer size and buffer count.
    SetUpSmallDma = 0,
    /// Sends under 64 KiB through DMA. It takes the machine, direction, length, padding and a pointer.
    SendSmall = 1,
    /// Sends any amount through DMA. It takes the machine, direction, length (32) and a pointer.
    Send = 2,
    /// Sets up DMA with buffers of any size. It takes the machine, direction, buffer size (32) and count (32).
    SetUpDma = 3,
    /// Loads a program. It takes the length, the origin and 32 instructions.
    LoadProgram = 11,
    /// Claims the machines in a mask, and fails if any of them is taken.
    Claim = 20,
    /// Configures a machine. It takes the machine, start address, and CLKDIV, EXECCTRL, SHIFTCTRL and PINCTRL (32).
    Initialise = 30,
    /// Has a machine execute one instruction. It takes the machine, the instruction and whether to block.
    Execute = 32,
    /// Sets the levels of pins. It takes the machine, padding, levels (32) and a mask (32).
    SetLevels = 35,
    /// Sets the directions of pins, with 1 for an output. It takes the same fields as `SetLevels`.
    SetDirections = 36,
    /// Starts the machines in a mask, all in the same cycle.
    StartInStep = 40,
    /// Puts one word into a machine's FIFO. It takes the machine, whether to block, and the word (32).
    Put = 41,
    /// Sets when a FIFO asks DMA for data. It takes the machine, whether the transmit FIFO is meant, and DMACTRL (32).
    SetDmaControl = 43,
    /// Reads a FIFO's state. It takes the machine and whether the transmit FIFO is meant, and the driver adds the
    /// level and a byte each for empty and full.
    FifoState = 44,
    /// Chooses the hardware that drives a pin. It takes the pin and the function's number.
    SetFunction = 51,
    /// Forces a pin's level. It takes the pin, and 0 for no override, 2 for low or 3 for high.
    OverrideOutput = 53,
}

/// The kernel's driver, or a model of it. No method allocates.
pub trait Device: Send {
    fn open(&mut self) -> Result<(), Errno>;

    /// Stops the machines wherever they are, and touches no pin.
    fn close(&mut self);

    /// Makes an ioctl that takes no pointer. The driver may write its answer over the argument.
    fn call(&mut self, call: Ioctl, argument: &mut [u8]) -> Result<u32, Errno>;

    /// A call whose argument is `head` and a pointer to `bytes`. Depending on the kernel, it returns when the last
    /// word is in the FIFO, or as soon as they are queued.
    fn send(&mut self, call: Ioctl, head: [u8; 8], bytes: &[u8]) -> Result<(), Errno>;

    fn now(&mut self) -> Nanos;

    fn sleep_until(&mut self, deadline: Nanos);
}

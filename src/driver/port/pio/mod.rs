//! The PIO of a Pi 5: a port that is given whole refreshes, and plays them by itself.

mod device;
mod encode;
mod error;
mod fill;
mod instruction;
mod kernel;
mod microcode;
mod shift_loop;
mod shuffle;
mod users;

use nix::errno::Errno;

pub use self::device::{Device, Ioctl};
pub use self::encode::Encoder;
use self::error::Operation;
pub use self::error::PioError;
pub use self::kernel::{DEVICE, KernelDevice};
pub use self::microcode::Microcode;
use self::microcode::{MAX_INSTRUCTIONS, NEXT, PINS, TAILS, WAIT_TICKS, command};
use super::lines::Lines;
use crate::driver::units::{Nanos, Pin};

/// The size of a DMA buffer. It holds all that DMA can carry in a refresh, so no refresh has a gap between buffers.
pub const BUFFER_BYTES: usize = 512 << 10;
/// The largest transfer that the kernels of 2024 take, rounded down to whole DMA bursts.
const SMALL_BYTES: usize = 65_504;
const BUFFERS: usize = 2;
/// DMA is on, and is asked for more once the FIFO is down to four words. New kernels wait until it is empty, but an
/// answer can take 700 ns, which is as long as those words and the one in the machine last.
const DMA_CONTROL: u32 = 0x8000_0104;
/// More bytes than the joined FIFO and the machine hold together.
const PADDING_BYTES: usize = 32 * 4;
/// The longest refresh that PIO plays. A kernel whose transfers block gives up on a buffer after a second.
pub const MAX_PERIOD: Nanos = Nanos::micros(500_000);
/// The number of the machine that reads the stream. The tails have higher ones, and so win a pin that both write.
const PLAYER: u16 = 0;
const ALL_MACHINES: u16 = 0b1111;
const FUNCTION_GPIO: u16 = 5;
const FUNCTION_PIO: u16 = 7;

/// The PIO block, with our program loaded and its state machines claimed.
pub struct Pio<D: Device> {
    pub device: D,
    code: Microcode,
    tail_counts: [u32; TAILS],
    sending: Ioctl,
    /// The size of each DMA buffer that the kernel has granted.
    buffer_bytes: usize,
    /// The claimed GPIO lines, which are held from [`Self::connect`] on.
    lines: Option<Lines>,
}

impl<D: Device> Pio<D> {
    /// Claims all four machines and loads them. Moves no pin.
    pub fn open(device: D, encoder: &Encoder) -> Result<Self, PioError> {
        let (code, tail_counts) = encoder.microcode();
        let mut pio = Self { device, code, tail_counts, sending: Ioctl::Send, buffer_bytes: 0, lines: None };
        pio.prepare()?;
        Ok(pio)
    }

    /// Gives the pins to PIO at their resting levels. Any `lines` stay claimed, and get the pins back at the end.
    pub fn connect(&mut self, lines: Option<Lines>) -> Result<(), PioError> {
        self.lines = lines;
        self.start()
    }

    /// Sends and drains a dark transfer as long as any refresh of this `period`, and gives its size. Some kernels fail
    /// only on large transfers, which a black panel would never show.
    pub fn self_test(&mut self, period: Nanos) -> Result<usize, PioError> {
        let most_words = period.share_of(self.code.tick() * WAIT_TICKS as usize) as usize;
        let waits = command::wait(0).to_le_bytes().repeat(most_words.clamp(1, BUFFER_BYTES / 4));
        let outcome = self.send(&waits).and_then(|()| self.drain());
        outcome.map(|()| waits.len()).map_err(|error| PioError { operation: Operation::SelfTest, ..error })
    }

    /// The most bytes that reach the machine with no gap, as there is after each transfer and each DMA buffer.
    pub fn unbroken_bytes(&self) -> usize {
        if self.sending == Ioctl::Send { self.buffer_bytes } else { SMALL_BYTES }
    }

    pub fn reopen(&mut self) -> Result<(), PioError> {
        // Closing stops the machines wherever they are, which may be in the middle of a pulse.
        self.force_dark();
        self.device.close();
        self.prepare()?;
        self.start()
    }

    /// Holds the enable line at rest, whatever the machines do. It is the last resort, so a failure changes nothing.
    pub fn force_dark(&mut self) {
        let level = if self.code.resting_high.contains(self.code.enable) { 3 } else { 2 };
        let _ = self.call(Operation::SetUp, Ioctl::OverrideOutput, &[self.code.enable.0.into(), level], &[]);
    }

    pub fn send(&mut self, mut bytes: &[u8]) -> Result<(), PioError> {
        while !bytes.is_empty() {
            let length = if self.sending == Ioctl::Send { bytes.len() } else { bytes.len().min(SMALL_BYTES) };
            let head = (u64::from(PLAYER) | (length as u64) << 32).to_le_bytes();
            match self.device.send(self.sending, head, &bytes[..length]) {
                Ok(()) => bytes = &bytes[length..],
                Err(Errno::EOPNOTSUPP) if self.sending == Ioctl::Send => self.sending = Ioctl::SendSmall,
                Err(errno) => return Err(PioError { operation: Operation::Send, errno }),
            }
        }
        Ok(())
    }

    /// Returns when all that was sent has been played. Closing would drop it.
    pub fn drain(&mut self) -> Result<(), PioError> {
        // No call waits for a queued transfer, but it must have left its buffer before one more is taken. So when the
        // last of these is taken, the first has pushed everything before it through the FIFO.
        let wait = command::wait(0).to_le_bytes();
        let padding: [u8; PADDING_BYTES] = std::array::from_fn(|at| wait[at % 4]);
        for _ in 0..=BUFFERS {
            self.send(&padding)?;
        }
        let deadline = self.device.now() + MAX_PERIOD * 2;
        loop {
            let mut state = [PLAYER as u8, 0, 1, 0, 0, 0, 0, 0];
            let fault = |errno| PioError { operation: Operation::Drain, errno };
            match self.device.call(Ioctl::FifoState, &mut state) {
                // The first firmware with PIO cannot tell. Only padding is left, so closing loses nothing.
                Err(Errno::EOPNOTSUPP) => return Ok(()),
                answer => answer.map_err(fault)?,
            };
            let (is_empty, now) = (state[6] != 0, self.device.now());
            if is_empty || now > deadline {
                return if is_empty { Ok(()) } else { Err(fault(Errno::ETIMEDOUT)) };
            }
            self.device.sleep_until(now + Nanos::micros(1000));
        }
    }

    fn prepare(&mut self) -> Result<(), PioError> {
        self.device.open().map_err(|errno| PioError { operation: Operation::Open, errno })?;
        self.call(Operation::Claim, Ioctl::Claim, &[ALL_MACHINES], &[])?;

        // Commands hold addresses, so the origin is 0. The player writes every pin, and would hold another user's low,
        // so the program is padded to fill the memory, and nobody can run beside it.
        let mut program = [0; 2 + MAX_INSTRUCTIONS];
        program[0] = MAX_INSTRUCTIONS as u16;
        for (word, instruction) in program[2..].iter_mut().zip(&self.code.instructions) {
            *word = instruction.0;
        }
        self.call(Operation::LoadProgram, Ioctl::LoadProgram, &program, &[])?;
        self.buffer_bytes = self.set_up_dma()?;

        // "RP2040 Datasheet", section 3.7: CLKDIV, EXECCTRL, SHIFTCTRL and PINCTRL.
        const OPTIONAL_SIDE_SET: u32 = 1 << 30;
        const JOIN_TRANSMIT: u32 = 1 << 30;
        const SHIFT_RIGHT: u32 = 0b11 << 18;
        const AUTOPULL: u32 = 1 << 17;
        let (code, tail) = (&self.code, self.code.tail_address as u32);
        let divider = u32::from(code.divider) << 16;
        let wrap = |last: u32, first: u32| OPTIONAL_SIDE_SET | last << 12 | first << 7;
        let side_set = |pin: Pin| 2 << 29 | u32::from(pin.0) << 10;
        let set_and_out = 1 << 26 | u32::from(code.enable.0) << 5 | (PINS as u32) << 20;
        let player =
            [divider, wrap(tail - 1, NEXT), JOIN_TRANSMIT | SHIFT_RIGHT | AUTOPULL, side_set(code.clock) | set_and_out];
        let timer = [divider, wrap(tail + 2, tail), SHIFT_RIGHT, side_set(code.enable)];
        self.call(Operation::SetUp, Ioctl::Initialise, &[PLAYER, NEXT as u16], &player)?;
        // Every set-up of DMA overwrites this. Without the call, the kernel's own threshold has to do.
        match self.call(Operation::SetUpDma, Ioctl::SetDmaControl, &[PLAYER, 1], &[DMA_CONTROL]) {
            Err(error) if error.errno != Errno::EOPNOTSUPP => return Err(error),
            _ => {}
        }
        for (machine, count) in (PLAYER + 1..).zip(self.tail_counts) {
            self.call(Operation::SetUp, Ioctl::Initialise, &[machine, tail as u16 + 2], &timer)?;
            self.call(Operation::SetUp, Ioctl::Put, &[machine, 0], &[count])?;
            for instruction in Microcode::load_tail(machine.into()) {
                self.call(Operation::SetUp, Ioctl::Execute, &[machine, instruction.0, 0], &[])?;
            }
        }
        Ok(())
    }

    /// Gives the size of the buffers.
    fn set_up_dma(&mut self) -> Result<usize, PioError> {
        let large = [BUFFER_BYTES as u32, BUFFERS as u32];
        if self.call(Operation::SetUpDma, Ioctl::SetUpDma, &[PLAYER, 0], &large).is_ok() {
            return Ok(BUFFER_BYTES);
        }
        // Old kernels lack that call, and any may lack that much memory in one piece.
        let small = [PLAYER, 0, SMALL_BYTES as u16, BUFFERS as u16];
        self.call(Operation::SetUpDma, Ioctl::SetUpSmallDma, &small, &[]).map(|_| SMALL_BYTES)
    }

    /// Connects the pins and starts the machines. The levels are set first, so that every pin starts at rest.
    fn start(&mut self) -> Result<(), PioError> {
        let (outputs, enable) = (self.code.outputs.0 as u32, self.code.enable.0.into());
        self.call(
            Operation::SetUp,
            Ioctl::SetLevels,
            &[PLAYER, 0],
            &[self.code.resting_high.0 as u32 & outputs, outputs],
        )?;
        self.call(Operation::SetUp, Ioctl::SetDirections, &[PLAYER, 0], &[outputs, outputs])?;
        self.set_functions(FUNCTION_PIO)?;
        self.call(Operation::SetUp, Ioctl::OverrideOutput, &[enable, 0], &[])?;
        self.call(Operation::SetUp, Ioctl::StartInStep, &[ALL_MACHINES], &[]).map(drop)
    }

    /// Sets the function of every output pin. The enable line goes first, so that nothing shows if the others float.
    fn set_functions(&mut self, function: u16) -> Result<(), PioError> {
        let (enable, outputs) = (self.code.enable, self.code.outputs);
        let mut pins = [enable].into_iter().chain(outputs.iter().filter(|&pin| pin != enable));
        pins.try_for_each(|pin| {
            self.call(Operation::SetUp, Ioctl::SetFunction, &[pin.0.into(), function], &[]).map(drop)
        })
    }

    /// Makes an ioctl whose argument is the `short` fields of 16 bits, followed by the `long` fields of 32 bits.
    fn call(&mut self, operation: Operation, call: Ioctl, short: &[u16], long: &[u32]) -> Result<u32, PioError> {
        let mut argument = [0; 68];
        let fields =
            short.iter().flat_map(|field| field.to_le_bytes()).chain(long.iter().flat_map(|field| field.to_le_bytes()));
        for (byte, field) in argument.iter_mut().zip(fields) {
            *byte = field;
        }
        let length = short.len() * 2 + long.len() * 4;
        self.device.call(call, &mut argument[..length]).map_err(|errno| PioError { operation, errno })
    }
}

impl<D: Device> Drop for Pio<D> {
    fn drop(&mut self) {
        // Raspberry Pi's kernels keep a released pin at its level only if it is an ordinary output. Others float.
        if self.lines.is_some() {
            let _ = self.set_functions(FUNCTION_GPIO);
        }
        self.device.close();
    }
}

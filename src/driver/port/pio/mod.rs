//! The PIO of a Pi 5: a port that is given whole refreshes, and plays them by itself.

mod device;
mod encode;
mod error;
mod fill;
mod instruction;
mod kernel;
mod microcode;
mod shift_loop;

use nix::errno::Errno;

pub use self::device::{Device, Ioctl};
pub use self::encode::Encoder;
use self::error::Operation;
pub use self::error::PioError;
pub use self::kernel::{DEVICE, KernelDevice};
pub use self::microcode::Microcode;
use self::microcode::{NEXT, PINS, TAILS, command};
use super::lines::Lines;
use crate::driver::units::{Nanos, Pin};

/// The size of a DMA buffer. It holds all that DMA can carry in a refresh, so no refresh has a gap between buffers.
pub const BUFFER_BYTES: usize = 512 << 10;
/// The largest transfer that the kernels of 2024 take, rounded down to whole DMA bursts.
const SMALL_BYTES: usize = 65_504;
const BUFFERS: usize = 2;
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
    /// The claimed GPIO lines, which are held from [`Self::connect`] on.
    lines: Option<Lines>,
}

impl<D: Device> Pio<D> {
    /// Claims all four machines and loads them. Moves no pin.
    pub fn open(device: D, encoder: &Encoder) -> Result<Self, PioError> {
        let (code, tail_counts) = encoder.microcode();
        let mut pio = Self { device, code, tail_counts, sending: Ioctl::Send, lines: None };
        pio.prepare()?;
        Ok(pio)
    }

    /// Gives the pins to PIO at their resting levels. Any `lines` stay claimed, and get the pins back at the end.
    pub fn connect(&mut self, lines: Option<Lines>) -> Result<(), PioError> {
        self.lines = lines;
        self.start()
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
        // No call waits for a queued transfer, but it must have left its buffer before one more is taken.
        for _ in 0..BUFFERS {
            self.send(&command::wait(0).to_le_bytes())?;
        }
        let deadline = self.device.now() + MAX_PERIOD * 2;
        loop {
            let mut state = [PLAYER as u8, 0, 1, 0, 0, 0, 0, 0];
            let fault = |errno| PioError { operation: Operation::Drain, errno };
            self.device.call(Ioctl::FifoState, &mut state).map_err(fault)?;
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

        // Commands hold addresses, so the origin is 0.
        let mut program = [0; 34];
        program[0] = self.code.instructions.len() as u16;
        for (word, instruction) in program[2..].iter_mut().zip(&self.code.instructions) {
            *word = instruction.0;
        }
        self.call(Operation::LoadProgram, Ioctl::LoadProgram, &program, &[])?;
        self.set_up_dma()?;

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
        for (machine, count) in (PLAYER + 1..).zip(self.tail_counts) {
            self.call(Operation::SetUp, Ioctl::Initialise, &[machine, tail as u16 + 2], &timer)?;
            self.call(Operation::SetUp, Ioctl::Put, &[machine, 0], &[count])?;
            for instruction in Microcode::load_tail(machine.into()) {
                self.call(Operation::SetUp, Ioctl::Execute, &[machine, instruction.0, 0], &[])?;
            }
        }
        Ok(())
    }

    fn set_up_dma(&mut self) -> Result<u32, PioError> {
        // Old kernels lack the call, and any may lack that much memory in one piece.
        self.call(Operation::SetUpDma, Ioctl::SetUpDma, &[PLAYER, 0], &[BUFFER_BYTES as u32, BUFFERS as u32]).or_else(
            |_| {
                self.call(
                    Operation::SetUpDma,
                    Ioctl::SetUpSmallDma,
                    &[PLAYER, 0, SMALL_BYTES as u16, BUFFERS as u16],
                    &[],
                )
            },
        )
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

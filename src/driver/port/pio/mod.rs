//! The PIO of a Pi 5: a port that is given whole refreshes, and plays them by itself.

mod device;
mod encode;
mod instruction;
mod kernel;
mod microcode;

use std::path::Path;

use nix::errno::Errno;

pub use self::device::{Call, Device};
pub use self::encode::Encoder;
pub use self::kernel::{DEVICE, Kernel};
pub use self::microcode::Microcode;
use self::microcode::{NEXT, PINS, command};
use super::PortError;
use super::lines::Lines;
use crate::driver::units::{Nanos, Pin};

/// Enough for all that DMA can carry in a refresh, which then has no gap between buffers.
pub const BUFFER_BYTES: usize = 512 << 10;
/// The most that the calls of 2024 take, in whole bursts.
const SMALL_BYTES: usize = 65_504;
const BUFFERS: usize = 2;
/// A kernel whose transfers block gives up on a buffer after a second.
pub const MAX_PERIOD: Nanos = Nanos::micros(500_000);
const FUNCTION_GPIO: u16 = 5;
const FUNCTION_PIO: u16 = 7;

pub struct Pio<D: Device> {
    pub device: D,
    code: Microcode,
    tail_count: u32,
    player: u16,
    tail: u16,
    sending: Call,
    /// Once they are connected.
    lines: Option<Lines>,
}

impl<D: Device> Pio<D> {
    /// Takes two machines and loads them. Moves no pin.
    pub fn open(device: D, encoder: &Encoder) -> Result<Self, PortError> {
        let (code, tail_count) = encoder.microcode();
        let mut pio = Self { device, code, tail_count, player: 0, tail: 0, sending: Call::Send, lines: None };
        pio.prepare()?;
        Ok(pio)
    }

    /// Takes the pins over, at rest. Any `lines` are held for as long as the port lives, and get the pins back then.
    pub fn connect(&mut self, lines: Option<Lines>) -> Result<(), PortError> {
        self.lines = lines;
        self.start()
    }

    pub fn reopen(&mut self) -> Result<(), PortError> {
        // Closing stops the machines wherever they are, which may be in the middle of a pulse.
        self.force_dark();
        self.device.close();
        self.prepare()?;
        self.start()
    }

    /// Holds the enable line at rest, whatever the machines do. It is the last resort, so a failure changes nothing.
    pub fn force_dark(&mut self) {
        let level = if self.code.resting_high.contains(self.code.enable) { 3 } else { 2 };
        let _ = self.call("PIO's override", Call::OverrideOutput, &[self.code.enable.0.into(), level], &[]);
    }

    pub fn send(&mut self, mut bytes: &[u8]) -> Result<(), PortError> {
        while !bytes.is_empty() {
            let length = if self.sending == Call::Send { bytes.len() } else { bytes.len().min(SMALL_BYTES) };
            let head = (u64::from(self.player) | (length as u64) << 32).to_le_bytes();
            match self.device.send(self.sending, head, &bytes[..length]) {
                Ok(()) => bytes = &bytes[length..],
                Err(Errno::EOPNOTSUPP) if self.sending == Call::Send => self.sending = Call::SendSmall,
                Err(errno) => return Err(PortError { call: "a transfer to PIO", errno }),
            }
        }
        Ok(())
    }

    /// Returns when all that was sent has been played. Closing would drop it.
    pub fn drain(&mut self) -> Result<(), PortError> {
        // No call waits for a queued transfer, but it must have left its buffer before one more is taken.
        for _ in 0..BUFFERS {
            self.send(&command::wait(0).to_le_bytes())?;
        }
        let deadline = self.device.now() + MAX_PERIOD * 2;
        loop {
            let mut state = [self.player as u8, 0, 1, 0, 0, 0, 0, 0];
            let fault = |errno| PortError { call: "waiting for PIO", errno };
            self.device.call(Call::FifoState, &mut state).map_err(fault)?;
            let (is_empty, now) = (state[6] != 0, self.device.now());
            if is_empty || now > deadline {
                return if is_empty { Ok(()) } else { Err(fault(Errno::ETIMEDOUT)) };
            }
            self.device.sleep_until(now + Nanos::micros(1000));
        }
    }

    fn prepare(&mut self) -> Result<(), PortError> {
        self.device.open().map_err(|errno| PortError { call: OPENING, errno })?;
        let mut claim = || self.call(CLAIMING, Call::Claim, &[0], &[]).map(|machine| machine as u16);
        let machines = [claim()?, claim()?];
        // The higher one wins a pin that both write.
        (self.player, self.tail) = (machines[0].min(machines[1]), machines[0].max(machines[1]));

        // Commands hold addresses, so the origin is 0.
        let mut program = [0; 34];
        program[0] = self.code.instructions.len() as u16;
        program[2..].iter_mut().zip(&self.code.instructions).for_each(|(word, instruction)| *word = instruction.0);
        self.call(LOADING, Call::LoadProgram, &program, &[])?;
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
        self.call(SETTING_UP, Call::Initialise, &[self.player, NEXT as u16], &player)?;
        self.call(SETTING_UP, Call::Initialise, &[self.tail, tail as u16 + 2], &timer)?;
        self.call(SETTING_UP, Call::Put, &[self.tail, 0], &[self.tail_count])?;
        for instruction in Microcode::LOAD_TAIL {
            self.call(SETTING_UP, Call::Execute, &[self.tail, instruction.0, 0], &[])?;
        }
        Ok(())
    }

    fn set_up_dma(&mut self) -> Result<u32, PortError> {
        const CALL: &str = "setting up PIO's DMA";
        // Old kernels lack the call, and any may lack that much memory in one piece.
        self.call(CALL, Call::SetUpDma, &[self.player, 0], &[BUFFER_BYTES as u32, BUFFERS as u32]).or_else(|_| {
            self.call(CALL, Call::SetUpSmallDma, &[self.player, 0, SMALL_BYTES as u16, BUFFERS as u16], &[])
        })
    }

    /// The levels come first, so that no pin is connected before it is at rest.
    fn start(&mut self) -> Result<(), PortError> {
        let (outputs, enable) = (self.code.outputs.0 as u32, self.code.enable.0.into());
        self.call(
            SETTING_UP,
            Call::SetLevels,
            &[self.player, 0],
            &[self.code.resting_high.0 as u32 & outputs, outputs],
        )?;
        self.call(SETTING_UP, Call::SetDirections, &[self.player, 0], &[outputs, outputs])?;
        self.set_functions(FUNCTION_PIO)?;
        self.call(SETTING_UP, Call::OverrideOutput, &[enable, 0], &[])?;
        self.call(SETTING_UP, Call::StartInStep, &[1 << self.player | 1 << self.tail], &[]).map(drop)
    }

    /// The enable line first: if the others float, nothing they do then shows.
    fn set_functions(&mut self, function: u16) -> Result<(), PortError> {
        let (enable, outputs) = (self.code.enable, self.code.outputs);
        let mut pins = [enable].into_iter().chain(outputs.iter().filter(|&pin| pin != enable));
        pins.try_for_each(|pin| self.call(SETTING_UP, Call::SetFunction, &[pin.0.into(), function], &[]).map(drop))
    }

    /// Every argument is some fields of 16 bits, and then some of 32.
    fn call(&mut self, name: &'static str, call: Call, short: &[u16], long: &[u32]) -> Result<u32, PortError> {
        let mut argument = [0; 68];
        let fields =
            short.iter().flat_map(|field| field.to_le_bytes()).chain(long.iter().flat_map(|field| field.to_le_bytes()));
        let length = argument.iter_mut().zip(fields).map(|(byte, field)| *byte = field).count();
        self.device.call(call, &mut argument[..length]).map_err(|errno| PortError { call: name, errno })
    }
}

impl<D: Device> Drop for Pio<D> {
    fn drop(&mut self) {
        // As ordinary outputs, Raspberry Pi's kernels keep them at rest. Any other pin is let float when it is released.
        if self.lines.is_some() {
            let _ = self.set_functions(FUNCTION_GPIO);
        }
        self.device.close();
    }
}

const OPENING: &str = "opening /dev/pio0";
const CLAIMING: &str = "claiming a PIO machine";
const LOADING: &str = "loading the PIO program";
const SETTING_UP: &str = "setting up PIO";

/// The cause and the fix, for a fault of [`Pio::open`].
pub fn explain(fault: PortError) -> String {
    match (fault.call, fault.errno) {
        // Its driver is there, but got no answer.
        (OPENING, Errno::ENOENT | Errno::ENODEV) if Path::new("/sys/module/rp1_pio").exists() => format!(
            "there is no {DEVICE}, because the boot firmware is too old. Run `sudo rpi-eeprom-update -a` and reboot"
        ),
        (OPENING, Errno::ENOENT | Errno::ENODEV) => format!(
            "there is no {DEVICE}. It takes a Pi 5 with Raspberry Pi's kernel 6.6.62 or later, and boot firmware from \
             November 2024 on"
        ),
        (OPENING, Errno::EACCES | Errno::EPERM) => format!(
            "there is no permission to open {DEVICE}. Install ledscan's udev rule, join the group gpio and log in again"
        ),
        (CLAIMING | LOADING, _) | (_, Errno::EBUSY) => {
            format!(
                "PIO is in use ({fault}). Stop the other program, or remove the overlay that has it, such as pwm-pio"
            )
        }
        _ => format!("{fault}. Update the kernel and the boot firmware"),
    }
}

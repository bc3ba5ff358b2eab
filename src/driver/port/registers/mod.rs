//! The fast port: it writes the GPIO controller's registers itself.
//!
//! The kernel still claims the lines and sets their function, direction and bias. This port touches only the set and
//! clear registers, where a zero bit does nothing, so it cannot race with a driver or disturb another pin. The one
//! exception is the function of the enable pin, when that is handed to the PWM block and back.

#[cfg(test)]
mod tests;

use std::io;
use std::marker::PhantomData;

use super::lines::Lines;
use super::mmio::{self, Mapping, Mmio};
use super::pwm::{self, PulseTimer};
use super::spi::{self, Spi};
use super::{LineClaim, Port, PortError, calibrate, system_clock};
use crate::driver::units::{Costs, Nanos, Pin, PinSet, Timer};

/// Where a controller keeps its registers, in bytes from the start of the mapping.
pub trait RegisterMap: Send {
    const SET: usize;
    const CLEAR: usize;
    const LEVELS: usize;
    /// How many pins those registers reach.
    const PINS: u8;
    /// Whether writes queue up on their way, so that the processor's clock says little about when they arrive.
    const POSTED: bool;
}

/// The GPIO controller of a Pi 1 to 4. "BCM2835 ARM Peripherals", section 6.1: GPSET0, GPCLR0 and GPLEV0.
pub struct Bcm;

impl RegisterMap for Bcm {
    const SET: usize = 0x1C;
    const CLEAR: usize = 0x28;
    const LEVELS: usize = 0x34;
    const PINS: u8 = 32;
    const POSTED: bool = false;
}

/// The GPIO controller of a Pi 5, behind PCIe. SYS_RIO0 is at 0x10000. OUT is written through its atomic set (+0x2000)
/// and clear (+0x3000) aliases, because a plain write would set every pin, other programs' too.
pub struct Rp1;

impl RegisterMap for Rp1 {
    const SET: usize = 0x12000;
    const CLEAR: usize = 0x13000;
    const LEVELS: usize = 0x10008;
    const PINS: u8 = 28;
    const POSTED: bool = true;
}

pub type BcmMapping = Mapping<0x1000>;
/// The mapping of RP1's GPIO registers. Only a part is used, but the kernel refuses a shorter mapping.
pub type Rp1Mapping = Mapping<0x30000>;
pub type BcmPort = Registers<Bcm, BcmMapping>;
pub type Rp1Port = Registers<Rp1, Rp1Mapping>;

/// Only Raspberry Pi's own kernels have /dev/gpiomem. /dev/mem needs root, and the controller's `address`.
pub fn map_bcm(address: Option<u64>) -> Result<BcmMapping, String> {
    let error = match Mapping::of_device("/dev/gpiomem", 0) {
        Ok(mapping) => return Ok(mapping),
        Err(error) => error,
    };
    let fallback = address.ok_or(io::ErrorKind::NotFound.into()).and_then(|at| Mapping::of_device("/dev/mem", at));
    fallback.map_err(|fallback| match error.kind() {
        io::ErrorKind::NotFound => format!(
            "this kernel has no /dev/gpiomem, and /dev/mem cannot be mapped: {fallback}. \
             Use Raspberry Pi's kernel, or run as root with iomem=relaxed in cmdline.txt"
        ),
        _ => cannot_map("/dev/gpiomem", &error),
    })
}

pub fn map_rp1() -> Result<Rp1Mapping, String> {
    Mapping::of_device("/dev/gpiomem0", 0).map_err(|error| cannot_map("/dev/gpiomem0", &error))
}

fn cannot_map(device: &str, error: &io::Error) -> String {
    let fix = match error.kind() {
        io::ErrorKind::NotFound => "Use Raspberry Pi's kernel",
        _ => "Join the group gpio (sudo usermod -aG gpio $USER) and log in again",
    };
    format!("{device} cannot be mapped: {error}. {fix}")
}

/// A BCM port whose registers are ordinary memory, on the real clock: for benchmarks.
pub fn in_memory() -> BcmPort {
    let memory = Mapping::anonymous().expect("one page of memory");
    let mut port = Registers::new(memory, Lines::default(), &[], None, Nanos::ZERO);
    port.outputs = u32::MAX;
    port
}

/// A gap up to this length is timed by counting writes, which is more exact there than reading the clock.
const MAX_COUNTED_GAP: Nanos = Nanos::micros(1);

/// The link to RP1 falls asleep when it is idle, and the writes that wake it arrive about 2 µs late and in a bunch.
const LINK_STAYS_AWAKE: Nanos = Nanos(500);
/// "BCM2835 ARM Peripherals", section 6.1: three bits of GPFSELn for each pin.
const FUNCTION_OUTPUT: u32 = 0b001;

/// The PWM block, while it has the enable pin.
struct Pwm<B> {
    block: B,
    timer: PulseTimer,
    pin: Pin,
}

/// A port that writes the registers of the GPIO controller `L`.
pub struct Registers<L, B: Mmio> {
    registers: B,
    outputs: u32,
    inputs: u32,
    costs: Costs,
    spi: Option<Spi>,
    pwm: Option<Pwm<B>>,
    _lines: Lines,
    layout: PhantomData<L>,
}

impl<L: RegisterMap, B: Mmio> Registers<L, B> {
    /// Measures the port's costs with writes that change no pin.
    pub(super) fn new(
        mut registers: B,
        lines: Lines,
        claims: &[LineClaim],
        spi: Option<Spi>,
        spi_overhead: Nanos,
    ) -> Self {
        let mask = |output: bool| {
            claims.iter().filter(|claim| claim.is_output() == output).map(|claim| claim.pin).collect::<PinSet>().0
                as u32
        };
        let write = calibrate::measure_infallible(|| Self::idle(&mut registers));
        let clock_read = calibrate::measure_infallible(|| {
            Self::flush(&mut registers);
            system_clock::now()
        });
        let costs = Costs {
            write: write.with_room(),
            fastest_write: write.fastest,
            separate_set_and_clear: true,
            clock_read: clock_read.typical,
            spi_overhead,
            timer: Timer::Thread,
        };
        Self {
            registers,
            outputs: mask(true),
            inputs: mask(false),
            costs,
            spi,
            pwm: None,
            _lines: lines,
            layout: PhantomData,
        }
    }

    /// Makes a write that changes no pin, but takes as long as any other.
    #[inline(always)]
    fn idle(registers: &mut B) {
        registers.store(L::CLEAR, 0);
    }

    /// Waits until all earlier writes have reached the pins. It reads a register, as a read cannot overtake writes.
    #[inline(always)]
    fn flush(registers: &mut B) {
        if L::POSTED {
            registers.load(L::LEVELS);
            // The clock must not be read before the answer is back.
            mmio::wait_for_loads();
        }
    }
}

impl<B: Mmio> Registers<Bcm, B> {
    /// Hands GPIO18 or GPIO12 to the PWM block, which is at rest by then.
    pub fn connect_pwm(&mut self, mut block: B, timer: PulseTimer, pin: Pin) {
        timer.rest(&mut block);
        // Section 6.2: PWM0 is ALT5 of GPIO18, and ALT0 of GPIO12.
        self.set_function(pin, if pin == Pin(18) { 0b010 } else { 0b100 });
        self.inputs |= 1 << pin.0;
        (self.pwm, self.costs.timer) = (Some(Pwm { block, timer, pin }), Timer::Pwm);
    }
}

impl<L, B: Mmio> Registers<L, B> {
    /// Takes the enable pin back from the PWM block. The pin returns to the level that it was claimed with.
    pub fn disconnect_pwm(&mut self) {
        if let Some(Pwm { mut block, timer, pin }) = self.pwm.take() {
            timer.rest(&mut block);
            self.set_function(pin, FUNCTION_OUTPUT);
            self.costs.timer = Timer::Thread;
        }
    }

    fn set_function(&mut self, pin: Pin, function: u32) {
        let (register, shift) = (usize::from(pin.0 / 10) * 4, pin.0 % 10 * 3);
        let others = self.registers.load(register) & !(0b111 << shift);
        self.registers.store(register, others | function << shift);
    }
}

impl<L, B: Mmio> Drop for Registers<L, B> {
    fn drop(&mut self) {
        self.disconnect_pwm();
    }
}

impl<L: RegisterMap, B: Mmio> Port for Registers<L, B> {
    #[inline(always)]
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError> {
        if !low.is_empty() {
            self.registers.store(L::CLEAR, low.0 as u32 & self.outputs);
        }
        if !high.is_empty() {
            self.registers.store(L::SET, high.0 as u32 & self.outputs);
        }
        Ok(())
    }

    #[inline]
    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        spi::send(&mut self.spi, bytes)
    }

    #[inline]
    fn read(&mut self) -> Result<PinSet, PortError> {
        Ok(PinSet((self.registers.load(L::LEVELS) & self.inputs).into()))
    }

    #[inline]
    fn costs(&self) -> Costs {
        self.costs
    }

    #[inline]
    fn start_pulse(&mut self, time: Nanos) {
        if let Some(Pwm { block, timer, .. }) = &mut self.pwm {
            timer.start(block, time);
        }
    }

    #[inline]
    fn pulse_is_over(&mut self) -> bool {
        self.pwm.as_mut().is_none_or(|Pwm { block, .. }| pwm::fifo_is_empty(block))
    }

    #[inline]
    fn end_pulse(&mut self) {
        if let Some(Pwm { block, timer, .. }) = &mut self.pwm {
            timer.rest(block);
        }
    }

    /// Posted writes can arrive in a bunch however long the processor waited, so there only more writes make a gap.
    #[inline]
    fn pace(&mut self, gap: Nanos) {
        if L::POSTED || gap <= MAX_COUNTED_GAP {
            let mut left = gap;
            while left > Nanos::ZERO {
                Self::idle(&mut self.registers);
                left = left - self.costs.fastest_write;
            }
        } else {
            system_clock::spin_until(system_clock::now() + gap);
        }
    }

    #[inline]
    fn now(&mut self) -> Nanos {
        Self::flush(&mut self.registers);
        system_clock::now()
    }

    #[inline]
    fn wait_until(&mut self, deadline: Nanos) -> Nanos {
        if !L::POSTED {
            return system_clock::wait_until(deadline);
        }
        Self::flush(&mut self.registers);
        // The answer to a read shows that the link has woken up.
        let slept = system_clock::sleep_until_near(deadline);
        if slept.is_some() {
            Self::flush(&mut self.registers);
        }
        loop {
            let next = system_clock::now() + LINK_STAYS_AWAKE;
            system_clock::spin_until(next.min(deadline));
            if next >= deadline {
                return slept.unwrap_or_default();
            }
            Self::idle(&mut self.registers);
        }
    }
}

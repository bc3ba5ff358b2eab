//! The PWM block of a Pi 1 to 4, as a timer that ends one pulse of light by itself.
//!
//! The block plays each word of its FIFO for a *range* of ticks, lit for as many as the word says, and repeats the last
//! word for ever. So a pulse of 100 ns, or 5 ticks, is a range of 5 and the words 5, 0 and 0:
//!
//! ```text
//! writes   range 5 0 0 start              rest
//! word                      |  5  |  0  |  0
//! light    _________________/‾‾‾‾‾\______________
//! ```
//!
//! Nothing waits on the block. It is put to rest by the clock, and that can cut a pulse short but never lengthen one.

use std::path::Path;
use std::{fs, io};

use super::mmio::{Mapping, Mmio};
use super::{Port, system_clock};
use crate::driver::gpio_chip;
use crate::driver::units::{Nanos, PinSet, Timer};

pub const DEVICE: &str = "/dev/gpiomem-pwm";

// "BCM2835 ARM Peripherals", section 9.6.
const CONTROL: usize = 0x00;
const STATUS: usize = 0x04;
const RANGE: usize = 0x10;
const FIFO: usize = 0x18;
const ENABLE: u32 = 1 << 0;
const INVERT: u32 = 1 << 4;
const USE_FIFO: u32 = 1 << 5;
const CLEAR_FIFO: u32 = 1 << 6;

/// Starts and stops pulses by writing the PWM block's registers.
#[derive(Debug, Clone, Copy)]
pub struct PulseTimer {
    mode: u32,
}

impl PulseTimer {
    pub fn new(rests_high: bool) -> Self {
        Self { mode: USE_FIFO | if rests_high { INVERT } else { 0 } }
    }

    #[inline]
    pub fn start(self, block: &mut impl Mmio, time: Nanos) {
        let ticks = u32::try_from(time.0 / Timer::Pwm.tick().0).unwrap_or(u32::MAX);
        block.store(RANGE, ticks);
        for word in [ticks, 0, 0] {
            block.store(FIFO, word);
        }
        block.store(CONTROL, self.mode | ENABLE);
        // The pulse has begun by the time a read is answered, so the caller may count from then.
        block.load(STATUS);
    }

    #[inline]
    pub fn rest(self, block: &mut impl Mmio) {
        block.store(CONTROL, self.mode | CLEAR_FIFO);
    }
}

/// Sends pulses of known lengths and reads `enable` back. Darkness must be latched. An error says what was seen.
pub fn self_test(port: &mut impl Port, enable: PinSet, resting_high: PinSet) -> Result<(), String> {
    // An interrupt can spoil a try, but it cannot make a wrong pulse look right twice.
    const TRIES: usize = 10;
    let reading = port.costs().write * 4 + port.costs().clock_read * 4;
    for length in [Nanos::micros(20), Nanos::micros(300)] {
        let tolerance = length / 20 + reading;
        let seen: Vec<_> = (0..TRIES).map(|_| watch_pulse(port, enable, resting_high, length)).collect();
        let is_right = |seen: &&Result<Nanos, _>| seen.is_ok_and(|seen| seen.0.abs_diff(length.0) <= tolerance.0);
        if seen.iter().filter(is_right).count() < 2 {
            return Err(match seen[TRIES - 1] {
                Ok(seen) => format!("a test pulse of {length} lasted {seen}"),
                Err(fault) => format!("a test pulse of {length} {fault}"),
            });
        }
    }
    Ok(())
}

fn watch_pulse(
    port: &mut impl Port,
    enable: PinSet,
    resting_high: PinSet,
    length: Nanos,
) -> Result<Nanos, &'static str> {
    let deadline = port.now() + length * 4;
    let moment_when = |port: &mut dyn Port, wanted: bool| loop {
        let is_lit = port.read().is_ok_and(|high| (high ^ resting_high).overlaps(enable));
        let now = port.now();
        if is_lit == wanted || now > deadline {
            break (is_lit == wanted).then_some(now);
        }
    };
    moment_when(port, false).ok_or("found the enable line lit already")?;
    port.start_pulse(length);
    let lit = moment_when(port, true).ok_or("never showed on the enable line");
    let seen = lit.and_then(|lit| Ok(moment_when(port, false).ok_or("did not end in time")? - lit));
    port.end_pulse();
    port.pace(length / 10);
    seen
}

/// Maps the PWM block's registers, with its clock running. An error names the cause and the fix.
pub fn map() -> Result<Mapping<0x1000>, String> {
    // The firmware sets enable_headphones from dtparam=audio. A sound driver too old to have it always takes the block.
    let audio = Path::new("/sys/module/snd_bcm2835");
    if audio.exists() && fs::read(audio.join("parameters/enable_headphones")).ok().is_none_or(|on| on.starts_with(b"Y"))
    {
        return Err("the headphone socket has the PWM block. Put dtparam=audio=off in config.txt and reboot".into());
    }
    Mapping::of_device(DEVICE, 0).or_else(|error| match error.kind() {
        io::ErrorKind::NotFound => map_as_root()
            .map_err(|_| format!("there is no {DEVICE}. Add dtoverlay=ledscan-pwm to config.txt and reboot")),
        _ => Err(format!("{DEVICE} cannot be mapped: {error}. Join the group gpio and log in again")),
    })
}

/// Maps the PWM block through /dev/mem, and starts its clock, which no driver has done if the overlay is missing.
fn map_as_root() -> io::Result<Mapping<0x1000>> {
    // The clock manager's PWM registers, which take a write only with the password. Source 6 is PLLD.
    const CLOCK_CONTROL: usize = 0xA0;
    const CLOCK_DIVIDER: usize = 0xA4;
    const PASSWORD: u32 = 0x5A << 24;
    const PLLD: u32 = 6;
    const RUN: u32 = 1 << 4;
    const KILL: u32 = 1 << 5;

    let header = gpio_chip::find(None).map_err(io::Error::other)?;
    let peripherals = gpio_chip::physical_address(&header).and_then(|gpio| gpio.checked_sub(0x20_0000));
    let peripherals = peripherals.ok_or(io::ErrorKind::NotFound)?;
    let block = Mapping::of_device("/dev/mem", peripherals + 0x20_C000)?;
    let mut manager: Mapping<0x1000> = Mapping::of_device("/dev/mem", peripherals + 0x10_1000)?;
    let source_mhz = if header.label() == gpio_chip::BCM2711 { 750 } else { 500 };
    let divider = source_mhz * Timer::Pwm.tick().0 as u32 / 1000;
    for (register, value) in
        [(CLOCK_CONTROL, KILL), (CLOCK_CONTROL, PLLD), (CLOCK_DIVIDER, divider << 12), (CLOCK_CONTROL, PLLD | RUN)]
    {
        manager.store(register, PASSWORD | value);
        system_clock::sleep_until(system_clock::now() + Nanos::micros(100));
    }
    Ok(block)
}

//! The PWM block of a Pi 1 to 4, as a timer that ends one pulse of light by itself.
//!
//! The block plays each word of its FIFO for a *range* of ticks, lit for as many as the word says, and repeats the last
//! word for ever. So a pulse of 100 ns, or 5 ticks, is a range of 5 and the words 5, 0 and 0:
//!
//! ```text
//! writes   range 5 0 0 start                    empty? stop            range 9 0 0 start
//!                           | 4 to 6 |                     | 6 ticks |
//! word                               |  5  |  0  |  0
//! light    __________________________/‾‾‾‾‾\_____________________________________________
//! ```
//!
//! A capture of a Pi 3B+ shows that light begins 4 to 6 ticks after the start, and that the FIFO is empty as the light
//! ends. So this pulse is stopped 6 + 5 ticks after its start, and only once the FIFO is empty or 1 µs more has passed.
//! The block then runs on briefly, and would swallow the next pulse's word, so no word is written for 6 ticks.
//!
//! Every wait is bounded. A stop that comes too soon can cut a pulse short, but nothing can lengthen one.

mod self_test;

use std::path::Path;
use std::{fs, io};

pub use self::self_test::self_test;
use super::mmio::{Mapping, Mmio};
use super::{Port, system_clock};
use crate::driver::gpio_chip;
use crate::driver::units::{Nanos, Timer};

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
/// The bits of the control register that enable the second channel and set its mode.
const SECOND_CHANNEL: u32 = 0xFF << 8;
/// The bit of the status register that is set while the FIFO is empty.
const EMPTY: u32 = 1 << 1;

/// How long to wait for an empty FIFO after a pulse should have ended. An emulator's FIFO is never empty.
const MAX_OVERDUE: Nanos = Nanos::micros(1);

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
        // The write has reached the block by the time a read is answered, so the caller may count from then.
        block.load(STATUS);
    }

    #[inline]
    pub fn rest(self, block: &mut impl Mmio) {
        block.store(CONTROL, self.mode | CLEAR_FIFO);
        // As in `start`, the read lets the caller count from the moment at which the block had the write.
        block.load(STATUS);
    }
}

#[inline]
pub fn fifo_is_empty(block: &mut impl Mmio) -> bool {
    block.load(STATUS) & EMPTY != 0
}

/// Starts a pulse, and gives the time from which to ask whether it is over.
#[inline]
pub fn start(port: &mut impl Port, time: Nanos) -> Nanos {
    port.start_pulse(time);
    port.now() + port.costs().pwm_start_wait() + time
}

/// Gives a pulse that should have ended a little longer, if the block says that it has not.
#[inline]
pub fn wait_if_overdue(port: &mut impl Port) {
    if !port.pulse_is_over() {
        let deadline = port.now() + MAX_OVERDUE;
        while !port.pulse_is_over() && port.now() < deadline {}
    }
}

/// Stops the block, and returns when it is ready for the next pulse.
#[inline]
pub fn stop(port: &mut impl Port) {
    port.end_pulse();
    port.pace(port.costs().pwm_stop_wait());
}

/// Maps the PWM block's registers, with its clock running. An error names the cause and the fix, and means that no
/// register has been written.
pub fn map() -> Result<Mapping<0x1000>, String> {
    // The firmware sets enable_headphones from dtparam=audio. A sound driver too old to have it always takes the block.
    let audio = Path::new("/sys/module/snd_bcm2835");
    if audio.exists() && fs::read(audio.join("parameters/enable_headphones")).ok().is_none_or(|on| on.starts_with(b"Y"))
    {
        return Err("the headphone socket has the PWM block. Put dtparam=audio=off in config.txt and reboot".into());
    }
    let (mut block, clock) = match Mapping::of_device(DEVICE, 0) {
        Ok(block) => (block, None),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let (block, clock) = map_as_root()
                .map_err(|_| format!("there is no {DEVICE}. Add dtoverlay=ledscan-pwm to config.txt and reboot"))?;
            (block, Some(clock))
        }
        Err(error) => return Err(format!("{DEVICE} cannot be mapped: {error}. Join the group gpio and log in again")),
    };
    check_unshared(&mut block)?;
    if let Some(clock) = clock {
        clock.start();
    }
    Ok(block)
}

/// Fails if the block's second channel is in use. Both channels share the control register and the clock, so each pulse
/// would stop whatever that channel drives. This only reads.
pub fn check_unshared(block: &mut impl Mmio) -> Result<(), String> {
    if block.load(CONTROL) & SECOND_CHANNEL == 0 {
        return Ok(());
    }
    Err("the PWM block's other channel is in use, as by a fan or a backlight on GPIO13 or GPIO19, and ledscan would \
         stop it. Remove the overlay or the program that uses that channel, and reboot"
        .into())
}

/// Maps the PWM block and its clock through /dev/mem. No driver has started the clock if the overlay is missing.
fn map_as_root() -> io::Result<(Mapping<0x1000>, BlockClock)> {
    let header = gpio_chip::find(None).map_err(io::Error::other)?;
    let peripherals = gpio_chip::physical_address(&header).and_then(|gpio| gpio.checked_sub(0x20_0000));
    let peripherals = peripherals.ok_or(io::ErrorKind::NotFound)?;
    let block = Mapping::of_device("/dev/mem", peripherals + 0x20_C000)?;
    let manager = Mapping::of_device("/dev/mem", peripherals + 0x10_1000)?;
    let source_mhz = if header.label() == gpio_chip::BCM2711 { 750 } else { 500 };
    Ok((block, BlockClock { manager, source_mhz }))
}

/// The clock manager's registers, and the rate of the source that it divides for the PWM block.
struct BlockClock {
    manager: Mapping<0x1000>,
    source_mhz: u32,
}

impl BlockClock {
    fn start(mut self) {
        // The clock manager's PWM registers, which take a write only with the password. Source 6 is PLLD.
        const CLOCK_CONTROL: usize = 0xA0;
        const CLOCK_DIVIDER: usize = 0xA4;
        const PASSWORD: u32 = 0x5A << 24;
        const PLLD: u32 = 6;
        const RUN: u32 = 1 << 4;
        const KILL: u32 = 1 << 5;

        let divider = self.source_mhz * Timer::Pwm.tick().0 as u32 / 1000;
        for (register, value) in
            [(CLOCK_CONTROL, KILL), (CLOCK_CONTROL, PLLD), (CLOCK_DIVIDER, divider << 12), (CLOCK_CONTROL, PLLD | RUN)]
        {
            self.manager.store(register, PASSWORD | value);
            system_clock::sleep_until(system_clock::now() + Nanos::micros(100));
        }
    }
}

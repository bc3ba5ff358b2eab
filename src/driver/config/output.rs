//! The `[output]` section, which says what moves the pins and what times the light.

use std::path::PathBuf;

use super::panel::MAX_SIDE;
use super::sources::Sources;
use super::wiring::{Role, Wiring};
use crate::common::failure::Result;
use crate::driver::units::{Costs, Nanos, Pin, Timer};

/// The pins that the PWM block's first channel reaches.
pub const PWM_PINS: [Pin; 2] = [Pin(18), Pin(12)];

/// The way in which real pins are moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    /// The first of these that works is used: PIO on a Pi 5, the registers, and the character device.
    Auto,
    Gpiod,
    Registers,
    Pio,
}

/// What should end each pulse of light.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LightTiming {
    Auto,
    Pwm,
    Software,
}

/// The checked keys of `[output]`. The `sim_` fields apply only to the simulator.
#[derive(Debug, Clone)]
pub struct Output {
    /// The backend for real pins, or `None` if the panel is simulated.
    pub backend: Option<Backend>,
    pub light: LightTiming,
    /// The label or path of the GPIO chip, or `None` for the chip behind the Pi's header.
    pub chip: Option<String>,
    /// Whether `chip` is `"none"`. PIO then claims no line, and the other backends use the header's chip.
    pub chipless: bool,
    /// The SPI device that shifts the data, if GPIO pins do not.
    pub spi: Option<PathBuf>,
    /// The core that the user has chosen for the scan thread.
    pub cpu: Option<usize>,
    /// The largest share of its core that the scan thread may take, from 0 to 1.
    pub cpu_share: Option<f64>,
    /// The scan thread's SCHED_FIFO priority. With 0 it is an ordinary thread.
    pub priority: u8,
    /// The time that one simulated register write takes.
    pub sim_write: Nanos,
    /// The time that a simulated row switch takes to turn off.
    pub sim_row_fall: Nanos,
    /// What times the simulated light.
    pub sim_timer: Timer,
    /// How long the simulated thread is stopped at random moments.
    pub sim_stall: Nanos,
    /// The pixel that a simulated pen points at.
    pub sim_pen: Option<[usize; 2]>,
}

impl Output {
    pub(super) fn read(sources: &Sources) -> Result<Self> {
        let backends = [
            ("auto", Some(Backend::Auto)),
            ("gpiod", Some(Backend::Gpiod)),
            ("registers", Some(Backend::Registers)),
            ("pio", Some(Backend::Pio)),
            ("sim", None),
        ];
        let lights = [("auto", LightTiming::Auto), ("pwm", LightTiming::Pwm), ("software", LightTiming::Software)];
        let light = sources.choice("output.light", &lights)?.unwrap_or(LightTiming::Auto);
        let sim_timer = sources.choice("output.sim_light", &[("software", Timer::Thread), ("pwm", Timer::Pwm)])?;
        let is_none = |name: &String| name.eq_ignore_ascii_case("none");
        let name = |key| Result::Ok(sources.text(key)?.filter(|name| !name.is_empty() && !is_none(name)));
        Ok(Self {
            backend: sources.choice("output.backend", &backends)?.unwrap_or(Some(Backend::Auto)),
            light,
            chip: name("output.chip")?,
            chipless: sources.text("output.chip")?.as_ref().is_some_and(is_none),
            spi: name("output.spi")?.map(PathBuf::from),
            cpu: sources.integer("output.cpu", 0..=1023)?,
            cpu_share: sources.number("output.cpu_percent", 5.0..=100.0)?.map(|percent| percent / 100.0),
            priority: sources.integer("output.priority", 0..=99)?.unwrap_or(80) as u8,
            sim_write: Nanos(sources.integer("output.sim_write_ns", 1..=1_000_000)?.unwrap_or(20) as u64),
            sim_row_fall: Nanos(sources.integer("output.sim_row_fall_ns", 0..=1_000_000_000)?.unwrap_or(0) as u64),
            sim_timer: sim_timer.unwrap_or(if light == LightTiming::Pwm { Timer::Pwm } else { Timer::Thread }),
            sim_stall: Nanos::micros(sources.integer("output.sim_stall_us", 0..=1_000_000)?.unwrap_or(0) as u64),
            sim_pen: sources.integers("output.sim_pen", 0..=MAX_SIDE, "[x, y]")?,
        })
    }

    /// Refuses keys that conflict with each other or with the wiring. `has_pulses` says whether the panel is lit by
    /// pulses on an enable line.
    pub(super) fn check(&self, sources: &Sources, wiring: &Wiring, has_pulses: bool) -> Result<()> {
        let pwm_key = if self.light == LightTiming::Pwm { "output.light" } else { "output.sim_light" };
        let wants_pwm = self.light == LightTiming::Pwm || self.sim_timer == Timer::Pwm;
        let (key, cause) = match (self.backend, self.light) {
            _ if self.sim_pen.is_some() && !wiring.has(Role::Pen) => {
                ("output.sim_pen", "no pen is wired. Set pins.pen and pins.pen_switch on a recirculating panel.")
            }
            (Some(Backend::Pio), LightTiming::Pwm | LightTiming::Software) => {
                ("output.light", "with output.backend = \"pio\" the PIO times the light. Remove one of the two.")
            }
            (Some(Backend::Gpiod), LightTiming::Pwm) => {
                ("output.light", "the PWM block is driven beside the registers. Remove output.backend.")
            }
            _ if wants_pwm && !has_pulses => {
                (pwm_key, "the PWM block can only pulse the enable line of a panel with scanned rows. Remove it.")
            }
            _ if wants_pwm && !wiring.pins(Role::Enable).iter().all(|pin| PWM_PINS.contains(pin)) => (
                pwm_key,
                "the PWM block reaches only GPIO18 and GPIO12. Move pins.enable there; on an Adafruit HAT, solder a \
                 wire from 4 to 18 and set pins.wiring = \"adafruit-hat-pwm\".",
            ),
            _ => return Ok(()),
        };
        Err(sources.refuse(key, cause))
    }

    /// The times that the simulated port's operations take.
    pub fn sim_costs(&self) -> Costs {
        let write = self.sim_write;
        Costs {
            write,
            fastest_write: write,
            separate_set_and_clear: true,
            clock_read: Nanos::ZERO,
            spi_overhead: write * 2,
            timer: self.sim_timer,
        }
    }
}

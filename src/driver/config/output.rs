//! `[output]`: what moves the pins, and what times the light.

use std::path::PathBuf;

use super::panel::MAX_SIDE;
use super::sources::Sources;
use super::wiring::{Role, Wiring};
use crate::common::failure::Result;
use crate::driver::units::{Costs, Nanos, Pin, Timer};

/// The pins that the PWM block's first channel reaches.
pub const PWM_PINS: [Pin; 2] = [Pin(18), Pin(12)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    /// The best that works: PIO on a Pi 5, then the registers, then the character device.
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

#[derive(Debug, Clone)]
pub struct Output {
    /// `None` for the simulator.
    pub backend: Option<Backend>,
    pub light: LightTiming,
    pub chip: Option<String>,
    /// `chip = "none"`: PIO is used with no line claimed. The other backends need a chip, and take the header's.
    pub chipless: bool,
    pub spi: Option<PathBuf>,
    pub cpu: Option<usize>,
    /// The most of its core that the scan thread may take, from 0 to 1.
    pub cpu_share: Option<f64>,
    /// For SCHED_FIFO. 0 leaves the scan thread an ordinary one.
    pub priority: u8,
    pub sim_write: Nanos,
    pub sim_row_fall: Nanos,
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
            cpu: sources.whole("output.cpu", 0..=1023)?,
            cpu_share: sources.number("output.cpu_percent", 5.0..=100.0)?.map(|percent| percent / 100.0),
            priority: sources.whole("output.priority", 0..=99)?.unwrap_or(80) as u8,
            sim_write: Nanos(sources.whole("output.sim_write_ns", 1..=1_000_000)?.unwrap_or(20) as u64),
            sim_row_fall: Nanos(sources.whole("output.sim_row_fall_ns", 0..=1_000_000_000)?.unwrap_or(0) as u64),
            sim_timer: sim_timer.unwrap_or(if light == LightTiming::Pwm { Timer::Pwm } else { Timer::Thread }),
            sim_stall: Nanos::micros(sources.whole("output.sim_stall_us", 0..=1_000_000)?.unwrap_or(0) as u64),
            sim_pen: sources.wholes("output.sim_pen", 0..=MAX_SIDE, "[x, y]")?,
        })
    }

    /// `has_pulses` says whether the panel's light is a pulse on an enable line.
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

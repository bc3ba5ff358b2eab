//! Chooses and opens the port for this machine.

use gpiod::Chip;

use super::chardev::CharacterDevice;
use super::lines::Lines;
use super::registers::{self, Bcm, BcmMapping, BcmPort, RegisterMap, Registers, Rp1, Rp1Mapping, Rp1Port};
use super::spi::Spi;
use super::{LineClaim, PortRequest, calibrate};
use crate::common::failure::{Failure, Result};
use crate::driver::config::output::Backend;
use crate::driver::gpio_chip;
use crate::driver::units::{Costs, Nanos, Timer};

/// An open port. It is an enum so that the player is compiled for each, with the writes inlined.
pub enum Hardware {
    Gpiod(CharacterDevice),
    Bcm(BcmPort),
    Rp1(Rp1Port),
}

enum Mapped {
    Bcm(BcmMapping),
    Rp1(Rp1Mapping),
}

/// Checks everything, and only then claims the lines, at their safe levels, and measures the costs.
///
/// `pull_enable` is for a port that may hand the enable line to other hardware: see [`Lines::claim`].
pub fn open(backend: Backend, request: &PortRequest, pull_enable: bool) -> Result<Hardware> {
    let claims = &request.claims;
    let mut spi = request.spi.as_ref().map(Spi::open).transpose()?;
    let (lines, mapped) = if claims.is_empty() {
        (Lines::default(), None)
    } else {
        let chip = gpio_chip::find(request.chip.as_deref()).map_err(Failure::Usage)?;
        Lines::check(&chip, claims)?;
        let mapped = choose_registers(backend, &chip, claims)?;
        (Lines::claim(&chip, claims, pull_enable)?, mapped)
    };

    calibrate::warm_up();
    let spi_overhead = match (&mut spi, &request.spi) {
        (Some(spi), Some(request)) => spi.start(request)?,
        _ => Nanos::ZERO,
    };
    Ok(match mapped {
        Some(Mapped::Bcm(registers)) => Hardware::Bcm(Registers::new(registers, lines, claims, spi, spi_overhead)),
        Some(Mapped::Rp1(registers)) => Hardware::Rp1(Registers::new(registers, lines, claims, spi, spi_overhead)),
        None => Hardware::Gpiod(
            CharacterDevice::new(lines, claims, spi, spi_overhead)
                .map_err(|fault| Failure::Failed(fault.to_string()))?,
        ),
    })
}

fn choose_registers(backend: Backend, chip: &Chip, claims: &[LineClaim]) -> Result<Option<Mapped>> {
    let mapped = match (backend, chip.label()) {
        (Backend::Gpiod, _) => return Ok(None),
        (_, gpio_chip::BCM2835 | gpio_chip::BCM2711) => within_reach::<Bcm>(claims)
            .and_then(|()| registers::map_bcm(gpio_chip::physical_address(chip)))
            .map(Mapped::Bcm),
        (_, gpio_chip::RP1) => within_reach::<Rp1>(claims).and_then(|()| registers::map_rp1()).map(Mapped::Rp1),
        (Backend::Auto, _) => return Ok(None),
        (_, label) => Err(format!("{label} is not a Pi's header. Leave output.chip out")),
    };
    match mapped {
        Ok(mapped) => Ok(Some(mapped)),
        Err(cause) if backend == Backend::Auto => {
            log::warn!(
                target: super::PORT_LOG,
                "using the GPIO character device, which is far slower than the registers: {cause}."
            );
            Ok(None)
        }
        Err(cause) => {
            Err(Failure::Usage(format!("output.backend = \"registers\": {cause}, or set output.backend = \"gpiod\".")))
        }
    }
}

fn within_reach<L: RegisterMap>(claims: &[LineClaim]) -> std::result::Result<(), String> {
    match claims.iter().find(|claim| claim.pin.0 >= L::PINS) {
        Some(LineClaim { pin, role, origin, .. }) => {
            Err(format!("{pin} is beyond the first bank of {} pins. Move pins.{role} ({origin})", L::PINS))
        }
        None => Ok(()),
    }
}

/// Estimates a port's costs without opening it. On a machine that is no Pi, it gives those of a Pi 3.
pub fn expected_costs(backend: Backend) -> Costs {
    // BCM: published toggle rates are 66 MHz on a Pi 3 and 131 MHz on a Pi 4, at two writes a period.
    // RP1 and the system calls: estimates.
    let (fastest_write, clock_read) = match (backend, gpio_chip::header_label()) {
        (Backend::Gpiod, _) => (1300, 100),
        (_, Some(gpio_chip::RP1)) => (25, 1000),
        (_, Some(gpio_chip::BCM2711)) => (4, 50),
        _ => (8, 100),
    };
    let write = calibrate::Cost { fastest: Nanos(fastest_write), typical: Nanos(fastest_write) };
    Costs {
        write: write.with_room(),
        fastest_write: write.fastest,
        separate_set_and_clear: backend != Backend::Gpiod,
        clock_read: Nanos(clock_read),
        spi_overhead: Nanos::micros(20),
        timer: Timer::Thread,
    }
}

//! Holds lines through the GPIO character device, so that the kernel keeps others off them.

use std::io;

use gpiod::{Bias, Chip, Input, LineId, Masked, Options, Output};

use super::{LineClaim, LineDirection, PortError, PortRequest};
use crate::common::failure::{Failure, Result};
use crate::driver::config::wiring::Role;
use crate::driver::gpio_chip;
use crate::driver::units::{Pin, PinSet};

/// The name under which the kernel lists our lines.
pub const CONSUMER: &str = "ledscan";

/// The claimed lines. Dropping this releases them.
#[derive(Default)]
pub struct Lines {
    outputs: Option<Outputs>,
    inputs: Vec<(Pin, gpiod::Lines<Input>)>,
}

struct Outputs {
    request: gpiod::Lines<Output>,
    /// The pins in the order of the request, because the kernel numbers lines by their place in it.
    pins: Vec<Pin>,
}

impl Outputs {
    #[inline]
    fn places(&self, set: PinSet) -> u64 {
        self.pins.iter().enumerate().fold(0, |places, (place, &pin)| places | u64::from(set.contains(pin)) << place)
    }
}

impl Lines {
    /// Refuses lines that the chip lacks or that somebody holds. Moves nothing.
    pub fn check(chip: &Chip, claims: &[LineClaim]) -> Result<()> {
        let problems: Vec<_> = claims.iter().filter_map(|claim| problem(chip, claim)).collect();
        if problems.is_empty() { Ok(()) } else { Err(Failure::Usage(problems.join("\n"))) }
    }

    /// Takes the lines. Each output starts at its safe level, with no glitch.
    ///
    /// A pin that PIO or the PWM block had becomes an input when we die, and most are then pulled low, which is lit.
    /// With `pull_enable`, the enable line is pulled to its dark level instead.
    pub fn claim(chip: &Chip, claims: &[LineClaim], pull_enable: bool) -> Result<Self> {
        let refused = |error: io::Error| {
            // Somebody may have taken a line since it was checked.
            let taken = claims.iter().filter(|claim| holder(chip, claim.pin).is_some_and(|name| name != CONSUMER));
            let cause = taken.filter_map(|claim| problem(chip, claim)).next();
            Failure::Usage(cause.unwrap_or_else(|| {
                format!("{} refuses the request for our lines: {error}. Run `ledscan doctor`.", chip.label())
            }))
        };

        // Inputs go first: one of them may be soldered to an output (the Adafruit HAT's GPIO4).
        let mut lines = Self::default();
        let mut outputs = Vec::new();
        for claim in claims {
            match claim.direction {
                LineDirection::Input { pull_up } => {
                    let bias = if pull_up { Bias::PullUp } else { Bias::PullDown };
                    let options = Options::input([claim.pin.0.into()]).bias(bias).consumer(CONSUMER);
                    lines.inputs.push((claim.pin, chip.request_lines(options).map_err(refused)?));
                }
                LineDirection::Output { high } => outputs.push((claim, high)),
            }
        }
        for &(claim, high) in outputs.iter().filter(|(claim, _)| pull_enable && claim.role == Role::Enable) {
            // A request has one pull for all its lines, so the enable line gets its own. The pull outlasts the request.
            let bias = if high { Bias::PullUp } else { Bias::PullDown };
            let options = Options::output([claim.pin.0.into()]).values([high]).bias(bias).consumer(CONSUMER);
            chip.request_lines(options).map_err(refused)?;
        }
        if !outputs.is_empty() {
            // The kernel takes them one by one, and the panel should be dark before the others move.
            outputs.sort_by_key(|(claim, _)| claim.role != Role::Enable);
            let pins: Vec<Pin> = outputs.iter().map(|(claim, _)| claim.pin).collect();
            let offsets: Vec<LineId> = pins.iter().map(|pin| pin.0.into()).collect();
            let levels: Vec<bool> = outputs.iter().map(|&(_, high)| high).collect();
            let options = Options::output(offsets).values(levels).consumer(CONSUMER);
            lines.outputs = Some(Outputs { request: chip.request_lines(options).map_err(refused)?, pins });
        }
        Ok(lines)
    }

    /// Sets both groups in one call. Pins that are not our outputs are left out.
    #[inline]
    pub fn set(&self, high: PinSet, low: PinSet) -> std::result::Result<(), PortError> {
        let Some(outputs) = &self.outputs else { return Ok(()) };
        let values = Masked { bits: outputs.places(high), mask: outputs.places(high | low) };
        if values.mask == 0 {
            // The kernel calls an empty mask invalid.
            return Ok(());
        }
        outputs.request.set_values(values).map_err(|error| PortError::of("GPIO_V2_LINE_SET_VALUES_IOCTL", &error))
    }

    pub fn high_inputs(&self) -> std::result::Result<PinSet, PortError> {
        self.inputs.iter().try_fold(PinSet::NONE, |set, (pin, line)| {
            let [high] =
                line.get_values([false]).map_err(|error| PortError::of("GPIO_V2_LINE_GET_VALUES_IOCTL", &error))?;
            Ok(if high { set | (*pin).into() } else { set })
        })
    }
}

/// Lists the requested lines that somebody holds, with the holders. The list is empty if we may not open the chip.
pub fn holders(request: &PortRequest) -> Vec<(Pin, String)> {
    let Ok(chip) = gpio_chip::find(request.chip.as_deref()) else { return Vec::new() };
    request.claims.iter().filter_map(|claim| Some((claim.pin, holder(&chip, claim.pin)?))).collect()
}

/// Who holds the line, if anybody does. The name is empty for a kernel driver that gives none.
fn holder(chip: &Chip, pin: Pin) -> Option<String> {
    chip.line_info(pin.0.into()).ok().filter(|line| line.used).map(|line| line.consumer)
}

fn problem(chip: &Chip, claim: &LineClaim) -> Option<String> {
    let LineClaim { pin, role, origin, .. } = claim;
    if u32::from(pin.0) >= chip.num_lines() {
        let (label, count) = (chip.label(), chip.num_lines());
        return Some(format!(
            "{pin} ({role}) does not exist: {label} has {count} lines. Change pins.{role} ({origin})."
        ));
    }
    holder(chip, *pin).map(|holder| held(claim, &holder))
}

/// Says that `holder` has the claim's line, and how to get it back.
pub fn held(claim: &LineClaim, holder: &str) -> String {
    let LineClaim { pin, role, origin, .. } = claim;
    let lowercase = holder.to_lowercase();
    let fix = match lowercase.as_str() {
        CONSUMER => "Stop the other ledscan (sudo systemctl stop ledscan)".into(),
        "sysfs" => "Release it through /sys/class/gpio/unexport".into(),
        "" => "Run `ledscan doctor` to see which".into(),
        name if name.starts_with("onewire") || name.starts_with("w1") => {
            "Remove dtoverlay=w1-gpio from config.txt".into()
        }
        name if name.starts_with("spi") || ["cs", "sck", "mosi", "miso"].contains(&name) => {
            "Remove dtparam=spi=on from config.txt (or shift through SPI, with output.spi)".into()
        }
        _ => format!("Stop the program or remove the overlay behind \"{holder}\""),
    };
    let holder = if holder.is_empty() { "a kernel driver".into() } else { format!("\"{holder}\"") };
    format!("{pin} ({role}) is held by {holder}. {fix}, or move pins.{role} ({origin}).")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_busy_line_names_its_holder_the_fix_and_the_origin() {
        let direction = LineDirection::Output { high: false };
        let claim = LineClaim { pin: Pin(4), role: Role::Latch, origin: "sign.toml, line 3".into(), direction };
        assert_eq!(
            held(&claim, "onewire@0"),
            "GPIO4 (latch) is held by \"onewire@0\". Remove dtoverlay=w1-gpio from config.txt, \
             or move pins.latch (sign.toml, line 3)."
        );
        assert!(held(&claim, "spi0 CS0").contains("dtparam=spi=on"));
        assert!(held(&claim, "ledscan").contains("systemctl stop ledscan"));
        assert!(held(&claim, "").contains("a kernel driver"));
    }
}

//! Checks what config.txt does to the panel before the daemon starts.

use std::collections::BTreeMap;

use super::config_txt::{self, Setting, SettingKind};
use super::machine::Machine;
use super::{Finding, Verdict};
use crate::driver::config::wiring::Role;
use crate::driver::port::{LineClaim, LineDirection};

/// These overlays have a parameter `spi`, which hides the Pi's own parameter of that name.
const OVERLAYS_WITH_SPI: [&str; 5] =
    ["ledscan-hub08", "ledscan-hub12", "ledscan-latch-matrix", "ledscan-max7219", "ledscan-shift-register"];

/// Finds the `dtparam=spi` lines that go to a ledscan overlay instead of the Pi.
pub fn spi_clashes(machine: &Machine) -> Vec<Finding> {
    let clash = |setting: &Setting| {
        let SettingKind::Parameter { overlay } = &setting.kind else { return None };
        if setting.name() != "spi" || !OVERLAYS_WITH_SPI.contains(&overlay.as_str()) {
            return None;
        }
        // dts/README.md writes the overlays' parameter as a bare `spi`, so that form may well be meant for the overlay.
        let verdict = if setting.value().is_some() { Verdict::Problem } else { Verdict::Advice };
        let effect = if setting.is_on() { "moves the panel to SPI" } else { "leaves the Pi's SPI as it was" };
        let Setting { file, line, .. } = setting;
        let message = format!("`{line}` goes to the overlay {overlay} before it, not to the Pi, and {effect}");
        Some(
            Finding::new(verdict, "boot", message)
                .step(format!("If it is for the Pi, put this line before it in {file}, and reboot"), "dtoverlay=")
                .step("If it is for the panel, move it to the overlay's own line", format!("dtoverlay={overlay},spi")),
        )
    };
    config_txt::read(machine).iter().filter_map(clash).collect()
}

/// The state in which the `gpio=` lines of config.txt leave one pin.
#[derive(Clone, Copy, Default, PartialEq)]
struct BootPinState {
    output: bool,
    /// The pin's level, or `None` if no line is sure to set it.
    high: Option<bool>,
}

fn pin_states(settings: &[Setting]) -> BTreeMap<u8, BootPinState> {
    let mut pin_states = BTreeMap::<u8, BootPinState>::new();
    for setting in settings.iter().filter(|setting| setting.kind == SettingKind::Plain && setting.name() == "gpio") {
        let Some((pins, options)) = setting.value().and_then(|value| value.split_once('=')) else { continue };
        for pin in parse_number_list(pins) {
            let state = pin_states.entry(pin).or_default();
            let before = *state;
            for option in options.split(',').map(str::trim) {
                match option {
                    "dh" | "dl" => state.high = Some(option == "dh"),
                    "pu" | "pd" | "pn" | "np" => {}
                    _ => state.output = option == "op",
                }
            }
            // If a line that may or may not apply changes the pin, the pin's state is unknown.
            if !setting.is_certain && *state != before {
                *state = BootPinState::default();
            }
        }
    }
    pin_states
}

/// Parses a list such as `3-4,6`, which config.txt uses for pins and sysfs for processors.
pub fn parse_number_list(list: &str) -> Vec<u8> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
    };
    list.split(',').filter_map(range).flatten().collect()
}

/// Checks that the firmware holds the panel's lines at their safe levels until the daemon starts.
pub fn dark_from_power_on(machine: &Machine, claims: &[LineClaim]) -> Option<Finding> {
    // Holding an enable line keeps a panel dark. Without one, all lines are held, so that no noise is clocked in.
    let has_enable = claims.iter().any(|claim| claim.role == Role::Enable);
    let wanted: Vec<(u8, bool)> = claims
        .iter()
        .filter(|claim| !has_enable || [Role::Enable, Role::Brightness].contains(&claim.role))
        .filter_map(|claim| match claim.direction {
            LineDirection::Output { high } => Some((claim.pin.0, high)),
            LineDirection::Input { .. } => None,
        })
        .collect();
    if wanted.is_empty() {
        return None;
    }

    let pin_states = pin_states(&config_txt::read(machine));
    let line = |high: bool| {
        let is_missing = |pin: &u8| pin_states.get(pin) != Some(&BootPinState { output: true, high: Some(high) });
        let mut pins: Vec<u8> =
            wanted.iter().filter(|want| want.1 == high).map(|want| want.0).filter(is_missing).collect();
        pins.sort();
        let pins: Vec<String> = pins.iter().map(u8::to_string).collect();
        (!pins.is_empty()).then(|| format!("gpio={}=op,{}", pins.join(","), if high { "dh" } else { "dl" }))
    };
    let missing: Vec<String> = [true, false].into_iter().filter_map(line).collect();
    Some(if missing.is_empty() {
        Finding::fine("boot", "the firmware holds the panel's lines at their safe levels")
    } else {
        Finding::advice("boot", "until the daemon starts the panel's lines float, and one row may stay lit")
            .add_to_config_txt(machine, &missing.join("\n"))
    })
}

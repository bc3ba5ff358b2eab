//! What config.txt does to the panel before the daemon starts.

use std::collections::BTreeMap;

use super::config_txt::{self, Kind, Setting};
use super::machine::Machine;
use super::{Finding, Verdict};
use crate::driver::port::{LineClaim, LineDirection};

/// Their parameter `spi` hides the Pi's own.
const OVERLAYS_WITH_SPI: [&str; 5] =
    ["ledscan-hub08", "ledscan-hub12", "ledscan-latch-matrix", "ledscan-max7219", "ledscan-shift-register"];

pub fn spi_clashes(machine: &Machine) -> Vec<Finding> {
    let clash = |setting: &Setting| {
        let Kind::Parameter { overlay } = &setting.kind else { return None };
        if setting.name() != "spi" || !OVERLAYS_WITH_SPI.contains(&overlay.as_str()) {
            return None;
        }
        // A bare `spi` is how the overlays' page spells it, so it may well be meant for the overlay.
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

/// What the `gpio=` lines leave of one pin.
#[derive(Clone, Copy, Default, PartialEq)]
struct Preset {
    output: bool,
    high: Option<bool>,
}

fn presets(settings: &[Setting]) -> BTreeMap<u8, Preset> {
    let mut presets = BTreeMap::<u8, Preset>::new();
    for setting in settings.iter().filter(|setting| setting.kind == Kind::Plain && setting.name() == "gpio") {
        let Some((pins, options)) = setting.value().and_then(|value| value.split_once('=')) else { continue };
        for pin in numbers(pins) {
            let preset = presets.entry(pin).or_default();
            let before = *preset;
            for option in options.split(',').map(str::trim) {
                match option {
                    "dh" | "dl" => preset.high = Some(option == "dh"),
                    "pu" | "pd" | "pn" | "np" => {}
                    _ => preset.output = option == "op",
                }
            }
            // A line that may or may not apply can spoil the pin, and cannot be relied on.
            if !setting.is_certain && *preset != before {
                *preset = Preset::default();
            }
        }
    }
    presets
}

/// A list such as `3-4,6`, as config.txt has for pins and sysfs for processors.
pub fn numbers(list: &str) -> Vec<u8> {
    let range = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok()?)
    };
    list.split(',').filter_map(range).flatten().collect()
}

pub fn dark_from_power_on(machine: &Machine, claims: &[LineClaim]) -> Option<Finding> {
    // An enable line is enough. A panel without one can only be kept from clocking in noise.
    let has_enable = claims.iter().any(|claim| claim.role == "enable");
    let wanted: Vec<(u8, bool)> = claims
        .iter()
        .filter(|claim| !has_enable || ["enable", "brightness"].contains(&claim.role))
        .filter_map(|claim| match claim.direction {
            LineDirection::Output { high } => Some((claim.pin.0, high)),
            LineDirection::Input { .. } => None,
        })
        .collect();
    if wanted.is_empty() {
        return None;
    }

    let presets = presets(&config_txt::read(machine));
    let line = |high: bool| {
        let is_missing = |pin: &u8| presets.get(pin) != Some(&Preset { output: true, high: Some(high) });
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
            .configure(machine, &missing.join("\n"))
    })
}

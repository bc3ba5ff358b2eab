//! config.txt, and the line in it that keeps the panel dark until the daemon starts.

use std::collections::BTreeMap;

use super::Finding;
use super::machine::Machine;
use crate::driver::port::{Claim, Direction};

/// The lines of config.txt that apply to this model, without comments.
pub fn settings(machine: &Machine) -> Vec<String> {
    let mut applies = true;
    let mut lines = Vec::new();
    for line in machine.text(&machine.config_txt).trim_start_matches('\u{feff}').lines() {
        let line = line.split('#').next().unwrap_or("").trim();
        match line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(section) => applies = section == "all" || Some(section) == machine.generation(),
            None if applies && !line.is_empty() => lines.push(line.into()),
            None => {}
        }
    }
    lines
}

/// What the `gpio=` lines leave of one pin.
#[derive(Clone, Copy, Default, PartialEq)]
struct Preset {
    output: bool,
    high: Option<bool>,
}

fn presets(settings: &[String]) -> BTreeMap<u8, Preset> {
    let mut presets = BTreeMap::<u8, Preset>::new();
    for (pins, options) in settings.iter().filter_map(|line| line.strip_prefix("gpio=")?.split_once('=')) {
        for pin in numbers(pins) {
            let preset = presets.entry(pin).or_default();
            for option in options.split(',').map(str::trim) {
                match option {
                    "dh" | "dl" => preset.high = Some(option == "dh"),
                    "pu" | "pd" | "pn" | "np" => {}
                    _ => preset.output = option == "op",
                }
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

pub fn dark_from_power_on(machine: &Machine, claims: &[Claim]) -> Option<Finding> {
    // An enable line is enough. A panel without one can only be kept from clocking in noise.
    let has_enable = claims.iter().any(|claim| claim.role == "enable");
    let wanted: Vec<(u8, bool)> = claims
        .iter()
        .filter(|claim| !has_enable || ["enable", "brightness"].contains(&claim.role))
        .filter_map(|claim| match claim.direction {
            Direction::Output { high } => Some((claim.pin.0, high)),
            Direction::Input { .. } => None,
        })
        .collect();
    if wanted.is_empty() {
        return None;
    }

    let presets = presets(&settings(machine));
    let line = |high: bool| {
        let is_missing = |pin: &u8| presets.get(pin) != Some(&Preset { output: true, high: Some(high) });
        let mut pins: Vec<u8> =
            wanted.iter().filter(|want| want.1 == high).map(|want| want.0).filter(is_missing).collect();
        pins.sort();
        let pins: Vec<String> = pins.iter().map(u8::to_string).collect();
        (!pins.is_empty()).then(|| format!("\ngpio={}=op,{}", pins.join(","), if high { "dh" } else { "dl" }))
    };
    let missing: String = [true, false].into_iter().filter_map(line).collect();
    Some(if missing.is_empty() {
        Finding::fine("boot", "the firmware holds the panel's lines at their safe levels")
    } else {
        Finding::advice("boot", "until the daemon starts the panel's lines float, and one row may stay lit")
            .add(&machine.config_txt, format!("[all]{missing}"))
    })
}

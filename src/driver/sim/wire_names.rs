//! Works out which wire of a capture is which line of the panel, from the names that people give to wires.

use std::str::FromStr;

use super::vcd_header::Wire;
use crate::common::failure::{Failure, Result};
use crate::driver::config::Settings;
use crate::driver::config::panel::PanelKind;
use crate::driver::config::wiring::{Line, LineMode, Role};
use crate::driver::units::Pin;

/// No LED lights up if a capture has no wire at all for one of these roles.
const ESSENTIAL_ROLES: [Role; 4] = [Role::Data, Role::Clock, Role::Latch, Role::Enable];
/// A message lists this many of a capture's wires at most.
const MAX_LISTED: usize = 64;

/// The user's word on what a wire is, written `NAME=ROLE`.
#[derive(Debug, Clone)]
pub struct WireRole {
    wire: String,
    role: String,
}

impl FromStr for WireRole {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        let (wire, role) = text.rsplit_once('=').ok_or("write it as NAME=ROLE, such as D0=CLK")?;
        Ok(Self { wire: wire.into(), role: role.into() })
    }
}

/// A line of the panel, and the wire that has been found for it.
struct Signal<'a> {
    line: Line,
    /// The names that the line goes by. Messages use the first, and an earlier one wins over a later one.
    names: Vec<String>,
    wire: Option<&'a Wire>,
}

/// Finds the pin for each wire that has one. The user's `roles` come first, then `GPIO<n>`, then the usual names.
pub fn pins_of<'a>(
    settings: &Settings,
    capture: &str,
    wires: &'a [Wire],
    roles: &[WireRole],
) -> Result<Vec<(&'a Wire, Pin)>> {
    let mut signals = signals(settings, wires);
    for role in roles {
        assign(&mut signals, wires, role)
            .map_err(|cause| Failure::Usage(format!("--wire {}={}: {cause}.", role.wire, role.role)))?;
    }
    for index in 0..signals.len() {
        let is_free = |wire: &Wire| !signals.iter().flat_map(|signal| signal.wire).any(|used| std::ptr::eq(used, wire));
        let find = |name: &String| wires.iter().find(|wire| wire.width == 1 && same(&wire.name, name) && is_free(wire));
        let Signal { line, names, wire } = &signals[index];
        signals[index].wire = wire.or_else(|| find(&line.pin.to_string())).or_else(|| names.iter().find_map(find));
    }

    let is_missing = |signal: &&Signal| signal.wire.is_none() && signal.line.mode != LineMode::Input;
    let missing: Vec<_> = signals.iter().filter(is_missing).collect();
    let is_fatal = |Signal { line, .. }: &Signal| {
        ESSENTIAL_ROLES.contains(&line.role)
            && line.mode != LineMode::OutputRestingActive
            && !signals.iter().any(|other| other.line.role == line.role && other.wire.is_some())
    };
    if let Some(first) = missing.first() {
        let message = format!(
            "{capture} has no wire for {}. Its wires are {}. Say which is which, as in --wire NAME={}, \
             and configure the panel as for `run`.",
            list(missing.iter().map(|signal| &signal.names[0])),
            list(wires.iter().map(|wire| &wire.name)),
            first.names[0]
        );
        if missing.into_iter().any(is_fatal) {
            return Err(Failure::Failed(message));
        }
        log::warn!("{message}");
    }
    Ok(signals.iter().filter_map(|signal| Some((signal.wire?, signal.line.pin))).collect())
}

/// Gives a wire to the line that the user has named. One wire may stand for several lines.
fn assign<'a>(signals: &mut [Signal<'a>], wires: &'a [Wire], given: &WireRole) -> std::result::Result<(), String> {
    let exact = wires.iter().find(|wire| wire.name == given.wire);
    let wire = exact.or_else(|| wires.iter().find(|wire| same(&wire.name, &given.wire))).ok_or_else(|| {
        format!("the capture has no such wire. Its wires are {}", list(wires.iter().map(|wire| &wire.name)))
    })?;
    if wire.width != 1 {
        return Err(format!("that wire is {} bits wide. Export each bit as a wire of its own", wire.width));
    }
    let is_meant = |signal: &Signal| {
        same(&signal.line.pin.to_string(), &given.role) || signal.names.iter().any(|name| same(name, &given.role))
    };
    let index = signals.iter().position(is_meant).ok_or_else(|| {
        format!("this panel has no such line. Choose one of {}", list(signals.iter().map(|signal| &signal.names[0])))
    })?;
    let signal = &mut signals[index];
    match signal.wire.replace(wire) {
        Some(earlier) => Err(format!("{} would have two wires. Remove this or {}", signal.names[0], earlier.name)),
        None => Ok(()),
    }
}

fn signals<'a>(settings: &Settings, wires: &[Wire]) -> Vec<Signal<'a>> {
    // Some panels label the upper half R0, G0 and B0, and then R1, G1 and B1 are the lower half.
    let counts_from_zero = wires.iter().any(|wire| ["R0", "G0", "B0"].iter().any(|name| same(&wire.name, name)));
    let signal = |&line: &Line| {
        let place = settings.wiring.pins(line.role).iter().position(|&pin| pin == line.pin).unwrap_or_default();
        let mut names = usual_names(settings, line.role, place, usize::from(!counts_from_zero));
        names.extend((place == 0).then(|| line.role.to_string()));
        names.push(format!("{}[{place}]", line.role));
        Signal { line, names, wire: None }
    };
    settings.wiring.lines.iter().map(signal).collect()
}

/// The names that connectors and data sheets have for the line at `place` among those of its role. `first_set` is the
/// number in the names of the first set of colour lines.
fn usual_names(settings: &Settings, role: Role, place: usize, first_set: usize) -> Vec<String> {
    let channels = settings.panel.channels();
    let names = match (role, place) {
        (Role::Data, _) if settings.wiring.pins(role).len() == 1 => "DIN MOSI SDI SER DS SI DI R R1 R0".into(),
        (Role::Data, _) => {
            let (color, set) = (["R", "G", "B"][place % channels], place / channels);
            // A bare B is an address line.
            let bare = if set == 0 && color != "B" { color } else { "" };
            format!("{color}{} {bare}", first_set + set)
        }
        (Role::Clock, 0) => "CLK SCK SCLK DCLK SRCLK SHCP".into(),
        // A HUB12 connector calls its clock CLK, and its latch SCLK.
        (Role::Latch, _) if settings.panel.kind == PanelKind::Hub12 => "LAT STB STROBE LE SCLK".into(),
        (Role::Latch, _) => "LAT STB STROBE LE LOAD LD RCLK STCP CS nCS CSn SS nSS CE0 CE1".into(),
        (Role::Enable, _) => "OE nOE OEn EN GCLK".into(),
        (Role::Address, 0..5) => format!("{0} A{place} L{0}", ["A", "B", "C", "D", "E"][place]),
        (Role::Reset, _) => "RESET RST".into(),
        _ => String::new(),
    };
    names.split_whitespace().map(String::from).collect()
}

/// Compares two names by their letters and digits, in any case. A mark such as the `#` of `#OE` does not invert a wire,
/// because an analyser records the level on the pin.
fn same(one: &str, other: &str) -> bool {
    let plain = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
    plain(one) == plain(other)
}

fn list<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> String {
    let more = if names.len() > MAX_LISTED { " and more" } else { "" };
    let names: Vec<_> = names.take(MAX_LISTED).map(|name| name.replace(char::is_control, "?")).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") + more }
}

//! Checks that no driver or program uses the panel's pins, and that spidev's buffer holds a whole transfer.

use std::collections::HashMap;

use super::config_txt::{self, Setting, SettingKind};
use super::machine::{Machine, is_header_controller};
use super::{Finding, Requirements};
use crate::driver::config::device_tree::{Node, cells};
use crate::driver::port::lines::{CONSUMER, held};
use crate::driver::port::spi::{BUFFER_SIZE_FILE, DEFAULT_BUFFER_SIZE};
use crate::driver::port::{LineClaim, SpiRequest};

#[derive(Clone, Copy, PartialEq)]
enum Bus {
    OneWire,
    Spi,
    Uart,
    I2c,
    I2s,
}

/// An interface that config.txt switches on.
struct Interface {
    bus: Bus,
    /// The name that messages have for the interface.
    name: &'static str,
    /// The prefixes of the names of the interface's device-tree nodes.
    nodes: &'static [&'static str],
    /// The settings and board parameters that switch the interface on.
    switches: &'static [&'static str],
    /// The prefix of the names of the interface's overlays.
    overlay: &'static str,
    /// The line that switches the interface off, for a machine on which it is on by default.
    off: Option<&'static str>,
}

const INTERFACES: [Interface; 5] = [
    Interface {
        bus: Bus::OneWire,
        name: "1-Wire",
        nodes: &["onewire", "w1"],
        switches: &[],
        overlay: "w1-gpio",
        off: None,
    },
    Interface {
        bus: Bus::Spi,
        name: "SPI",
        nodes: &["spi"],
        switches: &["spi"],
        overlay: "spi",
        off: Some("dtparam=spi=off"),
    },
    Interface {
        bus: Bus::Uart,
        name: "the UART",
        nodes: &["serial", "uart"],
        switches: &["enable_uart", "uart0", "uart0_console"],
        overlay: "uart",
        off: Some("enable_uart=0"),
    },
    Interface {
        bus: Bus::I2c,
        name: "I2C",
        nodes: &["i2c"],
        switches: &["i2c", "i2c_arm", "i2c_vc", "i2c0", "i2c1"],
        overlay: "i2c",
        off: Some("dtparam=i2c_arm=off"),
    },
    Interface {
        bus: Bus::I2s,
        name: "I2S",
        nodes: &["i2s"],
        switches: &["i2s"],
        overlay: "i2s",
        off: Some("dtparam=i2s=off"),
    },
];

impl Interface {
    fn is_switched_on_by(&self, setting: &Setting) -> bool {
        match setting.kind {
            SettingKind::Overlay => setting.text.starts_with(self.overlay),
            SettingKind::Plain | SettingKind::Parameter { .. } => {
                self.switches.contains(&setting.name()) && setting.is_on()
            }
        }
    }
}

/// Finds the devices and the programs that use any of the panel's pins.
pub fn conflicts(machine: &Machine, requirements: &Requirements) -> Vec<Finding> {
    let claims = &requirements.request.claims;
    let mut unexplained: Vec<&LineClaim> = claims.iter().collect();
    let mut findings = Vec::new();
    for (device, pins) in users_of_header(machine).into_iter().filter(|_| requirements.request.chip.is_none()) {
        let shared: Vec<&LineClaim>;
        (shared, unexplained) = unexplained.into_iter().partition(|claim| pins.contains(&claim.pin.0.into()));
        if !shared.is_empty() {
            findings.push(conflict(machine, requirements, &device, &shared));
        }
    }

    let holder = |claim: &LineClaim| {
        requirements.holders.iter().find(|(pin, _)| *pin == claim.pin).map(|(_, name)| name.as_str())
    };
    for claim in unexplained {
        if let Some(name) = holder(claim).filter(|&name| name != CONSUMER) {
            findings.push(Finding::problem("pins", held(claim, name)));
        }
    }
    let has_lines = !claims.is_empty() && (machine.is_pi() || requirements.request.chip.is_some());
    if findings.is_empty() && has_lines {
        let is_running = claims.iter().any(|claim| holder(claim) == Some(CONSUMER));
        let message = if is_running { "the running daemon has them" } else { "no driver or program is using them" };
        findings.push(Finding::fine("pins", message));
    }
    findings
}

/// Describes a device that uses the `shared` pins, with the steps that switch it off or move the panel's pins.
fn conflict(machine: &Machine, requirements: &Requirements, device: &str, shared: &[&LineClaim]) -> Finding {
    let pins: Vec<_> = shared.iter().map(|claim| format!("{} ({})", claim.pin, claim.role)).collect();
    let interface = INTERFACES.iter().find(|known| known.nodes.iter().any(|name| device.starts_with(name)));
    let user = interface.map_or(format!("\"{device}\""), |interface| format!("{} (\"{device}\")", interface.name));
    let mut finding = Finding::problem("pins", format!("{user} also uses {}", pins.join(", ")));

    let Some(interface) = interface.filter(|interface| interface.bus != Bus::Spi || requirements.request.spi.is_none())
    else {
        return finding
            .step(format!("Choose other pins ({}) for", shared[0].origin), format!("pins.{}", shared[0].role));
    };
    let mut settings = config_txt::read(machine);
    settings.retain(|setting| interface.is_switched_on_by(setting));
    finding = match interface.off {
        _ if !settings.is_empty() => settings.iter().fold(finding, Finding::remove_from_config_txt),
        Some(off) => finding.add_to_config_txt(machine, off),
        None => finding.remove_from(&machine.config_txt, format!("dtoverlay={}", interface.overlay)),
    };
    let arguments = machine.text(&machine.cmdline_txt);
    let is_serial_console =
        |word: &&str| ["serial", "ttyAMA", "ttyS"].iter().any(|tty| word.starts_with(&format!("console={tty}")));
    match arguments.split_whitespace().find(is_serial_console) {
        Some(console) if interface.bus == Bus::Uart => finding.remove_from(&machine.cmdline_txt, console),
        _ => finding,
    }
}

/// Lists the enabled devices, each with the header pins that the device tree gives it. New Pi 5 kernels refuse to hand
/// out a pin that is switched to a peripheral. Other kernels do so silently, so only the device tree shows the clash.
fn users_of_header(machine: &Machine) -> Vec<(String, Vec<u32>)> {
    let nodes = machine.tree().descendants();
    let Some(controller) = nodes.iter().find(|node| is_header_controller(node)) else { return Vec::new() };
    let (groups, header) = (controller.by_phandle(), controller.cell("phandle"));
    let numbers = |node: &Node, name| node.property(name).and_then(|bytes| cells(&bytes)).unwrap_or_default();
    let devices = nodes.iter().filter(|node| node.property("compatible").is_some() && node.is_enabled());
    devices
        .filter(|node| !is_header_controller(node) && !node.is_compatible("ledscan,panel"))
        .map(|node| {
            let mut pins: Vec<u32> =
                numbers(node, "pinctrl-0").iter().flat_map(|group| pins_of(&groups, *group)).collect();
            for specifiers in ["gpios", "cs-gpios"].map(|name| numbers(node, name)) {
                pins.extend(specifiers.chunks_exact(3).filter(|cells| Some(cells[0]) == header).map(|cells| cells[1]));
            }
            (node.0.file_name().unwrap_or_default().to_string_lossy().into(), pins)
        })
        .collect()
}

/// Returns the pins of a pinctrl group. Up to the Pi 4 a group lists numbers. On a Pi 5 it or its children list names.
fn pins_of(groups: &HashMap<u32, Node>, group: u32) -> Vec<u32> {
    let mut pins = Vec::new();
    for node in groups.get(&group).map(Node::descendants).unwrap_or_default() {
        pins.extend(node.property("brcm,pins").and_then(|bytes| cells(&bytes)).unwrap_or_default());
        pins.extend(node.words("pins").iter().filter_map(|name| name.strip_prefix("gpio")?.parse::<u32>().ok()));
    }
    pins
}

pub fn spi_buffer(machine: &Machine, spi: &SpiRequest) -> Finding {
    let (size, needed) = (machine.number(BUFFER_SIZE_FILE).unwrap_or(DEFAULT_BUFFER_SIZE), spi.dark_transfer.len());
    let message = format!("a transfer is {needed} bytes, and spidev takes {size}");
    if needed <= size {
        return Finding::fine("spidev", message);
    }
    let finding = if spi.select_latches {
        Finding::problem("spidev", message)
    } else {
        Finding::advice("spidev", format!("{message}, so each one is split"))
    };
    finding.add_to_cmdline(&machine.cmdline_txt, format!("spidev.bufsiz={}", needed.next_power_of_two()))
}

//! Checks this machine for anything that would stop or disturb the panel, and says how to fix it. It changes nothing.

mod boot_settings;
mod config_txt;
mod finding;
mod light_timing;
mod machine;
mod permissions;
mod pin_conflicts;
mod realtime;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use self::finding::{Finding, Verdict};
use self::machine::Machine;
use crate::driver::config::output::{Backend, LightTiming};
use crate::driver::config::wiring::Role;
use crate::driver::port::PortRequest;
use crate::driver::units::Pin;

/// What the daemon would ask of the machine.
pub struct Requirements {
    pub backend: Backend,
    pub light: LightTiming,
    /// Whether the panel is lit by pulses on an enable line.
    pub has_pulses: bool,
    /// Whether the PIO can drive this panel.
    pub suits_pio: bool,
    /// The lines and the SPI device that the daemon would open.
    pub request: PortRequest,
    /// The real-time priority of the scan thread.
    pub priority: u64,
    /// The requested pins that are already held, each with the kernel's name for its holder.
    pub holders: Vec<(Pin, String)>,
}

impl Requirements {
    fn pin(&self, role: Role) -> Option<Pin> {
        self.request.claims.iter().find(|claim| claim.role == role).map(|claim| claim.pin)
    }
}

/// Examines the machine whose files are below `root`.
pub fn examine(root: &Path, requirements: &Requirements) -> Vec<Finding> {
    let machine = Machine::new(root);
    let account = permissions::Account::of_daemon(&machine);
    let mut findings = vec![board(&machine, requirements)];
    findings.extend(permissions::devices(&machine, &account, requirements));
    findings.extend(permissions::drawing(&machine));
    findings.extend(pin_conflicts::conflicts(&machine, requirements));
    findings.extend(requirements.request.spi.iter().map(|spi| pin_conflicts::spi_buffer(&machine, spi)));
    findings.extend([realtime::rights(&machine, &account, requirements.priority), realtime::throttling(&machine)]);
    if machine.is_pi() {
        findings.extend(light_timing::timer(&machine, &account, requirements));
        findings.extend(boot_settings::spi_clashes(&machine));
        findings.extend(realtime::isolation(&machine));
        findings.extend(realtime::governor(&machine));
        findings.extend(realtime::supply(&machine));
        findings.extend(boot_settings::dark_from_power_on(&machine, &requirements.request.claims));
    }
    findings
}

/// Checks that the machine is a Pi, if the configuration uses a Pi's header.
fn board(machine: &Machine, requirements: &Requirements) -> Finding {
    let model = machine.model();
    let uses_header = requirements.request.chip.is_none()
        && (requirements.request.spi.is_none() || !requirements.request.claims.is_empty());
    if machine.is_pi() {
        Finding::fine("board", model)
    } else if uses_header {
        let advice = "Try `ledscan demo` for simulated LEDs; on another board, set output.chip to a GPIO chip's label.";
        Finding::problem("board", format!("{model} is not a Raspberry Pi. {advice}"))
    } else {
        Finding::fine("board", format!("{model} is not a Raspberry Pi, so only the slower character device will do"))
    }
}

//! Finds what stands between this machine and a steady picture. It only reads.

mod access;
mod boot;
mod config_txt;
mod finding;
mod light;
mod machine;
mod pins;
mod realtime;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use self::finding::{Finding, Verdict};
use self::machine::Machine;
use crate::driver::config::output::{Backend, LightTiming};
use crate::driver::port::PortRequest;
use crate::driver::units::Pin;

/// What the daemon would ask of the machine.
pub struct Requirements {
    pub backend: Backend,
    pub light: LightTiming,
    /// Whether the light is a pulse on the enable line, and whether PIO can drive this panel.
    pub has_pulses: bool,
    pub suits_pio: bool,
    pub request: PortRequest,
    /// The real-time priority of the scan thread.
    pub priority: u64,
    /// Those of our lines that are taken, each with the name that the kernel gives for its holder.
    pub holders: Vec<(Pin, String)>,
}

impl Requirements {
    fn pin(&self, role: &str) -> Option<Pin> {
        self.request.claims.iter().find(|claim| claim.role == role).map(|claim| claim.pin)
    }
}

/// Examines the machine whose files are below `root`.
pub fn examine(root: &Path, needs: &Requirements) -> Vec<Finding> {
    let machine = Machine::new(root);
    let account = access::Account::of_daemon(&machine);
    let mut findings = vec![board(&machine, needs)];
    findings.extend(access::devices(&machine, &account, needs));
    findings.extend(access::drawing(&machine));
    findings.extend(pins::conflicts(&machine, needs));
    findings.extend(needs.request.spi.iter().map(|spi| pins::spi_buffer(&machine, spi)));
    findings.extend([realtime::rights(&machine, &account, needs.priority), realtime::throttling(&machine)]);
    if machine.is_pi() {
        findings.extend(light::timer(&machine, &account, needs));
        findings.extend(boot::spi_clashes(&machine));
        findings.extend(realtime::isolation(&machine));
        findings.extend(realtime::governor(&machine));
        findings.extend(realtime::supply(&machine));
        findings.extend(boot::dark_from_power_on(&machine, &needs.request.claims));
    }
    findings
}

fn board(machine: &Machine, needs: &Requirements) -> Finding {
    let model = machine.model();
    let uses_header = needs.request.chip.is_none() && (needs.request.spi.is_none() || !needs.request.claims.is_empty());
    if machine.is_pi() {
        Finding::fine("board", model)
    } else if uses_header {
        let advice = "Try `ledscan demo` for simulated LEDs; on another board, set output.chip to a GPIO chip's label.";
        Finding::problem("board", format!("{model} is not a Raspberry Pi. {advice}"))
    } else {
        Finding::fine("board", format!("{model} is not a Raspberry Pi, so only the slower character device will do"))
    }
}

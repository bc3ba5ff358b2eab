//! Checks that the daemon may open its devices, and that the user may draw.

use std::fs;
use std::os::unix::fs::MetadataExt;

use super::machine::Machine;
use super::{Finding, Requirements, Verdict};
use crate::driver::config::output::Backend;

/// The name of the packaged service's user, and of the group that may draw.
const SERVICE: &str = "ledscan";
/// The groups that the service's unit gives to the daemon.
const SERVICE_GROUPS: [&str; 3] = [SERVICE, "gpio", "spi"];

/// A user, with the groups that decide which devices it may open.
pub struct Account {
    pub name: String,
    /// Whether this is the service's user, whose groups and limits come from the service's unit.
    pub is_service: bool,
    user: u32,
    groups: Vec<u32>,
}

impl Account {
    /// The account that the daemon runs as: the service's user if the service is installed, else the current user.
    pub fn of_daemon(machine: &Machine) -> Self {
        let folders = ["/etc", "/usr/lib", "/lib"];
        let has_unit = folders.iter().any(|at| machine.path(format!("{at}/systemd/system/ledscan.service")).exists());
        match id_of(machine, "/etc/passwd", SERVICE).filter(|_| has_unit) {
            Some(user) => {
                let groups = SERVICE_GROUPS.iter().filter_map(|name| id_of(machine, "/etc/group", name)).collect();
                Self { name: SERVICE.into(), is_service: true, user, groups }
            }
            None => Self::current(machine),
        }
    }

    fn current(machine: &Machine) -> Self {
        let ids = |label| machine.row("/proc/self/status", label).into_iter().filter_map(|id| id.parse::<u32>().ok());
        let user = ids("Uid:").next().unwrap_or(u32::MAX);
        let name = name_of(machine, "/etc/passwd", user).unwrap_or_else(|| user.to_string());
        Self { name, is_service: false, user, groups: ids("Gid:").chain(ids("Groups:")).collect() }
    }

    pub fn is_root(&self) -> bool {
        self.user == 0
    }

    fn may_use(&self, device: &fs::Metadata) -> bool {
        let shift = match (device.uid() == self.user, self.groups.contains(&device.gid())) {
            (true, _) => 6,
            (false, true) => 3,
            (false, false) => 0,
        };
        self.is_root() || device.mode() >> shift & READ_WRITE == READ_WRITE
    }
}

const READ_WRITE: u32 = 0o6;

/// Returns the names and numbers in /etc/passwd or /etc/group.
fn ids(machine: &Machine, file: &str) -> Vec<(String, u32)> {
    let entry = |line: &str| Some((line.split(':').next()?.into(), line.split(':').nth(2)?.parse().ok()?));
    machine.text(file).lines().filter_map(entry).collect()
}

fn id_of(machine: &Machine, file: &str, wanted: &str) -> Option<u32> {
    ids(machine, file).into_iter().find(|(name, _)| name == wanted).map(|(_, id)| id)
}

fn name_of(machine: &Machine, file: &str, wanted: u32) -> Option<String> {
    ids(machine, file).into_iter().find(|&(_, id)| id == wanted).map(|(name, _)| name)
}

/// Checks that the GPIO and SPI devices exist, and that the daemon's account may open them.
pub fn devices(machine: &Machine, account: &Account, requirements: &Requirements) -> Vec<Finding> {
    let mut findings = Vec::new();
    let open = |path: &str, group, verdict| permission(machine, account, path, group, verdict);
    match &requirements.request.chip {
        None if machine.is_pi() => {
            findings.push(machine.header_chip().and_then(|chip| open(&chip, "gpio", Verdict::Problem)).unwrap_or_else(
                || Finding::problem("devices", "the header has no /dev/gpiochip*. Use a kernel with CONFIG_GPIO_CDEV."),
            ));
            if requirements.backend != Backend::Gpiod {
                let verdict =
                    if requirements.backend == Backend::Registers { Verdict::Problem } else { Verdict::Advice };
                let device = if machine.generation() == Some("pi5") { "/dev/gpiomem0" } else { "/dev/gpiomem" };
                findings.push(
                    open(device, "gpio", verdict).unwrap_or_else(|| no_gpiomem(machine, account, device, verdict)),
                );
            }
        }
        Some(chip) if chip.starts_with("/dev/") => findings
            .push(open(chip, "gpio", Verdict::Problem).unwrap_or_else(|| {
                Finding::problem("devices", format!("{chip} does not exist. Correct output.chip."))
            })),
        _ => {}
    }
    if let Some(spi) = &requirements.request.spi {
        let device = spi.device.to_string_lossy();
        let line = if device.contains("spidev1.") { "dtoverlay=spi1-3cs" } else { "dtparam=spi=on" };
        findings.push(open(&device, "spi", Verdict::Problem).unwrap_or_else(|| {
            Finding::problem("devices", format!("{device} does not exist")).add_to_config_txt(machine, line)
        }));
    }
    findings
}

/// Checks that an account may read and write a device, and gives `verdict` if not. Returns `None` if there is no such
/// device.
pub fn permission(
    machine: &Machine,
    account: &Account,
    path: &str,
    usual_group: &str,
    verdict: Verdict,
) -> Option<Finding> {
    let device = fs::metadata(machine.path(path)).ok()?;
    let user = &account.name;
    if account.may_use(&device) {
        return Some(Finding::fine("devices", format!("{user} may use {path}")));
    }
    let finding = Finding::new(verdict, "devices", format!("{user} may not use {path}"));
    let group = name_of(machine, "/etc/group", device.gid());
    Some(match group.filter(|name| name != "root" && device.mode() >> 3 & READ_WRITE == READ_WRITE) {
        Some(group) => advise_joining(finding, user, &group),
        None => {
            let name = path.rsplit('/').next().unwrap_or(path);
            let rule = format!("KERNEL==\"{name}\", GROUP=\"{usual_group}\", MODE=\"0660\"");
            let groups = format!("sudo groupadd -f -r {usual_group} && sudo usermod -aG {usual_group} {user}");
            finding.step("Run", groups).add_to_file("/etc/udev/rules.d/61-ledscan.rules", rule)
        }
    })
}

fn advise_joining(finding: Finding, user: &str, group: &str) -> Finding {
    finding.step("Run this, and log in again", format!("sudo usermod -aG {group} {user}"))
}

fn no_gpiomem(machine: &Machine, account: &Account, device: &str, verdict: Verdict) -> Finding {
    let has_dev_mem = device == "/dev/gpiomem" && account.is_root() && machine.path("/dev/mem").exists();
    if has_dev_mem && machine.text("/proc/cmdline").contains("iomem=relaxed") {
        return Finding::fine("devices", "root may reach the registers through /dev/mem");
    }
    let message = format!("only Raspberry Pi's kernels have {device}, and without it pins move about 100 times slower");
    let finding = Finding::new(verdict, "devices", message);
    if has_dev_mem {
        finding.add_to_cmdline(&machine.cmdline_txt, "iomem=relaxed")
    } else {
        finding.step("Install such a kernel, or accept that under [output] in /etc/ledscan.toml", "backend = \"gpiod\"")
    }
}

/// Checks that the current user is in the group that may draw. Returns `None` if the machine has no such group.
pub fn drawing(machine: &Machine) -> Option<Finding> {
    let group = id_of(machine, "/etc/group", SERVICE)?;
    let user = Account::current(machine);
    Some(if user.is_root() || user.groups.contains(&group) {
        Finding::fine("drawing", format!("{} may draw on the panel", user.name))
    } else {
        advise_joining(
            Finding::advice("drawing", format!("{} may not draw on the panel", user.name)),
            &user.name,
            SERVICE,
        )
    })
}

//! Checks what the scan thread needs to keep its deadlines, and the Pi's power supply.

use super::machine::Machine;
use super::permissions::Account;
use super::{Finding, boot_settings, config_txt};

/// The kernel's default share of each second for real-time threads, which the scan thread stays under.
const USUAL_BUDGET_PERCENT: i64 = 95;
/// The bit of the capability that lets a process use any real-time priority.
const CAP_SYS_NICE: u32 = 23;

/// Checks that the daemon's account may use real-time priority and lock its memory.
pub fn rights(machine: &Machine, account: &Account, priority: u64) -> Finding {
    if account.is_service {
        return Finding::fine("real time", "the service's unit grants real-time priority and locked memory");
    }
    let first = |file, label| machine.row(file, label).into_iter().next().unwrap_or_default();
    let capabilities = u64::from_str_radix(&first("/proc/self/status", "CapEff:"), 16).unwrap_or(0);
    let highest = first("/proc/self/limits", "Max realtime priority");
    let may_raise =
        capabilities >> CAP_SYS_NICE & 1 == 1 || highest == "unlimited" || highest.parse().unwrap_or(0) >= priority;
    let may_lock = account.is_root() || first("/proc/self/limits", "Max locked memory") == "unlimited";

    let user = &account.name;
    let rights = [
        (may_raise, "use real-time priority", format!("{user} - rtprio {priority}")),
        (may_lock, "lock memory", format!("{user} - memlock unlimited")),
    ];
    let (lacking, lines): (Vec<_>, Vec<_>) =
        rights.into_iter().filter(|(has, ..)| !has).map(|(_, right, line)| (right, line)).unzip();
    if lines.is_empty() {
        return Finding::fine("real time", format!("{user} may use real-time priority and lock memory"));
    }
    Finding::advice("real time", format!("{user} may not {}, so the panel flickers under load", lacking.join(" or ")))
        .step("Add to /etc/security/limits.d/ledscan.conf, and log in again", lines.join("\n"))
}

/// Checks that the kernel gives real-time threads at least their usual share of a core.
pub fn throttling(machine: &Machine) -> Finding {
    let micros = |name| machine.number::<i32>(&format!("/proc/sys/kernel/sched_rt_{name}_us")).map(i64::from);
    let (Some(runtime @ 0..), Some(period @ 1..)) = (micros("runtime"), micros("period")) else {
        return Finding::fine("throttling", "real-time threads are not throttled");
    };
    let percent = 100 * runtime / period;
    if percent >= USUAL_BUDGET_PERCENT {
        return Finding::fine(
            "throttling",
            format!("real-time threads may use {percent} % of a core, which is enough"),
        );
    }
    Finding::problem("throttling", format!("the kernel stops the scan once it has used {percent} % of a core"))
        .add_to_file(
            "/etc/sysctl.d/99-ledscan.conf",
            format!("kernel.sched_rt_runtime_us = {}", (period * USUAL_BUDGET_PERCENT + 99) / 100),
        )
}

/// Checks that a core is kept free for the scan thread.
pub fn isolation(machine: &Machine) -> Option<Finding> {
    let isolated = machine.text("/sys/devices/system/cpu/isolated");
    Some(match boot_settings::parse_number_list(&machine.text("/sys/devices/system/cpu/online")).last()? {
        0 => Finding::fine("cores", "there is only one, which the scan shares with everything else"),
        last if boot_settings::parse_number_list(&isolated).is_empty() => {
            Finding::advice("cores", "none is kept free for the scan, so other work can disturb it")
                .add_to_cmdline(&machine.cmdline_txt, format!("isolcpus={last}"))
        }
        _ => Finding::fine("cores", format!("isolated: {isolated}")),
    })
}

/// Checks that the processor's clock does not vary.
pub fn governor(machine: &Machine) -> Option<Finding> {
    let governor = machine.text("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor");
    if governor.is_empty() {
        return None;
    }
    let turbo = config_txt::read(machine).into_iter().rfind(|setting| setting.name() == "force_turbo");
    Some(if governor == "performance" || turbo.is_some_and(|turbo| turbo.is_certain && turbo.value() == Some("1")) {
        Finding::fine("governor", "the processor's clock is steady")
    } else {
        // Raspberry Pi OS sets its own governor at each boot, whatever the kernel was told. force_turbo overrides both.
        Finding::advice("governor", format!("\"{governor}\" varies the clock, and the speed of pins and SPI"))
            .add_to_config_txt(machine, "force_turbo=1")
    })
}

/// Checks for under-voltage. The kernel reads and clears the firmware's flag every two seconds, so only its log knows
/// of earlier sags.
pub fn supply(machine: &Machine) -> Option<Finding> {
    let mut sensors = std::fs::read_dir(machine.path("/sys/class/hwmon")).ok()?.flatten();
    let alarm: u32 = sensors.find_map(|sensor| {
        let file = |name| machine.text(&format!("/sys/class/hwmon/{}/{name}", sensor.file_name().to_string_lossy()));
        if file("name") == "rpi_volt" { file("in0_lcrit_alarm").parse().ok() } else { None }
    })?;
    Some(if alarm != 0 {
        let fix = "Give the panel a supply of its own, or set tone.current_limit_ma.";
        Finding::problem("supply", format!("the Pi's voltage has sagged in the last 2 s. {fix}"))
    } else {
        Finding::fine("supply", "the Pi's voltage has held for the last 2 s. Look again with the panel white.")
            .step("To list earlier sags, run", "journalctl -k -b | grep -i 'under.\\?voltage'")
    })
}

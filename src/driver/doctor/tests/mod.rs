//! Tests of the doctor on machines that are made of files in a temporary directory.

mod config_txt;
mod light_timing;

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use tempfile::TempDir;

use super::*;
use crate::driver::config::wiring::Role;
use crate::driver::port::{LineClaim, LineDirection, SpiRequest};
use crate::driver::units::Nanos;

const GPIO: &str = "proc/device-tree/soc/gpio";
const CONFIG: &str = "boot/firmware/config.txt";
const CMDLINE: &str = "boot/firmware/cmdline.txt";

/// A Pi 4 with nothing wrong, whose user `pi` is about to drive a HUB75 panel.
struct Pi {
    root: TempDir,
    requirements: Requirements,
    /// The group of the files that this test makes, which plays the group gpio.
    group: u32,
}

fn output(pin: u8, role: Role, high: bool) -> LineClaim {
    LineClaim { pin: Pin(pin), role, origin: "the default".into(), direction: LineDirection::Output { high } }
}

fn cells(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
}

impl Pi {
    fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        let group = root.path().metadata().unwrap().gid();
        let claims =
            vec![output(18, Role::Enable, true), output(4, Role::Latch, false), output(15, Role::Address, false)];
        let request = PortRequest { chip: None, claims, spi: None };
        let (backend, light) = (Backend::Auto, LightTiming::Auto);
        let requirements =
            Requirements { backend, light, has_pulses: true, suits_pio: true, request, priority: 80, holders: vec![] };
        let pi = Self { root, group, requirements };
        pi.file("proc/device-tree/model", "Raspberry Pi 4 Model B\0")
            .file("proc/device-tree/compatible", "raspberrypi,4-model-b\0brcm,bcm2711\0")
            .file(&format!("{GPIO}/compatible"), "brcm,bcm2711-gpio\0")
            .file(&format!("{GPIO}/phandle"), cells(&[1]))
            .file("sys/bus/gpio/devices/gpiochip0/of_node/compatible", "raspberrypi,firmware-gpio\0")
            .file("sys/bus/gpio/devices/gpiochip4/of_node/compatible", "brcm,bcm2711-gpio\0")
            .device("dev/gpiochip4", 0o660)
            .device("dev/gpiomem", 0o660)
            .device("dev/gpiomem-pwm", 0o660)
            .file("etc/passwd", "pi:x:7777777:7777777::/home/pi:/bin/sh\nledscan:x:8888888:8888888::/:/bin/false")
            .file("etc/group", format!("gpio:x:{group}:pi"))
            .file("proc/self/status", format!("Uid:\t7777777\t7777777\nGroups:\t{group}\nCapEff:\t0000000000000000"))
            .file("proc/self/limits", "Max locked memory  unlimited  unlimited  bytes\nMax realtime priority  80  80")
            .file("proc/sys/kernel/sched_rt_runtime_us", "950000\n")
            .file("proc/sys/kernel/sched_rt_period_us", "1000000\n")
            .file("sys/devices/system/cpu/online", "0-3\n")
            .file("sys/devices/system/cpu/isolated", "3\n")
            .file("sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "performance\n")
            .file(CONFIG, "gpio=18=op,dh\n");
        pi
    }

    fn file(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.root.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    fn device(&self, path: &str, mode: u32) -> &Self {
        self.file(path, "");
        fs::set_permissions(self.root.path().join(path), fs::Permissions::from_mode(mode)).unwrap();
        self
    }

    /// Adds a device to the device tree, with a pin group whose property `pins_property` holds `pins`.
    fn peripheral(&self, name: &str, pins_property: &str, pins: impl AsRef<[u8]>) -> &Self {
        self.file(&format!("proc/device-tree/soc/{name}/compatible"), "some,device\0")
            .file(&format!("proc/device-tree/soc/{name}/pinctrl-0"), cells(&[2]))
            .file(&format!("{GPIO}/group/phandle"), cells(&[2]))
            .file(&format!("{GPIO}/group/{pins_property}"), pins)
    }

    /// Returns the text of every finding that is advice or a problem.
    fn complaints(&self) -> Vec<String> {
        let unindented = |finding: Finding| finding.to_string().lines().map(str::trim).collect::<Vec<_>>().join("\n");
        let findings = examine(self.root.path(), &self.requirements).into_iter();
        findings.filter(|finding| finding.verdict != Verdict::Fine).map(unindented).collect()
    }

    #[track_caller]
    fn is_fine(&self) {
        assert_eq!(self.complaints(), [""; 0]);
    }

    #[track_caller]
    fn complains_once(&self, words: &[&str]) {
        let complaints = self.complaints();
        assert!(complaints.len() == 1 && words.iter().all(|word| complaints[0].contains(word)), "{complaints:#?}");
    }
}

#[test]
fn a_healthy_pi_has_no_complaint() {
    Pi::new().is_fine();
}

#[test]
fn another_machine_is_told_about_the_simulator() {
    Pi::new().file("proc/device-tree/compatible", "").complains_once(&[
        "PROBLEM",
        "not a Raspberry Pi",
        "ledscan demo",
    ]);
}

#[test]
fn closed_devices_get_a_group_or_a_rule() {
    let pi = Pi::new();
    pi.device("dev/gpiochip4", 0o600).complains_once(&["PROBLEM", "/etc/udev/rules.d/", "KERNEL==\"gpiochip4\""]);
    pi.device("dev/gpiochip4", 0o666).device("dev/gpiomem-pwm", 0o666).file("proc/self/status", "Uid:\t7777777");
    pi.complains_once(&["advice", "/dev/gpiomem", "sudo usermod -aG gpio pi"]);
}

#[test]
fn a_pi_5_needs_gpiomem0() {
    let mut pi = Pi::new();
    pi.requirements.backend = Backend::Registers;
    pi.file("proc/device-tree/compatible", "brcm,bcm2712\0").complains_once(&["PROBLEM", "/dev/gpiomem0"]);
    pi.device("dev/gpiomem0", 0o660).is_fine();
}

#[test]
fn with_the_service_the_user_needs_only_its_group() {
    let pi = Pi::new();
    pi.file("usr/lib/systemd/system/ledscan.service", "")
        .file("etc/group", format!("gpio:x:{}:\nledscan:x:8888888:", pi.group))
        .file("proc/self/status", "Uid:\t7777777")
        .file("proc/self/limits", "")
        .complains_once(&["sudo usermod -aG ledscan pi"]);
}

#[test]
fn interfaces_on_our_pins_get_the_line_that_frees_them() {
    let pi = Pi::new();
    pi.file(CONFIG, "gpio=18=op,dh\n#dtoverlay=w1-gpio\ndtoverlay=w1-gpio,pullup=1\n");
    pi.peripheral("onewire@0", "brcm,pins", cells(&[4]));
    pi.complains_once(&["1-Wire", "GPIO4 (latch)", "Remove from /boot/firmware/config.txt", "w1-gpio,pullup=1"]);
    pi.file("proc/device-tree/soc/onewire@0/status", "disabled\0").is_fine();

    let pi = Pi::new();
    pi.peripheral("serial@30000", "pin_rxd/pins", "gpio15\0").file(CMDLINE, "console=serial0,115200 console=tty1");
    pi.complains_once(&["UART", "GPIO15 (address)", "enable_uart=0", "cmdline.txt", "console=serial0,115200"]);

    Pi::new().peripheral("i2c@7e804000", "brcm,pins", cells(&[2, 3])).is_fine();
}

#[test]
fn a_holder_is_named_unless_it_is_the_daemon() {
    let mut pi = Pi::new();
    pi.requirements.holders = vec![(Pin(18), "ledscan".into())];
    pi.is_fine();
    pi.requirements.holders = vec![(Pin(18), "gpioset".into())];
    pi.complains_once(&["GPIO18 (enable) is held by \"gpioset\""]);
}

#[test]
fn spi_must_be_on_and_take_a_whole_transfer() {
    let mut pi = Pi::new();
    pi.requirements.request.spi = Some(SpiRequest {
        device: "/dev/spidev0.0".into(),
        origin: String::new(),
        clock: Nanos(250),
        dark_transfer: vec![0; 5000],
        select_latches: true,
    });
    pi.file("sys/module/spidev/parameters/bufsiz", "8192\n");
    pi.complains_once(&["config.txt", "[all]\ndtoverlay=\ndtparam=spi=on"]);
    pi.device("dev/spidev0.0", 0o660).is_fine();
    pi.file("sys/module/spidev/parameters/bufsiz", "4096\n");
    pi.complains_once(&["PROBLEM", "cmdline.txt", "spidev.bufsiz=8192"]);
}

#[test]
fn real_time_findings_give_the_line_and_the_file() {
    let governor = "sys/devices/system/cpu/cpu0/cpufreq/scaling_governor";
    for (file, content, words) in [
        ("proc/self/limits", "Max realtime priority 0 0", ["limits.d", "pi - rtprio 80", "pi - memlock unlimited"]),
        ("proc/sys/kernel/sched_rt_runtime_us", "500000", ["50 %", "sysctl.d", "sched_rt_runtime_us = 950000"]),
        ("sys/devices/system/cpu/isolated", "\n", ["advice", "cmdline.txt", "isolcpus=3"]),
        (governor, "ondemand", ["ondemand", "config.txt", "[all]\nforce_turbo=1"]),
    ] {
        Pi::new().file(file, content).complains_once(&words);
    }
    Pi::new().file("proc/sys/kernel/sched_rt_runtime_us", "-1").is_fine();
}

#[test]
fn the_supply_is_read_from_its_sensor_which_covers_two_seconds() {
    let pi = Pi::new();
    pi.file("sys/class/hwmon/hwmon0/name", "pmic\n").file("sys/class/hwmon/hwmon0/in0_lcrit_alarm", "1\n");
    pi.file("sys/class/hwmon/hwmon3/name", "rpi_volt\n").file("sys/class/hwmon/hwmon3/in0_lcrit_alarm", "0\n");
    let supply =
        examine(pi.root.path(), &pi.requirements).iter().map(Finding::to_json).find(|json| json["topic"] == "supply");
    let supply = supply.unwrap();
    assert!(supply["verdict"] == "ok" && supply["message"].to_string().contains("the last 2 s"), "{supply}");
    assert!(supply["steps"][0]["text"].to_string().contains("journalctl -k"), "{supply}");
    pi.file("sys/class/hwmon/hwmon3/in0_lcrit_alarm", "1\n").complains_once(&["PROBLEM", "2 s", "current_limit_ma"]);
}

#[test]
fn a_panel_without_enable_has_all_its_lines_held() {
    let mut pi = Pi::new();
    pi.requirements.request.claims =
        vec![output(27, Role::Clock, false), output(17, Role::Clock, false), output(25, Role::Reset, true)];
    fs::remove_dir_all(pi.root.path().join("boot")).unwrap();
    pi.file("boot/config.txt", "").complains_once(&["/boot/config.txt", "gpio=25=op,dh", "gpio=17,27=op,dl"]);
}

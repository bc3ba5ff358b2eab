//! Tests of the checks of the PIO and the PWM block.

use std::fs;

use super::{Backend, CONFIG, LightTiming, Pi, cells, output};
use crate::driver::config::wiring::Role;

fn pi_5() -> Pi {
    let pi = Pi::new();
    pi.file("proc/device-tree/compatible", "brcm,bcm2712\0").device("dev/gpiomem0", 0o660);
    pi
}

#[test]
fn a_pi_5_is_told_why_it_has_no_pio() {
    let mut pi = pi_5();
    pi.complains_once(&["advice", "no /dev/pio0", "6.6.62", "flash", "full-upgrade"]);
    pi.file("sys/module/rp1_pio/refcnt", "0").complains_once(&["too early, or", "-r rp1_pio", "rpi-eeprom-update -a"]);
    // This firmware was built on 2025-01-22, so it is not to blame.
    pi.file("proc/device-tree/chosen/bootloader/build-timestamp", cells(&[1_737_505_011]));
    pi.complains_once(&["new enough", "modprobe -r rp1_pio", "softdep rp1_pio pre: rp1_mailbox"]);
    let complaint = pi.file("usr/lib/modprobe.d/ledscan.conf", "").complaints().concat();
    assert!(complaint.contains("too early") && !complaint.contains("softdep") && !complaint.contains("eeprom"));
    // This firmware was built on 2024-09-23.
    pi.file("proc/device-tree/chosen/bootloader/build-timestamp", cells(&[1_727_096_576]));
    pi.complains_once(&["older than November 2024", "rpi-eeprom-update -a"]);
    pi.requirements.backend = Backend::Pio;
    pi.complains_once(&["PROBLEM", "will not start"]);
    pi.device("dev/pio0", 0o600).complains_once(&["PROBLEM", "may not use /dev/pio0", "KERNEL==\"pio0\""]);
    pi.device("dev/pio0", 0o660).is_fine();
}

#[test]
fn hardware_that_would_not_be_used_is_not_asked_for() {
    let changes: [fn(&mut Pi); 3] = [
        |pi| pi.requirements.light = LightTiming::Software,
        |pi| pi.requirements.backend = Backend::Gpiod,
        |pi| (pi.requirements.has_pulses, pi.requirements.suits_pio) = (false, false),
    ];
    for (change, mut pi) in changes.into_iter().flat_map(|change| [(change, Pi::new()), (change, pi_5())]) {
        fs::remove_file(pi.root.path().join("dev/gpiomem-pwm")).unwrap();
        assert_eq!(pi.complaints().len(), 1);
        change(&mut pi);
        pi.is_fine();
    }
}

#[test]
fn the_other_boards_hardware_is_refused() {
    let (mut old, mut new) = (Pi::new(), pi_5());
    (old.requirements.backend, new.requirements.light) = (Backend::Pio, LightTiming::Pwm);
    old.complains_once(&["PROBLEM", "only a Pi 5", "output.backend"]);
    new.complains_once(&["PROBLEM", "output.light"]);
}

#[test]
fn the_pwm_block_needs_its_overlay_and_no_headphones() {
    let mut pi = Pi::new();
    let headphones = "sys/module/snd_bcm2835/parameters/enable_headphones";
    pi.file("sys/module/snd_bcm2835/refcnt", "0").complains_once(&["audio"]);
    pi.file(headphones, "Y\n").complains_once(&["advice", "audio", "[all]\ndtoverlay=\ndtparam=audio=off"]);
    pi.file(headphones, "N\n").is_fine();

    pi.requirements.light = LightTiming::Pwm;
    pi.device("dev/gpiomem-pwm", 0o600).complains_once(&["PROBLEM", "may not use /dev/gpiomem-pwm"]);
    fs::remove_file(pi.root.path().join("dev/gpiomem-pwm")).unwrap();
    pi.complains_once(&["PROBLEM", "no /dev/gpiomem-pwm", "[all]\ndtoverlay=ledscan-pwm"]);
    pi.file(CONFIG, "gpio=18=op,dh\ndtoverlay=ledscan-pwm").complains_once(&["sudo cp", "ledscan-pwm.dtbo"]);
    pi.file("boot/firmware/overlays/ledscan-pwm.dtbo", "").complains_once(&["reboot", "kernel"]);
    pi.file("proc/self/status", "Uid:\t0").device("dev/mem", 0o600).is_fine();
}

#[test]
fn a_plain_adafruit_hat_is_told_about_the_wire_except_on_a_pi_5() {
    let (mut old, mut new) = (Pi::new(), pi_5());
    for pi in [&mut old, &mut new] {
        pi.requirements.request.claims = vec![output(4, Role::Enable, true), output(21, Role::Latch, false)];
        pi.file(CONFIG, "gpio=4=op,dh").device("dev/pio0", 0o660);
    }
    new.is_fine();
    old.complains_once(&["advice", "from 4 to 18", "wiring = \"adafruit-hat-pwm\""]);
    old.requirements.request.claims.pop();
    old.complains_once(&["advice", "only GPIO18 and GPIO12", "enable = 18"]);
}

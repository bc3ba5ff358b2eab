//! Tests of reading config.txt. The expected filters are those of the table in Raspberry Pi's documentation.

use proptest::prelude::*;

use super::{CONFIG, Pi, cells};

/// The line that keeps the test's panel dark from power-on.
const DARK: &str = "gpio=18=op,dh";

#[test]
fn the_boot_line_counts_only_if_the_firmware_ends_up_applying_it() {
    let pi = Pi::new();
    pi.file("proc/cpuinfo", "Revision\t: c03114\nSerial\t\t: 10000000deadbeef\n");
    pi.file("boot/firmware/dark.txt", DARK).file("boot/firmware/circle.txt", "include circle.txt\n".repeat(9));
    pi.file("boot/firmware/filter.txt", "[pi5]");
    for config in [
        "gpio=17-19=op,dh,pu # dark\r\n",
        "[pi5]\n[pi4]\ngpio=4,18=op\ngpio=18=dh",
        "include dark.txt",
        "include circle.txt\ninclude missing.txt\nDARK",
        "[0xDEADBEEF]\n[pi4]\nDARK",
        "[0x12345678]\n[0xdeadbeef]\nDARK",
        "[board-type=0x11]\nDARK",
        "[none]\n[gpio4=1]\n[all]\nDARK",
        "DARK\n[gpio4=1]\ngpio=18=pu",
    ] {
        assert_eq!(pi.file(CONFIG, config.replace("DARK", DARK)).complaints(), [""; 0], "{config}");
    }
    for config in [
        "",
        "#DARK",
        "gpio=18=op,dl",
        "[pi5]\nDARK",
        "DARK\ngpio=0-27=ip",
        "[pi5]\ninclude dark.txt",
        "include filter.txt\nDARK",
        "[0x12345678]\n[pi4]\nDARK",
        "[pi5]\n[0xdeadbeef]\nDARK",
        "[board-type=0x14]\nDARK",
        "[none]\n[pi4]\nDARK",
        "[EDID=DEL-DELL_U2422H]\n[pi4]\nDARK",
        "DARK\n[gpio4=1]\ngpio=18=dl",
        &format!("gpio={}18=op,dh", "2,".repeat(44)),
    ] {
        pi.file(CONFIG, config.replace("DARK", DARK));
        pi.complains_once(&["/boot/firmware/config.txt", "[all]\ngpio=18=op,dh"]);
    }
}

#[test]
fn a_board_sees_each_of_its_model_filters() {
    let filters = "pi0 pi0w pi02 pi1 cm1 pi2 pi3 pi3+ cm3 cm3+ pi4 pi400 cm4 cm4s pi5 pi500 cm5";
    for (model, chip, expected) in [
        ("Zero Rev 1.3", 2835, "pi0"),
        ("Zero W Rev 1.1", 2835, "pi0 pi0w"),
        ("Zero 2 W Rev 1.0", 2837, "pi0 pi0w pi02"),
        ("Model B Plus Rev 1.2", 2835, "pi1"),
        ("Compute Module Rev 1.0", 2835, "pi1 cm1"),
        ("2 Model B Rev 1.2", 2837, "pi2"),
        ("3 Model B Rev 1.2", 2837, "pi3"),
        ("3 Model A Plus Rev 1.0", 2837, "pi3 pi3+"),
        ("Compute Module 3 Rev 1.0", 2837, "pi3 cm3"),
        ("Compute Module 3 Plus Rev 1.0", 2837, "pi3 pi3+ cm3+"),
        ("400 Rev 1.0", 2711, "pi4 pi400"),
        ("Compute Module 4 Rev 1.1", 2711, "pi4 cm4"),
        ("Compute Module 4S Rev 1.0", 2711, "pi4 cm4s"),
        ("5 Model B Rev 1.0", 2712, "pi5"),
        ("500 Rev 1.0", 2712, "pi5 pi500"),
        ("Compute Module 5 Lite Rev 1.0", 2712, "pi5 cm5"),
    ] {
        let pi = Pi::new();
        pi.file("proc/device-tree/model", format!("Raspberry Pi {model}\0"));
        pi.file("proc/device-tree/compatible", format!("brcm,bcm{chip}\0"));
        pi.device("dev/gpiomem0", 0o660).device("dev/pio0", 0o660);
        let is_seen = |filter: &&str| pi.file(CONFIG, format!("[{filter}]\n{DARK}")).complaints().is_empty();
        assert_eq!(filters.split(' ').filter(is_seen).collect::<Vec<_>>().join(" "), expected, "{model}");
    }
}

#[test]
fn one_parameter_of_several_is_named_with_its_line_and_file() {
    let pi = Pi::new();
    pi.peripheral("i2c@7e804000", "brcm,pins", cells(&[4])).file(CONFIG, format!("{DARK}\ninclude user.txt"));
    pi.file("boot/firmware/user.txt", "dtparam=audio=off,i2c_arm=on,spi=off");
    pi.complains_once(&["`dtparam=audio=off,i2c_arm=on,spi=off` of /boot/firmware/user.txt, and reboot:\ni2c_arm=on"]);
    pi.file("boot/firmware/user.txt", "dtparam=i2c_arm=off,i2c_arm_baudrate=400000");
    pi.complains_once(&["[all]\ndtoverlay=\ndtparam=i2c_arm=off"]);
}

#[test]
fn spi_is_caught_by_exactly_the_overlays_that_have_such_a_parameter() {
    let pi = Pi::new();
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/dts")).unwrap().flatten() {
        let name = entry.file_name().into_string().unwrap();
        let Some(overlay) = name.strip_suffix("-overlay.dts") else { continue };
        let config = |between| format!("{DARK}\ndtoverlay={overlay},across=2\n{between}\ndtparam=audio=off,spi=on");
        pi.file(CONFIG, config("dtoverlay=")).is_fine();
        pi.file(CONFIG, config("dtoverlay=vc4-kms-v3d")).is_fine();
        pi.file(CONFIG, config("[pi5]\ndtoverlay=\n[all]"));
        if std::fs::read_to_string(entry.path()).unwrap().contains("\tspi = <0>") {
            pi.complains_once(&["PROBLEM", overlay, "moves the panel to SPI", "reboot:\ndtoverlay=\n"]);
        } else {
            pi.is_fine();
        }
    }
}

#[test]
fn the_last_force_turbo_settles_the_governor() {
    let pi = Pi::new();
    pi.file("sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "ondemand");
    pi.file(CONFIG, format!("{DARK}\nforce_turbo=1")).is_fine();
    pi.file(CONFIG, format!("{DARK}\nforce_turbo=1\nforce_turbo=0")).complains_once(&["force_turbo=1"]);
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(50))]

    #[test]
    fn following_the_advice_settles_any_config_txt(
        config in "((gpio=|\\[|\\]|=|op|ip|dl|18|999|-|,|#|é|pi5|none|0x|include config.txt){0,9}\n){0,6}"
    ) {
        Pi::new().file(CONFIG, format!("{config}[all]\n{DARK}\n")).is_fine();
    }
}

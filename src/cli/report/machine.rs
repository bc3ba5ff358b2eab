//! The board, the kernel and the firmware, from files that any user may read.

use std::fs;
use std::path::Path;

use jiff::Timestamp;

use crate::driver::config::device_tree::Node;

/// The packages that have held a Pi's `start.elf`.
const FIRMWARE_PACKAGES: [&str; 3] = ["raspi-firmware", "raspberrypi-bootloader", "linux-firmware-raspi"];

/// Describes the machine whose files are below `root`.
pub fn describe(root: &Path) -> String {
    let read = |path: &str| String::from_utf8_lossy(&fs::read(root.join(path)).unwrap_or_default()).trim().to_string();
    let tree = Node(root.join("proc/device-tree"));
    let revision = tree.cell("system/linux,revision").map(|code| format!("revision {code:x}"));
    let system = field(&read("etc/os-release"), "PRETTY_NAME=").map(|name| name.replace('"', ""));
    let kernel = ["osrelease", "version"].map(|name| Some(read(&format!("proc/sys/kernel/{name}"))));
    let packages = read("var/lib/dpkg/status");
    [
        row("board", [tree.words("model").pop(), revision]),
        row("system", [system]),
        row("kernel", kernel),
        row("firmware", [bootloader(&tree), packages.split("\n\n").find_map(firmware_package)]),
    ]
    .join("\n")
}

fn row<const N: usize>(label: &str, facts: [Option<String>; N]) -> String {
    let known: Vec<_> = facts.into_iter().flatten().filter(|fact| !fact.is_empty()).collect();
    format!("{label:<12}{}", if known.is_empty() { "unknown".into() } else { known.join(", ") })
}

fn field<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.strip_prefix(label))
}

/// The firmware in the EEPROM of a Pi 4 or 5.
fn bootloader(tree: &Node) -> Option<String> {
    let built = Timestamp::from_second(tree.cell("chosen/bootloader/build-timestamp")?.into()).ok()?;
    Some(format!("bootloader of {}", built.strftime("%F")))
}

/// The name and the version in a paragraph of dpkg's list, if it is that of the installed firmware.
fn firmware_package(paragraph: &str) -> Option<String> {
    let name = field(paragraph, "Package: ").filter(|name| FIRMWARE_PACKAGES.contains(name))?;
    let version = field(paragraph, "Version: ")?;
    field(paragraph, "Status: ")?.ends_with(" installed").then(|| format!("{name} {version}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::redact::Redactor;

    #[test]
    fn a_pi_is_described_in_words_that_need_no_hiding() {
        let root = tempfile::tempdir().unwrap();
        assert_eq!(describe(root.path()).matches("unknown").count(), 4);
        let packages = b"Package: raspberrypi-bootloader\nStatus: deinstall ok config-files\nVersion: 1\n\n\
                         Package: raspi-firmware\nStatus: install ok installed\nVersion: 1:1.20241126-1\n";
        let files: [(&str, &[u8]); 7] = [
            ("proc/device-tree/model", b"Raspberry Pi 5 Model B Rev 1.0\0"),
            ("proc/device-tree/system/linux,revision", &0xD0_4170_u32.to_be_bytes()),
            ("proc/device-tree/chosen/bootloader/build-timestamp", &1_731_427_844_u32.to_be_bytes()),
            ("proc/sys/kernel/osrelease", b"6.6.62+rpt-rpi-2712\n"),
            ("proc/sys/kernel/version", b"#1 SMP PREEMPT\n"),
            ("etc/os-release", b"PRETTY_NAME=\"Debian GNU/Linux 12 (bookworm)\"\nID=debian\n"),
            ("var/lib/dpkg/status", packages),
        ];
        for (path, bytes) in files {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), bytes).unwrap();
        }
        assert_eq!(
            Redactor::new(root.path()).redact(&describe(root.path())),
            "board       Raspberry Pi 5 Model B Rev 1.0, revision d04170\n\
             system      Debian GNU/Linux 12 (bookworm)\n\
             kernel      6.6.62+rpt-rpi-2712, #1 SMP PREEMPT\n\
             firmware    bootloader of 2024-11-12, raspi-firmware 1:1.20241126-1"
        );
    }
}

//! Finds the GPIO chip. A chip's number differs between models and kernels, so chips are looked up by label.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use gpiod::Chip;

use crate::driver::units::Pin;

/// The label of the chip behind the header of a Pi 1 to 3.
pub const BCM2835: &str = "pinctrl-bcm2835";
/// The label of the chip behind the header of a Pi 4.
pub const BCM2711: &str = "pinctrl-bcm2711";
/// The label of the chip behind the header of a Pi 5.
pub const RP1: &str = "pinctrl-rp1";
const HEADER_LABELS: [&str; 3] = [BCM2835, BCM2711, RP1];

const SYSFS_CHIPS: &str = "/sys/bus/gpio/devices";

/// Opens the chip with this label, device path or device-tree node; without one, the chip behind the header.
pub fn find(wanted: Option<&str>) -> Result<Chip, String> {
    match wanted {
        Some(path) if path.contains('/') => open_path(Path::new(path)),
        Some(label) => open_labelled(&[label], &format!("no GPIO chip is labelled \"{label}\" (output.chip)")),
        None => open_labelled(&HEADER_LABELS, "this machine has no Raspberry Pi GPIO header"),
    }
}

/// Whether this machine has a Pi's GPIO header, even if this user may not open its chip.
pub fn header_chip_exists() -> bool {
    header_label().is_some()
}

/// Returns the label of the header's chip. It comes from sysfs, which any user may read.
pub fn header_label() -> Option<&'static str> {
    fs::read_dir(SYSFS_CHIPS).ok()?.flatten().find_map(|chip| {
        let compatible = fs::read(chip.path().join("of_node/compatible")).ok()?;
        header_label_of(&compatible)
    })
}

/// Returns the chip label for a device-tree `compatible` list, if the list describes the controller of a Pi's header.
pub fn header_label_of(compatible: &[u8]) -> Option<&'static str> {
    compatible.split(|&byte| byte == 0).find_map(|name| match name {
        b"brcm,bcm2835-gpio" => Some(BCM2835),
        b"brcm,bcm2711-gpio" => Some(BCM2711),
        b"raspberrypi,rp1-gpio" => Some(RP1),
        _ => None,
    })
}

/// Returns the physical address of the chip's registers, from its platform device's name, such as `3f200000.gpio`.
pub fn physical_address(chip: &Chip) -> Option<u64> {
    let device = fs::canonicalize(Path::new(SYSFS_CHIPS).join(chip.name())).ok()?;
    let (address, _) = device.parent()?.file_name()?.to_str()?.split_once('.')?;
    u64::from_str_radix(address, 16).ok()
}

/// Looks up a line by the name that the kernel has for it, in any letter case. `chip` is as for [`find`].
pub fn line_by_name(chip: Option<&str>, name: &str) -> Result<Pin, String> {
    let chip = find(chip).map_err(|cause| format!("cannot look up the line \"{name}\": {cause}"))?;
    let lines = (0..Pin::COUNT).take(chip.num_lines() as usize);
    let names: Vec<_> = lines.filter_map(|line| Some((Pin(line), chip.line_info(line.into()).ok()?.name))).collect();
    pick_by_name(&names, name).map_err(|advice| format!("{} has no line named \"{name}\". {advice}", chip.label()))
}

fn pick_by_name(names: &[(Pin, String)], wanted: &str) -> Result<Pin, String> {
    let named = || names.iter().filter(|(_, name)| !name.is_empty());
    if let Some((pin, _)) = named().find(|(_, name)| name.eq_ignore_ascii_case(wanted)) {
        return Ok(*pin);
    }
    Err(match named().min_by_key(|(_, name)| strsim::levenshtein(name, &wanted.to_uppercase())) {
        Some((_, nearest)) => format!("Did you mean \"{nearest}\"? Names differ between models; numbers do not."),
        None => "Its lines have no names: give the number.".into(),
    })
}

/// Opens the first chip that has one of `labels` as its label or name. If there is none, `missing` starts the error.
fn open_labelled(labels: &[&str], missing: &str) -> Result<Chip, String> {
    let mut paths = Chip::list_devices().unwrap_or_default();
    paths.sort();
    let (mut others, mut refusal) = (Vec::new(), None);
    for path in paths {
        match Chip::new(&path) {
            Ok(chip) if labels.contains(&chip.label()) || labels.contains(&chip.name()) => return Ok(chip),
            Ok(chip) => others.push(format!("\"{}\"", chip.label())),
            Err(error) => refusal = refusal.or(Some(cannot_open(&path, &error))),
        }
    }
    Err(refusal.unwrap_or_else(|| match others.as_slice() {
        [] => {
            format!("{missing}, and there is no /dev/gpiochip* at all. To try ledscan without LEDs, use `run --sim`.")
        }
        _ => format!("{missing}. Set output.chip to one of {}, or use `run --sim`.", others.join(", ")),
    }))
}

fn open_path(path: &Path) -> Result<Chip, String> {
    // The gpiod crate refuses a symbolic link, which is what a udev rule would give.
    let target = fs::canonicalize(path).map_err(|error| cannot_open(path, &error))?;
    let device = if target.is_dir() { device_of_node(&target)? } else { target };
    Chip::new(&device).map_err(|error| cannot_open(path, &error))
}

/// Returns the character device of the GPIO controller that a device-tree node describes.
fn device_of_node(node: &Path) -> Result<PathBuf, String> {
    let mut chips = fs::read_dir(SYSFS_CHIPS).into_iter().flatten().flatten();
    chips
        .find(|chip| fs::canonicalize(chip.path().join("of_node")).is_ok_and(|found| found == node))
        .map(|chip| Path::new("/dev").join(chip.file_name()))
        .ok_or_else(|| {
            format!("no GPIO chip belongs to {}. Load that controller's driver, or set output.chip.", node.display())
        })
}

fn cannot_open(path: &Path, error: &io::Error) -> String {
    let fix = match error.kind() {
        ErrorKind::PermissionDenied => "Join the group gpio (sudo usermod -aG gpio $USER) and log in again.",
        _ => "Set output.chip to a GPIO chip's label or path, or leave it out for the Pi's header.",
    };
    format!("cannot open the GPIO chip {}: {error}. {fix}", path.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_are_found_by_name_in_any_case() {
        let names = [(Pin(0), String::new()), (Pin(4), "GPIO_GCLK".into()), (Pin(17), "GPIO17".into())];
        assert_eq!(pick_by_name(&names, "gpio17"), Ok(Pin(17)));
        assert!(pick_by_name(&names, "gpio_clk").unwrap_err().contains("\"GPIO_GCLK\""));
        assert!(pick_by_name(&names[..1], "").unwrap_err().contains("give the number"));
    }

    #[test]
    fn only_header_controllers_have_a_header_label() {
        assert_eq!(header_label_of(b"brcm,bcm2711-gpio\0brcm,bcm2835-gpio\0"), Some(BCM2711));
        assert_eq!(header_label_of(b"raspberrypi,firmware-gpio\0"), None);
    }

    #[test]
    fn what_is_not_a_chip_is_refused_with_the_key() {
        for wanted in ["/dev/null", "/no/such/chip", "/"] {
            let error = find(Some(wanted)).err().unwrap();
            assert!(error.contains(wanted) && error.contains("output.chip"), "{error}");
        }
    }
}

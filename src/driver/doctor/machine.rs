//! Reads the system files of the machine that is being checked.

use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::driver::config::device_tree::Node;
use crate::driver::gpio_chip::header_label_of;

/// A machine's file system. Its methods take absolute paths, as the machine's user knows them.
pub struct Machine {
    /// The directory that stands for `/`. Tests make a machine in a temporary one.
    root: PathBuf,
    /// The folder of the firmware's files, such as config.txt.
    pub boot: &'static str,
    pub config_txt: String,
    pub cmdline_txt: String,
}

impl Machine {
    pub fn new(root: &Path) -> Self {
        // Raspberry Pi OS moved the firmware's files in Bookworm, and left a note named config.txt in the old place.
        let is_old = root.join("boot/config.txt").exists() && !root.join("boot/firmware/config.txt").exists();
        let boot = if is_old { "/boot" } else { "/boot/firmware" };
        Self {
            root: root.into(),
            boot,
            config_txt: format!("{boot}/config.txt"),
            cmdline_txt: format!("{boot}/cmdline.txt"),
        }
    }

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.root.join(path.as_ref().strip_prefix("/").unwrap_or(path.as_ref()))
    }

    /// Returns a file's trimmed text, which is empty if the file cannot be read.
    pub fn text(&self, path: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(path)).unwrap_or_default()).trim().into()
    }

    pub fn number<T: FromStr>(&self, path: &str) -> Option<T> {
        self.text(path).parse().ok()
    }

    /// Returns the words after `label` in a table such as /proc/self/status.
    pub fn row(&self, path: &str, label: &str) -> Vec<String> {
        let text = self.text(path);
        text.lines()
            .find_map(|line| line.strip_prefix(label))
            .unwrap_or("")
            .split_whitespace()
            .map(Into::into)
            .collect()
    }

    /// The root of the device tree.
    pub fn tree(&self) -> Node {
        Node(self.path("/proc/device-tree"))
    }

    pub fn model(&self) -> String {
        self.tree().words("model").pop().unwrap_or_else(|| "This machine".into())
    }

    /// The Pi's generation as config.txt names it, such as `pi4`, or `None` on another machine. It comes from the
    /// device tree, because /proc/cpuinfo says BCM2835 on every Pi.
    pub fn generation(&self) -> Option<&'static str> {
        self.tree().words("compatible").iter().find_map(|name| match name.as_str() {
            "brcm,bcm2835" => Some("pi1"),
            "brcm,bcm2836" => Some("pi2"),
            "brcm,bcm2837" => Some("pi3"),
            "brcm,bcm2711" => Some("pi4"),
            "brcm,bcm2712" => Some("pi5"),
            _ => None,
        })
    }

    pub fn is_pi(&self) -> bool {
        self.generation().is_some()
    }

    /// The path of the GPIO character device for the Pi's header.
    pub fn header_chip(&self) -> Option<String> {
        let chip = fs::read_dir(self.path("/sys/bus/gpio/devices"))
            .ok()?
            .flatten()
            .find(|chip| is_header_controller(&Node(chip.path().join("of_node"))))?;
        Some(format!("/dev/{}", chip.file_name().to_string_lossy()))
    }
}

pub fn is_header_controller(node: &Node) -> bool {
    node.property("compatible").is_some_and(|compatible| header_label_of(&compatible).is_some())
}

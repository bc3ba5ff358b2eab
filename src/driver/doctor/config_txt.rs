//! Parses config.txt as the firmware does, by the rules in Raspberry Pi's documentation.

use super::machine::Machine;

/// The firmware reads this many characters of a line, and ignores the rest.
const MAX_LINE: usize = 98;
/// The limit on the number of files that are read, which ends a circle of `include` lines.
const MAX_FILES: usize = 64;

/// The model filters that apply to a board, by words in its model's name. The first match counts. A board with no match
/// has only the filter of its generation.
const MODELS: [(&str, &[&str]); 15] = [
    ("Zero 2", &["pi0", "pi0w", "pi02"]),
    ("Zero W", &["pi0", "pi0w"]),
    ("Zero", &["pi0"]),
    ("Pi 2", &["pi2"]),
    ("Pi 3 Model A Plus", &["pi3", "pi3+"]),
    ("Pi 3 Model B Plus", &["pi3", "pi3+"]),
    ("Pi 400", &["pi4", "pi400"]),
    ("Pi 500", &["pi5", "pi500"]),
    ("Compute Module 0", &["pi0", "pi0w", "pi02", "cm0"]),
    ("Compute Module 3 Plus", &["pi3", "pi3+", "cm3+"]),
    ("Compute Module 3", &["pi3", "cm3"]),
    ("Compute Module 4S", &["pi4", "cm4s"]),
    ("Compute Module 4", &["pi4", "cm4"]),
    ("Compute Module 5", &["pi5", "cm5"]),
    ("Compute Module", &["pi1", "cm1"]),
];

/// One setting of config.txt: a whole line, or one of the parameters on a `dtparam` line.
#[derive(Debug, Clone)]
pub struct Setting {
    /// The path of config.txt, or of the included file that has the setting.
    pub file: String,
    /// The whole line, without its comment.
    pub line: String,
    pub kind: SettingKind,
    /// The setting as it is written, such as `spi=on` in `dtparam=audio=on,spi=on`.
    pub text: String,
    /// Whether the setting is sure to apply. It is not under a filter that depends on the boot, such as `[gpio4=1]`.
    pub is_certain: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum SettingKind {
    /// A firmware setting, such as `enable_uart=1`.
    Plain,
    /// A `dtoverlay` line. The setting's text is the overlay's name.
    Overlay,
    /// A parameter on a `dtparam` line. It goes to `overlay`, the one that was loaded last, if that has a parameter of
    /// this name. Otherwise it goes to the board.
    Parameter { overlay: String },
}

impl Setting {
    pub fn name(&self) -> &str {
        self.text.split('=').next().unwrap_or("")
    }

    pub fn value(&self) -> Option<&str> {
        self.text.split_once('=').map(|(_, value)| value)
    }

    pub fn is_on(&self) -> bool {
        !matches!(self.value(), Some("0" | "off" | "no" | "n" | "false" | "disabled"))
    }
}

/// Whether the lines under a filter apply to this machine. The variants are ordered, so `min` combines two filters.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Applies {
    No,
    Perhaps,
    #[default]
    Yes,
}

impl From<Option<bool>> for Applies {
    fn from(known: Option<bool>) -> Self {
        known.map_or(Self::Perhaps, |applies| if applies { Self::Yes } else { Self::No })
    }
}

/// The conditional filters in force. A model or serial filter replaces the last of its kind, and all kinds must hold.
#[derive(Default)]
struct Filters {
    model: Applies,
    serial: Applies,
    /// The combined outcome of `[none]` and of the filters that depend on conditions at boot.
    others: Applies,
}

impl Filters {
    fn set(&mut self, machine: &Machine, filter: &str) {
        let hex = |text: &str| u64::from_str_radix(text, 16).ok();
        if filter == "all" {
            *self = Self::default();
        } else if filter.starts_with("pi") || filter.starts_with("cm") {
            let name = machine.model();
            let special = MODELS.iter().find(|(words, _)| name.contains(words));
            let is_seen = special.map_or(machine.generation() == Some(filter), |(_, seen)| seen.contains(&filter));
            self.model = Some(is_seen).into();
        } else if let Some(number) = filter.strip_prefix("board-type=") {
            let wanted = number.strip_prefix("0x").map_or(number.parse().ok(), hex);
            let revision = machine.row("/proc/cpuinfo", "Revision").pop().and_then(|code| hex(&code));
            self.model = revision.map(|revision| Some(revision >> 4 & 0xff) == wanted).into();
        } else if let Some(wanted) = filter.strip_prefix("0x") {
            let serial = machine.tree().words("serial-number").pop();
            let serial = serial.or_else(|| machine.row("/proc/cpuinfo", "Serial").pop()).and_then(|text| hex(&text));
            // Only the last eight hexadecimal digits of the serial number count.
            self.serial = serial.map(|serial| Some(serial & 0xffff_ffff) == hex(wanted)).into();
        } else {
            self.others = self.others.min(if filter == "none" { Applies::No } else { Applies::Perhaps });
        }
    }

    fn outcome(&self) -> Applies {
        self.model.min(self.serial).min(self.others)
    }
}

struct ConfigReader<'a> {
    machine: &'a Machine,
    filters: Filters,
    /// The name of the overlay that was loaded last.
    overlay: String,
    files_read: usize,
    settings: Vec<Setting>,
}

/// Returns the settings that apply or may apply to this machine, in the order in which the firmware reads them.
pub fn read(machine: &Machine) -> Vec<Setting> {
    let mut reader = ConfigReader {
        machine,
        filters: Filters::default(),
        overlay: String::new(),
        files_read: 0,
        settings: Vec::new(),
    };
    reader.read_file(&machine.config_txt);
    reader.settings
}

impl ConfigReader<'_> {
    fn read_file(&mut self, file: &str) {
        self.files_read += 1;
        for line in self.machine.text(file).trim_start_matches('\u{feff}').lines() {
            let line: String = line.chars().take(MAX_LINE).take_while(|&letter| letter != '#').collect();
            let line = line.trim();
            if let Some((filter, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
                self.filters.set(self.machine, &filter.to_ascii_lowercase());
            } else if !line.is_empty() && self.filters.outcome() != Applies::No {
                self.read_line(file, line);
            }
        }
    }

    fn read_line(&mut self, file: &str, line: &str) {
        let is_certain = self.filters.outcome() == Applies::Yes;
        let setting = |kind, text: &str| Setting {
            file: file.into(),
            line: line.into(),
            kind,
            text: text.trim().into(),
            is_certain,
        };
        match line.split_once(['=', ' ', '\t']).unwrap_or((line, "")) {
            ("include", name) if self.files_read < MAX_FILES => {
                self.read_file(&format!("{}/{}", self.machine.boot, name.trim().trim_start_matches('/')));
            }
            ("dtoverlay" | "device_tree_overlay", rest) => {
                self.overlay = rest.split([',', ':']).next().unwrap_or("").trim().into();
                self.settings.push(setting(SettingKind::Overlay, &self.overlay));
            }
            ("dtparam" | "device_tree_param", list) => {
                let kind = SettingKind::Parameter { overlay: self.overlay.clone() };
                self.settings.extend(list.split(',').map(|parameter| setting(kind.clone(), parameter)));
            }
            _ => self.settings.push(setting(SettingKind::Plain, line)),
        }
    }
}

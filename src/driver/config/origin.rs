//! Where a configuration value came from, which is where the user can change it.

use std::fmt;
use std::path::PathBuf;

/// The source of one value. It prints as messages cite it, such as `/etc/ledscan.toml, line 12`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Origin {
    /// No source sets the key.
    Default,
    /// A device-tree property, by the path of its file.
    DeviceTree(PathBuf),
    File {
        name: String,
        line: usize,
    },
    /// A `--led-*` flag with its value, such as `--led-rows=16`.
    LedFlag(String),
    /// The value that rpi-rgb-led-matrix assumes when a `--led-*` flag is left out.
    LedFlagDefault,
    SetFlag,
}

impl Origin {
    pub fn is_led_flag(&self) -> bool {
        matches!(self, Self::LedFlag(_))
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str("the default"),
            Self::DeviceTree(property) => write!(f, "device tree, {}", property.display()),
            Self::File { name, line } => write!(f, "{name}, line {line}"),
            Self::LedFlag(flag) => f.write_str(flag),
            Self::LedFlagDefault => f.write_str("the default of the --led-* flags"),
            Self::SetFlag => f.write_str("--set"),
        }
    }
}

/// The ports know nothing of the configuration, so they are given an origin as text for their messages.
impl From<&Origin> for String {
    fn from(origin: &Origin) -> Self {
        origin.to_string()
    }
}

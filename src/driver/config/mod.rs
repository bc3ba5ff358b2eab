//! Configuration: defaults, then the device tree, a TOML file and the command line.

pub mod device_tree;
mod file;
mod hub75_wiring;
pub mod keys;
mod layout;
pub mod led_flags;
pub mod multiplex;
mod origin;
pub mod output;
pub mod panel;
mod pins;
mod pixel_mapper;
mod polarity;
mod sources;
pub mod spwm;
#[cfg(test)]
mod tests;
mod timing;
pub mod tone;
pub mod wiring;

use std::path::{Path, PathBuf};

pub use self::origin::Origin;
use self::output::Output;
use self::panel::Panel;
use self::sources::Sources;
pub use self::timing::Timing;
use self::tone::Tone;
use self::wiring::{Role, Wiring};
use crate::common::failure::Result;
use crate::driver::layout::Layout;

const DEVICE_TREE: &str = "/proc/device-tree";
const SYSTEM_FILE: &str = "/etc/ledscan.toml";
/// With no limit, a lit picture would leave the other programs almost nothing.
const SHARE_OF_AN_ONLY_CORE: f64 = 0.5;

/// One value from one source.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    /// `section.key`
    pub key: String,
    pub value: toml::Value,
    pub origin: Origin,
}

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Configuration")]
pub struct ConfigFlags {
    /// A TOML file, instead of /etc/ledscan.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Override one key, as in --set tone.levels=16. The --led-* flags of rpi-rgb-led-matrix work too
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
    #[arg(long, hide = true)]
    led: Vec<String>,
}

impl ConfigFlags {
    pub fn load(&self) -> Result<Settings> {
        let mut sources = Sources::default();
        sources.overlay(device_tree::read(Path::new(DEVICE_TREE))?)?;
        if let Some(path) = self.config.as_deref().or(Some(Path::new(SYSTEM_FILE)).filter(|path| path.exists())) {
            sources.overlay(file::read(path)?)?;
        }
        let mut settings = self.load_over(sources)?;
        if settings.panel.is_scanned() && std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1) {
            settings.output.cpu_share.get_or_insert(SHARE_OF_AN_ONLY_CORE);
        }
        Ok(settings)
    }

    fn load_over(&self, mut sources: Sources) -> Result<Settings> {
        let flags = led_flags::translate(&self.led, &sources)?;
        flags.notices.iter().for_each(|notice| eprintln!("ledscan: {notice}"));
        sources.overlay(flags.entries)?;
        sources.overlay(self.set.iter().map(|text| file::assignment(text)).collect::<Result<_>>()?)?;
        if let Some(mappers) = flags.pixel_mapper {
            sources.overlay(pixel_mapper::translate(&mappers, &panel::read(&sources)?)?)?;
        }
        Settings::read(sources)
    }
}

/// A whole configuration that has been checked.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Some source describes a panel or its pins. Until then no pin is driven.
    pub configured: bool,
    pub panel: Panel,
    pub layout: Layout,
    pub wiring: Wiring,
    pub tone: Tone,
    pub timing: Timing,
    pub output: Output,
    sources: Sources,
}

impl Settings {
    /// From `section.key=value` and `--led-*` words alone, whatever this machine has configured.
    pub fn from_words(words: &str) -> Result<Self> {
        let (led, set): (Vec<_>, Vec<_>) =
            words.split_whitespace().map(String::from).partition(|word| word.starts_with("--led-"));
        let led = led.iter().map(|flag| flag["--led-".len()..].to_string()).collect();
        ConfigFlags { config: None, set, led }.load_over(Sources::default())
    }

    /// The same with some keys set anew, each as `section.key=value`.
    pub fn changed(&self, assignments: &[String]) -> Result<Self> {
        let mut sources = self.sources.clone();
        sources.overlay(assignments.iter().map(|text| file::assignment(text)).collect::<Result<_>>()?)?;
        Self::read(sources)
    }

    fn read(sources: Sources) -> Result<Self> {
        let configured =
            sources.entries().any(|entry| entry.key.starts_with("panel.") || entry.key.starts_with("pins."));
        let output = Output::read(&sources)?;
        let panel = panel::read(&sources)?;
        let layout = layout::read(&sources, &panel)?;
        let wiring = pins::read(&sources, &panel, &output)?;
        let tone = tone::read(&sources, &panel)?;
        let timing = timing::read(&sources, &panel, &tone)?;
        sources.refuse_unasked(panel.name)?;
        let settings = Self { configured, panel, layout, wiring, tone, timing, output, sources };
        settings.output.check(&settings.sources, &settings.wiring, settings.has_pulses())?;
        Ok(settings)
    }

    /// Each slot's light is one pulse on the enable line, which hardware can time.
    pub fn has_pulses(&self) -> bool {
        self.panel.is_scanned() && self.panel.spwm().is_none() && self.wiring.has(Role::Enable)
    }

    pub fn origin(&self, key: &str) -> &Origin {
        self.sources.origin(key)
    }

    /// Those of `keys` that were given, each with its value and origin.
    pub fn cite(&self, keys: &[&str]) -> String {
        self.sources.cite_given(keys)
    }

    /// One file that says what all the sources said.
    pub fn to_toml(&self) -> String {
        file::write(self.sources.entries())
    }
}

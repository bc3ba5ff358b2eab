//! Configuration: defaults, then the device tree, a TOML file and the command line.

pub mod device_tree;
mod hub75_wiring;
pub mod keys;
mod layout;
pub mod led_flags;
pub mod markings;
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
mod toml_file;
pub mod tone;
mod unchecked;
pub mod wiring;

use std::path::{Path, PathBuf};

use self::markings::DriverChip;
pub use self::origin::Origin;
use self::output::Output;
use self::panel::Panel;
use self::sources::Sources;
pub use self::timing::Timing;
use self::tone::Tone;
pub use self::unchecked::UncheckedSettings;
use self::wiring::{Role, Wiring};
use crate::common::failure::Result;
use crate::driver::layout::Layout;
use crate::driver::units::Nanos;

const DEVICE_TREE: &str = "/proc/device-tree";
const SYSTEM_FILE: &str = "/etc/ledscan.toml";

/// One value from one source.
#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    /// The key with its section, such as `tone.levels`.
    pub key: String,
    pub value: toml::Value,
    pub origin: Origin,
}

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Configuration")]
// These are the flags of every command that loads the configuration. A doc comment here would become help text.
pub struct ConfigFlags {
    /// A TOML file, instead of /etc/ledscan.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Override one key, as in --set tone.levels=16. The --led-* flags of rpi-rgb-led-matrix work too
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
    // `led_flags::gather` turns each `--led-NAME=VALUE` into `--led=NAME=VALUE`.
    #[arg(long, hide = true)]
    led: Vec<String>,
}

impl ConfigFlags {
    /// Reads all of this machine's sources, with these flags last, and checks the result.
    pub fn load(&self) -> Result<Settings> {
        self.load_unchecked()?.check()
    }

    /// Reads all of this machine's sources, with these flags last.
    pub fn load_unchecked(&self) -> Result<UncheckedSettings> {
        let mut sources = Sources::default();
        sources.overlay(device_tree::read(Path::new(DEVICE_TREE))?)?;
        let system_file = Some(Path::new(SYSTEM_FILE)).filter(|path| path.exists());
        if let Some(path) = self.config.as_deref().or(system_file) {
            sources.overlay(toml_file::read(path)?)?;
        }
        let has_one_core = std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1);
        Ok(UncheckedSettings { has_one_core, ..self.lay_over(sources)? })
    }

    /// Lays the `--led-*` and `--set` flags over `sources`.
    fn lay_over(&self, mut sources: Sources) -> Result<UncheckedSettings> {
        let set: Vec<Entry> = self.set.iter().map(|text| toml_file::parse_assignment(text)).collect::<Result<_>>()?;
        let flags = led_flags::translate(&self.led, &sources, &set)?;
        for notice in &flags.notices {
            eprintln!("ledscan: {notice}");
        }
        sources.overlay(flags.entries)?;
        sources.overlay(set)?;
        if flags.slowdown.is_some() && sources.get("timing.clock_ns").is_some() {
            eprintln!("ledscan: --led-slowdown-gpio is skipped: {} sets the clock.", sources.cite("timing.clock_ns"));
        }
        let (pixel_mapper, slowdown, scan) = (flags.pixel_mapper, flags.slowdown, flags.scan);
        Ok(UncheckedSettings { sources, pixel_mapper, slowdown, scan, has_one_core: false })
    }
}

/// A whole configuration that has been checked.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Whether any source describes a panel or its pins. If none does, no pin is driven.
    pub configured: bool,
    pub panel: Panel,
    pub layout: Layout,
    pub wiring: Wiring,
    pub tone: Tone,
    pub timing: Timing,
    pub output: Output,
    sources: Sources,
    /// The shortest clock period that `--led-slowdown-gpio` allows.
    slowdown: Option<Nanos>,
}

impl Settings {
    /// Builds settings from `section.key=value` and `--led-*` words alone, ignoring this machine's configuration.
    pub fn from_words(words: &str) -> Result<Self> {
        UncheckedSettings::from_words(words)?.check()
    }

    /// Returns a copy of the settings in which some keys are overridden, each written as `section.key=value`.
    pub fn changed(&self, assignments: &[String]) -> Result<Self> {
        let mut sources = self.sources.clone();
        sources.overlay(assignments.iter().map(|text| toml_file::parse_assignment(text)).collect::<Result<_>>()?)?;
        Self::read(sources, self.slowdown)
    }

    fn read(sources: Sources, slowdown: Option<Nanos>) -> Result<Self> {
        let configured = sources.describes_a_panel();
        let output = Output::read(&sources)?;
        let panel = panel::read(&sources)?;
        let layout = layout::read(&sources, &panel)?;
        let wiring = pins::read(&sources, &panel, &output)?;
        let tone = tone::read(&sources, &panel)?;
        let timing = timing::read(&sources, &panel, &tone, slowdown)?;
        sources.refuse_unused(panel.name)?;
        let settings = Self { configured, panel, layout, wiring, tone, timing, output, sources, slowdown };
        settings.output.check(&settings.sources, &settings.wiring, settings.has_pulses())?;
        Ok(settings)
    }

    /// Whether the panel is lit by pulses on an enable line, which hardware can time.
    pub fn has_pulses(&self) -> bool {
        self.panel.is_scanned() && self.panel.spwm().is_none() && self.wiring.has(Role::Enable)
    }

    pub fn origin(&self, key: &str) -> &Origin {
        self.sources.origin(key)
    }

    /// Lists those of `keys` that were set, each with its value and origin, for use in a message.
    pub fn cite(&self, keys: &[&str]) -> String {
        self.sources.cite_given(keys)
    }

    /// The text of `panel.driver`, if it is a chip's marking and not one of the drivers' names.
    pub fn marking(&self) -> Option<&str> {
        let value = self.sources.get("panel.driver")?;
        value.as_str().filter(|_| DriverChip::named(&sources::as_word(value)).is_none())
    }

    /// Whether the HUB75 board, or the owner with `--led-slowdown-gpio`, says that a fast clock garbles the picture.
    pub fn needs_slow_clock(&self) -> bool {
        self.slowdown == Some(self.timing.clock)
            || hub75_wiring::read(&self.sources).is_ok_and(|wiring| wiring.needs_slow_clock)
    }

    /// Returns the text of one TOML file that is equivalent to all the sources together.
    pub fn to_toml(&self) -> String {
        let mut entries: Vec<Entry> = self.sources.entries().cloned().collect();
        if let (Some(_), Ok(driver)) = (self.marking(), panel::driver(&self.sources)) {
            for entry in entries.iter_mut().filter(|entry| entry.key == "panel.driver") {
                entry.value = driver.name().into();
            }
        }
        // No key means a slowdown, so a clock that one has decided is written out.
        if self.slowdown == Some(self.timing.clock) && self.sources.get("timing.clock_ns").is_none() {
            let (value, origin) = ((self.timing.clock.0 as i64).into(), Origin::LedFlag("--led-slowdown-gpio".into()));
            entries.push(Entry { key: "timing.clock_ns".into(), value, origin });
            entries.sort_by(|one, other| one.key.cmp(&other.key));
        }
        toml_file::write(entries.iter())
    }
}

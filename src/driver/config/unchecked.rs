//! A configuration whose sources have been read, and whose keys have not been checked against each other.
//!
//! `identify` starts from one, since a panel's size may be valid only with the chips that it has yet to find.

use super::led_flags::ClaimedScan;
use super::sources::{Sources, as_word};
use super::{ConfigFlags, Settings, panel, pixel_mapper, toml_file};
use crate::common::failure::{Failure, Result};
use crate::driver::units::Nanos;

/// The scan thread's default share of a machine's only core. With no limit, it would leave other programs almost none.
const SINGLE_CORE_CPU_SHARE: f64 = 0.5;

/// The keys of all sources, and the `--led-*` flags that are not keys.
#[derive(Debug, Clone)]
pub struct UncheckedSettings {
    pub(super) sources: Sources,
    pub(super) pixel_mapper: Option<String>,
    pub(super) slowdown: Option<Nanos>,
    pub(super) scan: Option<ClaimedScan>,
    pub(super) has_one_core: bool,
}

impl UncheckedSettings {
    /// Takes `section.key=value` and `--led-*` words alone, and ignores this machine's configuration.
    pub fn from_words(words: &str) -> Result<Self> {
        let (led, set): (Vec<_>, Vec<_>) =
            words.split_whitespace().map(String::from).partition(|word| word.starts_with("--led-"));
        let led = led.iter().map(|flag| flag["--led-".len()..].to_string()).collect();
        ConfigFlags { config: None, set, led }.lay_over(Sources::default())
    }

    pub fn check(&self) -> Result<Settings> {
        let mut sources = self.sources.clone();
        if let Some(mappers) = &self.pixel_mapper {
            sources.overlay(pixel_mapper::translate(mappers, &panel::read(&sources)?)?)?;
        }
        let mut settings = Settings::read(sources, self.slowdown)?;
        let rows = settings.panel.scanned_rows();
        if let Some(ClaimedScan { flag, .. }) = self.scan.as_ref().filter(|scan| scan.rows != rows) {
            return Err(Failure::Usage(format!(
                "{flag}: this size and layout scan {rows} rows. Check --led-rows, or give --led-multiplexing for an \
                 outdoor panel."
            )));
        }
        if self.has_one_core && settings.panel.is_scanned() {
            settings.output.cpu_share.get_or_insert(SINGLE_CORE_CPU_SHARE);
        }
        Ok(settings)
    }

    pub fn has(&self, key: &str) -> bool {
        self.sources.entries().any(|entry| entry.key == key)
    }

    /// Whether any source describes a panel or its pins.
    pub fn is_configured(&self) -> bool {
        self.sources.describes_a_panel()
    }

    pub fn is_hub75(&self) -> bool {
        self.sources.entries().all(|entry| entry.key != "panel.kind" || as_word(&entry.value) == "hub75")
    }

    /// The columns that one data line of a HUB75 module feeds.
    pub fn wired_columns(&self) -> Result<usize> {
        panel::wired_columns(&self.sources.clone())
    }

    /// Returns a copy in which some keys are overridden, each written as `section.key=value`.
    pub fn with(&self, assignments: &[String]) -> Result<Self> {
        let mut changed = self.clone();
        let entries = assignments.iter().map(|text| toml_file::parse_assignment(text));
        changed.sources.overlay(entries.collect::<Result<_>>()?)?;
        Ok(changed)
    }

    /// Returns a copy that has none of these keys, and makes no claim about the scan.
    pub fn without(&self, keys: &[&str]) -> Self {
        let mut changed = Self { scan: None, ..self.clone() };
        changed.sources.remove(keys);
        changed
    }
}

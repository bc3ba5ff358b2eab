//! Translates the `--led-*` flags of rpi-rgb-led-matrix, by which many owners know their panel, into keys.

mod spwm;

use std::ffi::OsString;
use std::ops::RangeInclusive;

use toml::Value;

pub use self::spwm::ClaimedScan;
use super::markings::{self, DRIVERS, DriverChip, Marking};
use super::panel::{HUB75_SIZE, ROW_ADDRESSES};
use super::sources::{Sources, as_integer, as_word, hint};
use super::spwm::SpwmChip;
use super::{Entry, Origin, multiplex};
use crate::common::failure::{Failure, Result};
use crate::driver::units::Nanos;

/// The flags that take a value, without their `--led-`.
const WITH_VALUE: [&str; 22] = [
    "gpio-mapping",
    "rows",
    "cols",
    "chain",
    "parallel",
    "multiplexing",
    "row-addr-type",
    "scan-mode",
    "panel-type",
    "rgb-sequence",
    "pixel-mapper",
    "pwm-bits",
    "pwm-lsb-nanoseconds",
    "pwm-dither-bits",
    "brightness",
    "limit-refresh",
    "slowdown-gpio",
    "rp1-rio",
    "rp1-pio",
    "opi-delay-ns",
    "drop-priv-user",
    "drop-priv-group",
];
/// The flags that take no value. Each also has a negative form, `--led-no-NAME`.
const SWITCHES: [&str; 9] = [
    "inverse",
    "swap-green-blue",
    "busy-waiting",
    "show-refresh",
    "hardware-pulse",
    "daemon",
    "drop-privs",
    "help",
    "spwm-invert-oe",
];
/// Other names for the flags, used for hints. Most come from rpi-rgb-led-matrix's structs and Python samples.
const SYNONYMS: hint::Synonyms = &[
    ("gpio-mapping", "hardware_mapping hardware wiring pinout"),
    ("rows", "height"),
    ("cols", "width columns"),
    ("chain", "chain_length chained across"),
    ("multiplexing", "multiplex mux scan scan_rate"),
    ("row-addr-type", "row_address_type row_address"),
    ("scan-mode", "interlace interlaced"),
    ("panel-type", "driver chip"),
    ("rgb-sequence", "color_order rgb_order"),
    ("pixel-mapper", "pixel_mapper_config pixel_mapping rotate rotation mirror"),
    ("pwm-lsb-nanoseconds", "pwm_lsb_ns"),
    ("limit-refresh", "limit_refresh_rate_hz limit_refresh_rate refresh_rate"),
    ("inverse", "inverse_colors invert"),
    ("show-refresh", "show_refresh_rate"),
    ("no-hardware-pulse", "disable_hardware_pulsing no_hardware_pulsing"),
    ("no-busy-waiting", "disable_busy_waiting"),
    ("drop-privs", "drop_privileges"),
    ("no-drop-privs", "no_drop_privileges"),
];

fn takes_a_value(name: &str) -> bool {
    WITH_VALUE.contains(&name) || spwm::WITH_VALUE.contains(&name)
}

/// Rewrites `--led-NAME[=| ]VALUE` as `--led=NAME=VALUE`, so that one option of the argument parser collects them all.
pub fn gather(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments = arguments.into_iter();
    let mut gathered = Vec::new();
    while let Some(argument) = arguments.next() {
        match argument.to_str().and_then(|text| text.strip_prefix("--led-")) {
            Some(name) if takes_a_value(name) => {
                gathered
                    .push(format!("--led={name}={}", arguments.next().unwrap_or_default().to_string_lossy()).into());
            }
            Some(flag) => gathered.push(format!("--led={flag}").into()),
            None if argument == "--" => gathered.extend([argument].into_iter().chain(arguments.by_ref())),
            None => gathered.push(argument),
        }
    }
    gathered
}

/// What a list of `--led-*` flags means.
#[derive(Default)]
pub struct Translation {
    pub entries: Vec<Entry>,
    /// The value of `--led-pixel-mapper`. It is translated after all other sources, since it needs the panel's size.
    pub pixel_mapper: Option<String>,
    /// The shortest clock period that `--led-slowdown-gpio` allows. It is no entry, since it only limits the default.
    pub slowdown: Option<Nanos>,
    /// Messages for the user about the flags that have no effect here.
    pub notices: Vec<String>,
    pub scan: Option<ClaimedScan>,
}

impl Translation {
    fn set(&mut self, key: &str, value: impl Into<Value>, flag: &LedFlag) {
        self.entries.push(Entry { key: key.into(), value: value.into(), origin: Origin::LedFlag(flag.to_string()) });
    }
}

/// One `--led-NAME=VALUE` flag. The value is empty if none was given.
struct LedFlag<'a> {
    name: &'a str,
    value: &'a str,
}

impl LedFlag<'_> {
    fn refuse(&self, cause_and_fix: &str) -> Failure {
        Failure::Usage(format!("{self}: {cause_and_fix}"))
    }

    fn number(&self, range: RangeInclusive<i64>) -> Result<i64> {
        let fix = || self.refuse(&format!("give a whole number from {} to {}.", range.start(), range.end()));
        self.value.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(fix)
    }
}

impl std::fmt::Display for LedFlag<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "--led-{}{}{}", self.name, if self.value.is_empty() { "" } else { "=" }, self.value.escape_debug())
    }
}

/// Whether a value such as the `0` of `--led-inverse=0` cancels its switch. With any other value, the switch counts.
fn is_negative(value: &str) -> bool {
    ["0", "false", "no", "off"].iter().any(|no| no.eq_ignore_ascii_case(value.trim()))
}

/// Translates flags, each written as `NAME=VALUE` or `NAME`, into entries that will be laid over `earlier`, and
/// under `later`.
pub fn translate(flags: &[String], earlier: &Sources, later: &[Entry]) -> Result<Translation> {
    let (skipped, flags): (Vec<LedFlag>, Vec<LedFlag>) = flags
        .iter()
        .map(|flag| flag.split_once('=').unwrap_or((flag, "")))
        .map(|(name, value)| LedFlag { name, value })
        .partition(|flag| is_negative(flag.value) && SWITCHES.contains(&flag.name.trim_start_matches("no-")));
    let last = |name: &str| flags.iter().rfind(|flag| flag.name == name);
    let notices = skipped.iter().map(|flag| format!("{flag} is skipped, so that switch is as it was.")).collect();
    let mut result = Translation { notices, ..Translation::default() };
    let multiplexing = last("multiplexing").map_or(Ok(0), |flag| flag.number(0..=22))?;
    // With --led-multiplexing=19, rpi-rgb-led-matrix makes a picture of twice as many rows as --led-rows says.
    let stretch = if multiplexing == 19 { 2 } else { 1 };
    if !flags.is_empty() && earlier.get("panel.kind").is_none() {
        // The --led-* flags describe a HUB75 panel of 32 × 32 unless they say otherwise.
        let height = (32 * stretch).into();
        for (key, value) in [("panel.kind", "hub75".into()), ("panel.width", 32.into()), ("panel.height", height)] {
            if earlier.get(key).is_none() {
                result.entries.push(Entry { key: key.into(), value, origin: Origin::LedFlagDefault });
            }
        }
    }
    let bits = last("pwm-bits").map_or(Ok(11), |flag| flag.number(1..=11))?;
    let is_walking_bit = last("row-addr-type").is_some_and(|flag| flag.number(5..=5).is_ok());
    let mut sequence: Vec<char> = "rgb".chars().collect();
    for flag in &flags {
        // Only the last value counts, even if an earlier one is out of range.
        if WITH_VALUE.contains(&flag.name) && !last(flag.name).is_some_and(|last| std::ptr::eq(last, flag)) {
            continue;
        }
        let mut set = |key: &str, value: Value| {
            result.entries.push(Entry { key: key.into(), value, origin: Origin::LedFlag(flag.to_string()) });
        };
        match flag.name {
            "gpio-mapping" => set("pins.wiring", if flag.value.is_empty() { "regular" } else { flag.value }.into()),
            "cols" => set("panel.width", flag.number(1..=4096)?.into()),
            "rows" => set("panel.height", (stretch * flag.number(2..=128)?).into()),
            "chain" => set("panel.across", flag.number(1..=4096)?.into()),
            "parallel" => {
                let chains = flag.number(1..=3)?;
                set("panel.down", chains.into());
                set("panel.parallel", chains.into());
            }
            "multiplexing" => {
                set("panel.multiplex", multiplex::numbered().nth(multiplexing as usize).unwrap_or_default().into());
                // In rpi-rgb-led-matrix, layouts 9 and 16 count their pixels from the opposite corner.
                if [9, 16].contains(&multiplexing) {
                    set("layout.module_rotate", 180.into());
                }
            }
            "row-addr-type" => set("panel.row_address", ROW_ADDRESSES[flag.number(0..=5)? as usize].0.into()),
            "scan-mode" if is_walking_bit && flag.number(0..=1)? == 1 => {
                result.notices.push(format!("{flag} is skipped: --led-row-addr-type=5 can only step to the next row."));
            }
            "scan-mode" => set("panel.interlace", (flag.number(0..=1)? == 1).into()),
            "panel-type" => {
                let word = flag.value.trim().to_lowercase();
                match markings::look_up(&word) {
                    Marking::Driven(_) if DriverChip::named(&word).is_some() => set("panel.driver", word.into()),
                    Marking::Driven(_) => set("panel.driver", flag.value.into()),
                    Marking::NotDriven(advice) => return Err(flag.refuse(&advice)),
                    Marking::Unknown => {
                        set("panel.driver", "plain".into());
                        let known = super::sources::names(DRIVERS);
                        let notice = format!("{flag} is not one of {known}, so the chips are driven as plain ones.");
                        result.notices.extend((!word.is_empty()).then_some(notice));
                    }
                }
            }
            name if spwm::WITH_VALUE.contains(&name) => {}
            "rgb-sequence" => {
                sequence = flag.value.to_lowercase().chars().collect();
                set("panel.color_order", String::from_iter(&sequence).into());
            }
            // In rpi-rgb-led-matrix, the negative form swaps the two colours too.
            "swap-green-blue" | "no-swap-green-blue" => {
                if let [_, second, third] = sequence.as_mut_slice() {
                    std::mem::swap(second, third);
                    set("panel.color_order", String::from_iter(&sequence).into());
                }
            }
            "inverse" => set("polarity.data", "low".into()),
            "no-inverse" => set("polarity.data", "high".into()),
            "pixel-mapper" => result.pixel_mapper = Some(flag.value.into()),
            "pwm-bits" => set("tone.levels", (1 << bits).into()),
            // With fewer than 11 bits, rpi-rgb-led-matrix drops the shortest bit planes, so the unit grows.
            "pwm-lsb-nanoseconds" => set("timing.unit_ns", (flag.number(50..=3000)? << (11 - bits)).into()),
            "pwm-dither-bits" => match flag.number(0..=2) {
                Ok(bits) => set("timing.dither_bits", bits.into()),
                // Version 0.1 accepted any value for this flag, so a bad one is not an error.
                Err(_) => result.notices.push(format!("{flag} is skipped: it takes 0, 1 or 2.")),
            },
            "slowdown-gpio" => match flag.number(-1..=60) {
                Ok(slowdown) => result.slowdown = Some(clock_of_slowdown(slowdown)),
                // Earlier releases accepted any value for this flag, so a bad one is not an error.
                Err(_) => result.notices.push(format!("{flag} is skipped: it takes a whole number from -1 to 60.")),
            },
            "hardware-pulse" | "no-hardware-pulse" | "rp1-rio" | "rp1-pio" => {
                let pulse = flags.iter().rfind(|flag| flag.name.ends_with("hardware-pulse"));
                // The newer flag has the opposite sense. Of the two, the later counts.
                let wants_registers = match flags.iter().rfind(|flag| ["rp1-rio", "rp1-pio"].contains(&flag.name)) {
                    Some(pio) if pio.name == "rp1-pio" => pio.number(0..=1)? == 0,
                    rio => rio.is_some_and(|flag| flag.number(1..=1).is_ok()),
                };
                if wants_registers || pulse.is_some_and(|flag| flag.name == "no-hardware-pulse") {
                    set("output.light", "software".into());
                }
            }
            "brightness" => set("tone.brightness", light_of_lightness(flag.number(0..=100)?).into()),
            "limit-refresh" if flag.number(i64::MIN..=0).is_ok() => {}
            // No panel refreshes faster than 10 kHz, so a higher limit has no effect.
            "limit-refresh" if flag.number(10_001..=i64::MAX).is_ok() => {}
            "limit-refresh" => set("timing.refresh_hz", flag.number(0..=10_000)?.into()),
            _ => result.notices.push(format!("{flag} has no meaning here: {}.", why_ignored(flag)?)),
        }
    }

    let value_of = |key: &str| {
        let entries = earlier.entries().chain(&result.entries).chain(later);
        entries.filter(|entry| entry.key == key).last().map(|entry| entry.value.clone())
    };
    let chip = match value_of("panel.driver").map(|value| markings::look_up(&as_word(&value))) {
        Some(Marking::Driven(driver)) => driver.spwm(),
        _ => None,
    };
    let side = |key, default| value_of(key).as_ref().and_then(as_integer).unwrap_or(default);
    let size = (side("panel.width", HUB75_SIZE.width), side("panel.height", HUB75_SIZE.height));
    // The one fork that has these two panel types takes that layout without being asked.
    let implies_stripe = matches!(chip, Some(SpwmChip::Dp3265s | SpwmChip::Sm16269s)) && size == (64, 32);
    if let Some(flag) = last("panel-type").filter(|_| implies_stripe && value_of("panel.multiplex").is_none()) {
        result.set("panel.multiplex", "stripe", flag);
        result.notices.push(format!("{flag} at 64 x 32 means the layout stripe. --led-multiplexing=0 turns that off."));
    }
    spwm::translate(&flags, chip, size.1, &mut result)?;
    Ok(result)
}

/// The clock period that a slowdown gives in rpi-rgb-led-matrix, at its slowest. There a column takes 3 writes and 2
/// more for each step, and a write up to 8.6 ns: so 4 means 11 writes, or 95 ns. The value -1 puts a memory barrier
/// after each write instead, which is reported to give 170 ns.
fn clock_of_slowdown(slowdown: i64) -> Nanos {
    u64::try_from(slowdown).map_or(Nanos(170), |steps| Nanos((86 * (3 + 2 * steps)).div_ceil(10)))
}

/// `--led-brightness` is a CIE 1931 lightness, and `tone.brightness` a share of the light. Both are in percent.
fn light_of_lightness(lightness: i64) -> f64 {
    let light = if lightness <= 8 { lightness as f64 / 903.3 } else { ((lightness + 16) as f64 / 116.0).powi(3) };
    (light * 1e5).round() / 1e3
}

/// Explains why a known flag has no effect here. An unknown flag is an error.
fn why_ignored(flag: &LedFlag) -> Result<&'static str> {
    Ok(match flag.name.strip_prefix("no-").filter(|name| SWITCHES.contains(name)).unwrap_or(flag.name) {
        "busy-waiting" => "the scan thread sleeps whenever it can",
        "show-refresh" => "`ledscan status` prints the refresh rate",
        "daemon" => "the systemd unit runs ledscan in the background",
        "drop-privs" | "drop-priv-user" | "drop-priv-group" => "ledscan does not need root",
        "spwm-invert-oe" | "opi-delay-ns" => "it is for an Orange Pi",
        "help" => "`check` prints what the other --led-* flags mean as TOML",
        unknown => {
            let negated = SWITCHES.map(|name| format!("no-{name}"));
            let negated = negated.iter().map(String::as_str).filter(|_| unknown.starts_with("no"));
            let hint = hint::among(
                unknown,
                WITH_VALUE.into_iter().chain(spwm::WITH_VALUE).chain(SWITCHES).chain(negated),
                SYNONYMS,
            )
            .map_or("docs/rgbmatrix.md lists them.".into(), |name| format!("Did you mean --led-{name}?"));
            return Err(flag.refuse(&format!("there is no such flag. {hint}")));
        }
    })
}

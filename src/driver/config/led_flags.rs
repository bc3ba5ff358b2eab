//! The `--led-*` flags of rpi-rgb-led-matrix, which is how owners know their panel's settings.

use std::ffi::OsString;
use std::ops::RangeInclusive;

use toml::Value;

use super::panel::ROW_ADDRESSES;
use super::sources::Sources;
use super::{Entry, multiplex};
use crate::common::failure::{Failure, Result};

const WITH_VALUE: [&str; 20] = [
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
    "drop-priv-user",
    "drop-priv-group",
];
const SWITCHES: [&str; 8] =
    ["inverse", "swap-green-blue", "busy-waiting", "show-refresh", "hardware-pulse", "daemon", "drop-privs", "help"];

/// Rewrites `--led-NAME[=| ]VALUE` as `--led=NAME=VALUE`, so that one option of the argument parser collects them all.
pub fn gather(arguments: impl IntoIterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments = arguments.into_iter();
    let mut gathered = Vec::new();
    while let Some(argument) = arguments.next() {
        match argument.to_str().and_then(|text| text.strip_prefix("--led-")) {
            Some(name) if WITH_VALUE.contains(&name) => {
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

#[derive(Default)]
pub struct Translation {
    pub entries: Vec<Entry>,
    /// It needs the size of the panel, so it is applied last.
    pub pixel_mapper: Option<String>,
    pub notices: Vec<String>,
}

struct Flag<'a> {
    name: &'a str,
    value: &'a str,
}

impl Flag<'_> {
    fn refuse(&self, cause_and_fix: &str) -> Failure {
        Failure::Usage(format!("{self}: {cause_and_fix}"))
    }

    fn number(&self, range: RangeInclusive<i64>) -> Result<i64> {
        let fix = || self.refuse(&format!("give a whole number from {} to {}.", range.start(), range.end()));
        self.value.trim().parse().ok().filter(|number| range.contains(number)).ok_or_else(fix)
    }
}

impl std::fmt::Display for Flag<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "--led-{}{}{}", self.name, if self.value.is_empty() { "" } else { "=" }, self.value.escape_debug())
    }
}

/// `flags` are `NAME=VALUE` or `NAME`. They are laid over `earlier`.
pub fn translate(flags: &[String], earlier: &Sources) -> Result<Translation> {
    let flags: Vec<Flag> = flags
        .iter()
        .map(|flag| flag.split_once('=').unwrap_or((flag, "")))
        .map(|(name, value)| Flag { name, value })
        .collect();
    let last = |name: &str| flags.iter().rfind(|flag| flag.name == name);
    let mut out = Translation::default();
    let mut set = |key: &str, value: Value, origin: &dyn std::fmt::Display| {
        out.entries.push(Entry { key: key.into(), value, origin: origin.to_string() });
    };
    if !flags.is_empty() && earlier.get("panel.kind").is_none() {
        // Those flags describe a 32 × 32 panel unless they say otherwise.
        for (key, value) in [("panel.kind", "hub75".into()), ("panel.width", 32.into()), ("panel.height", 32.into())] {
            if earlier.get(key).is_none() {
                set(key, value, &"the default of the --led-* flags");
            }
        }
    }
    let bits = last("pwm-bits").map_or(Ok(11), |flag| flag.number(1..=11))?;
    let swap =
        flags.iter().rfind(|flag| flag.name.ends_with("swap-green-blue")).filter(|flag| flag.name == "swap-green-blue");
    for flag in &flags {
        match flag.name {
            "gpio-mapping" => set("pins.wiring", flag.value.into(), flag),
            "cols" => set("panel.width", flag.number(1..=4096)?.into(), flag),
            "rows" => set("panel.height", flag.number(2..=128)?.into(), flag),
            "chain" => set("panel.across", flag.number(1..=4096)?.into(), flag),
            "parallel" => ["panel.down", "panel.parallel"]
                .into_iter()
                .try_for_each(|key| flag.number(1..=3).map(|n| set(key, n.into(), flag)))?,
            "multiplexing" => set("panel.multiplex", multiplex_name(flag)?.into(), flag),
            "row-addr-type" => set("panel.row_address", ROW_ADDRESSES[flag.number(0..=5)? as usize].0.into(), flag),
            "scan-mode" => set("panel.interlace", (flag.number(0..=1)? == 1).into(), flag),
            "panel-type" => set("panel.driver", driver_name(flag.value).into(), flag),
            "rgb-sequence" => set("panel.color_order", flag.value.to_lowercase().into(), flag),
            "inverse" => set("polarity.data", "low".into(), flag),
            "no-inverse" => set("polarity.data", "high".into(), flag),
            "swap-green-blue" | "no-swap-green-blue" => {}
            "pixel-mapper" => out.pixel_mapper = Some(flag.value.into()),
            "pwm-bits" => set("tone.levels", (1 << bits).into(), flag),
            // With fewer bits, the long planes are the ones that stay.
            "pwm-lsb-nanoseconds" => set("timing.unit_ns", (flag.number(50..=3000)? << (11 - bits)).into(), flag),
            "brightness" => set("tone.brightness", flag.number(0..=100)?.into(), flag),
            "limit-refresh" if flag.number(0..=10_000)? == 0 => {}
            "limit-refresh" => set("timing.refresh_hz", flag.number(1..=10_000)?.into(), flag),
            _ => out.notices.push(format!("{flag} has no meaning here: {}.", why_ignored(flag)?)),
        }
    }
    if let Some(flag) = swap {
        let order = last("rgb-sequence").map_or("rgb".into(), |flag| flag.value.to_lowercase());
        let swapped: String = order
            .chars()
            .map(|color| match color {
                'g' => 'b',
                'b' => 'g',
                other => other,
            })
            .collect();
        set("panel.color_order", swapped.into(), flag);
    }
    Ok(out)
}

fn driver_name(value: &str) -> String {
    match value.to_lowercase().as_str() {
        "" => "plain".into(),
        "fm6126" => "fm6126a".into(),
        other => other.into(),
    }
}

fn multiplex_name(flag: &Flag) -> Result<&'static str> {
    match flag.number(0..=22)? {
        0 => Ok("none"),
        number => multiplex::name_of(number as usize).ok_or_else(|| {
            flag.refuse(
                "this layout is not built in. Find it with `ledscan pattern walk` and describe it in panel.multiplex.",
            )
        }),
    }
}

fn why_ignored(flag: &Flag) -> Result<&'static str> {
    Ok(match flag.name.strip_prefix("no-").filter(|name| SWITCHES.contains(name)).unwrap_or(flag.name) {
        "slowdown-gpio" => "writes are timed in nanoseconds; raise timing.clock_ns if the picture is garbled",
        "pwm-dither-bits" => "slots that are too short to time are dithered by themselves",
        "busy-waiting" => "the scan thread sleeps whenever it can",
        "show-refresh" => "`ledscan status` prints the refresh rate",
        "hardware-pulse" => "the scan thread times the light",
        "rp1-rio" => "a Pi 5 is always driven through its RIO registers",
        "daemon" => "the systemd unit runs ledscan in the background",
        "drop-privs" | "drop-priv-user" | "drop-priv-group" => "ledscan does not need root",
        "help" => "`check` prints what the other --led-* flags mean as TOML",
        unknown => {
            let nearest =
                WITH_VALUE.iter().chain(&SWITCHES).min_by_key(|name| strsim::damerau_levenshtein(name, unknown));
            return Err(flag.refuse(&format!("there is no such flag. Did you mean --led-{}?", nearest.unwrap_or(&""))));
        }
    })
}

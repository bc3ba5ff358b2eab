//! The `[tone]` section, which says how pixel values become light.

use toml::Value;

use super::panel::{Dimming, Panel, PanelKind};
use super::sources::{Sources, as_choice, as_number};
use crate::common::failure::Result;

const MAX_LEVELS: usize = 2048;
/// PWM allows fewer levels than the other modulations, because the panel is loaded once for each level.
const MAX_PWM_LEVELS: usize = 256;

/// The checked keys of `[tone]`.
#[derive(Debug, Clone)]
pub struct Tone {
    pub modulation: Modulation,
    /// The number of levels of each colour, counting black.
    pub levels: usize,
    pub curve: Curve,
    /// The configured brightness in percent.
    pub brightness: f32,
    /// Whether mixed colours are dimmed to be as bright as pure ones.
    pub equal_colors: bool,
    /// The share of full light for red, green and blue, each from 0 to 1.
    pub white_balance: [f32; 3],
    pub current_limit: Option<CurrentLimit>,
}

/// The way in which a level is split into time slots. `docs/modulation.md` compares them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Modulation {
    Binary,
    Pwm,
    /// The number is how many fine levels make one coarse level.
    CoarseFine(usize),
}

/// The transfer curve from pixel values to light.
#[derive(Debug, Clone, PartialEq)]
pub enum Curve {
    Linear,
    Cie1931,
    Gamma(f64),
    /// Straight segments join these points, which rise from (0, 0) to (1, 1).
    Points(Vec<(f64, f64)>),
}

/// A limit on the average current of all the LEDs. A frame that would draw more is dimmed.
#[derive(Debug, Clone, Copy)]
pub struct CurrentLimit {
    pub limit_ma: f64,
    /// The current that one LED draws while it is lit.
    pub led_ma: f64,
}

pub fn read(sources: &Sources, panel: &Panel) -> Result<Tone> {
    let (modulation, levels) = levels(sources, panel)?;
    let percents =
        sources.integers("tone.white_balance", 0..=100, "percentages as [red, green, blue]")?.unwrap_or([100; 3]);
    let led_ma = sources.number("tone.led_ma", 0.01..=10_000.0)?.unwrap_or(20.0);
    let tone = Tone {
        modulation,
        levels,
        curve: curve(sources)?,
        brightness: sources.number("tone.brightness", 0.0..=100.0)?.unwrap_or(100.0) as f32,
        equal_colors: sources.choice("tone.color_balance", &[("none", false), ("equal", true)])?.unwrap_or(false),
        white_balance: percents.map(|percent| percent as f32 / 100.0),
        current_limit: sources
            .number("tone.current_limit_ma", 1.0..=1e7)?
            .map(|limit_ma| CurrentLimit { limit_ma, led_ma }),
    };
    refuse_unsupported(sources, panel, &tone)?;
    Ok(tone)
}

fn levels(sources: &Sources, panel: &Panel) -> Result<(Modulation, usize)> {
    const KEY: &str = "tone.levels";
    let choices =
        [("binary", Modulation::Binary), ("pwm", Modulation::Pwm), ("coarse-fine", Modulation::CoarseFine(4))];
    let modulation = sources.choice("tone.modulation", &choices)?.unwrap_or(Modulation::Binary);
    let is_list = sources.get(KEY).is_some_and(Value::is_array);
    if let Some(spwm) = panel.spwm() {
        if modulation != Modulation::Binary {
            return Err(sources.refuse("tone.modulation", "these chips make their own PWM. Remove it."));
        }
        return Ok((modulation, sources.integer(KEY, 2..=1 << spwm.grey_bits)?.unwrap_or(1 << spwm.grey_bits)));
    }
    match modulation {
        Modulation::CoarseFine(_) if is_list => {
            let [coarse, fine] = sources.integers(KEY, 2..=128, "[coarse, fine]")?.unwrap_or([4, 4]);
            if coarse * fine > MAX_LEVELS {
                return Err(
                    sources.refuse(KEY, format!("that is over the limit of {MAX_LEVELS} levels. Use smaller numbers."))
                );
            }
            Ok((Modulation::CoarseFine(fine), coarse * fine))
        }
        Modulation::CoarseFine(_) => {
            let levels = sources.integer(KEY, 4..=MAX_LEVELS)?.unwrap_or(16);
            let fine = (2..=levels.isqrt()).rev().find(|fine| levels % fine == 0 && levels / fine <= 128);
            let fine = fine.ok_or_else(|| {
                sources.refuse(KEY, "it does not split into coarse and fine. Give both, as in [4, 4].")
            })?;
            Ok((Modulation::CoarseFine(fine), levels))
        }
        _ if is_list => {
            Err(sources.refuse(KEY, "a pair is for tone.modulation = \"coarse-fine\". Set that, or give one number."))
        }
        Modulation::Pwm => Ok((modulation, sources.integer(KEY, 2..=MAX_PWM_LEVELS)?.unwrap_or(16))),
        Modulation::Binary => {
            let default = match panel.kind {
                PanelKind::Hub75(_) => 2048,
                PanelKind::Hub12 => 256,
                PanelKind::Hub08 => 64,
                // Each slot of a large wall takes many pages to load.
                PanelKind::Recirculating(dimming) if dimming == Dimming::PageCount || panel.modules() > 36 => 2,
                _ => 16,
            };
            Ok((modulation, sources.integer(KEY, 2..=MAX_LEVELS)?.unwrap_or(default)))
        }
    }
}

fn curve(sources: &Sources) -> Result<Curve> {
    let Some(value) = sources.get("tone.curve") else { return Ok(Curve::Cie1931) };
    as_choice(value, &[("linear", Curve::Linear), ("cie1931", Curve::Cie1931)])
        .or_else(|| as_number(value).filter(|gamma| (0.1..=10.0).contains(gamma)).map(Curve::Gamma))
        .or_else(|| points(value))
        .ok_or_else(|| {
            let points = "points that rise from [0, 0], such as [[0, 0], [7, 3], [15, 15]]";
            sources.refuse("tone.curve", format!("give \"linear\", \"cie1931\", a gamma from 0.1 to 10, or {points}."))
        })
}

fn points(value: &Value) -> Option<Curve> {
    let point = |pair: &Value| match pair.as_array()?.as_slice() {
        [x, y] => Some((as_number(x)?, as_number(y)?)),
        _ => None,
    };
    let points: Vec<(f64, f64)> = value.as_array()?.iter().map(point).collect::<Option<_>>()?;
    let &(right, top) = points.last()?;
    let scaled: Vec<_> = points.iter().map(|(x, y)| (x / right, y / top)).collect();
    let rises = scaled.windows(2).all(|pair| pair[0].0 < pair[1].0 && pair[0].1 <= pair[1].1);
    (points[0] == (0.0, 0.0) && right > 0.0 && top > 0.0 && rises).then_some(Curve::Points(scaled))
}

fn refuse_unsupported(sources: &Sources, panel: &Panel, tone: &Tone) -> Result<()> {
    let (key, cause) = match panel.kind {
        PanelKind::Max7219(_) if tone.modulation != Modulation::Binary => (
            "tone.modulation",
            "a MAX7219 scans its LEDs by itself, so it has no time slots, and grey is dithered. Remove it.",
        ),
        PanelKind::Recirculating(Dimming::PageCount)
            if tone.modulation == Modulation::Pwm && tone.curve != Curve::Linear =>
        {
            (
                "tone.curve",
                "page-count modules need pages of one length, so PWM steps cannot differ. Set it to \"linear\", \
                 or use binary.",
            )
        }
        PanelKind::Recirculating(Dimming::PageCount) if panel.down > panel.module.area() => {
            ("panel.down", "a page has too few clocks to carry a B pulse for each module row. Use larger modules.")
        }
        _ if panel.channels() == 1 && tone.white_balance != [1.0; 3] => {
            ("tone.white_balance", "this panel has one colour. Use tone.brightness.")
        }
        _ if panel.channels() == 1 && tone.equal_colors => (
            "tone.color_balance",
            "this panel has one colour, so there is nothing to balance. Remove it, or set panel.colors.",
        ),
        _ => return Ok(()),
    };
    Err(sources.refuse(key, cause))
}

//! What would make a slow panel steadier or brighter, found by planning it again with each change.

use std::fmt;

use super::compiler::Compiler;
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::PanelKind;
use crate::driver::panel::{GOOD_DUTY, GOOD_FLICKER_HZ, Prediction};
use crate::driver::units::{Costs, Nanos};

/// A change is suggested only if it raises the product of the light and the flicker rate by this factor.
const MIN_GAIN: f64 = 1.05;
/// From this rate of new pictures on, motion looks smooth.
const SMOOTH_HZ: f64 = 60.0;
/// The fastest clock that is suggested. It is the limit of common HUB75 chips.
const FASTEST_HUB75_CLOCK: Nanos = Nanos(40);
/// The fastest clock that is suggested for panels with 74HC parts or S-PWM chips, and on Adafruit's boards.
const FASTEST_OTHER_CLOCK: Nanos = Nanos(100);

/// One change to the configuration, and what the panel would give with it at full brightness.
pub struct Suggestion {
    /// The change in words, such as "another chain".
    pub change: &'static str,
    /// The change as `--set` takes it.
    pub setting: String,
    pub prediction: Prediction,
    /// Whether the change is judged by the rate of new pictures, as on S-PWM panels, whose light is steady anyway.
    is_for_motion: bool,
}

impl fmt::Display for Suggestion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_for_motion {
            let rate = self.prediction.period.hertz();
            return write!(f, "{} ({}) would give {rate:.0} pictures a second", self.change, self.setting);
        }
        let (flicker_hz, percent) = (self.prediction.longest_gap.hertz(), self.prediction.duty() * 100.0);
        write!(f, "{} ({}) would give {flicker_hz:.0} Hz, lit {percent:.0} %", self.change, self.setting)
    }
}

/// Lists the changes that help a slow panel, with the one that helps most first. `now` is its prediction at full
/// brightness, and `costs` gives the port's costs for changed settings.
pub fn for_slow_panel(
    settings: &Settings,
    now: &Prediction,
    costs: impl Fn(&Settings) -> Result<Costs>,
) -> Vec<Suggestion> {
    let good_hz = settings.timing.flicker_hz.unwrap_or(GOOD_FLICKER_HZ);
    let is_for_motion = settings.panel.spwm().is_some();
    let is_good = match is_for_motion {
        true => now.period.hertz() >= settings.timing.refresh_hz.unwrap_or(SMOOTH_HZ),
        false => now.longest_gap.hertz() >= good_hz && now.duty() >= GOOD_DUTY,
    };
    if is_good || !settings.panel.is_scanned() {
        return Vec::new();
    }
    let merit = |prediction: &Prediction| match is_for_motion {
        true => prediction.period.hertz(),
        false => prediction.duty() * prediction.longest_gap.hertz(),
    };
    let mut suggestions = Vec::new();
    for (change, setting) in changes(settings) {
        // A change that the wiring or the modulation does not allow is refused, and so not suggested.
        let Ok(changed) = settings.changed(std::slice::from_ref(&setting)) else { continue };
        let Ok(compiler) = costs(&changed).and_then(|costs| Compiler::new(&changed, costs)) else { continue };
        if merit(&compiler.prediction) >= merit(now) * MIN_GAIN {
            suggestions.push(Suggestion { change, setting, prediction: compiler.prediction, is_for_motion });
        }
    }
    suggestions.sort_by(|one, other| merit(&other.prediction).total_cmp(&merit(&one.prediction)));
    suggestions
}

/// The changes that are worth trying, each in words and as a setting.
fn changes(settings: &Settings) -> Vec<(&'static str, String)> {
    let mut changes = Vec::new();
    let mut fastest_clock = FASTEST_OTHER_CLOCK;
    if let PanelKind::Hub75(hub75) = &settings.panel.kind {
        fastest_clock =
            if settings.needs_slow_clock() || hub75.spwm.is_some() { FASTEST_OTHER_CLOCK } else { FASTEST_HUB75_CLOCK };
        if let Some(chains) = (hub75.parallel + 1..=3).find(|chains| settings.panel.modules() % chains == 0) {
            let change = if chains == hub75.parallel + 1 { "another chain" } else { "two more chains" };
            changes.push((change, format!("panel.parallel={chains}")));
        }
    }
    if settings.timing.clock > fastest_clock {
        let clock = (settings.timing.clock * 2 / 3).max(fastest_clock);
        changes.push(("a faster clock", format!("timing.clock_ns={}", clock.0)));
    }
    if let Some(levels) = [256, 64, 16].into_iter().find(|&levels| levels * 2 < settings.tone.levels) {
        changes.push(("fewer levels", format!("tone.levels={levels}")));
    }
    if !settings.timing.share_loads {
        changes.push(("shared loads", "timing.share_loads=true".into()));
    }
    changes
}

//! Warnings about a configuration whose predicted rates fall short of what was asked, or of what the eye needs.

use crate::driver::config::Settings;
use crate::driver::panel::{Prediction, pen};

/// Most people see flicker below about 100 Hz.
const STEADY_HZ: f64 = 100.0;
/// A rate that reaches this share of its target gets no warning.
const CLOSE_ENOUGH: f64 = 0.95;

pub fn for_prediction(settings: &Settings, prediction: &Prediction) -> Vec<String> {
    let timing = &settings.timing;
    let (refresh, flicker, revisit) =
        (prediction.period.hertz(), prediction.longest_gap.hertz(), prediction.revisit.hertz());
    let is_spwm = settings.panel.spwm().is_some();
    let fix = match settings.output.cpu_share.zip(prediction.cpu_share) {
        Some((limit, _)) if limit < 0.9 && is_spwm => "Raise output.cpu_percent",
        _ if is_spwm => "It takes a shorter chain or a faster clock: `ledscan check` lists the changes that would help",
        Some((limit, _)) if limit < 0.9 => {
            "Raise output.cpu_percent, shorten timing.clock_ns, or use fewer tone.levels"
        }
        _ => "Shorten timing.clock_ns, timing.unit_ns or timing.pause_clocks, or use fewer tone.levels",
    };
    let mut warnings = Vec::new();
    if let Some(wanted) = timing.refresh_hz.filter(|wanted| refresh < wanted * CLOSE_ENOUGH) {
        warnings.push(format!("the refresh rate is {refresh:.1} Hz, not the {wanted} Hz of timing.refresh_hz. {fix}."));
    }
    // S-PWM chips keep the picture, and flash at their own rate however seldom they get a new one.
    if is_spwm && refresh * 2.0 < STEADY_HZ * CLOSE_ENOUGH {
        warnings.push(format!(
            "new pictures come {refresh:.1} times a second, which limits only motion: the light is steady. {fix}."
        ));
    }
    if flicker.min(if is_spwm { flicker } else { refresh * 2.0 }) < STEADY_HZ * CLOSE_ENOUGH {
        let rate = if flicker < STEADY_HZ * CLOSE_ENOUGH { flicker } else { refresh };
        warnings.push(format!(
            "the picture will flicker, at {rate:.1} Hz; it takes about {STEADY_HZ} Hz to look steady. {fix}."
        ));
    } else if let Some(wanted) = timing.flicker_hz.filter(|wanted| revisit < wanted * CLOSE_ENOUGH) {
        warnings.push(format!("the flicker rate is {revisit:.0} Hz, not the {wanted} Hz of timing.flicker_hz. {fix}."));
    }
    if settings.output.cpu_share.is_some() && prediction.cpu_share.is_none() {
        warnings.push(
            "output.cpu_percent has no effect: this panel cannot rest in the dark. Lower timing.refresh_hz.".into(),
        );
    }
    if prediction.smear > 0.5 {
        warnings.push(format!(
            "smear can move an LED by up to {:.1} levels. Shorten timing.clock_ns, use fewer tone.levels, \
             or lengthen the pauses with a lower timing.refresh_hz.",
            prediction.smear
        ));
    }
    if let Some(absence) = prediction.probe.filter(|&absence| absence > pen::ABSENCE) {
        warnings.push(format!(
            "looking for the pen takes the picture away for {absence}, over 1/60 s. Shorten timing.clock_ns."
        ));
    }
    warnings
}

//! What the configured panel would show for a recording of its pins.

use std::io::BufRead;

use super::compiler::Compiler;
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::Settings;
use crate::driver::config::panel::PanelKind;
use crate::driver::config::wiring::LineMode;
use crate::driver::sim::vcd::{Capture, Floating};
use crate::driver::sim::{LedTimes, LightMeter, Simulator, StartState, ViolationSummary, appearance};
use crate::driver::units::Nanos;

/// Which part of a recording of the pins is measured. The simulated chips follow the whole recording either way.
#[derive(Debug, Clone, Copy)]
pub struct DecodeOptions {
    pub from: Nanos,
    pub to: Option<Nanos>,
    /// How long the simulation goes on after the capture has ended, with the pins at their last levels.
    pub run_on: Option<Nanos>,
    pub floating: Floating,
}

impl Default for DecodeOptions {
    fn default() -> Self {
        Self { from: Nanos::ZERO, to: None, run_on: None, floating: Floating::Hold }
    }
}

/// The light that a capture gives, and the rules that it breaks.
pub struct DecodedCapture {
    pub on: LedTimes,
    pub picture: Frame,
    pub duration: Nanos,
    pub ends_dark: bool,
    pub violations: Vec<ViolationSummary>,
}

pub fn decode(settings: &Settings, name: &str, vcd: impl BufRead, options: DecodeOptions) -> Result<DecodedCapture> {
    let unreadable = |error| {
        Failure::Failed(format!(
            "{name} is not a readable VCD file: {error}. Export the capture as a value change dump."
        ))
    };
    let capture = Capture::open(vcd).map_err(unreadable)?;
    let recorded = capture.pins();
    if !recorded.overlaps(settings.wiring.select(|_| true)) {
        let clock = settings.wiring.lines[0];
        return Err(Failure::Failed(format!(
            "{name} has none of this panel's pins. Name its wires GPIO<n>, such as {} for pins.{}, \
             and configure the panel as for `run`.",
            clock.pin,
            clock.role.name()
        )));
    }
    for line in settings.wiring.lines.iter().filter(|line| line.mode != LineMode::Input && !recorded.contains(line.pin))
    {
        log::warn!("{name} has no wire {} (pins.{}), so it is taken to rest", line.pin, line.role.name());
    }

    let mut simulator = Simulator::new(settings, StartState::Unknown);
    let (mut from, mut to, mut measured) = (Some(options.from), options.to, None);
    let mut reach = |simulator: &mut Simulator, now: Nanos| {
        if let Some(from) = from.take_if(|from| *from <= now) {
            simulator.light(from).reset();
        }
        if let Some(to) = to.take_if(|to| *to <= now) {
            measured = Some(simulator.light(to).clone());
        }
    };
    let last = capture.play(settings.wiring.resting_high(), options.floating, |now, high| {
        reach(&mut simulator, now);
        simulator.pins(now, high);
    });
    let last = last.map_err(unreadable)?;
    // A MAX7219 goes on showing the last picture that it was sent, and that is what one would see.
    let is_self_scanning = matches!(settings.panel.kind, PanelKind::Max7219(_)) && options.to.is_none();
    let end = last + options.run_on.unwrap_or(if is_self_scanning { last * 1000 } else { Nanos::ZERO });
    if options.from > end {
        return Err(Failure::Usage(format!("--from-ms is after the end of {name}, which is {end} long.")));
    }
    reach(&mut simulator, end);
    let light = measured.unwrap_or_else(|| simulator.light(end).clone());

    let duration = options.to.map_or(end, |to| to.min(end)) - options.from;
    let on = simulator.led_map().arrange(light.on.iter().copied());
    let brightest = on.ns.iter().max().copied().unwrap_or_default() as f64;
    let picture = appearance::picture(&on, full_ns(settings, &light, duration)?.max(brightest), &settings.tone.curve);
    Ok(DecodedCapture {
        on,
        picture,
        duration,
        violations: simulator.violations(),
        ends_dark: simulator.stays_dark(end),
    })
}

/// How long an LED at the top level would have been lit.
fn full_ns(settings: &Settings, light: &LightMeter, duration: Nanos) -> Result<f64> {
    let exposure = light.exposure.iter().max().copied().unwrap_or_default();
    if settings.panel.spwm().is_some() {
        // These chips are dimmed through their words, so the pins do not tell a dim picture from a dimmed one.
        return Ok(exposure.0 as f64 * f64::from(settings.tone.brightness) / 100.0);
    }
    let Some(lit) = light.lit.filter(|_| exposure == Nanos::ZERO) else {
        // The longest slots may add up to more than the top level.
        let slots = crate::driver::tone::Slots::new(&settings.tone);
        let is_slotted = !matches!(settings.panel.kind, PanelKind::Max7219(_));
        return Ok(exposure.0 as f64 * if is_slotted { slots.full / slots.lengths().sum::<f64>() } else { 1.0 });
    };
    // With no enable line the pins do not tell a dark picture from a dark time, so the configuration has to.
    let prediction = Compiler::new(settings, settings.output.sim_costs())?.prediction_at(settings.tone.brightness);
    let refreshes = (lit.length().share_of(prediction.period) - 0.05).ceil().max(1.0);
    Ok(prediction.period.scaled(refreshes).min(duration).0 as f64 * prediction.led_duty)
}

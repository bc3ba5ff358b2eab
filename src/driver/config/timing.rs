//! The `[timing]` section. Its times are minimums, and its rates are targets.

use super::hub75_wiring;
use super::panel::{Hub75, Panel, PanelKind};
use super::sources::Sources;
use super::tone::{Modulation, Tone};
use crate::common::failure::Result;
use crate::driver::units::Nanos;

const DEFAULT_REFRESH_HZ: f64 = 100.0;
/// The default clock period of HUB75 panels. About 75 ns is the shortest that is reported to work, and is marginal.
const HUB75_CLOCK_NS: u64 = 80;
/// The default for Adafruit's boards and for long chains. A Bonnet with 256 columns is reported to fail at 74 ns.
const SLOW_HUB75_CLOCK_NS: u64 = 100;
/// A chain with more columns than this is long.
const MAX_SHORT_CHAIN: usize = 128;

/// The checked keys of `[timing]`. A field is `None` if its key is not set and the planner is to choose.
#[derive(Debug, Clone, Copy)]
pub struct Timing {
    /// The shortest period of the shift clock.
    pub clock: Nanos,
    /// The shortest clock period that simulated chips accept: `timing.clock_ns` if it is set, else their data sheets'.
    pub min_chip_clock: Nanos,
    /// The shortest pause in which a recirculating wall shows a slot, in clock periods.
    pub pause_clocks: Option<usize>,
    /// How long a scanned panel stays dark after a row change, so that the old row does not ghost.
    pub dead_time: Nanos,
    /// The on-time of one level step, or with `dither_bits` that of the shortest pulse.
    pub unit: Option<Nanos>,
    /// How many whole pictures to show each second.
    pub refresh_hz: Option<f64>,
    /// How often each row should be revisited.
    pub flicker_hz: Option<f64>,
    /// How many of the shortest slots are made as long as the next one, and shown on only some refreshes.
    pub dither_bits: usize,
    /// Whether the faintest slots may take turns in one load, on a panel that is too slow without that.
    pub share_loads: bool,
}

impl Timing {
    /// The refresh period to aim for.
    pub fn period(&self) -> Nanos {
        Nanos::period_of(self.refresh_hz.unwrap_or(DEFAULT_REFRESH_HZ))
    }
}

fn default_hub75_clock_ns(sources: &Sources, panel: &Panel, hub75: &Hub75) -> Result<u64> {
    if let Some(spwm) = &hub75.spwm {
        return Ok(spwm.chip.default_clock_ns());
    }
    let is_long = panel.module.width * panel.modules().div_ceil(hub75.parallel) > MAX_SHORT_CHAIN;
    Ok(if is_long || hub75_wiring::read(sources)?.needs_slow_clock { SLOW_HUB75_CLOCK_NS } else { HUB75_CLOCK_NS })
}

/// Reads the section. If `timing.clock_ns` is not set, the clock's period is no shorter than `slowdown`.
pub fn read(sources: &Sources, panel: &Panel, tone: &Tone, slowdown: Option<Nanos>) -> Result<Timing> {
    let time = |key, min| Result::Ok(sources.integer(key, min..=1_000_000_000)?.map(|ns| Nanos(ns as u64)));
    // The defaults leave room for ribbon cables, and for 74HC parts on 3.3 V.
    let (default_clock, fastest_clock) = match &panel.kind {
        PanelKind::Hub75(hub75) => (default_hub75_clock_ns(sources, panel, hub75)?, 40),
        PanelKind::Recirculating(_) => (100, 50),
        PanelKind::Max7219(_) => (1000, 100),
        _ => (250, 50),
    };
    let clock = time("timing.clock_ns", 10)?;
    if matches!(panel.kind, PanelKind::Max7219(_)) && clock.is_some_and(|clock| clock < Nanos(fastest_clock)) {
        return Err(sources.refuse("timing.clock_ns", "a MAX7219 takes 10 MHz at most. Give 100 or more."));
    }
    if panel.spwm().is_some() && clock.is_some_and(|clock| clock < Nanos(fastest_clock)) {
        return Err(sources.refuse("timing.clock_ns", "no S-PWM chip is known to take over 25 MHz. Give 40 or more."));
    }
    let mut timing = Timing {
        clock: clock.unwrap_or(Nanos(default_clock).max(slowdown.unwrap_or_default())),
        min_chip_clock: clock.unwrap_or(Nanos(fastest_clock)),
        pause_clocks: sources.integer("timing.pause_clocks", 1..=1_000_000)?,
        dead_time: time("timing.dead_time_ns", 0)?.unwrap_or(Nanos(200)),
        unit: time("timing.unit_ns", 1)?,
        refresh_hz: sources.number("timing.refresh_hz", 0.05..=10_000.0)?,
        flicker_hz: sources.number("timing.flicker_hz", 0.05..=100_000.0)?,
        dither_bits: sources.integer("timing.dither_bits", 0..=2)?.unwrap_or(0),
        share_loads: sources.get("timing.share_loads").is_none() || sources.flag("timing.share_loads")?,
    };
    if timing.dither_bits > 0
        && !(panel.is_scanned() && panel.spwm().is_none() && tone.modulation == Modulation::Binary)
    {
        const KEY: &str = "timing.dither_bits";
        let cause = "it applies to binary modulation on panels whose grey ledscan times";
        // Programs written for rpi-rgb-led-matrix pass --led-pwm-dither-bits whatever the panel, so it is no error.
        if !sources.origin(KEY).is_led_flag() {
            return Err(sources.refuse(KEY, format!("{cause}. Remove it.")));
        }
        log::warn!("{} is skipped: {cause}.", sources.origin(KEY));
        timing.dither_bits = 0;
    }
    let rows = panel.scanned_rows();
    if panel.is_scanned() && timing.unit.is_none() && timing.dead_time * rows >= timing.period() {
        let (period, refresh) = (timing.period(), sources.cite("timing.refresh_hz"));
        let cause = format!(
            "{rows} rows of it leave no time for light in the {period} that {refresh} allows. Lower one of the two."
        );
        return Err(sources.refuse("timing.dead_time_ns", cause));
    }
    Ok(timing)
}

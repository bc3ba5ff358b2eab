//! `check`: prints the wiring, and predicts the refresh rate and the other figures of the timing.

use std::fmt::Write;

use clap::Args;

use super::run::real_backend;
use super::stdout::print_line;
use crate::common::failure::Result;
use crate::driver::config::markings;
use crate::driver::config::panel::PanelKind;
use crate::driver::config::tone::Modulation;
use crate::driver::config::wiring::{Line, LineMode};
use crate::driver::config::{ConfigFlags, Settings};
use crate::driver::daemon::compiler::Compiler;
use crate::driver::daemon::suggestions::{self, Suggestion};
use crate::driver::daemon::{self, warnings};
use crate::driver::panel::Prediction;
use crate::driver::units::Timer;

/// The pin of the 40-pin header for each of GPIO0 to GPIO27.
const HEADER_PINS: [u8; 28] =
    [27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13];

#[derive(Args)]
pub struct Check {
    /// Print only the equivalent configuration file
    #[arg(long, conflicts_with = "json")]
    toml: bool,
    /// Print only the predictions, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: ConfigFlags,
}

impl Check {
    pub fn run(self) -> Result<()> {
        let settings = self.options.load()?;
        let backend = real_backend(&settings);
        let costs_of = |settings: &Settings| match backend {
            Some(backend) => daemon::expected_costs(settings, backend),
            None => Ok(settings.output.sim_costs()),
        };
        let costs = costs_of(&settings)?;
        let compiler = Compiler::checked(&settings, costs)?;
        let prediction = compiler.prediction_at(settings.tone.brightness);
        let suggestions = || suggestions::for_slow_panel(&settings, &compiler.prediction, costs_of);
        let warnings = warnings::for_prediction(&settings, &prediction);
        let text = if self.toml {
            settings.to_toml()
        } else if self.json {
            json(&settings, &prediction, costs.timer, &warnings, &suggestions())
        } else {
            let how = if backend.is_some() { "estimated" } else { "as simulated" };
            let basis = match costs.timer {
                Timer::Pio { column, .. } => format!("light timed by pio, {column} a clock, with DMA at 27 MB/s"),
                timer => format!("light timed by {}, {} a write, {how}", timer.name(), costs.write),
            };
            report(&settings, &prediction, &basis, &warnings, &suggestions()).unwrap_or_default()
        };
        print_line(text.trim_end()).map(drop)
    }
}

fn driver_name(settings: &Settings) -> Option<&'static str> {
    if let PanelKind::Hub75(hub75) = &settings.panel.kind { Some(hub75.driver.name()) } else { None }
}

fn json(
    settings: &Settings,
    prediction: &Prediction,
    timer: Timer,
    warnings: &[String],
    suggestions: &[Suggestion],
) -> String {
    let describe = |Suggestion { change, setting, prediction, .. }: &Suggestion| {
        let (flicker_hz, duty) = (prediction.longest_gap.hertz(), prediction.duty());
        serde_json::json!({
            "change": change, "setting": setting, "refresh_hz": prediction.period.hertz(),
            "flicker_hz": flicker_hz, "duty": duty
        })
    };
    serde_json::json!({
        "kind": settings.panel.name,
        "driver": driver_name(settings),
        "width": settings.layout.size.width,
        "height": settings.layout.size.height,
        "levels": settings.tone.levels,
        "refresh_hz": prediction.period.hertz(),
        "flicker_hz": prediction.longest_gap.hertz(),
        "duty": prediction.duty(),
        "loads": prediction.loads,
        "passes": prediction.passes,
        "light": timer.name(),
        "cpu_percent": prediction.cpu_share.map(|share| share * 100.0),
        "smear_levels": prediction.smear,
        "dither_refreshes": prediction.dither,
        "shared_refreshes": prediction.shared_turns.max(1),
        "warnings": warnings,
        "suggestions": suggestions.iter().map(describe).collect::<Vec<_>>(),
    })
    .to_string()
}

fn report(
    settings: &Settings,
    prediction: &Prediction,
    basis: &str,
    warnings: &[String],
    suggestions: &[Suggestion],
) -> std::result::Result<String, std::fmt::Error> {
    let (panel, size, tone) = (&settings.panel, settings.layout.size, &settings.tone);
    let mut text = String::new();
    let colors = ["one colour", "red and green", "full colour"][panel.channels() - 1];
    let modules =
        format!("{} × {} modules of {} × {}", panel.across, panel.down, panel.module.width, panel.module.height);
    writeln!(text, "panel     {}, {} × {} pixels in {colors}: {modules}", panel.name, size.width, size.height)?;
    if let Some((driver, marking)) = driver_name(settings).zip(settings.marking()) {
        let doubt = if markings::is_a_guess(marking) { ", which is only a first try" } else { "" };
        writeln!(text, "driver    {driver} for the marking {marking}{doubt}")?;
    }
    let modulation = match tone.modulation {
        Modulation::Binary => "binary",
        Modulation::Pwm => "pwm",
        Modulation::CoarseFine(_) => "coarse-fine",
    };
    writeln!(text, "tone      {} levels, {modulation}, at {} % brightness\n\nwiring", tone.levels, tone.brightness)?;
    for line in &settings.wiring.lines {
        writeln!(text, "  {}", wire(settings, line))?;
    }
    let meaning = if panel.spwm().is_some() { " of new pictures, which limits only motion" } else { "" };
    writeln!(text, "\npredicted ({basis})")?;
    writeln!(text, "  refresh {:.1} Hz{meaning}", prediction.period.hertz())?;
    let gap = prediction.longest_gap;
    writeln!(
        text,
        "  flashes {:.0} Hz: from an eighth of full light up, an LED is dark for {gap} at most",
        gap.hertz()
    )?;
    let (duty, led_duty) = (prediction.duty() * 100.0, prediction.led_duty * 100.0);
    writeln!(text, "  duty    {duty:.1} % ({led_duty:.2} % for each LED at the top level)")?;
    writeln!(text, "  loads   {} for each row and refresh", prediction.loads)?;
    if prediction.passes > 0 {
        let dim = if prediction.is_steady_when_dim { "" } else { "; too few for dim colours, which flash more slowly" };
        writeln!(text, "  passes  {} over the rows in each refresh{dim}", prediction.passes)?;
    }
    if let Some(share) = prediction.cpu_share {
        writeln!(text, "  cpu     {:.0} % of a core for the scan thread, with every row lit", share * 100.0)?;
    }
    writeln!(text, "  smear   {:.2} levels at most", prediction.smear)?;
    if let turns @ 2.. = prediction.shared_turns {
        let off = "To film the wall, set timing.share_loads = false";
        writeln!(text, "  shared  the faintest slots take turns in one load, each in 1 refresh out of {turns}. {off}")?;
    }
    if prediction.dither > prediction.shared_turns.max(1) {
        let rarest = prediction.dither;
        writeln!(
            text,
            "  dither  slots shorter than the port can time are shown on only some refreshes, the shortest on 1 in \
             {rarest}"
        )?;
    }
    if let Some(absence) = prediction.probe {
        writeln!(text, "  pen     the picture is away for {absence}")?;
    }
    for (index, suggestion) in suggestions.iter().enumerate() {
        writeln!(text, "{}{suggestion}", if index == 0 { "helps most: " } else { "also helps: " })?;
    }
    for warning in warnings {
        writeln!(text, "warning: {warning}")?;
    }
    if !settings.to_toml().is_empty() {
        writeln!(text, "\n# The equivalent TOML\n{}", settings.to_toml())?;
    }
    Ok(text)
}

/// Describes one wire: its role, its GPIO, its pin on the header and its polarity.
fn wire(settings: &Settings, line: &Line) -> String {
    let siblings = settings.wiring.pins(line.role);
    let place = siblings.iter().position(|&pin| pin == line.pin).filter(|_| siblings.len() > 1);
    let name = format!("{}{}", line.role.name(), place.map_or(String::new(), |place| format!("[{place}]")));
    let header =
        HEADER_PINS.get(usize::from(line.pin.0)).map_or("off the header".into(), |pin| format!("header pin {pin}"));
    let mode = match line.mode {
        LineMode::Output | LineMode::OutputRestingActive => "",
        LineMode::Input => ", input",
        LineMode::Spi => ", SPI",
    };
    format!("{name:<17}{:<8}{header:<15}active {}{mode}", line.pin, if line.active_low { "low" } else { "high" })
}

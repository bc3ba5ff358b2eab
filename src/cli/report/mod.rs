//! `report`: one text to paste into a bug report. A part that cannot be had says why, and the others are still printed.

mod machine;

use std::io::ErrorKind;
use std::path::Path;

use clap::Args;

use super::doctor;
use super::kept_log::{self, FoundLog, Search};
use super::redact::Redactor;
use super::stdout::print_line;
use crate::Panel;
use crate::common::failure::Result;
use crate::driver::config::wiring::Line;
use crate::driver::config::{ConfigFlags, Settings};
use crate::driver::doctor::Finding;

#[derive(Args)]
pub struct Report {
    #[command(flatten)]
    options: ConfigFlags,
}

impl Report {
    pub fn run(self) -> Result<()> {
        let (root, settings, search) = (Path::new("/"), self.options.load(), kept_log::find());
        let redactor = Redactor::new(root);
        let program = format!("ledscan {} for {}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH);
        let mut sections = vec![
            ("Machine", machine::describe(root)),
            ("Configuration", settings.as_ref().map_or_else(|failure| format!("refused: {failure}"), configuration)),
            ("Doctor", findings(settings.as_ref().ok())),
            ("Daemon", daemon(&search)),
        ];
        if let Some(FoundLog { log, .. }) = &search.latest {
            let ours = settings.ok().map(|settings| redactor.redact(&settings.to_toml()));
            if let Some(theirs) = log.configuration.as_ref().filter(|&theirs| Some(theirs) != ours.as_ref()) {
                sections.push(("The daemon's configuration, which is not the one above", theirs.clone()));
            }
            sections.push(("Port and self-tests", log.port.join("\n")));
            sections.push(("Last warnings", log.warnings.join("\n")));
        }
        sections.push(("Counters", counters().unwrap_or_else(|failure| failure.to_string())));

        let mut text = format!("# Report of {program}, {}", kept_log::now());
        for (title, body) in sections {
            text +=
                &format!("\n\n## {title}\n{}", if body.is_empty() { "none".into() } else { redactor.redact(&body) });
        }
        print_line(&text).map(drop)
    }
}

/// The values that the configuration resolves to, defaults included, and then the keys that were set.
fn configuration(settings: &Settings) -> String {
    let Settings { panel, layout, tone, timing, wiring, .. } = settings;
    let (size, module) = (layout.size, panel.module);
    let mut lines = vec![
        format!("panel       {}, {} × {} pixels", panel.name, size.width, size.height),
        format!("modules     {} × {} of {} × {}", panel.across, panel.down, module.width, module.height),
        format!("tone        {} levels, at {} % brightness", tone.levels, tone.brightness),
        format!("timing      a clock of {}, and {} of dead time", timing.clock, timing.dead_time),
    ];
    let pin = |line: &Line| format!("{}{}", line.pin, if line.active_low { " (active low)" } else { "" });
    for of_role in wiring.lines.chunk_by(|one, next| one.role == next.role) {
        lines.push(format!("{:<11} {}", of_role[0].role, of_role.iter().map(pin).collect::<Vec<_>>().join(", ")));
    }
    format!("{}\n\n{}", lines.join("\n"), settings.to_toml()).trim_end().into()
}

/// The doctor's findings. If the configuration is refused, those that hold for any panel are still worth having.
fn findings(settings: Option<&Settings>) -> String {
    let examine = |settings: &Settings| -> Result<String> {
        Ok(doctor::findings(settings)?.iter().map(Finding::to_string).collect::<Vec<_>>().join("\n"))
    };
    let refusal = match settings.map(examine) {
        Some(Ok(text)) => return text,
        Some(Err(failure)) => format!("The configuration is refused: {failure}\n"),
        None => String::new(),
    };
    let general = Settings::from_words("").and_then(|settings| examine(&settings));
    format!("{refusal}With no configuration:\n{}", general.unwrap_or_else(|failure| failure.to_string()))
}

/// Says how the last daemon fared.
fn daemon(search: &Search) -> String {
    let mut lines = Vec::new();
    if let Some(FoundLog { log, is_running }) = &search.latest {
        lines.push(format!("started     {}, version {}", log.started, log.version));
        lines.push(match (&log.ended, &log.error) {
            (Some(time), Some(error)) => format!("failed      {time} {error}"),
            (Some(time), None) => format!("stopped     {time}, with no error"),
            (None, _) if *is_running => "state       running".into(),
            (None, _) => "state       it was killed, or it crashed".into(),
        });
        lines.extend(log.earlier_error.iter().map(|error| format!("earlier     {error}")));
        lines.push(format!("warnings    {}", log.warning_count));
    }
    for (path, error) in &search.unreadable {
        let is_denied = error.kind() == ErrorKind::PermissionDenied;
        let fix = if is_denied { " Join the group ledscan and log in again, or use sudo." } else { "" };
        lines.push(format!("cannot read {}: {error}.{fix}", path.display()));
    }
    if lines.is_empty() {
        lines.push("No daemon has left a log since the last boot. Start one, and run `ledscan report` again.".into());
    }
    lines.join("\n")
}

/// The running daemon's figures. The layers are only counted, because their names are the owner's business.
fn counters() -> Result<String> {
    let panel = Panel::open()?;
    let (info, status) = (panel.info(), panel.status()?);
    let priority = if status.realtime { "real-time" } else { "not real-time" };
    let broken = status.layers.iter().filter(|layer| layer.problem.is_some()).count();
    let lines = [
        format!("backend     {}, {priority}, with the light timed by {}", info.backend, info.light),
        format!("brightness  {} %", status.brightness),
        format!("refresh     {:.1} Hz, {} so far", status.refresh_hz, status.refreshes),
        format!("late slots  {}", status.late_slots),
        format!("layers      {}, of which {broken} broken", status.layers.len()),
    ];
    Ok(lines.join("\n"))
}

//! `doctor`: finds the settings of the machine that would spoil the picture.

use std::path::Path;

use clap::Args;
use serde_json::{Value, json};

use super::stdout::print_line;
use crate::common::failure::{Failure, Result};
use crate::driver::config::output::Backend;
use crate::driver::config::{ConfigFlags, Settings};
use crate::driver::daemon::{self, compiler::Compiler};
use crate::driver::doctor::{self, Finding, Requirements, Verdict};
use crate::driver::port;

#[derive(Args)]
pub struct Doctor {
    #[command(flatten)]
    options: ConfigFlags,
    /// Print the findings as JSON
    #[arg(long)]
    json: bool,
}

impl Doctor {
    pub fn run(self) -> Result<()> {
        let findings = findings(&self.options.load()?)?;
        let problems = findings.iter().filter(|finding| finding.verdict == Verdict::Problem).count();
        print_line(&if self.json {
            let findings: Value = findings.iter().map(Finding::to_json).collect();
            json!({"problems": problems, "findings": findings}).to_string()
        } else {
            findings.iter().map(Finding::to_string).collect::<Vec<_>>().join("\n")
        })?;
        match problems {
            0 => Ok(()),
            1 => Err(Failure::Failed("found 1 problem.".into())),
            count => Err(Failure::Failed(format!("found {count} problems."))),
        }
    }
}

/// Examines this machine for what the configured panel needs.
pub fn findings(settings: &Settings) -> Result<Vec<Finding>> {
    let backend = settings.output.backend.unwrap_or(Backend::Auto);
    let compiler = Compiler::checked(settings, daemon::expected_costs(settings, backend)?)?;
    let mut request = daemon::request(settings, &compiler);
    let mut findings = Vec::new();
    if !settings.configured {
        // Advice about the default pins could light a panel that is wired otherwise.
        request.claims.clear();
        findings.push(Finding::advice(
            "panel",
            "none is configured, so no pin is checked. Set panel.kind in /etc/ledscan.toml, or load an overlay.",
        ));
    } else if settings.output.backend.is_none() {
        let origin = settings.origin("output.backend");
        findings.push(Finding::advice("panel", format!("output.backend is \"sim\" ({origin}), so no pin moves")));
    }
    let needs = Requirements {
        backend,
        light: settings.output.light,
        has_pulses: settings.has_pulses(),
        suits_pio: daemon::pio_costs(settings).is_ok(),
        holders: port::lines::holders(&request),
        request,
        priority: settings.output.priority.into(),
    };
    findings.extend(doctor::examine(Path::new("/"), &needs));
    Ok(findings)
}

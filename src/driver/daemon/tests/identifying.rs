//! `identify` against simulated panels whose kind it is not told.

use super::*;
use crate::driver::daemon::identify::{Observation, identify, picture};
use crate::driver::daemon::test_picture::SimulatedPanel;

const SIZE: &str = "panel.width=32 panel.height=32 timing.refresh_hz=500 tone.levels=16";

/// What it finds, and after how many tries, if the owner says truly what the LEDs show.
fn search(hidden: &Settings) -> (Option<Settings>, usize) {
    let known = settings(SIZE);
    let (mut panel, wanted, mut tries) = (SimulatedPanel::new(hidden), picture(&known), 0);
    let found = identify(&known, |guess| {
        assert!(guess.settings.tone.brightness <= 10.0);
        let seen = panel.show(&guess.settings, &wanted)?;
        assert!(panel.is_dark(), "after {} with {} rows", guess.driver, guess.rows);
        tries += 1;
        Ok(match seen.rgb.iter().any(|&value| value > 0) {
            true if seen.rgb.iter().zip(&wanted.rgb).all(|(seen, wanted)| seen.abs_diff(*wanted) < 30) => {
                Observation::Right
            }
            true => Observation::Scrambled,
            false => Observation::Dark,
        })
    });
    (found.unwrap(), tries)
}

#[test]
fn every_kind_is_found_and_is_dark_between_the_tries() {
    let classic = ["direct", "ab-shift", "abc-shift", "sm5266", "walking-bit"].map(|rows| ("plain", rows));
    let with_commands = [("fm6126a", "direct"), ("fm6127", "abc-shift")];
    let spwm = super::spwm::CHIPS.into_iter().flat_map(|chip| [(chip, "direct"), (chip, "ac-shift")]);
    for (driver, rows) in classic.into_iter().chain(with_commands).chain(spwm) {
        let (found, tries) = search(&settings(&format!("{SIZE} panel.driver={driver} panel.row_address={rows}")));
        let toml = found.unwrap_or_else(|| panic!("{driver} with {rows}")).to_toml();
        // The model cannot tell chips apart that take the same commands and pulses.
        let driver = match driver {
            "fm6353" => "icn2053",
            "fm6373" => "icnd1065l",
            other => other,
        };
        assert!(
            toml.contains(&format!("driver = \"{driver}\"")) && toml.contains(&format!("\"{rows}\"")),
            "{driver} {rows}: {toml}"
        );
        assert!(!toml.contains("brightness") && tries <= 16, "{driver} {rows}: {tries}");
    }
}

#[test]
fn a_panel_that_no_try_suits_is_left_dark_and_not_named() {
    assert!(search(&settings(&format!("{SIZE} panel.multiplex=stripe"))).0.is_none());
}

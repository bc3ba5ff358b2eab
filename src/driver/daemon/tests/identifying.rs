//! `identify` against simulated panels whose kind it is not told.

use super::*;
use crate::common::testing::noise;
use crate::driver::config::UncheckedSettings;
use crate::driver::daemon::identify::{Observation, Search, panel_to_hide, picture};
use crate::driver::daemon::test_picture::SimulatedPanel;

const QUICK: &str = "timing.refresh_hz=2000 tone.levels=16";
const SMALL: &str = "panel.width=32 panel.height=16";

/// What it finds, and after how many questions, if the owner says truly what the LEDs show.
fn search(hidden: &str) -> (Option<Settings>, usize) {
    let given = UncheckedSettings::from_words(&format!("{QUICK} {hidden}")).unwrap();
    let (mut panel, mut search) =
        (SimulatedPanel::new(&panel_to_hide(&given).unwrap()), Search::blind(&given).unwrap());
    for questions in 1.. {
        let Some(&guess) = search.remaining().first() else { return (None, questions - 1) };
        let (settings, wanted) = (guess.dimmed().unwrap(), picture(&guess.settings));
        assert!(settings.tone.brightness <= 10.0);
        let seen = panel.show(&settings, &wanted).unwrap();
        if seen.rgb.iter().zip(&wanted.rgb).all(|(seen, wanted)| seen.abs_diff(*wanted) < 30) {
            assert!(panel.is_dark() && !guess.settings.to_toml().contains("brightness"), "{hidden}");
            return (Some(guess.settings.clone()), questions);
        }
        search.answer(if seen.rgb.iter().any(|&value| value > 0) { Observation::Scrambled } else { Observation::Dark });
    }
    unreachable!()
}

/// Finds a panel, and gives the number of questions. What is found must show a random picture on it, since the model
/// cannot tell chips apart that take the same commands and pulses.
fn questions_for(hidden: &str) -> usize {
    let (found, questions) = search(hidden);
    let found = found.unwrap_or_else(|| panic!("{hidden} is not found"));
    let frame = frame(&found, |x, y| [0, 1, 2].map(|color| (noise(color, y * 999 + x) % 2 * 255) as u8));
    let panel = panel_to_hide(&UncheckedSettings::from_words(&format!("{QUICK} {hidden}")).unwrap()).unwrap();
    let seen = SimulatedPanel::new(&panel).show(&found, &frame).unwrap();
    assert!(seen.rgb.iter().zip(&frame.rgb).all(|(seen, wanted)| seen.abs_diff(*wanted) < 30), "{hidden}");
    questions
}

/// The median and the worst number of questions for these drivers with each of these row types and layouts.
fn questions(drivers: &[&str], row_types: &[&str], layouts: &[&str]) -> [usize; 2] {
    let mut counts = Vec::new();
    for (driver, rows) in drivers.iter().flat_map(|driver| row_types.iter().map(move |rows| (driver, rows))) {
        for layout in layouts {
            counts.push(questions_for(&format!("{SMALL} panel.driver={driver} panel.row_address={rows} {layout}")));
        }
    }
    counts.sort();
    [counts[counts.len() / 2], counts[counts.len() - 1]]
}

fn assert_documented(kind: &str, [median, worst]: [usize; 2]) {
    let row = format!("| {kind} | {median} | {worst} |");
    assert!(include_str!("../../../../docs/spwm.md").contains(&row), "{row}");
}

#[test]
fn every_classic_panel_is_found() {
    let drivers = ["plain", "fm6126a", "fm6127", "dp3246"];
    let row_types = ["direct", "ab-shift", "abc-shift", "sm5266", "walking-bit"];
    assert_documented(
        "Classic chips, indoor or `stripe`",
        questions(&drivers, &row_types, &["", "panel.multiplex=stripe"]),
    );
    questions_for("panel.width=32 panel.height=8 panel.row_address=abcd-line");
}

#[test]
fn every_indoor_spwm_panel_is_found() {
    assert_documented("S-PWM chips, indoor", questions(&super::spwm::CHIPS, &["direct", "ac-shift"], &[""]));
}

#[test]
fn every_spwm_panel_of_another_layout_is_found() {
    let layouts = ["panel.multiplex=stripe", "panel.halves=right-left", "panel.halves=left-right"];
    let counts = questions(&super::spwm::CHIPS, &["direct", "ac-shift"], &layouts);
    assert_documented("S-PWM chips, `stripe` or halves side by side", counts);
}

#[test]
fn sizes_that_plain_chips_cannot_serve_are_found() {
    for hidden in [
        "panel.width=160 panel.height=80 panel.driver=icnd1065l panel.row_address=ac-shift",
        "panel.width=16 panel.height=128",
        "panel.width=48 panel.height=96 panel.driver=fm6363 panel.row_address=ac-shift",
        "panel.width=104 panel.height=52 panel.driver=dp3364s panel.unwired_columns=[0,1,2,3,108,109,110,111]",
        "panel.width=64 panel.height=64 panel.driver=fm6373 panel.row_address=ac-shift panel.halves=left-right",
    ] {
        questions_for(hidden);
    }
}

#[test]
fn a_panel_that_no_try_suits_is_not_named() {
    assert!(search(&format!("{SMALL} panel.multiplex=spiral")).0.is_none());
}

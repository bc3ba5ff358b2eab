//! Finds a HUB75 panel's chips, row type and layout by trying them, and asking what is seen.
//!
//! With the right chips something lights, whatever else is wrong. So each driver gets one try, and its other candidates
//! wait until that has lit the panel. Then they come first, together with the drivers that have the same commands:
//!
//! ```text
//! plain ─ dark ─► fm6126a ─ dark ─► … ─► icn2053 ─ scrambled ─► its other row type ─► fm6363 ─► other layouts ─► …
//! ```

mod candidates;

pub use self::candidates::Candidate;
use self::candidates::{CHIP_KEYS, Candidates, LAYOUT_KEYS, SEARCHED_KEYS};
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::markings::DriverChip;
use crate::driver::config::spwm::SpwmChip;
use crate::driver::config::{Settings, UncheckedSettings};

/// The brightness of the test picture, in percent. It is low, because wrong settings can leave a row lit.
const BRIGHTNESS: u8 = 10;

/// What the owner sees on the panel during one try.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Observation {
    Dark,
    Scrambled,
    Right,
}

/// Drivers that send the same commands, so that each of them lights the others' chips.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Family {
    Classic,
    Spwm(SpwmChip),
}

impl Family {
    fn of(driver: DriverChip) -> Self {
        use SpwmChip::*;
        match driver.spwm() {
            None => Self::Classic,
            Some(Icn2053 | Fm6353 | Fm6363) => Self::Spwm(Icn2053),
            Some(Fm6373 | Icnd1065l) => Self::Spwm(Fm6373),
            Some(Sm16380sh | Sm16169sh | Sm16269s) => Self::Spwm(Sm16380sh),
            Some(Dp3364s | Dp3265s) => Self::Spwm(Dp3364s),
            Some(Sm16380sf) => Self::Spwm(Sm16380sf),
        }
    }
}

/// The candidates for one panel, and what has been seen of them.
pub struct Search {
    candidates: Candidates,
    /// The index of each candidate that has been tried, and the answer.
    answers: Vec<(usize, Observation)>,
}

impl Search {
    /// Starts from the size and the wiring in `given`. An outdoor layout, unwired columns and registers are kept if it
    /// has them, and its chips, row type and halves are not.
    pub fn new(given: &UncheckedSettings) -> Result<Self> {
        let candidates = Candidates::new(&given.without(&SEARCHED_KEYS));
        // An S-PWM driver serves the most sizes, so its reason is the one to give.
        let reason = candidates.left_out.iter().find(|(driver, _)| driver.spwm().is_some());
        if let Some((_, reason)) = reason.filter(|_| candidates.all.is_empty()) {
            return Err(reason.clone());
        }
        Ok(Self { candidates, answers: Vec::new() })
    }

    /// Like [`Self::new`], but it is told nothing beyond the size and the wiring.
    pub fn blind(given: &UncheckedSettings) -> Result<Self> {
        Self::new(&given.without(&LAYOUT_KEYS).without(&CHIP_KEYS))
    }

    /// The drivers that cannot serve this size or wiring in the usual layout, each with the reason.
    pub fn left_out(&self) -> &[(DriverChip, Failure)] {
        &self.candidates.left_out
    }

    /// The candidates that are still worth a try, the next one first.
    pub fn remaining(&self) -> Vec<&Candidate> {
        self.remaining_indices().into_iter().map(|index| &self.candidates.all[index]).collect()
    }

    /// Notes what was seen of the next candidate.
    pub fn answer(&mut self, observation: Observation) {
        self.answers.extend(self.remaining_indices().first().map(|&index| (index, observation)));
    }

    /// Takes the last answer back, and returns whether there was one.
    pub fn go_back(&mut self) -> bool {
        self.answers.pop().is_some()
    }

    /// The drivers that have lit the panel, in the order in which they did.
    pub fn lit_by(&self) -> Vec<DriverChip> {
        let mut drivers = Vec::new();
        for &(index, _) in self.answers.iter().filter(|(_, seen)| *seen != Observation::Dark) {
            let driver = self.candidates.all[index].driver;
            if !drivers.contains(&driver) {
                drivers.push(driver);
            }
        }
        drivers
    }

    fn remaining_indices(&self) -> Vec<usize> {
        let (all, lit_by) = (&self.candidates.all, self.lit_by());
        let has_lit = |family| lit_by.iter().any(|&driver| Family::of(driver) == family);
        let is_first_of_driver = |index: usize| index == 0 || all[index - 1].driver != all[index].driver;
        let is_worth_a_try = |&index: &usize| {
            let driver = all[index].driver;
            // Classic chips that are lit have had their start-up words, so other words can change nothing.
            let is_pointless = Family::of(driver) == Family::Classic && has_lit(Family::Classic);
            lit_by.contains(&driver) || is_first_of_driver(index) && !is_pointless
        };
        let is_new = |index: &usize| self.answers.iter().all(|(tried, _)| tried != index);
        let mut remaining: Vec<usize> = (0..all.len()).filter(is_worth_a_try).filter(is_new).collect();
        remaining.sort_by_key(|&index| {
            let Candidate { driver, arrangement, guess, .. } = all[index];
            // Guess 0 is that no column is unwired, and where that is impossible guess 1 takes its place.
            (!has_lit(Family::of(driver)), arrangement, guess.max(1), !lit_by.contains(&driver))
        });
        remaining
    }
}

impl Candidate {
    /// The settings at the low brightness of a test.
    pub fn dimmed(&self) -> Result<Settings> {
        let mut settings = self.settings.changed(&[format!("tone.brightness={BRIGHTNESS}")])?;
        settings.output.cpu_share = self.settings.output.cpu_share;
        Ok(settings)
    }

    /// The other S-PWM drivers that send the same commands, and may suit the same panel better.
    pub fn twins(&self, search: &Search) -> Vec<&'static str> {
        let drivers = search.candidates.all.iter().map(|other| other.driver).filter(|driver| driver.spwm().is_some());
        let twins = drivers.filter(|&other| other != self.driver && Family::of(other) == Family::of(self.driver));
        let mut names: Vec<_> = twins.map(DriverChip::name).collect();
        names.dedup();
        names
    }
}

/// The panel for a simulation to hide. That is the one in `given`, or if it has no driver and plain chips do not suit
/// it, the most common one that does.
pub fn panel_to_hide(given: &UncheckedSettings) -> Result<Settings> {
    given.check().or_else(|refusal| {
        let candidates = if given.has("panel.driver") { Vec::new() } else { Candidates::new(given).all };
        candidates.into_iter().min_by_key(|candidate| candidate.arrangement).map(|best| best.settings).ok_or(refusal)
    })
}

/// A white frame with one diagonal, in which a row out of place shows.
pub fn picture(settings: &Settings) -> Frame {
    let (width, height) = (settings.layout.size.width, settings.layout.size.height);
    Frame::from_fn(width, height, |x, y| {
        let is_on_frame = x == 0 || y == 0 || x == width - 1 || y == height - 1;
        let is_on_diagonal = x * height / width == y || y * width / height == x;
        [if is_on_frame || is_on_diagonal { 255 } else { 0 }; 3]
    })
}

//! Every way in which a HUB75 panel of a given size could be built: its chips, its row type and its layout.

use crate::common::failure::{Failure, Result};
use crate::driver::config::markings::DriverChip;
use crate::driver::config::spwm::CHANNELS;
use crate::driver::config::{Settings, UncheckedSettings};

const CLASSIC_ROWS: &[&str] = &["direct", "abc-shift", "walking-bit", "sm5266", "ab-shift", "abcd-line"];
const SPWM_ROWS: &[&str] = &["direct", "ac-shift"];
/// The drivers, the more common first. The classic ones lead, because an S-PWM chip ignores their signals while they
/// light up at an S-PWM chip's.
const DRIVERS: &str = "plain fm6126a fm6127 dp3246 \
                       dp3364s icn2053 fm6363 fm6373 sm16380sh sm16380sf icnd1065l sm16169sh sm16269s dp3265s fm6353";
/// The keys that are searched for.
pub const SEARCHED_KEYS: [&str; 3] = ["panel.driver", "panel.row_address", "panel.halves"];
/// The keys that are searched for unless the owner gives them.
pub const LAYOUT_KEYS: [&str; 2] = ["panel.multiplex", "panel.unwired_columns"];
/// The keys that suit only some drivers. The others are tried without them.
pub const CHIP_KEYS: [&str; 4] = ["panel.registers", "panel.grey_bits", "panel.double_upload", "panel.unwired_columns"];

/// How a module's pixels are spread over its data lines, the more common first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Arrangement {
    Usual,
    /// The usual outdoor layout.
    Stripe,
    RightLeft,
    LeftRight,
}

/// One combination to try.
#[derive(Clone)]
pub struct Candidate {
    pub driver: DriverChip,
    pub arrangement: Arrangement,
    /// Which guess at the unwired columns this is, from 0.
    pub guess: usize,
    /// The combination in words.
    pub description: String,
    pub settings: Settings,
}

/// The candidates of each driver in turn, and the drivers that have none in the usual layout, each with the reason.
pub struct Candidates {
    pub all: Vec<Candidate>,
    pub left_out: Vec<(DriverChip, Failure)>,
}

impl Candidates {
    /// Lists the combinations that suit `given`. A key that it has is not varied.
    pub fn new(given: &UncheckedSettings) -> Self {
        let (mut all, mut left_out) = (Vec::new(), Vec::new());
        for driver in DRIVERS.split_whitespace().filter_map(DriverChip::named) {
            let (good, bad): (Vec<_>, Vec<_>) = of_driver(driver, given).into_iter().partition(Result::is_ok);
            if good.iter().flatten().all(|candidate| candidate.arrangement != Arrangement::Usual) {
                left_out.extend(bad.into_iter().find_map(Result::err).map(|reason| (driver, reason)));
            }
            all.extend(good.into_iter().flatten());
        }
        Self { all, left_out }
    }
}

fn of_driver(driver: DriverChip, given: &UncheckedSettings) -> Vec<Result<Candidate>> {
    use Arrangement::{LeftRight, RightLeft, Stripe, Usual};
    let is_spwm = driver.spwm().is_some();
    let (row_types, arrangements) = if is_spwm {
        (SPWM_ROWS, &[Usual, Stripe, RightLeft, LeftRight][..])
    } else {
        (CLASSIC_ROWS, &[Usual, Stripe][..])
    };
    let mut candidates = Vec::new();
    for &arrangement in arrangements {
        let (key, words) = match arrangement {
            Usual => ("", ""),
            Stripe => ("panel.multiplex=stripe", ", in the outdoor layout stripe"),
            RightLeft => ("panel.halves=right-left", ", with halves right-left"),
            LeftRight => ("panel.halves=left-right", ", with halves left-right"),
        };
        if key.split_once('=').is_some_and(|(key, _)| given.has(key)) {
            continue;
        }
        let keys = Vec::from_iter((arrangement != Usual).then(|| key.to_owned()));
        let wired = given.with(&keys).and_then(|given| given.wired_columns()).unwrap_or(0);
        let guesses = if is_spwm && !given.has("panel.unwired_columns") { unwired_guesses(wired) } else { vec![None] };
        for (guess, columns) in guesses.iter().enumerate() {
            for rows in if given.has("panel.row_address") { &row_types[..1] } else { row_types } {
                let mut keys = [keys.clone(), vec![format!("panel.driver={}", driver.name())]].concat();
                keys.extend((!given.has("panel.row_address")).then(|| format!("panel.row_address={rows}")));
                keys.extend(columns.as_ref().map(|columns| format!("panel.unwired_columns={columns:?}")));
                let unwired = columns.as_ref().map(|columns| format!(", without the outputs {columns:?}"));
                let description = format!("{} with {rows} rows{words}{}", driver.name(), unwired.unwrap_or_default());
                let check = |given: &UncheckedSettings| given.with(&keys)?.check();
                let settings = check(given).or_else(|_| check(&given.without(&CHIP_KEYS)));
                candidates.push(settings.map(|settings| Candidate {
                    driver,
                    arrangement,
                    guess,
                    description,
                    settings,
                }));
            }
        }
    }
    candidates
}

/// The likely places of the outputs that have no LED, if `wired` columns do not fill their chips. `None` stands for the
/// default, which is right for a multiple of 16 and is known for a width of 172.
fn unwired_guesses(wired: usize) -> Vec<Option<Vec<usize>>> {
    let outputs = wired.next_multiple_of(CHANNELS);
    let spare = outputs - wired;
    let at_both_ends = |first: usize| (0..first).chain(outputs - (spare - first)..outputs).collect::<Vec<_>>();
    let evenly = (1..=spare).map(|gap| gap * outputs / spare - 1).collect();
    let mut guesses = vec![None];
    for guess in [at_both_ends(0), at_both_ends(spare), at_both_ends(spare / 2), evenly].map(Some) {
        if spare > 0 && !guesses.contains(&guess) {
            guesses.push(guess);
        }
    }
    guesses
}

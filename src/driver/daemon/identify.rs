//! Finds a HUB75 panel's chips and row type by trying them, and asking what is seen.

use crate::common::failure::Result;
use crate::common::frame::Frame;
use crate::driver::config::Settings;

/// The brightness of the test picture, in percent. It is low, because wrong settings can leave a row lit.
const BRIGHTNESS: u8 = 10;
const CLASSIC_ROWS: &[&str] = &["direct", "abc-shift", "walking-bit", "sm5266", "ab-shift", "abcd-line"];
const SPWM_ROWS: &[&str] = &["direct", "ac-shift"];
/// The chips to try, each with its row types. Classic chips come first, because an S-PWM chip ignores their signals
/// while they light up at an S-PWM chip's.
const DRIVERS: [(&str, &[&str]); 10] = [
    ("plain", CLASSIC_ROWS),
    ("fm6126a", CLASSIC_ROWS),
    ("fm6127", CLASSIC_ROWS),
    ("dp3364s", SPWM_ROWS),
    ("icn2053", SPWM_ROWS),
    ("fm6353", SPWM_ROWS),
    ("fm6363", SPWM_ROWS),
    ("sm16380sh", SPWM_ROWS),
    ("icnd1065l", SPWM_ROWS),
    ("fm6373", SPWM_ROWS),
];

/// What the owner sees on the panel during one try.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Observation {
    Dark,
    Scrambled,
    Right,
}

/// One combination of driver chip and row type to try.
pub struct Candidate {
    pub driver: &'static str,
    pub rows: &'static str,
    /// The settings with this chip and row type, at the low brightness of a test.
    pub settings: Settings,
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

/// Gives `known` with the first driver and row type that `look` finds right.
pub fn identify(known: &Settings, mut look: impl FnMut(&Candidate) -> Result<Observation>) -> Result<Option<Settings>> {
    for (driver, row_types) in DRIVERS {
        let mut has_lit = false;
        for &rows in row_types {
            // Some combinations do not suit this wiring or this size.
            let Ok(found) = known.changed(&[format!("panel.driver={driver}"), format!("panel.row_address={rows}")])
            else {
                continue;
            };
            let mut settings = found.changed(&[format!("tone.brightness={BRIGHTNESS}")])?;
            settings.output.cpu_share = known.output.cpu_share;
            match look(&Candidate { driver, rows, settings })? {
                Observation::Right => return Ok(Some(found)),
                Observation::Scrambled => has_lit = true,
                Observation::Dark if has_lit => {}
                // With the right chips, direct rows light something on any row chip.
                Observation::Dark => break,
            }
        }
    }
    Ok(None)
}

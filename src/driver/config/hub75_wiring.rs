//! The HUB75 wirings that `pins.wiring` names.

use super::sources::{Sources, as_list};
use crate::common::failure::Result;

/// The BCM pin numbers of one adapter board.
#[derive(Clone, Copy)]
pub struct Hub75Wiring {
    pub enable: u8,
    pub clock: u8,
    pub latch: u8,
    pub address: &'static [u8],
    /// The pins of R1, G1, B1, R2, G2 and B2, for one chain after another.
    pub data: &'static [u8],
    /// A pin that is soldered to the enable pin, and so must stay an input.
    pub bridged: Option<u8>,
    /// Whether the board is reported to garble a picture at a clock that suits other boards.
    pub needs_slow_clock: bool,
}

const REGULAR: Hub75Wiring = Hub75Wiring {
    enable: 18,
    clock: 17,
    latch: 4,
    address: &[22, 23, 24, 25, 15],
    data: &[11, 27, 7, 8, 9, 10, 12, 5, 6, 19, 13, 20, 14, 2, 3, 26, 16, 21],
    bridged: None,
    needs_slow_clock: false,
};
const ADAFRUIT_HAT: Hub75Wiring = Hub75Wiring {
    enable: 4,
    clock: 17,
    latch: 21,
    address: &[22, 26, 27, 20, 24],
    data: &[5, 13, 6, 12, 16, 23],
    bridged: None,
    needs_slow_clock: true,
};
const CLASSIC: Hub75Wiring = Hub75Wiring {
    enable: 27,
    clock: 11,
    latch: 4,
    address: &[7, 8, 9, 10],
    data: &[17, 18, 22, 23, 24, 25, 12, 5, 6, 19, 13, 20, 14, 2, 3, 15, 26, 21],
    bridged: None,
    needs_slow_clock: false,
};

pub fn read(sources: &Sources) -> Result<Hub75Wiring> {
    let modified_hat = Hub75Wiring { enable: 18, bridged: Some(4), ..ADAFRUIT_HAT };
    let wirings = [
        ("regular", REGULAR),
        ("adafruit-hat", ADAFRUIT_HAT),
        ("adafruit-hat-pwm", modified_hat),
        ("classic", CLASSIC),
    ];
    Ok(sources.choice("pins.wiring", &wirings)?.unwrap_or(REGULAR))
}

/// How many chains the HUB75 wiring has data pins for.
pub fn chains(sources: &Sources) -> Result<usize> {
    let preset = read(sources)?;
    Ok((sources.get("pins.data").map_or(preset.data.len(), |pins| as_list(pins).len()) / 6).min(3))
}

//! HUB12 (P10): one colour, with every fourth row lit together.

use super::planes::{Shape, Source};
use super::scanned::{Design, Method, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::RowAddress;
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

pub fn new(settings: &Settings, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let panel = &settings.panel;
    let rows = panel.scanned_rows();
    let (together, module_clocks) = (panel.module.height / rows, panel.module.area() / rows);
    let shape = Shape { rows, chains: 1, lanes: 1, clocks: panel.modules() * module_clocks };
    // Eight columns at a time from the left, a byte for each of their lit rows from the bottom up.
    let source = |row: usize, _, clock: usize| {
        let byte = clock % module_clocks / 8;
        let y = (together - 1 - byte % together) * rows + row;
        Source::Led { module: clock / module_clocks, x: byte / together * 8 + clock % 8, y, color: 0 }
    };
    Scanned::new(settings, slots, pacing, Design::plain(shape, Method::Address(RowAddress::Direct)), source)
}

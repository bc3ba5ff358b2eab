//! HUB12 (P10) panels have one colour, and light every fourth row together.

use super::planes::{BitSource, LoadShape};
use super::scanned::{PanelDesign, RowMethod, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::RowAddress;
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

pub fn new(settings: &Settings, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let panel = &settings.panel;
    let rows = panel.scanned_rows();
    let (together, module_clocks) = (panel.module.height / rows, panel.module.area() / rows);
    let shape = LoadShape { rows, chains: 1, lanes: 1, clocks: panel.modules() * module_clocks };
    // The data goes in blocks of eight columns from the left. A block has a byte for each lit row, from the bottom up.
    let source = |row: usize, _, clock: usize| {
        let byte = clock % module_clocks / 8;
        let y = (together - 1 - byte % together) * rows + row;
        BitSource::Led { module: clock / module_clocks, x: byte / together * 8 + clock % 8, y, color: 0 }
    };
    Scanned::new(settings, slots, pacing, PanelDesign::plain(shape, RowMethod::Address(RowAddress::Direct)), source)
}

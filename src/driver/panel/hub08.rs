//! HUB08 panels have one or two colours, and light one row in sixteen. One of 32 rows has data lines for each half.

use super::planes::{BitSource, LoadShape};
use super::scanned::{PanelDesign, RowMethod, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::RowAddress;
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

pub fn new(settings: &Settings, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let panel = &settings.panel;
    let (rows, width, channels) = (panel.scanned_rows(), panel.module.width, panel.channels());
    let shape =
        LoadShape { rows, chains: 1, lanes: panel.module.height / rows * channels, clocks: panel.modules() * width };
    let source = |row: usize, line: usize, clock: usize| BitSource::Led {
        module: clock / width,
        x: clock % width,
        y: line / channels * rows + row,
        color: line % channels,
    };
    Scanned::new(settings, slots, pacing, PanelDesign::plain(shape, RowMethod::Address(RowAddress::Direct)), source)
}

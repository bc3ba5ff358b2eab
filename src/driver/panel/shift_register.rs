//! Matrices built from 74HC595-type registers.
//!
//! Each module's part of the chain holds its columns in whole chips of eight, once for each colour that shares the
//! data line, with its row bits before or after them if the chain drives the rows too.

use super::planes::{BitSource, LoadShape};
use super::scanned::{PanelDesign, RowMethod, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::{RowAddress, RowScan, ShiftRegister};
use crate::driver::config::wiring::Role;
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

pub fn new(settings: &Settings, chain: ShiftRegister, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let panel = &settings.panel;
    let (width, rows) = (panel.module.width, panel.scanned_rows());
    let lanes = settings.wiring.pins(Role::Data).len();
    let leds = panel.module.area() / rows;
    let color_clocks = leds.next_multiple_of(8);
    let column_clocks = color_clocks * panel.channels() / lanes;
    let (method, row_clocks, rows_first, rows_inverted) = match chain.scan {
        RowScan::Chain { rows_first, inverted } => (RowMethod::InChain, rows.next_multiple_of(8), rows_first, inverted),
        RowScan::Lines => (RowMethod::Lines, 0, false, false),
        RowScan::Address | RowScan::Static => (RowMethod::Address(RowAddress::Direct), 0, false, false),
    };
    let module_clocks = column_clocks + row_clocks;
    let source = |row: usize, line: usize, clock: usize| {
        let clock = if chain.lsb_first { clock ^ 7 } else { clock };
        let columns_first = (clock + if rows_first { column_clocks } else { 0 }) % module_clocks;
        match (columns_first.checked_sub(column_clocks), columns_first % color_clocks) {
            (Some(row_bit), _) => BitSource::Constant((row_bit == row) != rows_inverted),
            (None, led) if led >= leds => BitSource::Constant(false),
            (None, led) => {
                let color = line + columns_first / color_clocks;
                BitSource::Led { module: clock / module_clocks, x: led % width, y: row + led / width, color }
            }
        }
    };
    let shape = LoadShape { rows, chains: 1, lanes, clocks: panel.modules() * module_clocks };
    Scanned::new(settings, slots, pacing, PanelDesign::plain(shape, method), source)
}

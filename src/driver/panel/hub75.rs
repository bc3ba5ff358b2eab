//! HUB75: colour panels in two halves, on up to three parallel chains.

use super::planes::{Shape, Source};
use super::scanned::{Command, Design, Method, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::panel::{Driver, Hub75};
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

/// Full current, then outputs on. These chips stay dark until they have been told.
const FM6126A: &[Command] =
    &[Command { word: 0x7FFF, latched_clocks: 11 }, Command { word: 0x0040, latched_clocks: 12 }];
/// The third register suppresses bad pixels.
const FM6127: &[Command] = &[
    Command { word: 0xFFCE, latched_clocks: 11 },
    Command { word: 0xE062, latched_clocks: 12 },
    Command { word: 0x5F00, latched_clocks: 10 },
];

pub fn new(settings: &Settings, hub75: &Hub75, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let (panel, multiplex) = (&settings.panel, &hub75.multiplex);
    let (bands, block, band_height) = (multiplex.bands.len(), multiplex.block(), multiplex.band_height);
    let (per_chain, module_clocks) = (panel.modules() / hub75.parallel, panel.module.width * bands);
    let shape =
        Shape { rows: panel.scanned_rows(), chains: hub75.parallel, lanes: 6, clocks: per_chain * module_clocks };

    // The band and the column within the block, for each of a block's clocks.
    let mut clocked = vec![(0, 0); bands * block];
    for (band, places) in multiplex.bands.iter().enumerate() {
        places.iter().enumerate().for_each(|(column, &place)| clocked[place] = (band, column));
    }
    let source = |row: usize, line: usize, clock: usize| {
        let (chain, half, color) = (line / 6, line / 3 % 2, line % 3);
        let (within, wired_row) = (clock % module_clocks, half * shape.rows + row);
        let (band, column) = clocked[within % clocked.len()];
        Source::Led {
            module: chain * per_chain + clock / module_clocks,
            x: within / clocked.len() * block + column,
            y: (wired_row / band_height * bands + band) * band_height + wired_row % band_height,
            color,
        }
    };
    let commands = match hub75.driver {
        Driver::Plain => &[],
        Driver::Fm6126a => FM6126A,
        Driver::Fm6127 => FM6127,
    };
    let design = Design { shape, method: Method::Address(hub75.row_address), interlace: hub75.interlace, commands };
    Scanned::new(settings, slots, pacing, design, source)
}

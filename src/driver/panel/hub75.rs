//! HUB75: colour panels in two halves, on up to three parallel chains.

use super::planes::{BitSource, LoadShape};
use super::scanned::{DriverCommand, PanelDesign, RowMethod, Scanned};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::markings::DriverChip;
use crate::driver::config::panel::Hub75;
use crate::driver::config::spwm::Halves;
use crate::driver::tone::Slots;
use crate::driver::waveform::Pacing;

/// An FM6126A stays dark until these words are written. The first sets full current, and the second enables the LEDs.
const FM6126A: &[DriverCommand] =
    &[DriverCommand { word: 0x7FFF, latched_clocks: 11 }, DriverCommand { word: 0x0040, latched_clocks: 12 }];
/// An FM6127 needs the same two registers as an FM6126A, and a third that suppresses bad pixels.
const FM6127: &[DriverCommand] = &[
    DriverCommand { word: 0xFFCE, latched_clocks: 11 },
    DriverCommand { word: 0xE062, latched_clocks: 12 },
    DriverCommand { word: 0x5F00, latched_clocks: 10 },
];

/// A DP3246 stays dark until these words are written. The first sets its current, of which no lower one is reported.
const DP3246: &[DriverCommand] =
    &[DriverCommand { word: 0x00FF, latched_clocks: 11 }, DriverCommand { word: 0xFF00, latched_clocks: 12 }];
/// A DP3246 takes a line of data only if the latch is high for this many of its last clocks.
const DP3246_LATCHED_CLOCKS: usize = 3;

pub fn new(settings: &Settings, hub75: &Hub75, slots: &Slots, pacing: Pacing) -> Result<Scanned> {
    let (shape, source) = chains(settings, hub75);
    let (commands, latched_clocks) = match hub75.driver {
        DriverChip::Plain | DriverChip::Spwm(_) => (&[][..], 0),
        DriverChip::Fm6126a => (FM6126A, 0),
        DriverChip::Fm6127 => (FM6127, 0),
        DriverChip::Dp3246 => (DP3246, DP3246_LATCHED_CLOCKS),
    };
    let method = RowMethod::Address(hub75.row_address);
    let design = PanelDesign { shape, method, interlace: hub75.interlace, commands, latched_clocks };
    Scanned::new(settings, slots, pacing, design, source)
}

/// The shape of one load, and what each row, data line and clock of it shows.
pub fn chains<'a>(
    settings: &'a Settings,
    hub75: &'a Hub75,
) -> (LoadShape, impl Fn(usize, usize, usize) -> BitSource + 'a) {
    let (panel, multiplex) = (&settings.panel, &hub75.multiplex);
    let (bands, block, band_height) = (multiplex.bands.len(), multiplex.block(), multiplex.band_height);
    let halves = hub75.spwm.as_ref().map_or(Halves::TopBottom, |spwm| spwm.halves);
    let unwired = hub75.spwm.as_ref().map_or(&[][..], |spwm| &spwm.unwired_columns);
    let wired = halves.wired_columns(panel.module, bands);
    let (per_chain, module_clocks) = (panel.modules() / hub75.parallel, wired + unwired.len());
    let shape =
        LoadShape { rows: panel.scanned_rows(), chains: hub75.parallel, lanes: 6, clocks: per_chain * module_clocks };

    // The band and the column within the block, for each of a block's clocks.
    let mut clocked = vec![(0, 0); bands * block];
    for (band, places) in multiplex.bands.iter().enumerate() {
        for (column, &place) in places.iter().enumerate() {
            clocked[place] = (band, column);
        }
    }
    let source = move |row: usize, line: usize, clock: usize| {
        let (chain, half, color) = (line / 6, line / 3 % 2, line % 3);
        let Err(skipped) = unwired.binary_search(&(clock % module_clocks)) else { return BitSource::Constant(false) };
        let within = clock % module_clocks - skipped;
        let (x, y) = match halves {
            Halves::LeftRight => (half * wired + within, row),
            Halves::RightLeft => ((1 - half) * wired + within, row),
            Halves::TopBottom => {
                let ((band, column), wired_row) = (clocked[within % clocked.len()], half * shape.rows + row);
                let band_top = (wired_row / band_height * bands + band) * band_height;
                (within / clocked.len() * block + column, band_top + wired_row % band_height)
            }
        };
        BitSource::Led { module: chain * per_chain + clock / module_clocks, x, y, color }
    };
    (shape, source)
}

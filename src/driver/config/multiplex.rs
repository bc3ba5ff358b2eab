//! The pixel orders of outdoor HUB75 panels, which `panel.multiplex` names or describes.
//!
//! Such a panel lights several bands of rows at once from one data line. Its columns are cut into blocks. For each
//! block, the chain holds the pixels of all the bands, in an order that differs from maker to maker.

use toml::Value;

use super::sources::{Sources, as_choice, as_integer, as_integers, names};
use crate::common::failure::{Failure, Result};
use crate::driver::layout::Size;

/// The order in which a module's pixels are shifted in. An ordinary panel has one band, and blocks of one pixel.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Multiplex {
    /// `bands[band][x]` is the clock, counted within a block, that carries pixel `x` of that band. Band 0 is on top.
    pub bands: Vec<Vec<usize>>,
    /// The number of rows in a band.
    pub band_height: usize,
}

impl Multiplex {
    /// The width of a block in pixels.
    pub fn block(&self) -> usize {
        self.bands[0].len()
    }
}

#[derive(Clone, Copy)]
enum BlockWidth {
    Pixels(usize),
    /// The module's width is cut into this many blocks.
    Parts(usize),
}

/// Takes a block's width and a pixel's column in the block, and returns which of the block's clocks carries the pixel.
type ClockIndex = fn(usize, usize) -> usize;
const FIRST: ClockIndex = |_, i| i;
const SECOND: ClockIndex = |b, i| b + i;
const FIRST_REVERSED: ClockIndex = |b, i| b - 1 - i;
const SECOND_REVERSED: ClockIndex = |b, i| 2 * b - 1 - i;

/// A layout that has a name, described so that it can be fitted to a module's size.
#[derive(Clone, Copy)]
struct Preset {
    block: BlockWidth,
    /// The pixel order of each band, from the top band down.
    bands: &'static [ClockIndex],
    /// The number of rows in a band. With `None`, the bands together fill half of the module.
    band_height: Option<usize>,
    /// The only module width and height that the layout is known for, if it cannot be extended to other sizes.
    only_size: Option<(usize, usize)>,
}

const fn preset(block: BlockWidth, bands: &'static [ClockIndex]) -> Preset {
    Preset { block, bands, band_height: None, only_size: None }
}

/// A layout whose blocks are eight pixels wide and whose bands are four rows high.
const fn eight_by_four(bands: &'static [ClockIndex]) -> Preset {
    Preset { band_height: Some(4), ..preset(BlockWidth::Pixels(8), bands) }
}

const fn only_at(size: (usize, usize), block: usize, bands: &'static [ClockIndex]) -> Preset {
    Preset { only_size: Some(size), ..preset(BlockWidth::Pixels(block), bands) }
}

/// The named layouts, in the order of their `--led-multiplexing` numbers from 1.
const PRESETS: [(&str, Preset); 22] = [
    ("stripe", preset(BlockWidth::Parts(1), &[SECOND, FIRST])),
    ("checkered", preset(BlockWidth::Parts(2), &[SECOND, FIRST])),
    ("spiral", preset(BlockWidth::Parts(4), &[FIRST_REVERSED, SECOND])),
    ("z-stripe", eight_by_four(&[FIRST, SECOND])),
    ("zn-mirror-z-stripe", eight_by_four(&[|_, i| if i < 4 { i } else { 8 + i }, |_, i| 4 + i])),
    ("coreman", preset(BlockWidth::Parts(2), &[FIRST, SECOND])),
    (
        "kaler-2-scan",
        only_at(
            (32, 16),
            32,
            &[
                |_, i| 64 + (interleaved(i) ^ 7),
                |_, i| 72 + interleaved(i),
                |_, i| interleaved(i) ^ 7,
                |_, i| 8 + interleaved(i),
            ],
        ),
    ),
    ("z-stripe-uneven", eight_by_four(&[SECOND, FIRST])),
    ("p10-128x4-z", only_at((32, 16), 8, &[FIRST_REVERSED, SECOND, |_, i| 23 - i, |_, i| 24 + i])),
    ("qiangli-q8", preset(BlockWidth::Pixels(4), &[SECOND, FIRST])),
    ("inversed-z-stripe", eight_by_four(&[SECOND_REVERSED, FIRST])),
    ("p10-outdoor-1r1g1-1", eight_by_four(&[SECOND_REVERSED, FIRST_REVERSED])),
    ("p10-outdoor-1r1g1-2", eight_by_four(&[FIRST_REVERSED, SECOND])),
    ("p10-outdoor-1r1g1-3", eight_by_four(&[FIRST, SECOND_REVERSED])),
    (
        "p10-coreman",
        only_at(
            (32, 16),
            32,
            &[|_, i| 72 + interleaved(i), |_, i| 64 + interleaved(i), |_, i| 8 + interleaved(i), |_, i| interleaved(i)],
        ),
    ),
    ("p8-outdoor-1r1g1", only_at((40, 20), 8, &[FIRST_REVERSED, SECOND])),
    ("flipped-stripe", preset(BlockWidth::Parts(1), &[FIRST, SECOND])),
    ("p10-outdoor-half-scan", only_at((32, 16), 8, &[|_, i| 31 - i, |_, i| 16 + i, SECOND_REVERSED, FIRST])),
    ("p10-outdoor-quarter-scan", only_at((32, 32), 8, &[|_, i| 24 + i, |_, i| 16 + i, SECOND, FIRST])),
    ("p3-outdoor-64x64", preset(BlockWidth::Pixels(1), &[SECOND, FIRST])),
    ("double-z", preset(BlockWidth::Parts(4), &[SECOND, FIRST])),
    ("p4-outdoor-80x40", preset(BlockWidth::Pixels(8), &[FIRST_REVERSED, SECOND])),
];

/// Returns the clock that carries a pixel when every eight pixels are followed by eight of another band.
const fn interleaved(pixel: usize) -> usize {
    pixel / 8 * 16 + pixel % 8
}

/// Lists the layouts' names in the order of their `--led-multiplexing` numbers from 0.
pub fn numbered() -> impl Iterator<Item = &'static str> {
    ["none"].into_iter().chain(PRESETS.map(|(name, _)| name))
}

pub fn read(sources: &Sources, module: Size) -> Result<Multiplex> {
    const KEY: &str = "panel.multiplex";
    let plain = Multiplex { bands: vec![vec![0]], band_height: 1 };
    let named: Vec<_> =
        [("none", None)].into_iter().chain(PRESETS.map(|(name, preset)| (name, Some(preset)))).collect();
    let multiplex = match sources.get(KEY) {
        None => plain,
        Some(Value::Table(table)) => from_table(table, module).ok_or_else(|| {
            let example = "{ bands = [[4, 5, 6, 7], [0, 1, 2, 3]], band_height = 4 }";
            sources.refuse(
                KEY,
                format!("give bands of equal length that hold each number from 0 up once, as in {example}."),
            )
        })?,
        Some(name) => match as_choice(name, &named) {
            Some(None) => plain,
            Some(Some(Preset { only_size: Some((width, height)), .. })) if module != (Size { width, height }) => {
                return Err(sources.refuse(
                    KEY,
                    format!(
                        "this layout is for modules of {width} × {height}, not {} × {}. Give the size of one module, \
                         or describe the bands in a table.",
                        module.width, module.height
                    ),
                ));
            }
            Some(Some(preset)) => expand(preset, module),
            None => {
                return Err(
                    sources.refuse(KEY, format!("choose one of {}, or describe the bands in a table.", names(&named)))
                );
            }
        },
    };
    // Chosen by name, this layout's bands scale with the module. In rpi-rgb-led-matrix they are fixed, so the flag
    // would not fit another height.
    if sources.origin(KEY).is_led_flag() && sources.get(KEY) == Some(&"p4-outdoor-80x40".into()) && module.height != 40
    {
        return Err(sources.refuse(KEY, "its bands are 10 rows high, so it needs --led-rows=40."));
    }
    let rows = 2 * multiplex.bands.len() * multiplex.band_height;
    if module.width % multiplex.block() != 0 || module.height % rows != 0 {
        let given = sources.cite_given(&["panel.width", "panel.height", KEY]);
        return Err(Failure::Usage(format!(
            "{given}: this HUB75 layout needs a width that is a multiple of {} and a height that is a multiple of \
             {rows}. Check the module's size.",
            multiplex.block()
        )));
    }
    Ok(multiplex)
}

/// Fits a named layout to a module's size.
fn expand(preset: Preset, module: Size) -> Multiplex {
    let block = match preset.block {
        BlockWidth::Pixels(pixels) => pixels,
        BlockWidth::Parts(parts) => module.width.div_ceil(parts),
    };
    Multiplex {
        bands: preset.bands.iter().map(|offset| (0..block).map(|i| offset(block, i)).collect()).collect(),
        band_height: preset.band_height.unwrap_or(module.height.div_ceil(2 * preset.bands.len())),
    }
}

/// Reads a layout that the user describes with `bands` and `band_height`. Returns `None` if the table is not valid.
fn from_table(table: &toml::Table, module: Size) -> Option<Multiplex> {
    let bands: Vec<Vec<usize>> = table.get("bands")?.as_array()?.iter().map(as_integers).collect::<Option<_>>()?;
    let block = bands.first()?.len();
    let band_height = table.get("band_height").map_or(Some(module.height.div_ceil(2 * bands.len())), as_integer)?;
    let mut places = bands.concat();
    places.sort_unstable();
    let valid = block > 0
        && bands.iter().all(|band| band.len() == block)
        && places.into_iter().eq(0..block * bands.len())
        && (1..=module.height).contains(&band_height)
        && table.keys().all(|key| key == "bands" || key == "band_height");
    valid.then_some(Multiplex { bands, band_height })
}

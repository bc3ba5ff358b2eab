//! Outdoor HUB75 layouts, as data.
//!
//! Such a panel lights several bands of rows at once from one data line. Its columns are cut into blocks. For each
//! block, the chain holds the pixels of all the bands, in an order that differs from maker to maker.

use toml::Value;

use super::sources::{Sources, as_choice, as_whole, as_wholes, names};
use crate::common::failure::Result;
use crate::driver::layout::Size;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Multiplex {
    /// For each band from the top, where each pixel of a block comes among the block's clocks.
    pub bands: Vec<Vec<usize>>,
    /// Rows in a band.
    pub band_height: usize,
}

impl Multiplex {
    pub fn block(&self) -> usize {
        self.bands[0].len()
    }
}

#[derive(Clone, Copy)]
enum Block {
    Pixels(usize),
    /// The module's width divided by this.
    Parts(usize),
}

/// A place among the block's clocks, from the block's width and the pixel's place in it.
type Offset = fn(usize, usize) -> usize;
const FIRST: Offset = |_, i| i;
const SECOND: Offset = |b, i| b + i;
const FIRST_REVERSED: Offset = |b, i| b - 1 - i;
const SECOND_REVERSED: Offset = |b, i| 2 * b - 1 - i;

#[derive(Clone, Copy)]
struct Known {
    block: Block,
    /// From the top.
    bands: &'static [Offset],
    /// Otherwise the bands fill half of the module.
    band_height: Option<usize>,
    /// The module's width and height, where there is no telling how the layout goes on at another size.
    only_size: Option<(usize, usize)>,
}

const fn known(block: Block, bands: &'static [Offset]) -> Known {
    Known { block, bands, band_height: None, only_size: None }
}

const fn eight_by_four(bands: &'static [Offset]) -> Known {
    Known { band_height: Some(4), ..known(Block::Pixels(8), bands) }
}

const fn only_at(size: (usize, usize), block: usize, bands: &'static [Offset]) -> Known {
    Known { only_size: Some(size), ..known(Block::Pixels(block), bands) }
}

/// In the order of their `--led-multiplexing` numbers, from 1.
const KNOWN: [(&str, Known); 22] = [
    ("stripe", known(Block::Parts(1), &[SECOND, FIRST])),
    ("checkered", known(Block::Parts(2), &[SECOND, FIRST])),
    ("spiral", known(Block::Parts(4), &[FIRST_REVERSED, SECOND])),
    ("z-stripe", eight_by_four(&[FIRST, SECOND])),
    ("zn-mirror-z-stripe", eight_by_four(&[|_, i| if i < 4 { i } else { 8 + i }, |_, i| 4 + i])),
    ("coreman", known(Block::Parts(2), &[FIRST, SECOND])),
    (
        "kaler-2-scan",
        only_at(
            (32, 16),
            32,
            &[|_, i| 64 + (spread(i) ^ 7), |_, i| 72 + spread(i), |_, i| spread(i) ^ 7, |_, i| 8 + spread(i)],
        ),
    ),
    ("z-stripe-uneven", eight_by_four(&[SECOND, FIRST])),
    ("p10-128x4-z", only_at((32, 16), 8, &[FIRST_REVERSED, SECOND, |_, i| 23 - i, |_, i| 24 + i])),
    ("qiangli-q8", known(Block::Pixels(4), &[SECOND, FIRST])),
    ("inversed-z-stripe", eight_by_four(&[SECOND_REVERSED, FIRST])),
    ("p10-outdoor-1r1g1-1", eight_by_four(&[SECOND_REVERSED, FIRST_REVERSED])),
    ("p10-outdoor-1r1g1-2", eight_by_four(&[FIRST_REVERSED, SECOND])),
    ("p10-outdoor-1r1g1-3", eight_by_four(&[FIRST, SECOND_REVERSED])),
    (
        "p10-coreman",
        only_at((32, 16), 32, &[|_, i| 72 + spread(i), |_, i| 64 + spread(i), |_, i| 8 + spread(i), |_, i| spread(i)]),
    ),
    ("p8-outdoor-1r1g1", only_at((40, 20), 8, &[FIRST_REVERSED, SECOND])),
    ("flipped-stripe", known(Block::Parts(1), &[FIRST, SECOND])),
    ("p10-outdoor-half-scan", only_at((32, 16), 8, &[|_, i| 31 - i, |_, i| 16 + i, SECOND_REVERSED, FIRST])),
    ("p10-outdoor-quarter-scan", only_at((32, 32), 8, &[|_, i| 24 + i, |_, i| 16 + i, SECOND, FIRST])),
    ("p3-outdoor-64x64", known(Block::Pixels(1), &[SECOND, FIRST])),
    ("double-z", known(Block::Parts(4), &[SECOND, FIRST])),
    ("p4-outdoor-80x40", known(Block::Pixels(8), &[FIRST_REVERSED, SECOND])),
];

/// A pixel's place when every eight are followed by eight of another band.
const fn spread(pixel: usize) -> usize {
    pixel / 8 * 16 + pixel % 8
}

/// The name of each `--led-multiplexing` number, from 0.
pub fn numbered() -> impl Iterator<Item = &'static str> {
    ["none"].into_iter().chain(KNOWN.map(|(name, _)| name))
}

pub fn read(sources: &Sources, module: Size) -> Result<Multiplex> {
    const KEY: &str = "panel.multiplex";
    let plain = Multiplex { bands: vec![vec![0]], band_height: 1 };
    let named: Vec<_> = [("none", None)].into_iter().chain(KNOWN.map(|(name, known)| (name, Some(known)))).collect();
    let multiplex = match sources.get(KEY) {
        None => plain,
        Some(Value::Table(table)) => described(table, module).ok_or_else(|| {
            let example = "{ bands = [[4, 5, 6, 7], [0, 1, 2, 3]], band_height = 4 }";
            sources.refuse(
                KEY,
                format!("give bands of equal length that hold each number from 0 up once, as in {example}."),
            )
        })?,
        Some(name) => match as_choice(name, &named) {
            Some(None) => plain,
            Some(Some(Known { only_size: Some((width, height)), .. })) if module != (Size { width, height }) => {
                return Err(sources.refuse(
                    KEY,
                    format!(
                        "this layout is for modules of {width} × {height}, not {} × {}. Give the size of one module, or describe the bands in a table.",
                        module.width, module.height
                    ),
                ));
            }
            Some(Some(known)) => expand(known, module),
            None => {
                return Err(
                    sources.refuse(KEY, format!("choose one of {}, or describe the bands in a table.", names(&named)))
                );
            }
        },
    };
    // The name scales its bands with the module. The number does not, and would not fit another height.
    if sources.origin(KEY).is_led_flag() && sources.get(KEY) == Some(&"p4-outdoor-80x40".into()) && module.height != 40
    {
        return Err(sources.refuse(KEY, "its bands are 10 rows high, so it needs --led-rows=40."));
    }
    let rows = 2 * multiplex.bands.len() * multiplex.band_height;
    if module.width % multiplex.block() != 0 || module.height % rows != 0 {
        let given = sources.cite_given(&["panel.width", "panel.height", KEY]);
        return Err(crate::common::failure::Failure::Usage(format!(
            "{given}: this HUB75 layout needs a width that is a multiple of {} and a height that is a multiple of {rows}. Check the module's size.",
            multiplex.block()
        )));
    }
    Ok(multiplex)
}

fn expand(known: Known, module: Size) -> Multiplex {
    let block = match known.block {
        Block::Pixels(pixels) => pixels,
        Block::Parts(parts) => module.width.div_ceil(parts),
    };
    Multiplex {
        bands: known.bands.iter().map(|offset| (0..block).map(|i| offset(block, i)).collect()).collect(),
        band_height: known.band_height.unwrap_or(module.height.div_ceil(2 * known.bands.len())),
    }
}

fn described(table: &toml::Table, module: Size) -> Option<Multiplex> {
    let bands: Vec<Vec<usize>> = table.get("bands")?.as_array()?.iter().map(as_wholes).collect::<Option<_>>()?;
    let block = bands.first()?.len();
    let band_height = table.get("band_height").map_or(Some(module.height.div_ceil(2 * bands.len())), as_whole)?;
    let mut places = bands.concat();
    places.sort_unstable();
    let valid = block > 0
        && bands.iter().all(|band| band.len() == block)
        && places.into_iter().eq(0..block * bands.len())
        && (1..=module.height).contains(&band_height)
        && table.keys().all(|key| key == "bands" || key == "band_height");
    valid.then_some(Multiplex { bands, band_height })
}

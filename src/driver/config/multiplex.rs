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
    upper: Offset,
    lower: Offset,
    /// Otherwise a quarter of the module's height.
    band_height: Option<usize>,
}

const fn known(block: Block, upper: Offset, lower: Offset) -> Known {
    Known { block, upper, lower, band_height: None }
}

const fn eight_by_four(upper: Offset, lower: Offset) -> Known {
    Known { block: Block::Pixels(8), upper, lower, band_height: Some(4) }
}

/// With the number that `--led-multiplexing` has for each.
const KNOWN: [(usize, &str, Known); 16] = [
    (1, "stripe", known(Block::Parts(1), SECOND, FIRST)),
    (2, "checkered", known(Block::Parts(2), SECOND, FIRST)),
    (3, "spiral", known(Block::Parts(4), FIRST_REVERSED, SECOND)),
    (4, "z-stripe", eight_by_four(FIRST, SECOND)),
    (5, "zn-mirror-z-stripe", eight_by_four(|_, i| if i < 4 { i } else { 8 + i }, |_, i| 4 + i)),
    (6, "coreman", known(Block::Parts(2), FIRST, SECOND)),
    (8, "z-stripe-uneven", eight_by_four(SECOND, FIRST)),
    (10, "qiangli-q8", known(Block::Pixels(4), SECOND, FIRST)),
    (11, "inversed-z-stripe", eight_by_four(SECOND_REVERSED, FIRST)),
    (12, "p10-outdoor-1r1g1-1", eight_by_four(SECOND_REVERSED, FIRST_REVERSED)),
    (13, "p10-outdoor-1r1g1-2", eight_by_four(FIRST_REVERSED, SECOND)),
    (14, "p10-outdoor-1r1g1-3", eight_by_four(FIRST, SECOND_REVERSED)),
    (17, "flipped-stripe", known(Block::Parts(1), FIRST, SECOND)),
    (20, "p3-outdoor-64x64", known(Block::Pixels(1), SECOND, FIRST)),
    (21, "double-z", known(Block::Parts(4), SECOND, FIRST)),
    (22, "p4-outdoor-80x40", known(Block::Pixels(8), FIRST_REVERSED, SECOND)),
];

pub fn name_of(number: usize) -> Option<&'static str> {
    KNOWN.iter().find(|known| known.0 == number).map(|known| known.1)
}

pub fn read(sources: &Sources, module: Size) -> Result<Multiplex> {
    const KEY: &str = "panel.multiplex";
    let plain = Multiplex { bands: vec![vec![0]], band_height: 1 };
    let named: Vec<_> = [("none", None)].into_iter().chain(KNOWN.map(|(_, name, known)| (name, Some(known)))).collect();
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
            Some(Some(known)) => expand(known, module),
            None => {
                return Err(
                    sources.refuse(KEY, format!("choose one of {}, or describe the bands in a table.", names(&named)))
                );
            }
        },
    };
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
        bands: [known.upper, known.lower].map(|offset| (0..block).map(|i| offset(block, i)).collect()).to_vec(),
        band_height: known.band_height.unwrap_or(module.height.div_ceil(4)),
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

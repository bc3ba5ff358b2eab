//! The built-in pixel mappers, pixel by pixel, for programs that apply one themselves.
//!
//! A mapper leads from the *visible* picture, on which the program draws, to the *matrix*, which is the picture before
//! that mapper. The daemon applies the same mappers to whole modules, and the tests compare the two.

use crate::{Error, Result};

/// An x and a y, or a width and a height.
type Pair = [i32; 2];

/// One of rpi-rgb-led-matrix's own mappers, with its parameter.
pub struct BuiltInMapper {
    chain: i32,
    parallel: i32,
    rule: Rule,
}

enum Rule {
    /// Turns the picture clockwise by this many quarters.
    Rotate(i32),
    /// Reverses this axis.
    Mirror(usize),
    /// Folds the far half of each chain under the near half.
    U,
    /// Makes a column of each chain. With `zigzag`, every second module is upside down.
    V { zigzag: bool },
    /// Puts the chains side by side. `zigzag` turns every second chain, and `flipped` those of the right half.
    StackToRow { zigzag: bool, flipped: bool },
    /// Gives each module its corner and its clockwise quarter turns, or no place.
    Remap { size: Pair, places: Vec<Option<(Pair, i32)>> },
}

impl BuiltInMapper {
    /// The name and the parameter may be in any case.
    pub fn new(name: &str, chain: i32, parallel: i32, parameter: &str) -> Result<Self> {
        let parameter = parameter.trim().to_lowercase();
        let (zigzag, flipped) = (parameter.contains('z'), parameter.contains('f'));
        let rule = match name.trim().to_lowercase().as_str() {
            _ if chain < 1 || parallel < 1 => Err("it needs a chain and a parallel of at least 1"),
            "rotate" => match if parameter.is_empty() { Ok(0) } else { parameter.parse::<i32>() } {
                Ok(degrees) if degrees % 90 == 0 => Ok(Rule::Rotate((degrees / 90).rem_euclid(4))),
                _ => Err("it takes a multiple of 90, as in Rotate:90"),
            },
            "mirror" => match parameter.chars().next() {
                None | Some('h') => Ok(Rule::Mirror(0)),
                Some('v') => Ok(Rule::Mirror(1)),
                _ => Err("write it as Mirror:H or Mirror:V"),
            },
            "u-mapper" if chain % 2 == 1 => Err("a U needs an even chain"),
            "u-mapper" => Ok(Rule::U),
            "v-mapper" => Ok(Rule::V { zigzag: parameter == "z" }),
            "stacktorow" if parameter.contains(|letter| !"zf, ".contains(letter)) => Err("it takes Z, F or both"),
            "stacktorow" => Ok(Rule::StackToRow { zigzag, flipped }),
            "remap" => parse_remap(&parameter, chain.saturating_mul(parallel))
                .ok_or("write it as Remap:WIDTH,HEIGHT|X,Yn|… with one place for each module"),
            _ => Err("there are Rotate, Mirror, U-mapper, V-mapper, StackToRow and Remap, and those registered"),
        };
        let rule = rule.map_err(|cause| Error::Invalid(format!("the pixel mapper {name:?} is skipped: {cause}.")))?;
        Ok(Self { chain, parallel, rule })
    }

    /// The visible size for a matrix of this size, or `None` if that does not divide into the mapper's parts.
    pub fn visible_size(&self, [width, height]: Pair) -> Option<Pair> {
        let Self { chain, parallel, .. } = *self;
        let part = |whole: i32, parts: i32| (whole > 0 && whole % parts == 0).then_some(whole / parts);
        Some(match self.rule {
            Rule::Rotate(1 | 3) => [height, width],
            Rule::Rotate(_) | Rule::Mirror(_) => [width, height],
            Rule::U => [part(width, 2)?, part(height, parallel)?.checked_mul(parallel)?.checked_mul(2)?],
            Rule::V { .. } => [part(width, chain)?.checked_mul(parallel)?, part(height, parallel)?.checked_mul(chain)?],
            Rule::StackToRow { .. } => [width.checked_mul(parallel)?, part(height, parallel)?],
            Rule::Remap { size, .. } => part(width, chain).and(part(height, parallel)).and(Some(size))?,
        })
    }

    /// The pixel of a matrix of `size` that shows this visible pixel, if one does.
    pub fn to_matrix(&self, size @ [width, height]: Pair, pixel @ [x, y]: Pair) -> Option<Pair> {
        let visible = self.visible_size(size).filter(|&visible| is_within(pixel, visible))?;
        let Self { chain, parallel, .. } = *self;
        let module @ [module_width, module_height] = [width / chain, height / parallel];
        // The pixel in the matrix's tile of this column and row, which may be upside down.
        let in_tile = |tile: Pair, [column, row]: Pair, is_upside_down: bool| {
            let [x, y] = turned([x % tile[0], y % tile[1]], tile, if is_upside_down { 2 } else { 0 });
            [column * tile[0] + x, row * tile[1] + y]
        };
        Some(match self.rule {
            Rule::Rotate(quarters) => turned(pixel, visible, quarters),
            Rule::Mirror(0) => [width - 1 - x, y],
            Rule::Mirror(_) => [x, height - 1 - y],
            Rule::U => {
                let (row, is_lower) = (y / module_height / 2, y / module_height % 2 == 1);
                in_tile([width / 2, module_height], [i32::from(!is_lower), row], is_lower)
            }
            Rule::V { zigzag } => {
                let column = y / module_height;
                in_tile(module, [column, x / module_width], zigzag && (chain - column) % 2 == 0)
            }
            Rule::StackToRow { zigzag, flipped } => {
                let row = x / width;
                in_tile([width, module_height], [0, row], (zigzag && row % 2 == 1) != (flipped && row >= parallel / 2))
            }
            Rule::Remap { ref places, .. } => (0..).zip(places).find_map(|(index, place): (i32, _)| {
                let ([left, top], quarters) = (*place)?;
                let covered = if quarters % 2 == 1 { [module_height, module_width] } else { module };
                let inside = Some([x - left, y - top]).filter(|&inside| is_within(inside, covered))?;
                let [x, y] = turned(inside, covered, (4 - quarters) % 4);
                // Each chain's first place is for the module nearest the Pi, which is its rightmost.
                Some([(chain - 1 - index % chain) * module_width + x, index / chain * module_height + y])
            })?,
        })
    }
}

fn is_within([x, y]: Pair, [width, height]: Pair) -> bool {
    (0..width).contains(&x) && (0..height).contains(&y)
}

/// Where a pixel goes when its picture of this size is turned clockwise.
fn turned([x, y]: Pair, [width, height]: Pair, quarters: i32) -> Pair {
    match quarters {
        0 => [x, y],
        1 => [height - 1 - y, x],
        2 => [width - 1 - x, height - 1 - y],
        _ => [y, width - 1 - x],
    }
}

/// Parses `WIDTH,HEIGHT|X,Yn|…`, in which a module faces n, e, s or w, or is unused with x.
fn parse_remap(text: &str, modules: i32) -> Option<Rule> {
    let pair = |text: &str| {
        let (x, y) = text.split_once(',')?;
        Some([x.trim().parse::<i16>().ok()?, y.trim().parse().ok()?].map(i32::from))
    };
    let place = |text: &str| {
        let facing = text.chars().last()?;
        let place = (pair(text.strip_suffix(facing)?)?, "neswx".find(facing)? as i32);
        Some((facing != 'x').then_some(place))
    };
    let mut parts = text.split_terminator('|').map(str::trim);
    let size = pair(parts.next()?).filter(|&size| is_within([0, 0], size))?;
    let places: Vec<_> = parts.map(place).collect::<Option<_>>()?;
    (places.len() == modules as usize).then_some(Rule::Remap { size, places })
}

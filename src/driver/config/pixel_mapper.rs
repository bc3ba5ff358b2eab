//! Translates `--led-pixel-mapper` into a placement for each module.

use super::panel::{MAX_SIDE, Panel};
use super::{Entry, Origin};
use crate::common::failure::{Failure, Result};
use crate::driver::layout::{Layout, Orientation, Placement, Size};

/// The reason why one mapper of the list cannot be applied.
enum MapperError {
    /// The mapper is malformed or does not suit the chain. rpi-rgb-led-matrix skips such a mapper and applies the rest,
    /// and some programs rely on that.
    Skipped(&'static str),
    /// The mapper works in rpi-rgb-led-matrix, but it would cut through a module or make too large a picture.
    Refused(String),
}

type MapperResult<T> = std::result::Result<T, MapperError>;

/// Applies a list such as `U-mapper;Rotate:90`, and returns the entries `layout.modules` and `layout.size`.
pub fn translate(mappers: &str, panel: &Panel) -> Result<Vec<Entry>> {
    let origin = Origin::LedFlag(format!("--led-pixel-mapper={}", mappers.escape_debug()));
    let mut layout = Layout::grid(panel.module, panel.across, panel.down, Orientation::UPRIGHT, false);
    for mapper in mappers.split(';').map(str::trim).filter(|mapper| !mapper.is_empty()) {
        match apply(&mapper.to_lowercase(), panel.across, panel.down, &mut layout) {
            Ok(()) => {}
            Err(MapperError::Skipped(cause)) => eprintln!("ledscan: the pixel mapper {mapper:?} is skipped: {cause}"),
            Err(MapperError::Refused(cause)) => return Err(Failure::Usage(format!("{origin}: {cause}"))),
        }
    }
    let size = vec![layout.size.width as i64, layout.size.height as i64];
    let entries = [("layout.modules", super::layout::write(&layout.placements)), ("layout.size", size.into())];
    Ok(entries.map(|(key, value)| Entry { key: key.into(), value, origin: origin.clone() }).to_vec())
}

fn apply(mapper: &str, chain: usize, parallel: usize, layout: &mut Layout) -> MapperResult<()> {
    let (name, argument) = mapper.split_once(':').unwrap_or((mapper, ""));
    let upside_down = |turned: bool| Orientation::turned(if turned { 2 } else { 0 });
    match name {
        "rotate" => {
            let degrees = if argument.is_empty() { Some(0) } else { argument.trim().parse::<i32>().ok() };
            let degrees = degrees.filter(|degrees| degrees % 90 == 0);
            let degrees = degrees.ok_or(MapperError::Skipped("it takes a multiple of 90, as in Rotate:90."))?;
            layout.rotate_picture((degrees / 90).rem_euclid(4) as u8);
        }
        "mirror" => match argument.chars().next() {
            None | Some('h') => layout.reorient(Orientation::LEFT_RIGHT),
            Some('v') => layout.reorient(Orientation::TOP_BOTTOM),
            _ => return Err(MapperError::Skipped("write it as Mirror:H or Mirror:V.")),
        },
        "u-mapper" if chain % 2 == 1 => return Err(MapperError::Skipped("a U needs an even --led-chain.")),
        // The half of each chain that is nearer the Pi is on top; the other half folds under it.
        "u-mapper" => retile(layout, (2, parallel), (1, 2 * parallel), |half, row| {
            (0, 2 * row + 1 - half, upside_down(half == 0))
        })?,
        // Each chain climbs a column. With Z every second module is upside down, and the one nearest the Pi is not.
        "v-mapper" => retile(layout, (chain, parallel), (parallel, chain), |column, row| {
            (row, column, upside_down(argument == "z" && (chain - column) % 2 == 0))
        })?,
        "stacktorow" if argument.contains(|letter| !"zf, ".contains(letter)) => {
            return Err(MapperError::Skipped("it takes Z, F or both, as in StackToRow:ZF."));
        }
        // Z turns every second chain, and F the chains of the right half.
        "stacktorow" => retile(layout, (1, parallel), (parallel, 1), |_, row| {
            let (zigzag, flipped) =
                (argument.contains('z') && row % 2 == 1, argument.contains('f') && row >= parallel / 2);
            (row, 0, upside_down(zigzag != flipped))
        })?,
        "remap" => {
            let form = "write it as Remap:WIDTH,HEIGHT|X,Yn|… with one place for each module, facing n, e, s or w, \
                        or x for unused.";
            let remap = parse_remap(argument).filter(|(_, places)| places.len() == chain * parallel);
            let (size, places) = remap.ok_or(MapperError::Skipped(form))?;
            // Each chain's first place is for the module nearest the Pi, which is its rightmost.
            move_tiles(layout, (chain, parallel), |_, column, row| places[row * chain + chain - 1 - column])?;
            layout.size = size;
        }
        _ => return Err(MapperError::Skipped("there are Rotate, Mirror, U-mapper, V-mapper, StackToRow and Remap.")),
    }
    if layout.size.width.max(layout.size.height) > MAX_SIDE {
        let cause = format!("it makes a picture over the limit of {MAX_SIDE} pixels a side. Use fewer modules.");
        return Err(MapperError::Refused(cause));
    }
    Ok(())
}

/// Cuts the picture into a grid of `from` (columns, rows) tiles, and rearranges them into a grid of `to`.
fn retile(
    layout: &mut Layout,
    from: (usize, usize),
    to: (usize, usize),
    destination: impl Fn(usize, usize) -> (usize, usize, Orientation),
) -> MapperResult<()> {
    let tile = move_tiles(layout, from, |tile, column, row| {
        let (column, row, orientation) = destination(column, row);
        Some(Placement { x: (column * tile.width) as i32, y: (row * tile.height) as i32, orientation })
    })?;
    layout.size = Size { width: tile.width * to.0, height: tile.height * to.1 };
    Ok(())
}

/// Cuts the picture into a grid of tiles, and moves each to its `place` or leaves it dark. Returns a tile's size.
fn move_tiles(
    layout: &mut Layout,
    (columns, rows): (usize, usize),
    place: impl Fn(Size, usize, usize) -> Option<Placement>,
) -> MapperResult<Size> {
    let tile = Size { width: (layout.size.width / columns).max(1), height: (layout.size.height / rows).max(1) };
    let (width, height) = (tile.width as i32, tile.height as i32);
    for module_placement in &mut layout.placements {
        let Some(placement) = *module_placement else { continue };
        let (column, row) = ((placement.x / width) as usize, (placement.y / height) as usize);
        let inside = Placement { x: placement.x % width, y: placement.y % height, ..placement };
        let size = inside.orientation.size_of(layout.module);
        let fits = inside.x + size.width as i32 <= width && inside.y + size.height as i32 <= height;
        if !fits || placement.x.min(placement.y) < 0 || column >= columns || row >= rows {
            let cause = "it would cut through a module. Put Rotate last, or place the modules with Remap alone.";
            return Err(MapperError::Refused(cause.into()));
        }
        *module_placement = place(tile, column, row).map(|place| {
            let moved = inside.within(layout.module, tile, place.orientation);
            Placement { x: moved.x + place.x, y: moved.y + place.y, ..moved }
        });
    }
    Ok(tile)
}

/// Parses the argument of Remap, `WIDTH,HEIGHT|X,Yn|…`, into the picture's size and each module's placement.
fn parse_remap(text: &str) -> Option<(Size, Vec<Option<Placement>>)> {
    let pair = |text: &str| {
        let (x, y) = text.split_once(',')?;
        Some((i32::from(x.trim().parse::<i16>().ok()?), i32::from(y.trim().parse::<i16>().ok()?)))
    };
    let place = |text: &str| {
        let facing = text.chars().last()?;
        let (x, y) = pair(text.strip_suffix(facing)?)?;
        let turns = "neswx".find(facing)? as u8;
        Some((facing != 'x').then_some(Placement { x, y, orientation: Orientation::turned(turns) }))
    };
    let mut parts = text.split_terminator('|').map(str::trim);
    let (width, height) = pair(parts.next()?).filter(|&(width, height)| width.min(height) > 0)?;
    Some((Size { width: width as usize, height: height as usize }, parts.map(place).collect::<Option<_>>()?))
}

//! `--led-pixel-mapper`, turned into a place for each module.

use super::Entry;
use super::panel::{LONGEST_SIDE, Panel};
use crate::common::failure::{Failure, Result};
use crate::driver::layout::{Layout, Orientation, Placement, Size};

type Outcome<T> = std::result::Result<T, String>;

pub fn translate(mappers: &str, panel: &Panel) -> Result<Vec<Entry>> {
    let origin = format!("--led-pixel-mapper={}", mappers.escape_debug());
    let mut layout = Layout::grid(panel.module, panel.across, panel.down, Orientation::UPRIGHT, false);
    for mapper in mappers.split(';').map(str::trim).filter(|mapper| !mapper.is_empty()) {
        apply(&mapper.to_lowercase(), panel.across, panel.down, &mut layout)
            .map_err(|cause| Failure::Usage(format!("{origin}: {cause}")))?;
    }
    let size = vec![layout.size.width as i64, layout.size.height as i64];
    let entries = [("layout.modules", super::layout::write(&layout.placements)), ("layout.size", size.into())];
    Ok(entries.map(|(key, value)| Entry { key: key.into(), value, origin: origin.clone() }).to_vec())
}

fn apply(mapper: &str, chain: usize, parallel: usize, layout: &mut Layout) -> Outcome<()> {
    let (name, argument) = mapper.split_once(':').unwrap_or((mapper, ""));
    let upside_down = |turned: bool| Orientation::turned(if turned { 2 } else { 0 });
    match (name, argument) {
        ("rotate", angle) => {
            let degrees = if angle.is_empty() { Some(0) } else { angle.parse::<i32>().ok() };
            let degrees =
                degrees.filter(|degrees| degrees % 90 == 0).ok_or("Rotate takes a multiple of 90, as in Rotate:90.")?;
            layout.rotate_picture((degrees / 90).rem_euclid(4) as u8);
        }
        ("mirror", "" | "h") => layout.reorient(Orientation::LEFT_RIGHT),
        ("mirror", "v") => layout.reorient(Orientation::TOP_BOTTOM),
        // The half of each chain that is nearer the Pi is on top; the other half folds under it.
        ("u-mapper", "") => retile(layout, (2, parallel), (1, 2 * parallel), |half, row| {
            (0, 2 * row + 1 - half, upside_down(half == 0))
        })?,
        // Each chain climbs a column. With Z every second module is upside down, and the one nearest the Pi is not.
        ("v-mapper", "" | "z") => retile(layout, (chain, parallel), (parallel, chain), |column, row| {
            (row, column, upside_down(argument == "z" && (chain - column) % 2 == 0))
        })?,
        ("stacktorow", "" | "z") => {
            retile(layout, (1, parallel), (parallel, 1), |_, row| {
                (row, 0, upside_down(argument == "z" && row % 2 == 1))
            })?;
        }
        ("remap", places) => {
            let form = "write it as Remap:WIDTH,HEIGHT|X,Yn|… with one place for each module, facing n, e, s or w, or x for unused.";
            *layout = remap(places, layout).ok_or(form)?;
        }
        _ => {
            let known = "Rotate:ANGLE, Mirror:H, Mirror:V, U-mapper, V-mapper, V-mapper:Z, StackToRow, StackToRow:Z and Remap:…";
            return Err(format!(
                "{mapper:?} is not supported. There are {known}; Remap or layout.modules can place modules anywhere."
            ));
        }
    }
    Ok(())
}

/// Cuts the picture into `from` columns and rows of tiles, and lays them out again as `to`.
fn retile(
    layout: &mut Layout,
    from: (usize, usize),
    to: (usize, usize),
    destination: impl Fn(usize, usize) -> (usize, usize, Orientation),
) -> Outcome<()> {
    let tile = Size { width: (layout.size.width / from.0).max(1), height: (layout.size.height / from.1).max(1) };
    let (width, height) = (tile.width as i32, tile.height as i32);
    for placement in layout.placements.iter_mut().flatten() {
        let (column, row) = ((placement.x / width) as usize, (placement.y / height) as usize);
        let inside = Placement { x: placement.x % width, y: placement.y % height, ..*placement };
        let size = inside.orientation.size_of(layout.module);
        let fits = inside.x + size.width as i32 <= width && inside.y + size.height as i32 <= height;
        if !fits || placement.x.min(placement.y) < 0 || column >= from.0 || row >= from.1 {
            return Err("it would cut through a module. A U needs an even --led-chain, and Rotate belongs last.".into());
        }
        let (column, row, change) = destination(column, row);
        let moved = inside.within(layout.module, tile, change);
        *placement = Placement { x: moved.x + column as i32 * width, y: moved.y + row as i32 * height, ..moved };
    }
    layout.size = Size { width: tile.width * to.0, height: tile.height * to.1 };
    if layout.size.width.max(layout.size.height) > LONGEST_SIDE {
        return Err(format!("it makes a picture over the limit of {LONGEST_SIDE} pixels a side. Use fewer modules."));
    }
    Ok(())
}

fn remap(text: &str, before: &Layout) -> Option<Layout> {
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
    let mut parts = text.split('|').map(str::trim);
    let (width, height) = pair(parts.next()?).filter(|&(width, height)| width.min(height) > 0)?;
    let placements: Vec<_> = parts.map(place).collect::<Option<_>>()?;
    let size = Size { width: width as usize, height: height as usize };
    (placements.len() == before.placements.len()).then_some(Layout { size, module: before.module, placements })
}

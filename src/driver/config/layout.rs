//! The `[layout]` section, which says how the modules are arranged.

use toml::Value;

use super::panel::{MAX_PIXELS, MAX_SIDE, Panel};
use super::sources::{Sources, as_choice, as_number};
use crate::common::failure::{Failure, Result};
use crate::driver::layout::{Layout, Orientation, Placement, Size};

/// The angles in degrees that a rotation may have, each with its number of quarter turns.
const TURNS: [(&str, u8); 4] = [("0", 0), ("90", 1), ("180", 2), ("270", 3)];
const MIRRORS: [(&str, Orientation); 3] =
    [("none", Orientation::UPRIGHT), ("horizontal", Orientation::LEFT_RIGHT), ("vertical", Orientation::TOP_BOTTOM)];

pub fn read(sources: &Sources, panel: &Panel) -> Result<Layout> {
    let turns = |key| sources.choice(key, &TURNS).map(Option::unwrap_or_default);
    let mirror = |key| sources.choice(key, &MIRRORS).map(Option::unwrap_or_default);
    let mounted = mirror("layout.module_mirror")?.then(Orientation::turned(turns("layout.module_rotate")?));
    let mut layout = Layout::grid(panel.module, panel.across, panel.down, mounted, sources.flag("layout.serpentine")?);
    if let Some(modules) = sources.get("layout.modules") {
        layout.placements =
            placements(modules, mounted, panel.modules()).map_err(|fix| sources.refuse("layout.modules", fix))?;
        layout.size = extent(&layout);
    }
    if let Some([width, height]) = sources.integers("layout.size", 1..=MAX_SIDE, "[width, height]")? {
        layout.size = Size { width, height };
    }
    let Size { width, height } = layout.size;
    if width.max(height) > MAX_SIDE || width * height > MAX_PIXELS {
        let given = sources.cite_given(&[
            "panel.width",
            "panel.height",
            "panel.across",
            "panel.down",
            "layout.modules",
            "layout.size",
        ]);
        return Err(Failure::Usage(format!(
            "{given} make a picture of {width} × {height}, over the limit of {MAX_SIDE} a side and {MAX_PIXELS} \
             pixels. Make it smaller."
        )));
    }
    layout.rotate_picture(turns("layout.rotate")?);
    layout.reorient(mirror("layout.mirror")?);
    Ok(layout)
}

/// Reads the value of `layout.modules`, which must have `count` entries. The error says how to write it.
fn placements(
    modules: &Value,
    mounted: Orientation,
    count: usize,
) -> std::result::Result<Vec<Option<Placement>>, String> {
    let form = r#"{ x = 0, y = 0, rotate = 90, mirror = "horizontal" } (rotate and mirror are optional) or "unused""#;
    let list = modules.as_array().filter(|list| list.len() == count).ok_or_else(|| {
        format!(
            "give a list with one entry for each of the {count} modules that panel.across and panel.down count, \
             each {form}."
        )
    })?;
    let place =
        |(index, module)| placement(module, mounted).ok_or_else(|| format!("write entry {} as {form}.", index + 1));
    list.iter().enumerate().map(place).collect()
}

/// Reads one entry of `layout.modules`. Returns `None` for a bad entry, and `Some(None)` for an unused module.
fn placement(module: &Value, mounted: Orientation) -> Option<Option<Placement>> {
    if as_choice(module, &[("unused", ())]).is_some() {
        return Some(None);
    }
    let table = module
        .as_table()
        .filter(|table| table.keys().all(|key| ["x", "y", "rotate", "mirror"].contains(&key.as_str())))?;
    let coordinate = |key| as_number(table.get(key)?).filter(|n| n.fract() == 0.0 && n.abs() <= MAX_SIDE as f64);
    let mirror = table.get("mirror").map_or(Some(Orientation::UPRIGHT), |value| as_choice(value, &MIRRORS))?;
    let turns = table.get("rotate").map_or(Some(0), |value| as_choice(value, &TURNS))?;
    let orientation = mounted.then(mirror).then(Orientation::turned(turns));
    Some(Some(Placement { x: coordinate("x")? as i32, y: coordinate("y")? as i32, orientation }))
}

/// The size of the smallest picture that reaches every module's right and bottom edges.
fn extent(layout: &Layout) -> Size {
    let reach = |start: i32, length: usize| (start + length as i32).max(1) as usize;
    let mut extent = Size { width: 1, height: 1 };
    for placement in layout.placements.iter().flatten() {
        let size = placement.orientation.size_of(layout.module);
        extent.width = extent.width.max(reach(placement.x, size.width));
        extent.height = extent.height.max(reach(placement.y, size.height));
    }
    extent
}

/// Returns the value of `layout.modules` that gives these placements.
pub fn write(placements: &[Option<Placement>]) -> Value {
    let entry = |placement: &Placement| {
        let mut table = toml::Table::from_iter([("x".into(), placement.x.into()), ("y".into(), placement.y.into())]);
        if placement.orientation.quarter_turns != 0 {
            table.insert("rotate".into(), (i32::from(placement.orientation.quarter_turns) * 90).into());
        }
        if placement.orientation.mirrored {
            table.insert("mirror".into(), "horizontal".into());
        }
        Value::Table(table)
    };
    Value::Array(placements.iter().map(|placement| placement.as_ref().map_or("unused".into(), entry)).collect())
}

//! Reports the daemon's state, as JSON for programs and as text for people.

use serde_json::{Value, json};

use super::content::placement::variant_name;
use crate::common::failure::Result;
use crate::{Effect, LayerStatus, Panel};

pub fn as_json(panel: &Panel) -> Result<Value> {
    let (info, status) = (panel.info(), panel.status()?);
    Ok(json!({
        "directory": panel.directory().to_string_lossy(),
        "kind": info.kind,
        "width": info.width,
        "height": info.height,
        "colors": colors(info.channels),
        "levels": info.levels,
        "backend": info.backend,
        "light": light(panel),
        "brightness": (f64::from(status.brightness) * 1e4).round() / 1e4,
        "refresh_hz": status.refresh_hz,
        "refreshes": status.refreshes,
        "late_slots": status.late_slots,
        "realtime": status.realtime,
        "layers": status.layers.iter().map(layer_as_json).collect::<Value>(),
    }))
}

fn layer_as_json(layer: &LayerStatus) -> Value {
    json!({
        "name": layer.name,
        "x": layer.x,
        "y": layer.y,
        "width": layer.width,
        "height": layer.height,
        "depth": layer.depth,
        "opacity": layer.opacity,
        "scroll": layer.scroll.map(variant_name),
        "effect": variant_name(layer.effect),
        "frames": layer.frames,
        "stays": layer.stays,
        "notice": layer.is_notice,
        "covered": layer.is_covered,
        "pid": layer.pid,
        "problem": layer.problem,
    })
}

pub fn as_text(panel: &Panel) -> Result<String> {
    let (info, status) = (panel.info(), panel.status()?);
    let priority = if status.realtime { "real-time" } else { "not real-time" };
    let (width, height, colors) = (info.width, info.height, colors(info.channels));
    let mut lines = vec![
        format!("panel       {}, {width} x {height}, {colors}, {} levels", info.kind, info.levels),
        format!("backend     {}, {priority}", info.backend),
        format!("light       timed by {}", light(panel)),
        format!("directory   {}", panel.directory().display()),
        format!("brightness  {} %", status.brightness),
        format!("refresh     {:.1} Hz, {} so far", status.refresh_hz, status.refreshes),
        format!("late slots  {}", status.late_slots),
        format!("layers      {}", status.layers.len()),
    ];
    lines.extend(status.layers.iter().rev().map(|layer| format!("  {:<9} {}", layer.name, describe(layer))));
    Ok(lines.join("\n"))
}

/// Names what times the LEDs' on-time. A daemon that does not report it can only do so in software.
fn light(panel: &Panel) -> &str {
    let timer = &panel.info().light;
    if timer.is_empty() { "software" } else { timer }
}

fn describe(layer: &LayerStatus) -> String {
    if let Some(problem) = &layer.problem {
        return format!("broken: {problem}");
    }
    let facts = [
        Some(format!("{} x {} at {},{}, depth {}", layer.width, layer.height, layer.x, layer.y, layer.depth)),
        (layer.opacity < 255).then(|| format!("{:.0} % opaque", f32::from(layer.opacity) / 2.55)),
        layer.scroll.map(|direction| format!("scrolls {}", variant_name(direction))),
        (layer.effect != Effect::None).then(|| variant_name(layer.effect)),
        (layer.frames > 1).then(|| format!("{} frames", layer.frames)),
        layer.is_notice.then(|| "a notice".into()),
        (layer.stays && !layer.is_notice).then(|| "stays".into()),
        (!layer.stays).then(|| format!("process {}", layer.pid)),
        layer.is_covered.then(|| "covered by main until `ledscan clear main`".into()),
    ];
    facts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn colors(channels: u8) -> &'static str {
    match channels {
        1 => "mono",
        2 => "red-green",
        _ => "rgb",
    }
}

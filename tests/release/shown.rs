//! Describes what a daemon shows, in a line that does not depend on the moment at which it is taken.

use ledscan::{Effect, LayerStatus};

use crate::common::Daemon;
use crate::transcript::checksum;

// The offsets in a layer's file are those of docs/framebuffer.md.
const HEADER_BYTES: usize = 256;
const INK_AND_PAPER: std::ops::Range<usize> = 80..88;
/// The 32-bit fields of a layer's header that say how it moves and when it ends, each with its offset.
const MOTION_FIELDS: [(&str, usize); 7] =
    [("flags", 12), ("speed", 60), ("gap", 64), ("period", 72), ("plays", 76), ("lifetime", 112), ("passes", 116)];

/// The composed picture, the brightness and the layers from the bottom up. A picture that moves has no one checksum, so
/// then the content of each layer stands in for it.
pub fn describe(daemon: &Daemon) -> String {
    let picture = checksum(&daemon.picture());
    let status = daemon.panel.status().unwrap();
    let is_moving = status.layers.iter().any(moves);
    let mut text = if is_moving { "motion".into() } else { format!("picture {picture}") };
    text += &format!(" at {} %", status.brightness);
    for layer in &status.layers {
        let LayerStatus { name, x, y, width, height, depth, .. } = layer;
        text += &format!("; {name} {x},{y} {width}x{height} depth {depth}");
        if is_moving || layer.is_notice {
            text += &describe_file(daemon, layer);
        }
    }
    text
}

fn moves(layer: &LayerStatus) -> bool {
    layer.scroll.is_some() || layer.frames > 1 || matches!(layer.effect, Effect::Blink | Effect::Flash)
}

fn describe_file(daemon: &Daemon, layer: &LayerStatus) -> String {
    let file = std::fs::read(daemon.directory().join(format!("{}.layer", layer.name))).unwrap();
    let content = checksum(&[&file[INK_AND_PAPER], &file[HEADER_BYTES..], &[layer.opacity]].concat());
    let mut text = format!(" content {content}");
    if let Some(direction) = layer.scroll {
        text += &format!(" {direction:?}");
    }
    if layer.effect != Effect::None {
        text += &format!(" {:?}", layer.effect);
    }
    for (name, offset) in MOTION_FIELDS {
        let value = u32::from_le_bytes(file[offset..offset + 4].try_into().unwrap());
        if value != 0 {
            text += &format!(" {name} {value}");
        }
    }
    text
}

/// Removes every layer and returns to the configured brightness.
pub fn reset(daemon: &Daemon) {
    daemon.panel.clear().unwrap();
    daemon.panel.reset_brightness().unwrap();
}

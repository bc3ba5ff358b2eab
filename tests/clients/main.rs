//! Tests of the commands and of client programs against a running daemon.

mod c_header;
mod commands;
#[path = "../common/mod.rs"]
mod common;
mod notices;
mod writers;

const BLACK: [u8; 3] = [0; 3];
const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];

/// Returns the distinct colours of an RGB888 picture, sorted.
fn colors(rgb: &[u8]) -> Vec<[u8; 3]> {
    let colors: std::collections::BTreeSet<_> = rgb.chunks(3).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect();
    colors.into_iter().collect()
}

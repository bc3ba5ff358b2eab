//! Flaschen-Taschen: each datagram is a binary PPM picture, with a place and a layer.

use std::net::IpAddr;
use std::ops::Range;
use std::time::{Duration, Instant};

use super::{PacketResult, Protocol, Size, StreamLayer};
use crate::framebuffer::layer_file::PixelFormat;

const LAYERS: usize = 16;
/// The number of the background layer, which is opaque and never times out.
const BACKGROUND: usize = 0;

/// The picture in one packet, with the position of its top left corner and the number of its layer.
struct Tile<'a> {
    width: usize,
    height: usize,
    rgb: &'a [u8],
    x: i32,
    y: i32,
    layer: usize,
}

/// A tile's x, y and layer, which a packet gives in a `#FT:` comment or after its pixels.
type Position = [i32; 3];

fn parse(packet: &[u8]) -> Result<Tile<'_>, &'static str> {
    let mut rest = packet.strip_prefix(b"P6").ok_or("the packet is not a binary PPM picture, which starts with P6")?;
    let mut position = Position::default();
    let mut field = || {
        skip_comments(&mut rest, &mut position);
        let number = take_number(&mut rest).and_then(|number| usize::try_from(number).ok());
        number.filter(|&number| number > 0).ok_or("the header lacks a width, height or greatest value above 0")
    };
    let (width, height, greatest_value) = (field()?, field()?, field()?);
    // Only one byte ends the header: the first pixel may look like white space too.
    let (255, [b' ' | b'\t'..=b'\r', body @ ..]) = (greatest_value, rest) else {
        return Err("the header does not end with 255 and a new line");
    };
    let (rgb, footer) = body
        .split_at_checked(width.saturating_mul(height).saturating_mul(3))
        .ok_or("the packet has fewer pixels than its header says. Send a large picture as strips.")?;
    read_footer(footer, &mut position);
    let [x, y, layer] = position;
    Ok(Tile { width, height, rgb, x, y, layer: layer.clamp(0, LAYERS as i32 - 1) as usize })
}

/// Takes a comment's text off the front.
fn take_comment<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let text = rest.trim_ascii_start().strip_prefix(b"#")?;
    let comment;
    (comment, *rest) = text.split_at(text.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(text.len()));
    Some(comment)
}

/// Takes all comments off the front, and reads the position from any that starts with `FT:`.
fn skip_comments(rest: &mut &[u8], position: &mut Position) {
    while let Some(comment) = take_comment(rest) {
        if let Some(mut numbers) = comment.strip_prefix(b"FT:") {
            for value in position.iter_mut() {
                let Some(number) = take_number(&mut numbers) else { break };
                *value = number;
            }
        }
    }
}

/// Reads the position that follows the pixels. Comments may stand before each number. Numbers that are left out keep
/// their values, and the rest is padding.
fn read_footer(mut footer: &[u8], position: &mut Position) {
    for index in 0..position.len() {
        skip_comments(&mut footer, position);
        let Some(number) = take_number(&mut footer) else { return };
        position[index] = number;
    }
}

/// Takes a decimal number off the front. One that is too large becomes the largest, which is off every panel.
fn take_number(rest: &mut &[u8]) -> Option<i32> {
    let (sign, text) = match rest.trim_ascii_start() {
        [b'-', text @ ..] => (-1, text),
        [b'+', text @ ..] | text => (1, text),
    };
    let (digits, after) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
    *rest = after;
    let values = digits.iter().map(|digit| i32::from(digit - b'0'));
    values.reduce(|number, value| number.saturating_mul(10).saturating_add(value)).map(|number| sign * number)
}

/// The part of a panel's side that `length` pixels from `start` cover.
fn covered(start: i32, length: usize, side: usize) -> Range<usize> {
    let clip = |edge: i64| edge.clamp(0, side as i64) as usize;
    clip(start.into())..clip(i64::from(start) + length as i64)
}

/// The state of a Flaschen-Taschen display.
pub struct FlaschenTaschen {
    size: Size,
    /// How long a layer above the background stays after it was last drawn on.
    timeout: Duration,
    layers: [Option<StreamLayer>; LAYERS],
}

impl FlaschenTaschen {
    pub fn new(size: Size, timeout: Duration) -> Self {
        Self { size, timeout, layers: Default::default() }
    }

    fn paint(&mut self, tile: &Tile, now: Instant) {
        let (columns, rows) = (covered(tile.x, tile.width, self.size.0), covered(tile.y, tile.height, self.size.1));
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        let layer = self.layers[tile.layer].get_or_insert_with(|| {
            StreamLayer::new(format!("ft-{}", tile.layer), PixelFormat::Rgba, self.size, tile.layer as i32, now)
        });
        let rgba = layer.draw(now);
        let in_tile = |on_panel: usize, start: i32| (on_panel as i32 - start) as usize;
        for row in rows {
            let from = &tile.rgb[(in_tile(row, tile.y) * tile.width + in_tile(columns.start, tile.x)) * 3..];
            let to = &mut rgba[(row * self.size.0 + columns.start) * 4..][..columns.len() * 4];
            for (to, from) in to.chunks_exact_mut(4).zip(from.chunks_exact(3)) {
                let alpha = if tile.layer != BACKGROUND && from == [0; 3] { 0 } else { 255 };
                to.copy_from_slice(&[from[0], from[1], from[2], alpha]);
            }
        }
    }
}

impl Protocol for FlaschenTaschen {
    const NAME: &str = "Flaschen-Taschen";
    const FLAG: &str = "--flaschen-taschen";

    fn receive(&mut self, packet: &[u8], _: IpAddr, now: Instant) -> PacketResult {
        self.paint(&parse(packet)?, now);
        Ok(None)
    }

    fn layers(&mut self, now: Instant) -> impl Iterator<Item = &mut StreamLayer> {
        for slot in &mut self.layers[BACKGROUND + 1..] {
            slot.take_if(|layer| now - layer.drawn_at >= self.timeout);
        }
        self.layers.iter_mut().flatten()
    }
}

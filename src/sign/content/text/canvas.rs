//! The canvas that glyphs are drawn on, and its conversion to a layer's pixels.

use super::ansi_codes::Tint;
use super::font::glyph::{self, Glyph};
use crate::sign::content::color::Color;

/// The dots of a text's layer while it is being drawn, row by row.
pub struct TextCanvas {
    pub width: usize,
    pub height: usize,
    /// How much of each dot is covered, from 0 to 255.
    ink: Vec<u8>,
    /// The colour of each dot. The list is empty if the whole text has one colour.
    tints: Vec<Tint>,
}

impl TextCanvas {
    pub fn new(width: usize, height: usize, has_colors: bool) -> Self {
        Self {
            width,
            height,
            ink: vec![0; width * height],
            tints: vec![None; if has_colors { width * height } else { 0 }],
        }
    }

    /// Adds a glyph's ink, with the pen at column `pen` of row `baseline`. What falls off the canvas is dropped.
    pub fn stamp(&mut self, glyph: &Glyph, pen: i64, baseline: i64, tint: Tint) {
        let within = |at: i64, length: usize| usize::try_from(at).ok().filter(|&at| at < length);
        for (row, inks) in glyph.ink.chunks_exact(glyph.width.max(1)).enumerate() {
            let Some(y) = within(baseline + i64::from(glyph.top) + row as i64, self.height) else { continue };
            let left = pen + i64::from(glyph.left);
            // The fast path is for the usual case: the text has one colour, and the whole row is on the canvas.
            let start = within(left, self.width).filter(|x| x + inks.len() <= self.width);
            if let Some(x) = start.filter(|_| self.tints.is_empty() && glyph.colors.is_empty()) {
                let dots = self.ink[y * self.width + x..].iter_mut();
                for (dot, &ink) in dots.zip(inks) {
                    *dot = dot.saturating_add(ink);
                }
                continue;
            }
            for (column, &ink) in inks.iter().enumerate().filter(|&(_, &ink)| ink > 0) {
                let Some(x) = within(left + column as i64, self.width) else { continue };
                let (at, own_color) = (y * self.width + x, glyph.colors.get(row * glyph.width + column).copied());
                let ink = match (self.tints.get_mut(at), own_color) {
                    (Some(dot), _) if ink >= self.ink[at] => {
                        *dot = own_color.or(tint);
                        ink
                    }
                    // In one colour, an emoji's dark lines are all that tells it from a disc.
                    (None, Some(color)) => {
                        (u16::from(ink) * u16::from(color.into_iter().max().unwrap_or(0)) / 255) as u8
                    }
                    _ => ink,
                };
                // Where the edges of two joined letters share a dot, their ink adds up.
                self.ink[at] = self.ink[at].saturating_add(ink);
            }
        }
    }

    /// The layer's pixels: a pattern for text of one colour, or else RGBA that is blended over the background.
    pub fn into_pixels(mut self, Color(text_color): Color, Color(paper): Color, is_smooth: bool) -> Vec<u8> {
        if !is_smooth {
            glyph::sharpen(&mut self.ink);
        }
        if self.tints.is_empty() {
            return self.ink;
        }
        let pixel = |(&ink, tint): (&u8, &Tint)| {
            let color = tint.map_or(text_color, |[red, green, blue]| [red, green, blue, text_color[3]]);
            let (over, under) = (u32::from(ink) * u32::from(color[3]), u32::from(255 - ink) * u32::from(paper[3]));
            let mix = |at: usize| (u32::from(color[at]) * over + u32::from(paper[at]) * under) / (over + under).max(1);
            [mix(0), mix(1), mix(2), (over + under) / 255].map(|value| value as u8)
        };
        self.ink.iter().zip(&self.tints).flat_map(pixel).collect()
    }
}

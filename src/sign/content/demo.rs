//! The moving picture that `ledscan demo` shows.

use std::f64::consts::TAU;

use embedded_graphics::image::GetPixel;
use embedded_graphics::mono_font::{MonoFont, ascii};
use embedded_graphics::prelude::Point;

use crate::common::frame::Frame;

const WORDS: &str = "ledscan * any program can draw here * ";
/// The speed at which the words scroll, in dots of the font a second.
const TEXT_SPEED: f64 = 18.0;

/// Draws the demo as it is after `seconds`: slow waves of every level, with words scrolling across them.
pub fn frame(width: usize, height: usize, channels: u8, seconds: f64) -> Frame {
    let palette: [[u8; 3]; 256] = std::array::from_fn(|at| color(at as f64 / 256.0, channels));
    // Each wave depends on one coordinate, so that a large wall costs few sines.
    let size = (width.max(height) as f64).max(16.0);
    let wave = |count: usize, cycles: f64, rate: f64| -> Vec<f64> {
        (0..count).map(|at| (TAU * (at as f64 / size * cycles + seconds * rate)).sin()).collect()
    };
    let (across, down, slant) = (wave(width, 1.1, 0.11), wave(height, 1.4, -0.08), wave(width + height, 0.7, 0.05));
    let ticker = Ticker::new(width, height, seconds);
    let ink = if channels == 2 { [255, 255, 0] } else { [255; 3] };
    Frame::from_fn(width, height, |x, y| {
        let swell = (across[x] + down[y] + slant[x + y] + across[x] * down[y]) / 5.0 + seconds * 0.07;
        let color = palette[(swell.rem_euclid(1.0) * 256.0) as usize % 256];
        match ticker.is_lit(x, y) {
            Some(true) => ink,
            Some(false) => color.map(|value| value / 4),
            None => color,
        }
    })
}

/// Gives the colour at `turn`, from 0 to 1, round a colour wheel of the panel's channels.
fn color(turn: f64, channels: u8) -> [u8; 3] {
    let swing = |offset: f64| (127.5 + 127.5 * (TAU * (turn + offset)).cos()) as u8;
    match channels {
        1 => [swing(0.0); 3],
        2 => [swing(0.0), swing(0.33), 0],
        _ => [swing(0.0), swing(0.33), swing(0.67)],
    }
}

/// The line of scrolling words, at one moment.
struct Ticker {
    font: &'static MonoFont<'static>,
    magnification: usize,
    top: usize,
    /// How far the words have moved to the left, in pixels.
    scrolled: usize,
}

impl Ticker {
    fn new(width: usize, height: usize, seconds: f64) -> Self {
        let font = if height < 24 { &ascii::FONT_5X8 } else { &ascii::FONT_7X13_BOLD };
        let font_height = font.character_size.height as usize;
        let magnification = (height.min(width) / 3 / font_height).max(1);
        let lap = (WORDS.len() * font.character_size.width as usize * magnification) as f64;
        Self {
            font,
            magnification,
            top: height.saturating_sub(font_height * magnification) / 2,
            scrolled: (seconds * TEXT_SPEED * magnification as f64).rem_euclid(lap) as usize,
        }
    }

    /// Tells whether a pixel is part of a letter. Above and below the line of text it gives `None`.
    fn is_lit(&self, x: usize, y: usize) -> Option<bool> {
        let (width, height) = (self.font.character_size.width as usize, self.font.character_size.height as usize);
        let row = Some(y.checked_sub(self.top)? / self.magnification).filter(|&row| row < height)?;
        let column = (x + self.scrolled) / self.magnification;
        let glyph = self.font.glyph_mapping.index(WORDS.as_bytes()[column / width % WORDS.len()].into());
        let in_sheet = Point::new((glyph % 16 * width + column % width) as i32, (glyph / 16 * height + row) as i32);
        Some(self.font.image.pixel(in_sheet)?.is_on())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn it_moves_and_uses_many_levels_at_every_size() {
        for (width, height) in [(8, 8), (32, 8), (64, 32), (16, 128), (480, 480)] {
            let picture = frame(width, height, 1, 1.0);
            assert_ne!(picture, frame(width, height, 1, 1.1));
            assert!(picture.rgb.chunks(3).all(|pixel| pixel[0] == pixel[1] && pixel[1] == pixel[2]));
            assert!(picture.rgb.iter().collect::<HashSet<_>>().len() > 12, "{width} x {height}");
        }
    }
}

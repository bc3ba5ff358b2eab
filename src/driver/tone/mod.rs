//! From pixel values to levels, and from levels to time slots.

pub mod curve;
mod slots;

pub use self::slots::{Slot, Slots};
use crate::common::frame::Frame;
use crate::driver::config::tone::Tone;

/// The shares of red, green and blue in luminance (ITU-R BT.709).
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];

/// The level of every LED: all the pixels of one colour, then of the next.
pub struct Levels {
    /// After the LEDs come two constants, for bits of a chain that drive no pixel: 0 and [`Levels::ALWAYS`].
    pub all: Vec<u16>,
    pub pixels: usize,
}

impl Levels {
    /// The level of a bit that is on in every slot, such as one that selects a row.
    pub const ALWAYS: u16 = u16::MAX;

    pub fn new(pixels: usize, channels: usize) -> Self {
        let mut all = vec![0; pixels * channels + 1];
        all.push(Self::ALWAYS);
        Self { all, pixels }
    }

    pub fn leds(&self) -> &[u16] {
        &self.all[..self.all.len() - 2]
    }

    /// Whether every LED is off. Unlike [`any_lit`], this counts a 16-bit white, which equals [`Self::ALWAYS`], as lit.
    pub fn is_dark(&self) -> bool {
        self.leds().chunks(64).all(|chunk| chunk.iter().fold(0, |all, level| all | level) == 0)
    }
}

/// Whether any of the levels gives light. [`Levels::ALWAYS`] does not count, because it drives no LED.
pub fn any_lit(levels: &[u16]) -> bool {
    // The levels are tested a chunk at a time, so that the loop is vectorised and still stops early.
    levels.chunks(64).any(|chunk| chunk.iter().fold(0, |all, level| all | level.wrapping_add(1)) > 1)
}

/// Turns 8-bit RGB pixels into the levels of the panel's LEDs.
pub struct Quantiser {
    slots: Slots,
    channels: usize,
    equal_colors: bool,
    white_balance: [f32; 3],
    light: [f32; 256],
    /// The level of each value of each colour, where colours do not depend on each other.
    direct: [[u16; 256]; 3],
}

impl Quantiser {
    pub fn new(tone: &Tone, channels: usize) -> Self {
        let (slots, light) = (Slots::new(tone), curve::table(&tone.curve));
        let direct = tone.white_balance.map(|gain| light.map(|light| slots.level(light * gain)));
        Self { slots, channels, equal_colors: tone.equal_colors, white_balance: tone.white_balance, light, direct }
    }

    pub fn slots(&self) -> &Slots {
        &self.slots
    }

    pub fn quantise(&self, frame: &Frame, levels: &mut Levels) {
        let pixels = levels.pixels;
        let colors = frame.rgb.chunks_exact(3);
        let light = |color: &[u8], channel: usize| self.light[usize::from(color[channel])];
        if self.channels == 3 && !self.equal_colors {
            // One colour at a time: writing all three at once is slow where their planes share the cache's sets.
            for (channel, (table, plane)) in self.direct.iter().zip(levels.all.chunks_mut(pixels)).enumerate() {
                for (color, level) in colors.clone().zip(plane) {
                    *level = table[usize::from(color[channel])];
                }
            }
        } else if self.channels == 1 {
            for (color, level) in colors.zip(&mut levels.all) {
                *level = if color[0] == color[1] && color[1] == color[2] {
                    self.direct[0][usize::from(color[0])]
                } else {
                    self.slots.level((0..3).map(|channel| light(color, channel) * LUMINANCE[channel]).sum())
                };
            }
        } else {
            for (pixel, color) in colors.enumerate() {
                let lights = (0..self.channels).map(|channel| light(color, channel));
                let (brightest, sum) = (lights.clone().fold(0.0, f32::max), lights.clone().sum::<f32>());
                let scale = if self.equal_colors && sum > 0.0 { brightest / sum } else { 1.0 };
                for (channel, light) in lights.enumerate() {
                    levels.all[channel * pixels + pixel] =
                        self.slots.level(light * scale * self.white_balance[channel]);
                }
            }
        }
    }

    /// The light of the whole picture, counted in LEDs at full light.
    pub fn total_light(&self, levels: &Levels) -> f64 {
        levels.leds().iter().map(|&level| f64::from(self.slots.light[usize::from(level)])).sum()
    }
}

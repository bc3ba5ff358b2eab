//! The pixels of one canvas, and the tone that they are written with.

use std::ops::Range;

pub type Rgb = [u8; 3];
/// Red, green, blue and a byte of padding, so that a row has the layout of Pillow's rows and of a layer's.
type Pixel = [u8; 4];

pub const MAX_PWM_BITS: u8 = 11;

/// What lines, circles and text are drawn on.
pub trait DrawTarget {
    /// The columns and the rows that are worth drawing in. `plot` is still given some pixels outside them.
    fn area(&self) -> [Range<i64>; 2];
    fn plot(&mut self, x: i64, y: i64, color: Rgb);
}

/// The settings that decide how much light a colour gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Tone {
    /// The brightness in percent, which a surface clamps to 1 to 100.
    pub brightness: u8,
    /// Whether a value is a CIE 1931 lightness. If not, light is proportional to the value.
    pub luminance_correct: bool,
    /// The colour depth, in bits of light for each channel.
    pub pwm_bits: u8,
}

/// The pixels of one canvas, row by row. Brightness is applied as they are drawn.
pub struct Surface {
    width: usize,
    height: usize,
    pixels: Vec<Pixel>,
    tone: Tone,
    /// The value that is stored, under the current tone, for each value that a program draws.
    values: [u8; 256],
}

impl Surface {
    pub(crate) fn new([width, height]: [usize; 2], tone: Tone) -> Self {
        let mut surface = Self { width, height, pixels: vec![[0; 4]; width * height], tone, values: [0; 256] };
        surface.set_tone(tone);
        surface
    }

    pub(crate) fn tone(&self) -> Tone {
        self.tone
    }

    pub(crate) fn set_tone(&mut self, tone: Tone) {
        self.tone = Tone { brightness: tone.brightness.clamp(1, 100), ..tone };
        self.values = std::array::from_fn(|value| {
            let share = value as f32 / 255.0 * f32::from(self.tone.brightness) / 100.0;
            // The daemon applies the curve, so linear light needs its inverse.
            to_value(if tone.luminance_correct { share } else { lightness(share) })
        });
    }

    #[inline]
    fn toned(&self, color: Rgb) -> Pixel {
        let [red, green, blue] = color.map(|value| self.values[usize::from(value)]);
        [red, green, blue, 0]
    }

    pub fn fill(&mut self, color: Rgb) {
        let pixel = self.toned(color);
        self.pixels.fill(pixel);
    }

    /// The columns and rows of the canvas that a box covers. Both are empty if either is.
    pub fn clip(&self, corner: [i32; 2], size: [i32; 2]) -> [Range<usize>; 2] {
        let clipped = [(0, self.width), (1, self.height)].map(|(axis, limit)| {
            let edge = |offset: i32| (i64::from(corner[axis]) + i64::from(offset)).clamp(0, limit as i64) as usize;
            edge(0)..edge(size[axis])
        });
        if clipped.iter().any(Range::is_empty) { [0..0, 0..0] } else { clipped }
    }

    pub fn fill_box(&mut self, corner: [i32; 2], size: [i32; 2], color: Rgb) {
        let (pixel, [columns, rows]) = (self.toned(color), self.clip(corner, size));
        for y in rows {
            self.pixels[y * self.width..][columns.clone()].fill(pixel);
        }
    }

    /// Copies rows of `STEP` bytes a pixel, of which the first three are its colour. Too few bytes draw nothing.
    pub fn paste<const STEP: usize>(&mut self, corner: [i32; 2], size: [i32; 2], bytes: &[u8], is_bgr: bool) {
        let [columns, rows] = self.clip(corner, size);
        if rows.is_empty() || ((bytes.len() / STEP) as i64) < i64::from(size[0]) * i64::from(size[1]) {
            return;
        }
        let is_plain = STEP == 4 && !is_bgr && self.tone.brightness == 100 && self.tone.luminance_correct;
        let inside = |at: usize, axis: usize| (at as i64 - i64::from(corner[axis])) as usize;
        for y in rows {
            let start = inside(y, 1) * size[0] as usize + inside(columns.start, 0);
            let from = &bytes[start * STEP..][..columns.len() * STEP];
            let to = &mut self.pixels[y * self.width..][columns.clone()];
            if is_plain {
                to.as_flattened_mut().copy_from_slice(from);
                continue;
            }
            for (to, from) in to.iter_mut().zip(from.chunks_exact(STEP)) {
                let color = if is_bgr { [from[2], from[1], from[0], 0] } else { [from[0], from[1], from[2], 0] };
                *to = color.map(|value| self.values[usize::from(value)]);
            }
        }
    }

    /// The stored pixels, four bytes each. They stay at one address until a pixel mapper is applied.
    pub fn bytes(&self) -> &[u8] {
        self.pixels.as_flattened()
    }

    /// Replaces the pixels with the `bytes` of another surface. Returns false if that had another number of pixels.
    pub fn restore(&mut self, bytes: &[u8]) -> bool {
        let fits = bytes.len() == self.bytes().len();
        if fits {
            self.pixels.as_flattened_mut().copy_from_slice(bytes);
        }
        fits
    }

    /// Changes the size, and moves each pixel to the index that `places` has for it.
    pub(crate) fn remap(&mut self, [width, height]: [usize; 2], places: &[u32]) {
        let before = std::mem::replace(&mut self.pixels, vec![[0; 4]; width * height]);
        (self.width, self.height) = (width, height);
        for (pixel, &place) in before.into_iter().zip(places) {
            if let Some(new) = self.pixels.get_mut(place as usize) {
                *new = pixel;
            }
        }
    }

    /// Writes opaque pixels for the layer, each from the index that `sources` gives for it if there are any. A depth of
    /// fewer than `daemon_bits`, which the daemon applies, is made here.
    pub(crate) fn copy_to(&self, rgba: &mut [u8], sources: Option<&[u32]>, daemon_bits: u8) {
        let copy = |(to, &[red, green, blue, _]): (&mut [u8], &Pixel)| to.copy_from_slice(&[red, green, blue, 255]);
        let source = |&index: &u32| self.pixels.get(index as usize).unwrap_or(&[0; 4]);
        match sources {
            None => rgba.chunks_exact_mut(4).zip(&self.pixels).for_each(copy),
            Some(sources) => rgba.chunks_exact_mut(4).zip(sources.iter().map(source)).for_each(copy),
        }
        if self.tone.pwm_bits < daemon_bits {
            let top = |bits: u8| f32::from((1_u16 << bits) - 1);
            let coarse: [u8; 256] = std::array::from_fn(|value| {
                let level = (light(value as f32 / 255.0) * top(MAX_PWM_BITS)).round() as u16;
                to_value(lightness(f32::from(level >> (MAX_PWM_BITS - self.tone.pwm_bits)) / top(self.tone.pwm_bits)))
            });
            for value in rgba {
                *value = coarse[usize::from(*value)];
            }
        }
    }
}

impl DrawTarget for Surface {
    fn area(&self) -> [Range<i64>; 2] {
        [0..self.width as i64, 0..self.height as i64]
    }

    #[inline]
    fn plot(&mut self, x: i64, y: i64, color: Rgb) {
        if (0..self.width as i64).contains(&x) && (0..self.height as i64).contains(&y) {
            self.pixels[y as usize * self.width + x as usize] = self.toned(color);
        }
    }
}

/// Converts a share from 0 to 1 into a pixel value.
fn to_value(share: f32) -> u8 {
    (share * 255.0).round() as u8
}

/// The share of full light that has this CIE 1931 lightness. Both run from 0 to 1.
fn light(lightness: f32) -> f32 {
    if lightness <= 0.08 { lightness / 9.033 } else { ((lightness + 0.16) / 1.16).powi(3) }
}

/// The inverse of [`light`].
fn lightness(light: f32) -> f32 {
    if light <= 0.008856 { light * 9.033 } else { 1.16 * light.cbrt() - 0.16 }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    const FULL: Tone = Tone { brightness: 100, luminance_correct: true, pwm_bits: MAX_PWM_BITS };

    pub fn art(width: usize, height: usize, draw: impl FnOnce(&mut Surface)) -> String {
        let mut surface = Surface::new([width, height], FULL);
        draw(&mut surface);
        let row = |row: &[Pixel]| row.iter().map(|pixel| if pixel[0] > 0 { '#' } else { '.' }).collect::<String>();
        surface.pixels.chunks(width).map(row).collect::<Vec<_>>().join(" ")
    }

    /// The light, out of 2047, that the daemon's default curve gives for a value drawn with this tone.
    fn light_of(value: u8, tone: Tone) -> f32 {
        let (mut surface, mut rgba) = (Surface::new([1, 1], tone), [0; 4]);
        surface.fill([value; 3]);
        surface.copy_to(&mut rgba, None, MAX_PWM_BITS);
        assert_eq!(rgba[3], 255);
        light(f32::from(rgba[0]) / 255.0) * 2047.0
    }

    #[test]
    fn tones_give_the_light_of_the_original_to_within_a_step() {
        for (value, tone, expected) in [
            (255, Tone { brightness: 75, ..FULL }, 988.0),
            (128, Tone { brightness: 50, ..FULL }, 91.0),
            (255, Tone { brightness: 0, ..FULL }, 2.0),
            (128, Tone { brightness: 200, ..FULL }, 380.0),
            (128, Tone { brightness: 50, luminance_correct: false, ..FULL }, 514.0),
            (190, Tone { pwm_bits: 1, ..FULL }, 0.0),
            (200, Tone { pwm_bits: 1, ..FULL }, 2047.0),
        ] {
            let light = light_of(value, tone);
            assert!((light - expected).abs() <= 1.0 + expected * 0.01, "{value} with {tone:?}: {light}");
        }
    }

    #[test]
    fn boxes_are_clipped_wherever_they_are() {
        let image = [1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0];
        assert_eq!(art(3, 2, |surface| surface.paste::<3>([1, 0], [2, 2], &image, false)), ".#. ..#");
        assert_eq!(art(3, 2, |surface| surface.paste::<3>([-1, -1], [2, 2], &image, false)), "#.. ...");
        assert_eq!(art(3, 2, |surface| surface.paste::<3>([0, 0], [2, 3], &image, false)), "... ...");
        assert_eq!(art(3, 2, |surface| surface.paste::<3>([i32::MIN, 0], [2, 2], &image, false)), "... ...");
        assert_eq!(art(3, 2, |surface| surface.fill_box([1, 1], [i32::MAX; 2], [9; 3])), "... .##");
        assert_eq!(art(3, 2, |surface| surface.fill_box([2, 0], [-2, 2], [9; 3])), "... ...");
    }
}

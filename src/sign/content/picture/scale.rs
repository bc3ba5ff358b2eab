//! Scaling in linear light: each LED gets the average of the light that falls on its square.

use std::ops::Range;
use std::sync::LazyLock;

use image::DynamicImage;
use image::metadata::Orientation;

use super::Fit;
use crate::sign::content::color::Color;
use crate::sign::content::placement::Extent;

/// The steps of the table from light to pixel values. They are fine enough that every 8-bit value comes back as itself.
const LIGHT_STEPS: usize = 1 << 14;
static LIGHT_OF_8_BITS: LazyLock<Vec<f32>> = LazyLock::new(|| light_table(u8::MAX.into()));
static LIGHT_OF_16_BITS: LazyLock<Vec<f32>> = LazyLock::new(|| light_table(u16::MAX.into()));
static VALUE_OF_LIGHT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let encode = |light: f32| if light <= 0.003_130_8 { light * 12.92 } else { 1.055 * light.powf(1.0 / 2.4) - 0.055 };
    (0..=LIGHT_STEPS).map(|step| (encode(step as f32 / LIGHT_STEPS as f32) * 255.0).round() as u8).collect()
});

/// The light, by the sRGB curve, of each sample value from 0 to `top`.
fn light_table(top: u32) -> Vec<f32> {
    let decode = |value: f32| if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) };
    (0..=top).map(|value| decode(value as f32 / top as f32)).collect()
}

/// A picture's samples, of 8 or 16 bits each.
enum Samples<'a> {
    Bits8(&'a [u8]),
    Bits16(&'a [u16]),
}

/// A decoded picture, read in place and upright: a phone's photo is too large to convert or turn first.
pub struct SourcePixels<'a> {
    samples: Samples<'a>,
    channels: usize,
    /// The index of the top left pixel, and what is added for a step right and a step down.
    strides: [isize; 3],
}

impl<'a> SourcePixels<'a> {
    pub fn rgb(rgb: &'a [u8], (width, _): (usize, usize)) -> Self {
        Self { samples: Samples::Bits8(rgb), channels: 3, strides: [0, 1, width as isize] }
    }

    pub fn of(image: &'a DynamicImage, orientation: Orientation) -> Self {
        let (row, right) = (image.width() as isize, image.width() as isize - 1);
        let bottom = (image.height() as isize - 1) * row;
        let strides = match orientation {
            Orientation::NoTransforms => [0, 1, row],
            Orientation::FlipHorizontal => [right, -1, row],
            Orientation::Rotate180 => [bottom + right, -1, -row],
            Orientation::FlipVertical => [bottom, 1, -row],
            Orientation::Rotate90FlipH => [0, row, 1],
            Orientation::Rotate90 => [bottom, -row, 1],
            Orientation::Rotate270FlipH => [bottom + right, -row, -1],
            Orientation::Rotate270 => [right, row, -1],
        };
        let samples =
            image.as_flat_samples_u16().map_or(Samples::Bits8(image.as_bytes()), |flat| Samples::Bits16(flat.samples));
        Self { samples, channels: image.color().channel_count().into(), strides }
    }
}

/// How one direction of the picture maps to the layer.
struct Axis {
    /// Where the visible part of the picture starts, in the picture's pixels.
    start: f64,
    /// The length of the visible part, in the picture's pixels.
    span: f64,
    /// The dots of the layer that the visible part covers.
    placed: Range<usize>,
    layer_length: usize,
}

impl Axis {
    fn new(source: usize, factor: f64, room: Extent) -> Self {
        let scaled = ((source as f64 * factor).round() as usize).max(1);
        let layer_length = room.layer_length(scaled);
        let (shown, before) = (scaled.min(layer_length), room.offset(scaled, layer_length));
        let per_dot = source as f64 / scaled as f64;
        let start = room.offset(shown, scaled) as f64 * per_dot;
        Self { start, span: shown as f64 * per_dot, placed: before..before + shown, layer_length }
    }

    /// For each dot, the first pixel of the picture in it, and the share of the dot that each pixel from there covers.
    fn footprints(&self) -> Vec<(usize, Vec<f32>)> {
        // Keeps a rounding error from reaching into the next pixel, which may not exist.
        const SLACK: f64 = 1e-6;
        let per_dot = self.span / self.placed.len() as f64;
        let footprint = |dot: usize| {
            let (from, to) = (self.start + dot as f64 * per_dot, self.start + (dot + 1) as f64 * per_dot);
            let pixels = (from + SLACK) as usize..(to - SLACK).ceil() as usize;
            let share = |pixel: usize| ((to.min(pixel as f64 + 1.0) - from.max(pixel as f64)) / per_dot) as f32;
            (pixels.start, pixels.map(share).collect())
        };
        (0..self.placed.len()).map(footprint).collect()
    }
}

/// Scales, crops and places pictures of one size in a layer.
pub struct Scaler {
    across: Axis,
    down: Axis,
}

impl Scaler {
    pub fn new((width, height): (usize, usize), fit: Fit, [across, down]: [Extent; 2]) -> Self {
        let factors = [across.length as f64 / width as f64, down.length as f64 / height as f64];
        let [x_factor, y_factor] = match fit {
            Fit::Actual => [1.0; 2],
            Fit::Stretch => factors,
            _ if across.scrolls => [factors[1]; 2],
            _ if down.scrolls => [factors[0]; 2],
            Fit::Whole => [factors[0].min(factors[1]); 2],
            Fit::Fill => [factors[0].max(factors[1]); 2],
        };
        Self { across: Axis::new(width, x_factor, across), down: Axis::new(height, y_factor, down) }
    }

    pub fn layer_size(&self) -> (usize, usize) {
        (self.across.layer_length, self.down.layer_length)
    }

    pub fn resizes(&self) -> bool {
        [&self.across, &self.down].iter().any(|axis| axis.span != axis.placed.len() as f64)
    }

    /// Scales a picture over `background`, and returns the layer's pixels with straight alpha.
    pub fn scale(&self, source: &SourcePixels, background: Color) -> Vec<[u8; 4]> {
        match source.samples {
            Samples::Bits8(samples) => self.scale_samples(source, samples, &LIGHT_OF_8_BITS, background),
            Samples::Bits16(samples) => self.scale_samples(source, samples, &LIGHT_OF_16_BITS, background),
        }
    }

    fn scale_samples<T>(&self, source: &SourcePixels, samples: &[T], lights: &[f32], background: Color) -> Vec<[u8; 4]>
    where
        T: Copy + Into<usize> + Into<f32>,
    {
        let light = |sample: T| lights[Into::<usize>::into(sample)];
        let per_alpha = 1.0 / (lights.len() - 1) as f32;
        let with_alpha = |[red, green, blue]: [T; 3], alpha: T| {
            [light(red), light(green), light(blue), 1.0].map(|part| part * Into::<f32>::into(alpha) * per_alpha)
        };
        let pixel = |index: usize| &samples[index * source.channels..][..source.channels];
        self.average(source.strides, background, |index| match *pixel(index) {
            [red, green, blue] => [light(red), light(green), light(blue), 1.0],
            [red, green, blue, alpha] => with_alpha([red, green, blue], alpha),
            [grey, alpha] => with_alpha([grey; 3], alpha),
            [grey] => [light(grey), light(grey), light(grey), 1.0],
            _ => [0.0; 4],
        })
    }

    /// Averages the pixels in each dot. `light` gives a pixel's light, premultiplied so that the colour of what is
    /// transparent does not bleed.
    fn average(
        &self,
        [origin, right, down]: [isize; 3],
        background: Color,
        light: impl Fn(usize) -> [f32; 4],
    ) -> Vec<[u8; 4]> {
        let (width, height) = self.layer_size();
        let mut layer = vec![background.0; width * height];
        let columns = self.across.footprints();
        for ((top, row_shares), y) in self.down.footprints().into_iter().zip(self.down.placed.clone()) {
            for ((left, column_shares), out) in columns.iter().zip(&mut layer[y * width..][self.across.placed.clone()])
            {
                let mut sum = [0.0; 4];
                for (row, &row_share) in row_shares.iter().enumerate() {
                    let mut index = origin + (top + row) as isize * down + *left as isize * right;
                    let mut row_sum = [0.0; 4];
                    for &share in column_shares {
                        add(&mut row_sum, light(index as usize), share);
                        index += right;
                    }
                    add(&mut sum, row_sum, row_share);
                }
                *out = over(encode(sum), background.0);
            }
        }
        layer
    }
}

#[inline]
fn add(sum: &mut [f32; 4], light: [f32; 4], share: f32) {
    *sum = std::array::from_fn(|channel| sum[channel] + light[channel] * share);
}

/// Converts premultiplied light to sRGB values with straight alpha.
fn encode([red, green, blue, alpha]: [f32; 4]) -> [u8; 4] {
    let steps = if alpha > 0.0 { LIGHT_STEPS as f32 / alpha } else { 0.0 };
    let value = |light: f32| VALUE_OF_LIGHT[((light * steps + 0.5) as usize).min(LIGHT_STEPS)];
    [value(red), value(green), value(blue), (alpha * 255.0 + 0.5) as u8]
}

/// Blends pixel values, as the daemon does with layers.
fn over(top: [u8; 4], bottom: [u8; 4]) -> [u8; 4] {
    if top[3] == 255 || bottom[3] == 0 {
        return top;
    }
    let top_share = f32::from(top[3]);
    let bottom_share = f32::from(bottom[3]) * (1.0 - top_share / 255.0);
    let alpha = top_share + bottom_share;
    let mix = |at: usize| (f32::from(top[at]) * top_share + f32::from(bottom[at]) * bottom_share) / alpha;
    [mix(0), mix(1), mix(2), alpha].map(|value| value.round() as u8)
}

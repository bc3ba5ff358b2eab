//! Dithering to the panel's own levels, by light, so that an area is as bright as its picture asks.

use crate::sign::content::surface::Surface;

/// A way of dithering.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DitherMethod {
    /// Floyd and Steinberg's error diffusion, which gives the finer picture.
    Diffused,
    /// A fixed pattern, which does not crawl from frame to frame.
    Ordered,
}

/// The levels of light that a panel can show in each channel.
pub struct Palette {
    /// The tone curve: the share of full light that each pixel value asks for.
    light_of_value: Vec<f32>,
    /// A pixel value for each level, with the light that the panel gives for it. Darkest first.
    levels: Vec<(u8, f32)>,
    is_mono: bool,
}

impl Palette {
    pub fn of(panel: &Surface) -> Self {
        let top = (panel.levels - 1) as f32;
        let shown = |value: u8| (panel.light_of_value[usize::from(value)] * top).round() / top;
        let miss = |value: u8| (panel.light_of_value[usize::from(value)] - shown(value)).abs();
        let values: Vec<u8> = (0..=255).collect();
        let nearest = values
            .chunk_by(|&one, &other| shown(one) == shown(other))
            .filter_map(|level| level.iter().copied().min_by(|&one, &other| miss(one).total_cmp(&miss(other))));
        let levels = nearest.map(|value| (value, shown(value))).collect();
        Self { light_of_value: panel.light_of_value.clone(), levels, is_mono: panel.channels == 1 }
    }

    pub fn dither(&self, pixels: &mut [[u8; 4]], width: usize, method: DitherMethod) {
        if self.is_mono {
            for pixel in pixels.iter_mut() {
                let grey = self.grey_of(*pixel);
                pixel[..3].fill(grey);
            }
        }
        for channel in 0..3 {
            match method {
                DitherMethod::Diffused => self.diffuse(pixels, width, channel),
                DitherMethod::Ordered => self.apply_ordered(pixels, width, channel),
            }
        }
    }

    /// The grey that gives as much light as a one-colour panel would for this colour.
    fn grey_of(&self, [red, green, blue, _]: [u8; 4]) -> u8 {
        if red == green && green == blue {
            return red;
        }
        let light = |value: u8| self.light_of_value[usize::from(value)];
        let luminance = 0.2126 * light(red) + 0.7152 * light(green) + 0.0722 * light(blue);
        self.light_of_value.partition_point(|&light| light < luminance).min(255) as u8
    }

    /// Rounds `light` to a level. It rounds up if it is more than `threshold` of the way to the level above.
    fn round_to_level(&self, light: f32, threshold: f32) -> (u8, f32) {
        let above = self.levels.partition_point(|level| level.1 < light).min(self.levels.len() - 1);
        let (below, above) = (self.levels[above.saturating_sub(1)], self.levels[above]);
        if light - below.1 > (above.1 - below.1) * threshold { above } else { below }
    }

    fn apply_ordered(&self, pixels: &mut [[u8; 4]], width: usize, channel: usize) {
        for (index, pixel) in pixels.iter_mut().enumerate() {
            let light = self.light_of_value[usize::from(pixel[channel])];
            pixel[channel] = self.round_to_level(light, bayer(index % width, index / width)).0;
        }
    }

    fn diffuse(&self, pixels: &mut [[u8; 4]], width: usize, channel: usize) {
        // These hold the errors for this row and the next, with a spare entry at each end.
        let (mut here, mut below) = (vec![0.0; width + 2], vec![0.0; width + 2]);
        for (y, row) in pixels.chunks_exact_mut(width).enumerate() {
            for step in 0..width {
                // Rows go in turn from the left and from the right, so that the errors do not form streaks.
                let at = if y % 2 == 0 { step + 1 } else { width - step };
                let (behind, ahead) = if y % 2 == 0 { (at - 1, at + 1) } else { (at + 1, at - 1) };
                let pixel = &mut row[at - 1];
                // Black, white and transparent pixels take no specks from their neighbours.
                if pixel[3] == 0 || matches!(pixel[channel], 0 | 255) {
                    continue;
                }
                let wanted = self.light_of_value[usize::from(pixel[channel])] + here[at];
                let (value, light) = self.round_to_level(wanted, 0.5);
                pixel[channel] = value;
                let sixteenth = (wanted - light) / 16.0;
                here[ahead] += 7.0 * sixteenth;
                below[behind] += 3.0 * sixteenth;
                below[at] += 5.0 * sixteenth;
                below[ahead] += sixteenth;
            }
            std::mem::swap(&mut here, &mut below);
            below.fill(0.0);
        }
    }
}

/// A pixel's threshold in the 8 x 8 Bayer matrix, from just above 0 to just below 1.
fn bayer(x: usize, y: usize) -> f32 {
    let rank = (0..3).fold(0, |rank, bit| rank << 2 | ((x ^ y) >> bit & 1) << 1 | y >> bit & 1);
    (rank as f32 + 0.5) / 64.0
}

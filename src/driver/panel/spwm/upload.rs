//! The picture as the chips take it: for each line and each of 16 channels, a word for each chip, top bit first.

use crate::driver::config::Settings;
use crate::driver::config::spwm::SpwmSettings;
use crate::driver::config::tone::Tone;
use crate::driver::panel::planes::{BitSource, LoadShape, Planes};
use crate::driver::panel::slice::transposed;
use crate::driver::tone::{Levels, Slots};
use crate::driver::waveform::Waveform;

/// The number of bits in a grey word, which is also the number of channels in a chip.
pub const WORD: usize = 16;

/// Puts a picture's levels in the order in which S-PWM chips take them.
pub struct Upload {
    planes: Planes,
    bits: usize,
    /// Whether all the lines are sent a second time.
    is_doubled: bool,
    /// How much a grey word rises from one level to the next.
    steps: f64,
    words: Levels,
    cut: Waveform,
}

impl Upload {
    pub fn new(
        settings: &Settings,
        chips: &SpwmSettings,
        top: u16,
        shape: LoadShape,
        source: impl Fn(usize, usize, usize) -> BitSource,
    ) -> Self {
        let bits = chips.grey_bits;
        let one_for_each_bit = Slots::new(&Tone { levels: 1 << bits, equal_colors: false, ..settings.tone.clone() });
        Self {
            planes: Planes::new(settings, &one_for_each_bit, shape, source),
            bits,
            is_doubled: chips.double_upload,
            steps: f64::from(one_for_each_bit.top()) / f64::from(top),
            words: Levels::new(settings.layout.size.area(), 3),
            cut: Waveform::default(),
        }
    }

    /// Writes each chain's upload into `data`, `stride` apart.
    pub fn write(&mut self, levels: &Levels, brightness: f64, data: &mut [u8], stride: usize) {
        // The chips have no other dimmer that is known to be the same on every batch.
        let scale = (self.steps * brightness * 65_536.0) as u32;
        if scale != 1 << 16 {
            for (word, &level) in self.words.all.iter_mut().zip(levels.leds()) {
                *word = ((u32::from(level) * scale + (1 << 15)) >> 16) as u16;
            }
        }
        self.planes.cut(if scale == 1 << 16 { levels } else { &self.words }, &[], &mut self.cut);

        let LoadShape { rows, chains, clocks, .. } = self.planes.shape;
        for (row, chain) in (0..rows).flat_map(|row| (0..chains).map(move |chain| (row, chain))) {
            let planes = &self.cut.data[self.planes.at(row, 0) + chain * clocks..];
            let line = &mut data[chain * stride + row * clocks * WORD..][..clocks * WORD];
            for first_column in (0..clocks).step_by(WORD) {
                // A chip's 16 columns of each bit become the 16 bits of each column.
                let mut square = [[0; WORD]; WORD];
                for bit in 0..self.bits {
                    square[WORD - 1 - bit]
                        .copy_from_slice(&planes[bit * self.planes.plane_len() + first_column..][..WORD]);
                }
                for (channel, word) in transposed(square).iter().enumerate() {
                    line[channel * clocks + first_column..][..WORD].copy_from_slice(word);
                }
            }
        }
        let length = rows * clocks * WORD;
        for start in (0..chains).filter(|_| self.is_doubled).map(|chain| chain * stride) {
            data.copy_within(start..start + length, start + length);
        }
    }
}

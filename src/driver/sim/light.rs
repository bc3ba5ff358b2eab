//! Adds up how long each LED is lit.

use crate::driver::config::Settings;
use crate::driver::layout::Size;
use crate::driver::units::Nanos;

const NOWHERE: u32 = u32::MAX;

#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub from: Nanos,
    pub to: Nanos,
}

impl Span {
    pub fn length(self) -> Nanos {
        self.to - self.from
    }
}

/// Where each output of the chips has its LED in the picture.
#[derive(Debug, Clone)]
pub struct LedMap {
    size: Size,
    channels: usize,
    leds: Vec<u32>,
}

impl LedMap {
    /// `output(module, x, y, line)` gives the chip output that lights a module's LED on one of its colour lines.
    pub fn new(settings: &Settings, outputs: usize, output: impl Fn(usize, usize, usize, usize) -> usize) -> Self {
        let (layout, channels) = (&settings.layout, settings.panel.channels());
        let mut leds = vec![NOWHERE; outputs];
        for (module, placement) in layout.placements.iter().enumerate() {
            let Some(placement) = placement else { continue };
            for (x, y) in (0..layout.module.height).flat_map(|y| (0..layout.module.width).map(move |x| (x, y))) {
                // Mirror it, then turn it a quarter at a time.
                let Size { width, mut height } = layout.module;
                let (mut across, mut down, mut other_side) =
                    (if placement.orientation.mirrored { width - 1 - x } else { x }, y, width);
                for _ in 0..placement.orientation.quarter_turns {
                    (across, down, height, other_side) = (height - 1 - down, across, other_side, height);
                }
                let (across, down) = (across as i32 + placement.x, down as i32 + placement.y);
                if (0..layout.size.width as i32).contains(&across) && (0..layout.size.height as i32).contains(&down) {
                    let pixel = down as usize * layout.size.width + across as usize;
                    for (line, color) in settings.panel.colors_of(module).iter().enumerate() {
                        leds[output(module, x, y, line)] = (pixel * channels + color) as u32;
                    }
                }
            }
        }
        Self { size: layout.size, channels, leds }
    }

    pub fn outputs(&self) -> usize {
        self.leds.len()
    }

    /// The outputs that light one pixel.
    pub fn of_pixel(&self, x: usize, y: usize) -> Vec<usize> {
        let is_there =
            |led: u32| x < self.size.width && led != NOWHERE && led as usize / self.channels == y * self.size.width + x;
        (0..self.leds.len()).filter(|&output| is_there(self.leds[output])).collect()
    }

    /// Takes one time for each chip output, and puts them in the order of the picture's pixels.
    pub fn arrange(&self, times: impl Iterator<Item = u64>) -> LedTimes {
        let mut ns = vec![0; self.size.area() * self.channels];
        for (&led, time) in self.leds.iter().zip(times).filter(|(led, _)| **led != NOWHERE) {
            ns[led as usize] = time.max(ns[led as usize]);
        }
        LedTimes { size: self.size, channels: self.channels, ns }
    }
}

/// A time for each colour of each pixel, row by row.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LedTimes {
    pub size: Size,
    pub channels: usize,
    pub ns: Vec<u64>,
}

/// The light that the simulated LEDs have given so far.
#[derive(Debug, Clone, Default)]
pub struct LightMeter {
    /// How long each chip output has been lit, in nanoseconds.
    pub on: Vec<u64>,
    /// For each row, how long an LED that is always on would have been lit. It stays 0 without an enable line.
    pub exposure: Vec<Nanos>,
    /// The span from the first light of any LED to the last.
    pub lit: Option<Span>,
    /// For each output, when it was last lit and its longest dark gap. Following them is slow, so it is optional.
    pub gaps: Vec<(Option<Nanos>, Nanos)>,
}

impl LightMeter {
    pub fn new(outputs: usize, rows: usize) -> Self {
        Self { on: vec![0; outputs], exposure: vec![Nanos::ZERO; rows], ..Self::default() }
    }

    pub fn reset(&mut self) {
        self.on.fill(0);
        self.exposure.fill(Nanos::ZERO);
        self.gaps.fill((None, Nanos::ZERO));
        self.lit = None;
    }

    /// Adds `amount` to the outputs from `first` on, where `bit` of their word is set.
    #[inline]
    pub fn add<W: Copy + Into<u32>>(&mut self, first: usize, words: &[W], bit: usize, span: Span, amount: Nanos) {
        let mut any = 0;
        for (on, &word) in self.on[first..first + words.len()].iter_mut().zip(words) {
            let mask = u64::from(word.into() >> bit & 1).wrapping_neg();
            *on += amount.0 & mask;
            any |= mask;
        }
        if any == 0 || amount == Nanos::ZERO {
            return;
        }
        self.lit = Some(self.lit.map_or(span, |lit| Span { from: lit.from.min(span.from), to: lit.to.max(span.to) }));
        let gaps = self.gaps.get_mut(first..).unwrap_or_default();
        for ((last, longest), _) in gaps.iter_mut().zip(words).filter(|(_, word)| (**word).into() >> bit & 1 == 1) {
            *longest = (*longest).max(span.from - last.unwrap_or(span.from));
            *last = Some(span.to);
        }
    }
}

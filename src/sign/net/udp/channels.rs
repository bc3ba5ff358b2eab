//! The panel as lighting software sees it: one run of channels, which arrives in blocks.

use std::time::{Duration, Instant};

use super::{Sheet, Size};
use crate::framebuffer::layer_file::PixelFormat;

/// Senders may skip what has not changed, so a frame also ends when nothing has come for this long.
const QUIET: Duration = Duration::from_millis(20);

/// With eight bits to a channel.
#[derive(Clone, Copy)]
pub enum Pixels {
    Grey,
    Rgb,
    Rgbw,
}

impl Pixels {
    pub fn channels_of(self, (width, height): Size) -> usize {
        let each = match self {
            Self::Grey => 1,
            Self::Rgb => 3,
            Self::Rgbw => 4,
        };
        width * height * each
    }

    fn to_rgb(self, from: &[u8], rgb: &mut [u8]) {
        match self {
            Self::Rgb => rgb.copy_from_slice(from),
            Self::Grey => rgb.chunks_exact_mut(3).zip(from).for_each(|(to, &grey)| to.fill(grey)),
            Self::Rgbw => rgb.chunks_exact_mut(3).zip(from.chunks_exact(4)).for_each(|(to, from)| {
                to.copy_from_slice(&[0, 1, 2].map(|channel| from[channel].saturating_add(from[3])));
            }),
        }
    }
}

pub struct Block<'a> {
    pub pixels: Pixels,
    /// In channels.
    pub offset: usize,
    pub bytes: &'a [u8],
}

pub struct Channels {
    layer: &'static str,
    pub size: Size,
    /// As sent, since a block can end within a pixel.
    values: Vec<u8>,
    pixels: Pixels,
    /// Where the last block ended.
    end: usize,
    /// When the blocks that have not been shown yet will be.
    pub due: Option<Instant>,
    pub sheet: Option<Sheet>,
}

impl Channels {
    pub fn new(layer: &'static str, size: Size) -> Self {
        Self { layer, size, values: Vec::new(), pixels: Pixels::Rgb, end: 0, due: None, sheet: None }
    }

    /// Takes what falls on the panel. It waits for up to `patience` for the sender's signal to show it. With no
    /// patience, the end of the frame is told from the blocks themselves.
    pub fn write(&mut self, Block { pixels, offset, bytes }: Block, patience: Duration, now: Instant) {
        let count = pixels.channels_of(self.size);
        let fitting = bytes.len().min(count.saturating_sub(offset));
        if fitting == 0 {
            return;
        }
        let starts_again = offset < self.end;
        if patience.is_zero() && starts_again && self.due.is_some() {
            self.show(now);
        }
        (self.pixels, self.end) = (pixels, offset + fitting);
        self.values.resize(count, 0);
        self.values[offset..self.end].copy_from_slice(&bytes[..fitting]);
        if !patience.is_zero() {
            self.due.get_or_insert(now + patience);
        } else if self.end == count {
            self.show(now);
        } else {
            self.due = Some(now + QUIET);
        }
    }

    pub fn show(&mut self, now: Instant) {
        self.due = None;
        // A signal that is broadcast for other displays must not black this one out.
        if !self.values.is_empty() {
            let sheet =
                self.sheet.get_or_insert_with(|| Sheet::new(self.layer.into(), PixelFormat::Rgb, self.size, 0, now));
            self.pixels.to_rgb(&self.values, sheet.draw(now));
        }
    }

    /// Gives whether it was.
    pub fn show_if_due(&mut self, now: Instant) -> bool {
        let is_due = self.due.is_some_and(|due| now >= due);
        if is_due {
            self.show(now);
        }
        is_due
    }
}

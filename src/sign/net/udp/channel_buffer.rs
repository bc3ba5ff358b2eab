//! The panel as lighting software sees it: one run of channels, which arrives in blocks.

use std::time::{Duration, Instant};

use super::{Size, StreamLayer};
use crate::framebuffer::layer_file::PixelFormat;

/// Senders may skip what has not changed, so a frame also ends when nothing has come for this long.
const FRAME_GAP: Duration = Duration::from_millis(20);

/// Which channels make up a pixel. Each channel has eight bits.
#[derive(Clone, Copy)]
pub enum ChannelFormat {
    Grey,
    Rgb,
    Rgbw,
}

impl ChannelFormat {
    /// The number of channels of a whole panel.
    pub fn channel_count(self, (width, height): Size) -> usize {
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
            Self::Grey => {
                for (to, &grey) in rgb.chunks_exact_mut(3).zip(from) {
                    to.fill(grey);
                }
            }
            Self::Rgbw => {
                for (to, from) in rgb.chunks_exact_mut(3).zip(from.chunks_exact(4)) {
                    to.copy_from_slice(&[0, 1, 2].map(|channel| from[channel].saturating_add(from[3])));
                }
            }
        }
    }
}

/// The consecutive channels that one packet carries.
pub struct Block<'a> {
    pub format: ChannelFormat,
    /// The index of the block's first channel.
    pub offset: usize,
    pub bytes: &'a [u8],
}

/// Collects blocks of channels into frames, and draws each finished frame on a layer.
pub struct ChannelBuffer {
    layer_name: &'static str,
    pub size: Size,
    /// The channels as they were sent. They become RGB only when shown, since a block can end within a pixel.
    values: Vec<u8>,
    format: ChannelFormat,
    /// The index of the channel after the last block.
    end: usize,
    /// When the blocks that are waiting will be shown at the latest, or `None` if none are waiting.
    pub due: Option<Instant>,
    /// The layer, which is made when the first frame is shown.
    pub layer: Option<StreamLayer>,
}

impl ChannelBuffer {
    pub fn new(layer_name: &'static str, size: Size) -> Self {
        Self { layer_name, size, values: Vec::new(), format: ChannelFormat::Rgb, end: 0, due: None, layer: None }
    }

    /// Stores the part of a block that falls on the panel. It then waits for up to `sync_timeout` for the sender's
    /// signal to show it. With a time-out of zero, the end of the frame is told from the blocks themselves.
    pub fn write(&mut self, Block { format, offset, bytes }: Block, sync_timeout: Duration, now: Instant) {
        let count = format.channel_count(self.size);
        let fitting = bytes.len().min(count.saturating_sub(offset));
        if fitting == 0 {
            return;
        }
        let starts_again = offset < self.end;
        if sync_timeout.is_zero() && starts_again && self.due.is_some() {
            self.show(now);
        }
        (self.format, self.end) = (format, offset + fitting);
        self.values.resize(count, 0);
        self.values[offset..self.end].copy_from_slice(&bytes[..fitting]);
        if !sync_timeout.is_zero() {
            self.due.get_or_insert(now + sync_timeout);
        } else if self.end == count {
            self.show(now);
        } else {
            self.due = Some(now + FRAME_GAP);
        }
    }

    /// Draws the channels on the layer.
    pub fn show(&mut self, now: Instant) {
        self.due = None;
        // A signal that is broadcast for other displays must not black this one out.
        if !self.values.is_empty() {
            let layer = self
                .layer
                .get_or_insert_with(|| StreamLayer::new(self.layer_name.into(), PixelFormat::Rgb, self.size, 0, now));
            self.format.to_rgb(&self.values, layer.draw(now));
        }
    }

    /// Shows the waiting blocks if their time has come, and returns whether it did.
    pub fn show_if_due(&mut self, now: Instant) -> bool {
        let is_due = self.due.is_some_and(|due| now >= due);
        if is_due {
            self.show(now);
        }
        is_due
    }
}

//! A layer of the panel's size that a stream draws on.

use std::time::{Duration, Instant};

use super::Size;
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::monotonic_ns;

/// A stream that resumes after this long counts as new, and so covers other layers of its depth.
const NEW_STREAM_AFTER: Duration = Duration::from_secs(5);

/// The pixels of a stream's layer, and the writer that commits them. Dropping it takes the layer off the panel.
pub struct StreamLayer {
    name: String,
    pub header: Header,
    pub pixels: Vec<u8>,
    pub drawn_at: Instant,
    /// Whether a commit has been tried since the pixels were last drawn on.
    is_committed: bool,
    writer: Option<LayerWriter>,
}

impl StreamLayer {
    pub fn new(name: String, format: PixelFormat, (width, height): Size, depth: i32, now: Instant) -> Self {
        let header = Header { depth, ..Header::new(format, width as u32, height as u32) };
        Self { name, pixels: vec![0; header.frame_bytes()], header, drawn_at: now, is_committed: false, writer: None }
    }

    /// Returns the pixels to draw on, and marks them for the next commit.
    pub fn draw(&mut self, now: Instant) -> &mut [u8] {
        if now - self.drawn_at >= NEW_STREAM_AFTER {
            self.header.opened_at_ns = monotonic_ns();
        }
        (self.drawn_at, self.is_committed) = (now, false);
        &mut self.pixels
    }

    pub fn commit_if_drawn(&mut self, panel: &Panel) -> crate::Result<()> {
        if self.is_committed {
            return Ok(());
        }
        self.is_committed = true;
        let writer = match &mut self.writer {
            Some(writer) => writer,
            empty => empty.insert(LayerWriter::new(panel, &self.name)?),
        };
        writer.commit(&self.header, &self.pixels)
    }
}

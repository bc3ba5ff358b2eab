//! One layer in the daemon's memory: the frame that shows now, and how it moves.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::motion::Motion;
use crate::driver::units::Nanos;
use crate::framebuffer::blend::{LayerView, MotionState};
use crate::framebuffer::layer_file::Header;

/// A layer that has been read from its file and checked.
pub struct Layer {
    /// The file stays open, because an animation's frames are read as they come due and so take no memory.
    file: File,
    header: Header,
    motion: Motion,
    /// The state of the motion at the last update.
    state: MotionState,
    /// The pixels of the current frame.
    pixels: Vec<u8>,
}

impl Layer {
    /// Reads a layer. Its motion carries on from that of `previous`, the layer that it replaces.
    pub fn load(
        file: File,
        header: Header,
        previous: Option<&Self>,
        panel_size: (usize, usize),
        now: Nanos,
    ) -> Result<Self, String> {
        let motion = Motion::new(&header, previous.map(|layer| (&layer.motion, &layer.header)), panel_size, now);
        let state = motion.state_at(&header, now);
        let pixels = read_frame(&file, &header, state.frame)?;
        Ok(Self { file, header, motion, state, pixels })
    }

    /// Moves the layer on to `now`, and returns whether it looks different.
    pub fn advance(&mut self, now: Nanos) -> bool {
        let state = self.motion.state_at(&self.header, now);
        if state.frame != self.state.frame {
            // If the file has been cut short, the last good frame stays.
            if let Ok(pixels) = read_frame(&self.file, &self.header, state.frame) {
                self.pixels = pixels;
            }
        }
        let changed = state != self.state;
        self.state = state;
        changed
    }

    /// Whether the layer is a notice whose time is up.
    pub fn is_over(&self, now: Nanos) -> bool {
        self.motion.is_over(now)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn view(&self) -> LayerView<'_> {
        LayerView { header: &self.header, pixels: &self.pixels, state: self.state, hidden: None }
    }
}

fn read_frame(file: &File, header: &Header, frame: usize) -> Result<Vec<u8>, String> {
    // The allocation can fail, because the daemon's memory may be locked and so limited.
    let mut pixels = Vec::new();
    pixels.try_reserve_exact(header.frame_bytes()).map_err(|_| "the daemon has no memory for it")?;
    pixels.resize(header.frame_bytes(), 0);
    file.read_exact_at(&mut pixels, header.frame_offset(frame)).map_err(|_| "it is cut short")?;
    Ok(pixels)
}

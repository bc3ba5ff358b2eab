//! One layer in the daemon's memory: the frame that shows now, and how it moves.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::motion::{Motion, Pose};
use super::paint::Look;
use crate::driver::units::Nanos;
use crate::framebuffer::layer_file::Header;

pub struct Layer {
    /// An animation's frames are read as they come due, so that a long one costs the daemon no memory.
    file: File,
    header: Header,
    motion: Motion,
    pose: Pose,
    pixels: Vec<u8>,
}

impl Layer {
    /// Reads a layer that carries on from where `previous` has got to.
    pub fn load(
        file: File,
        header: Header,
        previous: Option<&Self>,
        panel: (usize, usize),
        now: Nanos,
    ) -> Result<Self, String> {
        let motion = Motion::new(&header, previous.map(|layer| (&layer.motion, &layer.header)), panel, now);
        let pose = motion.pose(&header, now);
        let pixels = read_frame(&file, &header, pose.frame)?;
        Ok(Self { file, header, motion, pose, pixels })
    }

    /// Gives whether the layer looks different at `now`.
    pub fn advance(&mut self, now: Nanos) -> bool {
        let pose = self.motion.pose(&self.header, now);
        if pose.frame != self.pose.frame {
            // If the file has been cut short, the last good frame stays.
            if let Ok(pixels) = read_frame(&self.file, &self.header, pose.frame) {
                self.pixels = pixels;
            }
        }
        std::mem::replace(&mut self.pose, pose) != pose
    }

    /// Whether it is a notice whose time is up.
    pub fn is_over(&self, now: Nanos) -> bool {
        self.motion.is_over(now)
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn look(&self) -> Look<'_> {
        Look { header: &self.header, pixels: &self.pixels, pose: self.pose }
    }
}

fn read_frame(file: &File, header: &Header, frame: usize) -> Result<Vec<u8>, String> {
    // The daemon's memory may be locked, and so limited.
    let mut pixels = Vec::new();
    pixels.try_reserve_exact(header.frame_bytes()).map_err(|_| "the daemon has no memory for it")?;
    pixels.resize(header.frame_bytes(), 0);
    file.read_exact_at(&mut pixels, header.frame_offset(frame)).map_err(|_| "it is cut short")?;
    Ok(pixels)
}

//! What the decoders of all formats return: a picture whose frames are decoded on demand.

use image::DynamicImage;
use image::metadata::Orientation;

use crate::common::failure::Result;

/// Browsers show frames of 10 ms or less for this long, and GIFs are made to suit them.
const UNTIMED_FRAME_MS: u32 = 100;

/// An opened picture file of any format.
pub struct Picture<'a> {
    /// The width and height before the orientation is applied.
    pub stored_size: (u32, u32),
    pub orientation: Orientation,
    pub is_animated: bool,
    pub frames: Box<dyn Frames + 'a>,
}

/// The frames of a picture, which are decoded one at a time.
pub trait Frames {
    /// Decodes the next frame, and returns it with its time in milliseconds. Returns `None` after the last.
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>>;
}

impl Picture<'_> {
    /// The width and height of the upright picture.
    pub fn size(&self) -> (usize, usize) {
        let (width, height) = (self.stored_size.0 as usize, self.stored_size.1 as usize);
        if matches!(self.orientation.to_exif(), 5..=8) { (height, width) } else { (width, height) }
    }

    pub fn still(image: DynamicImage, orientation: Orientation) -> Self {
        let stored_size = (image.width(), image.height());
        Self { stored_size, orientation, is_animated: false, frames: Box::new(StillFrame { image, is_given: false }) }
    }
}

/// The one frame of a still picture.
struct StillFrame {
    image: DynamicImage,
    is_given: bool,
}

impl Frames for StillFrame {
    fn next_frame(&mut self) -> Result<Option<(&DynamicImage, u32)>> {
        if self.is_given {
            return Ok(None);
        }
        self.is_given = true;
        Ok(Some((&self.image, 0)))
    }
}

/// How long a frame shows whose file gives it `ms` milliseconds.
pub fn shown_ms(ms: u32) -> u32 {
    if ms <= 10 { UNTIMED_FRAME_MS } else { ms }
}

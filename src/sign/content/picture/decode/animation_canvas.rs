//! The picture that the frames of a GIF or an animated PNG are painted onto.

use image::{DynamicImage, Rgba, RgbaImage};

/// The rectangle of the canvas that a frame covers. It may reach past the canvas's edges.
#[derive(Debug, Clone, Copy)]
pub struct FrameArea {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

/// What happens to a frame's area when the frame's time is up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Disposal {
    Keep,
    Clear,
    /// The area goes back to what it was before the frame.
    Restore,
}

/// The RGBA picture that an animation's frames have built up so far.
pub struct AnimationCanvas {
    image: DynamicImage,
    /// The area and the disposal of the latest frame.
    last: Option<(FrameArea, Disposal)>,
    /// The pixels that the latest frame has covered, if they are to be restored.
    covered: Vec<u8>,
}

impl AnimationCanvas {
    pub fn new((width, height): (u32, u32)) -> Self {
        Self { image: RgbaImage::new(width, height).into(), last: None, covered: Vec::new() }
    }

    pub fn image(&self) -> &DynamicImage {
        &self.image
    }

    /// Prepares for a new frame: disposes of the last one, and saves what the new one will cover if that must return.
    pub fn begin(&mut self, area: FrameArea, disposal: Disposal) {
        // Rows below the canvas would cost time and change nothing.
        let area = FrameArea { height: area.height.min(self.image.height().saturating_sub(area.y)), ..area };
        let covered = std::mem::take(&mut self.covered);
        let previous = self.last.replace((area, disposal));
        if let Some((last, disposal @ (Disposal::Clear | Disposal::Restore))) = previous {
            let mut rest = &covered[..];
            for y in 0..last.height {
                let row = self.bytes_of(last, y);
                if disposal == Disposal::Clear {
                    row.fill(0);
                } else {
                    row.copy_from_slice(&rest[..row.len()]);
                    rest = &rest[row.len()..];
                }
            }
        }
        drop(covered);
        if disposal == Disposal::Restore {
            let mut covered = Vec::with_capacity((0..area.height).map(|y| self.bytes_of(area, y).len()).sum());
            for y in 0..area.height {
                covered.extend_from_slice(self.bytes_of(area, y));
            }
            self.covered = covered;
        }
    }

    /// The pixels of row `y` of an area, as far as they are on the canvas.
    pub fn row(&mut self, area: FrameArea, y: u32) -> impl Iterator<Item = &mut Rgba<u8>> {
        self.bytes_of(area, y).chunks_exact_mut(4).map(image::Pixel::from_slice_mut)
    }

    fn bytes_of(&mut self, area: FrameArea, y: u32) -> &mut [u8] {
        let (width, y) = (self.image.width(), area.y.saturating_add(y));
        let [start, end] = [area.x, area.x.saturating_add(area.width)].map(|x| x.min(width) as usize * 4);
        let row =
            self.image.as_mut_rgba8().and_then(|image| image.chunks_exact_mut(width as usize * 4).nth(y as usize));
        row.map_or(&mut [], |row| &mut row[start..end])
    }
}

//! The picture that the frames of a GIF or an animated PNG are painted onto.

use image::{DynamicImage, Rgba, RgbaImage};

/// The part of the canvas that a frame covers. It may overhang.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
}

/// What happens to a patch when its frame's time is up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Disposal {
    Keep,
    Clear,
    Restore,
}

pub struct Canvas {
    image: DynamicImage,
    last: Option<(Patch, Disposal)>,
    /// What the last patch has covered, if it is to be restored.
    covered: Vec<u8>,
}

impl Canvas {
    pub fn new((width, height): (u32, u32)) -> Self {
        Self { image: RgbaImage::new(width, height).into(), last: None, covered: Vec::new() }
    }

    pub fn image(&self) -> &DynamicImage {
        &self.image
    }

    /// Disposes of the last frame.
    pub fn begin(&mut self, patch: Patch, disposal: Disposal) {
        let covered = std::mem::take(&mut self.covered);
        if let Some((last, disposal @ (Disposal::Clear | Disposal::Restore))) = self.last.replace((patch, disposal)) {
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
            let mut covered = Vec::with_capacity((0..patch.height).map(|y| self.bytes_of(patch, y).len()).sum());
            (0..patch.height).for_each(|y| covered.extend_from_slice(self.bytes_of(patch, y)));
            self.covered = covered;
        }
    }

    /// The pixels of a patch's row that are on the canvas.
    pub fn row(&mut self, patch: Patch, y: u32) -> impl Iterator<Item = &mut Rgba<u8>> {
        self.bytes_of(patch, y).chunks_exact_mut(4).map(image::Pixel::from_slice_mut)
    }

    fn bytes_of(&mut self, patch: Patch, y: u32) -> &mut [u8] {
        let (width, y) = (self.image.width(), patch.y.saturating_add(y));
        let [start, end] = [patch.x, patch.x.saturating_add(patch.width)].map(|x| x.min(width) as usize * 4);
        let row =
            self.image.as_mut_rgba8().and_then(|image| image.chunks_exact_mut(width as usize * 4).nth(y as usize));
        row.map_or(&mut [], |row| &mut row[start..end])
    }
}

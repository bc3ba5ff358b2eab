//! Picture files and video frames, fitted to the panel.

mod decode;
mod dither;
mod options;
mod scale;
#[cfg(test)]
pub mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use self::dither::{DitherMethod, Palette};
pub use self::options::*;
use self::scale::{Scaler, SourcePixels};
use super::RenderedLayer;
use super::color::Color;
use super::darkness::lights_nothing;
use super::placement::{Extent, Placement};
use super::surface::Surface;
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;

pub const MAX_FILE_BYTES: u64 = 256 << 20;
/// On a panel with up to this many levels, a scaled picture is dithered by default.
const FEW_LEVELS: u32 = 64;
/// On a panel with fewer levels than this, even a picture at its own size is dithered by default. With more levels,
/// such a picture is taken to have been drawn for the panel.
const VERY_FEW_LEVELS: u32 = 16;

/// A picture or an animation at the size of its layer.
#[derive(Serialize, Deserialize)]
pub struct FittedPicture {
    size: (usize, usize),
    /// How long each frame shows.
    frame_ms: Vec<u32>,
    /// The RGBA pixels of all the frames.
    #[serde(skip)]
    pub pixels: Vec<u8>,
}

impl FittedPicture {
    pub fn into_layer(self, placement: &Placement, panel: &PanelInfo) -> Result<RenderedLayer> {
        let header = Header { frame_ms: self.frame_ms, ..header(self.size, placement, panel)? };
        Ok(RenderedLayer { header, pixels: self.pixels })
    }
}

/// Makes the header of a layer that shows a picture of this size.
pub fn header((width, height): (usize, usize), placement: &Placement, panel: &PanelInfo) -> Result<Header> {
    // A picture can be looked at from any part on, so its scroll starts in place.
    Ok(Header { enters: false, ..placement.header(panel, PixelFormat::Rgba, width, height)? })
}

/// Gives a warning if a picture's layer lights no LED.
pub fn darkness_warning(layer: &RenderedLayer, panel: &PanelInfo) -> Option<String> {
    let warning = "the picture lights no LED. If it is black on transparency, add --background white.";
    lights_nothing(layer, panel).then(|| warning.into())
}

/// Decodes a PNG, JPEG, GIF, WebP, BMP or PNM file, and fits each of its frames to the surface.
pub fn fit(file: &[u8], options: PictureOptions, surface: &Surface) -> Result<FittedPicture> {
    let mut picture = decode::open(file)?;
    let method = if picture.is_animated { DitherMethod::Ordered } else { DitherMethod::Diffused };
    let fitter = Fitter::new(picture.size(), options, method, surface)?;
    let (mut frames, mut pixels) = (fitter.bare_header(), Vec::new());
    while let Some((image, ms)) = picture.frames.next_frame()? {
        frames.frame_ms.push(ms);
        frames.check_limits().map_err(|excess| Failure::Failed(format!("{excess}. Shorten it.")))?;
        if pixels.capacity() - pixels.len() < frames.frame_bytes() {
            // Doubling could take twice the memory that a long animation needs.
            pixels.reserve_exact(frames.frame_bytes().max(pixels.len() / 4));
        }
        pixels.extend(fitter.fit(&SourcePixels::of(image, picture.orientation)));
    }
    if pixels.is_empty() {
        return Err(no_picture());
    }
    Ok(FittedPicture { size: fitter.layer_size(), frame_ms: frames.frame_ms, pixels })
}

/// Whether a regular file starts as a picture of a known format does. Nothing is decoded.
pub fn is_picture_file(path: &Path) -> bool {
    use image::ImageFormat::{Bmp, Gif, Jpeg, Png, Pnm, WebP};
    let mut start = Vec::new();
    let is_read = path.is_file() && File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).is_ok();
    is_read && matches!(image::guess_format(&start), Ok(Bmp | Gif | Jpeg | Png | Pnm | WebP))
}

/// Checks that every frame of a picture file can be decoded.
pub fn check(file: &[u8]) -> Result<()> {
    let mut picture = decode::open(file)?;
    while picture.frames.next_frame()?.is_some() {}
    Ok(())
}

/// The RGB pixels of a picture file's first frame, fitted to a panel over black.
pub fn first_frame(file: &[u8], width: usize, height: usize) -> Result<Vec<u8>> {
    let mut picture = decode::open(file)?;
    let scaler = Scaler::new(picture.size(), Fit::Whole, [width, height].map(Extent::centered));
    let (image, _) = picture.frames.next_frame()?.ok_or_else(no_picture)?;
    let rgba = scaler.scale(&SourcePixels::of(image, picture.orientation), Color([0, 0, 0, 255]));
    Ok(rgba.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect())
}

fn no_picture() -> Failure {
    Failure::Failed("the file holds no picture".into())
}

/// Puts a file's path in front of a failure's message, unless the failure is one of usage.
pub fn with_path(path: &Path, failure: Failure) -> Failure {
    match failure {
        Failure::Failed(reason) => Failure::Failed(format!("{}: {reason}", path.display())),
        usage => usage,
    }
}

/// Turns pictures of one size into frames of one layer.
pub struct Fitter {
    /// The width and height of the pictures that come in.
    size: (usize, usize),
    scaler: Scaler,
    background: Color,
    dither: Option<(Palette, DitherMethod)>,
}

impl Fitter {
    pub fn for_video(size: (usize, usize), options: PictureOptions, surface: &Surface) -> Result<Self> {
        Self::new(size, options, DitherMethod::Ordered, surface)
    }

    fn new(size: (usize, usize), options: PictureOptions, method: DitherMethod, surface: &Surface) -> Result<Self> {
        let scaler = Scaler::new(size, options.fit, surface.room);
        let dithers = match options.dither {
            Dither::Auto => surface.levels < VERY_FEW_LEVELS || surface.levels <= FEW_LEVELS && scaler.resizes(),
            choice => choice == Dither::On,
        };
        let dither = dithers.then(|| (Palette::of(surface), method));
        let fitter = Self { size, scaler, background: surface.background, dither };
        fitter.bare_header().check_limits().map_err(Failure::Failed)?;
        Ok(fitter)
    }

    pub fn layer_size(&self) -> (usize, usize) {
        self.scaler.layer_size()
    }

    /// A header with only the layer's size, against which the limits of layers can be checked.
    fn bare_header(&self) -> Header {
        let side = |length| u32::try_from(length).unwrap_or(u32::MAX);
        Header::new(PixelFormat::Rgba, side(self.layer_size().0), side(self.layer_size().1))
    }

    /// Fits one RGB888 frame, of the size that the fitter was made for, and returns the layer's RGBA pixels.
    pub fn fit_rgb(&self, rgb: &[u8]) -> Vec<u8> {
        self.fit(&SourcePixels::rgb(rgb, self.size))
    }

    fn fit(&self, source: &SourcePixels) -> Vec<u8> {
        let mut rgba = self.scaler.scale(source, self.background);
        if let Some((palette, method)) = &self.dither {
            palette.dither(&mut rgba, self.layer_size().0, *method);
        }
        rgba.into_flattened()
    }
}

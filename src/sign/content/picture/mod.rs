//! Picture files and video frames, fitted to the panel.

mod decode;
mod dither;
mod options;
mod scale;
#[cfg(test)]
pub mod tests;

use std::path::Path;
use std::sync::Mutex;

use self::dither::{DitherMethod, Palette};
pub use self::options::*;
use self::scale::{Scaler, SourcePixels};
use super::color::Color;
use super::placement::{Extent, Placement};
use super::{RenderedLayer, free_memory, read_file};
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;

pub const MAX_FILE_BYTES: u64 = 256 << 20;
/// On a panel with up to this many levels, a scaled picture is dithered by default.
const FEW_LEVELS: u32 = 64;
/// On a panel with fewer levels than this, even a picture at its own size is dithered by default. With more levels,
/// such a picture is taken to have been drawn for the panel.
const VERY_FEW_LEVELS: u32 = 16;

/// Renders the bytes of a PNG, JPEG, GIF, WebP, BMP or PNM file as a layer, which is animated if the file is.
pub fn render(file: &[u8], options: PictureOptions, placement: &Placement, panel: &PanelInfo) -> Result<RenderedLayer> {
    // Two pictures decoded at once would each count on the same free memory.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let mut picture = decode::open(file)?;
    let method = if picture.is_animated { DitherMethod::Ordered } else { DitherMethod::Diffused };
    let fitter = Fitter::new(picture.size(), options, method, placement, panel)?;
    let mut layer = RenderedLayer { header: fitter.header.clone(), pixels: Vec::new() };
    while let Some((image, ms)) = picture.frames.next_frame()? {
        layer.header.frame_ms.push(ms);
        layer.header.check_limits().map_err(|excess| Failure::Failed(format!("{excess}. Shorten it.")))?;
        free_memory::reserve(&mut layer.pixels, fitter.header.frame_bytes(), "the fitted picture")?;
        free_memory::check(fitter.header.frame_bytes() as u64, || "fitting the picture".into())?;
        layer.pixels.extend(fitter.fit(&SourcePixels::of(image, picture.orientation)));
    }
    if layer.pixels.is_empty() {
        return Err(Failure::Failed("the file holds no picture".into()));
    }
    Ok(layer)
}

/// Checks that every frame of a picture file can be decoded.
pub fn check(file: &[u8]) -> Result<()> {
    let mut picture = decode::open(file)?;
    while picture.frames.next_frame()?.is_some() {}
    Ok(())
}

/// The first frame of a picture file, fitted to a panel over black. A picture of the panel's size is not altered.
pub fn load_for_panel(path: &Path, width: usize, height: usize) -> Result<Frame> {
    let file = read_file(path, MAX_FILE_BYTES)?;
    let first_frame = || {
        let mut picture = decode::open(&file)?;
        let scaler = Scaler::new(picture.size(), Fit::Whole, [width, height].map(Extent::centered));
        let (image, _) = picture.frames.next_frame()?.ok_or(Failure::Failed("the file holds no picture".into()))?;
        let rgba = scaler.scale(&SourcePixels::of(image, picture.orientation), Color([0, 0, 0, 255]));
        Ok(Frame { width, height, rgb: rgba.iter().flat_map(|&[red, green, blue, _]| [red, green, blue]).collect() })
    };
    first_frame().map_err(|failure| with_path(path, failure))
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
    pub header: Header,
    /// The width and height of the pictures that come in.
    size: (usize, usize),
    scaler: Scaler,
    dither: Option<(Palette, DitherMethod)>,
}

impl Fitter {
    pub fn for_video(
        size: (usize, usize),
        options: PictureOptions,
        placement: &Placement,
        panel: &PanelInfo,
    ) -> Result<Self> {
        Self::new(size, options, DitherMethod::Ordered, placement, panel)
    }

    fn new(
        size: (usize, usize),
        options: PictureOptions,
        method: DitherMethod,
        placement: &Placement,
        panel: &PanelInfo,
    ) -> Result<Self> {
        let scaler = Scaler::new(size, options.fit, placement.room(panel)?);
        let (width, height) = scaler.layer_size();
        let dithers = match options.dither {
            Dither::Auto => panel.levels < VERY_FEW_LEVELS || panel.levels <= FEW_LEVELS && scaler.resizes(),
            choice => choice == Dither::On,
        };
        // A picture can be looked at from any part on, so its scroll starts in place.
        let header = Header { enters: false, ..placement.header(panel, PixelFormat::Rgba, width, height)? };
        Ok(Self { header, size, scaler, dither: dithers.then(|| (Palette::of(panel), method)) })
    }

    /// Fits one RGB888 frame, of the size that the fitter was made for, and returns the layer's RGBA pixels.
    pub fn fit_rgb(&self, rgb: &[u8]) -> Vec<u8> {
        self.fit(&SourcePixels::rgb(rgb, self.size))
    }

    fn fit(&self, source: &SourcePixels) -> Vec<u8> {
        let mut rgba = self.scaler.scale(source, Color(self.header.paper));
        if let Some((palette, method)) = &self.dither {
            palette.dither(&mut rgba, self.header.width as usize, *method);
        }
        rgba.into_flattened()
    }
}

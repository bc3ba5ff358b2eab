//! A picture that a program draws in its own memory and shows whole.

use std::time::Duration;

use super::writer::LayerWriter;
use super::{Error, Panel, Result};
use crate::framebuffer::layer_file::{self, Header, PixelFormat};
use crate::framebuffer::monotonic_ns;
use crate::framebuffer::style::{Direction, Effect, Speed, Zone};

/// RGBA pixels with a place on the panel. No change shows before [`commit`](Self::commit).
///
/// The layer goes when it is dropped or the program dies, unless it was committed with [`set_stay`](Self::set_stay).
/// It is an embedded-graphics `DrawTarget`.
#[derive(Debug)]
pub struct Layer {
    writer: LayerWriter,
    header: Header,
    rgba: Vec<u8>,
}

impl Layer {
    pub(super) fn new(panel: &Panel, name: &str, width: u32, height: u32) -> Result<Self> {
        let mut layer = Self {
            writer: LayerWriter::new(panel, name)?,
            header: Header::new(PixelFormat::Rgba, 0, 0),
            rgba: Vec::new(),
        };
        layer.resize(width, height)?;
        Ok(layer)
    }

    pub fn width(&self) -> u32 {
        self.header.width
    }

    pub fn height(&self) -> u32 {
        self.header.height
    }

    /// Changes the size and makes every pixel transparent. A scroll carries on.
    pub fn resize(&mut self, width: u32, height: u32) -> Result<()> {
        Header::new(PixelFormat::Rgba, width, height).check_limits().map_err(Error::invalid)?;
        (self.header.width, self.header.height) = (width, height);
        self.rgba = vec![0; self.header.frame_bytes()];
        Ok(())
    }

    /// The pixels: red, green, blue and straight alpha, row by row from the top left.
    pub fn rgba_mut(&mut self) -> &mut [u8] {
        &mut self.rgba
    }

    /// Takes a whole opaque picture, three bytes a pixel.
    pub fn copy_from_rgb(&mut self, rgb: &[u8]) -> Result<()> {
        let expected = self.rgba.len() / 4 * 3;
        if rgb.len() != expected {
            let (width, height) = (self.width(), self.height());
            return Err(Error::invalid(format!("{width} x {height} RGB takes {expected} bytes, not {}", rgb.len())));
        }
        for (to, from) in self.rgba.chunks_exact_mut(4).zip(rgb.chunks_exact(3)) {
            to.copy_from_slice(&[from[0], from[1], from[2], 255]);
        }
        Ok(())
    }

    /// Makes one pixel an opaque colour. A pixel outside the layer is ignored.
    pub fn set_pixel(&mut self, x: i32, y: i32, [red, green, blue]: [u8; 3]) {
        if (0..self.width() as i32).contains(&x) && (0..self.height() as i32).contains(&y) {
            let at = (y as usize * self.width() as usize + x as usize) * 4;
            self.rgba[at..at + 4].copy_from_slice(&[red, green, blue, 255]);
        }
    }

    /// Makes every pixel an opaque colour.
    pub fn fill(&mut self, [red, green, blue]: [u8; 3]) {
        for pixel in self.rgba.chunks_exact_mut(4) {
            pixel.copy_from_slice(&[red, green, blue, 255]);
        }
    }

    /// Makes every pixel transparent.
    pub fn erase(&mut self) {
        self.rgba.fill(0);
    }

    /// Places the top left corner, which may be off the panel.
    pub fn set_position(&mut self, x: i32, y: i32) {
        (self.header.window.x, self.header.window.y) = (x, y);
    }

    /// Shows only this much of the layer, and scrolls within it. A side of 0, the default, is the layer's own.
    pub fn set_window(&mut self, width: u32, height: u32) {
        (self.header.window.width, self.header.window.height) = (width, height);
    }

    /// A layer covers those of lower depth, and those of the same depth that were made earlier. The default is 0.
    pub fn set_depth(&mut self, depth: i32) {
        self.header.depth = depth;
    }

    /// Sets the opacity, from 0, which is invisible, to 255, the default.
    pub fn set_opacity(&mut self, opacity: u8) {
        self.header.opacity = opacity;
    }

    /// Sets whether the layer stays when it is dropped or the program ends.
    pub fn set_stay(&mut self, stay: bool) {
        self.header.stays = stay;
    }

    /// Makes the layer a notice, which the daemon removes this long after each commit, whether or not the program still
    /// runs. The most is 30 days. A notice does not come back after a reboot.
    pub fn set_lifetime(&mut self, lifetime: Option<Duration>) -> Result<()> {
        self.header.lifetime_ms = lifetime.map_or(Ok(0), layer_file::lifetime_ms).map_err(Error::invalid)?;
        Ok(())
    }

    /// Makes the layer a notice that enters from the edge at each commit, scrolls through this many times and is
    /// removed. With the default, 0, it scrolls for ever.
    pub fn set_passes(&mut self, passes: u32) {
        self.header.passes = passes;
    }

    /// Sets whether a scroll starts with the content just outside the window. By default it starts in place.
    pub fn set_enters(&mut self, enters: bool) {
        self.header.enters = enters;
    }

    /// Has the daemon scroll the layer round and round, at up to 10,000 dots a second. A speed of 0 pauses it.
    pub fn set_scroll(&mut self, direction: Direction, dots_per_second: f64) -> Result<()> {
        self.header.speed = Speed::from_dots_per_second(dots_per_second).map_err(Error::invalid)?;
        self.header.scroll = Some(direction);
        Ok(())
    }

    /// Ends a scroll and puts the content back at its start.
    pub fn stop_scroll(&mut self) {
        self.header.scroll = None;
    }

    /// Leaves this many blank dots between the end of scrolling content and its start.
    pub fn set_gap(&mut self, dots: u32) {
        self.header.gap = dots;
    }

    /// Has the daemon reverse, blink or flash the layer.
    ///
    /// More than three flashes a second can cause seizures. A scrolling flash is that fast above 6 dots a second.
    pub fn set_effect(&mut self, effect: Effect) {
        self.header.effect = effect;
    }

    /// Sets the time of one whole blink or flash, to the millisecond. The default is a second.
    pub fn set_effect_period(&mut self, period: Duration) {
        self.header.period_ms = period.as_millis().clamp(1, u32::MAX.into()) as u32;
    }

    /// Colours up to 256 rectangles of the window. Where zones overlap, the last one counts.
    pub fn set_zones(&mut self, zones: &[Zone]) {
        self.header.zones = zones.to_vec();
    }

    /// Shows the pixels and the settings, all at once, from the next refresh on. It does not wait for that.
    pub fn commit(&mut self) -> Result<()> {
        if self.header.passes > 0 && !self.header.is_scrolling() {
            return Err(Error::invalid("passes need a scroll with a speed above 0".into()));
        }
        if !self.writer.has_committed() {
            self.writer.keep_stacking_order(&mut self.header)?;
        }
        if !self.header.is_notice() {
            return self.writer.commit(&self.header, &self.rgba);
        }
        self.writer.commit(&Header { stays: true, started_at_ns: monotonic_ns(), ..self.header.clone() }, &self.rgba)
    }

    /// Sleeps until the latest commit has left the panel: its time is up, or it was removed or replaced.
    pub fn wait_until_gone(&self) -> Result<()> {
        self.writer.wait_until_gone()
    }
}

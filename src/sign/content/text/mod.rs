//! Rendering text as a layer, which the daemon scrolls. Each module is one stage, and decides what is written under it:
//!
//! ```text
//! ansi_codes ─► segments ─► font_fallback ─► shaping ─► sized_fonts ─► layout ─► canvas
//! colours       clusters    fonts            glyphs     a size         lines     pixels
//! ```

mod ansi_codes;
mod canvas;
mod font;
mod font_fallback;
mod layout;
mod on_or_off;
mod options;
pub mod piped_lines;
mod right_to_left;
mod segments;
mod shaping;
mod sized_fonts;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

pub use self::ansi_codes::without_codes;
use self::canvas::TextCanvas;
pub use self::font::Font;
use self::font::system::{self, SystemFonts};
use self::font::{FontKind, FontSet};
use self::layout::Layout;
use self::options::MAX_FONT_SIZE;
pub use self::options::TextOptions;
use self::segments::SegmentedText;
use self::shaping::{GlyphKey, ShapedText};
use self::sized_fonts::SizedFonts;
use super::RenderedLayer;
use super::color::Color;
use super::darkness::lights_nothing;
use super::placement::{Extent, Placement};
use super::surface::{Surface, is_on_or_off};
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{MAX_FRAME_BYTES, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;

pub const MAX_TEXT_BYTES: usize = 64 << 10;
/// Large scrolling text is no taller than the window's width divided by this number, so that a word can be seen whole.
const TICKER_HEIGHT_PER_WIDTH: usize = 3;

/// A text's pixels, before they have a layer.
#[derive(Serialize, Deserialize)]
pub struct DrawnText {
    size: (usize, usize),
    line_height: usize,
    /// Whether the pixels are RGBA. If not, they are a pattern of ink on the background.
    has_colors: bool,
    ink: Color,
    background: Color,
    /// Whether the text is nothing but spaces.
    is_blank: bool,
    missing: BTreeSet<char>,
    is_cut_off: bool,
    #[serde(skip)]
    pub pixels: Vec<u8>,
}

impl DrawnText {
    pub fn into_rendered(self, placement: &Placement, panel: &PanelInfo) -> Result<RenderedText> {
        let mut header = placement.header(panel, pixel_format(self.has_colors), self.size.0, self.size.1)?;
        (header.ink, header.paper) = (self.ink.0, self.background.0);
        if placement.gap.is_none() {
            header.gap = self.line_height as u32 * if placement.room(panel)?[0].scrolls { 2 } else { 1 };
        }
        if is_on_or_off(panel) {
            header.recolor_zones(|color| on_or_off::full_or_black(color, panel.channels));
            header.opacity = on_or_off::opaque_or_clear(header.opacity);
        }
        let layer = RenderedLayer { header, pixels: self.pixels };
        let is_dark = !self.is_blank && lights_nothing(&layer, panel);
        Ok(RenderedText { layer, missing: self.missing, is_cut_off: self.is_cut_off, is_dark })
    }
}

/// A text's layer, and what could not be shown in it.
pub struct RenderedText {
    pub layer: RenderedLayer,
    /// The characters that are shown as boxes.
    pub missing: BTreeSet<char>,
    /// Whether some of the text is outside the window.
    pub is_cut_off: bool,
    /// Whether the text has more than spaces, and yet lights no LED.
    is_dark: bool,
}

impl RenderedText {
    /// All the warnings for the user.
    pub fn warnings(&self) -> Vec<String> {
        self.fit_warnings().into_iter().chain(self.darkness_warning()).collect()
    }

    pub fn darkness_warning(&self) -> Option<String> {
        self.is_dark.then(|| "the text lights no LED. Check its colour, its font and its place.".into())
    }

    /// The warnings about missing characters and text that is cut off.
    pub fn fit_warnings(&self) -> Vec<String> {
        let missing: String = self.missing.iter().take(20).collect();
        let boxes = format!(
            "the font lacks {missing:?}, so boxes are shown. Install a font that has them, such as fonts-noto-core or \
             fonts-noto-cjk, or add one with --font FILE."
        );
        let cut = "the text does not fit and is cut off. Add --scroll left, or choose a smaller font.".to_string();
        [(!missing.is_empty()).then_some(boxes), self.is_cut_off.then_some(cut)].into_iter().flatten().collect()
    }
}

/// Draws a text and makes its layer, both in this process.
pub fn render(
    text: &str,
    fonts: &[Font],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<RenderedText> {
    draw(text, fonts, options, &Surface::new(placement, panel)?)?.into_rendered(placement, panel)
}

/// Draws each character of `text` in the first of `fonts` that has it, or else in one of the system's fonts. If `fonts`
/// is empty, the built-in font that fits best takes their place.
pub fn draw(text: &str, fonts: &[Font], options: TextOptions, surface: &Surface) -> Result<DrawnText> {
    draw_with(&system::INSTALLED, text, fonts, options, surface)
}

fn draw_with(
    system: &SystemFonts,
    text: &str,
    given: &[Font],
    options: TextOptions,
    surface: &Surface,
) -> Result<DrawnText> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(Failure::Failed(format!("the text is longer than the limit of {} KiB", MAX_TEXT_BYTES >> 10)));
    }
    let room @ [across, down] = surface.room;
    let (mut segmented, default) = (SegmentedText::new(text), Font::default());
    if surface.is_on_or_off {
        segmented.recolor(|color| on_or_off::full_or_black(color, surface.channels));
    }
    let (paragraphs, mut fonts) = (segmented.paragraphs(), FontSet::new(given, &default));
    let shaped = ShapedText::new(&paragraphs, &font_fallback::choose_fonts(&paragraphs, &mut fonts, system), &fonts);
    let has_colors = surface.channels > 1 && has_colors(&shaped, &fonts);
    let format = pixel_format(has_colors);

    let layout = choose_layout(&shaped, &fonts, options.font_size.map(|size| size.min(MAX_FONT_SIZE)), room, format);
    let (width, height) = (across.layer_length(layout.width()), down.layer_length(layout.height()));
    if !fits_a_layer(&layout, room, format) {
        return Err(Failure::Failed(format!(
            "the text would take {width} x {height} dots, and a layer holds {}. Shorten it, or make it smaller.",
            MAX_FRAME_BYTES / format.pixel_bytes() as u64
        )));
    }
    let (mut ink, mut background) = (options.color.unwrap_or(Color::WHITE), surface.background);
    if surface.is_on_or_off && !segmented.is_blank() {
        (ink, background) = on_or_off::ink_and_background(ink, background, surface.channels);
    }
    let mut canvas = TextCanvas::new(width, height, has_colors);
    let is_cut_off = layout.draw(&mut canvas, room)?;
    let is_smooth = !surface.is_on_or_off && options.smooth != Some(false);
    Ok(DrawnText {
        size: (width, height),
        line_height: layout.line_height(),
        has_colors,
        ink,
        background,
        is_blank: segmented.is_blank(),
        missing: shaped.missing.clone(),
        is_cut_off,
        pixels: canvas.into_pixels(ink, background, is_smooth),
    })
}

fn pixel_format(has_colors: bool) -> PixelFormat {
    if has_colors { PixelFormat::Rgba } else { PixelFormat::Pattern }
}

/// Whether the text needs an RGBA layer, because it has colour codes or colour emoji.
fn has_colors(shaped: &ShapedText, fonts: &FontSet) -> bool {
    let is_colored = |key: &GlyphKey| {
        let GlyphKey::Outline(font, id) = *key else { return false };
        matches!(fonts.get(font).kind(), FontKind::Outline(font) if font.is_colored(id))
    };
    shaped.paragraphs.iter().flatten().any(|cluster| cluster.tint.is_some()) || shaped.keys.iter().any(is_colored)
}

/// Lays the text out at the largest size that fits with its words whole, else at the largest that fits at all, else at
/// the smallest.
fn choose_layout<'a>(
    shaped: &'a ShapedText,
    fonts: &'a FontSet,
    size: Option<u16>,
    room: [Extent; 2],
    format: PixelFormat,
) -> Layout<'a> {
    let [across, down] = room;
    let wrap_at = (!across.scrolls).then_some(across.length);
    let tallest = down.length.min(MAX_FONT_SIZE.into());
    let tallest = if across.scrolls { tallest.min((across.length / TICKER_HEIGHT_PER_WIDTH).max(32)) } else { tallest };
    let (mut with_broken_words, mut smallest) = (None, None);
    for sized_fonts in SizedFonts::choices(fonts, shaped, size.map(usize::from), tallest) {
        let layout = Layout::new(shaped, sized_fonts, wrap_at);
        match (layout.fits(room) && fits_a_layer(&layout, room, format), layout.breaks_words) {
            (true, false) => return layout,
            (true, true) => with_broken_words = with_broken_words.or(Some(layout)),
            (false, _) => smallest = Some(layout),
        }
    }
    with_broken_words.or(smallest).expect("there is always a typeface")
}

fn fits_a_layer(layout: &Layout, [across, down]: [Extent; 2], format: PixelFormat) -> bool {
    let dots = across.layer_length(layout.width()) as u64 * down.layer_length(layout.height()) as u64;
    dots * format.pixel_bytes() as u64 <= MAX_FRAME_BYTES
}

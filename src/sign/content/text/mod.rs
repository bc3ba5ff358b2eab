//! Words as a layer, which the daemon scrolls.
//!
//! ```text
//! terminal ─► prose ─► spelling ─► letters ─► typeface ─► layout ─► page
//! colours     clusters  fonts       glyphs     a size      lines     pixels
//! ```

mod font;
mod joining;
mod layout;
mod letters;
pub mod lines;
mod options;
mod page;
mod prose;
mod spelling;
mod terminal;
#[cfg(test)]
mod tests;
mod typeface;

use std::collections::BTreeSet;

pub use self::font::Font;
use self::font::system::{self, SystemFonts};
use self::font::{Fonts, Kind};
use self::layout::Layout;
use self::letters::{Letters, Shape};
use self::options::MAX_FONT_SIZE;
pub use self::options::TextOptions;
use self::page::Page;
use self::prose::Prose;
use self::typeface::Typeface;
use super::RenderedLayer;
use super::color::Color;
use super::placement::{Extent, Placement};
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{MAX_FRAME_BYTES, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;

pub const MAX_TEXT_BYTES: usize = 64 << 10;
/// Large scrolling text is made no taller than this share of the window's width, so that a word can be seen whole.
const TICKER_HEIGHT_PER_WIDTH: usize = 3;

pub struct RenderedText {
    pub artwork: RenderedLayer,
    /// The characters that are shown as boxes.
    pub missing: BTreeSet<char>,
    /// Some of the text is outside the window.
    pub is_cut_off: bool,
}

impl RenderedText {
    /// What the user should be told.
    pub fn warnings(&self) -> Vec<String> {
        let missing: String = self.missing.iter().take(20).collect();
        let boxes = format!(
            "the font lacks {missing:?}, so boxes are shown. Install a font that has them, such as fonts-noto-core or fonts-noto-cjk, or add one with --font FILE."
        );
        let cut = "the text does not fit and is cut off. Add --scroll left, or choose a smaller font.".to_string();
        [(!missing.is_empty()).then_some(boxes), self.is_cut_off.then_some(cut)].into_iter().flatten().collect()
    }
}

/// Sets `text` in the first of `fonts` that has each character, or else in one of the system's. With none it is
/// in the built-in font that fits best.
pub fn render(
    text: &str,
    fonts: &[Font],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<RenderedText> {
    render_with(&system::INSTALLED, text, fonts, options, placement, panel)
}

fn render_with(
    system: &SystemFonts,
    text: &str,
    given: &[Font],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<RenderedText> {
    if text.len() > MAX_TEXT_BYTES {
        return Err(Failure::Failed(format!("the text is longer than the limit of {} KiB", MAX_TEXT_BYTES >> 10)));
    }
    let room @ [across, down] = placement.room(panel)?;
    let (prose, default) = (Prose::new(text), Font::default());
    let (paragraphs, mut fonts) = (prose.paragraphs(), Fonts::new(given, &default));
    let letters = Letters::new(&paragraphs, &spelling::spell(&paragraphs, &mut fonts, system), &fonts);
    let has_colors = panel.channels > 1 && has_colors(&letters, &fonts);
    let format = if has_colors { PixelFormat::Rgba } else { PixelFormat::Pattern };

    let layout = choose_layout(&letters, &fonts, options.font_size.map(|size| size.min(MAX_FONT_SIZE)), room, format);
    let (width, height) = (across.layer_length(layout.width()), down.layer_length(layout.height()));
    if !fits_a_layer(&layout, room, format) {
        return Err(Failure::Failed(format!(
            "the text would take {width} x {height} dots, and a layer holds {}. Shorten it, or make it smaller.",
            MAX_FRAME_BYTES / format.pixel_bytes() as u64
        )));
    }
    let mut header = placement.header(panel, format, width, height)?;
    header.ink = options.color.unwrap_or(Color::WHITE).0;
    if placement.gap.is_none() {
        header.gap = layout.line_height() as u32 * if across.scrolls { 2 } else { 1 };
    }
    let mut page = Page::new(width, height, has_colors);
    let is_cut_off = layout.draw(&mut page, room);
    let pixels = page.into_pixels(&header, panel.levels > 2);
    Ok(RenderedText { is_cut_off, missing: letters.missing.clone(), artwork: RenderedLayer { header, pixels } })
}

fn has_colors(letters: &Letters, fonts: &Fonts) -> bool {
    let is_colored = |shape: &Shape| matches!(*shape, Shape::Outline(font, id) if matches!(fonts.get(font).kind(), Kind::Outline(font) if font.is_colored(id)));
    letters.paragraphs.iter().flatten().any(|letter| letter.tint.is_some()) || letters.shapes.iter().any(is_colored)
}

/// The largest size that fits with its words whole, else the largest that fits at all, else the smallest.
fn choose_layout<'a>(
    letters: &'a Letters,
    fonts: &'a Fonts,
    size: Option<u16>,
    room: [Extent; 2],
    format: PixelFormat,
) -> Layout<'a> {
    let [across, down] = room;
    let wrap_at = (!across.scrolls).then_some(across.length);
    let tallest = down.length.min(MAX_FONT_SIZE.into());
    let tallest = if across.scrolls { tallest.min((across.length / TICKER_HEIGHT_PER_WIDTH).max(32)) } else { tallest };
    let (mut with_broken_words, mut smallest) = (None, None);
    for typeface in Typeface::choices(fonts, letters, size.map(usize::from), tallest) {
        let layout = Layout::new(letters, typeface, wrap_at);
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

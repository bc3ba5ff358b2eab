//! Words as a pattern layer: the daemon colours and scrolls it.

mod bdf;
mod built_in;
mod font;
mod glyph;
mod layout;
pub mod lines;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use clap::Args;

pub use self::font::Font;
use self::font::Typeface;
use self::layout::Layout;
use super::Artwork;
use super::color::Color;
use super::placement::{Extent, Placement};
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{Format, MOST_FRAME_BYTES};
use crate::framebuffer::panel_file::PanelInfo;

pub const MOST_TEXT_BYTES: usize = 64 << 10;
const MOST_FONT_SIZE: u16 = 1024;
/// Large scrolling text is made no taller than this share of the window's width, so that a word can be seen whole.
const TICKER_HEIGHT_PER_WIDTH: usize = 3;
/// On a panel that cannot show grey, this much ink lights a dot. It is under half, or thin strokes break up.
const INK_THRESHOLD: u8 = 100;

#[derive(Debug, Clone, Copy, Default, Args)]
pub struct TextOptions {
    /// The height of a line in dots [default: the largest that fits]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_FONT_SIZE.into()))]
    pub font_size: Option<u16>,
    /// A name, #rrggbb or R,G,B [default: white]
    #[arg(long, alias = "colour")]
    pub color: Option<Color>,
}

pub struct Lettering {
    pub artwork: Artwork,
    /// The characters that are shown as boxes.
    pub missing: BTreeSet<char>,
    /// Some of the text is outside the window.
    pub is_cut_off: bool,
}

impl Lettering {
    /// What the user should be told.
    pub fn warnings(&self) -> Vec<String> {
        let missing: String = self.missing.iter().take(20).collect();
        let boxes =
            format!("the font lacks {missing:?}, so boxes are shown. Add a font that has them with --font FILE.");
        let cut = "the text does not fit and is cut off. Add --scroll left, or choose a smaller font.".to_string();
        [(!missing.is_empty()).then_some(boxes), self.is_cut_off.then_some(cut)].into_iter().flatten().collect()
    }
}

/// Sets `text` in the first of `fonts` that has each character; with none, in the built-in font that fits best.
pub fn render(
    text: &str,
    fonts: &[Font],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<Lettering> {
    if text.len() > MOST_TEXT_BYTES {
        return Err(Failure::Failed(format!("the text is longer than the limit of {} KiB", MOST_TEXT_BYTES >> 10)));
    }
    // Spaces that nobody sees in an editor must not push centred text aside.
    let text = crate::common::text_file::tidy(text).lines().map(str::trim_end).collect::<Vec<_>>().join("\n");
    let room @ [across, down] = placement.room(panel)?;
    let layout =
        choose_layout(text.trim_matches('\n'), fonts, options.font_size.map(|size| size.min(MOST_FONT_SIZE)), room);
    let (width, height) = (across.layer_length(layout.width()), down.layer_length(layout.height()));
    if !fits_a_layer(&layout, room) {
        return Err(Failure::Failed(format!(
            "the text would take {width} x {height} dots, and a layer holds {MOST_FRAME_BYTES}. Shorten it, or make it smaller."
        )));
    }
    let mut header = placement.header(panel, Format::Pattern, width, height)?;
    header.ink = options.color.unwrap_or(Color::WHITE).0;
    if placement.gap.is_none() {
        header.gap = layout.line_height() as u32 * if across.scrolls { 2 } else { 1 };
    }
    let mut pixels = layout.draw(width, height, room);
    if panel.levels <= 2 {
        pixels.iter_mut().for_each(|ink| *ink = if *ink >= INK_THRESHOLD { 255 } else { 0 });
    }
    Ok(Lettering { is_cut_off: !layout.fits(room), missing: layout.missing, artwork: Artwork { header, pixels } })
}

/// The largest size that fits with its words whole, else the largest that fits at all, else the smallest.
fn choose_layout<'a>(text: &str, fonts: &'a [Font], size: Option<u16>, room: [Extent; 2]) -> Layout<'a> {
    let [across, down] = room;
    let wrap_at = (!across.scrolls).then_some(across.length);
    let tallest = down.length.min(MOST_FONT_SIZE.into());
    let tallest = if across.scrolls { tallest.min((across.length / TICKER_HEIGHT_PER_WIDTH).max(32)) } else { tallest };
    let (mut typeface, mut smaller) = Typeface::choices(fonts, size.map(usize::from), tallest);
    let mut with_broken_words = None;
    loop {
        let layout = Layout::new(text, typeface, wrap_at);
        let fits = layout.fits(room) && fits_a_layer(&layout, room);
        if fits && !layout.breaks_words {
            return layout;
        }
        let Some(next) = smaller.next() else { return with_broken_words.unwrap_or(layout) };
        if fits {
            with_broken_words.get_or_insert(layout);
        }
        typeface = next;
    }
}

fn fits_a_layer(layout: &Layout, [across, down]: [Extent; 2]) -> bool {
    across.layer_length(layout.width()) as u64 * down.layer_length(layout.height()) as u64 <= MOST_FRAME_BYTES
}

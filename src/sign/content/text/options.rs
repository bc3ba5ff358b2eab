//! The options that only text has.

use clap::Args;

use crate::sign::content::color::Color;

/// The largest height of a line, in dots.
pub const MAX_FONT_SIZE: u16 = 1024;

#[derive(Debug, Clone, Copy, Default, Args)]
pub struct TextOptions {
    /// The height of a line in dots [default: the largest that fits]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_FONT_SIZE.into()))]
    pub font_size: Option<u16>,
    /// A name, #rrggbb or R,G,B [default: white]
    #[arg(long, alias = "colour")]
    pub color: Option<Color>,
}

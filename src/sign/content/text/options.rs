//! The options that only text has.

use serde::{Deserialize, Serialize};

use crate::sign::content::color::Color;
use crate::sign::content::options::options;
use crate::sign::content::options::readers::{integer_in, read_switch};

/// The largest height of a line, in dots.
pub const MAX_FONT_SIZE: u16 = 1024;

options! {
    #[derive(Debug, Clone, Copy, Serialize, Deserialize)]
    pub struct TextOptions {
        /// The height of a line in dots [default: the largest that fits]
        #[arg(long, value_name = "N")]
        pub font_size: Option<u16> = integer_in(1..=MAX_FONT_SIZE),
        /// A name, #rrggbb or R,G,B [default: white]
        #[arg(long, alias = "colour")]
        pub color: Option<Color> = Color::read,
        /// off makes every dot of a TrueType or OpenType font fully lit or dark [default: on]
        #[arg(long, value_name = "on|off")]
        pub smooth: Option<bool> = read_switch,
    }
}

//! A sign from one TOML file: slides that take turns, and the brightness by time of day.
//!
//! ```text
//! the file ─► toml_tables ─► slide_reader ─► slide ─► inputs ─► slide_renderer ─► slide_writer
//!             keys           checks                   words     layers            the framebuffer
//!             └──────── once, by load ─────────┘      └────── all the time, by player ───────┘
//! ```

mod countdown;
mod dates;
mod debounce;
mod error;
mod folder;
mod inputs;
mod load;
mod part_renderer;
pub mod paths;
mod player;
mod preview;
mod report;
mod schedule;
mod slide;
mod slide_log;
mod slide_reader;
mod slide_renderer;
mod slide_writer;
#[cfg(test)]
mod tests;
mod toml_size;
pub mod toml_tables;

pub use self::error::{Missing, PlaylistError};
pub use self::folder::natural_key;
pub use self::inputs::Moment;
pub use self::load::{MAX_FILE_BYTES, Playlist, brightness_key_name, revision, text_of, text_within};
pub use self::player::{ClockReading, Player};
pub use self::preview::{Previewer, faults, quick_fault};
pub use self::report::PlayerReport;
pub use self::schedule::{Schedule, brightness_at, parse_local_time};
pub use self::slide::{Content, Slide};
pub use self::slide_reader::{has_tags, slide_key_name};
pub use self::slide_renderer::LeftOut;
pub use self::toml_size::SizeLimit;

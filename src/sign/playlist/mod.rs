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
mod folder;
mod inputs;
mod load;
mod part_renderer;
mod paths;
mod player;
mod preview;
mod schedule;
mod slide;
mod slide_log;
mod slide_reader;
mod slide_renderer;
mod slide_writer;
#[cfg(test)]
mod tests;
mod toml_size;
mod toml_tables;

pub use self::inputs::Moment;
pub use self::load::Playlist;
pub use self::player::{ClockReading, Player};
pub use self::preview::{faults, preview};
pub use self::schedule::parse_local_time;
pub use self::slide_renderer::LeftOut;

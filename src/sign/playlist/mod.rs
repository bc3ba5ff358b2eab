//! A sign from one TOML file: slides that take turns, and the brightness by time of day.

mod debounce;
mod load;
mod player;
mod schedule;
mod slide;
mod slide_renderer;
#[cfg(test)]
mod tests;
mod toml_size;
mod toml_tables;

pub use self::load::Playlist;
pub use self::player::{ClockReading, Player};
pub use self::slide::SlideContent;
pub use self::slide_renderer::check_file;

//! A sign from one TOML file: slides that take turns, and the brightness by time of day.

mod list;
mod player;
mod schedule;
mod slide;
mod studio;
mod table;
#[cfg(test)]
mod tests;
mod watch;

pub use self::list::Playlist;
pub use self::player::{Moment, Player};
pub use self::slide::Source;
pub use self::studio::check_file;

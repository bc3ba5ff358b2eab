//! The shared directory and its files, as both the daemon and its clients see them.
//!
//! `docs/framebuffer.md` describes the format. It is frozen: new fields go into the reserved bytes.

#[cfg(feature = "daemon")]
pub mod blend;
pub mod bytes;
pub mod directory;
pub mod layer_file;
pub mod location;
pub mod panel_file;
#[cfg(all(any(test, fuzzing), feature = "daemon"))]
pub mod sample;
#[cfg(feature = "daemon")]
pub mod scroll_track;
pub mod style;
pub mod values_file;

use nix::time::ClockId;

/// The file of raw RGB888 pixels that lie under all layers.
pub const FB: &str = "fb";
/// The file in which the daemon describes the panel and itself. The daemon holds a lock on it for as long as it lives.
pub const PANEL: &str = "panel";
/// A FIFO that the daemon opens and closes at each refresh, which wakes all its readers at once.
pub const REFRESH: &str = "refresh";
/// The file with the brightness, as a percentage in decimal digits. Without it the configured brightness holds.
pub const BRIGHTNESS: &str = "brightness";
/// The file with the named values that slides show.
pub const VALUES: &str = "values";
/// The empty file that a writer locks while it changes [`VALUES`].
pub const VALUES_LOCK: &str = "values.lock";
/// The file with the number of this boot, which a daemon with a state directory writes before it restores anything.
#[cfg(feature = "daemon")]
pub const RESTORED: &str = "restored";
/// The file to which the daemon writes the composed picture on request, as raw RGB888.
pub const SNAPSHOT: &str = "snapshot";
/// The empty file that a client creates to ask for a snapshot.
pub const SNAPSHOT_REQUEST: &str = "snapshot.request";

/// Nanoseconds on the clock that all processes share and that a jump of the wall clock leaves alone.
pub fn monotonic_ns() -> u64 {
    ClockId::CLOCK_MONOTONIC.now().map_or(0, |time| std::time::Duration::from(time).as_nanos() as u64)
}

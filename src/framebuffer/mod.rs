//! The shared directory and its files, as both the daemon and its clients see them.
//!
//! `docs/framebuffer.md` describes the format. It is frozen: new fields go into the reserved bytes.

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

use nix::time::ClockId;

/// Raw RGB888, under all layers.
pub const FB: &str = "fb";
/// What the daemon says about the panel and itself. It holds a lock on this file for as long as it lives.
pub const PANEL: &str = "panel";
/// A FIFO that the daemon opens and closes at each refresh, which wakes all its readers at once.
pub const REFRESH: &str = "refresh";
/// A percentage in decimal digits. Without this file the configured brightness holds.
pub const BRIGHTNESS: &str = "brightness";
/// Says that what was saved has been brought back in this boot, and holds the boot's number.
#[cfg(feature = "daemon")]
pub const RESTORED: &str = "restored";
/// The composed picture, as raw RGB888, written on request.
pub const SNAPSHOT: &str = "snapshot";
pub const SNAPSHOT_REQUEST: &str = "snapshot.request";

/// Nanoseconds on the clock that all processes share and that a jump of the wall clock leaves alone.
pub fn monotonic_ns() -> u64 {
    ClockId::CLOCK_MONOTONIC.now().map_or(0, |time| std::time::Duration::from(time).as_nanos() as u64)
}

//! This folder as a crate of its own, in which paths are the same as in the whole program. `../lib.rs` says why.

#[path = "mod.rs"]
pub mod driver;

use ledscan_common::common;
use ledscan_framebuffer::framebuffer;

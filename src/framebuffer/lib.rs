//! This folder as a crate of its own, in which paths are the same as in the whole program. `../lib.rs` says why.

#[path = "mod.rs"]
pub mod framebuffer;

#[cfg(feature = "daemon")]
use ledscan_common::common;

//! The client of a running daemon: the crate's public API.

mod error;
mod graphics;
mod layer;
mod panel;
mod pen;
mod status;
pub mod values;
pub mod writer;

pub use error::{Error, ErrorKind, Result};
pub use layer::Layer;
pub use panel::Panel;
pub use pen::Pen;
pub use status::{LayerStatus, Status};

/// Has `cargo test` compile the manual's Rust.
#[cfg(doctest)]
#[doc = include_str!("../../docs/drawing.md")]
struct Manual;

//! The programs that draw on the panel. They all do so through the public client.

pub mod content;
pub mod editor;
pub mod net;
pub mod playlist;
pub mod status;
pub mod values;

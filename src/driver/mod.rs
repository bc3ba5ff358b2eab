//! From the framebuffer to the pins. A frame passes `compose`, `tone`, `panel`, `waveform`, `scan` and `port`.

pub mod compose;
pub mod config;
pub mod daemon;
pub mod doctor;
pub mod gpio_chip;
pub mod layout;
pub mod panel;
pub mod port;
pub mod scan;
pub mod sim;
pub mod tone;
pub mod units;
pub mod waveform;

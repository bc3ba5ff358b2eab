//! The programs that draw on the panel. They all do so through the public client.

pub mod content;
pub mod playlist;
pub mod values;

// `main.rs` compiles these for the program. The library has them only for the unit tests and the fuzzer.
#[cfg(any(test, fuzzing))]
pub mod editor;
#[cfg(any(test, fuzzing))]
pub mod net;
#[cfg(any(test, fuzzing))]
pub mod status;

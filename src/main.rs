//! The `ledscan` program. It compiles only `cli` and a part of `sign`, for the reason that `lib.rs` gives.

// The library runs the unit tests of these folders too.
#![cfg(not(test))]

mod cli;
mod sign {
    pub mod editor;
    pub mod net;
    pub mod status;

    pub use ledscan::internals::folders::sign::{content, playlist, values};
}

// With these imports, a path that starts with `crate::` means the same here as in the library.
use ledscan::internals::folders::{client, common, driver, framebuffer};
use ledscan::*;

fn main() -> std::process::ExitCode {
    cli::main()
}

//! The `ledscan` program. It compiles `cli` and `sign`, and takes the other folders from the library, because one
//! compiler for all of them needs more memory than a Pi with 1 GB has. `benches/build.py` measures that.

// The library runs the unit tests of `cli` and `sign`, which need its test helpers.
#![cfg(not(test))]

mod cli;
mod sign;

// With these imports, a path that starts with `crate::` means the same here as in the library.
use ledscan::internals::folders::{client, common, driver, framebuffer};
use ledscan::*;

fn main() -> std::process::ExitCode {
    cli::main()
}

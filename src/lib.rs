//! Draw on LED panels that the `ledscan` daemon drives.
//!
//! ```no_run
//! let panel = ledscan::Panel::open()?;
//! let mut layer = panel.layer("dot")?;
//! for x in 0..panel.width() as i32 {
//!     layer.erase();
//!     layer.set_pixel(x, 0, [255, 128, 0]);
//!     layer.commit()?;
//!     panel.wait_for_refresh()?;
//! }
//! # Ok::<(), ledscan::Error>(())
//! ```
//!
//! With `default-features = false` the crate is this client alone.

// One compiler for the whole program would need far more memory than a Pi with 1 GB has, so it is built in pieces.
// `benches/build.py` measures them. In each, a path such as `crate::common` means the same.
//
//     main.rs                       cli, and of sign: editor, net and status
//     this library                  client, bdf, and of sign: content, playlist and values
//     driver, framebuffer, common   a crate each
//
// The unit tests are built in one piece, here. So they share their helpers, and code that nothing uses is reported.

// Public for `clients/rgbmatrix` alone. Not part of the API: it changes without notice.
#[doc(hidden)]
pub mod bdf;
#[cfg(all(any(test, fuzzing), feature = "daemon"))]
mod cli;
mod client;
#[cfg(all(test, feature = "daemon"))]
mod common;
#[cfg(all(test, feature = "daemon"))]
mod driver;
#[cfg(test)]
mod framebuffer;
#[cfg(all(any(test, fuzzing), feature = "daemon"))]
pub mod fuzzing;
#[cfg(feature = "daemon")]
mod sign;

#[cfg(not(test))]
use ledscan_framebuffer::framebuffer;
#[cfg(all(not(test), feature = "daemon"))]
use {ledscan_common::common, ledscan_driver::driver};

pub use client::{Error, ErrorKind, Layer, LayerStatus, Panel, Pen, Result, Status};
pub use framebuffer::panel_file::PenReading;
pub use framebuffer::style::{Direction, Effect, Zone};

/// The way in for this package's own program and benchmarks. Not part of the API: it changes without notice.
#[cfg(feature = "daemon")]
#[doc(hidden)]
pub mod internals {
    #[cfg(any(test, fuzzing))]
    pub use crate::cli::main;
    pub use crate::common::frame::Frame;
    pub use crate::driver::compose::{Compositor, PanelInfo};
    pub use crate::driver::config::Settings;
    pub use crate::driver::config::wiring::Role;
    pub use crate::driver::daemon::Daemon;
    pub use crate::driver::daemon::compiler::{CompileOptions, Compiler};
    pub use crate::driver::daemon::offline::{Measurement, OfflinePipeline, SimulatedPipeline};
    pub use crate::driver::daemon::pio_costs;
    pub use crate::driver::port::{Port, PortError, registers, system_clock};
    pub use crate::driver::sim::pio::KernelModel;
    pub use crate::driver::units::{Costs, Nanos, PinSet};

    /// The library's folders, which `main.rs` imports under the names that they have here. The unit tests' build leaves
    /// this module out, so that the compiler still reports the code that nothing uses.
    #[cfg(not(test))]
    pub mod folders {
        pub mod client {
            pub use crate::client::*;
        }
        pub mod sign {
            pub use crate::sign::*;
        }
        pub use ledscan_common::common;
        pub use ledscan_driver::driver;
        pub use ledscan_framebuffer::framebuffer;
    }
}

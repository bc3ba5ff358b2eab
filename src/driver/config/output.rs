//! `[output]`: what moves the pins.

use std::path::PathBuf;

use super::panel::LONGEST_SIDE;
use super::sources::Sources;
use crate::common::failure::Result;
use crate::driver::units::{Costs, Nanos};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Backend {
    /// The registers on a Pi, if they can be mapped; otherwise the character device.
    Auto,
    Gpiod,
    Registers,
}

#[derive(Debug, Clone)]
pub struct Output {
    /// `None` for the simulator.
    pub backend: Option<Backend>,
    pub chip: Option<String>,
    pub spi: Option<PathBuf>,
    pub cpu: Option<usize>,
    /// For SCHED_FIFO. 0 leaves the scan thread an ordinary one.
    pub priority: u8,
    pub sim_write: Nanos,
    pub sim_row_fall: Nanos,
    /// The pixel that a simulated pen points at.
    pub sim_pen: Option<[usize; 2]>,
}

impl Output {
    pub(super) fn read(sources: &Sources) -> Result<Self> {
        let backends = [
            ("auto", Some(Backend::Auto)),
            ("gpiod", Some(Backend::Gpiod)),
            ("registers", Some(Backend::Registers)),
            ("sim", None),
        ];
        let name =
            |key| Result::Ok(sources.text(key)?.filter(|name| !name.is_empty() && !name.eq_ignore_ascii_case("none")));
        Ok(Self {
            backend: sources.choice("output.backend", &backends)?.unwrap_or(Some(Backend::Auto)),
            chip: name("output.chip")?,
            spi: name("output.spi")?.map(PathBuf::from),
            cpu: sources.whole("output.cpu", 0..=1023)?,
            priority: sources.whole("output.priority", 0..=99)?.unwrap_or(80) as u8,
            sim_write: Nanos(sources.whole("output.sim_write_ns", 1..=1_000_000)?.unwrap_or(20) as u64),
            sim_row_fall: Nanos(sources.whole("output.sim_row_fall_ns", 0..=1_000_000_000)?.unwrap_or(0) as u64),
            sim_pen: sources.wholes("output.sim_pen", 0..=LONGEST_SIDE, "[x, y]")?,
        })
    }

    pub fn sim_costs(&self) -> Costs {
        let write = self.sim_write;
        Costs {
            write,
            fastest_write: write,
            separate_set_and_clear: true,
            clock_read: Nanos::ZERO,
            spi_overhead: write * 2,
        }
    }
}

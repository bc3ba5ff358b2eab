//! Ports move pins. They know no panel.

mod calibrate;
mod chardev;
mod hardware;
pub mod lines;
pub mod mmio;
pub mod pio;
pub mod pwm;
pub mod registers;
pub mod spi;
pub mod system_clock;

use std::fmt;
use std::path::PathBuf;

use nix::errno::Errno;

pub use self::hardware::{Hardware, expected_costs, open};
use crate::driver::config::wiring::Role;
use crate::driver::units::{Costs, Nanos, Pin, PinSet};

/// Pins and time, as the scan thread sees them. No method allocates, locks or logs.
pub trait Port: Send {
    /// Drives `low` low and then `high` high. The sets are disjoint, and one of them may be empty.
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError>;

    /// Sends bytes through SPI (mode 0, most significant bit first) and returns once chip select has risen.
    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError>;

    /// Reads the input pins, and gives those that are high.
    fn read(&mut self) -> Result<PinSet, PortError>;

    fn costs(&self) -> Costs;

    /// Has the PWM block turn the light on for this long, and returns at once. Only for a port whose timer is `Pwm`.
    fn start_pulse(&mut self, _time: Nanos) {}

    /// Whether the PWM block says that its pulse has ended. It may never say so.
    fn pulse_is_over(&mut self) -> bool {
        true
    }

    /// Stops the PWM block, which is needed between two pulses. [`pwm::stop`] adds the wait that must follow.
    fn end_pulse(&mut self) {}

    /// Keeps the next write at least this much further from the last one, as the pins see it. Never sleeps.
    fn pace(&mut self, gap: Nanos) {
        system_clock::spin_until(system_clock::now() + gap);
    }

    /// Waits until every earlier write has reached its pin, and gives the time.
    fn now(&mut self) -> Nanos {
        system_clock::now()
    }

    /// Returns at `deadline`, as exactly as it can. Gives the time for which it left the processor to others.
    fn wait_until(&mut self, deadline: Nanos) -> Nanos {
        system_clock::wait_until(deadline)
    }

    /// Waits between two refreshes, spinning the last stretch only if it must end `exactly`. Gives the time slept.
    fn rest_until(&mut self, deadline: Nanos, exactly: bool) -> Nanos {
        if exactly { self.wait_until(deadline) } else { system_clock::sleep_until(deadline) }
    }
}

/// The target of the log lines about the choice of the port and its self-tests, which `ledscan report` repeats.
pub const PORT_LOG: &str = "port";

/// A call that failed. It is `Copy`, so that the scan thread can report it without allocating.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PortError {
    pub call: &'static str,
    pub errno: Errno,
}

impl PortError {
    fn of(call: &'static str, error: &std::io::Error) -> Self {
        Self { call, errno: error.raw_os_error().map_or(Errno::EIO, Errno::from_raw) }
    }
}

impl fmt::Display for PortError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} failed: {}", self.call, self.errno.desc())
    }
}

/// What a panel needs from the machine.
#[derive(Debug, Clone)]
pub struct PortRequest {
    /// The label or the path of the GPIO chip. `None` means the chip behind the Pi's header.
    pub chip: Option<String>,
    pub claims: Vec<LineClaim>,
    pub spi: Option<SpiRequest>,
}

/// One line to hold for as long as the port lives.
#[derive(Debug, Clone)]
pub struct LineClaim {
    pub pin: Pin,
    /// What the line does, which is also the key under `[pins]` that asks for it.
    pub role: Role,
    /// Where the line's key got its value, such as `/etc/ledscan.toml, line 12`.
    pub origin: String,
    pub direction: LineDirection,
}

impl LineClaim {
    pub fn is_output(&self) -> bool {
        matches!(self.direction, LineDirection::Output { .. })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineDirection {
    /// An output, which has its safe level from the moment that it is claimed.
    Output { high: bool },
    /// An input, which is pulled towards its inactive level.
    Input { pull_up: bool },
}

#[derive(Debug, Clone)]
pub struct SpiRequest {
    pub device: PathBuf,
    /// Where `output.spi` got its value.
    pub origin: String,
    /// The shortest clock period.
    pub clock: Nanos,
    /// A transfer of the usual length that lights nothing, to measure the cost with.
    pub dark_transfer: Vec<u8>,
    /// Whether chip select is the panel's latch, in which case a transfer must not be split.
    pub select_latches: bool,
}

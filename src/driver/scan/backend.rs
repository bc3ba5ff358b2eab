//! The interface through which the scan thread plays waveforms, on a port or on the PIO.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::driver::port::PortError;
use crate::driver::units::Nanos;
use crate::driver::waveform::Waveform;

/// Plays waveforms for the scan thread. No method allocates, locks or logs.
pub trait ScanBackend: Send {
    /// Called on the scan thread before anything is played. Raising `abort` cuts a slow refresh short.
    fn begin(&mut self, is_realtime: bool, abort: Arc<AtomicBool>);

    /// Plays what a waveform does when it takes over.
    fn enter(&mut self, waveform: &Waveform) -> Result<(), Halt>;

    /// Plays one refresh, and returns just before the next is due.
    fn refresh(&mut self, waveform: &Waveform) -> Result<(), Halt>;

    /// Gives the counters and the time of the next refresh. The caller fills in the fields about waveforms.
    fn report(&mut self) -> Result<ScanReport, PortError>;

    /// Puts the pins back in a known state after a fault or a panic. [`Self::shut_down`] follows.
    fn reset(&mut self);

    /// Blanks the panel, whatever state it is in and whatever fails. Gives the first call that did.
    fn shut_down(&mut self, shutdown: &Waveform) -> Result<(), PortError>;
}

/// Why playing ended early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    Fault(PortError),
    Aborted,
}

impl From<PortError> for Halt {
    fn from(fault: PortError) -> Self {
        Self::Fault(fault)
    }
}

/// What the scan thread tells the main thread just before each refresh.
#[derive(Debug, Clone, Copy, Default)]
pub struct ScanReport {
    /// How many refreshes have been completed.
    pub refreshes: u64,
    /// The time at which the next refresh starts.
    pub start: Nanos,
    pub period: Nanos,
    pub late_slots: u64,
    /// How often PIO was opened again after a failed transfer.
    pub recoveries: u64,
    pub recovered_from: Option<PortError>,
    /// How many waveforms the scan thread has taken from its queue.
    pub taken: u64,
    pub pen_is_pressed: bool,
    /// The result of the pen probe, if the new waveform began with one: the tag at which the pen saw light, if any.
    pub probed: Option<Option<u32>>,
}

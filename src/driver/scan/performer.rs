//! What the scan thread asks of whatever plays its waveforms.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::driver::port::PortError;
use crate::driver::units::Nanos;
use crate::driver::waveform::Waveform;

/// No method allocates, locks or logs.
pub trait Performer: Send {
    /// Called on the scan thread before anything is played. Raising `abort` cuts a slow refresh short.
    fn begin(&mut self, is_realtime: bool, abort: Arc<AtomicBool>);

    /// Plays what a waveform does when it takes over.
    fn enter(&mut self, waveform: &Waveform) -> Result<(), Halt>;

    /// Plays one refresh, and returns just before the next is due.
    fn refresh(&mut self, waveform: &Waveform) -> Result<(), Halt>;

    /// How things stand before the next refresh. The caller fills in what concerns the waveforms.
    fn report(&mut self) -> Result<Report, PortError>;

    /// After a fault or a panic, before [`Self::leave`]: any pin may be anywhere.
    fn start_afresh(&mut self);

    /// Blanks the panel, whatever state it is in and whatever fails. Gives the first call that did.
    fn leave(&mut self, farewell: &Waveform) -> Result<(), PortError>;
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

/// Sent as each refresh is about to start.
#[derive(Debug, Clone, Copy, Default)]
pub struct Report {
    /// Those completed.
    pub refreshes: u64,
    pub start: Nanos,
    pub period: Nanos,
    pub late_slots: u64,
    /// How often a failed transfer was got over, and the last one.
    pub recoveries: u64,
    pub recovered_from: Option<PortError>,
    /// How many waveforms have been taken.
    pub taken: u64,
    pub pen_is_pressed: bool,
    /// If the new waveform began with a probe: the tag at which the pen saw light, if any.
    pub probed: Option<Option<u32>>,
}

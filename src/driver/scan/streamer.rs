//! The scan backend for the PIO. It hands over one whole refresh after another, and sleeps while they play.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use nix::sys::signal::SigSet;

use super::backend::{Halt, ScanBackend, ScanReport};
use crate::driver::port::PortError;
use crate::driver::port::pio::{BUFFER_BYTES, Device, Pio, PioError};
use crate::driver::units::Nanos;
use crate::driver::waveform::{Refresh, Stream, StreamPart, Waveform};

/// After this many tries at one transfer, the device is taken to be broken. Each can take a second to time out, and so
/// can the blanking, and together they must end before the service's watchdog of 5 s does.
const MAX_TRIES: usize = 3;

/// Sends refreshes to the PIO, and opens the device again if a transfer fails.
pub struct Streamer<D: Device> {
    pub pio: Pio<D>,
    /// When all that has been sent should have been played.
    next: Nanos,
    refresh: Refresh,
    /// The stream that blanks and configures the panel after the PIO has been opened again.
    start_up: Stream,
    /// A buffer in which the parts of a refresh are joined, because the kernel leaves a gap between two transfers.
    joined: Vec<u8>,
    was_idle: bool,
    /// Whether a transfer has failed at every try, after which no other is tried twice.
    is_broken: bool,
    late: u64,
    recoveries: u64,
    recovered_from: Option<PortError>,
}

impl<D: Device> Streamer<D> {
    pub fn new(mut pio: Pio<D>, start_up: &Waveform) -> Self {
        Self {
            next: pio.device.now(),
            pio,
            refresh: Refresh::default(),
            start_up: start_up.stream.clone(),
            joined: Vec::with_capacity(BUFFER_BYTES),
            was_idle: true,
            is_broken: false,
            late: 0,
            recoveries: 0,
            recovered_from: None,
        }
    }

    /// Sends some parts of a stream. After a lost word PIO cannot tell commands from data, so a failure restarts it.
    fn send(&mut self, stream: &Stream, parts: &[StreamPart]) -> Result<(), PortError> {
        let mut outcome = transfer(&mut self.pio, &mut self.joined, stream, parts, self.refresh);
        for _ in 1..MAX_TRIES {
            let (Err(fault), false) = (outcome, self.is_broken) else { break };
            (self.recoveries, self.recovered_from, self.refresh.age) = (self.recoveries + 1, Some(fault.into()), 0);
            outcome = self.pio.reopen().and_then(|()| {
                transfer(&mut self.pio, &mut self.joined, &self.start_up, &self.start_up.entry, self.refresh)?;
                transfer(&mut self.pio, &mut self.joined, stream, parts, self.refresh)
            });
        }
        self.is_broken |= outcome.is_err();
        Ok(outcome?)
    }
}

/// Sends the parts in as few transfers as it can, each of which ends where the stream may be cut.
fn transfer<D: Device>(
    pio: &mut Pio<D>,
    joined: &mut Vec<u8>,
    stream: &Stream,
    parts: &[StreamPart],
    refresh: Refresh,
) -> Result<(), PioError> {
    let limit = if stream.cuts.is_empty() { BUFFER_BYTES } else { pio.unbroken_bytes() };
    match parts {
        [StreamPart::Bytes(range)] if range.len() <= limit => return pio.send(&stream.bytes[range.clone()]),
        _ => joined.clear(),
    }
    // The buffer is never filled beyond its capacity, because that would allocate.
    Stream::select(parts, refresh, &mut |mut range| {
        while joined.len() + range.len() > limit {
            // With no cut in reach, the transfer ends before this part, or at the limit if it would be empty.
            let full = range.start + limit - joined.len();
            let end = stream.last_cut(range.start, full).unwrap_or(if joined.is_empty() { full } else { range.start });
            joined.extend_from_slice(&stream.bytes[range.start..end]);
            pio.send(joined)?;
            joined.clear();
            range.start = end;
        }
        joined.extend_from_slice(&stream.bytes[range]);
        Ok(())
    })?;
    pio.send(joined)
}

impl<D: Device> ScanBackend for Streamer<D> {
    fn begin(&mut self, _is_realtime: bool, _abort: Arc<AtomicBool>) {
        // Some kernels drop the rest of a transfer that a signal interrupts. With a valid set this cannot fail.
        let _ = SigSet::all().thread_block();
        self.next = self.pio.device.now();
    }

    fn enter(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        self.refresh.age = 0;
        Ok(self.send(&waveform.stream, &waveform.stream.entry)?)
    }

    fn refresh(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        let (program, now) = (&waveform.program, self.pio.device.now());
        self.late += u64::from(!self.was_idle && now - self.next > program.period / 20);
        self.next = self.next.max(now) + program.period;
        self.send(&waveform.stream, &waveform.stream.refresh)?;
        // A kernel that queues transfers has returned at once. Running further ahead would only delay new pictures.
        let lead = if program.idle { Nanos::ZERO } else { program.period / 2 };
        self.pio.device.sleep_until(self.next - lead);
        (self.refresh, self.was_idle) = (self.refresh.next(), program.idle);
        Ok(())
    }

    fn report(&mut self) -> Result<ScanReport, PortError> {
        Ok(ScanReport {
            refreshes: self.refresh.number,
            start: self.next,
            late_slots: self.late,
            recoveries: self.recoveries,
            recovered_from: self.recovered_from,
            ..ScanReport::default()
        })
    }

    fn reset(&mut self) {
        // If this fails, so does the blanking that follows, which reports the error.
        let _ = self.pio.reopen();
    }

    fn shut_down(&mut self, shutdown: &Waveform) -> Result<(), PortError> {
        let played = self.send(&shutdown.stream, &shutdown.stream.entry).and_then(|()| Ok(self.pio.drain()?));
        if played.is_err() {
            self.pio.force_dark();
        }
        played
    }
}

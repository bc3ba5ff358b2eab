//! The real-time thread. It plays the current waveform, and takes a new one between refreshes.
//!
//! It does not allocate, free, lock, log or read what clients write. Waveforms come and go through wait-free queues,
//! and every way out of it blanks the panel.

mod backend;
mod player;
mod realtime;
mod scanner;
mod streamer;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use rtrb::{Consumer, Producer, RingBuffer};

pub use self::backend::{Halt, ScanBackend, ScanReport};
pub use self::realtime::RealtimeGrant;
pub use self::scanner::Scanner;
pub use self::streamer::Streamer;
use crate::common::failure::{Failure, Result};
use crate::driver::port::PortError;
use crate::driver::waveform::Waveform;

/// The number of waveforms that go round: one is playing, one is waiting and one is being compiled.
const WAVEFORMS: usize = 3;
const QUEUED_REPORTS: usize = 256;
const STACK_BYTES: usize = 256 << 10;
/// When the daemon stops, it waits this long for the refresh to end, and then cuts it short.
const STOP_TIMEOUT: Duration = Duration::from_millis(1500);

/// What the scan thread is started with.
pub struct ScanSetup {
    /// The waveform that is played until the first picture comes.
    pub dark: Waveform,
    pub shutdown: Waveform,
    pub priority: u8,
    pub cpu: Option<usize>,
    /// A flag that anyone may set to end the scan.
    pub stop: Arc<AtomicBool>,
}

/// The main thread's handle on the scan thread. Dropping it stops the scan, and waits until the panel is dark.
pub struct ScanThread {
    pub granted: RealtimeGrant,
    pub reports: Consumer<ScanReport>,
    outgoing: Producer<Waveform>,
    returned: Consumer<Waveform>,
    stop: Arc<AtomicBool>,
    abort: Arc<AtomicBool>,
    thread: Option<JoinHandle<std::result::Result<(), Halt>>>,
}

/// The scan thread's ends of the queues to and from the main thread.
struct ScanQueues {
    incoming: Consumer<Waveform>,
    returned: Producer<Waveform>,
    reports: Producer<ScanReport>,
    /// The thread that reads the reports, and is woken for each.
    reader: Thread,
    stop: Arc<AtomicBool>,
}

impl ScanThread {
    /// Starts the scan thread, which unparks the calling thread for each report.
    pub fn start(mut backend: impl ScanBackend + 'static, setup: ScanSetup) -> Result<Self> {
        let (outgoing, incoming) = RingBuffer::new(WAVEFORMS);
        let (mut returning, returned) = RingBuffer::new(WAVEFORMS);
        let (reporting, reports) = RingBuffer::new(QUEUED_REPORTS);
        for _ in 1..WAVEFORMS {
            drop(returning.push(Waveform::default()));
        }
        let mut queues = ScanQueues {
            incoming,
            returned: returning,
            reports: reporting,
            reader: thread::current(),
            stop: setup.stop.clone(),
        };
        let (stop, abort) = (setup.stop, Arc::<AtomicBool>::default());
        let aborted = abort.clone();
        let (grant, granted) = mpsc::channel();
        let (mut current, shutdown) = (setup.dark, setup.shutdown);
        let body = move || {
            let granted = realtime::claim(setup.priority, setup.cpu);
            backend.begin(granted.realtime, aborted);
            drop(grant.send(granted));
            let outcome = catch_unwind(AssertUnwindSafe(|| queues.serve(&mut backend, &mut current)));
            if !matches!(outcome, Ok(Ok(()) | Err(Halt::Aborted))) {
                backend.reset();
            }
            let left = backend.shut_down(&shutdown);
            queues.reader.unpark();
            outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(left.map_err(Halt::Fault))
        };
        let thread =
            thread::Builder::new().name("scan".into()).stack_size(STACK_BYTES).spawn(body).map_err(|error| {
                Failure::Failed(format!(
                    "cannot start the scan thread: {error}. Raise the limit on tasks or free some memory."
                ))
            })?;
        Ok(Self {
            granted: granted.recv().unwrap_or_default(),
            reports,
            outgoing,
            returned,
            stop,
            abort,
            thread: Some(thread),
        })
    }

    /// Has `compile` fill a spare waveform, and queues it. Returns false if none is spare before the next refresh.
    pub fn submit(&mut self, compile: impl FnOnce(&mut Waveform)) -> bool {
        let Ok(mut waveform) = self.returned.pop() else { return false };
        compile(&mut waveform);
        self.outgoing.push(waveform).is_ok()
    }

    /// Whether the scan thread has ended, which it does by itself after a fault.
    pub fn has_ended(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Stops the scan thread, and returns once the panel is dark.
    pub fn stop(&mut self) -> Result<()> {
        if self.thread.is_some() {
            self.stop.store(true, Ordering::Relaxed);
        }
        let Some(fault) = self.join()? else { return Ok(()) };
        Err(Failure::Failed(format!(
            "{fault}. The panel was blanked through the pins that still work. Run `ledscan doctor`, and start again."
        )))
    }

    /// Waits for the scan thread to end and let go of its port, and gives the fault that it met, if any.
    pub fn join(&mut self) -> Result<Option<PortError>> {
        let Some(thread) = self.thread.take() else { return Ok(None) };
        let deadline = Instant::now() + STOP_TIMEOUT;
        while !thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
        self.abort.store(true, Ordering::Relaxed);
        match thread.join() {
            Ok(Ok(()) | Err(Halt::Aborted)) => Ok(None),
            Ok(Err(Halt::Fault(fault))) => Ok(Some(fault)),
            Err(_) => Err(Failure::Failed(
                "the scan thread panicked, and the panel was blanked. Please report this bug.".into(),
            )),
        }
    }
}

impl Drop for ScanThread {
    fn drop(&mut self) {
        drop(self.stop());
    }
}

impl ScanQueues {
    fn serve(&mut self, backend: &mut impl ScanBackend, current: &mut Waveform) -> std::result::Result<(), Halt> {
        let mut taken: u64 = 0;
        backend.enter(current)?;
        while !self.stop.load(Ordering::Relaxed) {
            let before = taken;
            while let Ok(newer) = self.incoming.pop() {
                // The queue has room for every waveform there is, so none is freed here.
                let _ = self.returned.push(std::mem::replace(current, newer));
                taken = taken.wrapping_add(1);
            }
            let is_new = taken != before;
            if is_new {
                backend.enter(current)?;
            }
            let report = backend.report()?;
            let probed = report.probed.filter(|_| is_new && current.program.probes);
            let report = ScanReport { period: current.program.period, taken, probed, ..report };
            // A reader that has fallen behind loses reports and nothing else.
            let _ = self.reports.push(report);
            self.reader.unpark();
            backend.refresh(current)?;
        }
        Ok(())
    }
}

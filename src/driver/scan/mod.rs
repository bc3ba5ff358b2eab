//! The real-time thread. It plays the current waveform, and takes a new one between refreshes.
//!
//! It does not allocate, free, lock, log or read what clients write. Waveforms come and go through wait-free queues,
//! and every way out of it blanks the panel.

mod performer;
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

pub use self::performer::{Halt, Performer, Report};
pub use self::realtime::Granted;
pub use self::scanner::Scanner;
pub use self::streamer::Streamer;
use crate::common::failure::{Failure, Result};
use crate::driver::waveform::Waveform;

/// One is playing, one is waiting and one is being compiled.
const WAVEFORMS: usize = 3;
const QUEUED_REPORTS: usize = 256;
const STACK_BYTES: usize = 256 << 10;
/// A refresh that is slower than this is cut short when the daemon stops.
const PATIENCE: Duration = Duration::from_millis(1500);

pub struct Setup {
    /// Played until the first picture comes.
    pub dark: Waveform,
    pub farewell: Waveform,
    pub priority: u8,
    pub cpu: Option<usize>,
    /// Raised by anyone who wants the scan to end.
    pub stop: Arc<AtomicBool>,
}

/// The ordinary thread's end. Dropping it stops the scan and waits for the dark.
pub struct Scan {
    pub granted: Granted,
    pub reports: Consumer<Report>,
    outgoing: Producer<Waveform>,
    returned: Consumer<Waveform>,
    stop: Arc<AtomicBool>,
    abort: Arc<AtomicBool>,
    thread: Option<JoinHandle<std::result::Result<(), Halt>>>,
}

struct Mailbox {
    incoming: Consumer<Waveform>,
    returned: Producer<Waveform>,
    reports: Producer<Report>,
    /// Woken for each report.
    reader: Thread,
    stop: Arc<AtomicBool>,
}

impl Scan {
    /// The calling thread is unparked for each report.
    pub fn start(mut performer: impl Performer + 'static, setup: Setup) -> Result<Self> {
        let (outgoing, incoming) = RingBuffer::new(WAVEFORMS);
        let (mut returning, returned) = RingBuffer::new(WAVEFORMS);
        let (reporting, reports) = RingBuffer::new(QUEUED_REPORTS);
        (1..WAVEFORMS).for_each(|_| drop(returning.push(Waveform::default())));
        let mut mailbox = Mailbox {
            incoming,
            returned: returning,
            reports: reporting,
            reader: thread::current(),
            stop: setup.stop.clone(),
        };
        let (stop, abort) = (setup.stop, Arc::<AtomicBool>::default());
        let aborted = abort.clone();
        let (grant, granted) = mpsc::channel();
        let (mut current, farewell) = (setup.dark, setup.farewell);
        let body = move || {
            let granted = realtime::claim(setup.priority, setup.cpu);
            performer.begin(granted.realtime, aborted);
            drop(grant.send(granted));
            let outcome = catch_unwind(AssertUnwindSafe(|| mailbox.serve(&mut performer, &mut current)));
            if !matches!(outcome, Ok(Ok(()) | Err(Halt::Aborted))) {
                performer.start_afresh();
            }
            let left = performer.leave(&farewell);
            mailbox.stop.store(true, Ordering::Relaxed);
            mailbox.reader.unpark();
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

    /// Has `compile` fill a spare waveform, and queues it. False if none is spare before the next refresh.
    pub fn submit(&mut self, compile: impl FnOnce(&mut Waveform)) -> bool {
        let Ok(mut waveform) = self.returned.pop() else { return false };
        compile(&mut waveform);
        self.outgoing.push(waveform).is_ok()
    }

    /// Returns once the panel is dark.
    pub fn stop(&mut self) -> Result<()> {
        let Some(thread) = self.thread.take() else { return Ok(()) };
        self.stop.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + PATIENCE;
        while !thread.is_finished() && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
        self.abort.store(true, Ordering::Relaxed);
        match thread.join() {
            Ok(Ok(()) | Err(Halt::Aborted)) => Ok(()),
            Ok(Err(Halt::Fault(fault))) => Err(Failure::Failed(format!(
                "{fault}. The panel was blanked through the pins that still work. Run `ledscan doctor`, and start again."
            ))),
            Err(_) => Err(Failure::Failed(
                "the scan thread panicked, and the panel was blanked. Please report this bug.".into(),
            )),
        }
    }
}

impl Drop for Scan {
    fn drop(&mut self) {
        drop(self.stop());
    }
}

impl Mailbox {
    fn serve(&mut self, performer: &mut impl Performer, current: &mut Waveform) -> std::result::Result<(), Halt> {
        let mut taken: u64 = 0;
        performer.enter(current)?;
        while !self.stop.load(Ordering::Relaxed) {
            let before = taken;
            while let Ok(newer) = self.incoming.pop() {
                // The queue has room for every waveform there is, so none is freed here.
                let _ = self.returned.push(std::mem::replace(current, newer));
                taken = taken.wrapping_add(1);
            }
            let is_new = taken != before;
            if is_new {
                performer.enter(current)?;
            }
            let report = performer.report()?;
            let probed = report.probed.filter(|_| is_new && current.program.probes);
            let report = Report { period: current.program.period, taken, probed, ..report };
            // A reader that has fallen behind loses reports and nothing else.
            let _ = self.reports.push(report);
            self.reader.unpark();
            performer.refresh(current)?;
        }
        Ok(())
    }
}

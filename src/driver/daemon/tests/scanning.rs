//! The scan thread itself: it does not allocate, and every way out ends dark.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use nix::errno::Errno;

use super::*;
use crate::common::testing::allocator;
use crate::driver::daemon::compiler::Compiler;
use crate::driver::port::{Port, PortError};
use crate::driver::scan::{ScanThread, Scanner};
use crate::driver::sim::port::SimPort;
use crate::driver::units::{Costs, Nanos, PinSet};

const PANELS: [&str; 9] = [
    "panel.width=16 panel.height=8 panel.driver=fm6373 timing.refresh_hz=2000",
    "panel.width=16 panel.height=16 panel.driver=fm6126a tone.brightness=3",
    "panel.kind=recirculating pins.pen=7 pins.pen_switch=8 output.sim_pen=[1,1]",
    "panel.kind=recirculating panel.dimming=blanking-pulse",
    "panel.kind=shift-register panel.scan=chain output.spi=/dev/spidev0.0",
    "panel.kind=hub12",
    "panel.kind=hub08",
    "panel.kind=latch-matrix",
    "panel.kind=max7219",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Mishap {
    None,
    Fault,
    Panic,
}

/// Simulated LEDs that the test can look at afterwards, with one call that goes wrong on request.
#[derive(Clone)]
pub struct Watched {
    leds: Arc<Mutex<SimPort>>,
    mishap: Mishap,
    armed: Arc<AtomicBool>,
    /// How many allocations the scan thread had made at its last call to the port.
    allocations: Arc<AtomicU64>,
}

impl Watched {
    pub fn new(settings: &Settings, mishap: Mishap) -> Self {
        let leds = Arc::new(Mutex::new(SimPort::new(settings)));
        Self { leds, mishap, armed: Arc::default(), allocations: Arc::default() }
    }

    pub fn leds(&self) -> std::sync::MutexGuard<'_, SimPort> {
        self.leds.lock().unwrap()
    }

    fn risk(&self) -> Result<(), PortError> {
        if !self.armed.swap(false, Ordering::Relaxed) {
            return Ok(());
        }
        assert!(self.mishap != Mishap::Panic, "a deliberate panic");
        Err(PortError { call: "a deliberate call", errno: Errno::EIO })
    }
}

impl Port for Watched {
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError> {
        self.leds().write(high, low)?;
        self.risk()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        self.leds().send(bytes)?;
        self.risk()
    }

    fn read(&mut self) -> Result<PinSet, PortError> {
        self.leds().read()
    }

    fn costs(&self) -> Costs {
        self.leds().costs()
    }

    fn pace(&mut self, gap: Nanos) {
        self.leds().pace(gap);
    }

    fn now(&mut self) -> Nanos {
        self.allocations.store(allocator::calls_on_this_thread(), Ordering::Relaxed);
        self.leds().now()
    }

    fn wait_until(&mut self, deadline: Nanos) -> Nanos {
        self.leds().wait_until(deadline)
    }

    fn rest_until(&mut self, deadline: Nanos, _: bool) -> Nanos {
        std::thread::yield_now();
        self.wait_until(deadline)
    }
}

fn start(settings: &Settings, mishap: Mishap) -> (ScanThread, Compiler, Watched) {
    let port = Watched::new(settings, mishap);
    let compiler = Compiler::new(settings, port.costs()).unwrap();
    (
        ScanThread::start(
            Scanner::new(port.clone(), &compiler.pin_map),
            crate::driver::daemon::setup(settings, &compiler, Arc::default()),
        )
        .unwrap(),
        compiler,
        port,
    )
}

/// Returns once the picture has been on the pins for a whole refresh.
fn show(scan: &mut ScanThread, compiler: &mut Compiler, picture: &Frame, options: CompileOptions, number: u64) {
    assert!(scan.submit(|waveform| compiler.compile(picture, options, waveform)));
    let mut refreshes = 0;
    while refreshes < 2 + compiler.prediction.delay {
        match scan.reports.pop() {
            Ok(report) => refreshes += usize::from(report.taken == number),
            Err(_) => std::thread::park_timeout(std::time::Duration::from_millis(10)),
        }
    }
}

#[test]
fn the_scan_loop_neither_allocates_nor_frees() {
    let before = allocator::calls_on_this_thread();
    drop(std::hint::black_box(vec![1]));
    assert_eq!(allocator::calls_on_this_thread() - before, 2, "the count itself works");

    for words in PANELS {
        let settings = settings(&format!("{words} output.priority=0"));
        let (mut scan, mut compiler, port) = start(&settings, Mishap::None);
        // The first report comes before any refresh, when the port's count may still be that of the thread's set-up.
        for _ in 0..2 {
            while scan.reports.pop().is_err() {
                std::thread::yield_now();
            }
        }
        let at_start = port.allocations.load(Ordering::Relaxed);
        for number in 1..=8 {
            let picture = if number == 4 { frame(&settings, |_, _| [0; 3]) } else { random_frame(&settings, number) };
            show(
                &mut scan,
                &mut compiler,
                &picture,
                CompileOptions { probe: number == 6, ..CompileOptions::at(number as f32 * 12.0) },
                number,
            );
        }
        assert_eq!(port.allocations.load(Ordering::Relaxed), at_start, "{words}");
        scan.stop().unwrap();
        assert_eq!(port.leds().simulator.violations(), [], "{words}");
    }
}

#[test]
fn a_stop_a_failed_call_a_panic_and_a_drop_all_end_dark() {
    let ways_out =
        [(Mishap::None, None), (Mishap::Fault, Some("a deliberate call failed")), (Mishap::Panic, Some("panicked"))];
    // A mishap strikes at whichever write comes next, so each is tried several times.
    let tries = PANELS.into_iter().flat_map(|words| ways_out.repeat(8).into_iter().map(move |way| (words, way)));
    for (words, (mishap, message)) in tries {
        let settings = settings(&format!("{words} output.priority=0"));
        let (mut scan, mut compiler, port) = start(&settings, mishap);
        show(&mut scan, &mut compiler, &frame(&settings, |_, _| [255; 3]), CompileOptions::at(100.0), 1);
        if let Some(message) = message {
            port.armed.store(true, Ordering::Relaxed);
            while port.armed.load(Ordering::Relaxed) {
                std::thread::yield_now();
            }
            assert!(scan.stop().unwrap_err().to_string().contains(message));
        }
        drop(scan);
        let mut leds = port.leds();
        let now = leds.time;
        assert!(leds.simulator.on_times(now).ns.iter().all(|&ns| ns > 0), "{words} was never lit");
        assert!(leds.simulator.stays_dark(now), "{words}");
    }
}

#[test]
fn a_stall_is_counted_and_changes_no_on_time() {
    let settings = settings("panel.width=16 panel.height=16");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    let punctual = pipeline.measure(1).unwrap();
    pipeline.port().time += Nanos::micros(3000);
    assert_eq!(pipeline.measure(1).unwrap().on, punctual.on);
    assert_eq!(pipeline.measure(1).unwrap().duration, punctual.duration);
    assert_eq!(pipeline.scanner.player.stats.late_slots, 1);
}

#[test]
fn long_slots_with_inverted_data_do_not_creep_behind_the_timetable() {
    // The end of each shift then takes two writes.
    let settings = settings("panel.width=16 polarity.data=low tone.modulation=pwm tone.levels=32");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    pipeline.measure(2).unwrap();
    assert_eq!(pipeline.scanner.player.stats.late_slots, 0);
}

#[test]
fn a_real_time_scan_that_finds_no_sleep_takes_what_the_kernel_demands() {
    // In virtual time no wait counts as sleep.
    let settings = settings("panel.width=16 panel.height=16");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    let free = pipeline.measure(100).unwrap();
    pipeline.scanner.begin(true, Arc::default());
    let budgeted = pipeline.measure(100).unwrap();
    assert_eq!(budgeted.on, free.on);
    let rested = (budgeted.duration - free.duration).share_of(budgeted.duration);
    assert!((50.0 / 950.0..0.07).contains(&rested), "{rested}");
}

#[test]
fn the_refresh_counter_wraps_without_a_change_in_the_light() {
    let settings = settings("panel.width=16 panel.height=16 timing.unit_ns=130 tone.brightness=5");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    let expected = pipeline.measure(8).unwrap().on;
    for count in [u64::from(u32::MAX), u64::MAX] {
        pipeline.scanner.refresh.number = count - 3;
        assert_eq!(pipeline.measure(8).unwrap().on, expected);
    }
    assert_eq!(pipeline.scanner.refresh.number, 4);
}

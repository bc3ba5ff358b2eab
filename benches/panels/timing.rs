//! In real time: from a commit to its light, and how late the scan thread meets its deadlines.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use ledscan::Panel;
use ledscan::internals::{Costs, Nanos, PinSet, Port, PortError, Role, Settings, registers, system_clock};

use crate::live::with_daemon;
use crate::{noise, quantile, settings};

const COMMITS: usize = 1000;
/// How many commits are made after a long silence, when the daemon sleeps through every second refresh.
const LONE_COMMITS: usize = 10;
const QUIET_TIME: Duration = Duration::from_millis(2200);
/// Room for every deadline of a run, so that recording them does not allocate.
const MAX_DEADLINES: usize = 16 << 20;
/// A delay of this length counts as a stall. The kernel's throttling of a real-time thread takes about twice as long.
const STALL: Nanos = Nanos::micros(25_000);
const BUSY_THREADS_PER_CORE: usize = 2;

/// The register port, watched as a HUB75 panel would watch it.
struct Watched {
    port: registers::BcmPort,
    clock: PinSet,
    latch: PinSet,
    enable: PinSet,
    /// The data lines of red and green.
    colors: [PinSet; 2],
    high: PinSet,
    shifted: PinSet,
    latched: PinSet,
    /// When each colour was first lit, since a client set it to 0.
    lit_at: Arc<[AtomicU64; 2]>,
    lateness: Vec<Nanos>,
    at_end: mpsc::Sender<Vec<Nanos>>,
}

impl Watched {
    fn new(settings: &Settings, at_end: mpsc::Sender<Vec<Nanos>>) -> Self {
        let wiring = &settings.wiring;
        Self {
            port: registers::in_memory(),
            clock: wiring.set(Role::Clock),
            latch: wiring.set(Role::Latch),
            enable: wiring.set(Role::Enable),
            colors: [0, 1].map(|line| wiring.pins(Role::Data)[line].into()),
            high: wiring.resting_high(),
            shifted: PinSet::NONE,
            latched: PinSet::NONE,
            lit_at: Arc::default(),
            lateness: {
                // The buffer is written once now, so that no page of it faults later.
                let mut room = vec![Nanos(1); MAX_DEADLINES];
                room.clear();
                room
            },
            at_end,
        }
    }
}

impl Port for Watched {
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError> {
        self.high = self.high & !low | high;
        if high.overlaps(self.clock) {
            self.shifted = self.high;
        } else if high.overlaps(self.latch) {
            self.latched = self.shifted;
        } else if low.overlaps(self.enable) {
            for (&line, lit_at) in self.colors.iter().zip(self.lit_at.iter()) {
                if self.latched.overlaps(line) && lit_at.load(Relaxed) == 0 {
                    lit_at.store(system_clock::now().0, Relaxed);
                }
            }
        }
        self.port.write(high, low)
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        self.port.send(bytes)
    }

    fn read(&mut self) -> Result<PinSet, PortError> {
        self.port.read()
    }

    fn costs(&self) -> Costs {
        // Watching takes longer than a write to memory, so it is planned for as a write to real registers would be.
        Costs { write: Nanos(20), ..self.port.costs() }
    }

    fn pace(&mut self, gap: Nanos) {
        self.port.pace(gap);
    }

    fn wait_until(&mut self, deadline: Nanos) -> Nanos {
        let slept = self.port.wait_until(deadline);
        if self.lateness.len() < MAX_DEADLINES {
            self.lateness.push(system_clock::now() - deadline);
        }
        slept
    }
}

impl Drop for Watched {
    fn drop(&mut self) {
        drop(self.at_end.send(std::mem::take(&mut self.lateness)));
    }
}

pub fn run() {
    let busy_threads = BUSY_THREADS_PER_CORE * thread::available_parallelism().unwrap().get();
    for (priority, load) in [(80, 0), (80, busy_threads), (0, 0), (0, busy_threads)] {
        let done = AtomicBool::new(false);
        thread::scope(|scope| {
            for _ in 0..load {
                scope.spawn(|| {
                    while !done.load(Relaxed) {
                        std::hint::spin_loop()
                    }
                });
            }
            measure(priority, load);
            done.store(true, Relaxed);
        });
    }
}

fn measure(priority: u8, load: usize) {
    let settings = settings(&format!("output.priority={priority}"));
    let (at_end, lateness) = mpsc::channel();
    let port = Watched::new(&settings, at_end);
    let lit_at = port.lit_at.clone();
    let (mut delays, lone_delays, status) = with_daemon(&settings, port, |panel| {
        let busy = delays(panel, &lit_at, COMMITS, Duration::ZERO);
        (busy, delays(panel, &lit_at, LONE_COMMITS, QUIET_TIME), panel.status().unwrap())
    });
    let mut lateness = lateness.recv().unwrap();

    let scheduler = if status.realtime { "SCHED_FIFO" } else { "ordinary scheduling" };
    println!("  {scheduler}, {load} busy threads: {:.1} Hz", status.refresh_hz);
    let [median, high] = [0.5, 0.99].map(|share| quantile(&mut delays, share));
    let lone = lone_delays.iter().max().unwrap();
    println!("    commit to light: median {median}, 99 % {high}; the worst after a quiet time {lone}");
    let [median, high, higher, worst] = [0.5, 0.99, 0.999, 1.0].map(|share| quantile(&mut lateness, share));
    println!("    deadline error: median {median}, 99 % {high}, 99.9 % {higher}, worst {worst}");
    let stalls = lateness.iter().filter(|&&late| late >= STALL).count();
    let late_slots = status.late_slots as f64 / status.refreshes as f64;
    println!("    late slots: {late_slots:.2} a refresh; stalls of {STALL} or more: {stalls}");
}

/// Commits red and green in turn, at random moments.
fn delays(panel: &Panel, lit_at: &[AtomicU64; 2], count: usize, pause: Duration) -> Vec<Nanos> {
    let (mut layer, mut random) = (panel.layer("flat").unwrap(), noise(1));
    let delay = |number: usize| {
        let color = number % 2;
        thread::sleep(pause + Duration::from_micros(random() % 20_000));
        layer.fill([[255, 0, 0], [0, 255, 0]][color]);
        lit_at[color].store(0, Relaxed);
        let start = system_clock::now();
        layer.commit().unwrap();
        while lit_at[color].load(Relaxed) == 0 {
            thread::sleep(Duration::from_millis(1));
        }
        Nanos(lit_at[color].load(Relaxed)) - start
    };
    (0..count).map(delay).collect()
}

//! The main thread's work between refreshes: compose, compile, and tell clients and systemd how the scan goes.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;
use std::{env, thread};

use sd_notify::NotifyState;

use super::compiler::{CompileOptions, Compiler};
use crate::common::failure::{Failure, Result};
use crate::driver::compose::{Compositor, PenReading, ScanStatus};
use crate::driver::panel::pen::STRAY_LIGHT;
use crate::driver::port::system_clock;
use crate::driver::scan::{ScanReport, ScanThread};
use crate::driver::units::Nanos;

/// The longest that a signal, or a client of a very slow panel, waits to be noticed.
const MAX_SLEEP: Nanos = Nanos::micros(50_000);
/// After this long with no change and no client waiting, every second refresh is slept through.
const IDLE_AFTER: Nanos = Nanos(2 * Nanos::SECOND.0);
/// If the pen's switch closes again within this time, it is bouncing, and that is no new press.
const PEN_DEBOUNCE: Nanos = Nanos::micros(50_000);

/// How far the search for the light pen has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Probe {
    Idle,
    Wanted,
    /// The waveform with this number has the probe. No other is submitted meanwhile, or it might be dropped unplayed.
    Sent(u64),
}

/// Keeps the scan thread supplied with the waveform of the current picture.
pub struct MainLoop {
    pub compositor: Compositor,
    pub compiler: Compiler,
    pub scan: ScanThread,
    last: ScanReport,
    /// The refreshes of any scan before this one.
    earlier_refreshes: u64,
    /// The refresh counts and their times over the last second or so, from which the refresh rate is measured.
    recent: VecDeque<(u64, Nanos)>,
    submitted: u64,
    /// Whether the picture has changed since the last waveform was compiled.
    stale: bool,
    last_change: Nanos,
    /// When a client last wrote or waited.
    last_client: Nanos,
    probe: Probe,
    pen_last_pressed: Option<Nanos>,
    watchdog_fed: Nanos,
}

impl MainLoop {
    pub fn new(compositor: Compositor, compiler: Compiler, scan: ScanThread) -> Self {
        Self {
            compositor,
            compiler,
            scan,
            last: ScanReport::default(),
            earlier_refreshes: 0,
            recent: VecDeque::new(),
            submitted: 0,
            stale: true,
            last_change: Nanos::ZERO,
            last_client: system_clock::now(),
            probe: Probe::Idle,
            pen_last_pressed: None,
            watchdog_fed: Nanos::ZERO,
        }
    }

    /// Goes on with another scan, after the first has ended. The picture is compiled for it again.
    pub fn replace_scan(&mut self, compiler: Compiler, scan: ScanThread) {
        self.earlier_refreshes += self.last.refreshes;
        (self.compiler, self.scan, self.last) = (compiler, scan, ScanReport::default());
        (self.submitted, self.stale, self.probe) = (0, true, Probe::Idle);
        self.recent.clear();
    }

    /// Runs until `stop` is set, the time is up, or the scan has ended.
    pub fn run(&mut self, stop: &AtomicBool, until: Option<Instant>) -> Result<()> {
        // A sandboxed daemon cannot make its directory again. systemd can, when it restarts us.
        let is_service = env::var_os("RUNTIME_DIRECTORY").is_some_and(|path| path == self.compositor.directory());
        let mut extra_update = None;
        while !stop.load(Ordering::Relaxed)
            && !self.scan.has_ended()
            && until.is_none_or(|until| Instant::now() < until)
        {
            if is_service && self.compositor.has_lost_directory() {
                let directory = self.compositor.directory().display();
                return Err(Failure::Failed(format!(
                    "{directory} was deleted. A restart of the service makes it anew."
                )));
            }
            if self.take_reports() {
                // The refresh is announced after the update, so that a waiting client knows its frame has been read.
                self.update();
                self.announce();
                // While clients are busy, a second look in mid-refresh takes a period off their wait. If a waveform
                // is waiting already, that look would only double the work.
                let is_worth_it =
                    system_clock::now() - self.last_change < Nanos::SECOND && self.last.taken == self.submitted;
                extra_update = is_worth_it.then(|| self.last.start + self.last.period / 2);
            } else if extra_update.take_if(|time| *time <= system_clock::now()).is_some()
                || self.last.period > MAX_SLEEP
            {
                self.update();
            }
            let now = system_clock::now();
            match self.end_of_idle_sleep(now) {
                Some(end) if self.compositor.wait_for_change(end - now) => {
                    (self.last_client, extra_update) = (system_clock::now(), Some(now));
                }
                Some(_) => {}
                None => thread::park_timeout(extra_update.map_or(MAX_SLEEP, |time| MAX_SLEEP.min(time - now)).into()),
            }
        }
        Ok(())
    }

    /// When to wake up, if all is so quiet that a refresh can be slept through. Waking is a still picture's main cost.
    fn end_of_idle_sleep(&self, now: Nanos) -> Option<Nanos> {
        // The sleep ends a little after a refresh has started, so that its report has arrived.
        let end = self.last.start + self.last.period * 2 + self.last.period / 8;
        let is_quiet = now - self.last_change.max(self.last_client) >= IDLE_AFTER;
        (is_quiet && now < end && end - now <= MAX_SLEEP).then_some(end)
    }

    fn take_reports(&mut self) -> bool {
        let mut any = false;
        while let Ok(report) = self.scan.reports.pop() {
            self.follow_pen(&report);
            // Recoveries are logged ever more rarely, so that a device that keeps failing does not fill the log.
            let is_due = report.recoveries.checked_ilog2() != self.last.recoveries.checked_ilog2();
            if let Some(fault) = report.recovered_from.filter(|_| is_due) {
                log::warn!("{fault}, so PIO was opened again ({} times so far)", report.recoveries);
            }
            self.recent.push_back((report.refreshes, report.start));
            while self.recent.len() > 2 && report.start - self.recent[1].1 >= Nanos::SECOND {
                self.recent.pop_front();
            }
            (self.last, any) = (report, true);
        }
        any
    }

    fn follow_pen(&mut self, report: &ScanReport) {
        if report.pen_is_pressed {
            let is_new = !self.last.pen_is_pressed
                && self.pen_last_pressed.is_none_or(|last| report.start - last > PEN_DEBOUNCE);
            if is_new && self.probe == Probe::Idle {
                self.probe = Probe::Wanted;
            }
            self.pen_last_pressed = Some(report.start);
        }
        if let Some(tag) = report.probed {
            let width = self.compositor.frame().width;
            let at = |pixel: u32| PenReading::At { x: pixel as usize % width, y: pixel as usize / width };
            self.compositor.report_pen(tag.filter(|&tag| tag != STRAY_LIGHT).map_or(PenReading::Nothing, at));
        }
        if self.probe == Probe::Sent(report.taken) {
            (self.probe, self.stale) = (Probe::Idle, true);
        }
    }

    fn update(&mut self) {
        if self.compositor.update(self.last.start + self.last.period) {
            (self.stale, self.last_change) = (true, system_clock::now());
        }
        let probe = match self.probe {
            Probe::Wanted => true,
            Probe::Idle if self.stale => false,
            Probe::Idle | Probe::Sent(_) => return,
        };
        let options = CompileOptions {
            brightness: self.compositor.brightness(),
            previous_taken: self.last.taken == self.submitted,
            probe,
        };
        if self.scan.submit(|waveform| self.compiler.compile(self.compositor.frame(), options, waveform)) {
            (self.submitted, self.stale) = (self.submitted.wrapping_add(1), false);
            if probe {
                self.probe = Probe::Sent(self.submitted);
            }
        }
    }

    fn announce(&mut self) {
        let ScanReport { refreshes, start, late_slots, .. } = self.last;
        let (earlier, then) = self.recent.front().copied().unwrap_or_default();
        let refresh_hz =
            if start > then { refreshes.wrapping_sub(earlier) as f64 * (start - then).hertz() } else { 0.0 };
        let refreshes = refreshes + self.earlier_refreshes;
        let status = ScanStatus { refreshes, refresh_hz, late_slots, realtime: self.scan.granted.realtime };
        if self.compositor.publish_refresh(&status) {
            self.last_client = system_clock::now();
        }
        // Only a report gets here, so a scan thread that hangs starves the watchdog.
        if start - self.watchdog_fed >= Nanos::SECOND / 4 {
            self.watchdog_fed = start;
            super::notify(NotifyState::Watchdog);
        }
    }
}

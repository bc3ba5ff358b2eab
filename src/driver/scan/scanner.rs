//! The scan backend for ports that the thread writes itself. It starts each refresh on an absolute deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::backend::{Halt, ScanBackend, ScanReport};
use super::player::Player;
use crate::driver::port::{Port, PortError};
use crate::driver::units::Nanos;
use crate::driver::waveform::{PinMap, Refresh, Waveform};

/// The change of waveform and the report happen this long before a refresh, so that they do not make it late.
pub const CHANGEOVER: Nanos = Nanos::micros(40);
/// The kernel stops a real-time thread for 50 ms once it has used 95 % of a second. Since Linux 6.12 it also does if
/// waiting threads have not had 50 ms out of 950, which is 5.3 %. Interrupts take a little of what is left to them.
const SLEEP_SHARE: f64 = 0.06;
/// The scan thread may be ahead of its share of sleep, or behind it, by up to this much.
const SLEEP_LEEWAY: Nanos = Nanos::micros(2000);
const MAX_REST: Nanos = Nanos::micros(100_000);

/// Plays refreshes on a port, and sleeps enough to keep the kernel from stopping the thread.
pub struct Scanner<P> {
    pub player: Player<P>,
    /// When the next refresh starts.
    pub next: Nanos,
    pub refresh: Refresh,
    /// The share of the time that the thread leaves to others, even if that makes refreshes late.
    pub sleep_share: f64,
    sleep_credit: Nanos,
    was_idle: bool,
}

impl<P: Port> Scanner<P> {
    pub fn new(mut port: P, pin_map: &PinMap) -> Self {
        let next = port.now();
        Self {
            player: Player::new(port, pin_map),
            next,
            refresh: Refresh::default(),
            sleep_share: 0.0,
            sleep_credit: SLEEP_LEEWAY,
            was_idle: true,
        }
    }

    /// Keeps the thread within this share of its core.
    pub fn limited_to(self, cpu_share: Option<f64>) -> Self {
        Self { sleep_share: 1.0 - cpu_share.unwrap_or(1.0), ..self }
    }

    /// Sleeps if the thread has had less than its share of sleep. Plans leave time for that, but late refreshes use it
    /// up, and a delayed refresh is better than being stopped for 50 ms.
    fn keep_budget(&mut self, elapsed: Nanos, now: Nanos) {
        let (earned, owed) = (self.sleep_credit + self.player.stats.slept, elapsed.scaled(self.sleep_share));
        self.sleep_credit = (earned - owed).min(SLEEP_LEEWAY);
        if owed > earned {
            // The sleep lengthens the refresh, and so adds to what is owed.
            self.player.port.rest_until(now + (owed - earned).scaled(1.0 / (1.0 - self.sleep_share)), false);
            self.next = self.next.max(self.player.port.now() + CHANGEOVER);
        }
    }
}

impl<P: Port> ScanBackend for Scanner<P> {
    fn begin(&mut self, is_realtime: bool, abort: Arc<AtomicBool>) {
        if is_realtime {
            self.sleep_share = self.sleep_share.max(SLEEP_SHARE);
        }
        (self.next, self.player.abort) = (self.player.port.now(), abort);
    }

    fn enter(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        let program = &waveform.program;
        self.refresh.age = 0;
        if self.was_idle && !program.idle {
            // The sleep before was not timed exactly.
            self.next = self.next.max(self.player.port.now());
        }
        if !program.entry.0.is_empty() {
            let origin = self.player.play(&program.entry.0, waveform, self.next, self.refresh)?;
            self.next =
                (origin + program.entry_time).max(if program.idle { self.next } else { self.player.port.now() });
        }
        Ok(())
    }

    fn refresh(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        let (program, start) = (&waveform.program, self.next);
        self.player.stats.slept = Nanos::ZERO;
        let origin = self.player.play(&program.refresh.0, waveform, start, self.refresh)?;
        let mut now = self.player.port.now();
        let earliest_end = origin + program.period - program.slack;
        self.next = (start + program.period).max(earliest_end);
        if program.idle {
            // With no deadline to miss, lost time must not be made up by refreshing in a hurry.
            self.next = self.next.max(now);
        }
        let wake = self.next - CHANGEOVER;
        loop {
            self.player.stats.slept += self.player.port.rest_until(wake.min(now + MAX_REST), !program.idle);
            now = self.player.port.now();
            if now >= wake || self.player.abort.load(Ordering::Relaxed) {
                break;
            }
        }
        if self.sleep_share > 0.0 {
            self.keep_budget(now - (start - CHANGEOVER), now);
        }
        (self.refresh, self.was_idle) = (self.refresh.next(), program.idle);
        Ok(())
    }

    fn report(&mut self) -> Result<ScanReport, PortError> {
        Ok(ScanReport {
            refreshes: self.refresh.number,
            start: self.next,
            late_slots: self.player.stats.late_slots,
            pen_is_pressed: self.player.pen_is_pressed()?,
            probed: Some(self.player.stats.sensed.take()),
            ..ScanReport::default()
        })
    }

    fn reset(&mut self) {
        self.player.rest_every_pin();
    }

    fn shut_down(&mut self, shutdown: &Waveform) -> Result<(), PortError> {
        let now = self.player.port.now();
        self.player.ignores_errors = true;
        // A player that ignores errors ignores the abort flag too, so this cannot fail.
        let _ = self.player.play(&shutdown.program.entry.0, shutdown, now, self.refresh);
        self.player.stats.first_ignored_error.map_or(Ok(()), Err)
    }
}

//! One refresh after another, each on its absolute deadline.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::performer::{Halt, Performer, Report};
use super::player::Player;
use crate::driver::port::{Port, PortError};
use crate::driver::units::Nanos;
use crate::driver::waveform::{Bus, Refresh, Waveform};

/// The change of waveform and the report happen this long before a refresh, so that they do not make it late.
pub const CHANGEOVER: Nanos = Nanos::micros(40);
/// The kernel stops a real-time thread for 50 ms once it has used 95 % of a second. Since Linux 6.12 it also does if
/// waiting threads have not had 50 ms out of 950, which is 5.3 %. Interrupts take a little of what is left to them.
const SLEEP_SHARE: f64 = 0.06;
/// Sleep counts towards later refreshes up to this much, and is owed up to this much before it is taken.
const SLEEP_LEEWAY: Nanos = Nanos::micros(2000);
const MAX_REST: Nanos = Nanos::micros(100_000);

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
    pub fn new(mut port: P, bus: &Bus) -> Self {
        let next = port.now();
        Self {
            player: Player::new(port, bus),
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

    /// Plans leave time for sleep, but late refreshes use it up. Being stopped for 50 ms would be worse than this.
    fn keep_budget(&mut self, elapsed: Nanos, now: Nanos) {
        let (earned, owed) = (self.sleep_credit + self.player.tally.slept, elapsed.scaled(self.sleep_share));
        self.sleep_credit = (earned - owed).min(SLEEP_LEEWAY);
        if owed > earned {
            // The sleep lengthens the refresh, and so adds to what is owed.
            self.player.port.rest_until(now + (owed - earned).scaled(1.0 / (1.0 - self.sleep_share)), false);
            self.next = self.next.max(self.player.port.now() + CHANGEOVER);
        }
    }
}

impl<P: Port> Performer for Scanner<P> {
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
        self.player.tally.slept = Nanos::ZERO;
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
            self.player.tally.slept += self.player.port.rest_until(wake.min(now + MAX_REST), !program.idle);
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

    fn report(&mut self) -> Result<Report, PortError> {
        Ok(Report {
            refreshes: self.refresh.number,
            start: self.next,
            late_slots: self.player.tally.late_slots,
            pen_is_pressed: self.player.pen_is_pressed()?,
            probed: Some(self.player.tally.sensed.take()),
            ..Report::default()
        })
    }

    fn start_afresh(&mut self) {
        self.player.rest_every_pin();
    }

    fn leave(&mut self, farewell: &Waveform) -> Result<(), PortError> {
        let now = self.player.port.now();
        self.player.heedless = true;
        // A heedless player has no reason left to halt.
        let _ = self.player.play(&farewell.program.entry.0, farewell, now, self.refresh);
        self.player.tally.unheeded.map_or(Ok(()), Err)
    }
}

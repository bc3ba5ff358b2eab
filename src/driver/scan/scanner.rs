//! One refresh after another, each on its absolute deadline.

use std::sync::atomic::Ordering;

use super::player::{Halt, Player};
use crate::driver::port::{Fault, Port};
use crate::driver::units::Nanos;
use crate::driver::waveform::{Bus, Waveform};

/// The change of waveform and the report happen this long before a refresh, so that they do not make it late.
pub const CHANGEOVER: Nanos = Nanos::micros(40);
/// The kernel stops a real-time thread for 50 ms once it has used 95 % of a second. Since Linux 6.12 it also does if
/// waiting threads have not had 50 ms out of 950, which is 5.3 %. Interrupts take a little of what is left to them.
const SLEEP_SHARE: f64 = 0.06;
/// Sleep counts towards later refreshes up to this much, and is owed up to this much before it is taken.
const SLEEP_LEEWAY: Nanos = Nanos::micros(2000);
const LONGEST_REST: Nanos = Nanos::micros(100_000);

pub struct Scanner<P> {
    pub player: Player<P>,
    /// When the next refresh starts.
    pub next: Nanos,
    pub refreshes: u64,
    /// Keep under the kernel's real-time budget, even if that makes refreshes late.
    pub budgeted: bool,
    sleep_credit: Nanos,
    was_idle: bool,
}

impl<P: Port> Scanner<P> {
    pub fn new(mut port: P, bus: &Bus) -> Self {
        let next = port.now();
        Self {
            player: Player::new(port, bus),
            next,
            refreshes: 0,
            budgeted: false,
            sleep_credit: SLEEP_LEEWAY,
            was_idle: true,
        }
    }

    /// Plays what a waveform does when it takes over.
    pub fn enter(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        let program = &waveform.program;
        if self.was_idle && !program.idle {
            // The sleep before was not timed exactly.
            self.next = self.next.max(self.player.port.now());
        }
        if !program.entry.0.is_empty() {
            let origin = self.player.play(&program.entry.0, waveform, self.next, self.refreshes)?;
            self.next =
                (origin + program.entry_time).max(if program.idle { self.next } else { self.player.port.now() });
        }
        Ok(())
    }

    /// Plays one refresh, and returns just before the next is due.
    pub fn refresh(&mut self, waveform: &Waveform) -> Result<(), Halt> {
        let (program, start) = (&waveform.program, self.next);
        self.player.tally.slept = Nanos::ZERO;
        let origin = self.player.play(&program.refresh.0, waveform, start, self.refreshes)?;
        let mut now = self.player.port.now();
        self.next = (start + program.period).max(origin + program.period - program.slack);
        if program.idle {
            // With no deadline to miss, lost time must not be made up by refreshing in a hurry.
            self.next = self.next.max(now);
        }
        let wake = self.next - CHANGEOVER;
        loop {
            self.player.tally.slept += self.player.port.rest_until(wake.min(now + LONGEST_REST), !program.idle);
            now = self.player.port.now();
            if now >= wake || self.player.abort.load(Ordering::Relaxed) {
                break;
            }
        }
        if self.budgeted {
            self.keep_budget(now - (start - CHANGEOVER), now);
        }
        (self.refreshes, self.was_idle) = (self.refreshes.wrapping_add(1), program.idle);
        Ok(())
    }

    /// Plans leave time for sleep, but late refreshes use it up. Being stopped for 50 ms would be worse than this.
    fn keep_budget(&mut self, elapsed: Nanos, now: Nanos) {
        let (earned, owed) = (self.sleep_credit + self.player.tally.slept, elapsed.scaled(SLEEP_SHARE));
        self.sleep_credit = (earned - owed).min(SLEEP_LEEWAY);
        if owed > earned {
            self.player.port.rest_until(now + (owed - earned), false);
            self.next = self.next.max(self.player.port.now() + CHANGEOVER);
        }
    }

    /// Blanks the panel, whatever state it is in and whatever fails. Gives the first call that did.
    pub fn leave(&mut self, farewell: &Waveform) -> Result<(), Fault> {
        let now = self.player.port.now();
        self.player.heedless = true;
        // A heedless player has no reason left to halt.
        let _ = self.player.play(&farewell.program.entry.0, farewell, now, 0);
        self.player.tally.unheeded.map_or(Ok(()), Err)
    }
}

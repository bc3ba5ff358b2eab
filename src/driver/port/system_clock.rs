//! Real time. The clock is the monotonic one, which a jump of the wall clock leaves alone.

use nix::errno::Errno;
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep};

use crate::driver::units::Nanos;
use crate::driver::waveform::Pacing;

#[inline]
pub fn now() -> Nanos {
    read(ClockId::CLOCK_MONOTONIC)
}

#[inline]
fn read(clock: ClockId) -> Nanos {
    // Linux always has the clocks used here, so the call cannot fail.
    clock.now().map_or(Nanos::ZERO, |t| Nanos(t.tv_sec() as u64 * Nanos::SECOND.0 + t.tv_nsec() as u64))
}

#[inline]
pub fn spin_until(deadline: Nanos) {
    while now() < deadline {}
}

/// Sleeps, and gives the time that other threads got. Falling asleep and waking count as the thread's own time.
pub fn sleep_until(deadline: Nanos) -> Nanos {
    let (used, start) = (read(ClockId::CLOCK_THREAD_CPUTIME_ID), now());
    let time = TimeSpec::from_duration(deadline.into());
    while clock_nanosleep(ClockId::CLOCK_MONOTONIC, ClockNanosleepFlags::TIMER_ABSTIME, &time) == Err(Errno::EINTR) {}
    (now() - start) - (read(ClockId::CLOCK_THREAD_CPUTIME_ID) - used)
}

/// Sleeps through most of a long wait, and leaves the rest to be spun. Gives the time slept, if it did.
#[inline]
pub fn sleep_until_near(deadline: Nanos) -> Option<Nanos> {
    (deadline - now() >= Pacing::SPUN + Pacing::MIN_SLEEP).then(|| sleep_until(deadline - Pacing::SPUN))
}

/// Sleeps through most of the wait, spins the rest, and gives the time slept.
#[inline]
pub fn wait_until(deadline: Nanos) -> Nanos {
    let slept = sleep_until_near(deadline);
    spin_until(deadline);
    slept.unwrap_or_default()
}

//! Real time. The clock is the monotonic one, which a jump of the wall clock leaves alone.

use nix::errno::Errno;
use nix::sys::time::TimeSpec;
use nix::time::{ClockId, ClockNanosleepFlags, clock_nanosleep};

use crate::driver::units::Nanos;

/// A sleep ends this long before its deadline and the rest is spun: a Pi 3 takes about 50 µs to wake a thread.
const SPUN_STRETCH: Nanos = Nanos::micros(60);
/// A shorter sleep costs more in switching than it frees.
const SHORTEST_SLEEP: Nanos = Nanos::micros(30);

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

/// Gives the time left to other threads. Falling asleep and waking count against the kernel's real-time budget.
pub fn sleep_until(deadline: Nanos) -> Nanos {
    let (used, start) = (read(ClockId::CLOCK_THREAD_CPUTIME_ID), now());
    let time = TimeSpec::from_duration(deadline.into());
    while clock_nanosleep(ClockId::CLOCK_MONOTONIC, ClockNanosleepFlags::TIMER_ABSTIME, &time) == Err(Errno::EINTR) {}
    (now() - start) - (read(ClockId::CLOCK_THREAD_CPUTIME_ID) - used)
}

/// Sleeps through most of the wait, spins the rest, and gives the time slept.
#[inline]
pub fn wait_until(deadline: Nanos) -> Nanos {
    let start = now();
    if start >= deadline {
        return Nanos::ZERO;
    }
    let is_long = deadline - start >= SPUN_STRETCH + SHORTEST_SLEEP;
    let slept = if is_long { sleep_until(deadline - SPUN_STRETCH) } else { Nanos::ZERO };
    spin_until(deadline);
    slept
}

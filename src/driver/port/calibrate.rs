//! Measures what a port's operations cost on this machine.

use std::fs;
use std::hint::black_box;

use super::{PortError, system_clock};
use crate::driver::units::Nanos;

/// Schedules are planned with this much more than the typical cost, so that ordinary jitter does not make them late.
const ROOM: f64 = 1.15;
/// Calls are timed in batches at least this long, which dwarfs a reading of the clock and a write buffer's depth.
const MIN_BATCH: Nanos = Nanos::micros(100);
const BATCHES: usize = 41;
/// A slow operation gets fewer batches, so that start-up stays quick.
const FEWEST_BATCHES: usize = 3;
const TIME_ALLOWED: Nanos = Nanos::micros(50_000);
/// How long to wait for the processor to speed up. Raspberry Pi OS's governor looks at the load every 100 ms.
const MAX_WARM_UP: Nanos = Nanos::micros(300_000);

/// The measured time of one call of an operation.
#[derive(Debug, Clone, Copy)]
pub struct Cost {
    pub fastest: Nanos,
    pub typical: Nanos,
}

impl Cost {
    pub fn with_room(self) -> Nanos {
        Nanos((self.typical.0 as f64 * ROOM).ceil() as u64)
    }

    /// Works the cost out from batches of `calls` calls. The fastest is rounded down, because minimum times rest on it.
    fn of_batches(times: &mut [Nanos], calls: usize) -> Self {
        times.sort();
        let typical = Nanos(times[times.len() / 2].0.div_ceil(calls as u64));
        Self { fastest: (times[0] / calls).max(Nanos(1)), typical: typical.max(Nanos(1)) }
    }
}

pub fn measure(mut operation: impl FnMut() -> Result<(), PortError>) -> Result<Cost, PortError> {
    let mut time_batch = |calls: usize| -> Result<Nanos, PortError> {
        let start = system_clock::now();
        for _ in 0..calls {
            operation()?;
        }
        Ok(system_clock::now() - start)
    };
    // Each size is timed twice, because a cold cache or an interrupt can make one batch look long enough.
    let mut calls = 1;
    while calls < 1 << 20 && time_batch(calls)?.min(time_batch(calls)?) < MIN_BATCH {
        calls *= 2;
    }
    let end = system_clock::now() + TIME_ALLOWED;
    let mut times = Vec::with_capacity(BATCHES);
    while times.len() < FEWEST_BATCHES || (times.len() < BATCHES && system_clock::now() < end) {
        times.push(time_batch(calls)?);
    }
    Ok(Cost::of_batches(&mut times, calls))
}

/// Does as [`measure`], for an operation that cannot fail.
pub fn measure_infallible<T>(mut operation: impl FnMut() -> T) -> Cost {
    let call = || {
        black_box(operation());
        Ok(())
    };
    measure(call).unwrap_or_else(|_| unreachable!("the operation has no way to fail"))
}

/// Spins until the governor has raised the processor's clock. Writes timed on an idling processor would later be
/// quicker than measured, and pulses too short.
pub fn warm_up() {
    let kilohertz = |name: &str| {
        fs::read_to_string(format!("/sys/devices/system/cpu/cpu0/cpufreq/{name}")).ok()?.trim().parse::<u64>().ok()
    };
    let Some(top) = kilohertz("scaling_max_freq") else { return };
    let end = system_clock::now() + MAX_WARM_UP;
    while kilohertz("scaling_cur_freq").is_some_and(|current| current < top) && system_clock::now() < end {
        system_clock::spin_until(system_clock::now() + Nanos::micros(5000));
    }
}

#[cfg(test)]
mod tests {
    use nix::errno::Errno;

    use super::*;

    #[test]
    fn an_interrupted_batch_does_not_count() {
        let cost = Cost::of_batches(&mut [2050, 900_000, 1990, 2000, 2000].map(Nanos), 100);
        assert_eq!((cost.fastest, cost.typical, cost.with_room()), (Nanos(19), Nanos(20), Nanos(23)));
    }

    #[test]
    fn a_failing_call_ends_the_measurement() {
        let fault = PortError { call: "write", errno: Errno::EIO };
        assert_eq!(measure(|| Err(fault)).unwrap_err(), fault);
    }
}

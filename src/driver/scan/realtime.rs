//! What makes the scan thread punctual. Each part is optional, and no system setting is changed.

use std::fs;

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::prctl;
use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
use nix::unistd::{Pid, geteuid};
use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

/// What the calling thread was granted.
#[derive(Debug, Default)]
pub struct RealtimeGrant {
    pub realtime: bool,
    pub cpu: Option<usize>,
    /// A warning for each thing that was not granted, with the fix.
    pub warnings: Vec<String>,
}

pub fn claim(priority: u8, cpu: Option<usize>) -> RealtimeGrant {
    let mut granted = RealtimeGrant::default();
    // An ordinary thread's timers are otherwise rounded by up to 50 µs. A real-time thread has no slack anyway.
    let _ = prctl::set_timerslack(1);
    if priority == 0 {
        return granted;
    }
    let fifo = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    granted.realtime = priority.try_into().is_ok_and(|priority| {
        thread_priority::set_thread_priority_and_policy(
            thread_priority::thread_native_id(),
            ThreadPriority::Crossplatform(priority),
            fifo,
        )
        .is_ok()
    });
    if !granted.realtime {
        granted.warnings.push(format!(
            "no real-time priority, so other programs can make the LEDs flicker. Use the systemd unit, \
             or add \"@gpio - rtprio {priority}\" to /etc/security/limits.conf and log in again."
        ));
    }
    granted.cpu = cpu.into_iter().chain(candidates()).find(|&cpu| pin_to(cpu));
    if let Some(wanted) = cpu.filter(|&wanted| granted.cpu != Some(wanted)) {
        granted.warnings.push(format!("core {wanted} is not available. Change output.cpu, or leave it out."));
    }
    if !lock_memory() {
        granted.warnings.push(
            "memory is not locked, so a page fault can make a row flash. Use the systemd unit, \
             or add \"@gpio - memlock unlimited\" to /etc/security/limits.conf and log in again."
                .into(),
        );
    }
    granted
}

/// The cores to try, in order. Isolated ones come first. Of the others, the last is least likely to take interrupts.
fn candidates() -> Vec<usize> {
    let isolated = fs::read_to_string("/sys/devices/system/cpu/isolated").unwrap_or_default();
    // The file has a list such as "1,3-5", and the last core of each range will do.
    let isolated = isolated.trim().rsplit(',').filter_map(|range| range.rsplit('-').next()?.parse().ok());
    let allowed = sched_getaffinity(Pid::from_raw(0)).unwrap_or_default();
    isolated.chain((0..CpuSet::count()).rev().filter(|&cpu| allowed.is_set(cpu) == Ok(true))).collect()
}

fn pin_to(cpu: usize) -> bool {
    let mut only = CpuSet::new();
    only.set(cpu).and_then(|()| sched_setaffinity(Pid::from_raw(0), &only)).is_ok()
}

fn lock_memory() -> bool {
    // Under a limit, locking future pages would make a later allocation fail, and the daemon abort.
    let is_unlimited =
        geteuid().is_root() || getrlimit(Resource::RLIMIT_MEMLOCK).is_ok_and(|(soft, _)| soft == RLIM_INFINITY);
    // Pages are locked as they are first used: most of a thread's stack never is.
    let on_fault = MlockAllFlags::from_bits_retain(nix::libc::MCL_ONFAULT);
    is_unlimited && mlockall(MlockAllFlags::MCL_CURRENT | MlockAllFlags::MCL_FUTURE | on_fault).is_ok()
}

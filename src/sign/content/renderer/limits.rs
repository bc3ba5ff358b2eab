//! How much memory a rendering process may take, and how large its answer may be.

use nix::sys::resource::{Resource, getrlimit};
use nix::sys::sysinfo::sysinfo;

use super::job::Job;

const TEXT_BYTES: u64 = 512 << 20;
/// This is enough for the largest picture that is allowed, in the format whose decoder takes most.
const PICTURE_BYTES: u64 = 1536 << 20;

/// The limit for one job, in bytes. A third of the machine's memory is left to the daemon and the system, and a lower
/// limit of this process, as from `ulimit`, holds for the child too.
pub fn memory_for(job: &Job) -> u64 {
    let of_job = if matches!(job, Job::Picture { .. }) { PICTURE_BYTES } else { TEXT_BYTES };
    let of_machine = sysinfo().ok().map(|machine| machine.ram_total() / 3 * 2);
    [of_machine, own_limit()].into_iter().flatten().fold(of_job, u64::min)
}

/// The most bytes of pixels that this process takes from a child. If its own memory is limited, three quarters of that
/// stay free for the other requests that it is working on.
pub fn max_answer_bytes() -> u64 {
    own_limit().map_or(u64::MAX, |bytes| bytes / 4)
}

/// The lower of this process's limits on its address space and its data. With no limit it is a huge number.
fn own_limit() -> Option<u64> {
    #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on some systems")]
    let soft_limit = |resource| getrlimit(resource).ok().map(|(soft, _)| u64::from(soft));
    [Resource::RLIMIT_AS, Resource::RLIMIT_DATA].into_iter().filter_map(soft_limit).min()
}

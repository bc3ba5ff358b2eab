//! How much memory a rendering process may take.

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
    #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on some systems")]
    let own = |resource| getrlimit(resource).ok().map(|(soft, _)| u64::from(soft));
    [of_machine, own(Resource::RLIMIT_AS), own(Resource::RLIMIT_DATA)].into_iter().flatten().fold(of_job, u64::min)
}

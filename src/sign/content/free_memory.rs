//! Checks that memory is free before it is taken. An allocation that fails aborts the program, and one that the kernel
//! has overcommitted can get the program killed.

use std::fs;
use std::path::Path;

use nix::sys::resource::{Resource, getrlimit};

use crate::common::failure::{Failure, Result};

/// The bytes that are added to every estimate, for the small buffers that it does not count.
const MARGIN: u64 = 4 << 20;
/// One row for each version of control groups: what marks its line in `/proc/self/cgroup`, where it is mounted, the
/// file with the limit, and the keys in `memory.stat` that count memory which cannot be reclaimed.
const GROUPS: [(&str, &str, &str, &[&str]); 2] = [
    ("0::", "/sys/fs/cgroup", "memory.max", &["anon ", "shmem "]),
    (":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", &["total_rss ", "total_shmem "]),
];

/// Fails unless `bytes` more can be allocated. `job` names what needs them, for the message.
pub fn check(bytes: u64, job: impl FnOnce() -> String) -> Result<()> {
    let needed = bytes.saturating_add(MARGIN);
    let free = if bytes < MARGIN / 4 { None } else { free_bytes() };
    // A trial allocation finds limits that no figure shows: strict overcommit, or a fragmented 32-bit address space.
    let is_granted = |bytes| {
        let mut trial = Vec::<u8>::new();
        let is_granted = trial.try_reserve_exact(bytes).is_ok();
        std::hint::black_box(trial);
        is_granted
    };
    let lack = match free {
        Some(free) if free < needed => format!("only {} MiB is free", free >> 20),
        _ if usize::try_from(needed).is_ok_and(is_granted) => return Ok(()),
        _ => "that much is not free".into(),
    };
    let needed = needed.div_ceil(1 << 20);
    Err(Failure::Failed(format!("{} takes {needed} MiB of memory, and {lack}. Scale it down first.", job())))
}

/// Makes room for `more` bytes in a buffer that grows bit by bit, and fails if the memory is not free.
pub fn reserve(buffer: &mut Vec<u8>, more: usize, job: &str) -> Result<()> {
    let needed = buffer.len() + more;
    if needed > buffer.capacity() {
        let growth = (needed + needed / 4) - buffer.len();
        check(growth as u64, || format!("the rest of {job}"))?;
        buffer.try_reserve_exact(growth).map_err(|_| Failure::Failed(format!("there is no memory for {job}")))?;
    }
    Ok(())
}

/// Gives the least of what the machine, the process's resource limits and its control groups have left.
fn free_bytes() -> Option<u64> {
    let [machine, process] = ["/proc/meminfo", "/proc/self/status"].map(text_of);
    let kib = |text: &str, key| Some(number_after(text, key)? << 10);
    let of_machine = kib(&machine, "MemAvailable:").map(|free| free + kib(&machine, "SwapFree:").unwrap_or(0));
    #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on some systems")]
    let under = |limit, key| Some(u64::from(getrlimit(limit).ok()?.0).saturating_sub(kib(&process, key)?));
    let of_process = [under(Resource::RLIMIT_AS, "VmSize:"), under(Resource::RLIMIT_DATA, "VmData:")];
    of_process
        .into_iter()
        .chain([of_machine, free_in_groups(&text_of("/proc/self/cgroup"), Path::new("/"))])
        .flatten()
        .min()
}

/// Gives the bytes that are left under the tightest limit of a control group, such as a service's `MemoryMax=` or a
/// container's limit. `memberships` is the text of `/proc/self/cgroup`.
fn free_in_groups(memberships: &str, root: &Path) -> Option<u64> {
    let free_in_version = |(marker, mount, limit_file, used_keys): (&str, &str, &str, &[&str])| {
        let (_, group) = memberships.lines().find_map(|line| line.split_once(marker))?;
        let mount = root.join(mount.trim_start_matches('/'));
        let free_in = |folder: &Path| {
            let limit: u64 = text_of(folder.join(limit_file)).trim().parse().ok()?;
            let usage = text_of(folder.join("memory.stat"));
            Some(limit.saturating_sub(used_keys.iter().filter_map(|key| number_after(&usage, key)).sum()))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| free_in(&mount.join(group))).min()
    };
    GROUPS.into_iter().filter_map(free_in_version).min()
}

fn text_of(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn number_after(text: &str, key: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_group_counts_and_its_cache_is_free() {
        let root = tempfile::tempdir().unwrap();
        let slice = root.path().join("sys/fs/cgroup/system.slice");
        fs::create_dir_all(slice.join("a.service")).unwrap();
        fs::write(slice.join("a.service/memory.max"), "max\n").unwrap();
        assert_eq!(free_in_groups("0::/system.slice/a.service\n", root.path()), None);
        fs::write(slice.join("memory.max"), "1000\n").unwrap();
        fs::write(slice.join("memory.stat"), "anon 300\nfile 600\nshmem 50\nanon_thp 7\n").unwrap();
        assert_eq!(free_in_groups("0::/system.slice/a.service\n", root.path()), Some(650));
    }
}

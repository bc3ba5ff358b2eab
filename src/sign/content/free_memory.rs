//! Asking for memory before taking it. An allocation that fails aborts the program, and one that is granted on credit
//! can have it killed.

use std::fs;
use std::path::Path;

use nix::sys::resource::{Resource, getrlimit};

use crate::common::failure::{Failure, Result};

/// For the small buffers that no estimate counts.
const MARGIN: u64 = 4 << 20;
/// For each version of control groups: where they are, the file with the limit, and what cannot be reclaimed.
const GROUPS: [(&str, &str, &str, &[&str]); 2] = [
    ("0::", "/sys/fs/cgroup", "memory.max", &["anon ", "shmem "]),
    (":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", &["total_rss ", "total_shmem "]),
];

/// Fails unless this much more can be had. `job` is what needs it.
pub fn check(bytes: u64, job: impl FnOnce() -> String) -> Result<()> {
    let needed = bytes.saturating_add(MARGIN);
    let free = if bytes < MARGIN / 4 { None } else { free_bytes() };
    // The trial finds what no figure tells: strict accounting, or a 32-bit address space in pieces.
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

/// Makes room in a buffer that grows bit by bit.
pub fn reserve(buffer: &mut Vec<u8>, more: usize, job: &str) -> Result<()> {
    let needed = buffer.len() + more;
    if needed > buffer.capacity() {
        let growth = (needed + needed / 4) - buffer.len();
        check(growth as u64, || format!("the rest of {job}"))?;
        buffer.try_reserve_exact(growth).map_err(|_| Failure::Failed(format!("there is no memory for {job}")))?;
    }
    Ok(())
}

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

/// A service's `MemoryMax=`, or a container's limit.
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

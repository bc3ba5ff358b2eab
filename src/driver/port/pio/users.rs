//! Finds out who else has the PIO, so that an error can name them.

use std::fs;
use std::path::{Path, PathBuf};

use super::kernel::DEVICE;

/// Lists the other programs that have the device open, and the kernel's drivers that are built on it. `root` stands for
/// `/`. Without root's rights, only the programs of the same user can be seen.
pub fn find(root: &Path) -> Vec<String> {
    let mut users = Vec::new();
    for process in entries(&root.join("proc")) {
        let Some(pid) = name_of(&process).parse().ok().filter(|&pid: &u32| pid != std::process::id()) else { continue };
        let is_device = |descriptor: &PathBuf| fs::read_link(descriptor).is_ok_and(|file| file == Path::new(DEVICE));
        if entries(&process.join("fd")).iter().any(is_device) {
            let name = fs::read_to_string(process.join("comm")).unwrap_or_default();
            users.push(format!("the program {} (process {pid})", name.trim().escape_debug()));
        }
    }
    for module in entries(&root.join("sys/module/rp1_pio/holders")) {
        users.push(format!("the kernel's driver {}", name_of(&module)));
    }
    users
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_programs_and_drivers_are_named() {
        let root = tempfile::TempDir::new().unwrap();
        assert_eq!(find(root.path()), [""; 0]);
        let own = std::process::id().to_string();
        for (pid, name, file) in [("1", "init", "/dev/null"), ("4194304", "strip", DEVICE), (&own, "ledscan", DEVICE)] {
            let process = root.path().join("proc").join(pid);
            fs::create_dir_all(process.join("fd")).unwrap();
            fs::write(process.join("comm"), format!("{name}\n")).unwrap();
            std::os::unix::fs::symlink(file, process.join("fd/3")).unwrap();
        }
        fs::create_dir_all(root.path().join("sys/module/rp1_pio/holders/pwm_pio_rp1")).unwrap();
        assert_eq!(find(root.path()), ["the program strip (process 4194304)", "the kernel's driver pwm_pio_rp1"]);
    }
}

//! Keeps the C library's allocator from using up a limited address space.
#![allow(unsafe_code)]

/// Has all threads allocate from one arena. Call this before the first thread is started.
///
/// glibc gives each new thread an arena of its own, which reserves 64 MiB of addresses. Under `ulimit -v` or systemd's
/// `LimitAS`, a few threads would leave no room for a request, and the process would abort.
pub fn use_one_arena() {
    #[cfg(target_env = "gnu")]
    // SAFETY: `mallopt` takes two plain numbers, and this setting only limits the arenas that are made later.
    unsafe {
        nix::libc::mallopt(nix::libc::M_ARENA_MAX, 1);
    }
}

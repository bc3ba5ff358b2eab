//! Tells a forked copy of the program from the original, quickly enough for every pixel.
//!
//! A copy has the matrix's locks as they were at the fork, and none of its threads, so it must not touch them.

use std::sync::Once;
use std::sync::atomic::{AtomicU32, Ordering};

/// One more than the number of forks between the first process and this one.
static GENERATION: AtomicU32 = AtomicU32::new(1);

/// A number that differs in a forked copy, once [`watch`] has been called. It is never 0.
#[inline]
pub(crate) fn generation() -> u32 {
    GENERATION.load(Ordering::Relaxed)
}

#[allow(unsafe_code)]
pub(crate) fn watch() {
    extern "C" fn count() {
        GENERATION.fetch_add(1, Ordering::Relaxed);
    }
    static ONCE: Once = Once::new();
    // SAFETY: the handler lives as long as the process, since the library is never unloaded, and only counts.
    ONCE.call_once(|| unsafe {
        nix::libc::pthread_atfork(None, None, Some(count));
    });
}

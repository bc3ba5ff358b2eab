//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

/// The settings of a property test that tries the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 200, ..Config::default() }
}

/// A number that looks random, and is the same for the same arguments.
pub fn noise(seed: u64, index: usize) -> u64 {
    let mixed = (seed ^ (index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (mixed ^ mixed >> 31).wrapping_mul(0x94D0_49BB_1331_11EB) >> 32
}

/// Counts what each thread allocates and frees.
#[allow(unsafe_code)]
pub mod allocator {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::cell::Cell;

    thread_local!(static CALLS: Cell<u64> = const { Cell::new(0) });

    pub fn calls_on_this_thread() -> u64 {
        CALLS.get()
    }

    struct Counting;

    #[global_allocator]
    static COUNTING: Counting = Counting;

    // SAFETY: every call is passed on to the system's allocator unchanged, and the counter needs no memory of its own.
    unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the caller has promised what the system's allocator asks for.
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
            CALLS.set(CALLS.get() + 1);
            // SAFETY: the pointer came from `alloc` above, and so from the system's allocator.
            unsafe { System.dealloc(pointer, layout) }
        }
    }
}

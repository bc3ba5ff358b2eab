//! libFuzzer on the target that `$FUZZ_TARGET` names. `run` builds and starts it.

#![no_main]

use std::cell::RefCell;
use std::env;

use ledscan::fuzzing::{Target, target};

fn chosen() -> Target {
    let name = env::var("FUZZ_TARGET").unwrap_or_default();
    target(&name, &env::temp_dir()).expect("FUZZ_TARGET names a folder of fuzz/seeds")
}

thread_local!(static TARGET: RefCell<Target> = RefCell::new(chosen()));

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    TARGET.with_borrow_mut(|run| run(input));
});

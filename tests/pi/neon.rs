//! The tests of the vector code, apart from the rest of the library, so that they are quick to compile for ARM.

#[path = "../../src/driver/port/pio/shuffle.rs"]
mod shuffle;
#[path = "../../src/driver/panel/slice/mod.rs"]
mod slice;
#[path = "../../src/common"]
mod common {
    #[expect(dead_code)]
    pub mod testing;
}

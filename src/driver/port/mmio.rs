//! Access to hardware registers that are mapped into memory.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;

use memmap2::{MmapOptions, MmapRaw};
use nix::fcntl::OFlag;

/// 32-bit registers at byte offsets. Every access happens, in program order.
pub trait Mmio: Send {
    fn load(&mut self, offset: usize) -> u32;
    fn store(&mut self, offset: usize, value: u32);
}

/// A block of mapped registers. `LENGTH` is part of the type so that constant offsets need no bounds check at run time.
pub struct Mapping<const LENGTH: usize>(MmapRaw);

impl<const LENGTH: usize> Mapping<LENGTH> {
    pub fn of_device(path: &str, address: u64) -> io::Result<Self> {
        // O_SYNC makes /dev/mem map the page uncached.
        let device = File::options().read(true).write(true).custom_flags(OFlag::O_SYNC.bits()).open(path)?;
        let map = MmapOptions::new().offset(address).len(LENGTH).map_raw(&device)?;
        if map.as_ptr().cast::<u32>().is_aligned() { Ok(Self(map)) } else { Err(io::ErrorKind::InvalidInput.into()) }
    }

    pub fn anonymous() -> io::Result<Self> {
        Ok(Self(MmapOptions::new().len(LENGTH).map_anon()?.into()))
    }

    #[inline(always)]
    fn register(&self, offset: usize) -> *mut u32 {
        assert!(offset % 4 == 0 && offset <= LENGTH - 4);
        self.0.as_mut_ptr().wrapping_add(offset).cast()
    }
}

impl<const LENGTH: usize> Mmio for Mapping<LENGTH> {
    #[inline(always)]
    fn load(&mut self, offset: usize) -> u32 {
        // SAFETY: `register` gives an aligned word inside the mapping, which lives as long as `self`.
        unsafe { self.register(offset).read_volatile() }
    }

    #[inline(always)]
    fn store(&mut self, offset: usize, value: u32) {
        // SAFETY: as in `load`; the mapping is writable, and no reference points into it.
        unsafe { self.register(offset).write_volatile(value) }
    }
}

/// Holds the processor until earlier loads have their answers. Reading the clock is no memory access, so an ordinary
/// fence would not keep it back.
#[inline(always)]
pub fn wait_for_loads() {
    // SAFETY: a barrier changes no register and no memory.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("dsb ld", options(nostack, preserves_flags));
    }
    // Code for ARMv6 has no such instruction.
    #[cfg(not(target_arch = "aarch64"))]
    std::sync::atomic::fence(std::sync::atomic::Ordering::SeqCst);
}

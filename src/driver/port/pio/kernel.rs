//! The raw calls to `/dev/pio0`.

#![allow(unsafe_code)]

use std::os::fd::{AsRawFd, OwnedFd};

use nix::errno::Errno;
use nix::fcntl::{self, OFlag};
use nix::libc;
use nix::sys::stat::Mode;

use super::device::{Device, Ioctl};
use crate::driver::port::system_clock;
use crate::driver::units::Nanos;

pub const DEVICE: &str = "/dev/pio0";
/// The size of an ioctl's argument buffer. If a call returns n, the driver copies n bytes back, however short the
/// argument was. None of our calls returns more than 31.
const ROOM: usize = 128;

/// The real `/dev/pio0`, which may be open or closed.
#[derive(Default)]
pub struct KernelDevice(Option<OwnedFd>);

impl KernelDevice {
    /// Makes one ioctl. The argument's size is part of the request number, so it differs in a 32-bit process.
    ///
    /// # Safety
    /// If the call takes a pointer, `argument` must hold one to as many readable bytes as it says.
    unsafe fn ioctl(&self, call: Ioctl, argument: &mut [u8]) -> Result<u32, Errno> {
        let file = self.0.as_ref().ok_or(Errno::EBADF)?;
        let request = 0x4000_6600 | (argument.len() as u32) << 16 | call as u32;
        let mut padded = [0_u8; ROOM];
        padded[..argument.len()].copy_from_slice(argument);
        // SAFETY: the driver reads and writes within `padded`, and the caller answers for any pointer in it.
        let result = unsafe { libc::ioctl(file.as_raw_fd(), request as _, padded.as_mut_ptr()) };
        argument.copy_from_slice(&padded[..argument.len()]);
        Errno::result(result).map(|answer| answer as u32)
    }
}

impl Device for KernelDevice {
    fn open(&mut self) -> Result<(), Errno> {
        self.0 = Some(fcntl::open(DEVICE, OFlag::O_RDWR | OFlag::O_CLOEXEC, Mode::empty())?);
        Ok(())
    }

    fn close(&mut self) {
        self.0 = None;
    }

    fn call(&mut self, call: Ioctl, argument: &mut [u8]) -> Result<u32, Errno> {
        if matches!(call, Ioctl::Send | Ioctl::SendSmall) {
            return Err(Errno::EINVAL);
        }
        // SAFETY: no other call takes a pointer.
        unsafe { self.ioctl(call, argument) }
    }

    fn send(&mut self, call: Ioctl, head: [u8; 8], bytes: &[u8]) -> Result<(), Errno> {
        if u32::from_le_bytes([head[4], head[5], head[6], head[7]]) as usize != bytes.len() {
            return Err(Errno::EINVAL);
        }
        // The argument is made anew for each call, because some kernels change it.
        let mut argument = [0; 8 + size_of::<usize>()];
        argument[..8].copy_from_slice(&head);
        argument[8..].copy_from_slice(&bytes.as_ptr().expose_provenance().to_ne_bytes());
        // SAFETY: the length is that of `bytes`, which the driver has copied by the time it returns.
        unsafe { self.ioctl(call, &mut argument) }.map(drop)
    }

    fn now(&mut self) -> Nanos {
        system_clock::now()
    }

    fn sleep_until(&mut self, deadline: Nanos) {
        if deadline > system_clock::now() {
            system_clock::sleep_until(deadline);
        }
    }
}

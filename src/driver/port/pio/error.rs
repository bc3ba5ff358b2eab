//! The ways in which a call to the PIO's driver fails, and what the owner can do about each.

use std::path::Path;

use nix::errno::Errno;

use super::kernel::DEVICE;
use crate::driver::port::PortError;

/// What the daemon was doing with the PIO when a call failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Open,
    Claim,
    LoadProgram,
    SetUpDma,
    SetUp,
    Send,
    Drain,
}

/// A failed call to the PIO's driver.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PioError {
    pub operation: Operation,
    pub errno: Errno,
}

impl From<PioError> for PortError {
    fn from(error: PioError) -> Self {
        let call = match error.operation {
            Operation::Open => "opening /dev/pio0",
            Operation::Claim => "claiming a PIO machine",
            Operation::LoadProgram => "loading the PIO program",
            Operation::SetUpDma => "setting up PIO's DMA",
            Operation::SetUp => "setting up PIO",
            Operation::Send => "a transfer to PIO",
            Operation::Drain => "waiting for PIO",
        };
        Self { call, errno: error.errno }
    }
}

impl PioError {
    /// Names the cause and the fix, for an error at start-up.
    pub fn explain(self) -> String {
        let error = PortError::from(self);
        match (self.operation, self.errno) {
            // The kernel's PIO driver is loaded, but the firmware did not answer it.
            (Operation::Open, Errno::ENOENT | Errno::ENODEV) if Path::new("/sys/module/rp1_pio").exists() => format!(
                "there is no {DEVICE}, because the boot firmware is too old. Run `sudo rpi-eeprom-update -a` and reboot"
            ),
            (Operation::Open, Errno::ENOENT | Errno::ENODEV) => format!(
                "there is no {DEVICE}. It takes a Pi 5 with Raspberry Pi's kernel 6.6.62 or later, and boot firmware \
                 from November 2024 on"
            ),
            (Operation::Open, Errno::EACCES | Errno::EPERM) => format!(
                "there is no permission to open {DEVICE}. Install ledscan's udev rule, join the group gpio and log in \
                 again"
            ),
            (Operation::Claim | Operation::LoadProgram, _) | (_, Errno::EBUSY) => format!(
                "PIO is in use ({error}). Stop the other program, or remove the overlay that has it, such as pwm-pio"
            ),
            _ => format!("{error}. Update the kernel and the boot firmware"),
        }
    }
}

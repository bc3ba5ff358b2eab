//! The ways in which a call to the PIO's driver fails, and what the owner can do about each.

use std::path::Path;

use nix::errno::Errno;

use super::kernel::DEVICE;
use super::users;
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
    SelfTest,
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
            Operation::Claim => "claiming the PIO's machines",
            Operation::LoadProgram => "loading the PIO program",
            Operation::SetUpDma => "setting up PIO's DMA",
            Operation::SetUp => "setting up PIO",
            Operation::Send => "a transfer to PIO",
            Operation::Drain => "waiting for PIO",
            Operation::SelfTest => "the test transfer to PIO",
        };
        Self { call, errno: error.errno }
    }
}

impl PioError {
    /// Names the cause and the fix, for an error at start-up.
    pub fn explain(self) -> String {
        let error = PortError::from(self);
        match (self.operation, self.errno) {
            (Operation::Open, Errno::ENOENT | Errno::ENODEV) if Path::new("/sys/module/rp1_pio").exists() => format!(
                "there is no {DEVICE}, because its driver was loaded too early or the boot firmware is too old. \
                 `ledscan doctor` says which, and what to do"
            ),
            (Operation::Open, Errno::ENOENT | Errno::ENODEV) => format!(
                "there is no {DEVICE}. It takes a Pi 5 with Raspberry Pi's kernel 6.6.62 or later, and boot firmware \
                 from November 2024 on"
            ),
            (Operation::Open, Errno::EACCES | Errno::EPERM) => format!(
                "there is no permission to open {DEVICE}. Install ledscan's udev rule, join the group gpio and log in \
                 again"
            ),
            (Operation::Claim | Operation::LoadProgram, _) | (_, Errno::EBUSY) => {
                let users = users::find(Path::new("/"));
                let who = if users.is_empty() {
                    format!("`sudo fuser -v {DEVICE}` names the program, if it is one")
                } else {
                    format!("Its users are {}", users.join(" and "))
                };
                format!(
                    "PIO is in use ({error}), and ledscan needs all of it. {who}. Stop the other program, or remove \
                     the overlay that has it, such as pwm-pio"
                )
            }
            (Operation::SelfTest | Operation::Send, Errno::ETIMEDOUT) => format!(
                "{error}. This kernel's DMA to PIO is faulty, as in 6.12.18 and 6.12.19. Run \
                 `sudo apt update && sudo apt full-upgrade`, and reboot"
            ),
            _ => format!("{error}. Update the kernel and the boot firmware"),
        }
    }
}

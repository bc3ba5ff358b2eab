//! Reads the `brightness` file, in which clients set the panel's brightness.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;

use nix::fcntl::OFlag;

use super::PanelInfo;
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::Directory;

/// Returns the brightness in percent, which is the configured one if there is no file. Returns `None` while the file
/// holds no percentage, as it does for a moment during `echo 50 > brightness`.
pub fn read(directory: &Directory, info: &PanelInfo) -> Option<f32> {
    let file = match directory.open_regular(BRIGHTNESS, OFlag::O_RDONLY) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Some(info.brightness),
        opened => opened.ok()?,
    };
    percent_in(&file)
}

/// Reads the number from 0 to 100 that a brightness file holds.
pub fn percent_in(file: &File) -> Option<f32> {
    let mut bytes = [0; 32];
    let length = file.read_at(&mut bytes, 0).ok()?;
    let percent = std::str::from_utf8(&bytes[..length]).ok()?.trim().parse().ok()?;
    (0.0..=100.0).contains(&percent).then_some(percent)
}

//! The brightness that clients ask for.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;

use nix::fcntl::OFlag;

use super::PanelInfo;
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::Directory;

/// Gives nothing while the file holds no percentage, as it does for a moment during `echo 50 > brightness`.
pub fn read(directory: &Directory, info: &PanelInfo) -> Option<f32> {
    let file = match directory.open_regular(BRIGHTNESS, OFlag::O_RDONLY) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Some(info.brightness),
        opened => opened.ok()?,
    };
    percent_in(&file)
}

pub fn percent_in(file: &File) -> Option<f32> {
    let mut bytes = [0; 32];
    let length = file.read_at(&mut bytes, 0).ok()?;
    let percent = std::str::from_utf8(&bytes[..length]).ok()?.trim().parse().ok()?;
    (0.0..=100.0).contains(&percent).then_some(percent)
}

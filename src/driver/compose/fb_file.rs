//! Reads and repairs the `fb` file, the plain RGB framebuffer that shows under all the layers.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};

use nix::fcntl::OFlag;

use super::BUSY_TIME;
use crate::driver::units::Nanos;
use crate::framebuffer::FB;
use crate::framebuffer::directory::Directory;

/// The kernel does not report writes through a memory mapping, so a quiet file is polled too, at 250 kB a second.
const QUIET_TIME_PER_BYTE: Nanos = Nanos(4000);
/// A quiet file is polled at least this often, however large it is.
const MAX_QUIET_TIME: Nanos = Nanos::micros(100_000);
/// A file may stay too short for this long before it is padded, because `cat picture > fb` empties it first.
const SHORT_FILE_GRACE: Nanos = Nanos::micros(500_000);

/// The `fb` file, with a copy of the picture that it last held.
pub struct FbFile {
    file: Option<File>,
    rgb: Vec<u8>,
    /// The buffer that the file is read into, for comparison with `rgb`.
    incoming: Vec<u8>,
    read_at: Nanos,
    changed_at: Nanos,
    /// If the file is too short, its length and the time since which it has had that length.
    too_short: Option<(u64, Nanos)>,
}

impl FbFile {
    pub fn new(bytes: usize) -> Self {
        let (rgb, incoming) = (vec![0; bytes], vec![0; bytes]);
        Self { file: None, rgb, incoming, read_at: Nanos::ZERO, changed_at: Nanos::ZERO, too_short: None }
    }

    pub fn rgb(&self) -> &[u8] {
        &self.rgb
    }

    /// Keeps the file of an earlier daemon, which clients may still have mapped, unless it was for another size.
    pub fn adopt(&mut self, directory: &Directory) -> io::Result<()> {
        let fits = |file: &File| file.metadata().is_ok_and(|metadata| metadata.len() == self.rgb.len() as u64);
        self.file = directory.open_regular(FB, OFlag::O_RDWR).ok().filter(fits);
        if self.file.is_none() {
            self.create(directory)?;
        }
        Ok(())
    }

    /// Reads the file if it is due, and returns whether the picture changed. Pixels that a short file lacks stay.
    pub fn update(&mut self, directory: &Directory, check_files: bool, now: Nanos) -> bool {
        if check_files && self.file.as_ref().is_none_or(|file| directory.was_replaced(FB, file)) {
            let open = |flags| directory.open_regular(FB, flags);
            self.file = open(OFlag::O_RDWR).or_else(|_| open(OFlag::O_RDONLY)).ok();
        }
        let quiet_time = MAX_QUIET_TIME.min(QUIET_TIME_PER_BYTE * self.rgb.len());
        let due = check_files || now - self.changed_at < BUSY_TIME || now - self.read_at >= quiet_time;
        let Some(file) = self.file.as_ref().filter(|_| due) else { return false };
        self.read_at = now;
        let length = file.read_at(&mut self.incoming, 0).unwrap_or(0);
        let changed = self.incoming[..length] != self.rgb[..length];
        if changed {
            self.rgb[..length].copy_from_slice(&self.incoming[..length]);
            self.changed_at = now;
        }
        changed
    }

    /// Corrects the file's size, or creates it again with the last picture if it is missing or unusable.
    pub fn repair(&mut self, directory: &Directory, now: Nanos) -> io::Result<()> {
        let Some(file) = self.file.as_ref().filter(|file| !directory.was_replaced(FB, file)) else {
            // A good file that has just been moved here is taken up by the next update.
            return match directory.open_regular(FB, OFlag::O_RDONLY) {
                Ok(_) => Ok(()),
                Err(_) => self.create(directory),
            };
        };
        let (metadata, size) = (file.metadata()?, self.rgb.len() as u64);
        let length = metadata.len();
        let short_since = self.too_short.filter(|&(earlier, _)| earlier == length).map_or(now, |(_, since)| since);
        self.too_short = (length < size).then_some((length, short_since));
        let resized = if metadata.nlink() > 1 {
            Err(io::ErrorKind::TooManyLinks.into())
        } else if length > size {
            file.set_len(size)
        } else if length < size && now - short_since >= SHORT_FILE_GRACE {
            file.write_all_at(&self.rgb[length as usize..], length)
        } else {
            Ok(())
        };
        resized.or_else(|_| self.create(directory))
    }

    fn create(&mut self, directory: &Directory) -> io::Result<()> {
        self.file = Some(directory.publish(FB, &[&self.rgb])?.try_clone()?);
        Ok(())
    }
}

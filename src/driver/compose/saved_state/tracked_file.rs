//! Follows one file of the shared directory, and tells when it differs from its record.

use std::io;
use std::time::Duration;

use nix::fcntl::OFlag;

use super::restore::LAST_RESTORED_NS;
use super::saved_file::{Content, Fingerprint, StackOrder};
use crate::common::file_stamp::FileStamp;
use crate::driver::compose::brightness::percent_in;
use crate::framebuffer::directory::Directory;
use crate::framebuffer::{BRIGHTNESS, VALUES};

/// A change is saved once the file has stayed the same for this long.
const SETTLING_TIME: Duration = Duration::from_secs(5);
/// The least time between two saves of the values. They do not wait until they stay the same, since one busy sensor
/// would then keep all of them from being saved.
const VALUES_PERIOD: Duration = Duration::from_secs(300);
/// A file that was last saved less than this long ago counts as one that keeps changing.
const QUIET_TIME: Duration = Duration::from_secs(3600);

/// One file of the shared directory, and its record.
#[derive(Default)]
pub struct TrackedFile {
    /// The fingerprint of the record, or `None` if no record of this name is in use.
    pub saved: Option<Fingerprint>,
    pub saved_at: Option<Duration>,
    /// The stamp that the shared file had when it was last read.
    pub stamp: Option<FileStamp>,
    /// The fingerprint of the shared file, or `None` if the file is absent or is not to be saved.
    pub current: Option<Fingerprint>,
    /// The earliest time at which to save, if `current` differs from `saved`.
    pub due_at: Duration,
    /// Whether the log has said that the file must wait for the write budget, and that it is over the limit of size.
    pub has_logged_wait: bool,
    pub has_logged_size: bool,
}

impl TrackedFile {
    /// Tracks a file whose record is known to hold what `fingerprint` describes.
    pub fn with_record(fingerprint: Fingerprint) -> Self {
        Self { saved: Some(fingerprint), current: Some(fingerprint), ..Self::default() }
    }

    /// Reads the shared file again if its stamp has changed. Only a change of content makes a save due, so a script
    /// that puts up the same words again and again costs no write.
    pub fn update(&mut self, shared: &Directory, name: &str, boot: u64, now: Duration) {
        let stamp = stamp_of(shared, name);
        if stamp.is_some() && stamp == self.stamp {
            return;
        }
        self.stamp = stamp;
        let order = |opened_at_ns| match (opened_at_ns, self.saved) {
            (0, _) => StackOrder::default(),
            (..=LAST_RESTORED_NS, Some(saved)) => saved.order,
            _ => StackOrder { boot, opened_at_ns },
        };
        let fingerprint = |(content, opened_at_ns): (Content, u64)| content.fingerprint(order(opened_at_ns));
        // If the file is bad, its last good content stays saved, just as it stays on the panel.
        let Ok(Ok(current)) = read(shared, name).map(|found| found.map(fingerprint).transpose()) else { return };
        if current == self.current {
            return;
        }
        if name != VALUES {
            self.due_at = now + SETTLING_TIME;
        } else if self.current == self.saved {
            self.due_at = (now + SETTLING_TIME).max(self.saved_at.map_or(now, |then| then + VALUES_PERIOD));
        }
        self.current = current;
    }

    pub fn keeps_changing(&self, now: Duration) -> bool {
        self.saved_at.is_some_and(|then| now - then < QUIET_TIME)
    }
}

pub fn stamp_of(shared: &Directory, name: &str) -> Option<FileStamp> {
    shared.metadata(name).ok().as_ref().map(FileStamp::of)
}

/// Returns the content of a shared file and its `opened_at_ns`, which is 0 unless it is a layer. Returns `None` if
/// the file is absent or is not to be saved.
pub fn read(shared: &Directory, name: &str) -> Result<Option<(Content, u64)>, String> {
    let file = match shared.open_regular(name, OFlag::O_RDONLY) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(|error| error.to_string())?,
    };
    if name == BRIGHTNESS {
        percent_in(&file).ok_or("it holds no percentage")?;
    }
    if name == BRIGHTNESS || name == VALUES {
        return Ok(Some((Content::plain(file, 0)?, 0)));
    }
    let (content, header) = Content::layer(file, 0)?;
    Ok((header.stays && !header.is_notice()).then_some((content, header.opened_at_ns)))
}

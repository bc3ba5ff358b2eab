//! Decides which shared files to save, and when.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use nix::fcntl::OFlag;

use super::restore::{LAST_RESTORED_NS, read_boot, restore};
use super::saved_file::{Content, Fingerprint, StackOrder};
use super::state_directory::{StateDirectory, is_savable};
use super::write_budget::WriteBudget;
use crate::common::file_stamp::FileStamp;
use crate::driver::compose::brightness::percent_in;
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::Directory;
use crate::framebuffer::location::Location;

/// A change is saved once the file has stayed the same for this long.
const SETTLING_TIME: Duration = Duration::from_secs(5);
/// The time before a failed save or restore is tried again.
const RETRY_TIME: Duration = Duration::from_secs(30);
/// A file that was last saved less than this long ago counts as one that keeps changing.
const QUIET_TIME: Duration = Duration::from_secs(3600);

/// Keeps the state directory up to date with the shared directory.
pub struct Saver {
    shared: Location,
    state: StateDirectory,
    /// The number of this boot, which orders its layers after those of earlier boots.
    boot: u64,
    /// The tracked files, by their names in the shared directory.
    files: BTreeMap<String, TrackedFile>,
    budget: WriteBudget,
    /// The earliest time at which to restore again, if the shared directory has been deleted and made anew.
    next_restore: Duration,
    /// Whether the last use of the state directory failed.
    is_failing: bool,
}

/// One file of the shared directory, and its saved copy.
#[derive(Default)]
struct TrackedFile {
    /// The fingerprint of the saved copy, or `None` if there is no copy.
    saved: Option<Fingerprint>,
    saved_at: Option<Duration>,
    /// The stamp that the shared file had when it was last read.
    stamp: Option<FileStamp>,
    /// The fingerprint of the shared file, or `None` if the file is absent or is not to be saved.
    current: Option<Fingerprint>,
    /// The earliest time at which to save, if `current` differs from `saved`.
    due_at: Duration,
}

impl Saver {
    /// Restores the saved files, unless an earlier daemon has already done so in this boot.
    pub fn open(shared: Location, state: PathBuf) -> Self {
        let (files, budget, next_restore) = Default::default();
        let mut saver =
            Self { shared, state: StateDirectory(state), boot: 0, files, budget, next_restore, is_failing: false };
        if let Ok(directory) = saver.shared.open() {
            saver.restore(&directory);
        }
        saver
    }

    fn restore(&mut self, directory: &Directory) {
        let all = self.state.load().unwrap_or_else(|error| {
            self.log_failure(Err(error));
            Vec::new()
        });
        let restored = restore(all, directory);
        self.boot = restored.boot;
        self.files.clear();
        for (name, fingerprint) in restored.files {
            let saved = Some(fingerprint);
            self.files.insert(name, TrackedFile { saved, current: saved, ..TrackedFile::default() });
        }
    }

    /// Saves the changes that have settled, as far as the budget allows. `now` is a monotonic time.
    pub fn poll(&mut self, now: Duration) {
        self.save_changes(now, false);
    }

    /// Saves every change, whether or not it has settled and whatever the budget.
    pub fn finish(&mut self, now: Duration) {
        self.save_changes(now, true);
    }

    fn save_changes(&mut self, now: Duration, is_final: bool) {
        // If the shared directory has been deleted, that is an accident, and the saved files must stay.
        let Ok(directory) = self.shared.open() else { return };
        let Ok(names) = directory.names() else { return };
        if read_boot(&directory).is_none() {
            if !is_final && self.next_restore <= now {
                self.next_restore = now + RETRY_TIME;
                self.restore(&directory);
            }
            return;
        }
        self.next_restore = now;
        for name in names.into_iter().filter(|name| is_savable(name)) {
            self.files.entry(name).or_default();
        }
        let mut due = Vec::new();
        for (name, file) in &mut self.files {
            file.update(&directory, name, self.boot, now);
            if file.current != file.saved && (is_final || file.due_at <= now) {
                due.push((file.saved_at, name.clone()));
            }
        }
        // The file that was saved longest ago goes first, so that all get their turn when the budget is short.
        due.sort();
        for (saved_at, name) in due {
            if is_final || self.budget.allows(saved_at.is_some_and(|then| now - then < QUIET_TIME), now) {
                self.save(&directory, &name, now);
            }
        }
        let is_recent = |file: &TrackedFile| file.saved_at.is_some_and(|then| now - then < QUIET_TIME);
        self.files.retain(|_, file| file.stamp.is_some() || file.saved.is_some() || is_recent(file));
    }

    /// Writes one file's saved copy, or removes the copy if the shared file is no longer to be saved.
    fn save(&mut self, directory: &Directory, name: &str, now: Duration) {
        let Some(file) = self.files.get_mut(name) else { return };
        let content = read(directory, name);
        // The file may have changed since it was checked, because saving another one can take seconds.
        if stamp_of(directory, name) != file.stamp {
            return;
        }
        let outcome = match (file.current, content) {
            (Some(current), Ok(Some((content, _)))) => self.state.save(name, &content, current.order),
            (Some(_), _) => return,
            (None, _) => self.state.remove(name),
        };
        self.budget.spend(file.current.map_or(0, |current| current.length), now);
        file.saved_at = Some(now);
        match outcome {
            Ok(()) => file.saved = file.current,
            Err(_) => file.due_at = now + RETRY_TIME,
        }
        self.log_failure(outcome);
    }

    /// Takes the outcome of a use of the state directory, and logs only the first of a run of failures.
    fn log_failure(&mut self, outcome: io::Result<()>) {
        if let (Err(error), false) = (&outcome, self.is_failing) {
            log::warn!(
                "cannot save to {}: {error}. The panel carries on, but a reboot would lose what has changed. \
                 Make room there, or change LEDSCAN_STATE_DIR.",
                self.state.path().display()
            );
        }
        self.is_failing = outcome.is_err();
    }
}

impl TrackedFile {
    /// Reads the shared file again if its stamp has changed. Only a change of content makes a save due, so a script
    /// that puts up the same words again and again costs no write.
    fn update(&mut self, directory: &Directory, name: &str, boot: u64, now: Duration) {
        let stamp = stamp_of(directory, name);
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
        let Ok(Ok(current)) = read(directory, name).map(|found| found.map(fingerprint).transpose()) else { return };
        if current != self.current {
            (self.current, self.due_at) = (current, now + SETTLING_TIME);
        }
    }
}

fn stamp_of(directory: &Directory, name: &str) -> Option<FileStamp> {
    directory.metadata(name).ok().as_ref().map(FileStamp::of)
}

/// Returns the content of a shared file and its `opened_at_ns`, which is 0 for the brightness. Returns `None` if the
/// file is absent or is not to be saved.
fn read(directory: &Directory, name: &str) -> Result<Option<(Content, u64)>, String> {
    let file = match directory.open_regular(name, OFlag::O_RDONLY) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(|error| error.to_string())?,
    };
    if name == BRIGHTNESS {
        percent_in(&file).ok_or("it holds no percentage")?;
        return Ok(Some((Content::brightness(file, 0)?, 0)));
    }
    let (content, header) = Content::layer(file, 0)?;
    Ok((header.stays && !header.is_notice()).then_some((content, header.opened_at_ns)))
}

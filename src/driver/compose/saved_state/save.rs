//! Keeps the state directory and the shared directory in step: decides which records to restore, write and delete.
//!
//! | The record                              | The shared file    | What is done                             |
//! |-----------------------------------------|--------------------|------------------------------------------|
//! | is [in use](super::boot_notes)          | has changed        | The record is written again              |
//! | is in use                               | is gone            | The record is deleted                    |
//! | has been copied over one that is in use | is there or not    | It is restored, since it is a backup     |
//! | is new to this boot                     | is not there       | It is restored, or kept until it can be  |
//! | is new to this boot                     | is there, to stay  | The file is newer, and replaces it       |

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::boot_notes;
use super::restore::{Obstacle, restore};
use super::saved_file::{self, Fingerprint};
use super::state_directory::{self, Records, StateDirectory, is_savable};
use super::tracked_file::{self, TrackedFile};
use super::write_budget::WriteBudget;
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::BRIGHTNESS;
use crate::framebuffer::directory::Directory;
use crate::framebuffer::location::Location;

/// How often the state directory is searched for records that are not in use.
const SEARCH_PERIOD: Duration = Duration::from_secs(2);
/// One search restores for no longer than this, so that large records do not hold up the daemon's start.
const MAX_RESTORING_TIME: Duration = Duration::from_secs(2);
/// The time before a failed save is tried again.
const RETRY_TIME: Duration = Duration::from_secs(30);

/// Restores records, and saves changes.
pub struct Saver {
    shared: Location,
    state: StateDirectory,
    /// The room in the shared directory that restoring must leave for the daemon's own files and for new content.
    spare_bytes: u64,
    /// The number of this boot, which orders its layers after those of earlier boots.
    boot: u64,
    /// The records that have been restored or saved in this boot.
    in_use: Records,
    /// `in_use` as the shared directory has it.
    noted_in_use: Records,
    /// The records that could not be restored, and that the log has told of.
    reported: BTreeMap<String, Report>,
    /// The tracked files, by their names in the shared directory.
    files: BTreeMap<String, TrackedFile>,
    budget: WriteBudget,
    next_search: Duration,
    /// Whether the last use of the state directory failed.
    is_failing: bool,
}

/// What was found of a record that could not be restored.
#[derive(Clone, Copy, PartialEq)]
struct Report {
    stamp: FileStamp,
    /// Whether trying again is of no use until the file changes.
    is_damaged: bool,
}

impl Saver {
    /// Takes over from an earlier daemon of this boot, if there was one, and restores the records that are not in use.
    pub fn open(shared: Location, state: PathBuf, spare_bytes: u64) -> Self {
        let mut saver = Self {
            shared,
            state: StateDirectory(state),
            spare_bytes,
            boot: 0,
            in_use: Records::new(),
            noted_in_use: Records::new(),
            reported: BTreeMap::new(),
            files: BTreeMap::new(),
            budget: WriteBudget::default(),
            next_search: Duration::ZERO,
            is_failing: false,
        };
        let Ok(shared) = saver.shared.open() else { return saver };
        if let Some(boot) = boot_notes::read_boot(&shared) {
            (saver.boot, saver.in_use) = (boot, boot_notes::read_in_use(&shared));
            saver.noted_in_use = saver.in_use.clone();
        }
        if saver.follow_boot(&shared) {
            saver.search(&shared);
        }
        saver
    }

    /// Restores new records, and saves the changes that have settled. `now` is a monotonic time.
    pub fn poll(&mut self, now: Duration) {
        self.synchronize(now, false);
    }

    /// Saves every change, whether or not it has settled and whatever the budget.
    pub fn finish(&mut self, now: Duration) {
        self.synchronize(now, true);
    }

    fn synchronize(&mut self, now: Duration, is_final: bool) {
        // If the shared directory has been deleted, that is an accident, and the records must stay.
        let Ok(shared) = self.shared.open() else { return };
        if !self.follow_boot(&shared) {
            return;
        }
        let mut due = self.due_files(&shared, now, is_final);
        // Before anything is written or deleted, a search makes sure that no backup has just been copied there.
        if self.next_search <= now || !due.is_empty() {
            self.next_search = now + SEARCH_PERIOD;
            self.search(&shared);
            due = self.due_files(&shared, now, is_final);
        }
        for name in due {
            self.save(&shared, &name, now, is_final);
        }
        self.files.retain(|_, file| file.stamp.is_some() || file.saved.is_some() || file.keeps_changing(now));
        self.note_in_use(&shared);
    }

    /// Starts afresh if the shared directory is new, and returns whether it has the number of this boot. Without that
    /// a cleared layer could not be told from a deleted directory.
    fn follow_boot(&mut self, shared: &Directory) -> bool {
        if boot_notes::read_boot(shared).is_some() {
            return true;
        }
        (self.in_use, self.noted_in_use, self.files, self.next_search) = Default::default();
        self.boot = self.boot.max(1);
        boot_notes::write_boot(shared, self.boot).is_ok()
    }

    fn note_in_use(&mut self, shared: &Directory) {
        if self.in_use != self.noted_in_use && boot_notes::write_in_use(shared, &self.in_use).is_ok() {
            self.noted_in_use = self.in_use.clone();
        }
    }

    /// Deals with each record that has come, changed or gone without this daemon's doing.
    fn search(&mut self, shared: &Directory) {
        let records = match self.state.list() {
            Ok(records) => records,
            Err(error) => return self.log_failure(Err(error)),
        };
        self.in_use.retain(|name, _| records.contains_key(name));
        self.reported.retain(|name, report| records.get(name) == Some(&report.stamp));
        for (_, file) in self.files.iter_mut().filter(|(name, _)| !records.contains_key(*name)) {
            file.saved = None;
        }
        if records.iter().all(|(name, &stamp)| self.is_dealt_with(name, stamp)) {
            return;
        }
        // The brightness comes first, and then the layers from the bottom up.
        let claim_of = |name| saved_file::claimed_fingerprint(&self.state.open_record(name).ok()?).ok();
        let mut claims: Vec<_> = records.iter().map(|(name, &stamp)| (claim_of(name), name, stamp)).collect();
        claims.sort_by_key(|&(claim, name, _)| (claim.map(|claim| claim.order), name != BRIGHTNESS));
        let start = Instant::now();
        for ((claim, name, stamp), rank) in claims.into_iter().zip(1..) {
            if self.is_dealt_with(name, stamp) || start.elapsed() > MAX_RESTORING_TIME {
                continue;
            }
            let is_replaced = || !matches!(tracked_file::read(shared, name), Ok(None));
            match (self.in_use.get(name), claim) {
                // An earlier daemon of this boot has used it.
                (Some(&used), Some(claim)) if used == stamp => self.take_into_use(shared, name, stamp, claim),
                (None, Some(claim)) if is_replaced() => self.take_into_use(shared, name, stamp, claim),
                // A program or a notice has the name for now.
                (None, _) if shared.metadata(name).is_ok() => {}
                _ => match restore(&self.state, name, rank, shared, self.spare_bytes) {
                    Ok(fingerprint) => self.take_into_use(shared, name, stamp, fingerprint),
                    Err(obstacle) => self.keep_unrestored(shared, name, stamp, obstacle),
                },
            }
        }
    }

    /// Whether a record is in use and tracked, or is known to be damaged.
    fn is_dealt_with(&self, name: &str, stamp: FileStamp) -> bool {
        let is_tracked = self.files.get(name).is_some_and(|file| file.saved.is_some());
        is_tracked && self.in_use.get(name) == Some(&stamp)
            || self.reported.get(name).is_some_and(|report| report.is_damaged)
    }

    /// Makes a record follow its shared file from now on.
    fn take_into_use(&mut self, shared: &Directory, name: &str, stamp: FileStamp, fingerprint: Fingerprint) {
        let is_from_earlier_boot = self.in_use.insert(name.into(), stamp) != Some(stamp);
        self.files.insert(name.into(), TrackedFile::with_record(fingerprint));
        if is_from_earlier_boot && fingerprint.order.boot >= self.boot {
            self.boot = fingerprint.order.boot.saturating_add(1);
            let _ = boot_notes::write_boot(shared, self.boot);
        }
    }

    /// Keeps a record that could not be restored, and logs that once.
    fn keep_unrestored(&mut self, shared: &Directory, name: &str, stamp: FileStamp, obstacle: Obstacle) {
        let (cause, sequel, is_damaged) = match obstacle {
            Obstacle::Damaged(cause) => (cause, "Set it again, or delete the file", true),
            Obstacle::Passing(cause) => (cause, "It is kept, and tried again", false),
        };
        if !is_damaged && self.in_use.contains_key(name) {
            // The file that a backup is waiting to replace counts as saved, or it would be written over the backup.
            let file = self.files.entry(name.into()).or_default();
            file.update(shared, name, self.boot, Duration::ZERO);
            file.saved = file.saved.or(file.current);
        }
        let report = Report { stamp, is_damaged };
        if self.reported.insert(name.into(), report) != Some(report) {
            log::warn!("{} is not brought back: {cause}. {sequel}.", self.state.path_of(name).display());
        }
    }

    /// Reads the shared files that have changed, and lists those whose records are due to be written or deleted.
    fn due_files(&mut self, shared: &Directory, now: Duration, is_final: bool) -> Vec<String> {
        for name in shared.names().unwrap_or_default().into_iter().filter(|name| is_savable(name)) {
            self.files.entry(name).or_default();
        }
        let mut due = Vec::new();
        for (name, file) in &mut self.files {
            file.update(shared, name, self.boot, now);
            if file.current != file.saved && (is_final || file.due_at <= now) {
                due.push((file.current.is_some(), file.saved_at, name.clone()));
            }
        }
        // Deletions make room, so they go first. Then comes the file that was saved longest ago, so that all get their
        // turn when the budget is short.
        due.sort();
        due.into_iter().map(|(.., name)| name).collect()
    }

    /// Writes one file's record, or deletes it if the file is no longer to be saved.
    fn save(&mut self, shared: &Directory, name: &str, now: Duration, is_final: bool) {
        let Some(file) = self.files.get_mut(name) else { return };
        let Some(current) = file.current else { return self.delete(name, now) };
        let wait = self.budget.wait_for(current.length, file.keeps_changing(now), now);
        if !is_final && !wait.is_zero() {
            if !file.has_logged_wait {
                file.has_logged_wait = true;
                let minutes = wait.as_secs().div_ceil(60);
                log::warn!(
                    "saving {name:?} waits for {minutes} min, and may again, to spare the SD card. A power cut \
                     meanwhile would lose the change."
                );
            }
            file.due_at = now + wait;
            return;
        }
        let Ok(Some((content, _))) = tracked_file::read(shared, name) else { return };
        // The file may have changed since it was checked, because saving another one can take seconds.
        if tracked_file::stamp_of(shared, name) != file.stamp {
            return;
        }
        let has_room = |records| state_directory::has_room(&records, name, saved_file::length_of(&content));
        if self.state.list().is_ok_and(|records| !has_room(records)) {
            if !file.has_logged_size {
                file.has_logged_size = true;
                let (size, limit) = (current.length.div_ceil(1 << 20), state_directory::MAX_BYTES >> 20);
                log::warn!(
                    "{name:?} will not come back after a reboot: its {size} MiB do not fit in the {limit} MiB of saved \
                     state. Shorten it, or clear another layer."
                );
            }
            file.due_at = now + RETRY_TIME;
            // What the file has replaced must not come back in its place.
            return self.delete(name, now);
        }
        let outcome = self.state.save(name, &content, current.order);
        self.budget.spend(current.length, now);
        file.saved_at = Some(now);
        match outcome {
            Ok(stamp) => {
                file.saved = file.current;
                self.in_use.insert(name.into(), stamp);
            }
            Err(_) => file.due_at = now + RETRY_TIME,
        }
        self.log_failure(outcome.map(drop));
    }

    /// Deletes a record if it is in use. That never waits for the budget, since each deletion follows a save.
    fn delete(&mut self, name: &str, now: Duration) {
        let Some(file) = self.files.get_mut(name).filter(|file| file.saved.is_some()) else { return };
        let is_in_use = self.in_use.get(name).copied() == FileStamp::at(&self.state.path_of(name));
        let outcome = if is_in_use { self.state.remove(name) } else { Ok(()) };
        match outcome {
            Ok(()) => {
                file.saved = None;
                self.in_use.remove(name);
            }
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

//! Decides what is saved and when, and brings it back.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;
use std::time::Duration;

use nix::fcntl::OFlag;

use super::allowance::Allowance;
use super::record::{Content, Place, Summary};
use super::store::{Store, is_remembered};
use crate::common::file_stamp::FileStamp;
use crate::driver::compose::brightness::percent_in;
use crate::framebuffer::directory::Directory;
use crate::framebuffer::location::Location;
use crate::framebuffer::{BRIGHTNESS, RESTORED};

const SETTLING_TIME: Duration = Duration::from_secs(5);
const RETRY_TIME: Duration = Duration::from_secs(30);
/// What was saved more recently than this is taken to keep changing.
const QUIET_TIME: Duration = Duration::from_secs(3600);
/// Layers come back as opened at 1 ns, 2 ns and so on: in their order, and under all that are opened in this boot.
const LAST_RESTORED_NS: u64 = 1024;

pub struct Keeper {
    shared: Location,
    store: Store,
    boot: u64,
    items: BTreeMap<String, Item>,
    allowance: Allowance,
    next_recall: Duration,
    in_trouble: bool,
}

/// One shared file. A summary of `None` is a file that is absent, or is not to be remembered.
#[derive(Default)]
struct Item {
    saved: Option<Summary>,
    saved_at: Option<Duration>,
    stamp: Option<FileStamp>,
    shown: Option<Summary>,
    due_at: Duration,
}

impl Keeper {
    /// Brings back what was saved, unless the shared directory has outlasted the last daemon and so is newer.
    pub fn open(shared: Location, state: PathBuf) -> Self {
        let (items, allowance, next_recall) = Default::default();
        let mut keeper =
            Self { shared, store: Store(state), boot: 0, items, allowance, next_recall, in_trouble: false };
        if let Ok(directory) = keeper.shared.open() {
            keeper.recall(&directory);
        }
        keeper
    }

    fn recall(&mut self, directory: &Directory) {
        let all = self.store.load().unwrap_or_else(|error| {
            self.note(Err(error));
            Vec::new()
        });
        let this_boot = read_boot(directory);
        self.boot = this_boot.unwrap_or(all.last().map_or(0, |top| top.summary.place.boot).saturating_add(1));
        self.items.clear();
        for (saved, rank) in all.into_iter().zip(1..) {
            if this_boot.is_none() && directory.metadata(&saved.name).is_err() {
                let content = saved.content.opened_at(rank);
                if let Err(error) = directory.publish_by(&saved.name, content.length(), |file| content.copy_to(file)) {
                    log::warn!("cannot bring back {:?}: {error}", saved.name);
                    continue;
                }
            }
            let summary = Some(saved.summary);
            self.items.insert(saved.name, Item { saved: summary, shown: summary, ..Item::default() });
        }
        if this_boot.is_none() {
            // Without it nothing is saved or forgotten, and a later look tries again.
            let _ = directory.publish(RESTORED, &[format!("{}\n", self.boot).as_bytes()]);
        }
    }

    /// Saves what has settled. `now` is monotonic.
    pub fn look(&mut self, now: Duration) {
        self.save_changes(now, false);
    }

    /// Saves all that has changed, whatever the allowance.
    pub fn finish(&mut self, now: Duration) {
        self.save_changes(now, true);
    }

    fn save_changes(&mut self, now: Duration, is_last: bool) {
        // A deleted directory is an accident, and not a wish to forget.
        let Ok(directory) = self.shared.open() else { return };
        let Ok(names) = directory.names() else { return };
        if read_boot(&directory).is_none() {
            if !is_last && self.next_recall <= now {
                self.next_recall = now + RETRY_TIME;
                self.recall(&directory);
            }
            return;
        }
        self.next_recall = now;
        for name in names.into_iter().filter(|name| is_remembered(name)) {
            self.items.entry(name).or_default();
        }
        let mut due = Vec::new();
        for (name, item) in &mut self.items {
            item.follow(&directory, name, self.boot, now);
            if item.shown != item.saved && (is_last || item.due_at <= now) {
                due.push((item.saved_at, name.clone()));
            }
        }
        // The longest unsaved goes first, so that all get their turn when the allowance is short.
        due.sort();
        for (saved_at, name) in due {
            if is_last || self.allowance.allows(saved_at.is_some_and(|then| now - then < QUIET_TIME), now) {
                self.save(&directory, &name, now);
            }
        }
        let is_recent = |item: &Item| item.saved_at.is_some_and(|then| now - then < QUIET_TIME);
        self.items.retain(|_, item| item.stamp.is_some() || item.saved.is_some() || is_recent(item));
    }

    fn save(&mut self, directory: &Directory, name: &str, now: Duration) {
        let Some(item) = self.items.get_mut(name) else { return };
        let content = read(directory, name);
        // An earlier save may have taken seconds.
        if stamp_of(directory, name) != item.stamp {
            return;
        }
        let outcome = match (item.shown, content) {
            (Some(shown), Ok(Some((content, _)))) => self.store.save(name, &content, shown.place),
            (Some(_), _) => return,
            (None, _) => self.store.forget(name),
        };
        self.allowance.spend(item.shown.map_or(0, |shown| shown.length), now);
        item.saved_at = Some(now);
        match outcome {
            Ok(()) => item.saved = item.shown,
            Err(_) => item.due_at = now + RETRY_TIME,
        }
        self.note(outcome);
    }

    /// Logs the first of a run of failures.
    fn note(&mut self, outcome: io::Result<()>) {
        if let (Err(error), false) = (&outcome, self.in_trouble) {
            log::warn!(
                "cannot save to {}: {error}. The panel carries on, but a reboot would lose what has changed. \
                 Make room there, or change LEDSCAN_STATE_DIR.",
                self.store.path().display()
            );
        }
        self.in_trouble = outcome.is_err();
    }
}

impl Item {
    /// Goes by content, so that a script that puts up the same words again and again costs no write.
    fn follow(&mut self, directory: &Directory, name: &str, boot: u64, now: Duration) {
        let stamp = stamp_of(directory, name);
        if stamp.is_some() && stamp == self.stamp {
            return;
        }
        self.stamp = stamp;
        let place = |opened_at_ns| match (opened_at_ns, self.saved) {
            (0, _) => Place::default(),
            (..=LAST_RESTORED_NS, Some(saved)) => saved.place,
            _ => Place { boot, opened_at_ns },
        };
        let summary = |(content, opened_at_ns): (Content, u64)| content.summary(place(opened_at_ns));
        // After a bad file the last good content stays, here as on the panel.
        let Ok(Ok(shown)) = read(directory, name).map(|found| found.map(summary).transpose()) else { return };
        if shown != self.shown {
            (self.shown, self.due_at) = (shown, now + SETTLING_TIME);
        }
    }
}

fn stamp_of(directory: &Directory, name: &str) -> Option<FileStamp> {
    directory.metadata(name).ok().as_ref().map(FileStamp::of)
}

/// What is to be remembered of a shared file, and when it was opened if it is a layer.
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

fn read_boot(directory: &Directory) -> Option<u64> {
    let mut text = String::new();
    directory.open_regular(RESTORED, OFlag::O_RDONLY).ok()?.take(32).read_to_string(&mut text).ok()?;
    text.trim().parse().ok()
}

//! A file in the shared directory, in which a player says what it is doing. The web page shows that.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{self, Path};
use std::time::Duration;

use nix::fcntl::{Flock, OFlag};
use serde::{Deserialize, Serialize};

use super::error::PlaylistError;
use super::load::Playlist;
use super::slide_renderer::LeftOut;
use crate::Panel;
use crate::framebuffer::directory::{Directory, is_held};
use crate::framebuffer::monotonic_ns;

/// A report is named after the player's layer, with this suffix.
const SUFFIX: &str = ".player";
const MAX_FAULTS: usize = 16;
const MAX_FILE_BYTES: u64 = 1 << 20;

/// What a running player is doing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PlayerReport {
    /// The playlist's path, with no links in it.
    path: String,
    pub layer: String,
    /// The revision of the playlist that is playing, and how many slides it has.
    pub revision: String,
    pub slide_count: usize,
    /// The index of the slide that is up, and when its turn ends, in nanoseconds of `CLOCK_MONOTONIC`.
    pub current: Option<(usize, u64)>,
    /// Why some slides were skipped at their last turn, by their indices.
    pub faults: BTreeMap<usize, PlaylistError>,
    /// Why a later revision of the file is not playing.
    pub refusal: Option<String>,
    /// Why the slides cannot be put on the panel.
    pub failure: Option<String>,
}

impl PlayerReport {
    /// Gives the report of the player that is playing this file, if one is running.
    pub fn find(panel: &Panel, playlist: &Path) -> Option<Self> {
        let (directory, path) = (open(panel).ok()?, real_path(playlist));
        let read = |name: &String| {
            let file = open_if_alive(&directory, name)?;
            let mut bytes = Vec::new();
            file.take(MAX_FILE_BYTES).read_to_end(&mut bytes).ok()?;
            serde_json::from_slice::<Self>(&bytes).ok()
        };
        // A listing can miss a file that is being replaced, so it takes two.
        [names(&directory), names(&directory)].concat().iter().filter_map(read).find(|report| report.path == path)
    }
}

/// Keeps one player's report up to date. The file stays locked for as long as the player runs.
#[derive(Default)]
pub struct Reporter {
    pub report: PlayerReport,
    /// The index of the slide that is up, and when its turn ends on the player's own clock.
    turn: Option<(usize, Duration)>,
    published: Option<(PlayerReport, Flock<File>)>,
}

impl Reporter {
    pub fn new(path: &Path, playlist: &Playlist) -> Self {
        let mut reporter = Self::default();
        reporter.start_on(path, playlist);
        reporter
    }

    /// Forgets all that was said of an earlier revision of the playlist.
    pub fn start_on(&mut self, path: &Path, playlist: &Playlist) {
        self.turn = None;
        self.report = PlayerReport {
            path: real_path(path),
            layer: playlist.placement.layer_name().into(),
            revision: playlist.revision.clone(),
            slide_count: playlist.slides.len(),
            ..PlayerReport::default()
        };
    }

    /// Notes what came of trying to show a slide.
    pub fn note_outcome(&mut self, index: usize, outcome: &Result<(), LeftOut>) {
        let faults = &mut self.report.faults;
        faults.remove(&index);
        if let (Err(LeftOut::Fault(fault)), true) = (outcome, faults.len() < MAX_FAULTS) {
            faults.insert(index, PlaylistError { message: format!("{:.1000}", fault.message), ..fault.clone() });
        }
    }

    /// Writes the report if it has changed or its file has gone. `now` and the end of `turn` are on the player's clock.
    pub fn publish(&mut self, panel: &Panel, turn: Option<(usize, Duration)>, now: Duration) {
        if turn != self.turn {
            self.turn = turn;
            self.report.current = turn.map(|(index, end)| {
                let time_left = u64::try_from(end.saturating_sub(now).as_nanos()).unwrap_or(u64::MAX);
                (index, monotonic_ns().saturating_add(time_left))
            });
        }
        // The sign plays just as well with no report.
        if let Err(error) = self.write(panel) {
            log::debug!("cannot write the player's report: {error}");
        }
    }

    fn write(&mut self, panel: &Panel) -> io::Result<()> {
        let (directory, name) = (open(panel)?, format!("{}{SUFFIX}", self.report.layer));
        match &self.published {
            Some((report, file)) if *report == self.report && !directory.was_replaced(&name, file) => return Ok(()),
            Some(_) => {}
            None => {
                for stale in names(&directory).iter().filter(|name| open_if_alive(&directory, name).is_none()) {
                    let _ = directory.remove(stale);
                }
            }
        }
        let file = directory.publish(&name, &[&serde_json::to_vec(&self.report)?])?;
        self.published = Some((self.report.clone(), file));
        Ok(())
    }
}

fn open(panel: &Panel) -> io::Result<Directory> {
    Directory::open(panel.directory(), OFlag::O_RDONLY)
}

fn names(directory: &Directory) -> Vec<String> {
    directory.names().unwrap_or_default().into_iter().filter(|name| name.ends_with(SUFFIX)).collect()
}

/// Opens a report, unless its player has ended.
fn open_if_alive(directory: &Directory, name: &str) -> Option<File> {
    let file = directory.open_regular(name, OFlag::O_RDONLY).ok()?;
    (is_held(&file) || directory.was_replaced(name, &file)).then_some(file)
}

fn real_path(path: &Path) -> String {
    path.canonicalize().or_else(|_| path::absolute(path)).unwrap_or_default().display().to_string()
}

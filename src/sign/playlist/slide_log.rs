//! Logs what is wrong with a slide once, so that a sign that goes round for a year does not fill the log.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::error::PlaylistError;

const MAX_MESSAGES_PER_SLIDE: usize = 10;

/// The messages that have been logged for each slide, by its index.
pub struct SlideLog {
    playlist: PathBuf,
    warnings: HashMap<usize, HashSet<PlaylistError>>,
    /// Why each slide has been skipped since it last showed.
    faults: HashMap<usize, HashSet<PlaylistError>>,
}

impl SlideLog {
    pub fn new(playlist: &Path) -> Self {
        Self { playlist: playlist.into(), warnings: HashMap::new(), faults: HashMap::new() }
    }

    pub fn warn(&mut self, slide: usize, warning: PlaylistError) {
        log_once(&self.playlist, self.warnings.entry(slide).or_default(), warning);
    }

    pub fn skipped(&mut self, slide: usize, fault: PlaylistError) {
        let fault = PlaylistError { message: format!("the slide is skipped: {}", fault.message), ..fault };
        log_once(&self.playlist, self.faults.entry(slide).or_default(), fault);
    }

    /// Notes that a slide shows, so that its next fault is logged again.
    pub fn shown(&mut self, slide: usize) {
        self.faults.remove(&slide);
    }
}

fn log_once(playlist: &Path, logged: &mut HashSet<PlaylistError>, message: PlaylistError) {
    if logged.len() < MAX_MESSAGES_PER_SLIDE && !logged.contains(&message) {
        log::warn!("{}{message}", playlist.display());
        logged.insert(message);
    }
}

//! Works out what each part of a slide has to show at one moment: which words, or which file.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::ZonedDateTime;

use super::countdown::Target;
use super::error::{Missing, PlaylistError};
use super::folder::FolderTurns;
use super::paths;
use super::slide::{Content, Part, PartId, Template};
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::values_file::ValuesFile;
use crate::sign::content::clock::clock_text;
use crate::sign::content::renderer;
use crate::sign::content::template::{TemplateClock, TemplateInput};

/// A template that has failed is not run again for this many times as long as it took, whatever its values do.
const RETRY_FACTOR: u32 = 20;
/// A failure that is quicker than this holds nothing up.
const SLOW_FAILURE: Duration = Duration::from_millis(500);

/// The time and the values that slides are made for.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub local: &'a ZonedDateTime,
    pub values: &'a ValuesFile,
}

/// What a part's pixels depend on, besides the playlist and the panel. When it changes, the part is rendered again.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PartInput {
    /// The part has nothing to show for now.
    Nothing,
    Background,
    Words(String),
    /// A file, and its stamp unless it is missing.
    TextFile(PathBuf, Option<FileStamp>),
    Picture(PathBuf, Option<FileStamp>),
}

impl PartInput {
    pub fn picture(path: PathBuf) -> Self {
        let stamp = FileStamp::at(&path);
        Self::Picture(path, stamp)
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::TextFile(path, _) | Self::Picture(path, _) => Some(path),
            Self::Nothing | Self::Background | Self::Words(_) => None,
        }
    }

    /// Names the file, if it is not there.
    pub fn missing(&self) -> Option<Missing> {
        match self {
            Self::TextFile(path, None) | Self::Picture(path, None) => Some(Missing::File(path.display().to_string())),
            _ => None,
        }
    }

    fn words_unless_blank(words: String) -> Self {
        if words.trim().is_empty() { Self::Nothing } else { Self::Words(words) }
    }
}

/// Gives the inputs of one playlist's parts, and remembers what their templates made and where their folders are.
pub struct Inputs {
    /// The playlist's folder.
    folder: PathBuf,
    evaluations: HashMap<PartId, Evaluation>,
    hasher: RandomState,
    pub folders: HashMap<PartId, FolderTurns>,
}

/// The last run of one template.
struct Evaluation {
    /// A hash of the values and the time that it was given.
    input_hash: u64,
    outcome: Result<String, PlaylistError>,
    next_run: Instant,
}

impl Inputs {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.into(), evaluations: HashMap::new(), hasher: RandomState::new(), folders: HashMap::new() }
    }

    pub fn of(&mut self, id: PartId, part: &Part, now: Moment) -> Result<PartInput, PlaylistError> {
        if !part.schedule.includes(now.local.datetime()) {
            return Ok(PartInput::Nothing);
        }
        let fault = |message: String| PlaylistError::at(part.line, message);
        Ok(match &part.content {
            Content::Background => PartInput::Background,
            Content::Text(words) => PartInput::Words(words.clone()),
            Content::Clock(format) => PartInput::Words(clock_text(format, now.local, part.language).map_err(fault)?),
            Content::File(path) => PartInput::TextFile(path.clone(), FileStamp::at(path)),
            Content::Picture { path, shuffles } if path.is_dir() => {
                let turns = self.folders.entry(id).or_insert_with(|| FolderTurns::new(path, *shuffles));
                PartInput::picture(turns.current().ok_or_else(|| fault(format!("{} has no picture", path.display())))?)
            }
            Content::Picture { path, .. } => {
                self.folders.remove(&id);
                PartInput::picture(path.clone())
            }
            Content::Template(template) => PartInput::words_unless_blank(self.evaluate(id, template, part, now)?),
            Content::ChosenPicture(template) => match self.evaluate(id, template, part, now)?.trim() {
                "" => PartInput::Nothing,
                name => PartInput::picture(self.chosen_file(name).map_err(fault)?),
            },
            Content::Countdown(target, style) => {
                PartInput::words_unless_blank(style.words(target.time_left(now.local, None)))
            }
            Content::ChosenCountdown(template, style) => match self.evaluate(id, template, part, now)?.trim() {
                "" => PartInput::Nothing,
                text => {
                    let target = Target::parse(text).map_err(|fix| fault(format!("countdown: {fix}, or \"5m\"")))?;
                    let ages = template.needs.names.iter().filter_map(|name| Some(now.values.get(name)?.age()));
                    PartInput::words_unless_blank(style.words(target.time_left(now.local, ages.min())))
                }
            },
        })
    }

    /// Forgets the words of every slide but one, so that memory does not grow with the playlist.
    pub fn keep_words_of(&mut self, slide: usize) {
        let has_words =
            |evaluation: &Evaluation| evaluation.outcome.as_ref().is_ok_and(|words| !words.trim().is_empty());
        self.evaluations.retain(|id, evaluation| id.slide == slide || !has_words(evaluation));
    }

    /// Gives a template's words. It is run only if its values have changed, or the time if it reads that.
    fn evaluate(&mut self, id: PartId, template: &Template, part: &Part, now: Moment) -> Result<String, PlaylistError> {
        let values: Vec<_> =
            template.needs.names.iter().filter_map(|name| Some((name, &now.values.get(name)?.json))).collect();
        let clock = TemplateClock::new(now.local, part.language);
        let input_hash = self.hasher.hash_one((&values, template.needs.reads_clock.then_some(clock.unix_seconds)));
        let start = Instant::now();
        if let Some(last) =
            self.evaluations.get(&id).filter(|last| last.input_hash == input_hash || start < last.next_run)
        {
            return last.outcome.clone();
        }
        let values = values.into_iter().map(|(name, json)| (name.clone(), json.clone())).collect();
        let outcome = renderer::evaluate_template(&template.source, TemplateInput { values, clock });
        let outcome = outcome.map_err(|error| template.locate(error));
        let was_slow = outcome.is_err() && start.elapsed() > SLOW_FAILURE;
        let next_run = if was_slow { start + start.elapsed() * RETRY_FACTOR } else { start };
        self.evaluations.insert(id, Evaluation { input_hash, outcome: outcome.clone(), next_run });
        outcome
    }

    /// Finds the file that a template has named. Values come from the network, so it must be in the playlist's folder.
    fn chosen_file(&self, name: &str) -> Result<PathBuf, String> {
        let path = paths::find(&self.folder, name);
        if name.contains(char::is_control) || !paths::is_within(&self.folder, &path) {
            let name: String = name.chars().take(100).collect();
            return Err(format!("a value can only choose a picture within the playlist's folder, and not {name:?}"));
        }
        Ok(path)
    }
}

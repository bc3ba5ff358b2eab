//! Takes turns between the slides, and follows the files, the clock and the daemon.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::ZonedDateTime;
use jiff::civil::Date;

use super::list::Playlist;
use super::schedule::{Level, level_at};
use super::studio::{Input, Made, Studio};
use super::watch::Watch;
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::Result;
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::{BRIGHTNESS, monotonic_ns};
use crate::sign::content::placement::Placement;

/// How often the files, the clock and the daemon are looked at.
const LOOK_PERIOD: Duration = Duration::from_millis(200);
/// A slide that has failed is tried again when its file changes, or after this.
const RETRY_TIME: Duration = Duration::from_secs(60);
const MIN_SLIDE: Duration = Duration::from_millis(10);
const MAX_WARNINGS_PER_SLIDE: usize = 10;

/// Slides are timed by `steady`, which never jumps. Days, hours and clocks go by `local`.
pub struct Moment {
    pub steady: Duration,
    pub local: ZonedDateTime,
}

pub struct Player {
    path: PathBuf,
    given: Placement,
    file: Watch<Option<FileStamp>>,
    playlist: Playlist,
    panel: Panel,
    writer: LayerWriter,
    studio: Studio,
    turn: Option<Turn>,
    /// Where the search for a slide starts.
    next: usize,
    /// Slides that had nothing to show, with what they were made from and when.
    skipped: HashMap<usize, (Input, Duration)>,
    warned: HashMap<usize, HashSet<String>>,
    level: Option<(Date, Level)>,
    in_trouble: bool,
}

/// The slide that is up.
struct Turn {
    index: usize,
    input: Watch<Input>,
    made: Made,
    since: Duration,
    is_committed: bool,
}

impl Player {
    /// The playlist is read first, so that a mistake is reported with or without a daemon.
    pub fn open(path: &Path, given: Placement, open_panel: impl FnOnce() -> crate::Result<Panel>) -> Result<Self> {
        let file = Watch::new(FileStamp::at(path));
        let playlist = Playlist::load(path, &given)?;
        let panel = open_panel()?;
        playlist.frame.room(panel.info())?;
        Ok(Self {
            writer: LayerWriter::new(&panel, playlist.frame.layer_name())?,
            path: path.into(),
            given,
            file,
            playlist,
            panel,
            studio: Studio::default(),
            turn: None,
            next: 0,
            skipped: HashMap::new(),
            warned: HashMap::new(),
            level: None,
            in_trouble: false,
        })
    }

    /// Does what is due, and gives the steady time at which to call again. Nothing that goes wrong ends the playing.
    pub fn step(&mut self, clock: impl Fn() -> Moment) -> Duration {
        let now = clock();
        if self.file.has_settled_on(FileStamp::at(&self.path), now.steady) {
            if let Err(failure) = self.reload() {
                log::warn!("{failure}\nThe last good playlist goes on.");
            }
        }
        let outcome = self.follow_daemon().and_then(|()| {
            let dimmed = self.set_brightness(&now);
            self.choose_slide(&now, || clock().steady);
            self.commit().and(dimmed)
        });
        match (&outcome, self.in_trouble) {
            (Err(failure), false) => log::warn!("{failure} The playlist waits."),
            (Ok(()), true) => log::info!("the playlist goes on"),
            _ => {}
        }
        self.in_trouble = outcome.is_err();

        // Looks fall just after each whole second, so that a clock's seconds are even.
        let since_look = now.local.subsec_nanosecond().unsigned_abs() % LOOK_PERIOD.subsec_nanos();
        let look = now.steady + LOOK_PERIOD - Duration::from_nanos(since_look.into());
        self.turn.as_ref().filter(|_| !self.in_trouble).map_or(look, |turn| look.min(turn.end()))
    }

    fn reload(&mut self) -> Result<()> {
        let playlist = Playlist::load(&self.path, &self.given)?;
        playlist.frame.room(self.panel.info())?;
        if playlist.frame.layer != self.playlist.frame.layer {
            self.writer = LayerWriter::new(&self.panel, playlist.frame.layer_name())?;
        }
        if playlist.levels.is_empty() && self.level.take().is_some() {
            // Or the sign would stay as dim as the last night left it.
            let _ = self.panel.reset_brightness();
        }
        let old = std::mem::replace(&mut self.playlist, playlist);
        log::info!("{} has changed, and is played as it is now", self.path.display());
        self.warned.clear();
        let Some(turn) = self.start_afresh() else { return Ok(()) };
        // The slide that is up carries on if it is still there. If not, what has taken its place shows at once.
        let slides = &self.playlist.slides;
        let same = (0..slides.len()).filter(|&index| slides[index].options == old.slides[turn.index].options);
        if let Some(index) = same.min_by_key(|index| index.abs_diff(turn.index)) {
            self.next = index + 1;
            self.turn = self.remake(Turn { index, ..turn });
        }
        Ok(())
    }

    /// Forgets all that was made, and gives the turn that this cuts short.
    fn start_afresh(&mut self) -> Option<Turn> {
        self.studio = Studio::default();
        self.skipped.clear();
        self.turn.take().inspect(|turn| self.next = turn.index)
    }

    fn follow_daemon(&mut self) -> Result<()> {
        let panel = self.panel.reopen().inspect_err(|_| self.level = None)?;
        let has_changed = panel.info() != self.panel.info();
        self.panel = panel;
        if has_changed {
            self.start_afresh();
        }
        if let Some(turn) = self.turn.as_mut().filter(|turn| turn.is_committed && self.writer.is_vacant()) {
            (turn.is_committed, self.level) = (false, None);
        }
        Ok(())
    }

    /// A brightness that somebody sets by hand holds until the next level begins.
    fn set_brightness(&mut self, now: &Moment) -> Result<()> {
        let Some(due @ (_, level)) = level_at(&self.playlist.levels, now.local.datetime()) else { return Ok(()) };
        if self.level != Some(due) || !self.panel.directory().join(BRIGHTNESS).exists() {
            self.panel.set_brightness(level.percent)?;
            self.level = Some(due);
        }
        Ok(())
    }

    fn choose_slide(&mut self, now: &Moment, steady: impl Fn() -> Duration) {
        let mut last = self.turn.take().and_then(|turn| self.follow_slide(turn, now));
        self.turn = last.take_if(|turn| now.steady < turn.end());
        if self.turn.is_some() {
            return;
        }
        for index in self.round() {
            // A slide that follows itself just carries on, unless it has passes to make again.
            if let Some(turn) = last.take_if(|turn| turn.index == index && turn.made.artwork.header.passes == 0) {
                self.turn = Some(Turn { since: now.steady, ..turn });
            } else if let Some(input) = self.input_if_due(index, now) {
                self.turn = self.make(index, &input, now.steady).map(|mut made| {
                    made.artwork.header.started_at_ns = monotonic_ns();
                    Turn { index, input: Watch::new(input), made, since: steady(), is_committed: false }
                });
            }
            if self.turn.is_some() {
                self.next = index + 1;
                let ahead = self.round().find_map(|index| Some((index, self.input_if_due(index, now)?)));
                if let Some((ahead, input)) = ahead.filter(|&(ahead, _)| ahead != index) {
                    self.studio.prepare(ahead, &self.playlist.slides[ahead], input, self.panel.info());
                }
                return;
            }
        }
    }

    /// Every slide's index, from the next one on.
    fn round(&self) -> impl Iterator<Item = usize> + use<> {
        let count = self.playlist.slides.len();
        (self.next..self.next + count).map(move |index| index % count)
    }

    fn input_if_due(&self, index: usize, now: &Moment) -> Option<Input> {
        let slide = &self.playlist.slides[index];
        let input = slide.when.includes(now.local.datetime()).then(|| Input::of(slide, &now.local))?;
        let is_skipped = |(failed, at): &(Input, Duration)| *failed == input && now.steady - *at < RETRY_TIME;
        (!self.skipped.get(&index).is_some_and(is_skipped)).then_some(input)
    }

    /// Keeps the slide that is up current. Gives nothing once its hours are over or it has nothing to show.
    fn follow_slide(&mut self, mut turn: Turn, now: &Moment) -> Option<Turn> {
        let slide = &self.playlist.slides[turn.index];
        if !slide.when.includes(now.local.datetime()) {
            return None;
        }
        let has_changed = match Input::of(slide, &now.local) {
            time @ Input::Time(_) => std::mem::replace(&mut turn.input.taken, time) != turn.input.taken,
            file => turn.input.has_settled_on(file, now.steady),
        };
        if has_changed { self.remake(turn) } else { Some(turn) }
    }

    /// The start stays, so a scroll carries on and a file that keeps changing cannot keep the turn.
    fn remake(&mut self, turn: Turn) -> Option<Turn> {
        let mut made = self.make(turn.index, &turn.input.taken, turn.since)?;
        made.artwork.header.started_at_ns = turn.made.artwork.header.started_at_ns;
        Some(Turn { made, is_committed: false, ..turn })
    }

    fn make(&mut self, index: usize, input: &Input, now: Duration) -> Option<Made> {
        let slide = &self.playlist.slides[index];
        let (made, warnings) = match self.studio.make(index, slide, input, self.panel.info()) {
            Ok(Some(mut made)) => {
                let warnings = std::mem::take(&mut made.warnings);
                (Some(made), warnings)
            }
            Ok(None) => (None, Vec::new()),
            Err(failure) => (None, vec![format!("the slide is skipped: {failure}")]),
        };
        if made.is_none() {
            self.skipped.insert(index, (input.clone(), now));
        }
        // A sign that goes round for a year must not fill the log.
        if warnings.is_empty() {
            self.warned.remove(&index);
        }
        for warning in warnings {
            let said = self.warned.entry(index).or_default();
            if said.len() < MAX_WARNINGS_PER_SLIDE && said.insert(warning.clone()) {
                log::warn!("{}, line {}: {warning}", self.path.display(), slide.line);
            }
        }
        made
    }

    /// One file replaces another, so nothing shows between two slides.
    fn commit(&mut self) -> Result<()> {
        match &mut self.turn {
            Some(Turn { is_committed: is_committed @ false, made: Made { artwork, .. }, .. }) => {
                self.writer.keep_place(&mut artwork.header)?;
                self.writer.commit(&artwork.header, &artwork.pixels)?;
                *is_committed = true;
            }
            None if self.writer.is_up() => drop(self.panel.remove_layer(self.playlist.frame.layer_name())?),
            _ => {}
        }
        Ok(())
    }
}

impl Turn {
    fn end(&self) -> Duration {
        self.since.saturating_add(self.made.time.max(MIN_SLIDE))
    }
}

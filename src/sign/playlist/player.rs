//! Shows the slides in turn, and follows changes of the files, the clock and the daemon.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::ZonedDateTime;
use jiff::civil::Date;

use super::debounce::Debouncer;
use super::inputs::Moment;
use super::load::Playlist;
use super::report::Reporter;
use super::schedule::{BrightnessEntry, brightness_at};
use super::slide_log::SlideLog;
use super::slide_renderer::{LeftOut, RenderedSlide, SlideRenderer};
use super::slide_writer::SlideWriter;
use crate::Panel;
use crate::common::failure::Result;
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::BRIGHTNESS;
use crate::sign::content::placement::Placement;
use crate::sign::values::WatchedValues;

/// How often the player checks the files, the clock and the daemon.
const POLL_PERIOD: Duration = Duration::from_millis(200);
/// How often it does so while a slide shows values, which may change quickly.
const VALUES_POLL_PERIOD: Duration = Duration::from_millis(100);
const MIN_SLIDE_TIME: Duration = Duration::from_millis(10);

/// The present time on the two clocks that the player uses.
pub struct ClockReading {
    /// The time since some fixed start. It never jumps, so slides are timed by it.
    pub monotonic: Duration,
    /// The local time, which days, hours and clock slides go by.
    pub local: ZonedDateTime,
}

/// Plays one playlist.
pub struct Player {
    path: PathBuf,
    /// The layer, depth, corner and window from the command line.
    overrides: Placement,
    file: Debouncer<Option<FileStamp>>,
    playlist: Playlist,
    panel: Panel,
    values: WatchedValues,
    writer: SlideWriter,
    renderer: SlideRenderer,
    current: Option<CurrentSlide>,
    /// The index at which the search for the next slide starts.
    next: usize,
    log: SlideLog,
    reporter: Reporter,
    /// The brightness entry that was last applied, and the day on which it began.
    brightness_entry: Option<(Date, BrightnessEntry)>,
    /// Whether the last step failed, so that a lasting failure is logged only once.
    is_failing: bool,
    /// Whether the log last said that the layer `main` covers the playlist.
    is_covered: bool,
}

/// The slide that is being shown.
struct CurrentSlide {
    index: usize,
    rendered: RenderedSlide,
    /// When the slide began, on the monotonic clock.
    since: Duration,
}

impl Player {
    /// Reads the playlist before it opens the panel, so that an error in the file is reported even with no daemon.
    pub fn open(path: &Path, overrides: Placement, open_panel: impl FnOnce() -> crate::Result<Panel>) -> Result<Self> {
        let file = Debouncer::new(FileStamp::at(path));
        let playlist = Playlist::load(path, &overrides)?;
        let panel = open_panel()?;
        playlist.placement.room(panel.info())?;
        Ok(Self {
            writer: SlideWriter::new(&panel, playlist.placement.layer_name())?,
            renderer: SlideRenderer::new(&playlist.folder, panel.info()),
            values: WatchedValues::new(panel.values()),
            log: SlideLog::new(path),
            reporter: Reporter::new(path, &playlist),
            path: path.into(),
            overrides,
            file,
            playlist,
            panel,
            current: None,
            next: 0,
            brightness_entry: None,
            is_failing: false,
            is_covered: false,
        })
    }

    /// Does what is due, and gives the monotonic time at which to call again. Failures are logged, and play goes on.
    pub fn step(&mut self, clock: impl Fn() -> ClockReading) -> Duration {
        let now = clock();
        if self.file.has_settled_on(FileStamp::at(&self.path), now.monotonic) {
            if let Err(failure) = self.reload() {
                log::warn!("{failure}\nThe last good playlist goes on.");
                self.reporter.report.refusal = Some(failure.to_string());
            }
        }
        let outcome = self.follow_daemon().and_then(|()| {
            let dimmed = self.set_brightness(&now);
            self.values.refresh();
            self.choose_slide(&now, || clock().monotonic);
            self.commit().and(dimmed)
        });
        match (&outcome, self.is_failing) {
            (Err(failure), false) => log::warn!("{failure} The playlist waits."),
            (Ok(()), true) => log::info!("the playlist goes on"),
            _ => {}
        }
        self.is_failing = outcome.is_err();
        if !self.is_failing {
            self.log_cover();
        }
        self.reporter.report.failure = outcome.err().map(|failure| failure.to_string());
        let turn = self.current.as_ref().map(|current| (current.index, current.end()));
        self.reporter.publish(&self.panel, turn, now.monotonic);

        // Polls are aligned to the whole seconds of the local time, so that a clock slide ticks evenly.
        let shows_values = self.current.as_ref().is_some_and(|it| self.playlist.slides[it.index].has_template());
        let period = if shows_values { VALUES_POLL_PERIOD } else { POLL_PERIOD };
        let since_poll = now.local.subsec_nanosecond().unsigned_abs() % period.subsec_nanos();
        let next_poll = now.monotonic + period - Duration::from_nanos(since_poll.into());
        match &self.current {
            Some(current) if !self.is_failing => next_poll.min(current.end()),
            _ => next_poll,
        }
    }

    /// Logs when a message begins to hide the playlist, and when it has gone.
    fn log_cover(&mut self) {
        // The whole playlist's window counts. Going by each slide's own would log the same thing in every round.
        let is_covered = self.playlist.placement.area(self.panel.info()).is_ok_and(|area| self.writer.is_covered(area));
        match (self.is_covered, is_covered) {
            (false, true) => log::warn!("the layer main covers the playlist. Uncover it with `ledscan clear main`."),
            (true, false) => log::info!("the playlist shows again"),
            _ => {}
        }
        self.is_covered = is_covered;
    }

    fn reload(&mut self) -> Result<()> {
        let playlist = Playlist::load(&self.path, &self.overrides)?;
        playlist.placement.room(self.panel.info())?;
        if playlist.placement.layer != self.playlist.placement.layer {
            self.writer = SlideWriter::new(&self.panel, playlist.placement.layer_name())?;
        }
        if playlist.brightness_entries.is_empty() && self.brightness_entry.is_some() {
            // With no brightness entries left, the sign would otherwise keep the last one's brightness for ever.
            self.brightness_entry = None;
            let _ = self.panel.reset_brightness();
        }
        let old = std::mem::replace(&mut self.playlist, playlist);
        log::info!("{} has changed, and is played as it is now", self.path.display());
        self.log = SlideLog::new(&self.path);
        self.reporter.start_on(&self.path, &self.playlist);
        let Some(mut current) = self.forget_rendered() else { return Ok(()) };
        // The current slide carries on if the playlist still has it. If not, the slide in its place shows at once.
        let slides = &self.playlist.slides;
        let same = (0..slides.len()).filter(|&index| slides[index].listings == old.slides[current.index].listings);
        if let Some(index) = same.min_by_key(|index| index.abs_diff(current.index)) {
            self.next = index + 1;
            for part in &mut current.rendered.parts {
                part.is_stale = true;
            }
            self.current = Some(CurrentSlide { index, ..current });
        }
        Ok(())
    }

    /// Forgets everything that was rendered, and gives the slide that was being shown. The next search starts there.
    fn forget_rendered(&mut self) -> Option<CurrentSlide> {
        self.renderer = SlideRenderer::new(&self.playlist.folder, self.panel.info());
        let current = self.current.take()?;
        self.next = current.index;
        Some(current)
    }

    /// Reopens the panel, in case the daemon has restarted, and notes what has to be shown or set again.
    fn follow_daemon(&mut self) -> Result<()> {
        let panel = match self.panel.reopen() {
            Ok(panel) => panel,
            Err(error) => {
                // The next daemon needs to be told the brightness again.
                self.brightness_entry = None;
                return Err(error.into());
            }
        };
        let has_changed = panel.info() != self.panel.info();
        self.panel = panel;
        if has_changed {
            self.forget_rendered();
        }
        if let Some(current) = &mut self.current {
            if current.rendered.parts.iter().all(|part| part.is_committed) && self.writer.has_lost_a_layer() {
                for part in &mut current.rendered.parts {
                    part.is_committed = false;
                }
                self.brightness_entry = None;
            }
        }
        Ok(())
    }

    /// Applies the brightness entry that is due. A brightness that somebody sets by hand holds until the next entry.
    fn set_brightness(&mut self, now: &ClockReading) -> Result<()> {
        let Some(due @ (_, brightness_entry)) = brightness_at(&self.playlist.brightness_entries, now.local.datetime())
        else {
            return Ok(());
        };
        if self.brightness_entry != Some(due) || !self.panel.directory().join(BRIGHTNESS).exists() {
            self.panel.set_brightness(brightness_entry.percent)?;
            self.brightness_entry = Some(due);
        }
        Ok(())
    }

    /// Keeps the current slide until its time is up, and then moves on to the next that has something to show.
    /// `monotonic` reads the clock again, so that the time spent on rendering does not shorten the new slide.
    fn choose_slide(&mut self, now: &ClockReading, monotonic: impl Fn() -> Duration) {
        let mut last = self.current.take().and_then(|current| self.update(current, now));
        if last.as_ref().is_some_and(|current| now.monotonic < current.end()) {
            self.current = last;
            return;
        }
        // A slide with a folder has another turn for each picture, until the folder's round is over.
        if let Some(index) = last.as_ref().map(|last| last.index) {
            let round = self.folder_round(index);
            self.renderer.advance_folders(index, &self.playlist.slides[index]);
            if round.is_some() && self.folder_round(index) == round {
                self.current = self.start(index, &mut last, now).filter(|_| self.folder_round(index) == round);
            }
        }
        for index in self.indices_from_next() {
            if self.current.is_some() {
                break;
            }
            self.current = self.start(index, &mut last, now);
        }
        let Some(current) = &mut self.current else { return };
        (current.since, self.next) = (monotonic(), current.index + 1);
        let (index, slides) = (current.index, &self.playlist.slides);
        let is_due = |&other: &usize| other != index && slides[other].schedule.includes(now.local.datetime());
        let ahead = self.indices_from_next().find(is_due).map(|ahead| (ahead, &slides[ahead]));
        self.renderer.look_ahead(
            (index, &slides[index]),
            ahead,
            Moment { local: &now.local, values: &self.values.file },
        );
    }

    /// Renders a slide for a new turn. If it follows itself it just carries on, unless it has passes to make again.
    fn start(&mut self, index: usize, last: &mut Option<CurrentSlide>, now: &ClockReading) -> Option<CurrentSlide> {
        let has_passes = |slide: &CurrentSlide| slide.rendered.parts.iter().any(|part| part.layer.header.passes > 0);
        let same = last.take_if(|last| last.index == index && !has_passes(last));
        let rendered = same.map(|same| same.rendered).unwrap_or_default();
        self.update(CurrentSlide { index, rendered, since: now.monotonic }, now)
    }

    fn folder_round(&self, index: usize) -> Option<u64> {
        self.renderer.folder_round(index, &self.playlist.slides[index])
    }

    /// Gives every slide's index once, starting with the next slide and wrapping round.
    fn indices_from_next(&self) -> impl Iterator<Item = usize> + use<> {
        let count = self.playlist.slides.len();
        (self.next..self.next + count).map(move |index| index % count)
    }

    /// Renders what has changed of a slide, and logs its new warnings. Gives `None` if the slide cannot show now.
    fn update(&mut self, mut current: CurrentSlide, now: &ClockReading) -> Option<CurrentSlide> {
        let (index, moment) = (current.index, Moment { local: &now.local, values: &self.values.file });
        let slide = &self.playlist.slides[index];
        let outcome = self.renderer.update(index, slide, &mut current.rendered, moment, now.monotonic);
        for (index, warning) in self.renderer.warnings.drain(..) {
            self.log.warn(index, warning);
        }
        self.reporter.note_outcome(index, &outcome);
        match outcome {
            Ok(()) => {
                self.log.shown(index);
                return Some(current);
            }
            Err(LeftOut::Fault(fault)) => self.log.skipped(index, fault),
            Err(LeftOut::NotDue | LeftOut::Empty) => {}
        }
        None
    }

    /// Writes what has changed of the current slide, or removes the layers if no slide is due.
    fn commit(&mut self) -> Result<()> {
        match &mut self.current {
            Some(current) => self.writer.commit(&mut current.rendered.parts),
            None => self.writer.remove_from(0),
        }
    }
}

impl CurrentSlide {
    fn end(&self) -> Duration {
        self.since.saturating_add(self.rendered.time.max(MIN_SLIDE_TIME))
    }
}

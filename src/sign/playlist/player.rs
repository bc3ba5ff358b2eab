//! Shows the slides in turn, and follows changes of the files, the clock and the daemon.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use jiff::ZonedDateTime;
use jiff::civil::Date;

use super::debounce::Debouncer;
use super::load::Playlist;
use super::schedule::{BrightnessEntry, brightness_at};
use super::slide_renderer::{RenderedSlide, SlideInput, SlideRenderer};
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::Result;
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::{BRIGHTNESS, monotonic_ns};
use crate::sign::content::placement::Placement;

/// How often the player checks the files, the clock and the daemon.
const POLL_PERIOD: Duration = Duration::from_millis(200);
/// A slide that has failed is tried again when its file changes, or after this long.
const RETRY_TIME: Duration = Duration::from_secs(60);
/// A slide that was slow to fail waits this many times as long besides, so that it cannot keep holding the others up.
const RETRY_FACTOR: u32 = 60;
const MIN_SLIDE_TIME: Duration = Duration::from_millis(10);
const MAX_WARNINGS_PER_SLIDE: usize = 10;

/// The present time on the two clocks that the player uses.
pub struct ClockReading {
    /// The time since some fixed start. It never jumps, so slides are timed by it.
    pub monotonic: Duration,
    /// The local time, which days, hours and clock slides go by.
    pub local: ZonedDateTime,
}

/// Plays one playlist in one layer.
pub struct Player {
    path: PathBuf,
    /// The layer, depth, corner and window from the command line.
    overrides: Placement,
    file: Debouncer<Option<FileStamp>>,
    playlist: Playlist,
    panel: Panel,
    writer: LayerWriter,
    renderer: SlideRenderer,
    current: Option<CurrentSlide>,
    /// The index at which the search for the next slide starts.
    next: usize,
    /// For each slide that had nothing to show, the input that it was tried with, and when to try it again.
    skipped: HashMap<usize, (SlideInput, Duration)>,
    /// The warnings that have been logged for each slide.
    warned: HashMap<usize, HashSet<String>>,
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
    input: Debouncer<SlideInput>,
    rendered: RenderedSlide,
    /// When the slide began, on the monotonic clock.
    since: Duration,
    /// Whether the rendered layer has been written to the framebuffer.
    is_committed: bool,
}

impl Player {
    /// Reads the playlist before it opens the panel, so that an error in the file is reported even with no daemon.
    pub fn open(path: &Path, overrides: Placement, open_panel: impl FnOnce() -> crate::Result<Panel>) -> Result<Self> {
        let file = Debouncer::new(FileStamp::at(path));
        let playlist = Playlist::load(path, &overrides)?;
        let panel = open_panel()?;
        playlist.placement.room(panel.info())?;
        Ok(Self {
            writer: LayerWriter::new(&panel, playlist.placement.layer_name())?,
            path: path.into(),
            overrides,
            file,
            playlist,
            panel,
            renderer: SlideRenderer::default(),
            current: None,
            next: 0,
            skipped: HashMap::new(),
            warned: HashMap::new(),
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
            }
        }
        let outcome = self.follow_daemon().and_then(|()| {
            let dimmed = self.set_brightness(&now);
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

        // Polls are aligned to the whole seconds of the local time, so that a clock slide ticks evenly.
        let since_poll = now.local.subsec_nanosecond().unsigned_abs() % POLL_PERIOD.subsec_nanos();
        let next_poll = now.monotonic + POLL_PERIOD - Duration::from_nanos(since_poll.into());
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
            self.writer = LayerWriter::new(&self.panel, playlist.placement.layer_name())?;
        }
        if playlist.brightness_entries.is_empty() && self.brightness_entry.is_some() {
            // With no brightness entries left, the sign would otherwise keep the last one's brightness for ever.
            self.brightness_entry = None;
            let _ = self.panel.reset_brightness();
        }
        let old = std::mem::replace(&mut self.playlist, playlist);
        log::info!("{} has changed, and is played as it is now", self.path.display());
        self.warned.clear();
        let Some(current) = self.forget_rendered() else { return Ok(()) };
        // The current slide carries on if the playlist still has it. If not, the slide in its place shows at once.
        let slides = &self.playlist.slides;
        let same = (0..slides.len()).filter(|&index| slides[index].options == old.slides[current.index].options);
        if let Some(index) = same.min_by_key(|index| index.abs_diff(current.index)) {
            self.next = index + 1;
            self.current = self.render_again(CurrentSlide { index, ..current });
        }
        Ok(())
    }

    /// Forgets everything that was rendered, and gives the slide that was being shown. The next search starts there.
    fn forget_rendered(&mut self) -> Option<CurrentSlide> {
        self.renderer = SlideRenderer::default();
        self.skipped.clear();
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
            if current.is_committed && self.writer.is_vacant() {
                current.is_committed = false;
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
        let mut last = self.current.take().and_then(|current| self.follow_slide(current, now));
        if last.as_ref().is_some_and(|current| now.monotonic < current.end()) {
            self.current = last;
            return;
        }
        for index in self.indices_from_next() {
            // A slide that follows itself just carries on, unless it has passes to make again.
            if let Some(current) =
                last.take_if(|current| current.index == index && current.rendered.layer.header.passes == 0)
            {
                self.current = Some(CurrentSlide { since: now.monotonic, ..current });
            } else if let Some(input) = self.input_if_due(index, now) {
                if let Some(mut rendered) = self.render(index, &input, now.monotonic) {
                    rendered.layer.header.started_at_ns = monotonic_ns();
                    self.current = Some(CurrentSlide {
                        index,
                        input: Debouncer::new(input),
                        rendered,
                        since: monotonic(),
                        is_committed: false,
                    });
                }
            }
            if self.current.is_some() {
                self.next = index + 1;
                let ahead = self.indices_from_next().find_map(|index| Some((index, self.input_if_due(index, now)?)));
                if let Some((ahead, input)) = ahead.filter(|&(ahead, _)| ahead != index) {
                    self.renderer.prefetch(ahead, &self.playlist.slides[ahead], input, self.panel.info());
                }
                return;
            }
        }
    }

    /// Gives every slide's index once, starting with the next slide and wrapping round.
    fn indices_from_next(&self) -> impl Iterator<Item = usize> + use<> {
        let count = self.playlist.slides.len();
        (self.next..self.next + count).map(move |index| index % count)
    }

    /// Gives a slide's input, unless the slide is outside its days and hours or has just failed with the same input.
    fn input_if_due(&self, index: usize, now: &ClockReading) -> Option<SlideInput> {
        let slide = &self.playlist.slides[index];
        let input = slide.schedule.includes(now.local.datetime()).then(|| SlideInput::of(slide, &now.local))?;
        let is_skipped = |(failed, retry_at): &(SlideInput, Duration)| *failed == input && now.monotonic < *retry_at;
        (!self.skipped.get(&index).is_some_and(is_skipped)).then_some(input)
    }

    /// Renders the current slide again if its input has changed. Gives `None` once its hours are over, or when it has
    /// nothing to show.
    fn follow_slide(&mut self, mut current: CurrentSlide, now: &ClockReading) -> Option<CurrentSlide> {
        let slide = &self.playlist.slides[current.index];
        if !slide.schedule.includes(now.local.datetime()) {
            return None;
        }
        let has_changed = match SlideInput::of(slide, &now.local) {
            // A clock's text needs no time to settle.
            time @ SlideInput::Time(_) => {
                let has_changed = time != current.input.accepted;
                current.input.accepted = time;
                has_changed
            }
            file => current.input.has_settled_on(file, now.monotonic),
        };
        if has_changed { self.render_again(current) } else { Some(current) }
    }

    /// Renders the current slide again with its start time unchanged, so that a scroll carries on, and a file that
    /// keeps changing cannot hold its slide up for ever.
    fn render_again(&mut self, current: CurrentSlide) -> Option<CurrentSlide> {
        let mut rendered = self.render(current.index, &current.input.accepted, current.since)?;
        rendered.layer.header.started_at_ns = current.rendered.layer.header.started_at_ns;
        Some(CurrentSlide { rendered, is_committed: false, ..current })
    }

    /// Renders a slide and logs its new warnings. A slide with nothing to show is marked as skipped.
    fn render(&mut self, index: usize, input: &SlideInput, now: Duration) -> Option<RenderedSlide> {
        let slide = &self.playlist.slides[index];
        let start = Instant::now();
        let (rendered, warnings) = match self.renderer.render(index, slide, input, self.panel.info()) {
            Ok(Some(mut rendered)) => {
                let warnings = std::mem::take(&mut rendered.warnings);
                (Some(rendered), warnings)
            }
            Ok(None) => (None, Vec::new()),
            Err(failure) => (None, vec![format!("the slide is skipped: {failure}")]),
        };
        if rendered.is_none() {
            self.skipped.insert(index, (input.clone(), now + RETRY_TIME + start.elapsed() * RETRY_FACTOR));
        }
        // A sign that goes round for a year must not fill the log.
        if warnings.is_empty() {
            self.warned.remove(&index);
        }
        for warning in warnings {
            let logged = self.warned.entry(index).or_default();
            if logged.len() < MAX_WARNINGS_PER_SLIDE && logged.insert(warning.clone()) {
                log::warn!("{}, line {}: {warning}", self.path.display(), slide.line);
            }
        }
        rendered
    }

    /// Writes the current slide's layer, or removes the layer if no slide is due. The new layer file replaces the old
    /// one in one step, so nothing shows between two slides.
    fn commit(&mut self) -> Result<()> {
        match &mut self.current {
            Some(current) if !current.is_committed => {
                let layer = &mut current.rendered.layer;
                self.writer.keep_stacking_order(&mut layer.header)?;
                self.writer.commit(&layer.header, &layer.pixels)?;
                current.is_committed = true;
            }
            None if self.writer.is_shown() => drop(self.panel.remove_layer(self.playlist.placement.layer_name())?),
            _ => {}
        }
        Ok(())
    }
}

impl CurrentSlide {
    fn end(&self) -> Duration {
        self.since.saturating_add(self.rendered.time.max(MIN_SLIDE_TIME))
    }
}

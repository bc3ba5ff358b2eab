//! Renders slides into layers, one slide at a time, so that a long playlist takes no more memory than a short one.

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use super::debounce::Debouncer;
use super::error::PlaylistError;
use super::inputs::{Inputs, Moment, PartInput};
use super::part_renderer::PartRenderer;
use super::slide::{Content, PartId, Slide, SlideLength};
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::monotonic_ns;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::scroll_track::time_of_passes;
use crate::sign::content::RenderedLayer;

/// How long a still slide lasts if the playlist does not say.
const DEFAULT_TIME: Duration = Duration::from_secs(10);
/// A part that has failed is tried again when its input changes, or after this long.
const RETRY_TIME: Duration = Duration::from_secs(60);
/// A part that was slow to fail waits this many times as long besides, so that it cannot keep holding the others up.
const RETRY_FACTOR: u32 = 60;
/// How many damaged pictures of a folder are tried in a row, before the other slides get their turn.
const MAX_DAMAGED_IN_A_ROW: usize = 16;

/// Why a slide does not show.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LeftOut {
    /// It is outside its days, hours or dates, or is paused.
    NotDue,
    /// It has no words for now, as when its text file is empty.
    Empty,
    Fault(PlaylistError),
}

/// The layers of one slide. [`SlideRenderer::update`] fills them, and keeps them up to date.
#[derive(Default)]
pub struct RenderedSlide {
    pub parts: Vec<PartLayer>,
    /// How long the slide lasts.
    pub time: Duration,
}

/// One part as it was last rendered.
pub struct PartLayer {
    pub layer: RenderedLayer,
    /// Whether the layer has been written to the framebuffer since it was rendered.
    pub is_committed: bool,
    is_blank: bool,
    input: Debouncer<PartInput>,
    /// Whether the part must be rendered again even if its input is the same.
    pub is_stale: bool,
}

/// Renders the slides of one playlist for one panel. A slide is known by its index.
pub struct SlideRenderer {
    panel: PanelInfo,
    inputs: Inputs,
    parts: PartRenderer,
    failures: HashMap<PartId, FailedPart>,
    /// The warnings since they were last taken, each with its slide's index.
    pub warnings: Vec<(usize, PlaylistError)>,
}

/// A part that could not be rendered, the input that it had, and when to try that again.
struct FailedPart {
    input: PartInput,
    error: PlaylistError,
    retry_at: Duration,
}

impl SlideRenderer {
    /// `folder` is the playlist's.
    pub fn new(folder: &Path, panel: &PanelInfo) -> Self {
        Self {
            panel: panel.clone(),
            inputs: Inputs::new(folder),
            parts: PartRenderer::default(),
            failures: HashMap::new(),
            warnings: Vec::new(),
        }
    }

    /// Renders each part of a slide that is new to `rendered` or has changed. The others are left as they are.
    /// `monotonic` is the time since some fixed start.
    pub fn update(
        &mut self,
        index: usize,
        slide: &Slide,
        rendered: &mut RenderedSlide,
        now: Moment,
        monotonic: Duration,
    ) -> Result<(), LeftOut> {
        let inputs = self.inputs_of(index, slide, now, monotonic)?;
        let mut has_changed = false;
        for (part, input) in inputs.into_iter().enumerate() {
            let last = rendered.parts.get_mut(part);
            let is_new = last.is_none_or(|last| match input.path() {
                _ if last.is_stale => true,
                // A file that has changed may still be half written.
                Some(path) if last.input.accepted.path() == Some(path) => {
                    last.input.has_settled_on(input.clone(), monotonic)
                }
                _ => input != last.input.accepted,
            });
            if is_new {
                let mut new = self.render(PartId { slide: index, part }, slide, input, now, monotonic)?;
                match rendered.parts.get_mut(part) {
                    Some(last) => {
                        new.carry_on_from(last);
                        *last = new;
                    }
                    None => rendered.parts.push(new),
                }
                has_changed = true;
            }
        }
        if rendered.parts.iter().all(|part| part.is_blank) {
            return Err(LeftOut::Empty);
        }
        if has_changed {
            self.set_length(index, slide, rendered);
        }
        Ok(())
    }

    /// Gives the input of each part, unless it is already known that the slide cannot show.
    fn inputs_of(
        &mut self,
        index: usize,
        slide: &Slide,
        now: Moment,
        monotonic: Duration,
    ) -> Result<Vec<PartInput>, LeftOut> {
        if !slide.schedule.includes(now.local.datetime()) {
            return Err(LeftOut::NotDue);
        }
        let mut inputs = Vec::new();
        for (id, part) in ids(index).zip(&slide.parts) {
            let input = self.inputs.of(id, part, now).map_err(LeftOut::Fault)?;
            match self.failures.get(&id) {
                Some(failed) if failed.input == input && monotonic < failed.retry_at => {
                    return Err(LeftOut::Fault(failed.error.clone()));
                }
                _ => inputs.push(input),
            }
        }
        Ok(inputs)
    }

    /// Renders one part. In a folder, it goes on past pictures that are damaged.
    fn render(
        &mut self,
        id: PartId,
        slide: &Slide,
        mut input: PartInput,
        now: Moment,
        monotonic: Duration,
    ) -> Result<PartLayer, LeftOut> {
        let (part, start) = (&slide.parts[id.part], Instant::now());
        let mut damaged = 0;
        let mut rendered = loop {
            let failure = match self.parts.render(id, part, &input, &self.panel) {
                Ok(rendered) => break rendered,
                Err(failure) => failure,
            };
            let error = PlaylistError { missing: input.missing(), ..PlaylistError::at(part.line, failure.to_string()) };
            let Some(turns) = self.inputs.folders.get_mut(&id) else {
                let retry_at = monotonic + RETRY_TIME + start.elapsed() * RETRY_FACTOR;
                self.failures.insert(id, FailedPart { input, error: error.clone(), retry_at });
                return Err(LeftOut::Fault(error));
            };
            turns.pass_over_current();
            damaged += 1;
            if damaged == MAX_DAMAGED_IN_A_ROW {
                return Err(LeftOut::Fault(error));
            }
            self.warn(id.slide, part.line, format!("a picture is passed over: {failure}"));
            input = self.inputs.of(id, part, now).map_err(LeftOut::Fault)?;
        };
        for warning in rendered.warnings {
            self.warn(id.slide, part.line, warning);
        }
        rendered.layer.header.started_at_ns = monotonic_ns();
        let (layer, is_blank) = (rendered.layer, rendered.is_blank);
        Ok(PartLayer { layer, is_committed: false, is_blank, input: Debouncer::new(input), is_stale: false })
    }

    /// Sets how long a slide lasts, and has the daemon stop its scroll or its animation after the last pass.
    fn set_length(&mut self, index: usize, slide: &Slide, rendered: &mut RenderedSlide) {
        let size = (self.panel.width, self.panel.height);
        let headers = || rendered.parts.iter().map(|part| &part.layer.header);
        let time_of = |passes| headers().filter_map(|it| time_of_passes(&Header { passes, ..it.clone() }, size)).max();
        let one_pass = time_of(1);
        let SlideLength { time, passes } = match (slide.own_length, slide.default_length) {
            (SlideLength { time: None, passes: None }, usual) => match (usual.passes, usual.time, one_pass) {
                (Some(passes), _, Some(_)) => SlideLength { time: None, passes: Some(passes) },
                (_, None, Some(pass)) if headers().any(Header::is_scrolling) || pass > DEFAULT_TIME => {
                    SlideLength { time: None, passes: Some(1) }
                }
                _ => SlideLength { time: usual.time, passes: None },
            },
            (own, _) => own,
        };
        let passes = one_pass.and(passes).unwrap_or(0);
        rendered.time =
            time.into_iter().chain(time_of(passes)).min().or(slide.default_length.time).unwrap_or(DEFAULT_TIME);
        if slide.own_length.passes.is_some() && passes == 0 {
            self.warn(index, slide.line, "passes need a scroll or an animation. Give seconds instead.".into());
        }
        // Parts that share a slide go round for as long as it lasts, since each has a length of its own.
        if let [only] = &mut rendered.parts[..] {
            let header = &mut only.layer.header;
            header.passes = passes;
            if header.plays == 0 && !header.is_scrolling() {
                // Otherwise the animation's first frame would show again before the next slide.
                header.plays = passes;
            }
        }
    }

    fn warn(&mut self, index: usize, line: usize, message: String) {
        self.warnings.push((index, PlaylistError::at(line, message)));
    }

    /// Gives the round that a slide's first folder is in. A slide stays up until that has changed.
    pub fn folder_round(&self, index: usize, slide: &Slide) -> Option<u64> {
        ids(index).take(slide.parts.len()).find_map(|id| Some(self.inputs.folders.get(&id)?.round()))
    }

    /// Moves each folder of a slide on to its next picture.
    pub fn advance_folders(&mut self, index: usize, slide: &Slide) {
        for id in ids(index).take(slide.parts.len()) {
            if let Some(turns) = self.inputs.folders.get_mut(&id) {
                turns.advance();
            }
        }
    }

    /// Forgets what the templates of all other slides have made.
    pub fn keep_words_of(&mut self, index: usize) {
        self.inputs.keep_words_of(index);
    }

    /// Gets ready for what follows the slide that has just come up: the next picture of its folder, or else the first
    /// picture of the slide `next`.
    pub fn look_ahead(&mut self, current: (usize, &Slide), next: Option<(usize, &Slide)>, now: Moment) {
        self.keep_words_of(current.0);
        for (id, part) in ids(current.0).zip(&current.1.parts) {
            if let Some(path) = self.inputs.folders.get_mut(&id).and_then(|turns| turns.upcoming(next.is_none())) {
                return self.parts.prefetch(id, part, PartInput::picture(path), &self.panel);
            }
        }
        for (id, part) in next.into_iter().flat_map(|(index, slide)| ids(index).zip(&slide.parts)) {
            if matches!(part.content, Content::Picture { .. } | Content::ChosenPicture(_)) {
                if let Ok(input) = self.inputs.of(id, part, now) {
                    self.parts.prefetch(id, part, input, &self.panel);
                }
            }
        }
    }
}

impl PartLayer {
    /// Takes over the start time of the layer that this one replaces, so that its scroll or animation carries on. A
    /// part that comes into view starts afresh, and so does another animation.
    fn carry_on_from(&mut self, last: &Self) {
        let is_other_picture = self.input.accepted.path() != last.input.accepted.path();
        if !last.is_blank && (self.layer.header.is_scrolling() || !is_other_picture) {
            self.layer.header.started_at_ns = last.layer.header.started_at_ns;
        }
    }
}

/// Numbers the parts of one slide.
fn ids(slide: usize) -> impl Iterator<Item = PartId> {
    (0..).map(move |part| PartId { slide, part })
}

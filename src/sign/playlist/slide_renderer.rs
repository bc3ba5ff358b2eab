//! Renders slides into layers, one at a time, so that a long playlist takes no more memory than a short one.

use std::collections::HashMap;
use std::path::Path;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use jiff::ZonedDateTime;

use super::slide::{Slide, SlideContent, SlideLength, check_name, clock_text};
use crate::common::failure::{Failure, Result};
use crate::common::file_stamp::FileStamp;
use crate::common::text_file;
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::scroll_track::time_of_passes;
use crate::sign::content::renderer::{self, PICTURE_TIME, PictureFile, read_regular};
use crate::sign::content::text::MAX_TEXT_BYTES;
use crate::sign::content::{RenderedLayer, picture};

/// How long a still slide lasts if the playlist does not say.
const DEFAULT_TIME: Duration = Duration::from_secs(10);
/// The size limit of the cache of fitted pictures, which lets a short playlist decode each photo only once.
const MAX_CACHED_BYTES: usize = 1 << 20;

/// What a slide's pixels depend on, besides the playlist and the panel. When it changes, the slide is rendered again.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SlideInput {
    Fixed,
    /// The text that a clock slide shows.
    Time(String),
    /// The stamp of the slide's file, or `None` if the file is missing.
    File(Option<FileStamp>),
}

impl SlideInput {
    pub fn of(slide: &Slide, now: &ZonedDateTime) -> Self {
        match &slide.content {
            SlideContent::Text(_) => Self::Fixed,
            SlideContent::Clock(format) => Self::Time(clock_text(format, now).unwrap_or_default()),
            SlideContent::Picture(path) | SlideContent::File(path) => Self::File(FileStamp::at(path)),
        }
    }
}

/// A slide that is ready to commit.
pub struct RenderedSlide {
    pub layer: RenderedLayer,
    /// How long the slide lasts.
    pub time: Duration,
    pub warnings: Vec<String>,
}

/// Renders the slides of one playlist for one panel, and caches pictures. A slide is known by its index.
#[derive(Default)]
pub struct SlideRenderer {
    pictures: HashMap<usize, (SlideInput, RenderedLayer)>,
    prefetch: Option<Prefetch>,
}

/// A picture that is being decoded and fitted before its slide is due.
struct Prefetch {
    index: usize,
    input: SlideInput,
    job: JoinHandle<Result<RenderedLayer>>,
}

impl SlideRenderer {
    /// Renders a slide. A text file that is empty gives `None`.
    pub fn render(
        &mut self,
        index: usize,
        slide: &Slide,
        input: &SlideInput,
        panel: &PanelInfo,
    ) -> Result<Option<RenderedSlide>> {
        let (mut layer, mut warnings) = match (&slide.content, input) {
            (SlideContent::Picture(path), _) => {
                let layer = self.render_picture(index, slide, path, input, panel)?;
                let warnings = Vec::from_iter(picture::darkness_warning(&layer, panel));
                (layer, warnings)
            }
            (SlideContent::File(path), _) => match read_words(path)? {
                words if words.trim().is_empty() => return Ok(None),
                words => render_text(&words, slide, panel)?,
            },
            (_, SlideInput::Time(words)) | (SlideContent::Text(words) | SlideContent::Clock(words), _) => {
                render_text(words, slide, panel)?
            }
        };
        let header = &mut layer.header;
        // The layer goes when the player's process ends. It outlasts its passes, so the next slide follows with no gap.
        header.stays = false;
        header.lingers = true;
        header.plays = slide.plays;
        let time = set_length(header, slide, panel);
        if slide.own_length.passes.is_some() && header.passes == 0 {
            warnings.push("passes need a scroll or an animation. Give seconds instead.".into());
        }
        warnings.extend(slide.placement.flash_warning());
        Ok(Some(RenderedSlide { layer, time, warnings }))
    }

    /// Starts decoding a picture while the slide before it shows, because a Pi can take seconds over a photo.
    pub fn prefetch(&mut self, index: usize, slide: &Slide, input: SlideInput, panel: &PanelInfo) {
        let SlideContent::Picture(path) = &slide.content else { return };
        let is_cached = self.pictures.get(&index).is_some_and(|(cached, _)| *cached == input);
        let is_busy = self.prefetch.as_ref().is_some_and(|other| other.index == index || !other.job.is_finished());
        if !is_cached && !is_busy {
            let (slide, path, panel) = (slide.clone(), path.clone(), panel.clone());
            let job = thread::Builder::new().spawn(move || fit(&slide, &path, &panel));
            self.prefetch = job.ok().map(|job| Prefetch { index, input, job });
        }
    }

    /// Gives a slide's fitted picture from the cache, else from the prefetching thread, else from its file.
    fn render_picture(
        &mut self,
        index: usize,
        slide: &Slide,
        path: &Path,
        input: &SlideInput,
        panel: &PanelInfo,
    ) -> Result<RenderedLayer> {
        if let Some((_, layer)) = self.pictures.get(&index).filter(|(cached, _)| cached == input) {
            return Ok(layer.clone());
        }
        let layer = match self.prefetch.take_if(|prefetch| prefetch.index == index) {
            Some(prefetch) if prefetch.input == *input => {
                prefetch.job.join().map_err(|_| Failure::Failed("a bug was hit. Please report it.".into()))??
            }
            _ => fit(slide, path, panel)?,
        };
        self.pictures.remove(&index);
        let cached_bytes: usize = self.pictures.values().map(|(_, cached)| cached.pixels.len()).sum();
        if cached_bytes + layer.pixels.len() <= MAX_CACHED_BYTES {
            self.pictures.insert(index, (input.clone(), layer.clone()));
        }
        Ok(layer)
    }
}

fn render_text(words: &str, slide: &Slide, panel: &PanelInfo) -> Result<(RenderedLayer, Vec<String>)> {
    let rendered = renderer::text(words, &slide.fonts, slide.text_options, &slide.placement, panel)?;
    let warnings = rendered.warnings();
    Ok((rendered.layer, warnings))
}

fn fit(slide: &Slide, path: &Path, panel: &PanelInfo) -> Result<RenderedLayer> {
    check_name(path)?;
    renderer::picture(
        PictureFile::Path(path.into()),
        slide.picture_options,
        &slide.placement,
        panel,
        Some(PICTURE_TIME),
    )
    .map_err(|failure| picture::with_path(path, failure))
}

fn read_words(path: &Path) -> Result<String> {
    check_name(path)?;
    let words = text_file::decode(&read_regular(path, MAX_TEXT_BYTES as u64)?);
    words.map_err(|reason| Failure::Failed(format!("{}: {reason}", path.display())))
}

/// Checks that a slide's picture or text file can be read and decoded. It needs no panel.
pub fn check_file(slide: &Slide) -> Result<()> {
    match &slide.content {
        SlideContent::Picture(path) => {
            check_name(path)?;
            renderer::check_picture(PictureFile::Path(path.into())).map_err(|failure| picture::with_path(path, failure))
        }
        SlideContent::File(path) => read_words(path).map(drop),
        SlideContent::Text(_) | SlideContent::Clock(_) => Ok(()),
    }
}

/// Sets the number of passes in the header, and gives how long the slide lasts.
fn set_length(header: &mut Header, slide: &Slide, panel: &PanelInfo) -> Duration {
    let size = (panel.width, panel.height);
    let one_pass = time_of_passes(&Header { passes: 1, ..header.clone() }, size);
    let SlideLength { time, passes } = match (slide.own_length, slide.default_length) {
        (SlideLength { time: None, passes: None }, usual) => match (usual.passes, usual.time, one_pass) {
            (Some(passes), _, Some(_)) => SlideLength { time: None, passes: Some(passes) },
            (_, None, Some(pass)) if header.is_scrolling() || pass > DEFAULT_TIME => {
                SlideLength { time: None, passes: Some(1) }
            }
            _ => SlideLength { time: usual.time, passes: None },
        },
        (own, _) => own,
    };
    header.passes = one_pass.and(passes).unwrap_or(0);
    if header.plays == 0 && !header.is_scrolling() {
        // The animation must stop after its last pass, or its first frame would show again before the next slide.
        header.plays = header.passes;
    }
    time.into_iter().chain(time_of_passes(header, size)).min().or(slide.default_length.time).unwrap_or(DEFAULT_TIME)
}

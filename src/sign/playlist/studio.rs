//! Makes slides into layers, one at a time, so that a long playlist takes no more memory than a short one.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use jiff::ZonedDateTime;

use super::slide::{Length, Slide, Source, clock_text};
use crate::common::failure::{Failure, Result};
use crate::common::file_stamp::FileStamp;
use crate::common::text_file;
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::scroll_track::time_of_passes;
use crate::sign::content::text::{self, Font, MAX_TEXT_BYTES};
use crate::sign::content::{RenderedLayer, picture, read_file};

const USUAL_TIME: Duration = Duration::from_secs(10);
/// Fitted pictures are kept up to this, so that a short playlist decodes each photo only once.
const MAX_KEPT_BYTES: usize = 1 << 20;
const MAX_KEPT_FONT_LISTS: usize = 4;

/// What a slide's look depends on, besides the playlist and the panel.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Input {
    Fixed,
    Time(String),
    File(Option<FileStamp>),
}

impl Input {
    pub fn of(slide: &Slide, now: &ZonedDateTime) -> Self {
        match &slide.source {
            Source::Text(_) => Self::Fixed,
            Source::Clock(format) => Self::Time(clock_text(format, now).unwrap_or_default()),
            Source::Picture(path) | Source::File(path) => Self::File(FileStamp::at(path)),
        }
    }
}

pub struct Made {
    pub artwork: RenderedLayer,
    pub time: Duration,
    pub warnings: Vec<String>,
}

/// For one playlist on one panel. Slides go by their index.
#[derive(Default)]
pub struct Studio {
    fonts: HashMap<Vec<PathBuf>, Vec<Font>>,
    kept: HashMap<usize, (Input, RenderedLayer)>,
    ahead: Option<(usize, Input, JoinHandle<Result<RenderedLayer>>)>,
}

impl Studio {
    /// Gives nothing for a text file that is empty.
    pub fn make(&mut self, index: usize, slide: &Slide, input: &Input, panel: &PanelInfo) -> Result<Option<Made>> {
        let (mut artwork, mut warnings) = match (&slide.source, input) {
            (Source::Picture(path), _) => (self.picture(index, slide, path, input, panel)?, Vec::new()),
            (Source::File(path), _) => match read_words(path)? {
                words if words.trim().is_empty() => return Ok(None),
                words => self.words(&words, slide, panel)?,
            },
            (_, Input::Time(words)) | (Source::Text(words) | Source::Clock(words), _) => {
                self.words(words, slide, panel)?
            }
        };
        let header = &mut artwork.header;
        // The layer goes with the player, and only the player ends a slide.
        (header.stays, header.lingers, header.plays) = (false, true, slide.plays);
        let time = set_length(header, slide, panel);
        if slide.own_length.passes.is_some() && header.passes == 0 {
            warnings.push("passes need a scroll or an animation. Give seconds instead.".into());
        }
        warnings.extend(slide.placement.flash_warning());
        Ok(Some(Made { artwork, time, warnings }))
    }

    /// Starts on a picture while the slide before it shows. A Pi can take seconds over a photo.
    pub fn prepare(&mut self, index: usize, slide: &Slide, input: Input, panel: &PanelInfo) {
        let Source::Picture(path) = &slide.source else { return };
        let is_kept = self.kept.get(&index).is_some_and(|(kept, _)| *kept == input);
        let is_busy = |(ahead, _, job): &(usize, Input, JoinHandle<_>)| *ahead == index || !job.is_finished();
        if !is_kept && !self.ahead.as_ref().is_some_and(is_busy) {
            let (slide, path, panel) = (slide.clone(), path.clone(), panel.clone());
            let job = thread::Builder::new().spawn(move || fit(&slide, &path, &panel));
            self.ahead = job.ok().map(|job| (index, input, job));
        }
    }

    fn picture(
        &mut self,
        index: usize,
        slide: &Slide,
        path: &Path,
        input: &Input,
        panel: &PanelInfo,
    ) -> Result<RenderedLayer> {
        if let Some((_, artwork)) = self.kept.get(&index).filter(|(kept, _)| kept == input) {
            return Ok(artwork.clone());
        }
        let job = self.ahead.take_if(|(ahead, ..)| *ahead == index).filter(|(_, prepared, _)| prepared == input);
        let artwork = match job {
            Some((.., job)) => job.join().map_err(|_| Failure::Failed("a bug was hit. Please report it.".into()))??,
            None => fit(slide, path, panel)?,
        };
        self.kept.remove(&index);
        if self.kept.values().map(|(_, kept)| kept).chain([&artwork]).map(|art| art.pixels.len()).sum::<usize>()
            <= MAX_KEPT_BYTES
        {
            self.kept.insert(index, (input.clone(), artwork.clone()));
        }
        Ok(artwork)
    }

    fn words(&mut self, words: &str, slide: &Slide, panel: &PanelInfo) -> Result<(RenderedLayer, Vec<String>)> {
        if !self.fonts.contains_key(&slide.fonts) {
            if self.fonts.len() == MAX_KEPT_FONT_LISTS {
                self.fonts.clear();
            }
            let fonts = slide.fonts.iter().map(|name| Font::open(name)).collect::<Result<_>>()?;
            self.fonts.insert(slide.fonts.clone(), fonts);
        }
        let lettering = text::render(words, &self.fonts[&slide.fonts], slide.text_options, &slide.placement, panel)?;
        let warnings = lettering.warnings();
        Ok((lettering.artwork, warnings))
    }
}

fn fit(slide: &Slide, path: &Path, panel: &PanelInfo) -> Result<RenderedLayer> {
    let file = read_regular(path, picture::MAX_FILE_BYTES)?;
    picture::render(&file, slide.picture_options, &slide.placement, panel)
        .map_err(|failure| picture::naming(path, failure))
}

fn read_words(path: &Path) -> Result<String> {
    let words = text_file::decode(&read_regular(path, MAX_TEXT_BYTES as u64)?);
    words.map_err(|reason| Failure::Failed(format!("{}: {reason}", path.display())))
}

/// Opening a FIFO would stop the sign until somebody wrote to it.
fn read_regular(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Failure::Failed(format!("{} is not a regular file", path.display())));
    }
    read_file(path, max_bytes)
}

/// Why a slide's file could not be shown now, on any panel.
pub fn check_file(slide: &Slide) -> Result<()> {
    match &slide.source {
        Source::Picture(path) => picture::check(&read_regular(path, picture::MAX_FILE_BYTES)?)
            .map_err(|failure| picture::naming(path, failure)),
        Source::File(path) => read_words(path).map(drop),
        Source::Text(_) | Source::Clock(_) => Ok(()),
    }
}

/// Sets the passes, and gives how long the slide lasts.
fn set_length(header: &mut Header, slide: &Slide, panel: &PanelInfo) -> Duration {
    let size = (panel.width, panel.height);
    let one_pass = time_of_passes(&Header { passes: 1, ..header.clone() }, size);
    let Length { time, passes } = match (slide.own_length, slide.usual_length) {
        (Length { time: None, passes: None }, usual) => match (usual.passes, usual.time, one_pass) {
            (Some(passes), _, Some(_)) => Length { time: None, passes: Some(passes) },
            (_, None, Some(pass)) if header.is_scrolling() || pass > USUAL_TIME => {
                Length { time: None, passes: Some(1) }
            }
            _ => Length { time: usual.time, passes: None },
        },
        (own, _) => own,
    };
    header.passes = one_pass.and(passes).unwrap_or(0);
    if header.plays == 0 && !header.is_scrolling() {
        // Or its first frame would show again for a moment before the next slide.
        header.plays = header.passes;
    }
    time.into_iter().chain(time_of_passes(header, size)).min().or(slide.usual_length.time).unwrap_or(USUAL_TIME)
}

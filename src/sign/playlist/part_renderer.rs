//! Renders one part of a slide into a layer, and keeps a few fitted pictures.

use std::collections::HashMap;
use std::path::Path;
use std::thread::{self, JoinHandle};

use super::inputs::PartInput;
use super::paths::check_name;
use super::slide::{Content, Part, PartId};
use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;
use crate::sign::content::renderer::{self, PICTURE_TIME, PictureFile, read_regular};
use crate::sign::content::text::MAX_TEXT_BYTES;
use crate::sign::content::{RenderedLayer, picture};

/// The size limit of the cache of fitted pictures, which lets a short playlist decode each photo only once.
const MAX_CACHED_BYTES: usize = 1 << 20;

/// A part's layer, and what its user should be told about it.
pub struct RenderedPart {
    pub layer: RenderedLayer,
    /// Whether the part has nothing of its own to show. Its layer is then invisible, or is the slide's background.
    pub is_blank: bool,
    pub warnings: Vec<String>,
}

/// Renders the parts of one playlist for one panel.
#[derive(Default)]
pub struct PartRenderer {
    pictures: HashMap<PartId, (PartInput, RenderedLayer)>,
    prefetch: Option<Prefetch>,
}

/// A picture that is being decoded and fitted before it is due.
struct Prefetch {
    id: PartId,
    input: PartInput,
    job: JoinHandle<Result<RenderedLayer>>,
}

impl PartRenderer {
    pub fn render(&mut self, id: PartId, part: &Part, input: &PartInput, panel: &PanelInfo) -> Result<RenderedPart> {
        let mut rendered = match input {
            PartInput::Nothing => invisible(part),
            PartInput::Background => {
                // Where a pattern has no pixels, its window shows the background.
                blank(part.placement.header(panel, PixelFormat::Pattern, 1, 1)?)
            }
            PartInput::Words(words) => render_text(words, part, panel)?,
            PartInput::TextFile(path, _) => match read_words(path)? {
                words if words.trim().is_empty() => invisible(part),
                words => render_text(&words, part, panel)?,
            },
            PartInput::Picture(path, _) => {
                let layer = self.render_picture(id, part, path, input, panel)?;
                let warnings = Vec::from_iter(picture::darkness_warning(&layer, panel));
                RenderedPart { layer, is_blank: false, warnings }
            }
        };
        let header = &mut rendered.layer.header;
        // The layer goes when the player's process ends. It outlasts its passes, so the next slide follows with no gap.
        header.stays = false;
        header.lingers = true;
        header.plays = part.plays;
        rendered.warnings.extend(part.placement.flash_warning());
        Ok(rendered)
    }

    /// Starts decoding a picture while the one before it shows, because a Pi can take seconds over a photo.
    pub fn prefetch(&mut self, id: PartId, part: &Part, input: PartInput, panel: &PanelInfo) {
        let PartInput::Picture(path, _) = &input else { return };
        let is_cached = self.pictures.get(&id).is_some_and(|(cached, _)| *cached == input);
        let is_in_the_way = |other: &Prefetch| (other.id, &other.input) == (id, &input) || !other.job.is_finished();
        if !is_cached && !self.prefetch.as_ref().is_some_and(is_in_the_way) {
            let (part, path, panel) = (part.clone(), path.clone(), panel.clone());
            let job = thread::Builder::new().spawn(move || fit(&part, &path, &panel));
            self.prefetch = job.ok().map(|job| Prefetch { id, input, job });
        }
    }

    /// Gives a part's fitted picture from the cache, else from the prefetching thread, else from its file.
    fn render_picture(
        &mut self,
        id: PartId,
        part: &Part,
        path: &Path,
        input: &PartInput,
        panel: &PanelInfo,
    ) -> Result<RenderedLayer> {
        if let Some((_, layer)) = self.pictures.get(&id).filter(|(cached, _)| cached == input) {
            return Ok(layer.clone());
        }
        let layer = match self.prefetch.take_if(|prefetch| prefetch.id == id && prefetch.input == *input) {
            Some(prefetch) => {
                prefetch.job.join().map_err(|_| Failure::Failed("a bug was hit. Please report it.".into()))??
            }
            None => fit(part, path, panel)?,
        };
        self.pictures.remove(&id);
        let cached_bytes: usize = self.pictures.values().map(|(_, cached)| cached.pixels.len()).sum();
        if cached_bytes + layer.pixels.len() <= MAX_CACHED_BYTES {
            self.pictures.insert(id, (input.clone(), layer.clone()));
        }
        Ok(layer)
    }
}

/// Makes a layer that shows nothing, and keeps the part's place among the others.
fn invisible(part: &Part) -> RenderedPart {
    blank(Header { depth: part.placement.depth.unwrap_or(0), ..Header::new(PixelFormat::Pattern, 1, 1) })
}

fn blank(header: Header) -> RenderedPart {
    RenderedPart { layer: RenderedLayer { header, pixels: vec![0] }, is_blank: true, warnings: Vec::new() }
}

fn render_text(words: &str, part: &Part, panel: &PanelInfo) -> Result<RenderedPart> {
    // The line end after a template's last row is no row of its own.
    let words = if matches!(part.content, Content::Template(_)) { words.trim_matches('\n') } else { words };
    let rendered = renderer::text(words, &part.fonts, part.text_options, &part.placement, panel)?;
    Ok(RenderedPart { warnings: rendered.warnings(), layer: rendered.layer, is_blank: false })
}

fn fit(part: &Part, path: &Path, panel: &PanelInfo) -> Result<RenderedLayer> {
    check_name(path)?;
    renderer::picture(PictureFile::Path(path.into()), part.picture_options, &part.placement, panel, Some(PICTURE_TIME))
        .map_err(|failure| picture::with_path(path, failure))
}

fn read_words(path: &Path) -> Result<String> {
    check_name(path)?;
    let words = text_file::decode(&read_regular(path, MAX_TEXT_BYTES as u64)?);
    words.map_err(|reason| Failure::Failed(format!("{}: {reason}", path.display())))
}

/// Checks that a picture or a text file can be read and decoded. It needs no panel.
pub fn check_file(input: &PartInput) -> Result<()> {
    match input {
        PartInput::Picture(path, _) => {
            check_name(path)?;
            renderer::check_picture(PictureFile::Path(path.into())).map_err(|failure| picture::with_path(path, failure))
        }
        PartInput::TextFile(path, _) => read_words(path).map(drop),
        PartInput::Nothing | PartInput::Background | PartInput::Words(_) => Ok(()),
    }
}

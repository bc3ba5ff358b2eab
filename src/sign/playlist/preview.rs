//! Shows what slides would look like, and what would keep them from showing, with no daemon.

use std::collections::HashSet;
use std::path::Path;
use std::time::Duration;

use super::error::PlaylistError;
use super::inputs::{Inputs, Moment};
use super::load::Playlist;
use super::part_renderer::check_file;
use super::schedule::Schedule;
use super::slide::{Content, Part, PartId, Slide};
use super::slide_renderer::{LeftOut, RenderedSlide, SlideRenderer};
use crate::common::frame::Frame;
use crate::framebuffer::blend::{Blender, EVERYWHERE, EffectPhase, LayerView, MotionState};
use crate::framebuffer::monotonic_ns;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::style::Effect;

/// A slide's picture, and the warnings about it.
pub struct Preview {
    pub frame: Frame,
    pub warnings: Vec<PlaylistError>,
}

/// Draws the slides of one playlist for one panel, and keeps a few fitted pictures.
pub struct Previewer {
    panel: PanelInfo,
    renderer: SlideRenderer,
}

impl Previewer {
    /// `folder` is the playlist's.
    pub fn new(folder: &Path, panel: &PanelInfo) -> Self {
        Self { panel: panel.clone(), renderer: SlideRenderer::new(folder, panel) }
    }

    /// Draws a slide as the daemon would, with the first frame of each animation and the start of each scrolling text.
    pub fn draw(&mut self, index: usize, slide: &Slide, now: Moment) -> Result<Preview, LeftOut> {
        let mut rendered = RenderedSlide::default();
        let outcome = self.renderer.update(index, slide, &mut rendered, now, Duration::from_nanos(monotonic_ns()));
        let warnings = self.renderer.warnings.drain(..).map(|(_, warning)| warning).collect();
        self.renderer.keep_words_of(index);
        outcome?;
        let mut views = Vec::new();
        for layer in rendered.parts.iter().map(|part| &part.layer) {
            let phase = if layer.header.effect == Effect::Reverse { EffectPhase::Inverse } else { EffectPhase::Plain };
            let state = MotionState { frame: 0, offset: 0, content_span: EVERYWHERE, phase };
            views.push(LayerView { header: &layer.header, pixels: &layer.pixels, state, hidden: None });
        }
        views.sort_by_key(|view| view.header.depth);
        let black = Frame::black(self.panel.width, self.panel.height);
        let mut frame = black.clone();
        Blender::new(self.panel.width).compose(&black.rgb, &views, &mut frame);
        Ok(Preview { frame, warnings })
    }
}

/// Finds a missing file or value of one slide, or a template that fails. It decodes nothing, so it is quick.
pub fn quick_fault(folder: &Path, slide: &Slide, now: Moment) -> Option<PlaylistError> {
    let mut inputs = Inputs::new(folder);
    slide.parts.iter().enumerate().find_map(|(number, part)| {
        match inputs.of(PartId { slide: 0, part: number }, part, now) {
            Ok(input) => Some(PlaylistError { missing: Some(input.missing()?), ..PlaylistError::at(part.line, "") }),
            Err(fault) => Some(fault),
        }
    })
}

/// Lists the parts whose files are missing or damaged, or whose templates give no words, whether or not they are due.
pub fn faults(playlist: &Playlist, now: Moment) -> Vec<PlaylistError> {
    let (mut inputs, mut checked, mut faults) = (Inputs::new(&playlist.folder), HashSet::new(), Vec::new());
    for (index, slide) in playlist.slides.iter().enumerate() {
        for (number, part) in slide.parts.iter().enumerate() {
            let always = Part { schedule: Schedule::default(), ..part.clone() };
            let is_text = matches!(part.content, Content::File(_));
            match inputs.of(PartId { slide: index, part: number }, &always, now) {
                Ok(input) if checked.insert((is_text, input.path().map(ToOwned::to_owned))) => {
                    faults
                        .extend(check_file(&input).err().map(|cause| PlaylistError::at(part.line, cause.to_string())));
                }
                Ok(_) => {}
                Err(fault) => faults.push(fault),
            }
        }
        inputs.keep_words_of(index);
    }
    faults
}

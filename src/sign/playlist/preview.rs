//! Shows what slides would look like, and what would keep them from showing, with no daemon.

use std::collections::HashSet;
use std::time::Duration;

use super::inputs::{Inputs, Moment};
use super::load::Playlist;
use super::part_renderer::check_file;
use super::schedule::Schedule;
use super::slide::{Content, Part, PartId};
use super::slide_renderer::{LeftOut, RenderedSlide, SlideRenderer};
use super::toml_tables::PlaylistError;
use crate::common::frame::Frame;
use crate::framebuffer::blend::{Blender, EVERYWHERE, EffectPhase, LayerView, MotionState};
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::style::Effect;

/// A slide's picture, and the warnings about it.
pub struct Preview {
    pub frame: Frame,
    pub warnings: Vec<PlaylistError>,
}

/// Draws a slide as the daemon would, with the first frame of each animation and the start of each scrolling text.
pub fn preview(playlist: &Playlist, index: usize, panel: &PanelInfo, now: Moment) -> Result<Preview, LeftOut> {
    let (mut renderer, mut rendered) = (SlideRenderer::new(&playlist.folder, panel), RenderedSlide::default());
    renderer.update(index, &playlist.slides[index], &mut rendered, now, Duration::ZERO)?;
    let mut views = Vec::new();
    for layer in rendered.parts.iter().map(|part| &part.layer) {
        let phase = if layer.header.effect == Effect::Reverse { EffectPhase::Inverse } else { EffectPhase::Plain };
        let state = MotionState { frame: 0, offset: 0, content_span: EVERYWHERE, phase };
        views.push(LayerView { header: &layer.header, pixels: &layer.pixels, state, hidden: None });
    }
    views.sort_by_key(|view| view.header.depth);
    let black = Frame::black(panel.width, panel.height);
    let mut frame = black.clone();
    Blender::new(panel.width).compose(&black.rgb, &views, &mut frame);
    Ok(Preview { frame, warnings: renderer.warnings.into_iter().map(|(_, warning)| warning).collect() })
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

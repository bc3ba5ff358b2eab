//! Draws the pictures that the page shows of slides and of files.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use super::playlist_file::or_empty_playlist;
use super::{Edit, Editor, FileName, Precondition, Refusal, Result, form, lock, plain_words};
use crate::Panel;
use crate::common::frame::Frame;
use crate::framebuffer::panel_file::PanelInfo;
use crate::sign::content::clock::local_now;
use crate::sign::content::png;
use crate::sign::content::renderer::{self, PICTURE_TIME, PictureFile};
use crate::sign::playlist::{LeftOut, Moment, Playlist, Previewer, Schedule, Slide};

/// The previewer of one playlist on one panel, which spares decoding a photo again beside a clock.
pub struct CachedPreviewer {
    playlist: Arc<Playlist>,
    panel: PanelInfo,
    previewer: Previewer,
}

/// Each of these gives `{"png": BASE64, "notes": [...]}`, or `{"fault": WORDS}` for what cannot be drawn.
impl Editor {
    pub fn preview_slide(&self, index: &str, precondition: &Precondition, panel: &Panel) -> Result<Value> {
        let loaded = self.load();
        precondition.check("the playlist", &loaded.revision, true)?;
        let playlist = loaded.playlist?;
        let index = index.parse().ok().filter(|&index| index < playlist.slides.len());
        let index: usize = index.ok_or(Refusal::NotFound("there is no such slide".into()))?;
        let mut cache = lock(&self.previewer);
        let kept = cache.take().filter(|kept| Arc::ptr_eq(&kept.playlist, &playlist) && kept.panel == *panel.info());
        let cached = cache.insert(kept.unwrap_or_else(|| CachedPreviewer {
            playlist: playlist.clone(),
            panel: panel.info().clone(),
            previewer: Previewer::new(&self.folder, panel.info()),
        }));
        Ok(self.draw(&mut cached.previewer, index, &playlist.slides[index], panel))
    }

    /// Draws the slide that an edit would add or change. Nothing is saved.
    pub fn preview_edit(&self, edit: &Edit, precondition: &Precondition, panel: &Panel) -> Result<Value> {
        let checked = {
            // The lock keeps several large playlists from being in memory at once.
            let (_writing, loaded) = (lock(&self.writing), self.load());
            precondition.check("the playlist", &loaded.revision, true)?;
            let text = form::edited_slide_alone(or_empty_playlist(&loaded.bytes), edit)?;
            self.check(text.as_bytes(), &loaded.bytes, None)
        };
        match checked {
            Ok(playlist) => {
                Ok(self.draw(&mut Previewer::new(&self.folder, panel.info()), 0, &playlist.slides[0], panel))
            }
            Err(Refusal::Mistake(mistake)) => Ok(json!({ "fault": plain_words::fault(&mistake, &self.folder) })),
            Err(refusal) => Err(refusal),
        }
    }

    /// Draws a picture as a slide of it alone would show it.
    pub fn preview_file(&self, file: &FileName, panel: &Panel) -> Result<Value> {
        self.existing(file)?;
        let (path, PanelInfo { width, height, .. }) = (self.path_of(file), panel.info());
        Ok(match renderer::first_frame(PictureFile::Path(path), *width, *height, Some(PICTURE_TIME)) {
            Ok(frame) => picture(&frame, &[]),
            Err(failure) => json!({ "fault": plain_words::sentence(&failure.to_string(), &self.folder) }),
        })
    }

    /// Draws a slide with the present time and values, whether or not it is due.
    fn draw(&self, previewer: &mut Previewer, index: usize, slide: &Slide, panel: &Panel) -> Value {
        let local = local_now();
        let values = if slide.has_template() { panel.values().read().unwrap_or_default() } else { Default::default() };
        let always = Slide { schedule: Schedule::default(), ..slide.clone() };
        match previewer.draw(index, &always, Moment { local: &local, values: &values }) {
            Ok(drawn) => {
                let notes: Vec<_> = drawn.warnings.iter().map(|it| plain_words::fault(it, &self.folder)).collect();
                picture(&drawn.frame, &notes)
            }
            Err(LeftOut::Fault(fault)) => json!({ "fault": plain_words::fault(&fault, &self.folder) }),
            Err(LeftOut::Empty | LeftOut::NotDue) => json!({ "fault": "It has nothing to show just now." }),
        }
    }
}

fn picture(frame: &Frame, notes: &[String]) -> Value {
    json!({ "png": STANDARD.encode(png::encode(frame, 1).unwrap_or_default()), "notes": notes })
}

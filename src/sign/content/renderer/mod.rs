//! Renders pictures, fonts, text and templates in child processes, which have limits on memory and time.
//!
//! Nobody can tell beforehand whether a decoder will panic, hang or take all the memory. In a child, each of those
//! costs one refusal, and the next job gets a new child.
//!
//! ```text
//! this module ─► process ═══ a `Job` and the file ══════► child ─► job ─► text or picture
//!                        ◄══ an `Output` and its pixels ══
//! ```
//!
//! There is a child each for text, pictures and templates, so that a photo does not hold up a clock. A child only makes
//! pixels or words. A layer's header is made here, from options that never leave this process.

pub mod child;
mod job;
mod limits;
mod message;
mod process;

use std::path::{Path, PathBuf};
use std::time::Duration;

use self::job::{Job, Output, PictureTask};
pub use self::job::{PictureFile, read_regular};
use self::process::ChildSlot;
use super::RenderedLayer;
use super::picture::PictureOptions;
use super::placement::Placement;
use super::surface::Surface;
use super::template::{TemplateError, TemplateInput, TemplateNeeds};
use super::text::{Font, RenderedText, TextOptions};
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::framebuffer::panel_file::PanelInfo;

/// The time limit of a text. The first one may have to look through the system's fonts on a slow SD card.
const TEXT_TIME: Duration = Duration::from_secs(20);
/// The time limit of a picture in a service. A command has none, since its user can stop it.
pub const PICTURE_TIME: Duration = Duration::from_secs(60);
/// The time limit of a template. Its own limit on work ends it much sooner.
const TEMPLATE_TIME: Duration = Duration::from_secs(10);

static TEMPLATE_CHILD: ChildSlot = ChildSlot::new();
static TEXT_CHILD: ChildSlot = ChildSlot::new();
static PICTURE_CHILD: ChildSlot = ChildSlot::new();

/// Renders text. Each of `fonts` is the name of a built-in font or a path.
pub fn text(
    text: &str,
    fonts: &[PathBuf],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<RenderedText> {
    let fonts = fonts.iter().map(|name| name.into()).collect();
    let job = Job::Text { text: text.into(), fonts, options, surface: Surface::new(placement, panel)? };
    match TEXT_CHILD.run(job, Vec::new(), Some(TEXT_TIME))? {
        Output::Text(drawn) => drawn.into_rendered(placement, panel),
        _ => Err(wrong_output()),
    }
}

/// Checks that a font can be opened.
pub fn check_font(name: &Path) -> Result<()> {
    if name.to_str().and_then(Font::built_in).is_some() {
        return Ok(());
    }
    TEXT_CHILD.run(Job::CheckFont(name.into()), Vec::new(), Some(TEXT_TIME)).map(drop)
}

/// Compiles a template, and gives what it needs.
pub fn check_template(source: &str) -> std::result::Result<TemplateNeeds, TemplateError> {
    match TEMPLATE_CHILD.run(Job::CheckTemplate(source.into()), Vec::new(), Some(TEMPLATE_TIME)) {
        Ok(Output::TemplateNeeds(outcome)) => outcome,
        other => Err(template_failure(other)),
    }
}

/// Runs a template, and gives its words.
pub fn evaluate_template(source: &str, input: TemplateInput) -> std::result::Result<String, TemplateError> {
    match TEMPLATE_CHILD.run(Job::Template { source: source.into(), input }, Vec::new(), Some(TEMPLATE_TIME)) {
        Ok(Output::Words(outcome)) => outcome,
        other => Err(template_failure(other)),
    }
}

fn template_failure(outcome: Result<Output>) -> TemplateError {
    TemplateError::at(1, format!("the template is too much: {}", outcome.err().unwrap_or_else(wrong_output)))
}

/// Renders a picture as a layer, which is animated if the file is.
pub fn picture(
    file: PictureFile,
    options: PictureOptions,
    placement: &Placement,
    panel: &PanelInfo,
    time_limit: Option<Duration>,
) -> Result<RenderedLayer> {
    let task = PictureTask::Fit { options, surface: Surface::new(placement, panel)? };
    match run_on_picture(file, task, time_limit)? {
        Output::Picture(fitted) => fitted.into_layer(placement, panel),
        _ => Err(wrong_output()),
    }
}

/// Checks that every frame of a picture can be decoded.
pub fn check_picture(file: PictureFile) -> Result<()> {
    run_on_picture(file, PictureTask::Check, Some(PICTURE_TIME)).map(drop)
}

/// Gives the first frame of a picture, fitted to a panel over black. A picture of the panel's size is not altered.
pub fn first_frame(file: PictureFile, width: usize, height: usize, time_limit: Option<Duration>) -> Result<Frame> {
    match run_on_picture(file, PictureTask::FirstFrame { width, height }, time_limit)? {
        Output::Frame { rgb } if rgb.len() == width * height * 3 => Ok(Frame { width, height, rgb }),
        _ => Err(wrong_output()),
    }
}

fn run_on_picture(file: PictureFile, task: PictureTask, time_limit: Option<Duration>) -> Result<Output> {
    let (source, bytes) = file.into_parts();
    PICTURE_CHILD.run(Job::Picture { source, task }, bytes, time_limit)
}

fn wrong_output() -> Failure {
    Failure::Failed("the renderer answered another question than it was asked. Please report this bug.".into())
}

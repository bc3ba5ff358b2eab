//! Reads and applies a request to change the sign. HTTP and MQTT share this one implementation.

mod json_body;

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use self::json_body::Content;
use super::RenderedLayer;
use super::notice::NoticeTiming;
use super::options::readers::{ValueReader, one_of, read_percent, read_string};
use super::options::{self, NoOptions, Value, json, options};
use super::pattern::{self, Pattern, PatternOptions};
use super::picture::{self, PictureFileOptions};
use super::placement::Placement;
use super::renderer::{self, PICTURE_TIME, PictureFile};
use super::text::{Font, MAX_TEXT_BYTES, TextOptions};
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::common::text_file;

const MAX_PICTURE_BYTES: usize = 64 << 20;

/// What a request changes. The URL's path or the MQTT topic tells this before the body is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RequestKind {
    Text,
    Picture,
    Pattern,
    Brightness,
    Clear,
}

impl RequestKind {
    /// Gives the size limit of an MQTT message or an HTTP body, in bytes.
    pub fn max_bytes(self) -> usize {
        if self == Self::Picture { MAX_PICTURE_BYTES } else { MAX_TEXT_BYTES }
    }

    /// Gives the keys under which a JSON object may hold the content.
    fn content_keys(self) -> &'static [&'static str] {
        match self {
            Self::Text => &["text"],
            Self::Picture => &["picture"],
            Self::Pattern => &["pattern"],
            Self::Brightness => &["percent", "brightness"],
            Self::Clear => &[],
        }
    }
}

/// A request whose options have been read and checked.
#[derive(Debug)]
pub enum Request {
    Text { text: String, options: TextRequestOptions },
    Picture { file: PictureFile, options: PictureRequestOptions },
    Pattern { pattern: Pattern, options: PatternOptions },
    Brightness { percent: f32 },
    Clear(ClearOptions),
}

/// What there is to report once a request has been applied.
pub struct Applied {
    /// The body of the HTTP reply.
    pub reply: Json,
    /// The warnings for the log.
    pub warnings: Vec<String>,
    /// The notice whose end the sender has asked to wait for.
    pub awaited: Option<LayerWriter>,
    /// The layer that was to be cleared and is not there.
    pub missing_layer: Option<String>,
}

impl Applied {
    /// Adds a warning to the log and to the reply.
    pub fn warn(&mut self, warning: String) {
        let earlier = self.reply["warning"].as_str().map(|earlier| format!("{earlier} ")).unwrap_or_default();
        self.reply["warning"] = (earlier + &warning).into();
        self.warnings.push(warning);
    }
}

impl Default for Applied {
    fn default() -> Self {
        Self { reply: json!({}), warnings: Vec::new(), awaited: None, missing_layer: None }
    }
}

options! {
    #[derive(Debug)]
    pub struct TextRequestOptions {
        /// The name of a built-in font
        #[arg(long)]
        pub font: Option<String> = read_string,
        ..pub text: TextOptions,
        ..pub placement: Placement,
        ..pub timing: NoticeTiming,
    }
}

options! {
    #[derive(Debug)]
    pub struct PictureRequestOptions {
        ..pub picture: PictureFileOptions,
        ..pub placement: Placement,
        ..pub timing: NoticeTiming,
    }
}

options! {
    #[derive(Debug)]
    pub struct ClearOptions {
        /// The layer to remove [default: all of them]
        #[arg(long)]
        pub layer: Option<String> = read_string,
    }
}

impl Request {
    /// Reads a request whose body is the content itself: the text, the picture file, the pattern's name or the
    /// percentage. `given` holds the options.
    pub fn plain(kind: RequestKind, content: Vec<u8>, given: &[(String, Value)]) -> Result<Self> {
        let words = || text_file::decode(&content).map_err(bad_body);
        Ok(match kind {
            RequestKind::Text => Self::Text { options: options::read(given)?, text: words()? },
            RequestKind::Picture => Self::Picture { options: options::read(given)?, file: PictureFile::Bytes(content) },
            RequestKind::Pattern => {
                let options = options::read(given)?;
                Self::Pattern { options, pattern: one_of().read(&words()?.trim().into()).map_err(bad_body)? }
            }
            RequestKind::Brightness => Self::brightness(&Value::Text(words()?), given)?,
            RequestKind::Clear if content.is_empty() => Self::Clear(options::read(given)?),
            // Whoever names a layer in the wrong place must not lose all the others.
            RequestKind::Clear => {
                return Err(usage_error(
                    r#"this takes no plain body. Name a layer with ?layer=NAME, or {"layer": NAME} as JSON."#,
                ));
            }
        })
    }

    fn brightness(percent: &Value, given: &[(String, Value)]) -> Result<Self> {
        let NoOptions = options::read(given)?;
        Ok(Self::Brightness { percent: read_percent(percent).map_err(bad_body)? })
    }

    /// Reads a request from a JSON object with the content and the options, or from a string or a number that is the
    /// content alone. The options in `query` count too.
    pub fn from_json(kind: RequestKind, mut body: Vec<u8>, query: &[(String, Value)]) -> Result<Self> {
        let is_picture = kind == RequestKind::Picture;
        let (content, fields) = json_body::split(&body, kind.content_keys(), is_picture).map_err(usage_error)?;
        let mut given = Vec::new();
        for (name, value) in fields {
            match json::option_value(value).map_err(|fix| usage_error(format!("{name}: {fix}")))? {
                Some(value) => given.push((name, value)),
                // A template that has failed must not clear every layer.
                None if kind == RequestKind::Clear => {
                    return Err(usage_error(format!("{name}: give a name, or leave it out to clear every layer")));
                }
                None => {}
            }
        }
        given.extend_from_slice(query);
        let content = match content {
            Some(Content::Unparsed(string)) => {
                body.truncate(string.end);
                body.drain(..string.start);
                return Ok(Self::Picture { options: options::read(&given)?, file: PictureFile::JsonString(body) });
            }
            Some(Content::Parsed(content)) => Some(json::scalar(content).filter(|_| !is_picture)),
            None => None,
        };
        match (content, kind.content_keys().first()) {
            (Some(Some(Value::Text(text))), _) => Self::plain(kind, text.into(), &given),
            (Some(Some(number)), _) if kind == RequestKind::Brightness => Self::brightness(&number, &given),
            (Some(Some(other)), _) => Self::plain(kind, other.to_string().into(), &given),
            (None, None) => Self::plain(kind, Vec::new(), &given),
            (_, Some(key)) if is_picture => Err(usage_error(format!("give a JSON object with {key:?}, in base64"))),
            (_, Some(key)) => Err(usage_error(format!("give a JSON object with {key:?}, a string or a number"))),
            (_, None) => Err(usage_error(r#"give a JSON object, such as {"layer": "main"}"#)),
        }
    }

    /// Says when the content ends. Only text and pictures can be notices, so the others have the default.
    pub fn timing(&self) -> NoticeTiming {
        match self {
            Self::Text { options, .. } => options.timing,
            Self::Picture { options, .. } => options.timing,
            Self::Pattern { .. } | Self::Brightness { .. } | Self::Clear(_) => NoticeTiming::default(),
        }
    }

    /// Gives the layer that the request names, if it names one.
    pub fn layer(&self) -> Option<&str> {
        match self {
            Self::Text { options, .. } => options.placement.layer.as_deref(),
            Self::Picture { options, .. } => options.placement.layer.as_deref(),
            Self::Pattern { options, .. } => options.layer.as_deref(),
            Self::Clear(options) => options.layer.as_deref(),
            Self::Brightness { .. } => None,
        }
    }

    /// Changes the sign, from the daemon's next refresh on. A fault of the request itself is a `Usage` failure.
    pub fn apply(self, panel: &Panel) -> Result<Applied> {
        let mut applied = Applied::default();
        match self {
            Self::Text { text, options } => applied = show_text(&text, options, panel)?,
            Self::Picture { file, options } => applied = show_picture(file, options, panel)?,
            Self::Pattern { pattern, options } => pattern::put(pattern, options, panel)?,
            Self::Brightness { percent } => panel.set_brightness(percent)?,
            Self::Clear(ClearOptions { layer: None }) => panel.clear()?,
            Self::Clear(ClearOptions { layer: Some(name) }) => {
                if !panel.remove_layer(&name)? {
                    applied.missing_layer = Some(name);
                }
            }
        }
        Ok(applied)
    }
}

fn show_text(text: &str, options: TextRequestOptions, panel: &Panel) -> Result<Applied> {
    let placement = options.timing.place(options.placement)?;
    let font = options.font.map(built_in_font).transpose()?;
    let rendered =
        renderer::text(text, font.as_slice(), options.text, &placement, panel.info()).map_err(usage_error)?;
    let (warnings, darkness) = (rendered.fit_warnings(), rendered.darkness_warning());
    let mut applied = show(rendered.layer, darkness, &placement, options.timing, panel)?;
    applied.reply["cut_off"] = rendered.is_cut_off.into();
    applied.reply["missing"] = String::from_iter(rendered.missing).into();
    applied.warnings.extend(warnings);
    Ok(applied)
}

fn show_picture(file: PictureFile, options: PictureRequestOptions, panel: &Panel) -> Result<Applied> {
    let placement = options.timing.place(options.placement)?;
    let rendered = renderer::picture(file, options.picture.fitting, &placement, panel.info(), Some(PICTURE_TIME));
    let mut layer = rendered.map_err(usage_error)?;
    layer.header.plays = options.picture.plays.unwrap_or(0);
    let darkness = picture::darkness_warning(&layer, panel.info());
    show(layer, darkness, &placement, options.timing, panel)
}

/// Puts a layer up. `darkness` is the warning that it lights no LED, if that is so.
fn show(
    mut layer: RenderedLayer,
    darkness: Option<String>,
    placement: &Placement,
    timing: NoticeTiming,
    panel: &Panel,
) -> Result<Applied> {
    timing.apply(&mut layer)?;
    let writer = placement.put(panel, &layer)?;
    let mut applied = Applied { awaited: timing.wait.then_some(writer), ..Applied::default() };
    for warning in darkness.into_iter().chain(placement.flash_warning()) {
        applied.warn(warning);
    }
    Ok(applied)
}

fn usage_error(message: impl ToString) -> Failure {
    Failure::Usage(message.to_string())
}

fn bad_body(reason: String) -> Failure {
    usage_error(format!("the body: {reason}"))
}

/// Takes only built-in fonts, because a request must not be able to name a file on the sign's computer.
fn built_in_font(name: String) -> Result<PathBuf> {
    let names = || Font::built_in_names().collect::<Vec<_>>().join(", ");
    Font::built_in(&name).map(|_| name.into()).ok_or_else(|| usage_error(format!("font: give one of {}", names())))
}

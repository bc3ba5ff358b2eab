//! A change to the sign that comes over the network: one implementation for HTTP and MQTT.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde_json::{Value as Json, json};

use super::notice::Timing;
use super::options::readers::{ValueReader, one_of, read_percent, read_string};
use super::options::{self, NoOptions, Value, json, options};
use super::pattern::{self, Pattern, PatternOptions};
use super::picture::{self, PictureFileOptions};
use super::placement::Placement;
use super::text::{self, Font, MAX_TEXT_BYTES, TextOptions};
use super::{RenderedLayer, free_memory};
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::common::text_file;

const MAX_PICTURE_BYTES: usize = 64 << 20;
/// Parsed JSON takes many times the memory of its text, so only a picture's base64 may be long.
const MAX_JSON_COMMAS: usize = MAX_TEXT_BYTES;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    Picture,
    Pattern,
    Brightness,
    Clear,
}

impl Kind {
    /// Of a message or a body.
    pub fn max_bytes(self) -> usize {
        if self == Self::Picture { MAX_PICTURE_BYTES } else { MAX_TEXT_BYTES }
    }

    /// The names under which JSON may hold the content.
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
    Picture { file: Vec<u8>, options: PictureRequestOptions },
    Pattern { pattern: Pattern, options: PatternOptions },
    Brightness { percent: f32 },
    Clear(ClearOptions),
}

pub struct Outcome {
    pub reply: Json,
    /// What a log should say.
    pub warnings: Vec<String>,
    /// The notice whose end the sender has asked to wait for.
    pub awaited: Option<LayerWriter>,
    /// The layer that was to be cleared and is not there.
    pub missing_layer: Option<String>,
}

impl Default for Outcome {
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
        ..pub timing: Timing,
    }
}

options! {
    #[derive(Debug)]
    pub struct PictureRequestOptions {
        ..pub picture: PictureFileOptions,
        ..pub placement: Placement,
        ..pub timing: Timing,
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
    /// `content` is the words, the picture file, the pattern's name or the percentage.
    pub fn plain(kind: Kind, content: Vec<u8>, given: &[(String, Value)]) -> Result<Self> {
        let words = || text_file::decode(&content).map_err(bad_body);
        Ok(match kind {
            Kind::Text => Self::Text { options: options::read(given)?, text: words()? },
            Kind::Picture => Self::Picture { options: options::read(given)?, file: content },
            Kind::Pattern => {
                let options = options::read(given)?;
                Self::Pattern { options, pattern: one_of().read(&words()?.trim().into()).map_err(bad_body)? }
            }
            Kind::Brightness => Self::brightness(&Value::Text(words()?), given)?,
            Kind::Clear if content.is_empty() => Self::Clear(options::read(given)?),
            // Whoever names a layer in the wrong place must not lose all the others.
            Kind::Clear => {
                return Err(bad(
                    r#"this takes no plain body. Name a layer with ?layer=NAME, or {"layer": NAME} as JSON."#,
                ));
            }
        })
    }

    fn brightness(percent: &Value, given: &[(String, Value)]) -> Result<Self> {
        let NoOptions = options::read(given)?;
        Ok(Self::Brightness { percent: read_percent(percent).map_err(bad_body)? })
    }

    /// From an object with the content and the options, or from a string or number that is the content alone.
    pub fn from_json(kind: Kind, json: &[u8], query: &[(String, Value)]) -> Result<Self> {
        if json.iter().filter(|&&byte| byte == b',').count() > MAX_JSON_COMMAS {
            return Err(bad(format!("the JSON has more than {MAX_JSON_COMMAS} values")));
        }
        // A string with escapes is unpacked into a buffer that doubles, and then copied.
        free_memory::check(json.len() as u64 * 3, || "reading the JSON".into())?;
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let value = serde_json::from_slice(json).map_err(|error| bad(format!("this is not JSON: {error}")))?;
        let (content, fields) = match value {
            Json::Object(mut fields) => (kind.content_keys().iter().find_map(|key| fields.remove(*key)), fields),
            bare => (Some(bare), Default::default()),
        };
        let content = match (content.map(json::scalar), kind.content_keys().first()) {
            (Some(Some(content)), _) => content,
            (None, None) => "".into(),
            (_, Some(key)) => return Err(bad(format!("give a JSON object with {key:?}, a string or a number"))),
            (_, None) => return Err(bad(r#"give a JSON object, such as {"layer": "main"}"#)),
        };
        let mut given = Vec::new();
        for (name, value) in fields {
            match json::option_value(value).map_err(|fix| bad(format!("{name}: {fix}")))? {
                Some(value) => given.push((name, value)),
                // A template that has failed must not clear every layer.
                None if kind == Kind::Clear => {
                    return Err(bad(format!("{name}: give a name, or leave it out to clear every layer")));
                }
                None => {}
            }
        }
        given.extend_from_slice(query);
        let text = match content {
            Value::Text(text) => text,
            number if kind == Kind::Brightness => return Self::brightness(&number, &given),
            other => other.to_string(),
        };
        let content = if kind == Kind::Picture { from_base64(text)? } else { text.into() };
        Self::plain(kind, content, &given)
    }

    /// Says when the content ends. Only text and pictures can be notices, so the others have the default.
    pub fn timing(&self) -> Timing {
        match self {
            Self::Text { options, .. } => options.timing,
            Self::Picture { options, .. } => options.timing,
            Self::Pattern { .. } | Self::Brightness { .. } | Self::Clear(_) => Timing::default(),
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

    /// Returns once the daemon has taken the change in. What is wrong with the request itself is a `Usage` failure.
    pub fn carry_out(self, panel: &Panel) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        match self {
            Self::Text { text, options } => outcome = show_text(&text, options, panel)?,
            Self::Picture { file, options } => outcome = show_picture(&file, options, panel)?,
            Self::Pattern { pattern, options } => pattern::put(pattern, options, panel)?,
            Self::Brightness { percent } => panel.set_brightness(percent)?,
            Self::Clear(ClearOptions { layer: None }) => panel.clear()?,
            Self::Clear(ClearOptions { layer: Some(name) }) => {
                if !panel.remove_layer(&name)? {
                    outcome.missing_layer = Some(name);
                }
            }
        }
        panel.settle()?;
        Ok(outcome)
    }
}

fn show_text(text: &str, options: TextRequestOptions, panel: &Panel) -> Result<Outcome> {
    let placement = options.timing.place(options.placement)?;
    let font = options.font.as_deref().map(built_in_font).transpose()?;
    let lettering = text::render(text, font.as_slice(), options.text, &placement, panel.info()).map_err(bad)?;
    let warnings = lettering.warnings();
    let mut outcome = show(lettering.artwork, &placement, options.timing, panel)?;
    outcome.reply["cut_off"] = lettering.is_cut_off.into();
    outcome.reply["missing"] = String::from_iter(lettering.missing).into();
    outcome.warnings.extend(warnings);
    Ok(outcome)
}

fn show_picture(file: &[u8], options: PictureRequestOptions, panel: &Panel) -> Result<Outcome> {
    let placement = options.timing.place(options.placement)?;
    let mut artwork = picture::render(file, options.picture.fitting, &placement, panel.info()).map_err(bad)?;
    artwork.header.plays = options.picture.plays.unwrap_or(0);
    show(artwork, &placement, options.timing, panel)
}

fn show(mut artwork: RenderedLayer, placement: &Placement, timing: Timing, panel: &Panel) -> Result<Outcome> {
    timing.apply(&mut artwork)?;
    let writer = placement.put(panel, &artwork)?;
    let mut outcome = Outcome { awaited: timing.wait.then_some(writer), ..Default::default() };
    if let Some(warning) = placement.flash_warning() {
        outcome.reply["warning"] = warning.as_str().into();
        outcome.warnings.push(warning);
    }
    Ok(outcome)
}

fn bad(message: impl ToString) -> Failure {
    Failure::Usage(message.to_string())
}

fn bad_body(reason: String) -> Failure {
    bad(format!("the body: {reason}"))
}

/// A request must not be able to name a file of this machine.
fn built_in_font(name: &str) -> Result<Font> {
    let names = || Font::built_in_names().collect::<Vec<_>>().join(", ");
    Font::built_in(name).ok_or_else(|| bad(format!("font: give one of {}", names())))
}

/// Also in lines, as the `base64` command writes it, or as a browser's `data:` URL.
fn from_base64(mut text: String) -> Result<Vec<u8>> {
    text.retain(|character| !character.is_ascii_whitespace());
    let digits = text.split_once(";base64,").map_or(text.as_str(), |(_, digits)| digits);
    let lenient = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let decoded = GeneralPurpose::new(&base64::alphabet::STANDARD, lenient).decode(digits);
    decoded.map_err(|error| bad(format!("picture: give the file's bytes in base64 ({error})")))
}

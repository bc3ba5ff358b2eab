//! A change to the sign that comes over the network: one implementation for HTTP and MQTT.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::notice::Timing;
use super::pattern::{self, Pattern};
use super::picture::{self, PictureOptions};
use super::placement::{Placement, parse_percent, parse_speed, word};
use super::text::{self, Font, MAX_TEXT_BYTES, TextOptions};
use super::{RenderedLayer, free_memory, options};
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::framebuffer::style::Speed;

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

pub struct Request {
    kind: Kind,
    content: Vec<u8>,
    /// Those of the matching command, without the dashes.
    pub options: Vec<(String, String)>,
}

pub struct Outcome {
    pub reply: Value,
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

#[derive(Args)]
struct NoOptions {}

#[derive(Args)]
struct TextRequest {
    #[arg(long)]
    font: Option<String>,
    #[command(flatten)]
    options: TextOptions,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    timing: Timing,
}

#[derive(Args)]
struct PictureRequest {
    #[arg(long, default_value_t)]
    plays: u32,
    #[command(flatten)]
    options: PictureOptions,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    timing: Timing,
}

#[derive(Args)]
struct PatternRequest {
    #[arg(long)]
    layer: Option<String>,
    #[arg(long)]
    depth: Option<i32>,
    #[arg(long, value_parser = parse_speed)]
    speed: Option<Speed>,
}

#[derive(Args)]
struct ClearRequest {
    #[arg(long)]
    layer: Option<String>,
}

impl Request {
    /// `content` is the words, the picture file, the pattern's name or the percentage.
    pub fn plain(kind: Kind, content: Vec<u8>) -> Self {
        Self { kind, content, options: Vec::new() }
    }

    /// From an object with the content and the options, or from a string or number that is the content alone.
    pub fn from_json(kind: Kind, json: &[u8]) -> Result<Self> {
        if json.iter().filter(|&&byte| byte == b',').count() > MAX_JSON_COMMAS {
            return Err(bad(format!("the JSON has more than {MAX_JSON_COMMAS} values")));
        }
        // A string with escapes is unpacked into a buffer that doubles, and then copied.
        free_memory::check(json.len() as u64 * 3, || "reading the JSON".into())?;
        let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
        let value = serde_json::from_slice(json).map_err(|error| bad(format!("this is not JSON: {error}")))?;
        let (content, fields) = match value {
            Value::Object(mut fields) => (kind.content_keys().iter().find_map(|key| fields.remove(*key)), fields),
            bare => (Some(bare), Default::default()),
        };
        let content = match (content.map(scalar), kind.content_keys().first()) {
            (Some(Some(text)), _) if kind == Kind::Picture => from_base64(text)?,
            (Some(Some(text)), _) => text.into(),
            (None, None) => Vec::new(),
            (_, Some(key)) => return Err(bad(format!("give a JSON object with {key:?}, a string or a number"))),
            (_, None) => return Err(bad(r#"give a JSON object, such as {"layer": "main"}"#)),
        };
        let mut request = Self::plain(kind, content);
        for (name, value) in fields {
            let values = option_values(value).ok_or_else(|| bad(format!("{name}: give a string or a number")))?;
            // A template that has failed must not clear every layer.
            if kind == Kind::Clear && values.is_empty() {
                return Err(bad(format!("{name}: give a name, or leave it out to clear every layer")));
            }
            request.options.extend(values.into_iter().map(|value| (name.clone(), value)));
        }
        Ok(request)
    }

    pub fn has(&self, option: &str) -> bool {
        self.options.iter().any(|(name, _)| name == option)
    }

    /// Returns once the daemon has taken the change in. What is wrong with the request itself is a `Usage` failure.
    pub fn carry_out(&self, panel: &Panel) -> Result<Outcome> {
        let outcome = match self.kind {
            Kind::Text => self.text(panel),
            Kind::Picture => self.picture(panel),
            Kind::Pattern => self.pattern(panel),
            Kind::Brightness => self.brightness(panel),
            Kind::Clear => self.clear(panel),
        }?;
        panel.settle()?;
        Ok(outcome)
    }

    fn words(&self) -> Result<String> {
        text_file::decode(&self.content).map_err(|reason| bad(format!("the body: {reason}")))
    }

    fn text(&self, panel: &Panel) -> Result<Outcome> {
        let TextRequest { font, options, placement, timing } = options::parse(&self.options)?;
        let placement = timing.place(placement)?;
        let font = font.as_deref().map(built_in_font).transpose()?;
        let lettering =
            text::render(&self.words()?, font.as_slice(), options, &placement, panel.info()).map_err(bad)?;
        let warnings = lettering.warnings();
        let mut outcome = show(lettering.artwork, &placement, timing, panel)?;
        outcome.reply["cut_off"] = lettering.is_cut_off.into();
        outcome.reply["missing"] = String::from_iter(lettering.missing).into();
        outcome.warnings.extend(warnings);
        Ok(outcome)
    }

    fn picture(&self, panel: &Panel) -> Result<Outcome> {
        let PictureRequest { plays, options, placement, timing } = options::parse(&self.options)?;
        let placement = timing.place(placement)?;
        let mut artwork = picture::render(&self.content, options, &placement, panel.info()).map_err(bad)?;
        artwork.header.plays = plays;
        show(artwork, &placement, timing, panel)
    }

    fn pattern(&self, panel: &Panel) -> Result<Outcome> {
        let PatternRequest { layer, depth, speed } = options::parse(&self.options)?;
        let name = Pattern::from_str(self.words()?.trim(), true).map_err(|_| {
            let names: Vec<_> = Pattern::value_variants().iter().map(word).collect();
            bad(format!("the body: give one of {}", names.join(", ")))
        })?;
        pattern::put(name, &Placement { layer, depth, speed, ..Default::default() }, panel)?;
        Ok(Outcome::default())
    }

    fn brightness(&self, panel: &Panel) -> Result<Outcome> {
        let NoOptions {} = options::parse(&self.options)?;
        panel.set_brightness(parse_percent(&self.words()?).map_err(|fix| bad(format!("the body: {fix}")))?)?;
        Ok(Outcome::default())
    }

    fn clear(&self, panel: &Panel) -> Result<Outcome> {
        // Whoever names a layer in the wrong place must not lose all the others.
        if !self.content.is_empty() {
            return Err(bad(r#"this takes no plain body. Name a layer with ?layer=NAME, or {"layer": NAME} as JSON."#));
        }
        let missing_layer = match options::parse::<ClearRequest>(&self.options)?.layer {
            None => panel.clear().map(|()| None)?,
            Some(name) => (!panel.remove_layer(&name)?).then_some(name),
        };
        Ok(Outcome { missing_layer, ..Default::default() })
    }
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

/// A request must not be able to name a file of this machine.
fn built_in_font(name: &str) -> Result<Font> {
    let names = || Font::built_in_names().collect::<Vec<_>>().join(", ");
    Font::built_in(name).ok_or_else(|| bad(format!("font: give one of {}", names())))
}

fn scalar(value: Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

/// `[0, 16]` is `0,16`, and a list of strings repeats the option.
fn option_values(value: Value) -> Option<Vec<String>> {
    match value {
        Value::Null => Some(Vec::new()),
        Value::Array(items) => {
            let are_numbers = items.first().is_some_and(Value::is_number);
            let items: Vec<_> = items.into_iter().map(scalar).collect::<Option<_>>()?;
            Some(if are_numbers { vec![items.join(",")] } else { items })
        }
        value => Some(vec![scalar(value)?]),
    }
}

/// Also in lines, as the `base64` command writes it, or as a browser's `data:` URL.
fn from_base64(mut text: String) -> Result<Vec<u8>> {
    text.retain(|character| !character.is_ascii_whitespace());
    let digits = text.split_once(";base64,").map_or(text.as_str(), |(_, digits)| digits);
    let lenient = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let decoded = GeneralPurpose::new(&base64::alphabet::STANDARD, lenient).decode(digits);
    decoded.map_err(|error| bad(format!("picture: give the file's bytes in base64 ({error})")))
}

//! What the API does. Every function here may block, and returns once the daemon has taken the change in.

use clap::{Args, ValueEnum};
use hyper::StatusCode;
use serde_json::json;

use super::query;
use super::reply::{self, Refusal, Reply, Result};
use crate::Panel;
use crate::common::frame::Frame;
use crate::common::text_file;
use crate::framebuffer::style::Speed;
use crate::sign::content::pattern::{self, Pattern};
use crate::sign::content::picture::{self, PictureOptions};
use crate::sign::content::placement::{Placement, parse_percent, parse_speed, word};
use crate::sign::content::png;
use crate::sign::content::text::{self, Font, TextOptions};

/// In a snapshot with dots, which a slow reader can make us hold.
const MOST_SNAPSHOT_PIXELS: usize = 1 << 21;

/// One request, read whole.
pub struct Call {
    pub panel: Panel,
    pub query: String,
    pub body: Vec<u8>,
}

pub type Action = fn(&Call) -> Result<Reply>;

impl Call {
    fn options<T: Args>(&self) -> Result<T> {
        query::parse(&self.query)
    }

    fn body_text(&self) -> Result<String> {
        text_file::decode(&self.body).map_err(|reason| Refusal::bad_request(format!("the body: {reason}")))
    }

    fn done(&self) -> Result<Reply> {
        self.panel.settle()?;
        Ok(reply::json(&json!({})))
    }
}

#[derive(Args)]
struct NoOptions {}

pub fn status(call: &Call) -> Result<Reply> {
    Ok(reply::json(&crate::sign::status::as_json(&call.panel)?))
}

#[derive(Args)]
struct SnapshotQuery {
    #[arg(long, default_value_t = 1)]
    scale: usize,
}

pub fn snapshot(call: &Call) -> Result<Reply> {
    let SnapshotQuery { scale } = call.options()?;
    let (width, height) = (call.panel.info().width, call.panel.info().height);
    let most = (MOST_SNAPSHOT_PIXELS / (width * height)).isqrt().max(1);
    if !(1..=most).contains(&scale) {
        return Err(Refusal::bad_request(format!("scale: give 1 to {most}, the limit for this panel")));
    }
    Ok(reply::ok("image/png", png::encode(&Frame { width, height, rgb: call.panel.snapshot()? }, scale)?))
}

pub fn brightness(call: &Call) -> Result<Reply> {
    let NoOptions {} = call.options()?;
    let percent = parse_percent(&call.body_text()?).map_err(|fix| Refusal::bad_request(format!("the body: {fix}")))?;
    call.panel.set_brightness(percent)?;
    call.done()
}

#[derive(Args)]
struct TextQuery {
    #[arg(long)]
    font: Option<String>,
    #[command(flatten)]
    options: TextOptions,
    #[command(flatten)]
    placement: Placement,
}

pub fn text(call: &Call) -> Result<Reply> {
    let TextQuery { font, options, placement } = call.options()?;
    let font = font.as_deref().map(built_in_font).transpose()?;
    let lettering = text::render(&call.body_text()?, font.as_slice(), options, &placement, call.panel.info())
        .map_err(Refusal::bad_request)?;
    placement.put(&call.panel, &lettering.artwork)?;
    call.panel.settle()?;
    Ok(reply::json(&json!({ "cut_off": lettering.is_cut_off, "missing": String::from_iter(lettering.missing) })))
}

/// A request must not be able to name a file of this machine.
fn built_in_font(name: &str) -> Result<Font> {
    let names = || Font::built_in_names().collect::<Vec<_>>().join(", ");
    Font::built_in(name).ok_or_else(|| Refusal::bad_request(format!("font: give one of {}", names())))
}

#[derive(Args)]
struct PictureQuery {
    #[arg(long, default_value_t)]
    plays: u32,
    #[command(flatten)]
    options: PictureOptions,
    #[command(flatten)]
    placement: Placement,
}

pub fn picture(call: &Call) -> Result<Reply> {
    let PictureQuery { plays, options, placement } = call.options()?;
    let mut artwork =
        picture::render(&call.body, options, &placement, call.panel.info()).map_err(Refusal::bad_request)?;
    artwork.header.plays = plays;
    placement.put(&call.panel, &artwork)?;
    call.done()
}

#[derive(Args)]
struct PatternQuery {
    #[arg(long)]
    layer: Option<String>,
    #[arg(long, default_value_t)]
    depth: i32,
    #[arg(long, value_parser = parse_speed)]
    speed: Option<Speed>,
}

pub fn pattern(call: &Call) -> Result<Reply> {
    let PatternQuery { layer, depth, speed } = call.options()?;
    let name = Pattern::from_str(call.body_text()?.trim(), true).map_err(|_| {
        let names: Vec<_> = Pattern::value_variants().iter().map(word).collect();
        Refusal::bad_request(format!("the body: give one of {}", names.join(", ")))
    })?;
    pattern::put(name, &Placement { layer, depth, speed, ..Default::default() }, &call.panel)?;
    call.done()
}

#[derive(Args)]
struct ClearQuery {
    #[arg(long)]
    layer: Option<String>,
}

pub fn clear(call: &Call) -> Result<Reply> {
    // Whoever names a layer in the wrong place must not lose all the others.
    if !call.body.is_empty() {
        return Err(Refusal::bad_request("this takes no body. Name a layer with ?layer=NAME."));
    }
    match call.options::<ClearQuery>()?.layer {
        None => call.panel.clear()?,
        Some(name) if call.panel.remove_layer(&name)? => {}
        Some(name) => return Err(Refusal::new(StatusCode::NOT_FOUND, format!("there is no layer {name:?}"))),
    }
    call.done()
}

//! What the API does. Every function here may block.

use hyper::StatusCode;

use super::reply::{self, Refusal, Reply, Result};
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::Failure;
use crate::common::frame::Frame;
use crate::sign::content::options::{self, Parsed, Value, options};
use crate::sign::content::png;
use crate::sign::content::request::{Kind, Request};

/// In a snapshot with dots, which a slow reader can make us hold.
const MAX_SNAPSHOT_PIXELS: usize = 1 << 21;

#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Status,
    Snapshot,
    Change(Kind),
}

/// One request, read whole.
pub struct Call {
    pub action: Action,
    pub query: Vec<(String, Value)>,
    pub body: Vec<u8>,
    pub is_json: bool,
}

impl Call {
    /// Gives the reply, and the notice whose end it has to wait for.
    pub fn answer(self, panel: &Panel, may_wait: bool) -> Result<(Reply, Option<LayerWriter>)> {
        let kind = match self.action {
            Action::Status => return Ok((reply::json(&crate::sign::status::as_json(panel)?), None)),
            Action::Snapshot => return Ok((snapshot(&self.query, panel)?, None)),
            Action::Change(kind) => kind,
        };
        let request = match self.body {
            json if self.is_json && !json.is_empty() => Request::from_json(kind, &json, &self.query)?,
            content => Request::plain(kind, content, &self.query)?,
        };
        if request.timing().wait && !may_wait {
            return Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, "too many requests wait for notices. Try again."));
        }
        let outcome = request.carry_out(panel)?;
        if let Some(name) = outcome.missing_layer {
            return Err(Refusal::new(StatusCode::NOT_FOUND, format!("there is no layer {name:?}")));
        }
        outcome.warnings.iter().for_each(|warning| log::debug!("{warning}"));
        Ok((reply::json(&outcome.reply), outcome.awaited))
    }
}

options! {
    struct SnapshotOptions {
        /// Draw each LED as a round dot, this many pixels across [default: 1]
        #[arg(long)]
        scale: Option<usize> = read_scale,
    }
}

/// Takes any size, since the limit depends on the panel.
fn read_scale(value: &Value) -> Parsed<usize> {
    value.integer().ok_or("give a whole number, such as 8".into())
}

fn snapshot(query: &[(String, Value)], panel: &Panel) -> Result<Reply> {
    let scale = options::read::<SnapshotOptions>(query).map_err(Failure::from)?.scale.unwrap_or(1);
    let (width, height) = (panel.info().width, panel.info().height);
    let most = (MAX_SNAPSHOT_PIXELS / (width * height)).isqrt().max(1);
    if !(1..=most).contains(&scale) {
        return Err(Refusal::bad_request(format!("scale: give 1 to {most}, the limit for this panel")));
    }
    Ok(reply::ok("image/png", png::encode(&Frame { width, height, rgb: panel.snapshot()? }, scale)?))
}

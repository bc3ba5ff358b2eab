//! Answers the requests of the HTTP API. Every function here may block.

use hyper::StatusCode;

use super::playlist_api;
use super::reply::{self, HttpError, Reply, Result};
use super::request::{ApiRequest, Endpoint};
use super::sign::Sign;
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::Failure;
use crate::common::frame::Frame;
use crate::sign::content::darkness::brightness_warning;
use crate::sign::content::options::readers::read_switch;
use crate::sign::content::options::{self, Parsed, Value, options};
use crate::sign::content::png;
use crate::sign::content::request::{Request, RequestKind};
use crate::sign::editor::overview;
use crate::sign::values::{self, ValueOptions};

/// The size limit of an enlarged snapshot, in pixels. A slow client can make the server hold the whole reply.
const MAX_SNAPSHOT_PIXELS: usize = 1 << 21;

impl ApiRequest {
    /// Gives the reply, and the notice, if any, that must end before the reply is sent. Unless `may_wait` is set, a
    /// request that asks to wait is refused.
    pub fn answer(self, sign: &Sign, may_wait: bool) -> Result<(Reply, Option<LayerWriter>)> {
        let reply = match self.endpoint {
            Endpoint::Status => reply::json(&crate::sign::status::as_json(&sign.running_panel()?)?),
            Endpoint::Snapshot => snapshot(&self.query, &sign.running_panel()?)?,
            Endpoint::ListValues => list_values(&self.query, sign.panel()?)?,
            Endpoint::SetValues => set_values(&self.body, &self.query, sign.panel()?)?,
            Endpoint::Overview => reply::json(&overview(sign.running_panel(), sign.editor.as_ref())),
            Endpoint::Change(kind) => return self.change(kind, &sign.running_panel()?, may_wait),
            Endpoint::Playlist(endpoint) => playlist_api::answer(endpoint, self, sign)?,
        };
        Ok((reply, None))
    }

    fn change(self, kind: RequestKind, panel: &Panel, may_wait: bool) -> Result<(Reply, Option<LayerWriter>)> {
        let request = match self.body {
            json if self.is_json && !json.is_empty() => Request::from_json(kind, json, &self.query)?,
            content => Request::plain(kind, content, &self.query)?,
        };
        if request.timing().wait && !may_wait {
            return Err(HttpError::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too many requests wait for notices. Try again.",
            ));
        }
        let mut applied = request.apply(panel)?;
        panel.wait_until_composed()?;
        if let Some(name) = applied.missing_layer {
            return Err(HttpError::new(StatusCode::NOT_FOUND, format!("there is no layer {name:?}")));
        }
        let shows_content = matches!(kind, RequestKind::Text | RequestKind::Picture | RequestKind::Pattern);
        if let Some(warning) = shows_content.then(|| brightness_warning(panel)).flatten() {
            applied.warn(warning.into());
        }
        for warning in &applied.warnings {
            log::debug!("{warning}");
        }
        Ok((reply::json(&applied.reply), applied.awaited))
    }
}

options! {
    struct ListOptions {
        /// Give each value's age and lifetime too
        #[arg(long)]
        ages: Option<bool> = read_switch,
    }
}

fn list_values(query: &[(String, Value)], panel: &Panel) -> Result<Reply> {
    let ListOptions { ages } = options::read(query).map_err(Failure::from)?;
    let file = panel.values().read()?;
    let json = if ages == Some(true) { values::as_json_with_ages(&file) } else { values::as_json(&file) };
    Ok(reply::ok("application/json", json + "\n"))
}

fn set_values(body: &[u8], query: &[(String, Value)], panel: &Panel) -> Result<Reply> {
    let ValueOptions { lifetime } = options::read(query).map_err(Failure::from)?;
    panel.values().change(&values::from_object(body, lifetime)?)?;
    Ok(reply::json(&serde_json::json!({})))
}

options! {
    struct SnapshotOptions {
        /// Draw each LED as a round dot, this many pixels across [default: 1]
        #[arg(long)]
        scale: Option<usize> = read_scale,
    }
}

/// Reads the scale without checking its range, which depends on the panel.
fn read_scale(value: &Value) -> Parsed<usize> {
    value.integer().ok_or("give a whole number, such as 8".into())
}

fn snapshot(query: &[(String, Value)], panel: &Panel) -> Result<Reply> {
    let scale = options::read::<SnapshotOptions>(query).map_err(Failure::from)?.scale.unwrap_or(1);
    let (width, height) = (panel.info().width, panel.info().height);
    let most = (MAX_SNAPSHOT_PIXELS / (width * height)).isqrt().max(1);
    if !(1..=most).contains(&scale) {
        return Err(HttpError::bad_request(format!("scale: give 1 to {most}, the limit for this panel")));
    }
    Ok(reply::ok("image/png", png::encode(&Frame { width, height, rgb: panel.snapshot()? }, scale)?))
}

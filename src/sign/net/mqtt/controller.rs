//! Applies each MQTT message to the sign, and works out the state that the sign reports.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use serde_json::Value;

use super::topics::{Control, MAX_STATE_CHARACTERS, Topics};
use crate::Panel;
use crate::common::failure::{Failure, Result};
use crate::sign::content::request::{ClearOptions, Request, RequestKind};
use crate::sign::status;

const MAIN_LAYER: &str = "main";
const NOTICE_LIFETIME: Duration = Duration::from_secs(10);
/// These fields of the status are not published. They change all the time, so the state would be sent all the time.
const COUNTERS: [&str; 3] = ["refresh_hz", "refreshes", "late_slots"];

/// A message on one of the sign's command topics.
pub struct Message {
    pub control: Control,
    pub payload: Vec<u8>,
    /// Whether the broker had kept this message from before the subscription.
    pub is_retained: bool,
}

/// Applies messages, and remembers what the daemon's status cannot tell.
pub struct Controller {
    panel: Panel,
    /// A hash of the last message that each control applied, so that a reconnection does not apply it again.
    last_applied: HashMap<Control, u64>,
    /// The text that was last sent to the main layer, or `None` while that is unknown.
    text: Option<String>,
    /// The last brightness above 0, which the message `ON` brings back.
    lit_brightness: Option<f32>,
}

impl Controller {
    pub fn new(panel: Panel) -> Self {
        Self { panel, last_applied: HashMap::new(), text: None, lit_brightness: None }
    }

    /// Applies a message, and gives the warnings about it. After a failure the sign is unchanged.
    pub fn handle(&mut self, Message { control, payload, is_retained }: Message) -> Result<Vec<String>> {
        let mut hasher = DefaultHasher::new();
        payload.hash(&mut hasher);
        if is_retained && control.is_momentary() {
            return Err(usage_error("it was retained from an earlier time. Send it without retain"));
        }
        if is_retained && self.last_applied.get(&control) == Some(&hasher.finish()) {
            return Ok(Vec::new());
        }
        let warnings = self.apply(control, payload)?;
        self.last_applied.insert(control, hasher.finish());
        Ok(warnings)
    }

    fn apply(&mut self, control: Control, payload: Vec<u8>) -> Result<Vec<String>> {
        let kind = match control {
            Control::Text | Control::Notice => RequestKind::Text,
            Control::Picture => RequestKind::Picture,
            Control::Brightness | Control::Power => RequestKind::Brightness,
            Control::Clear => RequestKind::Clear,
        };
        if payload.len() > kind.max_bytes() {
            return Err(usage_error(format!("it has {} bytes, and the limit is {}", payload.len(), kind.max_bytes())));
        }
        let panel = self.panel.reopen()?;
        let words = (control == Control::Text).then(|| state_text_of(&payload));
        let mut request = match control {
            // Home Assistant sends an empty message when its text field is emptied.
            Control::Text if payload.is_empty() => {
                panel.remove_layer(MAIN_LAYER)?;
                self.text = words;
                return Ok(Vec::new());
            }
            // An empty message is how a retained one is deleted, so it must not change the sign.
            _ if payload.is_empty() => return Err(usage_error("it is empty")),
            Control::Power => return self.switch_power(&panel, &payload).map(|()| Vec::new()),
            _ if is_json(&payload) => Request::from_json(kind, &payload, &[])?,
            Control::Clear => {
                Request::Clear(ClearOptions { layer: Some(String::from_utf8_lossy(&payload).trim().into()) })
            }
            _ => Request::plain(kind, payload, &[])?,
        };
        if control == Control::Notice {
            set_default_lifetime(&mut request);
        }
        let changes_main_layer = match request.layer() {
            Some(layer) => layer == MAIN_LAYER,
            None => kind != RequestKind::Brightness && !request.timing().is_notice(),
        };
        let applied = request.apply(&panel)?;
        if let Some(name) = applied.missing_layer {
            return Err(usage_error(format!(
                "there is no layer {name:?}. Send a layer's name, or {{}} for all of them"
            )));
        }
        if changes_main_layer {
            self.text = Some(words.unwrap_or_default());
        }
        Ok(applied.warnings)
    }

    fn switch_power(&mut self, panel: &Panel, payload: &[u8]) -> Result<()> {
        let is_lit = self.note_brightness(panel)? > 0.0;
        match (payload.trim_ascii().to_ascii_uppercase().as_slice(), self.lit_brightness) {
            (b"OFF", _) => panel.set_brightness(0.0)?,
            (b"ON", _) if is_lit => {}
            (b"ON", Some(percent)) => panel.set_brightness(percent)?,
            // The configured brightness is used and not 100 %, since it may be all that the power supply can give.
            (b"ON", None) => panel.reset_brightness()?,
            _ => return Err(usage_error("send ON or OFF")),
        }
        Ok(panel.wait_until_composed()?)
    }

    /// Reads the panel's brightness, and remembers it if the panel is lit.
    fn note_brightness(&mut self, panel: &Panel) -> Result<f32> {
        let percent = panel.status()?.brightness;
        if percent > 0.0 {
            self.lit_brightness = Some(percent);
        }
        Ok(percent)
    }

    /// Gives the topics that report the sign's state, each with its message.
    pub fn report(&mut self, topics: &Topics) -> Vec<(String, String)> {
        let state = self.state(topics);
        let availability = if state.is_ok() { "online" } else { "offline" };
        state.into_iter().flatten().chain([(topics.availability(), availability.into())]).collect()
    }

    fn state(&mut self, topics: &Topics) -> Result<Vec<(String, String)>> {
        let panel = self.panel.reopen()?;
        let (percent, mut status) = (self.note_brightness(&panel)?, status::as_json(&panel)?);
        if let Some(fields) = status.as_object_mut() {
            fields.retain(|name, _| !COUNTERS.contains(&name.as_str()));
        }
        let has_main = status["layers"].as_array().into_iter().flatten().any(|layer| layer["name"] == MAIN_LAYER);
        let text = if has_main { self.text.clone() } else { Some(String::new()) };
        // Home Assistant reads whole numbers, and takes 0 for off.
        let (power, whole) = if percent > 0.0 { ("ON", percent.round().max(1.0)) } else { ("OFF", 0.0) };
        let mut state = vec![
            (topics.state(Control::Brightness), whole.to_string()),
            (topics.state(Control::Power), power.into()),
            (topics.status(), status.to_string()),
        ];
        state.extend(text.map(|text| (topics.state(Control::Text), text)));
        Ok(state)
    }
}

fn usage_error(message: impl Into<String>) -> Failure {
    Failure::Usage(message.into())
}

/// Gives a notice the default lifetime, unless its message says when it ends.
fn set_default_lifetime(notice: &mut Request) {
    match notice {
        Request::Text { options, .. } if !options.timing.is_notice() => options.timing.lifetime = Some(NOTICE_LIFETIME),
        _ => {}
    }
}

/// Guesses whether a message is a JSON object, since MQTT has no content type. `{oops}`, `42` and `"Hello"` are text.
fn is_json(payload: &[u8]) -> bool {
    let inside = payload.trim_ascii_start().strip_prefix(b"{").map(<[u8]>::trim_ascii_start);
    matches!(inside, Some([b'"' | b'}', ..]))
}

/// Gives the text of a message, cut to the length that Home Assistant takes as a state.
fn state_text_of(payload: &[u8]) -> String {
    let json = is_json(payload).then(|| serde_json::from_slice::<Value>(payload).ok()).flatten();
    let words = match json.as_ref().map(|json| &json["text"]) {
        Some(Value::String(words)) => words.into(),
        Some(number) => number.to_string().into(),
        None => String::from_utf8_lossy(payload),
    };
    words.chars().take(MAX_STATE_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notice_has_the_default_lifetime_unless_it_says_when_it_ends() {
        for (json, seconds) in [
            (r#"{"text": "a"}"#, Some(10)),
            (r#"{"text": "a", "for": 5}"#, Some(5)),
            (r#"{"text": "a", "seconds": 5}"#, Some(5)),
            (r#"{"text": "a", "passes": 2}"#, None),
        ] {
            let mut notice = Request::from_json(RequestKind::Text, json.as_bytes(), &[]).unwrap();
            set_default_lifetime(&mut notice);
            assert_eq!(notice.timing().lifetime, seconds.map(Duration::from_secs), "{json}");
        }
    }
}

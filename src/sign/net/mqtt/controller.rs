//! Applies each MQTT message to the sign, and works out the state that the sign reports.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::history::{MessageHash, TopicHistory};
use super::topics::{Control, MAX_STATE_CHARACTERS, Topics};
use crate::Panel;
use crate::common::failure::{Failure, Result};
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::layer_file::{self, MAIN_LAYER};
use crate::sign::content::request::{ClearOptions, Request, RequestKind};
use crate::sign::status;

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
    histories: HashMap<Control, TopicHistory>,
    /// The text that was last sent to the main layer, and the stamp that its file then had.
    text: Option<(String, FileStamp)>,
    /// The brightness that a message has set since the last report. The daemon may not have taken it in yet.
    new_brightness: Option<f32>,
    /// The last brightness above 0, which the message `ON` brings back.
    lit_brightness: Option<f32>,
    /// Whether a message has been refused because no daemon was running, and has yet to be asked for again.
    has_missed_message: bool,
}

impl Controller {
    pub fn new(panel: Panel) -> Self {
        Self {
            panel,
            histories: HashMap::new(),
            text: None,
            new_brightness: None,
            lit_brightness: None,
            has_missed_message: false,
        }
    }

    /// Applies a message, and gives the warnings about it. After a failure the sign is unchanged.
    pub fn handle(&mut self, Message { control, payload, is_retained }: Message) -> Result<Vec<String>> {
        if is_retained && control.is_momentary() {
            return Err(usage_error("it was retained from an earlier time. Send it without retain"));
        }
        let history = self.histories.entry(control).or_default();
        if !history.is_new(MessageHash::of(&payload), is_retained, Instant::now()) {
            return Ok(Vec::new());
        }
        let outcome = self.apply(control, payload);
        if !matches!(outcome, Err(Failure::Failed(_))) {
            self.histories.entry(control).or_default().dealt_with();
        }
        outcome
    }

    /// Lists the topics whose retained messages the broker should now be asked for. [`TopicHistory`] says why.
    /// When the daemon is back, that also fetches what was retained while it was away.
    pub fn controls_to_ask_about(&mut self) -> Vec<Control> {
        let is_daemon_back = self.has_missed_message && self.panel.reopen().is_ok();
        self.has_missed_message &= !is_daemon_back;
        let should_ask = |control: &Control| {
            let Some(history) = self.histories.get_mut(control) else { return false };
            history.should_ask(Instant::now()) || is_daemon_back && history.is_waiting()
        };
        Control::ALL.into_iter().filter(|control| !control.is_momentary()).filter(should_ask).collect()
    }

    /// Takes the brightness that an earlier `serve` last saw above 0, unless this one has seen one.
    pub fn recall_brightness(&mut self, percent: f32) {
        self.lit_brightness.get_or_insert(percent);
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
        let panel = self.panel.reopen().inspect_err(|_| self.has_missed_message = true)?;
        let mut request = match control {
            // Home Assistant sends an empty message when its text field is emptied.
            Control::Text if payload.is_empty() => {
                panel.remove_layer(MAIN_LAYER)?;
                return Ok(Vec::new());
            }
            // An empty message is how a retained one is deleted, so it must not change the sign.
            _ if payload.is_empty() => return Err(usage_error("it is empty")),
            Control::Power => return self.switch_power(&panel, &payload).map(|()| Vec::new()),
            _ if is_json(&payload) => Request::from_json(kind, payload, &[])?,
            Control::Clear => {
                Request::Clear(ClearOptions { layer: Some(String::from_utf8_lossy(&payload).trim().into()) })
            }
            _ => Request::plain(kind, payload, &[])?,
        };
        if control == Control::Notice {
            set_default_lifetime(&mut request);
        }
        let is_for_main = request.layer().map_or(!request.timing().is_notice(), |layer| layer == MAIN_LAYER);
        let words = match &request {
            // Home Assistant takes only so much as a state.
            Request::Text { text, .. } if is_for_main => Some(text.chars().take(MAX_STATE_CHARACTERS).collect()),
            &Request::Brightness { percent } => return self.set_brightness(&panel, percent).map(|()| Vec::new()),
            _ => None,
        };
        let applied = request.apply(&panel)?;
        if let Some(name) = applied.missing_layer {
            return Err(usage_error(format!(
                "there is no layer {name:?}. Send a layer's name, or {{}} for all of them"
            )));
        }
        if let Some(words) = words {
            self.text = stamp_of_main(&panel).map(|stamp| (words, stamp));
        }
        Ok(applied.warnings)
    }

    fn set_brightness(&mut self, panel: &Panel, percent: f32) -> Result<()> {
        self.note_brightness(panel)?;
        panel.set_brightness(percent)?;
        self.new_brightness = Some(percent);
        Ok(())
    }

    fn switch_power(&mut self, panel: &Panel, payload: &[u8]) -> Result<()> {
        let is_lit = self.note_brightness(panel)? > 0.0;
        match (payload.trim_ascii().to_ascii_uppercase().as_slice(), self.lit_brightness) {
            (b"OFF", _) => self.set_brightness(panel, 0.0),
            (b"ON", _) if is_lit => Ok(()),
            (b"ON", Some(percent)) => self.set_brightness(panel, percent),
            // The configured brightness is used and not 100 %, since it may be all that the power supply can give.
            (b"ON", None) => {
                panel.reset_brightness()?;
                self.new_brightness = Some(panel.info().brightness);
                Ok(())
            }
            _ => Err(usage_error("send ON or OFF")),
        }
    }

    /// Gives the panel's brightness, and remembers it if the panel is lit.
    fn note_brightness(&mut self, panel: &Panel) -> Result<f32> {
        let percent = match self.new_brightness {
            Some(percent) => percent,
            None => panel.status()?.brightness,
        };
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
        let is_composed = self.new_brightness.take().is_none();
        let panel = self.panel.reopen()?;
        if !is_composed {
            panel.wait_until_composed()?;
        }
        let (percent, mut status) = (self.note_brightness(&panel)?, status::as_json(&panel)?);
        if let Some(fields) = status.as_object_mut() {
            fields.retain(|name, _| !COUNTERS.contains(&name.as_str()));
        }
        let text = self.text.as_ref().filter(|(_, stamp)| Some(*stamp) == stamp_of_main(&panel));
        // Home Assistant reads whole numbers, and takes 0 for off.
        let (power, whole) = if percent > 0.0 { ("ON", percent.round().max(1.0)) } else { ("OFF", 0.0) };
        let mut state = vec![
            (topics.state(Control::Brightness), whole.to_string()),
            (topics.state(Control::Power), power.into()),
            (topics.status(), status.to_string()),
            (topics.state(Control::Text), text.map_or(String::new(), |(words, _)| words.clone())),
        ];
        state.extend(self.lit_brightness.map(|percent| (topics.last_brightness(), percent.to_string())));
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

fn stamp_of_main(panel: &Panel) -> Option<FileStamp> {
    FileStamp::at(&panel.directory().join(layer_file::file_name(MAIN_LAYER).ok()?))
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
            let mut notice = Request::from_json(RequestKind::Text, json.into(), &[]).unwrap();
            set_default_lifetime(&mut notice);
            assert_eq!(notice.timing().lifetime, seconds.map(Duration::from_secs), "{json}");
        }
    }
}

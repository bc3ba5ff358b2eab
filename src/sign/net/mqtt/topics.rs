//! The sign's topics, and how Home Assistant is told about them.

use serde_json::{Value, json};

/// The longest state that Home Assistant takes.
pub const MAX_STATE_CHARACTERS: usize = 255;

/// One of the sign's command topics, each of which is `PREFIX/NAME/set`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Control {
    Brightness,
    Power,
    Text,
    Picture,
    Notice,
    Clear,
}

impl Control {
    /// The order of subscription, in which retained messages arrive. A retained OFF must follow a retained brightness.
    pub const ALL: [Self; 6] = [Self::Brightness, Self::Power, Self::Text, Self::Picture, Self::Notice, Self::Clear];

    fn name(self) -> &'static str {
        match self {
            Self::Brightness => "brightness",
            Self::Power => "power",
            Self::Text => "text",
            Self::Picture => "picture",
            Self::Notice => "notice",
            Self::Clear => "clear",
        }
    }

    /// Tells whether a message is meant only for the moment when it is sent. The others say how the sign should stay.
    pub fn is_momentary(self) -> bool {
        matches!(self, Self::Notice | Self::Clear)
    }
}

/// Makes the names of the sign's topics.
#[derive(Clone)]
pub struct Topics {
    pub prefix: String,
    /// Home Assistant's discovery prefix, or `None` if the sign does not announce itself.
    pub discovery: Option<String>,
    /// The topics of other devices that the sign follows as values.
    pub followed: Vec<String>,
}

pub fn parse_prefix(text: &str) -> Result<String, &'static str> {
    let prefix = text.trim().trim_end_matches('/');
    let is_special = |letter: char| letter.is_control() || "+#".contains(letter);
    let is_plain = (1..=200).contains(&prefix.len()) && !prefix.starts_with('$') && !prefix.contains(is_special);
    is_plain.then(|| prefix.into()).ok_or("give a topic of up to 200 bytes with no wildcard, such as ledscan/hall")
}

impl Topics {
    pub fn command(&self, control: Control) -> String {
        format!("{}/set", self.state(control))
    }

    pub fn state(&self, control: Control) -> String {
        format!("{}/{}", self.prefix, control.name())
    }

    pub fn values(&self) -> String {
        format!("{}/values/set", self.prefix)
    }

    pub fn status(&self) -> String {
        format!("{}/state", self.prefix)
    }

    /// Gives the topic in which the broker keeps the last brightness above 0 for the sign, over restarts of `serve`.
    pub fn last_brightness(&self) -> String {
        format!("{}/last", self.state(Control::Brightness))
    }

    pub fn availability(&self) -> String {
        format!("{}/availability", self.prefix)
    }

    /// Gives the topic of Home Assistant's birth message, which says that it has started.
    pub fn birth(&self) -> Option<String> {
        self.discovery.as_ref().map(|prefix| format!("{prefix}/status"))
    }

    /// Makes the device's identifier from the prefix. Bytes that Home Assistant does not allow are spelt in hex, so
    /// that different prefixes stay apart.
    fn id(&self) -> String {
        let spell = |byte: u8| match byte {
            b'/' => "_".into(),
            b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
            _ => format!("-{byte:02x}"),
        };
        self.prefix.bytes().map(spell).collect()
    }

    /// Gives the topic and the message that announce the sign to Home Assistant as one device.
    pub fn announcement(&self) -> Option<(String, Value)> {
        let (id, version) = (self.id(), env!("CARGO_PKG_VERSION"));
        let name = self.prefix.rsplit('/').next();
        let device = json!({
            "device": {"identifiers": [id], "name": name, "model": "LED sign", "sw_version": version},
            "origin": {"name": "ledscan", "sw_version": version},
            "availability_topic": self.availability(),
            "components": {
                "light": {
                    "platform": "light",
                    "unique_id": format!("{id}_light"),
                    "name": "Display",
                    "command_topic": self.command(Control::Power),
                    "state_topic": self.state(Control::Power),
                    "brightness_command_topic": self.command(Control::Brightness),
                    "brightness_state_topic": self.state(Control::Brightness),
                    "brightness_scale": 100,
                },
                "text": {
                    "platform": "text",
                    "unique_id": format!("{id}_text"),
                    "name": "Text",
                    "command_topic": self.command(Control::Text),
                    "state_topic": self.state(Control::Text),
                    "max": MAX_STATE_CHARACTERS,
                },
                "notice": {
                    "platform": "notify",
                    "unique_id": format!("{id}_notice"),
                    "name": "Notice",
                    "command_topic": self.command(Control::Notice),
                },
            },
        });
        Some((format!("{}/device/{id}/config", self.discovery.as_ref()?), device))
    }
}

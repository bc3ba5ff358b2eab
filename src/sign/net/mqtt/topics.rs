//! The sign's topics, and how Home Assistant is told about them.

use serde_json::{Value, json};

/// Home Assistant takes no longer a state.
pub const MAX_STATE_CHARACTERS: usize = 255;

/// Something that a message on `<name>/set` sets.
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
    /// Retained messages come in this order, so that a retained OFF outlasts a retained brightness.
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

    /// An event is meant for its moment, and the others say how the sign should be.
    pub fn is_event(self) -> bool {
        matches!(self, Self::Notice | Self::Clear)
    }
}

#[derive(Clone)]
pub struct Topics {
    pub prefix: String,
    /// Home Assistant's prefix, if the sign announces itself.
    pub discovery: Option<String>,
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

    pub fn status(&self) -> String {
        format!("{}/state", self.prefix)
    }

    pub fn availability(&self) -> String {
        format!("{}/availability", self.prefix)
    }

    /// Where Home Assistant says that it has started.
    pub fn birth(&self) -> Option<String> {
        self.discovery.as_ref().map(|prefix| format!("{prefix}/status"))
    }

    /// The prefix in the letters that Home Assistant allows. Other bytes are spelt in hex, so that names stay apart.
    fn id(&self) -> String {
        let spell = |byte: u8| match byte {
            b'/' => "_".into(),
            b'-' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
            _ => format!("-{byte:02x}"),
        };
        self.prefix.bytes().map(spell).collect()
    }

    /// The topic and the message that announce the sign as one device.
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

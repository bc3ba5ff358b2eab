//! Reads colours as people type them.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::options::{Parsed, Value};

/// A colour as red, green, blue and alpha. The alpha is not premultiplied.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Color(pub [u8; 4]);

/// The colours that have names. They are meant for LEDs at full drive, so green is not the web's dark green.
const NAMES: [(&str, [u8; 4]); 16] = [
    ("black", [0, 0, 0, 255]),
    ("white", [255, 255, 255, 255]),
    ("red", [255, 0, 0, 255]),
    ("green", [0, 255, 0, 255]),
    ("blue", [0, 0, 255, 255]),
    ("yellow", [255, 255, 0, 255]),
    ("cyan", [0, 255, 255, 255]),
    ("magenta", [255, 0, 255, 255]),
    ("amber", [255, 220, 0, 255]),
    ("orange", [255, 140, 0, 255]),
    ("purple", [160, 0, 255, 255]),
    ("pink", [255, 128, 192, 255]),
    ("grey", [128, 128, 128, 255]),
    ("gray", [128, 128, 128, 255]),
    ("none", [0; 4]),
    ("transparent", [0; 4]),
];

impl Color {
    pub const WHITE: Self = Self([255; 4]);
    pub const NONE: Self = Self([0; 4]);

    pub fn rgb(self) -> [u8; 3] {
        [self.0[0], self.0[1], self.0[2]]
    }

    /// Reads a name, hexadecimal digits, or three or four channels from 0 to 255.
    pub fn read(value: &Value) -> Parsed<Self> {
        let channels = match &value.parts(&[','], 4)?[..] {
            [word] => {
                let word = word.text()?;
                let named = NAMES.iter().find(|(name, _)| name.eq_ignore_ascii_case(&word));
                named.map(|(_, rgba)| rgba.to_vec()).or_else(|| hexadecimal(&word))
            }
            numbers => numbers.iter().map(Value::integer).collect(),
        };
        match channels.as_deref() {
            Some(&[red, green, blue]) => Ok(Self([red, green, blue, 255])),
            Some(&[red, green, blue, alpha]) => Ok(Self([red, green, blue, alpha])),
            _ => {
                let (text, names) = (value.trimmed().to_string(), NAMES.map(|(name, _)| name).join(", "));
                Err(format!("{text:?} is not a colour. Give #rrggbb, #rrggbbaa, R,G,B or one of {names}"))
            }
        }
    }
}

impl FromStr for Color {
    type Err = String;

    fn from_str(text: &str) -> Parsed<Self> {
        Self::read(&text.into())
    }
}

/// Gives the channels of `#rgb`, `#rrggbb` or `#rrggbbaa`. The `#` may be left out.
fn hexadecimal(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix('#').unwrap_or(text).chars().map(|digit| Some(digit.to_digit(16)? as u8));
    let digits: Vec<u8> = digits.collect::<Option<_>>()?;
    match digits.len() {
        3 => Some(digits.iter().map(|digit| digit * 17).collect()),
        6 | 8 => Some(digits.chunks(2).map(|pair| pair[0] * 16 + pair[1]).collect()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_colour() {
        for text in ["yellow", " YELLOW ", "#ffff00", "FFFF00", "#ff0", "#ffff00ff", "255,255,0", "255, 255, 0"] {
            assert_eq!(text.parse(), Ok(Color([255, 255, 0, 255])), "{text}");
        }
        for text in ["", "yelow", "#ffff0", "256,0,0", "1,2", "#ééé"] {
            assert!(text.parse::<Color>().is_err(), "{text}");
        }
    }
}

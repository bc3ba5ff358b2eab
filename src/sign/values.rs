//! Named values as people and devices send them, and as the commands and the API list them.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use serde::de::{self, Deserializer, MapAccess, Visitor};
use serde_json::json;
use serde_json::value::RawValue;

use super::content::options::options;
use super::content::options::readers::read_seconds;
use crate::client::values::{ValueChange, ValueStore};
use crate::common::failure::{Failure, Result};
use crate::common::file_stamp::FileStamp;
use crate::common::text_file;
use crate::framebuffer::values_file::{MAX_FILE_BYTES, MAX_VALUES, StoredValue, ValuesFile};

/// The size limit of a request that sets values.
pub const MAX_REQUEST_BYTES: usize = MAX_FILE_BYTES as usize;

options! {
    /// The options of a request that sets values.
    pub struct ValueOptions {
        /// The values count as missing after this time [default: never]
        #[arg(long = "for", aliases = ["lifetime", "seconds"], value_name = "SECONDS")]
        pub lifetime: Option<Duration> = read_seconds,
    }
}

/// A copy of the sign's values, which is read again only when their file has changed.
pub struct WatchedValues {
    store: ValueStore,
    stamp: Option<FileStamp>,
    pub file: ValuesFile,
}

impl WatchedValues {
    pub fn new(store: ValueStore) -> Self {
        Self { store, stamp: None, file: ValuesFile::default() }
    }

    /// Takes in a change of the file. If that cannot be read, the last values stay.
    pub fn refresh(&mut self) {
        let stamp = FileStamp::at(&self.store.path());
        if stamp == self.stamp {
            return;
        }
        self.stamp = stamp;
        match self.store.read() {
            Ok(file) => self.file = file,
            Err(error) => log::warn!("{error} The last values stay."),
        }
    }
}

/// Makes a value of typed words. `21.5`, `true` and `false` become what they are in JSON. All else is text, `007` too.
pub fn from_words(name: &str, words: &str, lifetime: Option<Duration>) -> Result<ValueChange> {
    let is_plain = serde_json::from_str::<f64>(words).is_ok() || serde_json::from_str::<bool>(words).is_ok();
    let json = if is_plain { words.into() } else { json!(text_file::normalize(words)).to_string() };
    Ok(ValueChange::new(name, &json, lifetime)?)
}

/// Makes one value of a JSON file, in any Unicode encoding.
pub fn from_json(name: &str, json: &[u8], lifetime: Option<Duration>) -> Result<ValueChange> {
    Ok(ValueChange::new(name, &decode(json)?, lifetime)?)
}

/// Makes a value of what a device has published: JSON if it is a list, an object or a quoted string, and else words.
pub fn from_message(name: &str, message: &[u8], lifetime: Option<Duration>) -> Result<ValueChange> {
    let text = decode(message)?;
    let text = text.trim();
    if text.starts_with(['{', '[', '"']) && serde_json::from_str::<de::IgnoredAny>(text).is_ok() {
        return Ok(ValueChange::new(name, text, lifetime)?);
    }
    from_words(name, text, lifetime)
}

/// Reads a JSON object of names and values, in which `null` removes one.
pub fn from_object(json: &[u8], lifetime: Option<Duration>) -> Result<Vec<ValueChange>> {
    let text = decode(json)?;
    let not_object =
        |error| Failure::Usage(format!(r#"give a JSON object of names and values, such as {{"t": 21.5}} ({error})"#));
    let object: &RawValue = serde_json::from_str(&text).map_err(not_object)?;
    let fields = object.deserialize_map(Fields).map_err(not_object)?;
    fields.into_iter().map(|(name, value)| Ok(ValueChange::new(&name, value.get(), lifetime)?)).collect()
}

fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.len() > MAX_REQUEST_BYTES {
        return Err(Failure::Usage(format!("it is larger than the limit of {} MiB", MAX_REQUEST_BYTES >> 20)));
    }
    text_file::decode(bytes).map_err(Failure::Usage)
}

/// Lists an object's fields with their values unparsed, and stops when there are too many.
struct Fields;

impl<'de> Visitor<'de> for Fields {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> std::result::Result<Self::Value, A::Error> {
        let mut fields = Vec::new();
        while let Some(field) = object.next_entry()? {
            if fields.len() == MAX_VALUES {
                return Err(de::Error::custom(format!("a sign holds at most {MAX_VALUES} values")));
            }
            fields.push(field);
        }
        Ok(fields)
    }
}

/// Gives an object of the names and values whose lifetime is not over.
pub fn as_json(file: &ValuesFile) -> String {
    let live = file.values.iter().filter(|(_, value)| !value.has_expired());
    let object: BTreeMap<_, &RawValue> =
        live.filter_map(|(name, value)| Some((name, serde_json::from_str(&value.json).ok()?))).collect();
    serde_json::to_string(&object).unwrap_or_default()
}

/// Gives an object with every value's JSON text, its age and lifetime in seconds, and whether that is over.
pub fn as_json_with_ages(file: &ValuesFile) -> String {
    let describe = |value: &StoredValue| {
        let (age, lifetime) = (value.age().as_secs_f64(), value.lifetime().map(|time| time.as_secs_f64()));
        json!({ "json": value.json, "age": age, "for": lifetime, "expired": value.has_expired() })
    };
    serde_json::Value::from_iter(file.values.iter().map(|(name, value)| (name, describe(value)))).to_string()
}

/// Gives a line for each value, with its age. A long value is cut short.
pub fn as_lines(file: &ValuesFile) -> Vec<String> {
    const MAX_CHARACTERS: usize = 60;
    let width = file.values.keys().map(|name| name.chars().count()).max().unwrap_or(0);
    let line = |(name, value): (&String, &StoredValue)| {
        let age = format!("{} ago", in_words(value.age()));
        if value.has_expired() {
            return format!("{name:<width$}  {age:>10}  (expired)");
        }
        let mut shown: String = value.json.chars().take(MAX_CHARACTERS).collect();
        if shown.len() < value.json.len() {
            shown.push('…');
        }
        let rest = value.lifetime().map(|time| format!("  (for {} more)", in_words(time.saturating_sub(value.age()))));
        format!("{name:<width$}  {age:>10}  {shown}{}", rest.unwrap_or_default())
    };
    file.values.iter().map(line).collect()
}

fn in_words(time: Duration) -> String {
    match time.as_secs() {
        seconds @ ..120 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds @ ..172_800 => format!("{} h", seconds / 3600),
        seconds => format!("{} days", seconds / 86_400),
    }
}

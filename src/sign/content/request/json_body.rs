//! Splits a request in JSON into its content and its options, in memory that does not grow with a picture's size.

use std::fmt;
use std::ops::Range;

use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value as Json};

use crate::sign::content::options::Parsed;
use crate::sign::content::text::MAX_TEXT_BYTES;

/// The limit on all that is not the picture. Parsed JSON takes many times the memory of its text.
const MAX_PARSED_BYTES: usize = MAX_TEXT_BYTES;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The content of a request.
pub enum Content {
    Parsed(Json),
    /// The place in the body of a string that has not been parsed, with its quotes.
    Unparsed(Range<usize>),
}

/// Gives the value of the first of `content_keys` that the body has, and the body's other fields. A body that is no
/// object is itself the content. With `is_picture`, content that is a string may be of any length, and is not parsed.
pub fn split(body: &[u8], content_keys: &[&str], is_picture: bool) -> Parsed<(Option<Content>, Map<String, Json>)> {
    // This bounds the number of fields, and the depth of what is skipped over.
    if body.iter().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count() > MAX_PARSED_BYTES {
        return Err(format!("the JSON has more than {MAX_PARSED_BYTES} values"));
    }
    let whole: &RawValue =
        serde_json::from_slice(body.strip_prefix(BYTE_ORDER_MARK).unwrap_or(body)).map_err(not_json)?;
    let mut bytes_left = MAX_PARSED_BYTES;
    let mut parse = |raw: &RawValue| {
        let too_long = || format!("apart from a picture, the JSON may have {} KiB", MAX_PARSED_BYTES >> 10);
        bytes_left = bytes_left.checked_sub(raw.get().len()).ok_or_else(too_long)?;
        serde_json::from_str::<Json>(raw.get()).map_err(not_json)
    };
    let unparsed = |raw: &RawValue| {
        let start = raw.get().as_ptr().addr() - body.as_ptr().addr();
        (is_picture && raw.get().starts_with('"')).then(|| Content::Unparsed(start..start + raw.get().len()))
    };
    if !whole.get().starts_with('{') {
        let content = unparsed(whole).map_or_else(|| parse(whole).map(Content::Parsed), Ok)?;
        return Ok((Some(content), Map::new()));
    }
    let (mut picture, mut fields) = (None, Map::new());
    for (key, value) in whole.deserialize_map(RawFields).map_err(not_json)? {
        let Json::String(key) = parse(key)? else { continue };
        if content_keys.contains(&key.as_str()) {
            // Of two fields with one name, the later counts.
            picture = unparsed(value);
            if picture.is_some() {
                fields.remove(&key);
                continue;
            }
        }
        fields.insert(key, parse(value)?);
    }
    let content = picture.or_else(|| content_keys.iter().find_map(|key| fields.remove(*key)).map(Content::Parsed));
    Ok((content, fields))
}

fn not_json(error: serde_json::Error) -> String {
    format!("this is not JSON: {error}")
}

/// Lists the keys and the values of an object as they are written, without copying them.
struct RawFields;

impl<'de> Visitor<'de> for RawFields {
    type Value = Vec<(&'de RawValue, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| object.next_entry().transpose()).collect()
    }
}

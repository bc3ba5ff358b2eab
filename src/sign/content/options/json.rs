//! The front end for options in JSON.

use serde_json::Value as Json;

use super::{Parsed, Value};

/// Converts the value of an option. `null` and `[]` give `None`, which means that the option is left out.
pub fn option_value(json: Json) -> Parsed<Option<Value>> {
    let value = match json {
        Json::Null => return Ok(None),
        Json::Array(items) if items.is_empty() => return Ok(None),
        Json::Array(items) => {
            let is_tuple = items[0].is_number();
            items.into_iter().map(scalar).collect::<Option<_>>().map(|items| Value::array(items, is_tuple))
        }
        other => scalar(other),
    };
    value.map(Some).ok_or("give a string or a number".into())
}

/// Converts a string, a number or a boolean, and gives `None` for anything else.
pub fn scalar(json: Json) -> Option<Value> {
    match json {
        Json::String(text) => Some(Value::Text(text)),
        Json::Bool(switch) => Some(Value::Bool(switch)),
        Json::Number(number) => Some(match number.as_i64() {
            Some(value) => Value::Integer { value, written: number.to_string() },
            None => Value::Float { value: number.as_f64()?, written: number.to_string() },
        }),
        Json::Null | Json::Array(_) | Json::Object(_) => None,
    }
}

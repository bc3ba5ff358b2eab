//! The filters that ledscan adds to Jinja's, and those that it makes as forgiving as Home Assistant's.

use minijinja::value::Kwargs;
use minijinja::{Environment, Error, ErrorKind, State, Value, filters};

use crate::sign::content::color::Color;

pub fn add_to(environment: &mut Environment) {
    environment.add_filter("color", color);
    environment.add_filter("colour", color);
    environment.add_filter("round", round);
    environment.add_filter("float", float);
    environment.add_filter("int", int);
}

pub fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidOperation, message)
}

/// Puts the terminal codes around words that the text renderer takes for a colour.
fn color(words: Value, color: &str) -> Result<Value, Error> {
    if words.is_undefined() {
        return Ok(words);
    }
    let [red, green, blue] = color.parse::<Color>().map_err(invalid)?.rgb();
    Ok(format!("\x1b[38;2;{red};{green};{blue}m{words}\x1b[39m").into())
}

/// Rounds a number, or text that holds one. With no decimal places it gives `22`, where Jinja gives `22.0`.
fn round(value: Value, places: Option<i32>, method: Option<&str>, named: Kwargs) -> Result<Value, Error> {
    if value.is_undefined() {
        return Ok(value);
    }
    let number = value.as_str().and_then(|text| text.trim().parse::<f64>().ok()).map_or(value, Value::from);
    let places = places.or(named.get("precision")?).unwrap_or(0);
    let rounded = filters::round(number, Some(places), method, named)?;
    match rounded.as_i64() {
        Some(whole) if places <= 0 => Ok(whole.into()),
        // A sign should not read -0.0 °C.
        Some(0) if !rounded.is_integer() => Ok(0.0.into()),
        _ => Ok(rounded),
    }
}

/// Converts to a number. A default also stands in for a missing value.
fn float(state: &State, value: &Value, default: Option<Value>, named: Kwargs) -> Result<Value, Error> {
    match default {
        Some(default) if value.is_undefined() => Ok(default),
        default => filters::float(state, value, default, named),
    }
}

/// Converts to a whole number. A default also stands in for a missing value.
fn int(state: &State, value: &Value, default: Option<Value>, base: Option<u32>, named: Kwargs) -> Result<Value, Error> {
    match default {
        Some(default) if value.is_undefined() => Ok(default),
        default => filters::int(state, value, default, base, named),
    }
}

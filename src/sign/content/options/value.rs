//! The value of an option, in the type that its front end gave it.

use std::borrow::Cow;
use std::fmt;

use super::Parsed;

/// What a user has written for an option.
///
/// A number keeps its digits as well, since some options read those: `from = 7.30` is half past seven, and
/// `color = 112233` is `#112233`.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Text(String),
    Integer {
        value: i64,
        written: String,
    },
    Float {
        value: f64,
        written: String,
    },
    Bool(bool),
    /// An array that starts with a number, such as `[0, 16]`, holds the parts of one value.
    Tuple(Vec<Value>),
    /// Any other array, such as `["5x8", "a.ttf"]`, holds several values.
    List(Vec<Value>),
}

impl Value {
    /// Makes a tuple or a list. An array of one item is the same as that item.
    pub fn array(mut items: Vec<Self>, is_tuple: bool) -> Self {
        if items.len() == 1 {
            items.remove(0)
        } else if is_tuple {
            Self::Tuple(items)
        } else {
            Self::List(items)
        }
    }

    /// Gives the items of a list, or any other value alone.
    pub fn items(&self) -> &[Self] {
        match self {
            Self::List(items) => items,
            single => std::slice::from_ref(single),
        }
    }

    /// Gives an integer, or a string that holds one, if it fits in `T`.
    pub fn integer<T: TryFrom<i64>>(&self) -> Option<T> {
        let value = match self {
            Self::Integer { value, .. } => *value,
            Self::Text(text) => text.parse().ok()?,
            _ => return None,
        };
        value.try_into().ok()
    }

    /// Gives a number of either kind, or a string that holds one.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Integer { value, .. } => Some(*value as f64),
            Self::Float { value, .. } => Some(*value),
            Self::Text(text) => text.trim().parse().ok(),
            _ => None,
        }
    }

    /// Gives a string, or any other single value as it was written, so that `text = 42` needs no quotes.
    pub fn text(&self) -> Parsed<Cow<'_, str>> {
        match self {
            Self::Text(text) => Ok(text.into()),
            Self::List(_) => Err("give one value, not a list".into()),
            other => Ok(other.to_string().into()),
        }
    }

    /// Removes the spaces around a string.
    pub fn trimmed(&self) -> Self {
        match self {
            Self::Text(text) => text.trim().into(),
            other => other.clone(),
        }
    }

    /// Gives the parts of a value such as `[0, 16]` or `"0, 16"`. Strings are split at the separators, but only until
    /// there are `limit` parts.
    pub fn parts(&self, separators: &[char], limit: usize) -> Parsed<Vec<Self>> {
        let items = match self {
            Self::Tuple(items) => items,
            Self::List(_) => return Err("give one string, or an array of whole numbers without quotes".into()),
            single => std::slice::from_ref(single),
        };
        let mut parts = Vec::new();
        for item in items {
            if let Self::Text(text) = item {
                let room = limit.saturating_sub(parts.len()).max(1);
                parts.extend(text.splitn(room, separators).map(|part| Self::from(part.trim())));
            } else {
                parts.push(item.clone());
            }
        }
        Ok(parts)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// Shows the value without quotes or brackets, and with commas between the items of an array.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(written) | Self::Integer { written, .. } | Self::Float { written, .. } => f.write_str(written),
            Self::Bool(value) => write!(f, "{value}"),
            Self::Tuple(items) | Self::List(items) => {
                f.write_str(&items.iter().map(Self::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

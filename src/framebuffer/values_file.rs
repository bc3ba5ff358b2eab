//! The file that holds the sign's named values, each with the time at which it was set.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::monotonic_ns;

const VERSION: u32 = 1;
pub const MAX_VALUES: usize = 1024;
pub const MAX_VALUE_BYTES: usize = 1 << 20;
pub const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_NAME_BYTES: usize = 64;
/// How deep lists and objects may be nested in one value.
const MAX_DEPTH: usize = 32;
/// A template would read these words as part of its own language, and not as names.
const RESERVED_WORDS: [&str; 9] = ["true", "false", "none", "True", "False", "None", "not", "loop", "self"];

/// The kernel's name for this boot. The monotonic clock starts again with each.
static BOOT: LazyLock<String> =
    LazyLock::new(|| std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().into());

/// The content of the file. It keeps values whose lifetime is over until their room is needed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ValuesFile {
    version: u32,
    #[serde(default)]
    pub values: BTreeMap<String, StoredValue>,
}

/// One value, and when it was set.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StoredValue {
    /// The value as JSON text. As text, it passes through other writers unchanged, so that `3.50` keeps its zero.
    pub json: String,
    boot: String,
    monotonic_ms: u64,
    unix_ms: u64,
    /// The value counts as missing once it is this old. 0 is never.
    lifetime_ms: u64,
}

/// Why a file cannot be read.
#[derive(Debug)]
pub enum Unreadable {
    Damaged,
    OtherVersion(u32),
}

impl Default for ValuesFile {
    fn default() -> Self {
        Self { version: VERSION, values: BTreeMap::new() }
    }
}

impl ValuesFile {
    pub fn decode(bytes: &[u8]) -> Result<Self, Unreadable> {
        #[derive(Deserialize)]
        struct AnyVersion {
            version: u32,
        }
        match serde_json::from_slice::<Self>(bytes) {
            Ok(file) if file.version == VERSION => Ok(file),
            _ => match serde_json::from_slice(bytes) {
                Ok(AnyVersion { version }) if version != VERSION => Err(Unreadable::OtherVersion(version)),
                _ => Err(Unreadable::Damaged),
            },
        }
    }

    /// Gives the file's bytes, or says which limit the values are over.
    pub fn encode(&self) -> Result<Vec<u8>, String> {
        if self.values.len() > MAX_VALUES {
            return Err(format!("a sign holds at most {MAX_VALUES} values"));
        }
        let bytes = serde_json::to_vec(self).map_err(|error| error.to_string())?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(format!("all values together can take {} MiB", MAX_FILE_BYTES >> 20));
        }
        Ok(bytes)
    }

    /// Gives a value, unless it is missing or its lifetime is over.
    #[cfg(feature = "daemon")]
    pub fn get(&self, name: &str) -> Option<&StoredValue> {
        self.values.get(name).filter(|value| !value.has_expired())
    }
}

impl StoredValue {
    /// Stamps a value with the present time.
    pub fn new(json: String, lifetime: Option<Duration>) -> Self {
        let lifetime_ms = lifetime.map_or(0, |time| time.as_millis().clamp(1, u64::MAX.into()) as u64);
        Self { json, boot: BOOT.clone(), monotonic_ms: monotonic_ms(), unix_ms: unix_ms(), lifetime_ms }
    }

    /// The time since the value was set. Within one boot, a jump of the wall clock does not change it.
    pub fn age(&self) -> Duration {
        Duration::from_millis(if self.boot == *BOOT {
            monotonic_ms().saturating_sub(self.monotonic_ms)
        } else {
            unix_ms().saturating_sub(self.unix_ms).max(monotonic_ms())
        })
    }

    pub fn lifetime(&self) -> Option<Duration> {
        (self.lifetime_ms > 0).then(|| Duration::from_millis(self.lifetime_ms))
    }

    pub fn has_expired(&self) -> bool {
        self.lifetime().is_some_and(|lifetime| self.age() >= lifetime)
    }
}

fn monotonic_ms() -> u64 {
    monotonic_ns() / 1_000_000
}

fn unix_ms() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}

/// Refuses a name that a template could not use.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_word = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name.chars().all(|letter| letter.is_alphabetic() || letter.is_ascii_digit() || letter == '_');
    if RESERVED_WORDS.contains(&name) {
        return Err(format!("{name:?} cannot name a value, because it has a meaning in templates. Choose another"));
    }
    if !is_word || name.len() > MAX_NAME_BYTES {
        let shown: String = name.chars().take(MAX_NAME_BYTES).collect();
        return Err(format!(
            "{shown:?} cannot name a value. Use up to {MAX_NAME_BYTES} letters, digits and _, with no digit first, as \
             in living_room"
        ));
    }
    Ok(())
}

/// Checks one value's JSON against the limits, and gives it without the spaces between its items. It builds no tree,
/// which would take many times the memory of the text.
pub fn compact_json(json: &str) -> Result<String, String> {
    serde_json::from_str::<IgnoredAny>(json).map_err(|error| format!("this is not JSON: {error}"))?;
    let mut compact = String::new();
    let (mut depth, mut is_in_string, mut is_escaped) = (0, false, false);
    for character in json.chars() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => is_in_string = !is_in_string,
            _ if is_in_string => {}
            '[' | '{' => depth += 1,
            ']' | '}' => depth -= 1,
            ' ' | '\t' | '\r' | '\n' => continue,
            _ => {}
        }
        compact.push(character);
        if depth > MAX_DEPTH {
            return Err(format!("lists and objects can be nested {MAX_DEPTH} deep. Send only the part that is shown"));
        }
        if compact.len() > MAX_VALUE_BYTES {
            return Err(format!("a value can take {} MiB. Send only the part that is shown", MAX_VALUE_BYTES >> 20));
        }
    }
    Ok(compact)
}

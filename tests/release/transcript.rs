//! Transcripts: fixtures in which each case is followed by a line with the result that the release gave.
//!
//! ```text
//! POST /api/brightness 40
//! #= status 200 | shows: picture 0f5a2b1c at 40 %
//! ```
//!
//! A result is a list of facts. Today's program must give every recorded fact, and may give more, as it does when a
//! reply gains a field.

use serde_json::Value;

use crate::{RELEASES, Release, program_to_record};

const RESULT_PREFIX: &str = "#= ";
const FACT_SEPARATOR: &str = " | ";

/// Gives each line but the results to `run`, and checks the facts that it returns. A line that is no case has no facts.
pub fn replay(release: Release, fixture: &str, mut run: impl FnMut(&str) -> Vec<String>) {
    let text = release.read(fixture);
    let mut lines = text.lines().zip(1..).peekable();
    let mut recording = String::new();
    let mut differences = String::new();
    while let Some((line, number)) = lines.next() {
        let facts = run(line);
        let result = facts.join(FACT_SEPARATOR);
        recording += &format!("{line}\n");
        if !facts.is_empty() {
            recording += &format!("{RESULT_PREFIX}{result}\n");
        }
        let Some((recorded, _)) = lines.next_if(|(next, _)| next.starts_with(RESULT_PREFIX)) else { continue };
        let recorded = &recorded[RESULT_PREFIX.len()..];
        if !recorded.split(FACT_SEPARATOR).all(|expected| facts.iter().any(|fact| fact == expected)) {
            differences += &format!("\n{}/{fixture}:{number}: {line}\n  then: {recorded}\n  now:  {result}", release.0);
        }
    }
    if program_to_record().is_some() && RELEASES.last() == Some(&release) {
        std::fs::write(release.path(fixture), recording).unwrap();
    } else {
        assert!(differences.is_empty(), "{differences}");
    }
}

/// Like [`replay`], for a transcript in which every line is a case, except for blank lines and `#` comments.
pub fn replay_cases(release: Release, fixture: &str, mut run: impl FnMut(&str) -> Vec<String>) {
    replay(release, fixture, |line| if line.is_empty() || line.starts_with('#') { Vec::new() } else { run(line) });
}

/// The fields of these names differ between runs or machines, or follow from the planner or from a message's wording.
const UNPINNED_FIELDS: &str = "directory pid realtime refreshes refresh_hz late_slots error warning warnings \
                               flicker_hz duty loads passes cpu_percent smear_levels dither_refreshes";

/// One fact for each field of a JSON value, such as `.layers[0].name "main"`. An unpinned field gives only its type.
pub fn json_facts(path: &str, value: &Value) -> Vec<String> {
    let is_unpinned = UNPINNED_FIELDS.split(' ').any(|name| path.ends_with(&format!(".{name}")));
    match value {
        Value::Number(_) if is_unpinned => vec![format!("{path} is a number")],
        Value::String(_) if is_unpinned => vec![format!("{path} is a string")],
        Value::Bool(_) if is_unpinned => vec![format!("{path} is a boolean")],
        Value::Array(_) if is_unpinned => vec![format!("{path} is a list")],
        Value::Object(fields) => {
            fields.iter().flat_map(|(name, field)| json_facts(&format!("{path}.{name}"), field)).collect()
        }
        Value::Array(items) if !items.is_empty() => {
            items.iter().enumerate().flat_map(|(index, item)| json_facts(&format!("{path}[{index}]"), item)).collect()
        }
        _ => vec![format!("{path} {value}")],
    }
}

/// A CRC-32 in hexadecimal, which stands for a picture or a long text in a transcript.
pub fn checksum(bytes: &[u8]) -> String {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    format!("{:08x}", crc.sum())
}

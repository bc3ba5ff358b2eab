//! The `[polarity]` section, which gives the level at which each pin is active.

use super::sources::{Sources, as_choice, as_list};
use crate::common::failure::Result;

/// Reads one role's polarity as a list that is true for active low. The list is never empty.
pub fn read(sources: &Sources, key: &str) -> Result<Option<Vec<bool>>> {
    let words = [("high", false), ("low", true), ("active-high", false), ("active-low", true)];
    let Some(value) = sources.get(key) else { return Ok(None) };
    let active_low: Option<Vec<_>> = as_list(value).iter().map(|level| as_choice(level, &words)).collect();
    match active_low {
        Some(active_low) if !active_low.is_empty() => Ok(Some(active_low)),
        _ => Err(sources.refuse(key, "give the active level: \"high\" or \"low\".")),
    }
}

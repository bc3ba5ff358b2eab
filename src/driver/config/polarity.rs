//! `[polarity]`: the level at which a pin is active.

use super::sources::{Sources, as_choice, as_list};
use crate::common::failure::Result;

/// For each pin of a role, whether it is active low.
pub fn read(sources: &Sources, key: &str) -> Result<Option<Vec<bool>>> {
    let words = [("high", false), ("low", true), ("active-high", false), ("active-low", true)];
    let read = |value| {
        as_list(value)
            .iter()
            .map(|one| as_choice(one, &words))
            .collect::<Option<Vec<_>>>()
            .filter(|all| !all.is_empty())
    };
    sources
        .get(key)
        .map(|value| read(value).ok_or_else(|| sources.refuse(key, "give the active level: \"high\" or \"low\".")))
        .transpose()
}

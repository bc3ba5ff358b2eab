//! Days, hours and the brightness by time of day.
//!
//! Each is a function of what the local clock says now. Nothing waits for a time to come, so a clock that jumps, or
//! that skips an hour in spring, makes nothing be missed.

use std::ops::Range;

use jiff::civil::{Date, DateTime};

use crate::sign::content::options::{Parsed, Value};

const DAY_NAMES: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;

/// A set of days of the week, with Monday at index 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Days([bool; 7]);

/// A local time of day, in seconds since midnight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeOfDay(u32);

/// Spans of time in a day. Each counts in seconds from the midnight before its start, so its end may be past 24 hours.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hours(Vec<Range<u32>>);

/// The days and hours in which a slide is shown.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Schedule {
    pub days: Days,
    pub hours: Hours,
}

/// A `[[brightness]]` entry: a brightness that begins at a time of day, and holds until the next entry begins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BrightnessEntry {
    pub days: Days,
    pub from: TimeOfDay,
    pub percent: f32,
}

impl Default for Days {
    fn default() -> Self {
        Self([true; 7])
    }
}

impl Days {
    /// Reads a string of days, or a list of such strings.
    pub fn read(value: &Value) -> Parsed<Self> {
        let mut days = [false; 7];
        for item in value.items() {
            let Self(more) = Self::parse(&item.text()?)?;
            days = std::array::from_fn(|day| days[day] || more[day]);
        }
        Ok(Self(days))
    }

    /// Parses days such as `mon-fri`, `Sat, Sun` or `weekends`.
    pub fn parse(text: &str) -> Parsed<Self> {
        let fix = || format!("cannot read {text:?}. Give days such as \"mon-fri\" or \"sat, sun\"");
        let number = |name: &str| {
            let name = name.trim().trim_end_matches(['.', 's']);
            DAY_NAMES.iter().position(|day| name.len() >= 2 && day.starts_with(name)).ok_or_else(fix)
        };
        let mut days = [false; 7];
        for part in normalize(text).split(',').map(str::trim) {
            let (first, last) = match part {
                "weekdays" | "weekday" => (0, 4),
                "weekends" | "weekend" => (5, 6),
                "daily" => (0, 6),
                _ => {
                    let (first, last) = part.split_once('-').unwrap_or((part, part));
                    (number(first)?, number(last)?)
                }
            };
            for step in 0..=(last + 7 - first) % 7 {
                days[(first + step) % 7] = true;
            }
        }
        Ok(Self(days))
    }

    fn has(self, date: Date) -> bool {
        self.0[date.weekday().to_monday_zero_offset() as usize]
    }
}

impl TimeOfDay {
    /// Reads a time. A number counts by its digits, so `7.30` is half past seven.
    pub fn read(value: &Value) -> Parsed<Self> {
        Self::parse(&value.text()?)
    }

    /// Parses a time such as `07:30`, `19` or `7:30 pm`.
    pub fn parse(text: &str) -> Parsed<Self> {
        let time = seconds_of(&normalize(text)).filter(|&seconds| seconds <= DAY);
        time.map(Self).ok_or_else(|| format!("cannot read {text:?}. Give a time such as \"07:30\" or \"7:30 pm\""))
    }

    fn of(now: DateTime) -> Self {
        Self(now.hour() as u32 * HOUR + now.minute() as u32 * 60 + now.second() as u32)
    }
}

impl Default for Hours {
    fn default() -> Self {
        Self(std::iter::once(0..DAY).collect())
    }
}

impl Hours {
    /// Reads a string of hours, or a list of such strings.
    pub fn read(value: &Value) -> Parsed<Self> {
        let mut spans = Vec::new();
        for item in value.items() {
            spans.extend(Self::parse(&item.text()?)?.0);
        }
        Ok(Self(spans))
    }

    /// Parses hours such as `09:00-12:30, 14:00-18:00` or `22:00-06:00`.
    pub fn parse(text: &str) -> Parsed<Self> {
        let span = |part: &str| {
            let fix = || format!("cannot read {text:?}. Give hours such as \"09:00-17:30\"");
            let (from_text, until_text) = part.split_once('-').ok_or_else(fix)?;
            let (from, until) = (TimeOfDay::parse(from_text)?.0 % DAY, TimeOfDay::parse(until_text)?.0);
            // A time with no leading zero and no am or pm could be on either clock, as in `9-5` and `1-5pm`.
            let is_bare = |time: &str| !time.trim().starts_with('0') && !time.contains('m');
            let may_be_afternoon = until < from && from < 13 * HOUR && is_bare(until_text)
                || until_text.contains('p') && from < 12 * HOUR && from + 12 * HOUR < until && is_bare(from_text);
            if may_be_afternoon {
                return Err(format!(
                    "{:?} can be read in two ways. Use the 24-hour clock, as in \"09:00-17:00\"",
                    part.trim()
                ));
            }
            if from == until && from != 0 {
                return Err(format!("{:?} ends when it begins. Leave hours out for the whole day", part.trim()));
            }
            Ok(from..if until <= from { until + DAY } else { until })
        };
        normalize(text).split(',').map(span).collect::<Parsed<_>>().map(Self)
    }
}

impl Schedule {
    /// Hours that run past midnight belong to the day on which they begin.
    pub fn includes(&self, now: DateTime) -> bool {
        let TimeOfDay(time) = TimeOfDay::of(now);
        let began_on = |date, time| self.days.has(date) && self.hours.0.iter().any(|span| span.contains(&time));
        began_on(now.date(), time) || now.date().yesterday().is_ok_and(|date| began_on(date, time + DAY))
    }
}

/// Finds the brightness entry that began last, and the day on which it began. Of two that begin together, the later in
/// the file counts.
pub fn brightness_at(brightness_entries: &[BrightnessEntry], now: DateTime) -> Option<(Date, BrightnessEntry)> {
    std::iter::successors(Some(now.date()), |date| date.yesterday().ok()).take(9).find_map(|date| {
        let has_begun = |brightness_entry: &&BrightnessEntry| {
            brightness_entry.days.has(date) && (date < now.date() || brightness_entry.from <= TimeOfDay::of(now))
        };
        brightness_entries
            .iter()
            .filter(has_begun)
            .max_by_key(|brightness_entry| brightness_entry.from)
            .map(|&brightness_entry| (date, brightness_entry))
    })
}

/// Reduces the many dashes, spaces and separators that people and word processors type to one of each, in lower case.
fn normalize(text: &str) -> String {
    let text = text.to_lowercase().replace(char::is_whitespace, " ").replace(" to ", "-");
    text.replace(['–', '—', '−', '‐', '‑'], "-").replace(';', ",")
}

/// Converts a time such as `7`, `07.30`, `19:30:15` or `7:30 pm` to seconds since midnight.
fn seconds_of(text: &str) -> Option<u32> {
    let text = text.replace("a.m.", "am").replace("p.m.", "pm");
    let half_day = |suffix, start| text.trim().strip_suffix(suffix).map(|digits| (digits, Some(start)));
    let (digits, half_day) = half_day("am", 0).or(half_day("pm", 12)).unwrap_or((&text, None));
    let mut parts = digits.trim().split([':', '.']);
    let hour = parts.next()?.parse::<u8>().ok().map(u32::from)?;
    let mut sixtieths =
        || parts.next().map_or(Some(0), |part| part.parse().ok().filter(|&value| value < 60 && part.len() == 2));
    let rest: u32 = sixtieths()? * 60 + sixtieths()?;
    let hour = match half_day {
        Some(start) => (1..=12).contains(&hour).then_some(hour % 12 + start)?,
        None => hour,
    };
    parts.next().is_none().then_some(hour * HOUR + rest)
}

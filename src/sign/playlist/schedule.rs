//! Days, hours and the brightness by time of day.
//!
//! Each is a function of what the local clock says now. Nothing waits for a time to come, so a clock that jumps, or
//! that skips an hour in spring, makes nothing be missed.

use std::ops::Range;

use jiff::civil::{Date, DateTime, Time};

use super::dates::Dates;
use crate::sign::content::options::{Parsed, Value};

const DAY_NAMES: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const HOUR: u32 = 3600;
const DAY: u32 = 24 * HOUR;
/// How many of a slide's dates are tried in the search for one that is also among its days.
const MAX_DATES_TRIED: usize = 100;

/// A set of days of the week, with Monday at index 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Days(pub [bool; 7]);

/// A local time of day, in seconds since midnight.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimeOfDay(u32);

/// Spans of time in a day.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hours {
    /// Each span counts in seconds from the midnight before its start, so its end may be past 24 hours.
    pub spans: Vec<Range<u32>>,
    /// The first span that its writer may have meant for the other half of the day.
    doubtful: Option<Range<u32>>,
}

/// One end of a span of hours, with what its spelling says about the half of the day.
#[derive(Clone, Copy)]
struct WrittenTime {
    seconds: u32,
    has_am_or_pm: bool,
    /// Whether it could be on either clock: it is from 1 to 12, with no leading zero and no am or pm.
    is_bare: bool,
    /// Whether it is written as `HH:MM`, as the 24-hour clock is.
    has_four_digits: bool,
}

/// The days, hours and dates in which a slide is shown. The default is always.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Schedule {
    pub days: Days,
    pub hours: Hours,
    pub dates: Dates,
    /// Whether it is never due for now, whatever the others say.
    pub is_paused: bool,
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

    /// Converts the time, with 24:00 as midnight.
    pub fn civil(self) -> Time {
        Time::midnight().wrapping_add(std::time::Duration::from_secs(self.0.into()))
    }

    fn of(now: DateTime) -> Self {
        Self(now.hour() as u32 * HOUR + now.minute() as u32 * 60 + now.second() as u32)
    }
}

/// Parses a date with or without a time, such as `2027-03-01 6pm`, or a time of day on the date `today`.
pub fn parse_local_time(text: &str, today: Date) -> Option<DateTime> {
    let time_on = |date: Date, time| Some(date.to_datetime(TimeOfDay::parse(time).ok()?.civil()));
    let date_and_time = || text.split_once(' ').and_then(|(date, time)| time_on(date.parse().ok()?, time));
    text.parse().ok().or_else(date_and_time).or_else(|| time_on(today, text))
}

impl Default for Hours {
    fn default() -> Self {
        Self { spans: std::iter::once(0..DAY).collect(), doubtful: None }
    }
}

impl Hours {
    /// Reads a string of hours, or a list of such strings.
    pub fn read(value: &Value) -> Parsed<Self> {
        let items = value.items().iter().map(Value::text).collect::<Parsed<Vec<_>>>()?;
        Self::parse(&items.join(", "))
    }

    /// Parses hours such as `09:00-12:30, 14:00-18:00`, `22:00-06:00` or `6pm-11`.
    pub fn parse(text: &str) -> Parsed<Self> {
        let (mut spans, mut doubtful, mut is_24_hour_clock) = (Vec::new(), None, false);
        for part in normalize(text).split(',').map(str::trim) {
            let fix = || format!("cannot read {text:?}. Give hours such as \"09:00-17:30\"");
            let (from, until) = part.split_once('-').ok_or_else(fix)?;
            let (from, until) = (WrittenTime::parse(from)?, WrittenTime::parse(until)?);
            let (span, is_doubtful) = span_between(from, until).map_err(|fix| format!("{part:?} {fix}"))?;
            is_24_hour_clock |= !is_doubtful && [from, until].iter().any(|time| !time.is_bare && !time.has_am_or_pm);
            doubtful = doubtful.or(is_doubtful.then(|| span.clone()));
            spans.push(span);
        }
        // Whoever writes `9-12, 14-18` means the morning.
        Ok(Self { spans, doubtful: doubtful.filter(|_| !is_24_hour_clock) })
    }

    /// Says how the hours were read, if their writer may have meant others.
    pub fn doubt(&self) -> Option<String> {
        let span = self.doubtful.as_ref()?;
        let [from, until] =
            [span.start, span.end].map(|time| format!("{:02}:{:02}", time % DAY / HOUR, time % HOUR / 60));
        Some(format!("hours: this is read as {from} to {until}. Write am and pm, or \"{from}-{until}\", to be clear"))
    }
}

impl WrittenTime {
    fn parse(text: &str) -> Parsed<Self> {
        let (text, TimeOfDay(seconds)) = (text.trim(), TimeOfDay::parse(text)?);
        let has_am_or_pm = text.contains(char::is_alphabetic);
        let is_bare = !has_am_or_pm && !text.starts_with('0') && (HOUR..13 * HOUR).contains(&seconds);
        Ok(Self { seconds, has_am_or_pm, is_bare, has_four_digits: text.find([':', '.']) == Some(2) })
    }
}

/// Gives the span that two times mean, and whether that is in doubt. An error is the rest of a sentence about them.
fn span_between(from: WrittenTime, until: WrittenTime) -> Parsed<(Range<u32>, bool)> {
    let span = |from: u32, until: u32| from % DAY..if until <= from % DAY { until + DAY } else { until };
    let other_half = |time: WrittenTime| (time.seconds + 12 * HOUR) % DAY;
    let as_written = span(from.seconds, until.seconds);
    let is_shorter = |other: &Range<u32>| other.len() < as_written.len();
    let (other_start, other_end) = (span(other_half(from), until.seconds), span(from.seconds, other_half(until)));
    let is_afternoon = |time: WrittenTime| (12 * HOUR..DAY).contains(&time.seconds);
    if until.is_bare && from.has_am_or_pm && is_shorter(&other_end) {
        // As in `6pm-11` and `9am-5`.
        return Ok((other_end, false));
    }
    if from.is_bare && until.has_am_or_pm && is_afternoon(until) && is_shorter(&other_start) {
        // As in `5-7pm`.
        return Ok((other_start, false));
    }
    if until.is_bare && until.seconds < from.seconds && from.seconds < 13 * HOUR && !from.has_am_or_pm {
        return Err("can be read in two ways. Use the 24-hour clock, as in \"09:00-17:00\"".into());
    }
    if from.seconds % DAY == until.seconds && until.seconds != 0 {
        return Err("ends when it begins. Leave hours out for the whole day".into());
    }
    let is_doubtful = match (from.is_bare, until.is_bare) {
        // As in `5-7`, but not `10:00-11:30`.
        (true, true) => !(from.has_four_digits && until.has_four_digits),
        // As in `11-2am` and `18-11`.
        (true, false) => until.has_am_or_pm && is_shorter(&other_start),
        (false, true) => !until.has_four_digits && is_shorter(&other_end),
        (false, false) => false,
    };
    Ok((as_written, is_doubtful))
}

impl Schedule {
    /// Hours that run past midnight belong to the day on which they begin.
    pub fn includes(&self, now: DateTime) -> bool {
        let TimeOfDay(time) = TimeOfDay::of(now);
        let has_time = |time| self.hours.spans.iter().any(|span| span.contains(&time));
        let began_on = |date, time| self.days.has(date) && self.dates.has(date) && has_time(time);
        let began_yesterday = || now.date().yesterday().is_ok_and(|date| began_on(date, time + DAY));
        !self.is_paused && (began_on(now.date(), time) || began_yesterday())
    }

    /// Gives the first time after `now` at which one of its spans of hours begins, if there is any.
    pub fn next_start(&self, now: DateTime) -> Option<DateTime> {
        let mut date = now.date();
        for _ in 0..MAX_DATES_TRIED {
            date = self.dates.first_from(date).filter(|_| !self.is_paused)?;
            let starts = self.hours.spans.iter().map(|span| date.to_datetime(TimeOfDay(span.start).civil()));
            if let Some(start) = starts.filter(|&start| start > now && self.days.has(date)).min() {
                return Some(start);
            }
            date = date.tomorrow().ok()?;
        }
        None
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

/// Whether there is one brightness entry, which names a time or days as if it would end by itself.
pub fn holds_all_day_by_mistake(brightness_entries: &[BrightnessEntry]) -> bool {
    matches!(brightness_entries, [only] if only.from.0 % DAY != 0 || only.days != Days::default())
}

/// Reduces the many dashes, spaces and separators that people and word processors type to one of each, in lower case.
fn normalize(text: &str) -> String {
    let text = text.to_lowercase().replace(char::is_whitespace, " ").replace(" to ", "-");
    text.replace(['–', '—', '−', '‐', '‑'], "-").replace(';', ",")
}

/// Converts a time such as `7`, `07.30`, `19:30:15` or `7:30 pm` to seconds since midnight.
fn seconds_of(text: &str) -> Option<u32> {
    let text = text.replace("a.m.", "am").replace("p.m.", "pm").replace("noon", "12pm").replace("midnight", "12am");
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

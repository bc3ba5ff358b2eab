//! Counts down to a time. What is left is worked out afresh at each look, so the clock may jump.

use std::time::Duration;

use jiff::civil::{Date, DateTime, Time};
use jiff::{SignedDuration, Span, SpanRelativeTo, Timestamp, ZonedDateTime};

use super::schedule::{TimeOfDay, parse_local_time};
use crate::sign::content::options::{Parsed, Value};

/// A daily countdown stays at zero for this long, before it turns to the next day.
const DAILY_ZERO_TIME: Duration = Duration::from_secs(60);
/// A number from here up is a time in seconds since 1970, and a smaller one is a length of time.
const FIRST_UNIX_TIME: f64 = 1e9;
/// The letter of each field of a format, and its unit in seconds, from the largest down.
const UNITS: [(char, u64); 4] = [('d', 86_400), ('H', 3600), ('M', 60), ('S', 1)];

/// What a countdown counts to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Local(DateTime),
    /// A time that was given with its offset from UTC.
    Exact(Timestamp),
    TimeOfDay(Time),
    /// This long after the value was set.
    After(Duration),
}

impl Target {
    pub fn parse(text: &str) -> Parsed<Self> {
        let text: String = text.trim().replace(char::is_whitespace, " ").chars().take(100).collect();
        let number = text.parse::<f64>().ok().and_then(|seconds| match seconds {
            FIRST_UNIX_TIME.. => Timestamp::from_second(seconds as i64).ok().map(Self::Exact),
            _ => Duration::try_from_secs_f64(seconds).ok().map(Self::After),
        });
        let length = || {
            let length = text.parse::<Span>().ok()?.to_duration(SpanRelativeTo::days_are_24_hours()).ok()?;
            Duration::try_from(length).ok().map(Self::After)
        };
        number
            .or_else(|| text.parse().ok().map(Self::Exact))
            .or_else(|| TimeOfDay::parse(&text).ok().map(|time| Self::TimeOfDay(time.civil())))
            .or_else(|| parse_local_time(&text, Date::ZERO).map(Self::Local))
            .or_else(length)
            .ok_or_else(|| format!("cannot read {text:?}. Give a time such as \"2027-03-01 18:00:00\" or \"18:00\""))
    }

    /// Gives the time that is left. `age` is that of the value which holds the target, if a value does.
    pub fn time_left(self, now: &ZonedDateTime, age: Option<Duration>) -> Duration {
        // A time that is skipped in spring counts as an hour later, and one that comes twice counts the first time.
        let exact = |local: DateTime| local.to_zoned_datetime(now.time_zone().clone()).ok().map(|end| end.timestamp());
        let end = match self {
            Self::After(length) => return length.saturating_sub(age.unwrap_or_default()),
            Self::Exact(end) => Some(end),
            Self::Local(end) => exact(end),
            Self::TimeOfDay(time) => now.checked_sub(age.unwrap_or(DAILY_ZERO_TIME)).ok().and_then(|since| {
                let that_day = exact(since.date().to_datetime(time)).filter(|&end| end > since.timestamp());
                that_day.or_else(|| exact(since.date().tomorrow().ok()?.to_datetime(time)))
            }),
        };
        let left = end.map_or(SignedDuration::ZERO, |end| now.timestamp().duration_until(end));
        left.try_into().unwrap_or_default()
    }
}

/// How a countdown is written.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct CountdownStyle {
    /// With no format, the larger units are left out while they are zero.
    pub format: Option<CountdownFormat>,
    /// The words that replace the digits at zero.
    pub at_zero: Option<String>,
}

impl CountdownStyle {
    pub fn words(&self, left: Duration) -> String {
        let seconds = left.as_nanos().div_ceil(1_000_000_000) as u64;
        match (&self.at_zero, &self.format, seconds) {
            (Some(words), _, 0) => words.clone(),
            (_, Some(format), _) => format.write(seconds),
            (.., ..3600) => format!("{:02}:{:02}", seconds / 60, seconds % 60),
            (.., ..86_400) => format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60),
            _ => {
                format!("{}d {:02}:{:02}:{:02}", seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60)
            }
        }
    }
}

/// A format such as `%d days %H:%M`, in its pieces.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CountdownFormat(Vec<Piece>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum Piece {
    Character(char),
    Field { unit_seconds: u64, digits: usize },
}

impl CountdownFormat {
    pub fn read(value: &Value) -> Parsed<Self> {
        let fix = "give up to 1024 bytes with %d, %H, %M or %S, such as \"%d days %H:%M\", and %% for a percent sign";
        let text = value.text()?;
        let (mut characters, mut pieces) = (text.chars().peekable(), Vec::new());
        while let Some(character) = characters.next().filter(|_| text.len() <= 1024) {
            if character != '%' || characters.next_if_eq(&'%').is_some() {
                pieces.push(Piece::Character(character));
                continue;
            }
            let is_padded = characters.next_if_eq(&'-').is_none();
            let letter = characters.next();
            let &(letter, unit_seconds) = UNITS.iter().find(|unit| Some(unit.0) == letter).ok_or(fix)?;
            pieces.push(Piece::Field { unit_seconds, digits: if is_padded && letter != 'd' { 2 } else { 1 } });
        }
        let format = Self(pieces);
        if format.units().count() == 0 { Err(fix.into()) } else { Ok(format) }
    }

    fn units(&self) -> impl Iterator<Item = u64> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Field { unit_seconds, .. } => Some(*unit_seconds),
            Piece::Character(_) => None,
        })
    }

    /// The largest field takes all that is above it. The smallest is rounded up, so that zero is shown only at the end.
    fn write(&self, seconds: u64) -> String {
        let seconds = seconds.next_multiple_of(self.units().min().unwrap_or(1));
        let write_piece = |piece: &Piece| match *piece {
            Piece::Character(character) => character.to_string(),
            Piece::Field { unit_seconds, digits } => {
                let next_larger = self.units().filter(|&unit| unit > unit_seconds).min();
                format!("{:0digits$}", next_larger.map_or(seconds, |unit| seconds % unit) / unit_seconds)
            }
        };
        self.0.iter().map(write_piece).collect()
    }
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;

    fn words(target: &str, utc: &str, age: Option<u64>) -> String {
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let now = format!("{utc}Z").parse::<Timestamp>().unwrap().to_zoned_datetime(berlin);
        CountdownStyle::default().words(Target::parse(target).unwrap().time_left(&now, age.map(Duration::from_secs)))
    }

    #[test]
    fn it_counts_real_time_through_daylight_saving() {
        for (target, utc, age, expected) in [
            ("2027-03-01 18:00:00", "2027-03-01T16:59:59.2", None, "00:01"),
            ("2027-03-01 6pm", "2027-03-01T17:00:00", None, "00:00"),
            ("2027-03-01", "2027-02-26T22:00:00", None, "2d 01:00:00"),
            // Noon to noon is 23 hours in spring and 25 in autumn.
            ("2026-03-29 12:00", "2026-03-28T11:00:00", None, "23:00:00"),
            ("2026-10-25T12:00", "2026-10-24T10:00:00", None, "1d 01:00:00"),
            ("06:00", "2026-03-28T23:00:00", None, "5:00:00"),
            ("18:00", "2027-03-01T17:00:59", None, "00:00"),
            ("18:00", "2027-03-01T17:01:00", None, "23:59:00"),
            ("24:00", "2026-12-31T22:59:50", None, "00:10"),
            ("18:00", "2027-03-01T19:00:00", Some(3 * 3600), "00:00"),
            ("2027-03-01T18:00:00+02:00", "2027-03-01T15:00:00", Some(9), "1:00:00"),
            ("1800000000", "2027-01-15T07:59:00", Some(9), "01:00"),
            ("1h 30m", "2027-03-01T00:00:00", Some(3000), "40:00"),
            ("90", "2027-03-01T00:00:00", Some(20), "01:10"),
        ] {
            assert_eq!(words(target, utc, age), expected, "{target} at {utc}");
        }
        assert!(["", "soon", "01/03/2027", "-5", "nan", "1e300"].iter().all(|text| Target::parse(text).is_err()));
    }

    #[test]
    fn a_format_loses_no_time_and_shows_zero_only_at_the_end() {
        for (format, seconds, expected) in [
            ("%M:%S", 7205, "120:05"),
            ("%d days %-H h, 5%%", 90_001, "1 days 2 h, 5%"),
            ("%d sleeps", 1, "1 sleeps"),
            ("%S", 0, "Go!"),
        ] {
            let format = Some(CountdownFormat::read(&format.into()).unwrap());
            let style = CountdownStyle { format, at_zero: Some("Go!".into()) };
            assert_eq!(style.words(Duration::from_secs(seconds)), expected);
        }
        assert!(["HH:MM", "%Y", "%H%"].iter().all(|&text| CountdownFormat::read(&text.into()).is_err()));
    }
}

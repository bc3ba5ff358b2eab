//! The dates on which a slide is shown.

use std::ops::RangeInclusive;

use jiff::civil::Date;

use crate::sign::content::options::{Parsed, Value};

const MONTH_NAMES: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// A date with no year is checked against this one, which has a 29 February.
const LEAP_YEAR: i16 = 2024;

/// Spans of days. With no span, every day is included.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Dates(Vec<DateSpan>);

#[derive(Debug, Clone, PartialEq, Eq)]
enum DateSpan {
    Once(RangeInclusive<Date>),
    /// The first and the last day, each as its month and its day. If the last comes earlier, it is in the next year.
    Yearly((i8, i8), (i8, i8)),
}

/// The order of a date's day and month, where both are numbers and no year comes first.
#[derive(Clone, Copy)]
enum Order {
    DayFirst,
    MonthFirst,
}

impl Dates {
    /// Reads a string of dates, or a list of such strings.
    pub fn read(value: &Value) -> Parsed<Self> {
        if matches!(value, Value::Float { .. } | Value::Tuple(_)) {
            return Err("put dates in quotes, as in \"2026-12-24\" or \"24 Dec\"".into());
        }
        let items = value.items().iter().map(Value::text).collect::<Parsed<Vec<_>>>()?;
        let text = items.join(", ");
        let read_as = |order| spans_of(&text).iter().map(|span| DateSpan::parse(span, order)).collect::<Parsed<_>>();
        match (read_as(Order::DayFirst), read_as(Order::MonthFirst)) {
            (Ok(one), Ok(other)) if one != other => Err(format!(
                "{text:?} can be read in two ways. Put the year first, as in \"2026-12-01\", or name the month, as in \
                 \"1 Dec\""
            )),
            (Ok(spans), _) | (_, Ok(spans)) => Ok(Self(spans)),
            (Err(fix), Err(_)) => Err(fix),
        }
    }

    pub fn has(&self, date: Date) -> bool {
        let day = (date.month(), date.day());
        let includes = |span: &DateSpan| match *span {
            DateSpan::Once(ref days) => days.contains(&date),
            DateSpan::Yearly(first, last) if first <= last => (first..=last).contains(&day),
            DateSpan::Yearly(first, last) => day >= first || day <= last,
        };
        self.0.is_empty() || self.0.iter().any(includes)
    }

    /// Gives the first included day that is not before `date`.
    pub fn first_from(&self, date: Date) -> Option<Date> {
        if self.has(date) {
            return Some(date);
        }
        let next_start = |span: &DateSpan| match *span {
            DateSpan::Once(ref days) => Some(*days.start()).filter(|&start| start > date),
            // A span from 29 February begins on 1 March in other years, if it lasts that long.
            DateSpan::Yearly((month, day), _) => (date.year()..=date.year() + 8)
                .filter_map(|year| Date::new(year, month, day).or(Date::new(year, 3, 1)).ok())
                .find(|&start| start > date && self.has(start)),
        };
        self.0.iter().filter_map(next_start).min()
    }

    /// Gives the first and the last day of each span, as `2026-12-24`, or as `--12-24` if it comes every year.
    pub fn ends(&self) -> Vec<[String; 2]> {
        let ends_of = |span: &DateSpan| match *span {
            DateSpan::Once(ref days) => [days.start(), days.end()].map(Date::to_string),
            DateSpan::Yearly(first, last) => [first, last].map(|(month, day)| format!("--{month:02}-{day:02}")),
        };
        self.0.iter().map(ends_of).collect()
    }
}

impl DateSpan {
    fn parse(text: &str, order: Order) -> Parsed<Self> {
        let unreadable = || {
            let examples = "\"2026-12-24\", \"2026-12-01 to 2027-01-06\" or, for every year, \"24 Dec to 6 Jan\"";
            format!("{:?} is no date. Give dates such as {examples}", text.trim())
        };
        let (first, last) = text.split_once(" to ").unwrap_or((text, text));
        let (Some(first), Some(last)) = (parse_date(first, order), parse_date(last, order)) else {
            return Err(unreadable());
        };
        match (first, last) {
            ((first, true), (last, true)) if first <= last => Ok(Self::Once(first..=last)),
            ((_, true), (_, true)) => Err(format!("{:?} ends before it begins. Check its years", text.trim())),
            ((first, false), (last, false)) => {
                Ok(Self::Yearly((first.month(), first.day()), (last.month(), last.day())))
            }
            _ => Err(format!("{:?} has a year at only one end. Give both years, or neither", text.trim())),
        }
    }
}

/// Splits a list of dates, and writes each of the many ways to join the two ends of a span as ` to `.
fn spans_of(text: &str) -> Vec<String> {
    let text = text.to_lowercase().replace(char::is_whitespace, " ").replace(['−', '‐', '‑'], "-");
    let text =
        [" - ", "–", "—", "..", " until ", " through "].iter().fold(text, |text, dash| text.replace(dash, " to "));
    let mut spans: Vec<String> = Vec::new();
    for piece in text.split([',', ';']).map(str::trim) {
        // The comma in `Dec 24, 2026` does not end the date.
        let starts_with_year = piece.split(' ').next().is_some_and(is_year);
        match spans.last_mut() {
            Some(span) if starts_with_year => *span += &format!(" {piece}"),
            _ => spans.push(piece.into()),
        }
    }
    spans
}

/// Gives a date, and whether it has a year of its own.
fn parse_date(text: &str, order: Order) -> Option<(Date, bool)> {
    let words: Vec<_> = text.split([' ', '-', '/', '.']).filter(|word| !word.is_empty()).collect();
    let (year, first, second, order) = match words[..] {
        [year, first, second] if is_year(year) => (Some(year), first, second, Order::MonthFirst),
        [first, second, year] if is_year(year) => (Some(year), first, second, order),
        // ISO 8601 writes a date with no year as `--12-24`.
        [first, second] if text.trim().starts_with("--") => (None, first, second, Order::MonthFirst),
        [first, second] => (None, first, second, order),
        _ => return None,
    };
    let number = |word: &str| word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']).parse::<i8>().ok();
    let (month, day) = match (month_named(first), month_named(second), order) {
        (Some(month), ..) => (month, number(second)?),
        (_, Some(month), _) => (month, number(first)?),
        (.., Order::MonthFirst) => (number(first)?, number(second)?),
        (.., Order::DayFirst) => (number(second)?, number(first)?),
    };
    let date = Date::new(year.map_or(Some(LEAP_YEAR), |year| year.parse().ok())?, month, day).ok()?;
    Some((date, year.is_some()))
}

fn is_year(word: &str) -> bool {
    word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_digit())
}

fn month_named(word: &str) -> Option<i8> {
    MONTH_NAMES.iter().zip(1..).find_map(|(name, month)| (word.len() >= 3 && name.starts_with(word)).then_some(month))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn dates(text: &str) -> Parsed<Dates> {
        Dates::read(&text.into())
    }

    #[test]
    fn both_ends_count_and_a_date_with_no_year_comes_every_year() {
        let days = ["2026-11-30", "2026-12-01", "2027-01-06", "2027-01-07", "2028-02-29", "2030-12-24"];
        for (text, expected) in [
            ("2026-12-01 to 2027-01-06", ".##..."),
            ("1 Dec to 6 Jan", ".##..#"),
            ("2027-01-07", "...#.."),
            ("29 feb, 2026-11-30; Dec 24", "#...##"),
        ] {
            let shown = days.map(|day| if dates(text).unwrap().has(day.parse().unwrap()) { "#" } else { "." });
            assert_eq!(shown.concat(), expected, "{text}");
        }
    }

    #[test]
    fn dates_are_read_as_people_write_them() {
        for text in ["24.12.2026 – 06.01.2027", "12/24/2026 - 1/6/2027", "Dec 24, 2026 to January 6th, 2027"] {
            assert_eq!(dates(text), Ok(dates("2026-12-24..2027/01/06").unwrap()), "{text}");
        }
        for text in ["12-24 to 01-06", "24.12. until 6.1.", "--12-24 to --01-06", "24\u{a0}DEC—6 Jan."] {
            assert_eq!(dates(text), Ok(dates("24 dec to 6 jan").unwrap()), "{text}");
        }
    }

    #[test]
    fn what_is_unclear_or_impossible_is_refused() {
        for (text, cause) in [
            ("01/02/2027", "two ways"),
            ("12-01 to 01-06", "two ways"),
            ("01/02/27", "no date"),
            ("2027-02-29", "no date"),
            ("", "no date"),
            ("2027-01-06 to 2026-12-01", "ends before"),
            ("1 Dec to 6 Jan 2027", "only one end"),
        ] {
            assert!(dates(text).unwrap_err().contains(cause), "{text}");
        }
    }
}

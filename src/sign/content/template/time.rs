//! The time in templates, under the names that Home Assistant uses: `now()`, `as_timestamp` and `timestamp_custom`.

use std::fmt;
use std::sync::Arc;

use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ZonedDateTime};
use minijinja::value::{Object, ObjectRepr, from_args};
use minijinja::{Environment, Error, ErrorKind, State, Value};
use serde::{Deserialize, Serialize};

use super::filters::invalid;
use crate::sign::content::clock::{Language, clock_text};

const DEFAULT_FORMAT: &str = "%Y-%m-%d %H:%M:%S";

/// The local time to the second, as plain data that can go to another process.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemplateClock {
    pub unix_seconds: i64,
    offset_seconds: i32,
    language: Language,
}

impl TemplateClock {
    pub fn new(now: &ZonedDateTime, language: Language) -> Self {
        Self { unix_seconds: now.timestamp().as_second(), offset_seconds: now.offset().seconds(), language }
    }

    /// Gives the system's time zone, which knows daylight saving, unless the clock was read in another.
    fn zone(self) -> TimeZone {
        let offset = Offset::from_seconds(self.offset_seconds).unwrap_or(Offset::UTC);
        let system = TimeZone::system();
        let is_system = Timestamp::from_second(self.unix_seconds).is_ok_and(|now| system.to_offset(now) == offset);
        if is_system { system } else { TimeZone::fixed(offset) }
    }

    fn local(self, unix_seconds: i64) -> Result<LocalTime, Error> {
        let time = Timestamp::from_second(unix_seconds).map_err(|_| invalid(format!("{unix_seconds} is no time")))?;
        Ok(LocalTime { time: time.to_zoned_datetime(self.zone()), language: self.language })
    }

    /// Reads `now()`, seconds since 1970, or ISO 8601 text, which is local time unless it has an offset.
    fn unix_seconds_of(self, value: &Value) -> Result<i64, Error> {
        if value.is_undefined() {
            return Err(ErrorKind::UndefinedError.into());
        }
        if let Some(local) = value.downcast_object_ref::<LocalTime>() {
            return Ok(local.time.timestamp().as_second());
        }
        let text = value.to_string();
        let as_local = || Some(text.parse::<DateTime>().ok()?.to_zoned_datetime(self.zone()).ok()?.timestamp());
        let as_date = || text.parse::<Timestamp>().ok().or_else(as_local).map(|time| time.as_second());
        let seconds = text.parse::<f64>().ok().map(|seconds| seconds as i64).or_else(as_date);
        seconds.ok_or_else(|| invalid(format!("{text:?} is no time. Give one such as 2027-03-01T18:00:00")))
    }
}

pub fn add_to(environment: &mut Environment, clock: TemplateClock) {
    environment.add_function("now", move || clock.local(clock.unix_seconds).map(Value::from_object));
    environment.add_function("as_timestamp", move |time: &Value| clock.unix_seconds_of(time));
    environment.add_filter("as_timestamp", move |time: &Value| clock.unix_seconds_of(time));
    environment.add_filter("timestamp_custom", move |time: &Value, format: Option<&str>| {
        clock.local(clock.unix_seconds_of(time)?)?.format(format.unwrap_or(DEFAULT_FORMAT))
    });
}

/// What `now()` gives. It has the most used fields and methods of Python's `datetime`.
#[derive(Debug)]
struct LocalTime {
    time: ZonedDateTime,
    language: Language,
}

impl LocalTime {
    fn format(&self, format: &str) -> Result<String, Error> {
        clock_text(format, &self.time, self.language).map_err(invalid)
    }
}

impl Object for LocalTime {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    fn get_value(self: &Arc<Self>, key: &Value) -> Option<Value> {
        Some(match key.as_str()? {
            "year" => self.time.year().into(),
            "month" => self.time.month().into(),
            "day" => self.time.day().into(),
            "hour" => self.time.hour().into(),
            "minute" => self.time.minute().into(),
            "second" => self.time.second().into(),
            _ => return None,
        })
    }

    fn call_method(self: &Arc<Self>, _: &mut State<'_, '_>, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        Ok(match name {
            "strftime" => self.format(from_args::<(&str,)>(arguments)?.0)?.into(),
            "timestamp" => self.time.timestamp().as_second().into(),
            "weekday" => self.time.weekday().to_monday_zero_offset().into(),
            "isoweekday" => self.time.weekday().to_monday_one_offset().into(),
            _ => return Err(ErrorKind::UnknownMethod.into()),
        })
    }

    fn render(self: &Arc<Self>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.format(DEFAULT_FORMAT).unwrap_or_default())
    }
}

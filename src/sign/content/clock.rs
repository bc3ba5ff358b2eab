//! Gives the local time, and formats times with the names of days and months in a chosen language.

use std::env;

use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use pure_rust_locales::{Locale, locale_match};
use serde::{Deserialize, Serialize};

use super::options::{Parsed, Value};

/// The present time in this machine's time zone.
pub fn local_now() -> ZonedDateTime {
    Timestamp::now().to_zoned_datetime(TimeZone::system())
}

/// The language of the names of days and months. The default is English.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Language(Locale);

impl Language {
    pub fn read(value: &Value) -> Parsed<Self> {
        Self::try_from(value.text()?.into_owned())
    }

    /// Gives the language that the environment sets for times, whether or not its locale is installed.
    pub fn of_system() -> Self {
        let name = ["LC_ALL", "LC_TIME", "LANG"].iter().find_map(|name| env::var(name).ok().filter(|v| !v.is_empty()));
        name.and_then(|name| Self::try_from(name).ok()).unwrap_or_default()
    }

    /// Gives the name that a letter of a strftime format stands for, if it stands for one. Languages such as Russian
    /// and Greek have one form of a month for dates, and another for the month alone.
    fn name(self, letter: char, time: &ZonedDateTime, is_in_date: bool) -> Option<&'static str> {
        let (day, month) = (time.weekday().to_sunday_zero_offset() as usize, time.month() as usize - 1);
        let month_in = |in_date: &'static [&'static str], alone: Option<&'static [&'static str]>| {
            alone.filter(|_| !is_in_date).unwrap_or(in_date).get(month)
        };
        let name = match letter {
            'a' => locale_match!(self.0 => LC_TIME::ABDAY).get(day),
            'A' => locale_match!(self.0 => LC_TIME::DAY).get(day),
            'b' | 'h' => {
                month_in(locale_match!(self.0 => LC_TIME::ABMON), locale_match!(self.0 => LC_TIME::AB_ALT_MON))
            }
            'B' => month_in(locale_match!(self.0 => LC_TIME::MON), locale_match!(self.0 => LC_TIME::ALT_MON)),
            _ => None,
        };
        name.map(|name| name.trim())
    }
}

/// Reads a code such as `de`, `pt-BR` or `fr_FR.UTF-8`.
impl TryFrom<String> for Language {
    type Error = String;

    fn try_from(text: String) -> Parsed<Self> {
        let (code, variant) = text.trim().split_once('@').unwrap_or((text.trim(), ""));
        let code = code.split('.').next().unwrap_or_default().to_lowercase();
        let (language, region) = code.split_once(['_', '-']).unwrap_or((&code, ""));
        let language = match language {
            "en" | "c" | "posix" => return Ok(Self::default()),
            "no" => "nb",
            other => other,
        };
        // A language that is named alone takes the country of the same code, or else the first in which it is spoken.
        let all_regions = ('A'..='Z').flat_map(|first| ('A'..='Z').map(move |second| format!("{first}{second}")));
        let region = region.to_uppercase();
        let mut regions =
            [format!("{region}@{variant}"), region, language.to_uppercase()].into_iter().chain(all_regions);
        let locale = regions.find_map(|region| Locale::try_from(format!("{language}_{region}").as_str()).ok());
        locale.map(Self).ok_or_else(|| format!("{text:?} is no language's code. Give one such as \"de\" or \"pt-BR\""))
    }
}

impl From<Language> for String {
    fn from(language: Language) -> Self {
        language.0.to_string()
    }
}

/// Formats a time. An error says how to put the format right.
pub fn clock_text(format: &str, time: &ZonedDateTime, language: Language) -> Parsed<String> {
    let format = if language == Language::default() { format.into() } else { with_names(format, time, language) };
    let text = BrokenDownTime::from(time).to_string_with_config(&Config::new().custom(PosixCustom::new()), &format);
    text.map_err(|error| format!("give a strftime format, such as \"%H:%M\", and %% for a percent sign ({error})"))
}

/// Writes the names of the day and the month into a format, and leaves its other fields.
fn with_names(format: &str, time: &ZonedDateTime, language: Language) -> String {
    let is_in_date = ["%d", "%e", "%-d", "%-e", "%_d"].iter().any(|day| format.contains(day));
    let (mut named, mut rest) = (String::new(), format);
    while let Some((before, after)) = rest.split_once('%') {
        let field = after.trim_start_matches(|flag: char| "-_^#".contains(flag) || flag.is_ascii_digit());
        let Some(letter) = field.chars().next() else { break };
        let flags = &after[..after.len() - field.len()];
        named += before;
        named += &match language.name(letter, time, is_in_date) {
            Some(name) if flags.contains(['^', '#']) => name.to_uppercase(),
            Some(name) => name.into(),
            None => format!("%{flags}{letter}"),
        };
        rest = &field[letter.len_utf8()..];
    }
    named + rest
}

#[cfg(test)]
mod tests {
    use jiff::tz::TimeZone;

    use super::*;

    #[test]
    fn days_and_months_have_the_names_of_the_language() {
        let time = jiff::civil::date(2027, 3, 1).at(9, 5, 0, 0).to_zoned_datetime(TimeZone::UTC).unwrap();
        for (language, format, text) in [
            ("en_GB.UTF-8", "%a %-d %B", "Mon 1 March"),
            ("C.UTF-8", "%A", "Monday"),
            ("DE", "%A, %-d. %B %H:%M 5%%B", "Montag, 1. März 09:05 5%B"),
            ("de_DE@euro", "%^B", "MÄRZ"),
            ("fr-CA", "%A %B", "lundi mars"),
            ("ja", "%a", "月"),
            ("ru", "%-d %B", "1 марта"),
            ("ru", "%B", "Март"),
        ] {
            let language = Language::read(&language.into()).unwrap();
            assert_eq!(clock_text(format, &time, language).as_deref(), Ok(text));
            assert_eq!(Language::try_from(String::from(language)), Ok(language));
        }
        assert!(Language::read(&"German".into()).unwrap_err().contains("\"de\""));
    }
}

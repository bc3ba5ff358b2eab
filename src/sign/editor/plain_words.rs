//! Words for somebody who runs the sign from a phone, and knows neither its paths nor its commands.

use std::path::Path;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::sign::playlist::{Missing, PlaylistError, Schedule};

/// Says what keeps a slide from showing.
pub fn fault(error: &PlaylistError, folder: &Path) -> String {
    let words = match &error.missing {
        Some(Missing::File(path)) => format!("the file {path} is missing. Upload it, or choose another"),
        Some(Missing::Value(name)) => format!("the value {name} is missing, or has run out. Set it under Values"),
        None => error.message.clone(),
    };
    sentence(&words, folder)
}

/// Makes a sentence of a message, without the folder's path and the dashes of flags.
pub fn sentence(message: &str, folder: &Path) -> String {
    let in_folder = format!("{}/", folder.display());
    let (starts_with_name, message) = (message.starts_with(&in_folder), message.replace(&in_folder, ""));
    let message = message.replace(" --", " ");
    let mut letters = message.trim_end_matches('.').chars();
    let first =
        letters.next().map(|first| if starts_with_name { first.into() } else { first.to_uppercase().to_string() });
    format!("{}{}.", first.unwrap_or_default(), letters.as_str())
}

/// Says why a slide is not due, or gives `None` if it is.
pub fn why_not_due(schedule: &Schedule, now: DateTime) -> Option<String> {
    if schedule.includes(now) {
        return None;
    }
    Some(match schedule.next_start(now) {
        _ if schedule.is_paused => "Paused".into(),
        Some(start) => format!("Not due until {}", time(start, now)),
        None => "Its dates are over, or fall on none of its days".into(),
    })
}

/// Names a later time as briefly as is clear: `07:00`, `Monday 07:00` or `1 December 2027`.
pub fn time(then: DateTime, now: DateTime) -> String {
    let wait = now.duration_until(then);
    let format = match (wait < SignedDuration::from_hours(24), wait < SignedDuration::from_hours(6 * 24)) {
        (true, _) => "%H:%M",
        (_, true) => "%A %H:%M",
        _ if then.time() == jiff::civil::Time::midnight() => "%-d %B %Y",
        _ => "%-d %B %Y, %H:%M",
    };
    then.strftime(format).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sign::playlist::Playlist;

    #[test]
    fn a_slide_that_is_not_due_says_when_it_will_be() {
        // This is a Thursday.
        let now = jiff::civil::date(2026, 12, 24).at(18, 30, 0, 0);
        for (keys, expected) in [
            ("hours = '18:00-02:00'", None),
            ("paused = true", Some("Paused")),
            ("hours = '07:00-12:00, 20:00-21:00'", Some("Not due until 20:00")),
            ("hours = '07:00-12:00'", Some("Not due until 07:00")),
            ("hours = '07:00-12:00'\ndays = 'mon-thu'", Some("Not due until Monday 07:00")),
            ("dates = '1 Dec to 23 Dec'", Some("Not due until 1 December 2027")),
            ("dates = '29 Feb'\nhours = '09:00-10:00'", Some("Not due until 29 February 2028, 09:00")),
            ("dates = '29 Feb to 5 Mar'", Some("Not due until 1 March 2027")),
            ("dates = '2031-06-01 to 2031-06-30'\ndays = 'sat'", Some("Not due until 7 June 2031")),
            ("dates = '2026-12-23'", Some("Its dates are over, or fall on none of its days")),
        ] {
            let text = format!("[[slide]]\ntext = 'a'\n{keys}");
            let playlist = Playlist::parse(text.as_bytes(), Path::new("/"), &Default::default()).unwrap();
            assert_eq!(why_not_due(&playlist.slides[0].schedule, now).as_deref(), expected, "{keys}");
        }
    }
}

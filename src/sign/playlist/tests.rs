//! Tests of reading playlists. Playing them is tested with the daemon's compositor, in `cli/tests/play.rs`.

use std::path::Path;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use proptest::prelude::*;
use unicode_normalization::UnicodeNormalization;

use super::error::PlaylistError;
use super::schedule::{Days, Hours, TimeOfDay, brightness_at};
use super::slide::{Content, Slide};
use super::*;

const SHOP: &str = "color = \"amber\"\n\n[[slide]]\ntext = \"\"\"\nCafé\nouvert\"\"\"\nseconds = 2.5\n\n\
                    [[slide]]\npicture = \"logo.png\"\ndays = \"mon-fri\"\n\n\
                    [[brightness]]\nfrom = \"07:00\"\npercent = 80\n";

fn parse(bytes: impl AsRef<[u8]>) -> Result<Playlist, PlaylistError> {
    Playlist::parse(bytes.as_ref(), Path::new("/signs"), &Default::default())
}

/// Gives a time in the first days of June 2026. Day 1 is a Monday.
fn june(day_and_time: &str) -> DateTime {
    format!("2026-06-0{day_and_time}").parse().unwrap()
}

#[test]
fn every_way_of_saving_gives_the_same_playlist() {
    let clean = parse(SHOP).unwrap();
    assert_eq!(clean.slides[0].parts[0].content, Content::Text("Café\nouvert".into()));
    assert_eq!(clean.slides[1].parts[0].content, Content::Picture { path: "/signs/logo.png".into(), shuffles: false });
    let windows = format!("\u{feff}{}", SHOP.replace('\n', "\r\n"));
    for bytes in [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        windows.into(),
        SHOP.replace('\n', "\r").into(),
        SHOP.nfd().collect::<String>().into(),
        SHOP.trim_end().into(),
        SHOP.replacen("slide", "Slide", 1).replace("color", "Colour").replace("seconds", "for").into(),
    ] {
        let read = Playlist { revision: clean.revision.clone(), ..parse(&bytes).unwrap() };
        assert_eq!(format!("{read:?}"), format!("{clean:?}"));
    }
}

#[test]
fn a_value_means_the_same_in_every_type_that_can_spell_it() {
    let meaning = |key: &str, value: &str| {
        let slide = parse(format!("{key} = {value}\n[[slide]]\ntext = 'a'")).unwrap().slides.remove(0);
        format!("{:?}", Slide { listings: Vec::new(), ..slide })
    };
    for (key, values) in [
        ("at", &["'0, 16'", "[0, 16]", "[0, '16']", "['0,16']"][..]),
        ("window", &["'64x32'", "'64×32'", "[64, 32]"]),
        ("color", &["'#112233'", "112233", "123", "0x112233", "[17, 34, 51]", "[17, '34,51', 255]"]),
        ("color", &["'black'", "'-0,0,0'"]),
        ("zone", &["'0,0,4x8,red'", "['0:0:4:8=#f00']", "[0, 0, '4x8', 'red']", "[0, 0, 4, 8, 255, 0, 0]"]),
        ("depth", &["1000", "+1_000", "'1000'", "[1000]"]),
        ("opacity", &["10", "1e1", "'10 %'"]),
        ("opacity", &["0", "-0"]),
        ("dither", &["true", "'true'", "'On'"]),
        ("days", &["'mon-tue, sun'", "['mon', 'sun-tue']"]),
    ] {
        for value in values {
            assert_eq!(meaning(key, value), meaning(key, values[0]), "{key} = {value}");
        }
    }
}

#[test]
fn a_number_keeps_its_digits_and_a_list_is_listed_as_it_counts() {
    let text = "[[slide]]\ntext = 1.50\nfont = ['a', 'b']\ndays = ['mon', 'fri']\nposition = [0, 1]\n\
                [[brightness]]\nfrom = 7.30\npercent = 1";
    let playlist = parse(text).unwrap();
    assert_eq!(Ok(playlist.brightness_entries[0].from), TimeOfDay::parse("07:30"));
    let listing = [("text", "1.50"), ("font", "a"), ("font", "b"), ("days", "mon,fri"), ("at", "0,1")];
    assert_eq!(playlist.slides[0].listings[0], listing.map(|(name, value)| (name.into(), value.into())));
}

#[test]
fn a_mistake_has_its_line_and_the_fix() {
    for (text, line, words) in [
        ("[[slide]]\ntext = Hello", 2, "in quotes"),
        ("[[slide]]\ntext = “Hello”", 2, "curly"),
        ("[[slide]]\ntext\u{a0}= 'a'", 2, "special space"),
        ("[[slide]]\npicture = \"C:\\Users\\a.png\"", 2, "backslash"),
        ("[slide]\ntext = 'a'", 1, "double brackets"),
        ("\n[[slides]]\ntext = 'a'", 2, "[[slide]]"),
        ("text = 'a'", 1, "[[slide]]"),
        ("[[slide]]\ntext = 'a'\n\n[[slide]]\nseconds = 1", 4, "needs one of"),
        ("[[slide]]\ntext = 'a'\nclock = '%H'", 3, "has text already"),
        ("[[slide]]\ntext = 'a'\nfont_sise = 9", 3, "font-size"),
        ("[[slide]]\ntext = 'a'\nfont_size = 0", 3, "font-size"),
        ("[[slide]]\ncolour = 'rde'\ntext = 'a'", 2, "not a colour"),
        ("seconds = 0\n[[slide]]\ntext = 'a'", 1, "above 0"),
        ("[[slide]]\ntext = 'a'\nseconds = nan", 3, "above 0"),
        ("[[slide]]\ntext = 'a'\npasses = 2", 3, "scroll"),
        ("[[slide]]\ntext = 'a'\nfit = 'fill'", 3, "for pictures"),
        ("[[slide]]\ntext = 'a'\nlayer = 'b'", 3, "whole playlist"),
        ("layer = 'a/b'\n[[slide]]\ntext = 'a'", 1, "slash"),
        ("window = '8x8'\n[[slide]]\ntext = 'a'\nat = [8, 0]", 4, "outside"),
        ("[[slide]]\ntext = 'a'\nat = ['0', '16']", 3, "without quotes"),
        ("[[slide]]\ntext = ['a', 'b']\nclock = '%H'", 2, "not a list"),
        ("[[slide]]\ntext = 'a'\nalign = ['left', 'right']", 3, "not a list"),
        ("[[slide]]\ntext = 'a'\ngap = 5.0", 3, "whole number from 0 to 65535"),
        ("[[slide]]\ntext = 'a'\ncolour = 'rde'\ncolor = 'red'", 3, "not a colour"),
        ("[[slide]]\ntext = 'a'\ncolour = 'red'\ncolor = 'red'\nColor = 'red'", 4, "given twice"),
        ("[[slide]]\ntext = 'a'\n'a_b=c' = 1", 3, "no option"),
        ("[[slide]]\ntext = 'a'\ngap = -1\n'a=b' = 1", 3, "gap"),
        ("[[slide]]\nclock = 'HH:MM'", 2, "strftime"),
        ("[[slide]]\nclock = '%H%'", 2, "strftime"),
        ("[[slide]]\ntext = 'a'\ndays = ['mon', 'thr']", 3, "mon-fri"),
        ("[[slide]]\ntext = 'a'\nhours = '9-5'", 3, "two ways"),
        ("[[slide]]\ntext = 'a'\nhours = '9:00-25:00'", 3, "07:30"),
        ("[[slide]]\ntemplate = {{ t }}", 2, "double quotes"),
        ("[[slide]]\ntemplate = \"{{ t | default(\"-\") }}\"", 2, "single quotes within"),
        ("[[slide]]\ntext = 'a'\n[[slide.part]]\ntext = 'b'", 2, "has parts"),
        ("[[slide]]\n[[slide.part]]\ntext = 'a'\nclock = '%H'", 4, "[[slide.part]] before clock"),
        ("[[slide]]\n[[slide.part]]\ntext = 'a'\nseconds = 1", 4, "whole slide"),
        ("[[slide]]\n[slide.part]\ntext = 'a'", 2, "[[slide.part]], in double brackets"),
        ("[[slide]]\n[[part]]\ntext = 'a'", 2, "[[slide.part]]"),
        ("[[slide.part]]\ntext = 'a'", 1, "[[slide]]"),
        ("[[slide]]\nwindow = '8x8'\n[[slide.part]]\ntext = 'a'\nat = '8,0'", 5, "slide's window"),
        ("[[slide]]\ncountdown = '01/03/2027'", 2, "2027-03-01"),
        ("[[slide]]\ncountdown = '5m'", 2, "ledscan set"),
        ("[[slide]]\ncountdown = '18:00'\nformat = 'HH:MM'", 3, "%H"),
        ("[[slide]]\ntext = 'a'\nat_zero = 'b'", 3, "for countdowns"),
        ("[[slide]]\ntext = 'a'\ndates = '01/02/2027'", 3, "two ways"),
        ("[[slide]]\ntext = 'a'\ndates = 24.10", 3, "in quotes"),
        ("language = 'German'\n[[slide]]\nclock = '%A'", 1, "\"de\""),
        ("[[brightness]]\nfrom = 07:00:00\npercent = 101", 3, "0 to 100"),
        ("\n[[brightness]]\npercent = 1", 2, "from"),
    ] {
        let error = parse(text).unwrap_err();
        assert!(error.line == Some(line) && error.message.contains(words), "{text}: {error}");
    }
    assert!(parse("# nothing").unwrap_err().message.contains("no slide"));
}

#[test]
fn days_and_hours_are_read_as_people_write_them() {
    for text in ["Mon–Fri", "weekdays", "monday to friday", "mo,tues, Wed; thurs-fri"] {
        assert_eq!(Days::parse(text), Days::parse("mon,tue,wed,thu,fri"), "{text}");
    }
    assert_eq!(Days::parse("fri-mon"), Days::parse("weekends,mon,fri"));
    for text in ["9-17:30", "9am – 5:30 PM", "09.00-17.30", "9:00:00 to 5:30 p.m.", "9-5:30pm"] {
        assert_eq!(Hours::parse(text), Ok(Hours::parse("09:00-17:30").unwrap()), "{text}");
    }
    assert_eq!(Hours::parse("12pm-12am"), Ok(Hours::parse("12:00-24:00").unwrap()));
}

#[test]
fn hours_on_the_12_hour_clock_are_read_as_meant_or_said_back() {
    for (text, meant) in [
        ("6pm-11", "18:00-23:00"),
        ("6pm-12", "18:00-24:00"),
        ("6:30 pm - 11:15", "18:30-23:15"),
        ("10pm-2", "22:00-02:00"),
        ("9am-5", "09:00-17:00"),
        ("9am-11", "09:00-11:00"),
        ("7am-7", "07:00-19:00"),
        ("5-7pm", "17:00-19:00"),
        ("11-1pm", "11:00-13:00"),
        ("12-2pm", "12:00-14:00"),
        ("7-7pm", "07:00-19:00"),
        ("noon-3", "12:00-15:00"),
        ("20-midnight", "20:00-24:00"),
        ("22-6", "22:00-06:00"),
        ("9-12, 14-18", "09:00-12:00, 14:00-18:00"),
    ] {
        assert_eq!(Hours::parse(text), Ok(Hours::parse(meant).unwrap()), "{text}");
        assert_eq!(Hours::parse(meant).unwrap().doubt(), None, "{meant}");
    }
    for (text, read) in [("5-7", "05:00 to 07:00"), ("18-11", "18:00 to 11:00"), ("11-2am", "11:00 to 02:00")] {
        let playlist = parse(format!("hours = '{text}'\n[[slide]]\ntext = 'a'\n[[slide]]\ntext = 'b'")).unwrap();
        let warnings = Vec::from_iter(playlist.warnings);
        assert!(matches!(&warnings[..], [only] if only.line == Some(1) && only.message.contains(read)), "{warnings:?}");
    }
}

#[test]
fn one_brightness_that_begins_in_the_day_is_warned_of() {
    let warnings = |entries: &str| parse(format!("brightness = [{entries}]")).unwrap().warnings.len();
    assert_eq!(warnings("{from = '21:00', percent = 5}"), 1);
    assert_eq!(warnings("{from = '00:00', percent = 5, days = 'sun'}"), 1);
    assert_eq!(warnings("{from = '00:00', percent = 5}"), 0);
    assert_eq!(warnings("{from = '21:00', percent = 5}, {from = '07:00', percent = 80}"), 0);
}

#[test]
fn a_windows_path_in_double_quotes_is_blamed_on_its_backslash() {
    for key in ["picture", "file"] {
        let playlist = parse(format!("[[slide]]\n{key} = \"pics\\new.png\"")).unwrap();
        let local = Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC);
        let message = faults(&playlist, Moment { local: &local, values: &Default::default() }).remove(0).message;
        assert!(message.contains("backslash") && message.contains("pics\\new.png"), "{message}");
    }
}

#[test]
fn what_would_take_far_more_memory_than_its_text_is_refused() {
    let list = |items| format!("[{}]", "'',".repeat(items));
    for (text, words) in [
        (format!("{} = {}\n[[slide]]\ntext = 'a'", "k".repeat(32_000), list(11_000)), "at most 1024"),
        (format!("font = {}\n{}", list(1000), "[[slide]]\ntext = 'a'\n".repeat(2000)), "too many values"),
        (format!("a = [{}]", "{},".repeat(20_001)), "limit of 20000"),
        ((0..7000).map(|key| format!("k{key}.a.a.a = 1\n")).collect(), "limit of 20000"),
        ((0..7000).map(|key| format!(" [k{key}.a.a]\n")).collect(), "limit of 20000"),
        (format!("a = [{}]", "1,".repeat(1_100_000)), "300,000 keys"),
    ] {
        assert!(parse(text).unwrap_err().message.contains(words), "{words}");
    }
    let slide = "[[slide]]\ntext = 'a.{'\nseconds = 1.5\nat = [0, 0]\n";
    assert_eq!(parse(slide.repeat(20_000)).unwrap().slides.len(), 20_000);
}

#[test]
fn a_night_belongs_to_the_day_on_which_it_begins() {
    let playlist = parse("[[slide]]\ntext = 'a'\ndays = 'fri'\nhours = ['12:00-13:00', '22:00-02:00']").unwrap();
    let times = ["5 01:00", "5 11:59:59", "5 12:00", "5 13:00", "5 22:00", "6 01:59:59", "6 02:00", "6 22:00"];
    let shown = times.map(|time| playlist.slides[0].schedule.includes(june(time)));
    assert_eq!(shown, [false, false, true, false, true, true, false, false]);
}

#[test]
fn the_level_in_force_is_the_last_that_began() {
    let text = "brightness = [{from = '22:00', percent = 5}, {from = '07:00', percent = 80, days = 'mon-fri'}]";
    let brightness_entries = parse(text).unwrap().brightness_entries;
    let percent = |time| brightness_at(&brightness_entries, june(time)).unwrap().1.percent;
    assert_eq!(["1 06:59", "1 07:00", "1 22:00", "2 00:00", "6 12:00"].map(percent), [5.0, 80.0, 5.0, 5.0, 5.0]);
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(300))]

    #[test]
    fn a_typo_is_read_or_reported_within_the_file(
        at in 0..SHOP.len(),
        cut in 0..4_usize,
        typed in "[]\\[\"'=\n:.a0é-]{0,3}",
    ) {
        let mut bytes = SHOP.as_bytes().to_vec();
        bytes.splice(at..(at + cut).min(SHOP.len()), typed.bytes());
        if let Err(PlaylistError { line: Some(line), .. }) = parse(&bytes) {
            prop_assert!((1..=bytes.split(|&byte| byte == b'\n').count()).contains(&line));
        }
    }
}

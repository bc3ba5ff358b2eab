//! Options from JSON and from queries. Those from TOML are tested with the playlists.

use std::time::Duration;

use serde_json::{Value as Json, json};

use super::readers::{integer_in, read_percent, read_seconds, read_string, read_switch};
use super::*;

options! {
    #[derive(Debug, PartialEq)]
    struct Example {
        #[arg(long, alias = "size")]
        font_size: Option<u16> = integer_in(1..=99),
        #[arg(long = "font")]
        fonts: Vec<String> = read_string,
        #[arg(long)]
        opacity: Option<f32> = read_percent,
        ..timing: ExampleTiming,
    }
}

options! {
    #[derive(Debug, PartialEq)]
    struct ExampleTiming {
        #[arg(long = "for")]
        lifetime: Option<Duration> = read_seconds,
        #[arg(long)]
        wait: Option<bool> = read_switch,
    }
}

fn from_json(object: Json) -> Result<Example, OptionError> {
    let Json::Object(fields) = object else { panic!("{object} is not an object") };
    let convert = |(name, value)| Some((name, json::option_value(value).unwrap()?));
    read(&fields.into_iter().filter_map(convert).collect::<Vec<_>>())
}

#[test]
fn one_declaration_serves_json_queries_and_the_command_line() {
    let timing = ExampleTiming { lifetime: Some(Duration::from_millis(500)), wait: Some(true) };
    let expected = Ok(Example { font_size: Some(9), fonts: vec!["a".into(), "7".into()], opacity: Some(50.0), timing });
    let typed = json!({"font_size": 9, "font": ["a", 7], "opacity": 50, "for": 0.5, "wait": true, "other": null});
    assert_eq!(from_json(typed), expected);
    let quoted = json!({"size": "9", "font": ["a", "7"], "opacity": ["50 %"], "for": " 0.5", "wait": 1, "other": []});
    assert_eq!(from_json(quoted), expected);
    assert_eq!(read(&from_query("font=a&font-size=9&font=7&opacity=50%25&for=.5&wait")), expected);

    let words = "example --size 9 --font a --font 7 --opacity 50 --for 0.5 --wait on".split(' ');
    let matches = Example::augment_args(Command::new("example")).try_get_matches_from(words).unwrap();
    assert_eq!(Ok(clap::FromArgMatches::from_arg_matches(&matches).unwrap()), expected);
}

#[test]
fn an_error_has_the_first_wrong_option_and_the_fix() {
    let bad_size = || Problem::BadValue { fix: "give a whole number from 1 to 99".into() };
    let unknown = || Problem::Unknown { known: vec!["font-size", "font", "opacity", "for", "wait"] };
    for (query, index, name, problem) in [
        ("wait&size=100&colr=red", 1, "font-size", bad_size()),
        ("size=big&size=9", 0, "font-size", bad_size()),
        ("size=9&wait&font_size=9", 2, "font-size", Problem::Repeated),
        ("lifetime=1", 0, "lifetime", unknown()),
        ("a_b%3Dc=1", 0, "a-b=c", unknown()),
    ] {
        assert_eq!(read::<Example>(&from_query(query)), Err(OptionError { index, name: name.into(), problem }));
    }
}

#[test]
fn a_value_of_the_wrong_type_is_refused() {
    for object in [json!({"size": 9.0}), json!({"size": true}), json!({"size": [9, 9]}), json!({"wait": 2})] {
        let error = from_json(object.clone()).unwrap_err();
        assert!(matches!(error.problem, Problem::BadValue { .. }), "{object}: {error}");
    }
    for nested in [json!({}), json!([null]), json!([1, [2]])] {
        assert!(json::option_value(nested).is_err());
    }
}

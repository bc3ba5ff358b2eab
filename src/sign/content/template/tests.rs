//! Tests of the words that templates make.

use jiff::tz::{TimeZone, offset};
use serde_json::value::RawValue;

use super::*;
use crate::sign::content::clock::Language;

const VALUES: &str = r#"{"t": 21.5, "price": 3.50, "cold": -0.04, "text": "19.96", "braces": "{{ 7*7 }}", "größe": 2,
    "buses": [{"line": "7", "due": "2027-03-01T17:10:00Z"}, {"line": "N2"}], "menu": {"tea": 2, "cake": 3},
    "codes": "a\u001b[31mb\u001b]c"}"#;

fn words(source: &str) -> Result<String, TemplateError> {
    let names = check(source)?.names;
    let values: BTreeMap<String, &RawValue> = serde_json::from_str(VALUES).unwrap();
    let values = values.into_iter().filter(|(name, _)| names.contains(name));
    let now = jiff::civil::date(2027, 3, 1).at(18, 0, 5, 0).to_zoned_datetime(TimeZone::fixed(offset(1))).unwrap();
    let clock = TemplateClock::new(&now, Language::read(&"de".into()).unwrap());
    evaluate(source, &TemplateInput { values: values.map(|(name, json)| (name, json.get().into())).collect(), clock })
}

#[test]
fn values_are_shown_compared_rounded_and_looped_over() {
    for (source, expected) in [
        ("{{ t }}°C {{ buses[1].line }} {{ größe }}", "21.5°C N2 2"),
        ("{{ price }} {{ price * 2 }} {{ price > 3 }} {{ price | round(1) }}", "3.50 7.0 True 3.5"),
        ("{% set price = price + 1 %}{{ price }}", "4.5"),
        ("{{ t | round }} {{ text | round(1) }} {{ cold | round(1) }} {{ '%.2f' | format(t) }}", "22 20.0 0.0 21.50"),
        ("{% if t > 20 %}warm{% else %}cold{% endif %}{{ '!' if t > 30 }}", "warm"),
        ("{% for bus in buses %}\n{{ bus.line }}\n{% endfor %}\n", "7\nN2\n"),
        ("{% for bus in buses[:1] %}{{ loop.index }} {{ bus.line }}{% endfor %} {{ text[1:] }}", "1 7 9.96"),
        ("{% set buses = (buses | default([]))[1:] %}{{ buses[0].line }}", "N2"),
        ("{% for name, cost in menu.items() %}{{ name.upper() }}{{ cost }}{% endfor %}", "TEA2CAKE3"),
        ("{{ t | color('red') }}", "\x1b[38;2;255;0;0m21.5\x1b[39m"),
        ("{{ now().strftime('%A %H:%M') }} {{ now().second }} {{ now().weekday() }}", "Montag 18:00 5 0"),
        ("{{ buses[0].due | timestamp_custom('%H:%M') }}", "18:10"),
        ("{{ (as_timestamp(buses[0].due) - as_timestamp(now())) // 60 }}", "9"),
        ("{{ braces }} {{ codes }}.", "{{ 7*7 }} ab."),
    ] {
        assert_eq!(words(source).as_deref(), Ok(expected), "{source}");
    }
}

#[test]
fn a_missing_value_is_an_error_unless_it_has_a_default() {
    for source in [
        "{{ gone | default('-') }}",
        "{{ gone or '-' }}",
        "{{ gone.a[0].b | default('-') }}",
        "{{ buses[5].line | default('-') }}",
        "{{ gone.a[t | int] | default(cold | string | first) }}",
        "{{ gone | round(1) | default('-') }}",
        "{{ gone | float('-') }}",
        "{% if gone is defined %}{{ gone }}{% else %}-{% endif %}",
        "{% if gone.a %}{{ gone.a }}{% else %}-{% endif %}",
    ] {
        assert_eq!(words(source).as_deref(), Ok("-"), "{source}");
    }
    for source in [
        "{{ gone }}",
        "{{ gone.a }}",
        "{{ gone + 1 }}",
        "{{ gone[:größe] }}",
        "{{ menu.pie | default(gone) }}",
        "{{ gone | round }}",
        "{{ gone | upper }}",
        "{{ gone | color('red') }}",
        "{{ 'a' ~ gone }}",
        "{{ 'open' if gone == 1 else 'shut' }}",
        "{{ other.a | default('') }}{% for item in gone %}{{ item.a | default('') }}{% endfor %}",
    ] {
        assert!(words(source).unwrap_err().message.contains("the value gone is missing"), "{source}");
    }
    for source in ["{{ buses[5].line }}", "{{ menu.pie }}", "{{ buses[5].line | default('') }}{{ menu.pie }}"] {
        assert!(words(source).unwrap_err().message.contains("missing"), "{source}");
    }
}

#[test]
fn a_mistake_has_its_line_even_in_a_branch_that_is_not_taken() {
    for (source, line, cause) in [
        ("a\n{{ t }", 2, "mistake"),
        ("{% if false %}\n\n{{ t | rund }}{% endif %}", 3, "no filter rund"),
        ("{{ t is hot }}", 1, "no test hot"),
        ("\n{{ states('sensor.t') }}", 2, "no function states"),
        ("{% include '/etc/passwd' %}", 1, "include"),
        ("{% extends 'a' %}", 1, "extends"),
    ] {
        let error = check(source).unwrap_err();
        assert!(error.line == line && error.message.contains(cause), "{source}: {error:?}");
    }
}

#[test]
fn work_and_output_are_bounded() {
    for source in [
        "{% for a in range(9999) %}{% for b in range(9999) %}{% endfor %}{% endfor %}",
        "{{ 'a' * (t | int * 1000000) }}",
        "{% set n = namespace(s='a') %}{% for a in range(99) %}{% set n.s = n.s ~ n.s %}{% endfor %}",
    ] {
        assert!(words(source).unwrap_err().message.contains("steps"), "{source}");
    }
    assert!(words("{% for a in range(7000) %}0123456789{% endfor %}").unwrap_err().message.contains("64 KiB"));
}

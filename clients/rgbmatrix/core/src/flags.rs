//! The `--led-*` flags of a C or C++ program.

use std::fmt::Write;

use crate::options::{OptionField, OptionValue};
use crate::{Error, Options, Result, notice};

/// Reads the flags among `arguments`, and returns the indices of the other arguments. The first argument is the
/// program's name.
pub fn parse(options: &mut Options, arguments: &[impl AsRef<str>]) -> Result<Vec<usize>> {
    let mut arguments = arguments.iter().map(AsRef::as_ref).enumerate();
    let mut kept = Vec::from_iter(arguments.next().map(|(index, _)| index));
    while let Some((index, argument)) = arguments.next() {
        let is_taken = match argument.strip_prefix("--led-") {
            Some("help") => return Err(Error::Invalid("--led-help lists the flags:".into())),
            Some(flag) => apply_switch(options, flag) || apply_value(options, flag, || Some(arguments.next()?.1))?,
            None => false,
        };
        if !is_taken {
            kept.push(index);
            if argument == "--" {
                kept.extend(arguments.by_ref().map(|(index, _)| index));
            } else if argument.starts_with("--led-") {
                notice(format_args!("{argument} is not a flag of the matrix, and is left to the program"));
            }
        }
    }
    Ok(kept)
}

/// Applies a flag that takes no value, and returns whether `flag` is such a flag.
fn apply_switch(options: &mut Options, flag: &str) -> bool {
    let (name, on) = flag.strip_prefix("no-").map_or((flag, true), |name| (name, false));
    match name {
        "show-refresh" => options.show_refresh_rate = on,
        "inverse" => options.inverse_colors = on,
        "hardware-pulse" => options.disable_hardware_pulsing = !on,
        "busy-waiting" => options.disable_busy_waiting = !on,
        // The flag cannot overrule a program that has chosen to start the refresh by itself.
        "daemon" if options.daemon < 0 => {}
        "daemon" => options.daemon = on.into(),
        "drop-privs" => options.drop_privileges = on.into(),
        "swap-green-blue" => {
            let sequence = options.led_rgb_sequence.get_or_insert_with(|| "RGB".into());
            if let [first, second, third] = sequence.chars().collect::<Vec<_>>()[..] {
                *sequence = String::from_iter([first, third, second]);
            }
        }
        _ => return false,
    }
    true
}

/// Applies a flag whose value follows `=` or is the `next` argument, and returns whether `flag` is such a flag.
fn apply_value<'a>(options: &mut Options, flag: &'a str, next: impl FnOnce() -> Option<&'a str>) -> Result<bool> {
    let (name, text) = flag.split_once('=').map_or((flag, None), |(name, text)| (name, Some(text)));
    let Some(field) = options.fields().into_iter().find(|field| field.flag == name) else { return Ok(false) };
    let text = text.or_else(next).ok_or_else(|| Error::Invalid(format!("--led-{name} needs a value.")))?;
    match field.value {
        OptionValue::Text(value) => *value = Some(text.into()),
        OptionValue::Number(value, _) => {
            let not_a_number = |_| Error::Invalid(format!("--led-{name} takes a whole number, not {text:?}."));
            *value = text.trim_start().parse().map_err(not_a_number)?;
        }
    }
    // Unlike an option, a flag of 0 is known to be meant. The older option carries that, as the C structs can.
    match (name, options.rp1_pio) {
        ("rp1-pio", pio @ 0..=1) => options.rp1_rio = 1 - pio,
        ("rp1-rio", _) => options.rp1_pio = 0,
        _ => {}
    }
    Ok(true)
}

/// The text that lists the flags, with the values of `defaults` as their defaults.
pub fn help(defaults: &Options) -> String {
    let mut text = String::new();
    for OptionField { flag, value, .. } in defaults.clone().fields() {
        let (form, default) = match value {
            OptionValue::Number(number, range) if *range.end() == i32::MAX => ("HZ".into(), number.to_string()),
            OptionValue::Number(number, range) => (format!("{}..{}", range.start(), range.end()), number.to_string()),
            OptionValue::Text(text) => ("TEXT".into(), text.clone().unwrap_or("none".into())),
        };
        let _ = writeln!(text, "\t{:36}(default: {default})", format!("--led-{flag}={form}"));
    }
    text + "\t--led-show-refresh, --led-inverse, --led-swap-green-blue, --led-daemon\n\
            \t--led-no-hardware-pulse, --led-no-busy-waiting, --led-no-drop-privs\n\
            \tWhile a ledscan daemon is running, its configuration describes the panel instead.\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(line: &str) -> Result<(Options, String)> {
        let (mut options, words) = (Options::default(), line.split(' ').collect::<Vec<_>>());
        let kept = parse(&mut options, &words)?.into_iter().map(|index| words[index]).collect::<Vec<_>>();
        Ok((options, kept.join(" ")))
    }

    #[test]
    fn flags_are_taken_and_the_rest_stays_in_order() {
        let line = "app -x --led-rows=8 --led-rows 16 url --led-inverse=1 --led-no-drop-privs -- --led-cols=64";
        let expected = Options { rows: 16, drop_privileges: 0, ..Options::default() };
        assert_eq!(parsed(line), Ok((expected, "app -x url --led-inverse=1 -- --led-cols=64".into())));
        let (options, _) = parsed("app --led-rgb-sequence GRB --led-no-swap-green-blue").unwrap();
        assert_eq!(options.led_rgb_sequence.as_deref(), Some("GBR"));
    }

    #[test]
    fn a_bad_value_is_refused_at_once_and_one_out_of_range_later() {
        for line in ["app --led-rows", "app --led-rows=0x10", "app --led-help"] {
            assert!(parsed(line).is_err(), "{line}");
        }
        assert!(parsed("app --led-rows=7").unwrap().0.validate().is_err());
    }

    #[test]
    fn the_flags_for_spwm_panels_and_both_flags_for_the_pi_5_reach_the_daemon() {
        let line = "--led-rows=80 --led-spwm-row-addr-type=2 --led-spwm-scan=40 --led-spwm-force-register3=0x0720";
        let (options, _) = parsed(&format!("app {line}")).unwrap();
        assert!(options.validate().is_ok());
        assert!(line.split(' ').all(|flag| options.daemon_flags().contains(&flag.into())));
        assert!(parsed("app --led-rows=80").unwrap().0.validate().is_err());
        for (line, wants_registers) in [
            ("--led-rp1-pio=0", true),
            ("--led-rp1-rio=1 --led-rp1-pio=1", false),
            ("--led-rp1-pio=1 --led-rp1-rio=1", true),
        ] {
            let flags = parsed(&format!("app {line}")).unwrap().0.daemon_flags();
            assert_eq!(flags.last().unwrap() == "--led-rp1-rio=1", wants_registers, "{line}");
        }
    }

    #[test]
    fn a_slowdown_from_minus_1_to_60_reaches_the_daemon() {
        for (slowdown, is_valid) in [(-2, false), (-1, true), (60, true), (61, false)] {
            let flag = format!("--led-slowdown-gpio={slowdown}");
            let (options, _) = parsed(&format!("app {flag}")).unwrap();
            assert_eq!(options.validate().is_ok(), is_valid, "{flag}");
            assert!(options.daemon_flags().contains(&flag));
        }
    }

    #[test]
    fn the_daemon_is_told_the_panel_and_what_was_changed() {
        let (options, _) = parsed("app --led-brightness=5 --led-panel-type= --led-pwm-bits=7 --led-inverse").unwrap();
        assert_eq!(
            options.daemon_flags().join(" "),
            "--led-gpio-mapping=regular --led-rows=32 --led-cols=32 --led-chain=1 --led-parallel=1 --led-pwm-bits=7 \
             --led-inverse"
        );
    }
}

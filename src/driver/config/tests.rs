//! Tests of merging sources, of the errors for bad values, and of the `--led-*` flags.

use super::*;
use crate::common::failure::Failure;
use crate::driver::layout::Size;
use crate::driver::units::{Nanos, Pin};

/// Builds settings from files, each a name and a text, followed by `--set` values.
fn layered(files: &[(&str, &str)], set: &[&str]) -> Result<Settings> {
    let mut sources = Sources::default();
    for (name, text) in files {
        sources.overlay(toml_file::parse(text, name)?)?;
    }
    ConfigFlags { set: set.iter().map(|text| text.to_string()).collect(), ..ConfigFlags::default() }
        .lay_over(sources)
        .and_then(|unchecked| unchecked.check())
}

fn refusal(outcome: Result<Settings>) -> String {
    match outcome {
        Err(Failure::Usage(message)) => message,
        Err(other) => panic!("not a usage error: {other}"),
        Ok(_) => panic!("accepted"),
    }
}

#[test]
fn later_sources_override_earlier_ones() {
    let tree = ("tree", "[panel]\nkind = 'recirculating'\nacross = 1\n[pins]\ndata = 5\nreset = 6");
    let settings = layered(&[tree, ("file", "[pins]\ndata = 7\n[tone]\nlevels = 4")], &["tone.levels=8"]).unwrap();
    assert_eq!((settings.layout.size.width, settings.tone.levels), (16, 8));
    assert_eq!([Role::Data, Role::Reset].map(|role| settings.wiring.pins(role)), [[Pin(7)], [Pin(6)]]);
    // Another kind starts from its own defaults.
    assert_eq!(layered(&[tree], &["panel.kind=hub12"]).unwrap().wiring.pins(Role::Data), [Pin(10)]);
}

#[test]
fn values_are_read_as_people_type_them() {
    let clean =
        Settings::from_words("panel.kind=shift-register panel.colors=red-green pins.enable=4 tone.levels=8").unwrap();
    let typed = layered(
        &[("file", "[Panel]\nKind = 'Shift_Register '\ncolors = 'RED-GREEN'\n[pins]\nenable = 'GPIO4'")],
        &["tone.levels='8'"],
    );
    let typed = typed.unwrap();
    assert_eq!(
        (typed.panel.kind, typed.panel.colors, typed.wiring.lines, typed.tone.levels),
        (clean.panel.kind, clean.panel.colors, clean.wiring.lines, 8)
    );
}

#[test]
fn refusals_say_where_the_value_came_from_and_the_fix() {
    let in_file = |text: &str| refusal(layered(&[("sign.toml", text)], &[]));
    assert_eq!(
        in_file("[timing]\n\nclok_ns = 5"),
        "unknown key \"timing.clok_ns\" (from sign.toml, line 3). Did you mean timing.clock_ns?"
    );
    assert!(in_file("[panel]\nlevels = 5").contains("Did you mean tone.levels?"));
    assert!(in_file("[panel]\nwidth = ").contains("line 2"));
    assert!(in_file("[panel]\nwidth =\u{a0}64").contains("special space"));
    assert!(in_file("[panel]\nkind = “hub12”").contains("curly quotes"));
    assert_eq!(
        in_file("[pins]\nlatch = 17"),
        "GPIO17 is used twice: by pins.clock (left at its default) and by pins.latch = 17 (from sign.toml, line 2). \
         Move one of them."
    );
    for (words, expected) in [
        ("panel.kind=hub76", "choose one of hub75"),
        ("panel.width=4097", "from 1 to 4096"),
        ("panel.across=4096 panel.down=4096", "over the limit of 1048576"),
        ("panel.across=65", "over the limit of 4096 a side"),
        ("panel.height=64 pins.wiring=classic", "needs 5 such pins and has 4"),
        ("panel.kind=hub12 pins.select=3", "has no use for it"),
        ("panel.kind=recirculating pins.clock=17", "needs 2 such pins and has 1"),
        ("panel.kind=hub12 output.spi=/dev/spidev0.0 pins.enable=8", "GPIO8 is used twice"),
        ("panel.kind=hub12 output.spi=/dev/spidev0.0 pins.data=4", "it is GPIO10"),
        ("pins.wiring=adafruit-hat-pwm pins.latch=4", "GPIO4 is used twice"),
        ("output.spi=/dev/spidev0.0", "SPI has one data line"),
        ("panel.kind=hub08 panel.colors=red-green output.spi=/dev/spidev0.0", "SPI has one data line"),
        ("panel.kind=max7219 tone.modulation=pwm", "scans its LEDs by itself"),
        ("panel.kind=hub12 tone.color_balance=equal", "one colour"),
        ("panel.row_address=walking-bit panel.interlace=true", "next row"),
        ("panel.multiplex={bands=[[0,1],[1,2]]}", "each number from 0 up once"),
        ("tone.curve=[[0,0],[7,9],[15,3]]", "points that rise"),
        ("timing.clock_ns=0", "from 10 to"),
        ("timing.dead_time_ns=1000000", "no time for light"),
        ("--led-multiplexing=7", "for modules of 32 × 16, not 32 × 32"),
        ("--led-multiplexing=19", "for modules of 32 × 32, not 32 × 64"),
        ("--led-multiplexing=22 --led-cols=80", "needs --led-rows=40"),
        ("--led-gpio-slowdown=2", "Did you mean --led-slowdown-gpio?"),
        ("--led-chain-length=2", "Did you mean --led-chain?"),
        ("--led-no-hardware-puls", "Did you mean --led-no-hardware-pulse?"),
        ("--led-emulated", "no such flag. docs/"),
        ("--led-row=3", "Did you mean --led-rows?"),
        ("--led-chain=2 --led-pixel-mapper=Rotate:90;U-mapper", "cut through a module"),
        ("--led-gpio-mapping=compute-module", "choose one of regular"),
    ] {
        let message = refusal(Settings::from_words(words));
        assert!(
            message.contains(expected) && (message.contains("--set") || message.contains("--led-")),
            "{words}: {message}"
        );
    }
}

/// Draws the layout that these flags give. Each module is its number and an arrow that points to its top edge.
fn modules(words: &str) -> Vec<String> {
    let layout = Settings::from_words(&format!("--led-cols=16 --led-rows=16 {words}")).unwrap().layout;
    let mut cells = vec![vec!["..".to_string(); layout.size.width / 16]; layout.size.height / 16];
    for (index, placement) in layout.placements.iter().enumerate().filter_map(|(index, place)| Some((index, (*place)?)))
    {
        let facing = ["^", ">", "v", "<"][usize::from(placement.orientation.quarter_turns)];
        cells[placement.y as usize / 16][placement.x as usize / 16] = format!("{index}{facing}");
    }
    cells.iter().map(|row| row.join(" ")).collect()
}

#[test]
fn pixel_mappers_place_the_modules() {
    assert_eq!(
        modules("--led-chain=4 --led-parallel=2 --led-pixel-mapper=U-mapper"),
        ["2^ 3^", "1v 0v", "6^ 7^", "5v 4v"]
    );
    assert_eq!(modules("--led-chain=3 --led-parallel=2 --led-pixel-mapper=V-mapper"), ["0^ 3^", "1^ 4^", "2^ 5^"]);
    assert_eq!(modules("--led-chain=4 --led-pixel-mapper=V-mapper:Z"), ["0v", "1^", "2v", "3^"]);
    assert_eq!(modules("--led-chain=2 --led-parallel=2 --led-pixel-mapper=StackToRow"), ["0^ 1^ 2^ 3^"]);
    assert_eq!(modules("--led-chain=4 --led-pixel-mapper=U-mapper;Rotate:90"), ["3< 0>", "2< 1>"]);
    assert_eq!(modules("--led-parallel=3 --led-pixel-mapper=StackToRow:F"), ["0^ 1v 2v"]);
    assert_eq!(modules("--led-parallel=2 --led-pixel-mapper=StackToRow:Z,F"), ["0^ 1^"]);
}

#[test]
fn remap_starts_at_the_pi_and_follows_the_mappers_before_it() {
    assert_eq!(modules("--led-chain=3 --led-pixel-mapper=Remap:32,32|16,16e|0,0x|0,0s|"), ["0v ..", ".. 2>"]);
    assert_eq!(
        modules("--led-chain=2 --led-parallel=2 --led-pixel-mapper=Remap:64,16|0,0n|16,0n|32,0n|48,0n"),
        ["1^ 0^ 3^ 2^"]
    );
    assert_eq!(modules("--led-parallel=2 --led-pixel-mapper=Rotate:180;Remap:32,16|0,0n|16,0n"), ["1v 0v"]);
}

#[test]
fn a_mapper_that_does_not_suit_is_skipped_and_the_others_apply() {
    for unsuited in ["U-mapper", "Rotate:45", "Mirror:X", "Spiral", "Remap:16,16|0,0n", "StackToRow:Q"] {
        assert_eq!(modules(&format!("--led-chain=3 --led-pixel-mapper={unsuited};Rotate:180")), ["2v 1v 0v"]);
    }
}

#[test]
fn flags_mean_what_they_mean_to_rpi_rgb_led_matrix() {
    for (flags, line) in [
        ("--led-brightness=100", "brightness = 100.0"),
        ("--led-brightness=60", "brightness = 28.123"),
        ("--led-brightness=10", "brightness = 1.126"),
        ("--led-rgb-sequence=GRB --led-swap-green-blue", "color_order = \"gbr\""),
        ("--led-swap-green-blue --led-rgb-sequence=GRB", "color_order = \"grb\""),
        ("--led-swap-green-blue --led-no-swap-green-blue", "color_order = \"rgb\""),
        ("--led-panel-type=FM6126B", "driver = \"fm6126a\""),
        ("--led-panel-type=ICND1065L", "driver = \"icnd1065l\""),
        ("--led-inverse=1", "data = \"low\""),
        ("--led-no-inverse --led-inverse=0", "data = \"high\""),
        ("--led-panel-type=XY1234", "driver = \"plain\""),
        ("--led-pwm-dither-bits=2", "dither_bits = 2"),
        ("--led-no-hardware-pulse --led-rp1-rio=0", "light = \"software\""),
        ("--led-rows=0 --led-rows=16 --led-limit-refresh=-1", "height = 16"),
        ("--led-rows=16 --led-multiplexing=19", "height = 32"),
        ("panel.multiplex=p4-outdoor-80x40", "multiplex = \"p4-outdoor-80x40\""),
    ] {
        let toml = Settings::from_words(flags).unwrap().to_toml();
        assert!(toml.lines().any(|found| found == line), "{flags}: {toml}");
    }
}

#[test]
fn the_equivalent_toml_gives_the_same_panel() {
    let flags = "--led-cols=64 --led-chain=4 --led-parallel=2 --led-multiplexing=4 --led-rgb-sequence=BRG \
                 --led-inverse --led-pwm-bits=7 --led-pwm-lsb-nanoseconds=100 \
                 --led-pixel-mapper=U-mapper;Mirror:V;Rotate:270";
    let from_flags = Settings::from_words(flags).unwrap();
    assert_eq!(from_flags.layout.size, Size { width: 128, height: 128 });
    assert_eq!((from_flags.tone.levels, from_flags.timing.unit), (128, Some(Nanos(1600))));
    let from_file = layered(&[("file", &from_flags.to_toml())], &[]).unwrap();
    assert_eq!(from_file.to_toml(), from_flags.to_toml());
    assert_eq!(
        (from_file.layout, from_file.panel.kind, from_file.wiring.lines),
        (from_flags.layout, from_flags.panel.kind, from_flags.wiring.lines)
    );
}

#[test]
fn flags_take_their_value_after_a_space_too() {
    let typed = ["run", "--led-rows", "16", "--led-inverse", "x.png", "--led-cols=8", "--", "--led-chain"];
    assert_eq!(
        led_flags::gather(typed.map(Into::into)),
        ["run", "--led=rows=16", "--led=inverse", "x.png", "--led=cols=8", "--", "--led-chain"]
    );
}

#[test]
fn only_a_led_flag_is_excused_for_dither_that_the_panel_cannot_do() {
    assert_eq!(Settings::from_words("--led-pwm-dither-bits=1 tone.modulation=pwm").unwrap().timing.dither_bits, 0);
    let file = ("--led-panel.toml", "[timing]\ndither_bits = 1");
    assert!(refusal(layered(&[file], &["tone.modulation=pwm"])).contains("(from --led-panel.toml, line 2)"));
}

#[test]
fn the_default_clock_suits_the_board_and_the_chain_and_a_slowdown_only_slows_it() {
    for (words, expected) in [
        ("", 80),
        ("pins.wiring=classic panel.across=2", 80),
        ("panel.across=2 panel.down=2", 80),
        ("panel.across=2 panel.down=2 panel.parallel=1", 100),
        ("--led-gpio-mapping=Adafruit-HAT", 100),
        ("pins.wiring=adafruit-hat-pwm", 100),
        ("pins.wiring=adafruit-hat panel.driver=icnd1065l", 200),
        ("--led-slowdown-gpio=0", 80),
        ("--led-slowdown-gpio=3", 80),
        ("--led-slowdown-gpio=4", 95),
        ("--led-slowdown-gpio=4 pins.wiring=adafruit-hat", 100),
        ("--led-slowdown-gpio=5 pins.wiring=adafruit-hat", 112),
        ("--led-slowdown-gpio=60", 1058),
        ("--led-slowdown-gpio=60 --led-slowdown-gpio=-1", 170),
        ("--led-slowdown-gpio=10 panel.kind=hub12", 250),
        ("--led-slowdown-gpio=61", 80),
        ("--led-slowdown-gpio=fast", 80),
    ] {
        let settings = Settings::from_words(words).unwrap();
        let from_toml = layered(&[("same.toml", &settings.to_toml())], &[]).unwrap();
        assert_eq!([settings.timing.clock, from_toml.timing.clock], [Nanos(expected); 2], "{words}");
    }
    let slowed = Settings::from_words("--led-slowdown-gpio=5").unwrap();
    let clock_with = |driver: &str| slowed.changed(&[format!("panel.driver={driver}")]).unwrap().timing.clock;
    assert_eq!(["fm6126a", "icnd1065l"].map(clock_with), [Nanos(112), Nanos(200)]);
}

#[test]
fn a_clock_that_is_set_wins_from_any_source() {
    let flags = ["--led-gpio-mapping=adafruit-hat", "--led-chain=8", "--led-slowdown-gpio=20"];
    let mut file = Sources::default();
    file.overlay(toml_file::parse("[timing]\nclock_ns = 50", "sign.toml").unwrap()).unwrap();
    let led = flags.map(|flag| flag.replace("--led-", "")).into();
    let flags = flags.join(" ");
    for settings in [
        ConfigFlags { led, ..ConfigFlags::default() }.lay_over(file).and_then(|unchecked| unchecked.check()),
        Settings::from_words(&format!("timing.clock_ns=50 {flags}")),
        Settings::from_words(&format!("{flags} timing.clock_ns=50")),
        Settings::from_words(&flags).unwrap().changed(&["timing.clock_ns=50".into()]),
    ] {
        assert_eq!(settings.unwrap().timing.clock, Nanos(50));
    }
}

#[test]
fn a_line_from_a_guide_for_spwm_panels_works_as_typed() {
    const WIDE: &str = "--led-cols=128 --led-rows=64 --led-spwm-row-addr-type=1";
    for (flags, keys) in [
        (
            "--led-cols=160 --led-rows=80 --led-panel-type=icnd1065l --led-spwm-row-addr-type=2 \
             --led-spwm-scan=40"
                .into(),
            &[r#"row_address = "ac-shift""#, "height = 80"][..],
        ),
        (format!("{WIDE} --led-panel-type=FM6373B --led-spwm-scan=64"), &[r#"driver = "fm6373""#, "right-left"]),
        (format!("{WIDE} panel.driver=fm6373 --led-spwm-scan=64 --led-spwm-data-layout=2"), &["left-right"]),
        (format!("{WIDE} --led-panel-type=sm16380sh --led-spwm-register-config=2"), &[r#"registers = ["072C"]"#]),
        (
            "--led-panel-type=FM6363C --led-spwm-force-register2=R:0xf39c;G:0xe79c;B:0xd79c \
             --led-spwm-force-register5=010"
                .into(),
            &[r#"["6=F39C/E79C/D79C", "2=0008"]"#],
        ),
        ("--led-panel-type=fm6353 --led-spwm-force-register2=G:8048".into(), &[r#"["4=1F70"]"#]),
        (
            "--led-panel-type=fm6373 --led-spwm-force-register3=0x0730 --led-spwm-force-register=0x0710,0x0811".into(),
            &[r#"["0710", "0811", "0730"]"#],
        ),
        ("--led-panel-type=sm16269s --led-cols=64".into(), &[r#"multiplex = "stripe""#]),
        ("--led-row-addr-type=3 --led-spwm-row-addr-type=1".into(), &["abc-shift"]),
        ("--led-rp1-pio=0".into(), &[r#"light = "software""#]),
    ] {
        let toml = Settings::from_words(&flags).unwrap().to_toml();
        assert!(keys.iter().all(|key| toml.contains(key)), "{flags}: {toml}");
    }
    assert!(!Settings::from_words("--led-rp1-rio=1 --led-rp1-pio=1").unwrap().to_toml().contains("software"));
    for (flags, words) in [
        ("--led-panel-type=SM16169S", "S-PWM chip which ledscan cannot drive"),
        ("panel.driver=MBI5153", "S-PWM chip which ledscan cannot drive"),
        ("--led-panel-type=fm6373 --led-spwm-register-config=17", "demo 15"),
        ("--led-panel-type=fm6373 --led-spwm-row-addr-type=1 --led-spwm-scan=8", "scan 16 rows"),
        ("--led-panel-type=fm6373 --led-spwm-data-layout=1", "--led-spwm-scan equal"),
        ("--led-panel-type=fm6373 --led-spwm-data-layout=4", "full width"),
        ("--led-panel-type=fm6373 --led-spwm-force-register1=0xaa", "fixed word"),
        ("--led-panel-type=fm6373 --led-spwm-force-register=R:1;G:1,2;B:1", "one length"),
        ("--led-panel-type=fm6363 --led-spwm-force-register=0x1fb0", "register1 to 5"),
        ("--led-rp1-pio=2", "0 to 1"),
    ] {
        let refusal = refusal(Settings::from_words(flags));
        assert!(refusal.contains(words), "{flags}: {refusal}");
    }
}

#[test]
fn every_key_is_documented() {
    let manual = include_str!("../../../docs/configuration.md");
    let names = keys::KEYS.iter().map(|(key, _)| key.split_once('.').unwrap().1).chain(keys::ROLES.iter().copied());
    assert_eq!(names.filter(|name| !manual.contains(&format!("`{name}`"))).collect::<Vec<_>>(), [""; 0]);
}

//! Text that was written for a terminal.

use super::*;

/// The colour of each character's ink, in a font of 4 × 6.
fn colors(text: &str) -> Vec<[u8; 4]> {
    let placement = Placement { scroll: Some(Direction::Left), ..Default::default() };
    let RenderedLayer { header, pixels } = set(text, &[], &placement, 8, 6).layer;
    let (width, pixels) = (header.width as usize, pixels.chunks(4).enumerate());
    let ink_of = |cell| pixels.clone().find(|(at, rgba)| at % width / 4 == cell && rgba[3] > 0).unwrap().1;
    (0..width / 4).map(|cell| ink_of(cell).try_into().unwrap()).collect()
}

#[test]
fn colour_codes_colour_the_words() {
    const WHITE: [u8; 4] = [255; 4];
    for (codes, color) in [
        ("31", [255, 0, 0, 255]),
        ("01;34", [0, 0, 255, 255]),
        ("93;44", [255, 255, 0, 255]),
        ("38;5;208", [255, 135, 0, 255]),
        ("38;5;244", [128, 128, 128, 255]),
        ("38;2;1;2;3", [1, 2, 3, 255]),
        ("38:2::1:2:3", [1, 2, 3, 255]),
        ("32;48;2;31;0;39", [0, 255, 0, 255]),
    ] {
        for reset in ["0", "", "39", "30;47"] {
            assert_eq!(colors(&format!("a\x1b[{codes}mb\x1b[{reset}mc")), [WHITE, color, WHITE], "{codes} {reset}");
        }
    }
}

#[test]
fn other_codes_are_dropped() {
    for typed in [
        "\x1b[2J\x1b[H\x1b[?25lÉa b\x1b[K\x07",
        "\x1b]0;title\x07É\x1b[1ma\x1b(B\x1b[m b \x1b[0m\n\x1b[0m",
        "\x1b]8;;http://example.com\x1b\\Éa\x1b]8;;\x1b\\ b\x7f\u{9c}\x1b[",
    ] {
        assert_eq!(plain(typed, 64, 32), plain("Éa b", 64, 32), "{typed:?}");
    }
    assert_eq!(NewestLines::new(&b"one\n\x1b[0m\n"[..]).next_line().unwrap().unwrap(), "one");
}

#[test]
fn a_panel_of_one_colour_shows_coloured_words_at_full_light() {
    let panel = PanelInfo { channels: 1, ..info(64, 32) };
    assert_eq!(art(&set_on("\x1b[34mblue", &[], &Placement::default(), &panel)), plain("blue", 64, 32));
}

#[test]
fn coloured_words_stand_on_the_background() {
    let placement = Placement { background: Some(Color([0, 0, 64, 255])), ..Default::default() };
    let pixels = set("\x1b[31mA", &[font(BDF).unwrap()], &placement, 3, 3).layer.pixels;
    assert_eq!(pixels[..12], [255, 0, 0, 255, 255, 0, 0, 255, 0, 0, 64, 255]);
}

fn colored(color: &str, background: Option<&str>, panel: &PanelInfo) -> RenderedText {
    let options = TextOptions { color: color.parse().ok(), ..Default::default() };
    let placement = Placement { background: background.map(|color| color.parse().unwrap()), ..Default::default() };
    set_with("OPEN", &[], options, &placement, panel).unwrap()
}

#[test]
fn where_leds_are_only_on_or_off_any_colour_is_shown_as_white_is() {
    let max7219 = PanelInfo { kind: "max7219".into(), channels: 1, levels: 16, ..info(32, 8) };
    for panel in [max7219, PanelInfo { channels: 1, levels: 2, ..info(32, 8) }] {
        let colors = |color, background| {
            let header = colored(color, background, &panel).layer.header;
            [header.ink, header.paper]
        };
        for color in ["red", "blue", "grey", "#400000", "#ff000080"] {
            assert_eq!(colors(color, None), [[255; 4], [0; 4]], "{color}");
        }
        assert_eq!(colors("red", Some("blue")), [[255; 4], [0, 0, 0, 255]]);
        assert_eq!(colors("blue", Some("yellow")), [[0, 0, 0, 255], [255; 4]]);
    }
}

#[test]
fn where_leds_are_only_on_or_off_dim_colour_codes_and_opacity_are_at_full_light_too() {
    let panel = PanelInfo { levels: 2, ..info(32, 8) };
    let placement = Placement { opacity: Some(50.0), ..Default::default() };
    let [dim, full] = [90, 255].map(|red| set_on(&format!("\x1b[38;2;{red};0;0mOPEN"), &[], &placement, &panel));
    assert!(dim.layer.pixels == full.layer.pixels && dim.layer.header.opacity == 255 && dim.warnings().is_empty());
}

#[test]
fn text_that_its_zones_make_dark_is_warned_of() {
    let (black, blue) = ([0, 0, 0], [0, 0, 255]);
    let zone = |x, width, color| crate::Zone::new(x, 0, width, 8, color);
    // The panel has no blue. Still text lies in the middle, and scrolling text passes every column.
    let cases = [
        (vec![zone(0, 32, black)], [true, true]),
        (vec![zone(-5, 1000, blue)], [true, true]),
        (vec![zone(8, 16, black)], [true, false]),
        (vec![zone(0, 8, black)], [false, false]),
        (vec![zone(0, 32, black), zone(8, 16, [255, 0, 0])], [false, false]),
        (vec![zone(8, 16, [255, 0, 0]), zone(0, 32, black)], [true, true]),
    ];
    // Words of two colours are a picture, and the others a pattern.
    for words in ["Hi", "\x1b[31mH\x1b[32mi"] {
        for (zones, expected) in &cases {
            let is_dark = [None, Some(Direction::Left)].map(|scroll| {
                let placement = Placement { zones: zones.clone(), scroll, ..Default::default() };
                set_on(words, &[], &placement, &PanelInfo { channels: 2, ..info(32, 8) }).darkness_warning().is_some()
            });
            assert_eq!(is_dark, *expected, "{words:?} in {zones:?}");
        }
    }
}

#[test]
fn text_that_lights_nothing_is_warned_of() {
    let is_dark = |rendered: RenderedText| rendered.warnings().iter().any(|warning| warning.contains("lights no LED"));
    let (rgb, red_green) = (info(32, 8), PanelInfo { channels: 2, ..info(32, 8) });
    assert!(is_dark(colored("black", None, &rgb)) && is_dark(colored("none", None, &rgb)));
    assert!(is_dark(colored("blue", None, &red_green)));
    assert!(!is_dark(colored("blue", None, &rgb)) && !is_dark(colored("black", Some("white"), &rgb)));
    let no_ink = font(BDF.replace("C0\nC0", "00\n00")).unwrap();
    assert!(is_dark(set("A", &[no_ink], &Placement::default(), 8, 8)));
    assert!(is_dark(set("A", &[], &Placement { opacity: Some(0.0), ..Default::default() }, 8, 8)));
    assert!(!is_dark(set(" ", &[], &Placement::default(), 8, 8)));
}

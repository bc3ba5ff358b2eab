//! BDF fonts as converters write them, and scripts that they have no rules for.

use super::*;

#[test]
fn a_loosely_written_font_draws_the_same() {
    let with = |properties: &str| BDF.replace("CHARSET_REGISTRY \"ISO10646\"", properties);
    for loose in [
        with("FONT_ASCENT 0\nFONT_DESCENT 0"),
        with("FONT_ASCENT \"2\"\nFONT_DESCENT -1"),
        with("FONT_ASCENT many"),
        with("FONTBOUNDINGBOX \"2 3 0 -1\""),
        with("CHARSET_REGISTRY \"RAWIN\"\nCHARSET_ENCODING \"R\""),
        with("CHARSET_REGISTRY \"Adobe\"\nCHARSET_ENCODING \"FontSpecific\""),
        with("CHARSET_REGISTRY \"tis620\"\nCHARSET_ENCODING \"0\""),
        with("DWIDTH 3 0").replace("DWIDTH 3 0\nBBX", "BBX"),
        BDF.replace("FONTBOUNDINGBOX 2 3 0 -1", "FONTBOUNDINGBOX 0 0 0 0"),
        BDF.replace("ENDFONT", ""),
        BDF.replace("ENDCHAR\n", ""),
        BDF.replace("C0\nC0", "c000\nC"),
    ] {
        let rendered = set("Aあg", &[font(&loose).unwrap()], &Placement::default(), 9, 3);
        assert_eq!(art(&rendered), "##.#..... ##..#..#. .......#.", "{loose}");
    }
}

#[test]
fn a_thai_font_in_its_own_numbering_has_thai() {
    let thai = BDF.replace("ISO10646", "TIS620.2533").replace("12354", "161");
    assert_eq!(art(&set("ก", &[font(thai).unwrap()], &Placement::default(), 3, 3)), "#.. .#. ...");
}

#[test]
fn ink_that_fits_is_not_cut_for_the_sake_of_blank_rows() {
    let tall = [font(BDF.replace("CHARSET_REGISTRY \"ISO10646\"", "FONT_ASCENT 9\nFONT_DESCENT 3")).unwrap()];
    let [whole, cut] = [3, 2].map(|height| set("Ag", &tall, &Placement::default(), 6, height));
    assert_eq!(art(&whole), "##.... ##..#. ....#.");
    assert!(!whole.is_cut_off && cut.is_cut_off);
}

/// The glyphs from left to right, line by line, in a font whose glyphs spell their own codes in dots.
fn read_back(text: &str, width: usize) -> String {
    let codes = (0x20..0x7F).chain(0x5D0..0x5EB).chain(0x621..0x653).chain(0xFE80..0xFEFD);
    let glyph = |code: u32| format!("STARTCHAR c\nENCODING {code}\nDWIDTH 16 0\nBITMAP\n{code:04X}\nENDCHAR\n");
    let bdf = format!("STARTFONT 2.1\nFONTBOUNDINGBOX 16 1 0 0\n{}", codes.map(glyph).collect::<String>());
    let pixels =
        set(text, &[font(bdf).unwrap()], &Placement { align: Some(Align::Left), ..Default::default() }, width * 16, 2)
            .layer
            .pixels;
    let codes = pixels.chunks(16).map(|dots| dots.iter().fold(0, |code, &ink| code << 1 | u32::from(ink > 0)));
    codes.filter(|&code| code != 0).map(|code| char::from_u32(code).unwrap()).collect()
}

#[test]
fn hebrew_runs_right_to_left_beside_numbers_and_latin() {
    let (alef, bet, gimel) = ('\u{5d0}', '\u{5d1}', '\u{5d2}');
    assert_eq!(read_back(&format!("{alef}{bet} 12 {gimel}!"), 20), format!("!{gimel} 12 {bet}{alef}"));
    assert_eq!(read_back(&format!("to {alef}{bet} now"), 20), format!("to {bet}{alef} now"));
    assert_eq!(read_back(&format!("{alef} ({bet}) Bus"), 20), format!("Bus ({bet}) {alef}"));
    // The first word stays on the first line.
    assert_eq!(read_back(&format!("{alef}{bet} {gimel}{alef}"), 3), format!("{bet}{alef}{alef}{gimel}"));
}

#[test]
fn arabic_takes_its_joined_forms() {
    // Seen, lam, alef, meem: an initial seen, a final lam with alef, and a meem by itself.
    assert_eq!(read_back("\u{633}\u{644}\u{627}\u{645}", 20), "\u{fee1}\u{fefc}\u{feb3}");
    // Beh, a vowel mark, yeh, teh: initial, medial and final.
    assert_eq!(read_back("\u{628}\u{64e}\u{64a}\u{62a}", 20), "\u{fe96}\u{fef4}\u{fe91}\u{64e}");
}

#[test]
fn the_failing_fonts_from_the_field_show() {
    let Some(folder) = std::env::var_os("LEDSCAN_FIELD_CASES") else { return };
    let drawn = |name: &str, width, height| {
        let font = Font::open(&std::path::Path::new(&folder).join(format!("files/{name}.bdf"))).unwrap();
        art(&set("A", &[font], &Placement::default(), width, height))
    };
    for name in ["bdf-zero-ascent", "bdf-no-endfont", "bdf-tis620", "bdf-quoted-bounding-box"] {
        assert_eq!(drawn(name, 8, 4), "######## #......# #......# ########", "{name}");
    }
    assert_eq!(drawn("tall-bdf-ink-cut", 16, 8).matches('#').count(), 7);
}

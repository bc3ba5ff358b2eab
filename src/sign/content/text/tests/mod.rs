//! Rendering text: fonts, sizes, alignment, and lines from a pipe.

mod bitmap_fonts;
mod colors;

use std::io::Read;

use proptest::prelude::*;

use super::piped_lines::NewestLines;
use super::*;
use crate::Direction;
use crate::framebuffer::sample::info;
use crate::sign::content::placement::{Align, VerticalAlign};

/// Glyphs of 2 x 2: a block for A, a slope for あ (0x2422 in JIS), and a g that hangs below the line.
const BDF: &str = "STARTFONT 2.1\nFONTBOUNDINGBOX 2 3 0 -1\nCHARSET_REGISTRY \"ISO10646\"\n\
    STARTCHAR A\nENCODING 65\nDWIDTH 3 0\nBBX 2 2 0 0\nBITMAP\nC0\nC0\nENDCHAR\n\
    STARTCHAR a\nENCODING 12354\nDWIDTH 3 0\nBBX 2 2 0 0\nBITMAP\n80\n40\nENDCHAR\n\
    STARTCHAR g\nENCODING 103\nDWIDTH 3 0\nBBX 1 2 1 -1\nBITMAP\n80\n80\nENDCHAR\nENDFONT\n";

fn font(bytes: impl AsRef<[u8]>) -> Result<Font> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Font::open(file.path())
}

fn set(text: &str, fonts: &[Font], placement: &Placement, width: usize, height: usize) -> RenderedText {
    set_on(text, fonts, placement, &info(width, height))
}

/// Renders with no system fonts, so that the result does not depend on which are installed.
fn set_on(text: &str, fonts: &[Font], placement: &Placement, panel: &PanelInfo) -> RenderedText {
    set_with(text, fonts, TextOptions::default(), placement, panel).unwrap()
}

fn set_with(
    text: &str,
    fonts: &[Font],
    options: TextOptions,
    placement: &Placement,
    panel: &PanelInfo,
) -> Result<RenderedText> {
    let surface = Surface::new(placement, panel)?;
    draw_with(&SystemFonts::within(Some("".into())), text, fonts, options, &surface)?.into_rendered(placement, panel)
}

fn art(rendered: &RenderedText) -> String {
    let RenderedLayer { header, pixels } = &rendered.layer;
    let row = |row: &[u8]| row.iter().map(|&ink| if ink > 127 { '#' } else { '.' }).collect::<String>();
    pixels.chunks(header.width as usize).map(row).collect::<Vec<_>>().join(" ")
}

fn plain(text: &str, width: usize, height: usize) -> String {
    art(&set(text, &[], &Placement::default(), width, height))
}

#[test]
fn a_built_in_font_is_drawn_and_a_missing_glyph_is_a_box() {
    let rendered = set("T語", &[], &Placement::default(), 8, 6);
    assert_eq!(art(&rendered), "###.###. .#..#.#. .#..#.#. .#..#.#. .#..###. ........");
    assert_eq!(rendered.missing, ['語'].into());
}

#[test]
fn every_built_in_font_has_accents_greek_and_cyrillic() {
    for name in Font::built_in_names() {
        let fonts = [Font::built_in(name).unwrap()];
        let glyph = |character: char| set(&character.to_string(), &fonts, &Placement::default(), 10, 20);
        for character in "éñßøłčğőțŵ€ΩλάЖяїё".chars() {
            let rendered = glyph(character);
            assert!(rendered.missing.is_empty() && art(&rendered).contains('#'), "{character} in {name}");
            assert_ne!(art(&rendered), art(&glyph('?')), "{character} in {name}");
        }
    }
}

#[test]
fn other_spellings_of_a_text_look_the_same() {
    for (typed, clean) in [
        ("Cafe\u{301}", "Café"),
        ("a\r\nb\r\n", "a\nb"),
        ("a  \nb\t\n  \n", "a\nb"),
        ("1–2…", "1-2..."),
        ("a\tb\u{200b}", "a b"),
    ] {
        assert_eq!(plain(typed, 64, 32), plain(clean, 64, 32));
    }
}

#[test]
fn the_largest_font_that_keeps_words_whole_is_chosen() {
    let in_font = |text, name| art(&set(text, &[Font::built_in(name).unwrap()], &Placement::default(), 64, 32));
    assert_eq!(plain("Hi", 64, 32), in_font("Hi", "10x20"));
    assert_eq!(plain("Hello world", 64, 32), in_font("Hello\nworld", "9x15"));
    assert_eq!(plain("Departures", 64, 32), in_font("Departures", "6x13"));
    assert!(set(&"long ".repeat(40), &[], &Placement::default(), 64, 32).is_cut_off);
}

#[test]
fn lines_break_by_unicodes_rules() {
    let fonts = [Font::built_in("4x6").unwrap()];
    let in_8_columns = |text: &str| art(&set(text, &fonts, &Placement::default(), 32, 18));
    for (text, lines) in [
        ("sugar-free tea", "sugar-\nfree tea"),
        ("tea/coffee", "tea/\ncoffee"),
        ("oui, non !", "oui,\nnon !"),
        ("only 10\u{a0}km", "only\n10 km"),
        ("cold: -15.5", "cold:\n-15.5"),
        ("under\u{200b}ground", "under\nground"),
        ("eighteen   to go", "eighteen\nto go"),
        ("日本語の文章です。", "日本語の文章で\nす。"),
    ] {
        assert_eq!(in_8_columns(text), in_8_columns(lines), "{text}");
    }
}

#[test]
fn many_different_letters_in_a_huge_size_are_refused() {
    let glyph = |code| format!("STARTCHAR c\nENCODING {code}\nDWIDTH 8 0\nBITMAP\nFF\nENDCHAR\n");
    let codes = 0x4e00..0x4e00 + 1800;
    let bdf = format!("STARTFONT 2.1\nFONTBOUNDINGBOX 8 8 0 0\n{}", codes.clone().map(glyph).collect::<String>());
    let text: String = codes.filter_map(char::from_u32).collect();
    let options = TextOptions { font_size: Some(1024), ..Default::default() };
    let placement = Placement { scroll: Some(Direction::Left), ..Default::default() };
    let refusal = set_with(&text, &[font(bdf).unwrap()], options, &placement, &info(64, 8)).err().unwrap();
    assert!(refusal.to_string().contains("too many different letters"), "{refusal}");
}

#[test]
fn lines_are_aligned() {
    let fonts = [font(BDF).unwrap()];
    let aligned = |align, valign| {
        let placement = Placement { align: Some(align), valign: Some(valign), ..Default::default() };
        art(&set("Aあ\ng", &fonts, &placement, 8, 7))
    };
    assert_eq!(
        aligned(Align::Left, VerticalAlign::Top),
        "##.#.... ##..#... ........ ........ .#...... .#...... ........"
    );
    assert_eq!(
        aligned(Align::Right, VerticalAlign::Bottom),
        "........ ..##.#.. ..##..#. ........ ........ ......#. ......#."
    );
}

#[test]
fn scrolling_text_is_as_long_as_it_needs_and_a_long_one_gets_smaller() {
    let scrolling = Placement { scroll: Some(Direction::Left), ..Default::default() };
    let header = set(&"x".repeat(100), &[], &scrolling, 32, 16).layer.header;
    assert_eq!((header.width, header.height, header.window.width), (900, 16, 32));
    assert_eq!(set(&"x".repeat(3000), &[], &scrolling, 480, 480).layer.header.width, 30_000);
    assert!(render(&"x".repeat(MAX_TEXT_BYTES + 1), &[], TextOptions::default(), &scrolling, &info(8, 8)).is_err());
}

#[test]
fn a_bdf_font_may_be_in_jis_or_saved_by_windows_and_fonts_stand_in_for_each_other() {
    let jis = BDF.replace("ISO10646", "JISX0208.1983").replace("12354", "9250");
    let windows: Vec<u8> =
        format!("\u{feff}{BDF}").replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let drawn = |text, fonts: &[Font]| art(&set(text, fonts, &Placement::default(), 6, 3));
    assert_eq!(drawn("ああ", &[font(windows).unwrap()]), "#..#.. .#..#. ......");
    assert_eq!(drawn("あA", &[font(jis).unwrap(), font(BDF).unwrap()]), "#..##. .#.##. ......");
}

#[test]
fn bad_fonts_are_refused_with_the_cause() {
    for (bytes, cause) in [
        (BDF.replace("ISO10646", "CNS11643.1992"), "character set"),
        (BDF.replace("BBX 2 2 0 0", "BBX 99999 99999 0 0"), "line 7"),
        (BDF[..BDF.len() - 20].into(), "cut short"),
        ("not a font".into(), "not a BDF"),
    ] {
        let error = font(bytes).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

/// A pipe that delivers one byte at a time.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

#[test]
fn lines_come_one_by_one_however_the_bytes_arrive() {
    let text = "\u{feff}one\r\n \r\nzwo\u{308}lf \u{10a}\r\nlast";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
    for bytes in [text.into(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), utf16(u16::to_le_bytes)[2..].into()] {
        let mut lines = NewestLines::new(Trickle(&bytes));
        let all: Vec<_> = std::iter::from_fn(|| lines.next_line().unwrap()).collect();
        assert_eq!(all, ["one", "zwölf Ċ", "last"]);
    }
}

#[test]
fn an_endless_line_is_refused() {
    let error = NewestLines::new(std::io::repeat(b'x')).next_line().unwrap_err().to_string();
    assert!(error.contains("64 KiB"), "{error}");
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(300))]

    #[test]
    fn any_text_fills_its_layer_exactly(
        text in "(\\PC|[ \n\t\u{1b}]){0,40}",
        width in 1..70_usize,
        height in 1..70_usize,
    ) {
        let RenderedLayer { header, pixels } = set(&text, &[], &Placement::default(), width, height).layer;
        prop_assert_eq!(pixels.len(), header.frame_bytes());
        prop_assert_eq!(header.width * header.height, (width * height) as u32);
    }

    #[test]
    fn a_damaged_bdf_font_is_refused_or_drawn(
        edits in prop::collection::vec((0..BDF.len(), "[-0-9 \nA-F]{0,3}"), 1..4),
    ) {
        let mut damaged = format!("{BDF}    ");
        for (at, text) in edits {
            damaged.replace_range(at..=at, &text);
        }
        if let Ok(font) = font(damaged) {
            prop_assert_eq!(set("Aあg?", &[font], &Placement::default(), 9, 9).layer.pixels.len(), 81);
        }
    }
}

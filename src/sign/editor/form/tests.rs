//! Tests of what forms do to a playlist's text.

use std::path::Path;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::*;
use crate::common::testing::seeded;
use crate::sign::playlist::Playlist;

const TOP: &str = "# The shop\ncolor = 'amber'\n\n";
const LOGO: &str = "# Our logo\n[[slide]]\npicture = 'logo.png'  # from Anna\n# seconds = 3\n";
const OFFERS: &str = "\n# ---- Offers ----\n\n";
const BREAD: &str = "[[Slide]]\n  # Friendly\n  Colour   = 'red' # loud\ntext = '''\nBread\n# 1'''\n";
const NIGHT: &str = "[[brightness]]\nat = 21 # closing\nlevel = 20\n";
const DESK: &str = "[[slide]]\n[[slide.part]]\nclock = '%H'\n\n# Below\n[[slide.part]]\ntext = 'b'\n";
const END: &str = "\n# The end\n";

fn shop() -> String {
    [TOP, LOGO, OFFERS, BREAD, NIGHT, "\n", DESK, END].concat()
}

fn edited(text: &str, edit: Value) -> String {
    String::from_utf8(apply(text.as_bytes(), &serde_json::from_value(edit).unwrap()).unwrap()).unwrap()
}

fn slides_of(text: &str) -> Vec<Vec<Vec<(String, String)>>> {
    let playlist = Playlist::parse(text.as_bytes(), Path::new("/"), &Default::default()).unwrap();
    playlist.slides.into_iter().map(|slide| slide.listings).collect()
}

#[test]
fn a_key_changes_in_its_place_and_keeps_its_spelling_and_comments() {
    let change = |keys| edited(&shop(), json!({"change": {"slide": 1, "keys": keys}}));
    assert_eq!(change(json!([])), shop());
    assert_eq!(change(json!([["color", "blue"]])), shop().replace("'red'", "\"blue\""));
    assert_eq!(change(json!([["seconds", 2.5]])), shop().replace("# 1'''\n", "# 1'''\nseconds = 2.5\n"));
    let without = shop().replace("  # Friendly\n  Colour   = 'red' # loud\n", "# Friendly\n# loud\n");
    assert_eq!(change(json!([["color", null], ["gap", null]])), without);
}

#[test]
fn a_slide_takes_its_comments_along_and_headings_stay() {
    let moved = [TOP, BREAD, OFFERS, DESK, NIGHT, "\n", LOGO, END].concat();
    assert_eq!(edited(&shop(), json!({"move": {"slide": 0, "to": 2}})), moved);
    assert_eq!(edited(&moved, json!({"move": {"slide": 2, "to": 0}})), shop());
    assert_eq!(edited(&shop(), json!({"copy": {"slide": 2}})), shop().replace(DESK, &[DESK, "\n", DESK].concat()));
    assert_eq!(edited(&shop(), json!({"delete": {"slide": 1}})), shop().replace(BREAD, ""));
}

#[test]
fn parts_and_brightness_entries_are_changed_added_and_removed() {
    let parts = json!([{"was": 1, "keys": [["text", "c"]]}, {"keys": [["text", "d"]]}]);
    let desk = "[[slide]]\n\n# Below\n[[slide.part]]\ntext = \"c\"\n\n[[slide.part]]\ntext = \"d\"\n";
    assert_eq!(
        edited(&shop(), json!({"change": {"slide": 2, "keys": [], "parts": parts}})),
        shop().replace(DESK, desk)
    );

    let entries = json!([{"was": 0, "keys": [["from", "22:00"]]}, {"keys": [["from", "07:00"], ["percent", 90]]}]);
    let both = NIGHT.replace("21", "\"22:00\"") + "\n[[brightness]]\nfrom = \"07:00\"\npercent = 90\n";
    assert_eq!(edited(&shop(), json!({"brightness": entries})), shop().replace(NIGHT, &both));
    assert!(!edited(&shop(), json!({"brightness": []})).contains("brightness"));
}

#[test]
fn a_comment_stays_with_its_slide_at_the_top_and_outlives_a_part_that_it_does_not_touch() {
    for top in ["", "# The shop\n"] {
        let moved = edited(&[top, DESK, "\n", LOGO].concat(), json!({"move": {"slide": 1, "to": 0}}));
        assert_eq!(edited(&moved, json!({"delete": {"slide": 0}})), [top, "\n", DESK].concat());
    }
    let text = DESK.replace("# Below", "# Later\n");
    assert!(
        edited(&text, json!({"change": {"slide": 0, "keys": [], "parts": [{"was": 0, "keys": []}]}})).contains("Later")
    );
}

#[test]
fn the_first_slide_can_be_added_and_the_last_deleted() {
    let add = json!({"add": {"keys": [["text", "Hi"]], "parts": []}});
    assert_eq!(edited(EMPTY_PLAYLIST, add.clone()), "[[slide]]\ntext = \"Hi\"\n");
    let empty = edited(&[TOP, LOGO].concat(), json!({"delete": {"slide": 0}}));
    assert!(empty.starts_with(TOP) && slides_of(&empty).is_empty(), "{empty}");
    assert_eq!(edited(&empty, add), [TOP, "[[slide]]\ntext = \"Hi\"\n"].concat());
}

#[test]
fn inline_tables_get_headers_and_keep_their_comments() {
    let inline = "# one\nslide = [\n  # two\n  {text = 'a'},\n  {part = [{text = 'b'}, {text = 'c'}]}, # three\n\
                  ] # four\n\
                  gap = 3\n[[brightness]]\nfrom = 0\npercent = 5";
    let moved = edited(inline, json!({"move": {"slide": 0, "to": 1}}));
    assert!(slides_of(&moved).iter().eq(slides_of(inline).iter().rev()), "{moved}");
    assert!(["# one", "# two", "# three", "# four", "percent = 5"].iter().all(|kept| moved.contains(kept)), "{moved}");
}

#[test]
fn the_encoding_and_the_line_ends_stay() {
    let edit = || json!({"change": {"slide": 1, "keys": [["text", "é\n😀"]]}});
    let expected = edited(&shop(), edit());
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |text: &str| windows(text).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    assert_eq!(edited(&windows(&shop()), edit()), windows(&expected));
    assert_eq!(apply(&utf16(&shop()), &serde_json::from_value(edit()).unwrap()), Ok(utf16(&expected)));
}

#[test]
fn an_edit_that_does_not_fit_the_file_is_refused() {
    let parted = [DESK, NIGHT, "[[slide.part]]\ntext = 'c'\n"].concat();
    let twice = json!([{"was": 0, "keys": []}, {"was": 0, "keys": []}]);
    for (text, edit, cause) in [
        (shop(), json!({"move": {"slide": 0, "to": 3}}), "no slide 4"),
        (shop(), json!({"brightness": twice}), "no table 1"),
        (shop(), json!({"change": {"slide": 0, "keys": [["part", "a"]]}}), "no key part"),
        (shop(), json!({"change": {"slide": 0, "keys": [["text", {}]]}}), "give a string"),
        (parted, json!({"copy": {"slide": 0}}), "line 11 is apart"),
        ("[[slide]\n".into(), json!({"copy": {"slide": 0}}), "line 1"),
    ] {
        let refusal = apply(text.as_bytes(), &serde_json::from_value(edit).unwrap()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_edits_change_the_slides_as_they_would_a_list(
        edits in proptest::collection::vec((0..4, 0..9usize, 0..9usize, "[a\"'\\\\#\n\r\\[\\]= é]{1,12}"), 1..8)
    ) {
        let mut text = shop();
        let mut slides = slides_of(&text);
        for (action, one, other, words) in edits {
            let (slide, to) = (one % slides.len().max(1), other % slides.len().max(1));
            let edit = match if slides.is_empty() { 0 } else { action } {
                0 => {
                    slides.push(vec![vec![("text".into(), words.clone()), ("color".into(), "amber".into())]]);
                    json!({"add": {"keys": [["text", words]], "parts": []}})
                }
                1 => {
                    slides.insert(slide, slides[slide].clone());
                    json!({"copy": {"slide": slide}})
                }
                2 => {
                    let moved = slides.remove(slide);
                    slides.insert(to, moved);
                    json!({"move": {"slide": slide, "to": to}})
                }
                _ => {
                    slides.remove(slide);
                    json!({"delete": {"slide": slide}})
                }
            };
            text = edited(&text, edit);
            prop_assert_eq!(&slides_of(&text), &slides);
            prop_assert!(["# The shop", "# ---- Offers", "# closing", "# The end"].iter().all(|it| text.contains(it)));
        }
    }
}

//! Plays slides with values, parts, countdowns, dates and folders, in virtual time.

use std::fs;
use std::os::unix::fs::symlink;

use image::ImageFormat;

use super::play::{Sign, flat};
use crate::sign::content::picture::tests::{encoded, image};

impl Sign {
    fn set(&self, name: &str, value: impl serde::Serialize) {
        self.rig.panel.set_value(name, value, None).unwrap();
    }

    fn save_picture(&self, name: &str, art: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        self.save(name, encoded(&image(art), ImageFormat::Png));
    }
}

/// Gives the picture of a plain text on a panel of 40 x 8.
fn words(text: &str) -> String {
    Sign::new(40, 8, &format!("[[slide]]\ntext = '{text}'")).tick()
}

/// Writes a part of one colour that is one dot at `x`, with more `keys`.
fn dot(x: u32, color: &str, keys: &str) -> String {
    format!("[[slide.part]]\ntext = ''\nbackground = '{color}'\nat = [{x}, 0]\nwindow = '1x1'\n{keys}\n")
}

#[test]
fn a_template_follows_its_value_and_is_left_out_without_it() {
    let mut sign = Sign::new(40, 8, "seconds = 0.5\n[[slide]]\ntemplate = '{{ t }}°C'\n[[slide]]\ntext = '{{ t }}'");
    assert_eq!(sign.pictures(5), vec![words("{{ t }}"); 5], "braces in a text stay text");
    sign.set("t", 21.5);
    assert_eq!(sign.tick(), words("21.5°C"));
    sign.set("t", "{{7*7}}");
    assert_eq!(sign.pictures(4), vec![words("{{7*7}}°C"); 4]);
    assert_eq!(sign.tick(), words("{{ t }}"), "the change has not made the slide last longer");
    sign.pictures(5);
    sign.set("t", ());
    assert_eq!(sign.tick(), words("{{ t }}"));
    assert_ne!(words("{{ t }}"), words("{{7*7}}°C"));
}

#[test]
fn a_change_of_a_value_restarts_no_scroll_in_its_part_or_in_another() {
    let ticker = "template = 'Hello {{ n }} world'\nscroll = 'left'\nspeed = 10\n";
    let parts = "[[slide.part]]\ntemplate = '{{ n }}'\nwindow = '8x8'\n[[slide.part]]\nat = '0,8'\n";
    for playlist in [format!("[[slide]]\nat = '0,8'\n{ticker}"), format!("[[slide]]\n{parts}{ticker}")] {
        let [mut steady, mut changing] = [(); 2].map(|()| Sign::new(30, 16, &playlist));
        steady.set("n", 8);
        for n in [1, 2, 3, 4, 5, 6, 7].repeat(6) {
            changing.set("n", n);
            drop((steady.tick(), changing.tick()));
        }
        changing.set("n", 8);
        let pictures = steady.pictures(3);
        assert_eq!(changing.pictures(3), pictures);
        assert_ne!(pictures[0], pictures[1]);
    }
}

#[test]
fn parts_lie_in_their_order_within_their_slide_and_go_with_it() {
    let first =
        ["[[slide]]\nat = '1,0'\nwindow = '3x1'\nbackground = 'blue'\n", &dot(0, "red", ""), &dot(0, "green", "")];
    let second = ["[[slide]]\n", &dot(4, "red", ""), &dot(3, "yellow", "days = 'sun'")];
    let mut sign =
        Sign::new(5, 1, &format!("seconds = 0.1\n{}{}{}", first.concat(), second.concat(), flat("cyan", "")));
    assert_eq!(sign.pictures(4), [".GBB.", "....R", "CCCCC", ".GBB."]);
    sign.set_clock("2026-06-07T12:00:00Z");
    assert_eq!(sign.pictures(2), ["...YR", "CCCCC"]);
    assert_eq!(sign.rig.panel.status().unwrap().layers.len(), 1);
}

#[test]
fn a_slide_waits_for_all_its_parts_and_puts_back_one_that_is_cleared() {
    let playlist =
        ["layer = 's'\n[[slide]]\n", &dot(0, "red", ""), "[[slide.part]]\npicture = '{{ a }}.png'\nat = '1,0'"];
    let mut sign = Sign::new(2, 1, &playlist.concat());
    sign.save_picture("g.png", "G");
    assert_eq!(sign.tick(), "..");
    sign.set("a", "g");
    assert_eq!(sign.tick(), "RG");
    assert!(sign.rig.panel.remove_layer("s#2").unwrap());
    assert_eq!(sign.pictures(5), ["RG"; 5]);
}

#[test]
fn a_value_chooses_a_picture_only_within_the_playlists_folder() {
    let (mut sign, outside) = (Sign::new(1, 1, "[[slide]]\npicture = '{{ icon }}'"), Sign::new(1, 1, &flat("red", "")));
    sign.save_picture("icons/sun.png", "Y");
    outside.save_picture("secret.png", "R");
    symlink(outside.path("secret.png"), sign.path("link.png")).unwrap();
    symlink(outside.path(""), sign.path("linked")).unwrap();
    symlink("icons/sun.png", sign.path("alias.png")).unwrap();
    let secret = outside.path("secret.png").display().to_string();
    let climbing = format!("{}{secret}", "../".repeat(9));
    for (name, expected) in [
        ("icons/sun.png", "Y"),
        (&secret, "."),
        ("icons\\sun.png", "Y"),
        (&climbing, "."),
        (&climbing.replace('/', "\\"), "."),
        ("alias.png", "Y"),
        ("link.png", "."),
        ("linked/secret.png", "."),
        ("icons", "."),
    ] {
        sign.set("icon", name);
        assert_eq!(sign.tick(), expected, "{name}");
    }
}

#[test]
fn a_countdown_ticks_follows_a_jump_of_the_clock_and_ends_as_it_is_told() {
    let countdown = "[[slide]]\ncountdown = 2027-03-01 18:00:00\n";
    let mut sign = Sign::new(40, 8, &format!("{countdown}at_zero = 'Open'"));
    sign.set_clock("2027-03-01T16:58:59.9Z");
    assert_eq!(sign.pictures(2), [words("01:01"), words("01:00")]);
    sign.set_clock("2027-03-01T16:59:59.9Z");
    assert_eq!(sign.pictures(2), [words("00:01"), words("Open")]);

    let mut sign = Sign::new(40, 8, "[[slide]]\ncountdown = '{{ end }}'\nformat = '%M min'\nat_zero = ''");
    sign.set_clock("2027-03-01T16:00:00Z");
    for (end, expected) in [("2027-03-01T18:00:00", "60 min"), ("5m", "05 min"), ("2020-01-01", ""), ("soon", "")] {
        sign.set("end", end);
        assert_eq!(sign.tick(), words(expected), "{end}");
    }
}

#[test]
fn dates_limit_a_slide_and_a_night_belongs_to_its_first_day() {
    let mut sign = Sign::new(1, 1, &flat("red", "dates = '2026-12-01 to 2027-01-06'\nhours = '20:00-02:00'"));
    let times = ["2026-11-30T23:30", "2026-12-01T19:00", "2027-01-07T00:59", "2027-01-07T19:00"];
    let pictures = times.map(|utc| {
        sign.set_clock(&format!("{utc}:00Z"));
        sign.tick()
    });
    assert_eq!(pictures.concat(), ".RR.");
}

#[test]
fn the_pictures_of_a_folder_take_turns_as_they_come_and_go() {
    let mut sign = Sign::new(1, 1, &format!("seconds = 0.1\n[[slide]]\npicture = 'p'\n{}", flat("cyan", "")));
    for (name, art) in [("p/a10.png", "B"), ("p/A9.png", "G"), ("p/a.png", "R"), ("p/._a.png", "Y"), ("p/b/c.png", "Y")]
    {
        sign.save_picture(name, art);
    }
    sign.save("p/a1.png", "not a picture");
    sign.save("p/z.png", &encoded(&image("Y"), ImageFormat::Png)[..40]);
    assert_eq!(sign.pictures(8).concat(), "RGBCRGBC");
    fs::remove_file(sign.path("p/a.png")).unwrap();
    sign.save_picture("p/z.png", "Y");
    assert_eq!(sign.pictures(8).concat(), "GBYCGBYC");
    fs::remove_dir_all(sign.path("p")).unwrap();
    assert_eq!(sign.pictures(2).concat(), "CC");
}

#[test]
fn a_shuffled_folder_shows_each_picture_once_in_a_round_and_none_twice_in_a_row() {
    let parts =
        format!("[[slide]]\nseconds = 0.1\n[[slide.part]]\npicture = 'p'\nshuffle = true\n{}", dot(1, "cyan", ""));
    let mut sign = Sign::new(2, 1, &parts);
    for art in ["R", "G", "B", "Y"] {
        sign.save_picture(&format!("p/{art}.png"), &art.repeat(2));
    }
    let pictures = sign.pictures(80);
    assert!(pictures.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(pictures.chunks(4).any(|round| round != &pictures[..4]));
    for round in pictures.chunks(4) {
        assert!(["RC", "GC", "BC", "YC"].iter().all(|picture| round.contains(&picture.to_string())), "{round:?}");
    }
}

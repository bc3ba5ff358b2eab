//! Plays playlists into the daemon's compositor, in virtual time.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use image::codecs::gif::GifEncoder;
use image::{Delay, ImageFormat};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use tempfile::TempDir;

use crate::driver::compose::tests::TestCompositor;
use crate::sign::content::picture::tests::{encoded, image, render};
use crate::sign::content::picture::{Fit, PictureOptions};
use crate::sign::content::placement::Placement;
use crate::sign::playlist::{ClockReading, Player};

pub struct Sign {
    pub rig: TestCompositor,
    player: Player,
    folder: TempDir,
    monotonic: Duration,
    /// What the wall clock said when `monotonic` was zero.
    epoch: Timestamp,
}

/// Writes a slide of one colour, with more `keys`.
pub fn flat(color: &str, keys: &str) -> String {
    format!("[[slide]]\ntext = ''\nbackground = '{color}'\n{keys}\n")
}

impl Sign {
    pub fn new(width: usize, height: usize, playlist: &str) -> Self {
        let (rig, folder) = (TestCompositor::new(width, height), TempDir::new().unwrap());
        let path = folder.path().join("sign.toml");
        fs::write(&path, playlist).unwrap();
        let player = Player::open(&path, Default::default(), || Ok(rig.panel.clone())).unwrap();
        Self { rig, player, folder, monotonic: Duration::ZERO, epoch: Timestamp::UNIX_EPOCH }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Saves a file as an editor does, by renaming a new file over it.
    pub fn save(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path("new"), content).unwrap();
        fs::rename(self.path("new"), self.path(name)).unwrap();
    }

    pub fn set_clock(&mut self, time: &str) {
        self.epoch = time.parse::<Timestamp>().unwrap() - self.monotonic;
    }

    /// Gives the picture as it is now, and then lets a tenth of a second pass.
    pub fn tick(&mut self) -> String {
        let berlin = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
        let local = (self.epoch + self.monotonic).to_zoned_datetime(berlin);
        self.player.step(|| ClockReading { monotonic: self.monotonic, local: local.clone() });
        self.monotonic += Duration::from_millis(100);
        self.rig.after(100)
    }

    /// Gives the pictures of several ticks in a row.
    pub fn pictures(&mut self, ticks: usize) -> Vec<String> {
        (0..ticks).map(|_| self.tick()).collect()
    }
}

#[test]
fn slides_go_round_with_nothing_between_and_a_missing_picture_joins_in_when_it_comes() {
    let playlist =
        ["seconds = 0.2\n", &flat("red", "seconds = 0.3"), "[[slide]]\npicture = 'a.png'\n", &flat("blue", "")];
    let mut sign = Sign::new(1, 1, &playlist.concat());
    assert_eq!(sign.pictures(10).concat(), "RRRBBRRRBB");
    sign.save("a.png", encoded(&image("G"), ImageFormat::Png));
    assert_eq!(sign.pictures(14).concat(), "RRRGGBBRRRGGBB");
    sign.save("a.png", encoded(&image("Y"), ImageFormat::Png));
    assert_eq!(sign.pictures(7).concat(), "RRRYYBB");
    sign.save("a.png", "damaged");
    assert_eq!(sign.pictures(7).concat(), "RRRBBRR");
}

#[test]
fn passes_of_a_scroll_and_of_an_animation_are_seen_whole() {
    let playlist = "fit = '1:1'\nspeed = 10\n[[slide]]\npicture = 'a.png'\nscroll = 'left'\n\
                    [[slide]]\npicture = 'b.gif'\npasses = 2\n\
                    [[slide]]\npicture = 'a.png'\nscroll = 'left'\nseconds = 0.1\n\
                    [[slide]]\npicture = 'a.png'\nscroll = 'left'\nseconds = 0.2\n";
    let mut sign = Sign::new(2, 1, playlist);
    sign.save("a.png", encoded(&image("RG"), ImageFormat::Png));
    let mut gif = Vec::new();
    let frame = |art| image::Frame::from_parts(image(art).into(), 0, 0, Delay::from_numer_denom_ms(100, 1));
    GifEncoder::new(&mut gif).encode_frames(["BB", "YY"].map(frame)).unwrap();
    sign.save("b.gif", gif);
    assert_eq!(sign.pictures(13).join(" "), ".. .R RG G. BB YY BB YY RG RG GR .. .R");
}

#[test]
fn a_saved_change_is_picked_up_and_a_mistake_is_not() {
    let mut sign = Sign::new(1, 1, &[flat("red", "seconds = 1"), flat("green", "")].concat());
    assert_eq!(sign.pictures(2).concat(), "RR");
    sign.save("sign.toml", [flat("yellow", ""), flat("red", "seconds = 1"), flat("blue", "")].concat());
    assert_eq!(sign.pictures(10).concat(), "RRRRRRRRBB", "the slide that is up has its time");
    for bad in ["", "[[slide]]\ntext = oops", &flat("red", "font = 'none.bdf'")] {
        sign.save("sign.toml", bad);
        assert_eq!(sign.pictures(3).concat(), "BBB");
    }
    fs::remove_file(sign.path("sign.toml")).unwrap();
    assert_eq!(sign.pictures(3).concat(), "BBB");
    sign.save("sign.toml", [flat("yellow", ""), flat("red", ""), flat("cyan", "")].concat());
    assert_eq!(sign.pictures(3).concat(), "BCC", "a change to the slide that is up shows at once");
}

#[test]
fn hours_and_brightness_follow_daylight_saving_and_a_jump_of_the_clock() {
    let levels = "brightness = [{from = '02:30', percent = 60}, {from = '22:00', percent = 5}]\n";
    let slides = [flat("red", "hours = '22:00-02:30'"), flat("green", "hours = '02:30-09:00'\ndays = 'sun'")];
    let mut sign = Sign::new(1, 1, &format!("{levels}seconds = 3600\n{}", slides.concat()));
    for (utc, expected, percent) in [
        ("1970-01-01T00:00:00Z", "R", 5.0),
        // On this night there is no 02:30.
        ("2026-03-29T00:59:59Z", "R", 5.0),
        ("2026-03-29T01:00:00Z", "G", 60.0),
        ("2026-03-29T07:00:00Z", ".", 60.0),
        ("2026-03-29T20:00:00Z", "R", 5.0),
        ("2026-10-25T07:59:59Z", "G", 60.0),
        ("2026-10-25T08:00:00Z", ".", 60.0),
        ("2026-10-24T20:00:00Z", "R", 5.0),
    ] {
        sign.set_clock(utc);
        assert_eq!((sign.tick().as_str(), sign.rig.panel_brightness()), (expected, percent), "{utc}");
    }
    sign.rig.panel.set_brightness(33.0).unwrap();
    sign.pictures(3);
    assert_eq!(sign.rig.panel_brightness(), 33.0, "what is set by hand holds until the next level");
    sign.rig.panel.reset_brightness().unwrap();
    sign.tick();
    assert_eq!(sign.rig.panel_brightness(), 5.0);
}

#[test]
fn a_jump_of_the_clock_does_not_change_a_slides_length() {
    let mut sign = Sign::new(1, 1, &[flat("red", "seconds = 0.4"), flat("green", "seconds = 0.4")].concat());
    let pictures = ["2026-06-01T00:00:00Z", "2027-01-01T00:00:00Z", "2020-01-01T00:00:00Z"].map(|time| {
        sign.set_clock(time);
        sign.pictures(3).concat()
    });
    assert_eq!(pictures.concat(), "RRRRGGGGR");
}

#[test]
fn clocks_and_files_are_shown_anew_as_they_change() {
    let words = |text: &str| Sign::new(40, 8, &format!("[[slide]]\ntext = '{text}'")).tick();
    let mut sign = Sign::new(40, 8, "[[slide]]\nclock = '%a %H:%M'");
    sign.set_clock("2026-06-01T09:59:59.9Z");
    assert_eq!(sign.pictures(2), [words("Mon 11:59"), words("Mon 12:00")]);

    let mut sign = Sign::new(40, 8, "[[slide]]\nfile = 'a.txt'");
    let dark = sign.tick();
    sign.save("a.txt", "one\r\n");
    assert_eq!(sign.tick(), words("one"));
    sign.save("a.txt", "");
    assert_eq!(sign.tick(), words("one"), "a file that is being written is not shown");
    sign.save("a.txt", "two");
    assert_eq!(sign.pictures(2), [words("one"), words("two")]);
    sign.save("a.txt", "");
    assert_eq!(sign.pictures(2), [words("two"), dark]);
}

#[test]
fn a_plain_message_hides_a_playlist_within_its_window_whichever_came_first() {
    let put = |sign: &Sign, placement: Placement| {
        let placement = Placement { at: Some((1, 0)), window: Some((3, 1)), ..placement };
        let options = PictureOptions { fit: Fit::Actual, ..Default::default() };
        let dot = render(&encoded(&image("G"), ImageFormat::Png), options, &placement, sign.rig.panel.info());
        placement.put(&sign.rig.panel, &dot.unwrap()).unwrap();
    };
    let is_covered = |sign: &Sign| sign.rig.panel.status().unwrap().layers.iter().any(|layer| layer.is_covered);
    for (depth, is_playlist_first) in [(0, true), (0, false), (5, true), (-5, false)] {
        let mut sign = Sign::new(5, 1, &format!("depth = {depth}\n{}", flat("red", "")));
        if is_playlist_first {
            sign.tick();
        }
        put(&sign, Placement::default());
        assert_eq!((sign.tick().as_str(), is_covered(&sign)), ("R.G.R", true));
        sign.rig.panel.remove_layer("main").unwrap();
        assert_eq!((sign.tick().as_str(), is_covered(&sign)), ("RRRRR", false));
    }
    for arranged in [
        Placement { depth: Some(0), ..Default::default() },
        Placement { depth: Some(1), ..Default::default() },
        Placement { background: "none".parse().ok(), ..Default::default() },
        Placement { layer: Some("other".into()), ..Default::default() },
    ] {
        let mut sign = Sign::new(5, 1, &flat("red", ""));
        sign.tick();
        put(&sign, arranged);
        assert_eq!((sign.tick().as_str(), is_covered(&sign)), ("RRGRR", false));
    }
}

#[test]
fn slides_keep_within_the_playlists_window() {
    let slides = [flat("red", ""), flat("green", "at = [1, 0]\nwindow = '9x9'"), flat("blue", "window = '1x1'")];
    let mut sign = Sign::new(5, 1, &format!("at = '1,0'\nwindow = '3x1'\nseconds = 0.1\n{}", slides.concat()));
    assert_eq!(sign.pictures(3), [".RRR.", "..GG.", ".B..."]);
}

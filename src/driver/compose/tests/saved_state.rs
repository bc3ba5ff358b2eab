//! Tests of what is restored after a reboot, and of how often the SD card is written.

use std::collections::BTreeMap;
use std::fs;
use std::time::Duration;

use super::*;
use crate::common::file_stamp::FileStamp;
use crate::driver::compose::saved_state::Saver;

/// A compositor with a saver. `card` is the state directory, which alone outlasts a power cut.
struct Sign {
    rig: TestCompositor,
    saver: Saver,
    card: TempDir,
    now: Duration,
}

impl Sign {
    fn boot(card: TempDir) -> Self {
        let rig = TestCompositor::new(3, 1);
        let saver = Saver::open(Location::named(rig.panel.directory()), card.path().into());
        Self { rig, saver, card, now: Duration::ZERO }
    }

    fn new() -> Self {
        Self::boot(TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap())
    }

    fn after_power_cut(self) -> Self {
        Self::boot(self.card)
    }

    fn put(&self, name: &str, art: &str) {
        let mut layer = self.rig.layer(name, art);
        layer.set_stay(true);
        layer.commit().unwrap();
    }

    /// Lets time pass, and returns how many saved files were written or removed meanwhile.
    fn wait(&mut self, seconds: u64) -> usize {
        let before = self.files();
        self.saver.poll(self.now);
        self.now += Duration::from_secs(seconds);
        self.saver.poll(self.now);
        let after = self.files();
        let removed = before.keys().filter(|path| !after.contains_key(*path)).count();
        removed + after.iter().filter(|(path, stamp)| before.get(*path) != Some(stamp)).count()
    }

    fn files(&self) -> BTreeMap<PathBuf, Option<FileStamp>> {
        let paths = fs::read_dir(&self.card).unwrap().map(|entry| entry.unwrap().path());
        paths.map(|path| (path.clone(), FileStamp::at(&path))).collect()
    }
}

#[test]
fn only_what_stays_and_has_settled_comes_back() {
    let mut sign = Sign::new();
    sign.put("settled", "R..");
    sign.rig.panel.set_brightness(12.5).unwrap();
    let mut program = sign.rig.layer("program", ".G.");
    program.commit().unwrap();
    let mut notice = sign.rig.layer("notice", ".G.");
    notice.set_lifetime(Some(Duration::from_secs(3600))).unwrap();
    notice.commit().unwrap();
    assert_eq!([sign.wait(4), sign.wait(1)], [0, 2]);
    sign.put("settled", "B..");
    sign.put("new", "..B");
    assert_eq!(sign.wait(4), 0);

    let mut sign = sign.after_power_cut();
    assert_eq!((sign.rig.after(1).as_str(), sign.rig.compositor.brightness()), ("R..", 12.5));
    sign.rig.panel.clear().unwrap();
    sign.rig.panel.reset_brightness().unwrap();
    sign.put("new", "..B");
    sign.saver.finish(sign.now);
    let mut sign = sign.after_power_cut();
    assert_eq!((sign.rig.after(1).as_str(), sign.rig.compositor.brightness()), ("..B", 80.0));
}

#[test]
fn the_order_holds_over_many_boots_and_nothing_is_written_again() {
    let mut sign = Sign::new();
    // Each layer is opened earlier in its boot than the one before, so the times alone would reverse the order.
    for (name, art, opened_at_ns) in [("z", "RRR", 9_000_000), ("a", "GG", 8_000_000), ("m", "B", 7_000_000)] {
        sign.rig.put(name, &Header { opened_at_ns, ..Header::new(PixelFormat::Rgb, art.len() as u32, 1) }, &rgb(art));
        assert_eq!(sign.wait(5), 1);
        sign = sign.after_power_cut();
    }
    assert_eq!((sign.rig.after(1).as_str(), sign.wait(60)), ("BGR", 0));
    sign.put("a", "YY");
    assert_eq!(sign.wait(5), 1);
    sign.put("a", "YY");
    assert_eq!(sign.wait(5), 0);
    assert_eq!(sign.after_power_cut().rig.after(1), "BYR");
}

#[test]
fn a_restart_brings_back_nothing_that_was_cleared_but_a_deleted_directory_is_filled_again() {
    let mut sign = Sign::new();
    sign.put("a", "R..");
    sign.put("b", ".G.");
    sign.wait(5);
    sign.rig.panel.remove_layer("a").unwrap();
    sign.saver = Saver::open(Location::named(sign.rig.panel.directory()), sign.card.path().into());
    assert_eq!((sign.rig.after(1).as_str(), sign.wait(5)), (".G.", 1));

    fs::remove_dir_all(sign.rig.panel.directory()).unwrap();
    assert_eq!((sign.wait(60), sign.rig.settled().as_str()), (0, "..."));
    assert_eq!((sign.wait(60), sign.rig.settled().as_str()), (0, ".G."));
}

#[test]
fn any_damage_costs_only_its_own_layer() {
    let mut sign = Sign::new();
    sign.put("a", "R..");
    sign.put("b", ".G.");
    sign.wait(5);
    let path = sign.card.path().join("a.layer.saved");
    let intact = fs::read(&path).unwrap();
    fs::write(sign.card.path().join(".draft-1"), &intact[..100]).unwrap();
    for at in (0..64).step_by(4).chain((64..intact.len()).rev().step_by(11)) {
        let mut flipped = intact.clone();
        flipped[at] ^= 4;
        for (bytes, may_be_unused) in [(&intact[..at], false), (&flipped[..], true)] {
            fs::write(&path, bytes).unwrap();
            sign = sign.after_power_cut();
            let picture = sign.rig.after(1);
            assert!(picture == ".G." || may_be_unused && picture == "RG.", "byte {at}: {picture}");
        }
    }
    assert_eq!(sign.files().len(), 2);
}

#[test]
fn a_failed_save_is_tried_again() {
    let mut sign = Sign::new();
    sign.put("a", "R..");
    fs::remove_dir(&sign.card).unwrap();
    fs::write(&sign.card, "in the way").unwrap();
    sign.saver.poll(Duration::ZERO);
    sign.saver.poll(Duration::from_secs(5));
    fs::remove_file(&sign.card).unwrap();
    sign.saver.poll(Duration::from_secs(35));
    assert_eq!(sign.after_power_cut().rig.after(1), "R..");
}

#[test]
fn a_day_of_changes_keeps_to_the_cap_and_does_not_hold_up_a_rare_one() {
    let mut sign = Sign::new();
    let mut writes = 0;
    for turn in 0..24 * 60 {
        for name in ["a", "b"] {
            sign.rig.put(name, &Header::new(PixelFormat::Rgb, 1, 1), &[turn as u8, 0, 0]);
        }
        writes += sign.wait(60);
    }
    assert!((720..=920).contains(&writes), "{writes}");
    sign.put("rare", "GGG");
    sign.wait(5);
    assert_eq!(sign.after_power_cut().rig.after(1), "GGG");
}

#[test]
fn version_1_is_read_as_the_manual_gives_it_and_a_later_one_is_left_alone() {
    let crc = |bytes: &[u8]| {
        let mut crc = flate2::Crc::new();
        crc.update(bytes);
        crc.sum().to_le_bytes()
    };
    for (version, percent) in [(1_u32, 12.5), (2, 80.0)] {
        let header = [&b"LEDSTATE"[..], &version.to_le_bytes(), &crc(b"12.5"), &4_u64.to_le_bytes(), &[0; 36]].concat();
        let card = TempDir::new().unwrap();
        fs::write(card.path().join("brightness.saved"), [&header[..], &crc(&header), b"12.5"].concat()).unwrap();
        let mut sign = Sign::boot(card);
        sign.rig.after(1);
        assert_eq!((sign.rig.panel_brightness(), sign.wait(60)), (percent, 0));
    }
}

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
        let saver = Saver::open(Location::named(rig.panel.directory()), card.path().into(), 0);
        Self { rig, saver, card, now: Duration::ZERO }
    }

    /// Starts another saver in the same boot. Restoring must leave `spare_bytes` free.
    fn restart(&mut self, spare_bytes: u64) {
        self.saver = Saver::open(Location::named(self.rig.panel.directory()), self.card.path().into(), spare_bytes);
    }

    fn back_up(&self) -> Vec<(PathBuf, Vec<u8>)> {
        self.files().into_keys().map(|path| (path.clone(), fs::read(path).unwrap())).collect()
    }

    /// Puts up a layer of some MiB that takes no memory, because its file is sparse.
    fn put_large(&self, name: &str, mebibytes: usize) {
        let header =
            Header { stays: true, frame_ms: vec![1000; mebibytes], ..Header::new(PixelFormat::Rgba, 512, 512) };
        fs::write(self.rig.path("new"), header.encode()).unwrap();
        let file = fs::File::options().write(true).open(self.rig.path("new")).unwrap();
        file.set_len(header.frame_offset(mebibytes)).unwrap();
        fs::rename(self.rig.path("new"), self.rig.path(&format!("{name}.layer"))).unwrap();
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
    sign.restart(0);
    assert_eq!((sign.rig.after(1).as_str(), sign.wait(5)), (".G.", 1));

    fs::remove_dir_all(sign.rig.panel.directory()).unwrap();
    assert_eq!((sign.wait(60), sign.rig.settled().as_str()), (0, "..."));
    assert_eq!((sign.wait(60), sign.rig.settled().as_str()), (0, ".G."));
}

#[test]
fn a_backup_is_shown_and_kept_whether_or_not_the_daemon_is_stopped_for_it() {
    for is_stopped in [true, false] {
        let mut sign = Sign::new();
        sign.put("a", "R..");
        sign.put("b", ".G.");
        sign.wait(5);
        let backup = sign.back_up();
        sign.rig.panel.remove_layer("a").unwrap();
        sign.put("b", ".YY");
        sign.saver.finish(sign.now);
        for (path, bytes) in &backup {
            // The new file takes another inode, so that the test does not depend on how finely times are kept.
            fs::write(sign.card.path().join("copy"), bytes).unwrap();
            fs::rename(sign.card.path().join("copy"), path).unwrap();
        }
        if is_stopped {
            sign.restart(0);
        }
        assert_eq!((sign.wait(60), sign.wait(60), sign.rig.after(1).as_str()), (0, 0, "RG."));
        assert_eq!(sign.back_up(), backup);
    }
}

#[test]
fn what_cannot_be_restored_is_kept_through_restarts_until_it_can_be_or_is_replaced() {
    let mut sign = Sign::new();
    sign.put("a", "R..");
    sign.put("b", ".G.");
    sign.wait(5);
    sign.rig = TestCompositor::new(3, 1);
    for _ in 0..2 {
        sign.restart(u64::MAX);
        assert_eq!((sign.wait(60), sign.rig.after(1).as_str()), (0, "..."));
        sign.saver.finish(sign.now);
    }
    sign.put("b", "..B");
    sign.restart(0);
    assert_eq!((sign.wait(60), sign.rig.after(1).as_str()), (1, "R.B"));
    assert_eq!(sign.after_power_cut().rig.after(1), "R.B");
}

#[test]
fn a_state_directory_that_is_away_at_boot_is_restored_when_it_comes() {
    let mut sign = Sign::new();
    sign.put("a", "RR.");
    sign.wait(5);
    let away = sign.card.path().with_extension("away");
    fs::rename(&sign.card, &away).unwrap();
    sign.rig = TestCompositor::new(3, 1);
    sign.restart(0);
    sign.wait(60);
    sign.restart(0);
    fs::rename(&away, &sign.card).unwrap();
    assert_eq!((sign.wait(60), sign.rig.after(1).as_str()), (0, "RR."));
    sign.put("b", ".GG");
    sign.wait(5);
    assert_eq!(sign.after_power_cut().rig.after(1), "RGG");
}

#[test]
fn a_large_save_holds_up_neither_a_deletion_nor_a_message_and_the_size_has_a_cap() {
    let mut sign = Sign::boot(TempDir::new().unwrap());
    sign.put_large("a", 120);
    assert_eq!(sign.wait(5), 1);
    sign.put_large("b", 120);
    assert_eq!([sign.wait(5), sign.wait(86_400)], [0, 0], "first it waits, and then it is over the cap");
    sign.rig.panel.remove_layer("b").unwrap();
    sign.put_large("c", 2);
    sign.put("d", "R..");
    assert_eq!(sign.wait(5), 2);
    sign.rig.panel.clear().unwrap();
    sign.put("a", "..B");
    assert_eq!(sign.wait(5), 3);
    assert_eq!(sign.after_power_cut().rig.after(1), "..B");
}

#[test]
fn records_that_are_over_the_cap_already_are_kept_and_leave_room_for_messages() {
    let mut sign = Sign::new();
    fs::File::create(sign.card.path().join("film.layer.saved")).unwrap().set_len(294 << 20).unwrap();
    sign.put("a", "R..");
    sign.put_large("b", 2);
    assert_eq!((sign.wait(5), sign.files().len()), (1, 2));
    assert_eq!(sign.after_power_cut().rig.after(1), "R..");
}

#[test]
fn a_deletion_does_not_wait_for_the_budget() {
    let mut sign = Sign::new();
    let saves = (0..=255).map(|red| {
        sign.rig.put("a", &Header::new(PixelFormat::Rgb, 1, 1), &[red, 0, 0]);
        sign.wait(5)
    });
    assert!(saves.sum::<usize>() < 120);
    sign.rig.panel.clear().unwrap();
    assert_eq!((sign.wait(5), sign.files().len()), (1, 0));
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

#[test]
fn values_that_change_every_second_are_saved_every_five_minutes() {
    let mut sign = Sign::new();
    let mut writes = 0;
    sign.rig.panel.set_value("price", "3.50", None).unwrap();
    for second in 0..1000 {
        sign.rig.panel.set_value("t", second, None).unwrap();
        writes += sign.wait(1);
    }
    assert_eq!(writes, 4);
    let values = sign.after_power_cut().rig.panel.values().read().unwrap();
    assert_eq!(["price", "t"].map(|name| values.get(name).unwrap().json.as_str()), ["\"3.50\"", "904"]);
}

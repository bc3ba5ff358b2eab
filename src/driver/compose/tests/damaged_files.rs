//! Tests of a shared directory whose files are damaged, replaced or deleted, by accident or on purpose.

use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};

use nix::sys::stat::Mode;
use nix::unistd::mkfifo;

use super::*;
use crate::ErrorKind;
use crate::framebuffer::location::Access;

const EVERY_NAME: [&str; 7] = ["fb", "panel", "refresh", "brightness", "snapshot", "snapshot.request", "a.layer"];

#[test]
fn fb_keeps_its_picture_while_it_is_short_and_is_then_repaired() {
    let mut rig = TestCompositor::new(3, 1);
    fs::write(rig.path("fb"), rgb("RGB")).unwrap();
    assert_eq!(rig.after(1), "RGB");
    for (content, expected) in [("", "RGB"), ("#", "#GB"), ("YYYRRRR", "YYY")] {
        fs::write(rig.path("fb"), rgb(content)).unwrap();
        assert_eq!(rig.after(1), expected);
        assert_eq!(rig.settled(), expected);
        assert_eq!(fs::read(rig.path("fb")).unwrap(), rgb(expected));
    }
    fs::remove_file(rig.path("fb")).unwrap();
    assert_eq!(rig.settled(), "YYY");
    assert_eq!(fs::read(rig.path("fb")).unwrap(), rgb("YYY"));
    fs::write(rig.path("new"), rgb("CMC")).unwrap();
    fs::rename(rig.path("new"), rig.path("fb")).unwrap();
    assert_eq!(rig.after(100), "CMC");
}

#[test]
fn a_damaged_layer_keeps_its_last_good_frame_and_the_next_one_shows() {
    let mut rig = TestCompositor::new(2, 1);
    let mut layer = rig.layer("a", "RG");
    layer.commit().unwrap();
    rig.after(1);
    let good = fs::read(rig.path("a.layer")).unwrap();
    for damaged in [&[][..], &good[..100], &good[..good.len() - 1], &[0xa5; 4096]] {
        fs::write(rig.path("a.layer"), damaged).unwrap();
        assert_eq!(rig.settled(), "RG");
        assert!(rig.panel.status().unwrap().layers[0].problem.is_some());
    }
    fs::remove_file(rig.path("a.layer")).unwrap();
    assert_eq!(rig.after(1), "..");
    layer.commit().unwrap();
    assert_eq!(rig.after(1), "RG");
}

#[test]
fn a_scribbled_panel_file_is_restored_and_a_scribbled_brightness_ignored() {
    let mut rig = TestCompositor::new(2, 1);
    fs::write(rig.path("brightness"), "40\n").unwrap();
    rig.after(1);
    for scribble in ["", "NaN", "101", "-1", &"x".repeat(5000)] {
        fs::write(rig.path("panel"), scribble).unwrap();
        fs::write(rig.path("brightness"), scribble).unwrap();
        rig.settled();
        assert_eq!(Panel::open_in(rig.path("")).unwrap().status().unwrap().brightness, 40.0);
    }
}

#[test]
fn links_fifos_and_directories_under_every_name_touch_nothing_outside() {
    let plants: [fn(&Path, &Path); 4] = [
        |victim, at| symlink(victim, at).unwrap(),
        |victim, at| fs::hard_link(victim, at).unwrap(),
        |_, at| mkfifo(at, Mode::S_IRWXU).unwrap(),
        |_, at| fs::create_dir_all(at.join("inner")).unwrap(),
    ];
    let secret = [Header { stays: true, ..Header::new(PixelFormat::Rgb, 1, 1) }.encode(), RED.into()].concat();
    for (plant, restart) in plants.into_iter().flat_map(|plant| [(plant, false), (plant, true)]) {
        let mut rig = TestCompositor::new(1, 1);
        let victim = rig.outside.path().join("victim");
        fs::write(&victim, &secret).unwrap();
        for name in EVERY_NAME {
            let _ = fs::remove_file(rig.path(name));
            plant(&victim, &rig.path(name));
        }
        if restart {
            rig = rig.restart();
        }
        rig.compositor.publish_refresh(&ScanStatus::default());
        assert_eq!(rig.settled(), ".");
        rig.compositor.publish_refresh(&ScanStatus::default());
        assert_eq!(fs::read(&victim).unwrap(), secret);
        assert!(fs::symlink_metadata(rig.path("fb")).unwrap().is_file());
        assert!(fs::symlink_metadata(rig.path("refresh")).unwrap().file_type().is_fifo());
        rig.put("a", &Header::new(PixelFormat::Rgb, 1, 1), &GREEN);
        assert_eq!(rig.after(1), "G");
    }
}

#[test]
fn a_deleted_directory_comes_back_and_clients_carry_on() {
    let mut rig = TestCompositor::new(2, 1);
    fs::write(rig.path("fb"), rgb("BB")).unwrap();
    let mut layer = rig.layer("a", "R");
    layer.commit().unwrap();
    rig.after(1);
    fs::remove_dir_all(rig.path("")).unwrap();
    assert_eq!(rig.settled(), "BB");
    layer.commit().unwrap();
    assert_eq!(rig.after(1), "RB");
    assert!(Compositor::open_in(&rig.path(""), info(2, 1)).is_err(), "the new directory is locked too");
}

#[test]
fn file_times_do_not_matter_so_the_wall_clock_may_jump() {
    let mut rig = TestCompositor::new(1, 1);
    let mut layer = rig.layer("a", "R");
    for (art, seconds) in [("G", 1 << 32), ("B", 0), ("R", 0)] {
        draw(&mut layer, art);
        layer.commit().unwrap();
        let time = std::time::UNIX_EPOCH + std::time::Duration::from_secs(seconds);
        fs::File::open(rig.path("a.layer")).unwrap().set_modified(time).unwrap();
        assert_eq!(rig.after(1), art);
    }
}

#[test]
fn abandoned_drafts_are_swept_and_held_ones_are_not() {
    let mut rig = TestCompositor::new(1, 1);
    fs::write(rig.path(".draft-dead"), "half a frame").unwrap();
    fs::write(rig.path("notes.txt"), "not the daemon's").unwrap();
    let _held = rig.compositor.shared.directory().publish(".draft-stopped", &[b"half a frame"]).unwrap();
    rig.settled();
    assert_eq!([".draft-dead", ".draft-stopped", "notes.txt"].map(|name| rig.path(name).exists()), [false, true, true]);
}

#[test]
fn a_second_daemon_is_refused_and_a_dead_one_is_noticed() {
    let rig = TestCompositor::new(1, 1);
    let refusal = Compositor::open_in(&rig.path(""), info(9, 9)).err().unwrap().to_string();
    assert!(refusal.contains("another daemon"), "{refusal}");
    assert_eq!(Panel::open_in(rig.path("")).unwrap().width(), 1);
    drop(rig.compositor);
    assert_eq!(Panel::open_in(rig.panel.directory()).unwrap_err().kind(), ErrorKind::NoDaemon);
}

#[test]
fn a_private_directory_that_others_could_have_made_is_passed_over() {
    let outside = TempDir::new().unwrap();
    let path = |name| outside.path().join(name);
    fs::create_dir(path("open")).unwrap();
    fs::set_permissions(path("open"), fs::Permissions::from_mode(0o777)).unwrap();
    symlink(outside.path(), path("link")).unwrap();
    let locations = ["open", "link", "own"].map(|name| Location { path: path(name), access: Access::Private });
    let compositor = Compositor::start(SharedDirectory::acquire_first(&locations).unwrap(), None, info(1, 1)).unwrap();
    assert_eq!(compositor.directory(), path("own"));
    assert_eq!(fs::metadata(path("own")).unwrap().permissions().mode() & 0o777, 0o700);
}

//! Tests of layers, the brightness and the status, as well-behaved clients use them.

use std::fs;
use std::os::unix::fs::{FileExt, MetadataExt};

use super::*;
use crate::ErrorKind;
use crate::framebuffer::layer_file::{MAX_FRAME_BYTES, MAX_LAYERS};

#[test]
fn layers_stack_over_fb_by_depth_and_then_by_age() {
    let mut rig = TestCompositor::new(4, 2);
    fs::write(rig.path("fb"), rgb("BBBB BBBB")).unwrap();
    let (mut top, mut older, mut newer) = (rig.layer("a", "#"), rig.layer("z", "RRR R.R"), rig.layer("m", "GG"));
    top.set_depth(1);
    for layer in [&mut newer, &mut older, &mut top] {
        layer.commit().unwrap();
    }
    assert_eq!(rig.after(1), "#GRB RBRB");
    older.set_position(-2, 1);
    assert_eq!(rig.after(1), "#GRB RBRB", "nothing shows before the commit");
    older.commit().unwrap();
    assert_eq!(rig.after(1), "#GBB RBBB");
    let names: Vec<_> = rig.panel.status().unwrap().layers.into_iter().map(|layer| layer.name).collect();
    assert_eq!(names, ["z", "m", "a"]);
}

#[test]
fn alpha_and_opacity_blend() {
    let mut rig = TestCompositor::new(2, 1);
    fs::write(rig.path("fb"), [0, 0, 200, 0, 0, 200]).unwrap();
    let mut layer = rig.layer("glass", "RR");
    layer.rgba_mut()[7] = 128;
    layer.set_opacity(128);
    layer.commit().unwrap();
    rig.after(1);
    assert_eq!(rig.compositor.frame().rgb, [128, 0, 100, 64, 0, 150]);
}

#[test]
fn update_reports_changes_only() {
    let mut rig = TestCompositor::new(1, 1);
    let mut layer = rig.layer("a", "R");
    layer.commit().unwrap();
    assert!(rig.compositor.update(rig.now));
    layer.commit().unwrap();
    assert!(!rig.compositor.update(rig.now));
    rig.panel.set_brightness(12.5).unwrap();
    assert!(rig.compositor.update(rig.now));
    assert!(!rig.compositor.update(rig.now + Nanos::SECOND));
}

#[test]
fn a_layer_goes_with_its_owner_unless_it_stays() {
    let mut rig = TestCompositor::new(2, 1);
    let (mut passing, mut staying) = (rig.layer("passing", "R."), rig.layer("staying", ".G"));
    staying.set_stay(true);
    passing.commit().unwrap();
    staying.commit().unwrap();
    assert_eq!(rig.settled(), "RG");
    drop((passing, staying));
    assert_eq!(rig.after(100), ".G");
    assert!(!rig.path("passing.layer").exists());
    rig.panel.clear().unwrap();
    assert_eq!(rig.after(1), "..");
}

#[test]
fn fb_layers_and_brightness_outlast_a_restart() {
    let rig = TestCompositor::new(4, 1);
    fs::write(rig.path("fb"), rgb("B...")).unwrap();
    rig.put("stored", &Header::new(PixelFormat::Pattern, 2, 1), &[0, 255]);
    let mut live = rig.layer("live", "..G");
    live.commit().unwrap();
    rig.layer("dead", "...R").commit().unwrap();
    rig.panel.set_brightness(12.5).unwrap();
    let mut rig = rig.restart();
    assert_eq!(rig.compositor.brightness(), 12.5);
    assert_eq!(rig.after(1), "B#G.");
    rig.panel.reset_brightness().unwrap();
    rig.after(1);
    assert_eq!(rig.compositor.brightness(), 80.0);
}

#[test]
fn a_write_that_the_kernel_does_not_announce_shows() {
    let mut rig = TestCompositor::new(2, 1);
    let fb = fs::File::options().write(true).open(rig.path("fb")).unwrap();
    fb.write_all_at(&GREEN, 3).unwrap();
    assert_eq!(rig.after(1), ".G");
}

#[test]
fn a_commit_ends_the_wait_for_a_change() {
    let mut rig = TestCompositor::new(1, 1);
    rig.settled();
    assert!(!rig.compositor.wait_for_change(Nanos::micros(1000)));
    rig.put("a", &Header::new(PixelFormat::Rgb, 1, 1), &GREEN);
    assert!(rig.compositor.wait_for_change(Nanos::SECOND * 60));
    assert_eq!(rig.after(1), "G");
}

#[test]
fn the_limits_are_refused_and_the_picture_stays() {
    let mut rig = TestCompositor::new(1, 1);
    let mut layers: Vec<_> = (0..MAX_LAYERS).map(|index| rig.layer(&index.to_string(), "G")).collect();
    for layer in &mut layers {
        layer.commit().unwrap();
    }
    assert_eq!(rig.layer("extra", "R").commit().unwrap_err().kind(), ErrorKind::Full);
    rig.layer("0", "G").commit().expect("replacing a layer needs no room");
    for (name, width, height) in [("a/b", 1, 1), (".a", 1, 1), ("", 1, 1), ("a", 0, 1), ("a", u32::MAX, u32::MAX)] {
        assert_eq!(rig.panel.layer_with_size(name, width, height).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    assert_eq!(rig.after(1), "G");
}

#[test]
fn large_layers_are_read_over_several_updates_and_share_a_memory_limit() {
    let mut rig = TestCompositor::new(4, 1);
    let mut header = Header::new(PixelFormat::Rgba, 1, MAX_FRAME_BYTES as u32 / 4);
    let white = vec![255; header.frame_bytes()];
    for x in 0..4 {
        header.window.x = x;
        rig.put(&x.to_string(), &header, &white);
    }
    assert_eq!(rig.layer("extra", "R").commit().unwrap_err().kind(), ErrorKind::Full);
    for shown in 1..=4 {
        assert_eq!(rig.after(1).matches('#').count(), shown);
    }
    let unchecked = [Header { stays: true, ..Header::new(PixelFormat::Rgb, 1, 1) }.encode(), RED.into()].concat();
    fs::write(rig.path("extra.layer"), unchecked).unwrap();
    assert_eq!(rig.settled(), "####");
}

#[test]
fn files_belong_to_the_group() {
    let rig = TestCompositor::new(1, 1);
    rig.put("a", &Header::new(PixelFormat::Rgb, 1, 1), &RED);
    let mode = |name| fs::metadata(rig.path(name)).unwrap().mode() & 0o7777;
    assert_eq!(mode(""), 0o2770);
    assert_eq!(["fb", "panel", "refresh", "a.layer"].map(mode), [0o660; 4]);
}

#[test]
fn the_panel_and_its_status_reach_clients() {
    let mut rig = TestCompositor::new(3, 2);
    assert_eq!(*rig.panel.info(), info(3, 2));
    for refreshes in [u64::from(u32::MAX), 1 << 32, u64::MAX, 0] {
        rig.compositor.publish_refresh(&ScanStatus { refreshes, refresh_hz: 99.5, late_slots: 7, realtime: true });
        let status = rig.panel.status().unwrap();
        assert_eq!(
            (status.refreshes, status.refresh_hz, status.late_slots, status.realtime),
            (refreshes, 99.5, 7, true)
        );
    }
}

#[test]
fn pen_readings_come_in_order_when_their_counter_wraps() {
    let mut rig = TestCompositor::new(8, 8);
    rig.compositor.status.pen_count = u32::MAX - 1;
    rig.compositor.publish_refresh(&ScanStatus::default());
    let mut pen = rig.panel.pen().unwrap();
    let sent = [PenReading::At { x: 1, y: 2 }, PenReading::Nothing, PenReading::At { x: 7, y: 0 }];
    for reading in sent {
        rig.compositor.report_pen(reading);
    }
    rig.compositor.publish_refresh(&ScanStatus::default());
    let reader = std::thread::spawn(move || [pen.readings().unwrap(), pen.readings().unwrap()]);
    while !reader.is_finished() {
        rig.compositor.publish_refresh(&ScanStatus::default());
        std::thread::yield_now();
    }
    assert_eq!(reader.join().unwrap(), [sent.to_vec(), Vec::new()]);
}

#[test]
fn the_layers_of_a_group_appear_and_go_together_and_a_broken_group_holds_nothing_up_for_long() {
    use crate::framebuffer::layer_file::Group;

    let mut rig = TestCompositor::new(2, 1);
    let put = |rig: &TestCompositor, x: i32, id: u64, color: [u8; 3]| {
        let mut header = Header { group: Group { id, size: 2 }, ..Header::new(PixelFormat::Rgb, 1, 1) };
        header.window.x = x;
        rig.put(&format!("part{x}"), &header, &color);
    };
    for (x, id, color, expected) in [(0, 1, RED, ".."), (1, 1, RED, "RR"), (0, 2, GREEN, "RR"), (1, 2, GREEN, "GG")] {
        put(&rig, x, id, color);
        assert_eq!(rig.after(10), expected);
    }
    put(&rig, 1, 2, RED);
    assert_eq!(rig.after(10), "GR", "one layer of a group can change alone");
    rig.panel.remove_layer("part0").unwrap();
    assert_eq!([10, 200, 100].map(|ms| rig.after(ms)), ["GR", "GR", ".R"]);
}

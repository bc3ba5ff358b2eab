//! Tests of scrolls that enter from the edge, and of layers that end after their passes or their lifetime.

use super::effects::steps;
use super::*;
use crate::framebuffer::style::{Area, Speed};
use crate::{Direction, Effect};

/// The header of a layer of two dots that enters a window of three, with a step every 100 ms.
fn entering(direction: Direction) -> Header {
    let across = matches!(direction, Direction::Left | Direction::Right);
    let ((width, height), window) = if across { ((2, 1), (3, 1)) } else { ((1, 2), (1, 3)) };
    let window = Area { width: window.0, height: window.1, ..Area::default() };
    let plain = Header::new(PixelFormat::Rgb, width, height);
    Header { scroll: Some(direction), speed: Speed(10_000), enters: true, window, ..plain }
}

fn over_blue(width: usize, height: usize) -> TestCompositor {
    let rig = TestCompositor::new(width, height);
    std::fs::write(rig.path("fb"), rgb(&"B".repeat(width * height))).unwrap();
    rig
}

#[test]
fn two_passes_enter_and_leave_in_every_direction_and_uncover_the_rest() {
    let forward = ["...", "..R", ".RG", "RG.", "G.R", ".RG", "RG.", "G..", "BBB"];
    let backward = ["...", "G..", "RG.", ".RG", "G.R", "RG.", ".RG", "..R", "BBB"];
    for (direction, (width, height), expected) in [
        (Direction::Left, (3, 1), forward),
        (Direction::Right, (3, 1), backward),
        (Direction::Up, (1, 3), forward),
        (Direction::Down, (1, 3), backward),
    ] {
        let mut rig = over_blue(width, height);
        rig.put("a", &Header { passes: 2, ..entering(direction) }, &rgb("RG"));
        assert_eq!(steps(&mut rig).map(|art| art.replace(' ', "")), expected, "{direction:?}");
        assert!(!rig.path("a.layer").exists());
    }
}

#[test]
fn the_edge_is_the_panels_when_the_window_overhangs_it() {
    for (direction, expected) in [(Direction::Left, ["..", ".R", "RG"]), (Direction::Right, ["..", "G.", "RG"])] {
        let mut rig = TestCompositor::new(2, 1);
        let window = Area { x: -3, y: 0, width: 9, height: 1 };
        rig.put("a", &Header { window, ..entering(direction) }, &rgb("RG"));
        assert_eq!(steps(&mut rig), expected);
    }
}

#[test]
fn new_words_carry_on_entering_but_a_new_notice_starts_again() {
    let mut rig = TestCompositor::new(3, 1);
    let header = entering(Direction::Left);
    rig.put("a", &header, &rgb("RG"));
    assert_eq!(steps(&mut rig), ["...", "..R"]);
    rig.put("a", &Header { width: 4, ..header.clone() }, &rgb("YCM#"));
    assert_eq!(steps(&mut rig), ["..Y", ".YC", "YCM", "CM#", "M#Y"]);
    rig.put("a", &Header { started_at_ns: 1, ..header }, &rgb("RG"));
    assert_eq!(steps(&mut rig), ["...", "..R"]);
}

#[test]
fn a_paused_scroll_is_not_left_outside_its_window() {
    let mut rig = TestCompositor::new(3, 1);
    rig.put("a", &Header { speed: Speed(0), ..entering(Direction::Left) }, &rgb("RG"));
    assert_eq!(steps(&mut rig), ["RG.", "RG."]);
}

#[test]
fn a_lifetime_runs_on_through_a_restart() {
    let mut rig = over_blue(1, 1);
    let header = Header { started_at_ns: rig.now.0, lifetime_ms: 1000, ..Header::new(PixelFormat::Rgb, 1, 1) };
    rig.put("a", &header, &RED);
    assert_eq!(rig.after(600), "R");
    let mut rig = rig.restart();
    assert_eq!([rig.after(399), rig.after(1)], ["R", "B"]);
    rig.put("a", &header, &RED);
    assert_eq!(rig.after(1), "B", "what ended while no daemon ran does not show");
    assert!(!rig.path("a.layer").exists());
}

#[test]
fn passes_of_an_animation_end_it_unless_it_lingers() {
    for (lingers, expected) in [(false, "RGGRGGBB"), (true, "RGGRGGRG")] {
        let mut rig = over_blue(1, 1);
        let header = Header { frame_ms: vec![100, 200], passes: 2, lingers, ..Header::new(PixelFormat::Rgb, 1, 1) };
        rig.put("a", &header, &rgb("RG"));
        assert_eq!(steps::<8>(&mut rig).concat(), expected);
    }
}

#[test]
fn a_scrolling_flash_can_keep_to_its_period() {
    let mut rig = TestCompositor::new(3, 1);
    let plain = Header { enters: false, width: 3, ..entering(Direction::Left) };
    rig.put("a", &Header { effect: Effect::Flash, flashes_by_period: true, period_ms: 600, ..plain }, &rgb("RRR"));
    assert_eq!(steps(&mut rig), ["RRR", "RRR", "RRR", "CCC", "CCC", "CCC", "RRR"]);
}

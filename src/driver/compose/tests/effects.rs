//! Tests of scrolling, effects, zones and animation.

use std::time::Duration;

use super::*;
use crate::{Direction, Effect, Zone};

/// Commits a layer that scrolls one step every 100 ms.
fn scrolling(rig: &TestCompositor, art: &str, direction: Direction) -> Layer {
    let mut layer = rig.layer("ticker", art);
    layer.set_scroll(direction, 10.0).unwrap();
    layer.commit().unwrap();
    layer
}

/// Returns `N` pictures: the one now, and one after each further 100 ms.
pub fn steps<const N: usize>(rig: &mut TestCompositor) -> [String; N] {
    std::array::from_fn(|step| rig.after(if step == 0 { 0 } else { 100 }))
}

#[test]
fn content_larger_than_the_panel_scrolls_four_ways_and_wraps() {
    for (direction, expected) in [
        (Direction::Left, ["RG Y.", "GB ..", "BR .Y", "RG Y."]),
        (Direction::Right, ["RG Y.", "BR .Y", "GB ..", "RG Y."]),
        (Direction::Up, ["RG Y.", "Y. #.", "#. RG", "RG Y."]),
        (Direction::Down, ["RG Y.", "#. RG", "Y. #.", "RG Y."]),
    ] {
        let mut rig = TestCompositor::new(2, 2);
        let _layer = scrolling(&rig, "RGB Y.. #..", direction);
        assert_eq!(steps(&mut rig), expected, "{direction:?}");
    }
}

#[test]
fn a_window_confines_the_scroll_and_a_gap_follows_the_content() {
    let mut rig = TestCompositor::new(5, 1);
    let mut layer = scrolling(&rig, "RG", Direction::Left);
    layer.set_position(1, 0);
    layer.set_window(3, 1);
    layer.set_gap(2);
    layer.commit().unwrap();
    assert_eq!(steps(&mut rig), [".RG..", ".G...", "...R.", "..RG.", ".RG.."]);
}

#[test]
fn a_year_of_scrolling_and_many_commits_leave_no_drift() {
    let mut rig = TestCompositor::new(7, 1);
    let mut layer = rig.layer("ticker", "#......");
    layer.set_scroll(Direction::Right, 33.333).unwrap();
    layer.commit().unwrap();
    rig.after(0);
    let mut elapsed_ms = 0;
    for ms in std::iter::repeat_n(7, 300).chain([365 * 86_400_000, 11, 13, 17]) {
        layer.commit().unwrap();
        elapsed_ms += ms;
        assert_eq!(rig.after(ms).find('#'), Some((elapsed_ms * 33_333 / 1_000_000 % 7) as usize));
    }
}

#[test]
fn content_effect_speed_and_direction_change_with_no_jump() {
    let mut rig = TestCompositor::new(4, 1);
    let mut layer = scrolling(&rig, "...R....", Direction::Left);
    rig.after(0);
    assert_eq!(rig.after(250), ".R..");
    draw(&mut layer, "...GG........");
    layer.set_effect(Effect::Reverse);
    layer.set_scroll(Direction::Right, 5.0).unwrap();
    layer.commit().unwrap();
    assert_eq!(rig.after(0), "#MM#");
    assert_eq!(rig.after(99), "#MM#");
    assert_eq!(rig.after(1), "##MM", "the half step that was already made counts");
}

#[test]
fn content_that_is_coming_in_again_keeps_its_place_when_its_length_changes() {
    let mut rig = TestCompositor::new(4, 1);
    let mut layer = scrolling(&rig, "RG......", Direction::Left);
    rig.after(0);
    assert_eq!(rig.after(700), ".RG.");
    draw(&mut layer, "BY...........");
    layer.commit().unwrap();
    assert_eq!(steps(&mut rig), [".BY.", "BY.."]);
}

#[test]
fn flash_inverts_on_exactly_every_step() {
    let mut rig = TestCompositor::new(3, 1);
    let mut layer = scrolling(&rig, "#..", Direction::Left);
    layer.set_effect(Effect::Flash);
    layer.commit().unwrap();
    let mut seen: Vec<_> = (0..86).map(|_| rig.after(7)).collect();
    seen.dedup();
    assert_eq!(seen, ["#..", "##.", ".#.", ".##", "..#", "#.#"]);
}

#[test]
fn still_effects_follow_their_period() {
    for (effect, expected) in [
        (Effect::Reverse, ["C#", "C#", "C#"]),
        (Effect::Blink, ["R.", "..", "R."]),
        (Effect::Flash, ["R.", "C#", "R."]),
    ] {
        let mut rig = TestCompositor::new(2, 1);
        let mut layer = rig.layer("sign", "R.");
        layer.set_effect(effect);
        layer.set_effect_period(Duration::from_millis(200));
        layer.commit().unwrap();
        assert_eq!(steps(&mut rig), expected);
    }
}

#[test]
fn scrolling_goes_on_while_a_blink_is_dark() {
    let mut rig = TestCompositor::new(4, 1);
    let mut layer = scrolling(&rig, "..YR", Direction::Left);
    layer.set_effect(Effect::Blink);
    layer.set_effect_period(Duration::from_millis(200));
    layer.commit().unwrap();
    assert_eq!(steps(&mut rig), ["..YR", "....", "YR.."]);
}

#[test]
fn zones_stay_while_a_picture_scrolls_through_them() {
    let mut rig = TestCompositor::new(4, 2);
    let mut layer = scrolling(&rig, "..## ..##", Direction::Left);
    layer.set_zones(&[Zone::new(-5, 0, 7, 2, RED), Zone::new(1, 1, 2, 1, GREEN)]);
    layer.commit().unwrap();
    assert_eq!(steps(&mut rig), ["..## ..G#", ".R#. .GG.", "RR.. RG.."]);
}

#[test]
fn a_pattern_takes_ink_paper_and_zones_and_reverses_its_shape() {
    let mut rig = TestCompositor::new(4, 1);
    let zones = vec![Zone::new(2, 0, 2, 1, GREEN)];
    let header =
        Header { ink: [255, 0, 0, 255], paper: [0, 0, 255, 255], zones, ..Header::new(PixelFormat::Pattern, 4, 1) };
    rig.put("sign", &header, &[255, 0, 255, 0]);
    assert_eq!(rig.after(1), "RBGB");
    rig.put("sign", &Header { effect: Effect::Reverse, ..header }, &[255, 0, 255, 0]);
    assert_eq!(rig.after(1), "BRBG");
}

#[test]
fn an_animation_keeps_its_times_and_ends_on_its_last_frame() {
    let mut rig = TestCompositor::new(1, 1);
    let header = Header { frame_ms: vec![100, 200, 100], plays: 2, ..Header::new(PixelFormat::Rgb, 1, 1) };
    rig.put("film", &header, &rgb("RGB"));
    assert_eq!(steps::<10>(&mut rig).concat(), "RGGBRGGBBB");
}

//! Tests of what `sign` draws, as `driver` composes it. They are here because only `cli` may import both.

mod live_slides;
mod play;

use image::codecs::gif::GifEncoder;
use image::{Delay, ImageFormat};

use crate::driver::compose::tests::TestCompositor;
use crate::framebuffer::style::Speed;
use crate::sign::content::pattern::{self, Pattern, PatternOptions};
use crate::sign::content::picture::tests::{encoded, image, render};
use crate::sign::content::picture::{Fit, PictureOptions};
use crate::sign::content::placement::Placement;
use crate::{Direction, Effect};

fn shown(art: &str, fit: Fit, placement: Placement, width: usize, height: usize) -> String {
    let mut rig = TestCompositor::new(width, height);
    let options = PictureOptions { fit, ..Default::default() };
    let layer = render(&encoded(&image(art), ImageFormat::Png), options, &placement, rig.panel.info()).unwrap();
    placement.put(&rig.panel, &layer).unwrap();
    rig.after(1)
}

#[test]
fn it_is_fitted_filled_or_left_at_its_size() {
    let (art, centered) = ("RRGGBBYY RRGGBBYY", Placement::default);
    assert_eq!(shown(art, Fit::Whole, centered(), 4, 3), ".... RGBY ....");
    assert_eq!(shown(art, Fit::Fill, centered(), 4, 4), "GGBB GGBB GGBB GGBB");
    assert_eq!(shown(art, Fit::Actual, centered(), 6, 4), "...... RGGBBY RGGBBY ......");
    assert_eq!(shown(art, Fit::Stretch, centered(), 4, 2), "RGBY RGBY");
    assert_eq!(shown("RG", Fit::Actual, Placement { at: Some((1, 1)), ..centered() }, 5, 3), "..... .RG.. .....");
    assert_eq!(shown(art, Fit::Whole, Placement { scroll: Some(Direction::Left), ..centered() }, 3, 2), "RRG RRG");
    assert_eq!(shown("R", Fit::Whole, Placement { background: "blue".parse().ok(), ..centered() }, 3, 1), "BRB");
    let scrolling = Placement { background: "blue".parse().ok(), scroll: Some(Direction::Left), ..centered() };
    assert_eq!(shown("R", Fit::Whole, scrolling, 3, 1), "RBB");
}

#[test]
fn a_gif_plays_with_its_own_timing() {
    let mut file = Vec::new();
    let frame = |(art, ms)| image::Frame::from_parts(image(art).into(), 0, 0, Delay::from_numer_denom_ms(ms, 1));
    GifEncoder::new(&mut file).encode_frames([("R", 50), ("G", 150), ("B", 0)].map(frame)).unwrap();
    let (mut rig, placement) = (TestCompositor::new(1, 1), Placement::default());
    placement
        .put(&rig.panel, &render(&file, PictureOptions::default(), &placement, rig.panel.info()).unwrap())
        .unwrap();
    assert_eq!((0..8).map(|_| rig.after(50)).collect::<String>(), "RGGGBBRG");
}

#[test]
fn a_scrolling_flash_is_slow_unless_a_fast_one_is_asked_for_and_then_it_is_warned_of() {
    for (speed, period_ms, flashes) in
        [(None, None, 1), (Some(6), None, 3), (Some(8), None, 4), (Some(30), Some(500), 2), (None, Some(200), 5)]
    {
        let mut rig = TestCompositor::new(1, 1);
        let placement = Placement {
            scroll: Some(Direction::Left),
            effect: Some(Effect::Flash),
            speed: speed.map(|dots: u32| Speed(dots * 1000)),
            period: period_ms.map(std::time::Duration::from_millis),
            ..Default::default()
        };
        let red = render(&encoded(&image("R"), ImageFormat::Png), Default::default(), &placement, rig.panel.info());
        placement.put(&rig.panel, &red.unwrap()).unwrap();
        let second: String = (0..200).map(|_| rig.after(5)).collect();
        assert_eq!(second.matches("RC").count(), flashes, "{placement:?}");
        assert_eq!(placement.flash_warning().is_some(), flashes > 3);
    }
}

#[test]
fn the_walk_visits_every_dot_in_order() {
    let mut rig = TestCompositor::new(5, 3);
    pattern::put(Pattern::Walk, PatternOptions { speed: Some(Speed(10_000)), ..Default::default() }, &rig.panel)
        .unwrap();
    for step in 0..32 {
        let lit: Vec<_> = rig.after(100).replace(' ', "").match_indices('#').map(|(at, _)| at).collect();
        assert_eq!(lit, [step % 15]);
    }
}

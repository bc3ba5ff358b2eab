//! What the daemon does to a layer, from a client's commit to the light of each refresh.

use super::*;
use crate::common::ascii_art::{art, rgb};
use crate::driver::compose::Compositor;
use crate::driver::sim::appearance;
use crate::{Direction, Effect, Layer, Panel, Zone};

/// A red and green sign that refreshes 100 times a second.
struct Sign {
    settings: Settings,
    compositor: Compositor,
    pipeline: OfflinePipeline,
    layer: Layer,
    _directory: tempfile::TempDir,
}

impl Sign {
    /// Two modules of 4 × 1, so that content crosses a border.
    fn scrolling(content: &str, direction: Direction, dots_per_second: f64) -> Self {
        let settings = settings(
            "panel.kind=shift-register panel.width=4 panel.height=1 panel.across=2 panel.colors=red-green \
             pins.enable=18",
        );
        let directory = tempfile::TempDir::new().unwrap();
        let compositor =
            Compositor::open_in(directory.path(), crate::driver::daemon::panel_info(&settings, "sim")).unwrap();
        let panel = Panel::open_in(directory.path()).unwrap();
        let mut layer = panel.layer_with_size("ticker", content.len() as u32, 1).unwrap();
        layer.copy_from_rgb(&rgb(content)).unwrap();
        layer.set_scroll(direction, dots_per_second).unwrap();
        Self {
            pipeline: OfflinePipeline::new(&settings, None).unwrap(),
            settings,
            compositor,
            layer,
            _directory: directory,
        }
    }

    /// The light of each of the next refreshes, after a commit.
    fn refreshes<const N: usize>(&mut self) -> [String; N] {
        self.layer.commit().unwrap();
        std::array::from_fn(|_| {
            self.compositor.update(self.pipeline.scanner.next);
            self.pipeline.show(self.compositor.frame(), CompileOptions::at(100.0)).unwrap();
            let seen = self.pipeline.measure(1).unwrap();
            let full_ns = seen.duration.0 as f64 * self.pipeline.compiler.prediction.led_duty;
            art(&appearance::picture(&seen.on, full_ns, &self.settings.tone.curve))
        })
    }
}

#[test]
fn both_colours_step_together_and_only_between_refreshes() {
    let mut sign = Sign::scrolling("...RYG....", Direction::Left, 40.0);
    let expected = ["...RYG..", "...RYG..", "...RYG..", "..RYG...", "..RYG...", ".RYG....", ".RYG....", ".RYG...."];
    assert_eq!(sign.refreshes(), expected);
}

#[test]
fn flash_inverts_on_exactly_every_step() {
    let mut sign = Sign::scrolling("R.......", Direction::Right, 50.0);
    sign.layer.set_effect(Effect::Flash);
    assert_eq!(sign.refreshes(), ["R.......", "R.......", "YGYYYYYY", "YGYYYYYY", "..R.....", "..R.....", "YYYGYYYY"]);
}

#[test]
fn a_pattern_takes_the_colour_of_the_zone_that_it_scrolls_through() {
    let mut sign = Sign::scrolling("..##....", Direction::Right, 100.0);
    sign.layer.set_zones(&[Zone::new(0, 0, 4, 1, [255, 0, 0]), Zone::new(4, 0, 4, 1, [0, 255, 0])]);
    assert_eq!(sign.refreshes(), ["..RR....", "...RG...", "....GG.."]);
}

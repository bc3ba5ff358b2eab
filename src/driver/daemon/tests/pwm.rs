//! Through the model of the PWM block: a stopped thread costs darkness, never light.

use proptest::prelude::*;

use super::properties::{hub75, layout, one_of, picture, tone, words};
use super::*;
use crate::common::testing::seeded;
use crate::driver::config::wiring::Role;
use crate::driver::port::pwm::self_test;
use crate::driver::units::Nanos;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn light_matches_the_picture(
        words in words(vec![
            prop_oneof![hub75(), one_of(&["panel.kind=hub12 output.spi=/dev/spidev0.0"])].boxed(),
            layout(),
            tone(),
        ]),
        seed: u64,
    ) {
        let settings = settings(&format!("{words} output.sim_light=pwm"));
        let frame = picture(&settings, seed);
        let error = worst_error(&settings, &frame, &seen(&settings, &frame));
        prop_assert!(error <= 0.05, "{error} levels off");
    }
}

#[test]
fn stalls_make_rows_flash_only_when_the_thread_times_the_light() {
    let errors = ["software", "pwm"].map(|light| {
        let settings = settings(&format!("{CASE} output.sim_light={light} output.sim_stall_us=500"));
        let frame = with_white(random_frame(&settings, 1));
        let mut pipeline = showing(&settings, &frame);
        let seen = pipeline.measure(2).unwrap();
        assert!(pipeline.scanner.player.stats.late_slots >= 6 && pipeline.port().simulator.violations().is_empty());
        error_against_white(&settings, &frame, &seen)
    });
    assert!(errors[0] > 500.0 && errors[1] <= 1.0, "{errors:?}");
}

#[test]
fn the_published_case_is_bright_and_steady() {
    for unit in ["", "timing.unit_ns=130"] {
        let settings = settings(&format!("{CASE} output.sim_light=pwm timing.flicker_hz=800 {unit}"));
        let frame = with_white(random_frame(&settings, 1));
        let mut pipeline = showing(&settings, &frame);
        let seen = steady(&mut pipeline, &settings);
        let (lit, flicker) = (seen.enabled.share_of(seen.duration), flashes_from(AN_EIGHTH, &frame, &mut pipeline));
        assert!(seen.refresh_hz() >= 95.0 && lit >= 0.8 && flicker >= 800.0, "{} {lit} {flicker}", seen.refresh_hz());
        assert!(error_against_white(&settings, &frame, &seen) <= 1.0);
    }
}

#[test]
fn the_test_at_start_up_shows_no_light_and_passes_only_a_block_that_keeps_time() {
    let proof = |words: &str, tick: Option<u64>| {
        let settings = settings(&format!("output.sim_light=pwm {words}"));
        let mut pipeline = OfflinePipeline::new(&settings, None).unwrap();
        let port = pipeline.port();
        port.pwm = port.pwm.take().zip(tick).map(|(mut block, tick)| {
            block.tick = Nanos(tick);
            block
        });
        let proof = self_test(port, settings.wiring.set(Role::Enable), settings.wiring.resting_high());
        assert!(port.simulator.light(port.time).lit.is_none() && port.time < Nanos::micros(30_000));
        proof
    };
    for words in ["", "panel.kind=hub12", "output.sim_stall_us=500"] {
        assert_eq!(proof(words, Some(20)), Ok(()), "{words}");
    }
    // A Pi 4's clock taken for a Pi 3's, a clock that hardly runs, and a pin that the block does not reach.
    assert!(proof("", Some(13)).unwrap_err().contains("lasted 13"));
    assert!(proof("", Some(200)).unwrap_err().contains("did not end"));
    assert!(proof("", None).unwrap_err().contains("never showed"));
}

#[test]
fn a_pin_that_it_cannot_reach_is_refused_with_the_fix() {
    for (words, expected) in [
        ("output.light=pwm pins.wiring=adafruit-hat", "wire from 4 to 18"),
        ("output.sim_light=pwm panel.kind=max7219", "scanned rows"),
        ("output.light=software output.backend=pio", "PIO times the light"),
    ] {
        assert!(Settings::from_words(words).unwrap_err().to_string().contains(expected), "{words}");
    }
}

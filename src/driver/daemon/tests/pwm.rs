//! Through the model of the PWM block: a stopped thread costs darkness, never light.

use proptest::prelude::*;

use super::properties::{hub75, layout, one_of, picture, tone, words};
use super::*;
use crate::common::testing::seeded;
use crate::driver::config::tone::Modulation;
use crate::driver::config::wiring::Role;
use crate::driver::daemon::compiler::Compiler;
use crate::driver::port::mmio::Mmio;
use crate::driver::port::pwm::{check_unshared, self_test};
use crate::driver::sim::pwm::PwmBlock;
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
        let seen = seen(&settings, &frame);
        let error = worst_error(&settings, &frame, &seen);
        // Each slot is rounded to the block's tick of 20 ns, and the equal slots of `pwm` are all rounded the same way.
        let slots = if settings.tone.modulation == Modulation::Pwm { settings.tone.levels - 1 } else { 0 };
        let prediction = Compiler::new(&settings, settings.output.sim_costs()).unwrap().prediction;
        let white_ns = prediction.led_duty * prediction.period.0 as f64 * f64::from(settings.tone.brightness) / 100.0;
        let rounding = slots as f64 * 10.0 / white_ns * slots as f64;
        prop_assert!(error <= rounding.max(0.05), "{error} levels off");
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

/// Shows a picture whose shortest pulses are a few ticks long, on a block that `change` has altered. Its rows are so
/// short, and its writes so quick, that only the block's own delays keep one pulse from the next.
fn low_greys_on(change: impl Fn(&mut PwmBlock)) -> Measurement {
    let settings = settings(
        "panel.width=4 panel.height=8 tone.levels=64 timing.clock_ns=10 timing.unit_ns=60 timing.flicker_hz=1 \
         output.sim_light=pwm output.sim_write_ns=4",
    );
    let frame = with_white(random_frame(&settings, 1));
    let mut pipeline = showing(&settings, &frame);
    change(pipeline.port().pwm.as_mut().unwrap());
    let seen = pipeline.measure(3).unwrap();
    assert_eq!(seen.on.ns[0], 3 * 63 * 60);
    assert!(error_against_white(&settings, &frame, &seen) <= 0.25);
    assert_eq!(pipeline.port().simulator.violations(), []);
    seen
}

#[test]
fn low_greys_are_whole_however_late_the_block_starts() {
    for start_ticks in [4..=6, 0..=0, 4..=40] {
        low_greys_on(|block| block.start_ticks = start_ticks.clone());
    }
}

#[test]
fn a_fifo_that_is_never_empty_slows_the_scan_but_does_not_stop_it() {
    let [usual, never_empty] = [true, false].map(|reports| low_greys_on(|block| block.reports_empty = reports));
    // Three refreshes of four rows have 72 pulses, and each waits for a little over 1 µs at most.
    assert!(never_empty.on == usual.on && never_empty.duration <= usual.duration + Nanos(1100) * 72);
}

/// Runs the test at start-up on a block that `change` has altered. The test must be quick, and show no light.
fn self_test_on(words: &str, change: impl Fn(&mut PwmBlock)) -> Result<(), String> {
    let settings = settings(&format!("output.sim_light=pwm {words}"));
    let mut pipeline = OfflinePipeline::new(&settings, None).unwrap();
    let port = pipeline.port();
    if let Some(block) = &mut port.pwm {
        change(block);
    }
    let proof = self_test(port, settings.wiring.set(Role::Enable), settings.wiring.resting_high());
    assert!(port.simulator.light(port.time).lit.is_none() && port.time < Nanos::micros(30_000));
    proof
}

#[test]
fn the_test_at_start_up_passes_a_block_that_the_scan_can_use() {
    let stalls = "output.sim_stall_us=20 timing.refresh_hz=1000";
    for words in ["", "panel.kind=hub12", "output.sim_write_ns=4", "output.sim_stall_us=500", stalls] {
        assert_eq!(self_test_on(words, |_| {}), Ok(()), "{words}");
    }
    assert_eq!(self_test_on("", |block| block.start_ticks = 4..=40), Ok(()));
    assert_eq!(self_test_on("", |block| block.reports_empty = false), Ok(()));
}

#[test]
fn the_test_at_start_up_fails_a_block_that_does_not_keep_time() {
    // A Pi 4's clock taken for a Pi 3's, a clock that hardly runs, and a pin that the block does not reach.
    assert!(self_test_on("", |block| block.tick = Nanos(13)).unwrap_err().contains("lasted 13"));
    assert!(self_test_on("", |block| block.tick = Nanos(200)).unwrap_err().contains("did not end"));
    assert!(self_test_on("output.sim_light=software", |_| {}).unwrap_err().contains("never showed"));
}

#[test]
fn the_test_at_start_up_fails_a_block_that_spoils_only_short_or_close_pulses() {
    assert!(self_test_on("", |block| block.run_on_ticks = 12).unwrap_err().contains("was lost"));
    assert!(self_test_on("", |block| block.start_ticks = 4..=100).unwrap_err().contains("cut short"));
}

#[test]
fn a_block_whose_other_channel_drives_a_fan_is_refused_untouched() {
    let settings = settings("output.sim_light=pwm");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    assert_eq!(check_unshared(pipeline.port()), Ok(()));

    let port = pipeline.port();
    port.store(0x00, 0x8130);
    let writes = port.writes;
    assert!(check_unshared(port).unwrap_err().contains("other channel is in use"));
    assert!(port.writes == writes && port.pwm.as_ref().unwrap().second_channel_runs());
    // This is what the refusal prevents.
    pipeline.measure(1).unwrap();
    assert!(!pipeline.port().pwm.as_ref().unwrap().second_channel_runs());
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

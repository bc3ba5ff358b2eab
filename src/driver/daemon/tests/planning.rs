//! What the timetable of a scanned panel gives, measured from its light.

use super::pio::{kernels, showing_on};
use super::*;

#[test]
fn dim_colours_are_steady_by_default_whatever_times_the_light() {
    fn check<P: SimulatedPipeline>(mut pipeline: OfflinePipeline<P>, frame: &Frame) {
        let rates = [32, 64, AN_EIGHTH].map(|value| flashes_from(value, frame, &mut pipeline));
        assert!(rates[0] >= 200.0 && rates[1] >= 400.0 && rates[2] >= 600.0, "{rates:?}");
    }
    for words in ["", "output.sim_light=pwm", "panel.height=64 timing.clock_ns=60", "output.sim_write_ns=8"] {
        let settings = settings(&format!("tone.curve=cie1931 {words}"));
        let frame = frame(&settings, |x, y| [0, 1, 2].map(|color| (x * 4 + (y + color) % 4) as u8));
        check(showing(&settings, &frame), &frame);
        if words.is_empty() {
            check(showing_on(kernels()[0], &settings, &frame), &frame);
        }
    }
}

#[test]
fn dim_colours_that_cannot_have_their_rates_come_as_near_as_the_light_allows() {
    let [adafruit, tall] =
        ["pins.wiring=adafruit-hat", "panel.height=64"].map(|words| settings(&format!("tone.curve=cie1931 {words}")));
    let greys = |settings| frame(settings, |x, y| [0, 1, 2].map(|color| (x * 4 + (y + color) % 4) as u8));
    let mut on_pio = showing_on(kernels()[0], &adafruit, &greys(&adafruit));
    let rates = [32, 64, AN_EIGHTH].map(|value| flashes_from(value, &greys(&adafruit), &mut on_pio));
    assert!(rates[0] >= 190.0 && rates[1] >= 380.0 && rates[2] >= 600.0, "{rates:?}");
    let mut on_registers = showing(&tall, &greys(&tall));
    let rates = [64, AN_EIGHTH].map(|value| flashes_from(value, &greys(&tall), &mut on_registers));
    assert!(rates[0] >= 200.0 && rates[1] >= 600.0, "{rates:?}");
}

#[test]
fn a_limit_on_the_processor_costs_passes_first_and_then_light() {
    let [free, fewer_passes, dimmer] = [100, 70, 20].map(|percent| {
        let settings = settings(&format!("output.cpu_percent={percent}"));
        let frame = with_white(random_frame(&settings, 1));
        let mut pipeline = showing(&settings, &frame);
        let (seen, prediction) = (steady(&mut pipeline, &settings), pipeline.compiler.prediction);
        assert!(prediction.cpu_share.unwrap() * 100.0 <= percent.into());
        assert!(error_against_white(&settings, &frame, &seen) <= 1.0 || prediction.dither > 1);
        assert_near(seen.refresh_hz(), 100.0, 0.01);
        (flashes_from(128, &frame, &mut pipeline), seen.enabled.share_of(seen.duration))
    });
    assert!(fewer_passes.0 < free.0 / 2.0 && fewer_passes.1 >= free.1, "{free:?} {fewer_passes:?}");
    assert!(dimmer.0 < 110.0 && dimmer.1 < 0.2, "{dimmer:?}");
}

#[test]
fn a_thread_that_finds_no_sleep_rests_until_it_is_within_its_limit() {
    // In virtual time no wait counts as sleep.
    let settings = settings("panel.width=16 panel.height=16");
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    let free = pipeline.measure(20).unwrap();
    let mut pipeline = OfflinePipeline { scanner: pipeline.scanner.limited_to(Some(0.25)), ..pipeline };
    let limited = pipeline.measure(20).unwrap();
    assert_eq!(limited.on, free.on);
    assert_near(free.duration.share_of(limited.duration), 0.25, 0.01);
}

#[test]
fn each_dither_bit_halves_the_long_slots_and_keeps_every_level() {
    let rates = [0, 1, 2].map(|bits| {
        let settings = settings(&format!("panel.height=64 timing.unit_ns=300 timing.dither_bits={bits}"));
        let frame = with_white(random_frame(&settings, 1));
        let seen = seen(&settings, &frame);
        assert_eq!((seen.refreshes, seen.on.ns[0]), (1 << bits, 2047 * 300));
        assert!(error_against_white(&settings, &frame, &seen) <= 0.51);
        seen.refresh_hz()
    });
    // rpi-rgb-led-matrix gives 48 Hz with none and 159 with two.
    assert!(rates[0] > 44.0 && rates[1] > rates[0] * 1.7 && rates[2] > 145.0, "{rates:?}");
}

#[test]
fn each_module_can_have_its_own_colour_order() {
    let mixed = settings("panel.width=16 panel.height=8 panel.across=2 panel.color_order=['rgb','gbr']");
    let red = frame(&mixed, |_, _| [255, 0, 0]);
    assert!(worst_error(&mixed, &red, &seen(&mixed, &red)) < 0.01);
    // On two ordinary modules, the second shows which line its red was sent on.
    let mut pipeline = showing(&mixed, &red);
    let plain = settings("panel.width=16 panel.height=8 panel.across=2");
    pipeline.port().simulator = crate::driver::sim::Simulator::new(&plain, crate::driver::sim::StartState::PowerOn);
    let lit: Vec<bool> = pipeline.measure(1).unwrap().on.ns.iter().map(|&ns| ns > 0).collect();
    assert_eq!((&lit[..3], &lit[16 * 3..][..3]), (&[true, false, false][..], &[false, false, true][..]));
    let refusal = Settings::from_words("panel.across=3 panel.color_order=['rgb','gbr']").unwrap_err().to_string();
    assert!(refusal.contains("each of the 3 modules"), "{refusal}");
}

#[test]
fn dither_bits_that_cannot_apply_are_refused_as_a_key_and_skipped_as_a_flag() {
    for panel in ["tone.modulation=pwm tone.levels=16", "--led-panel-type=FM6373"] {
        assert!(Settings::from_words(&format!("{panel} timing.dither_bits=1")).is_err(), "{panel}");
        assert_eq!(settings(&format!("{panel} --led-pwm-dither-bits=1")).timing.dither_bits, 0, "{panel}");
    }
}

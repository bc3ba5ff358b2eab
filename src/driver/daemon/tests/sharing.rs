//! Large walls, whose faintest slots take turns in one load. They are steady and bright, and the colours stay right.

use proptest::prelude::*;
use proptest::sample::select;

use super::pio::{kernels, showing_on};
use super::properties::{hub75, layout, one_of, serial, words};
use super::*;
use crate::common::testing::seeded;
use crate::driver::daemon::compiler::Compiler;
use crate::driver::daemon::{pio_costs, suggestions};
use crate::driver::panel::Prediction;
use crate::driver::sim::pio::KernelModel;
use crate::driver::units::Nanos;

/// A narrow panel whose loads take as long as a wall's, and which is far quicker to simulate.
const SLOW: &str = "panel.width=16 panel.height=64 tone.curve=cie1931 timing.clock_ns=800";
const WITH_PWM: &str = "output.sim_light=pwm";
/// Twice the number of refreshes in which every slot has had its turn.
const REFRESHES: usize = 8;

fn wall(width: usize, chains: usize, words: &str) -> Settings {
    settings(&format!("panel.height=64 panel.across={} panel.down={chains} tone.curve=cie1931 {words}", width / 64))
}

fn on_pio(settings: &Settings) -> Prediction {
    Compiler::new(settings, pio_costs(settings).unwrap()).unwrap().prediction
}

/// Checks the flicker rate and the share of the time lit against the least that is allowed, and against `check`.
#[track_caller]
fn assert_reaches(pipeline: &mut OfflinePipeline<impl SimulatedPipeline>, frame: &Frame, (hertz, lit): (f64, f64)) {
    let (prediction, seen) = (pipeline.compiler.prediction, pipeline.measure(4).unwrap());
    let figures = (flashes_from(AN_EIGHTH, frame, pipeline), seen.enabled.share_of(seen.duration));
    assert!(figures.0 >= hertz && figures.1 >= lit, "{figures:?}");
    assert_near(prediction.longest_gap.hertz() / figures.0, 1.0, 0.05);
    assert_near(prediction.duty() / figures.1, 1.0, 0.05);
    assert_eq!(pipeline.port().simulator.violations(), []);
}

#[test]
fn walls_on_pio_are_steady_and_bright_as_predicted() {
    for (width, chains, least) in [
        (256, 1, (280.0, 0.55)),
        (128, 2, (400.0, 0.65)),
        (192, 2, (280.0, 0.55)),
        (128, 3, (200.0, 0.55)),
        (192, 3, (100.0, 0.4)),
    ] {
        let settings = wall(width, chains, "timing.clock_ns=60");
        let frame = random_frame(&settings, 1);
        assert_reaches(&mut showing_on(KernelModel::default(), &settings, &frame), &frame, least);
    }
}

#[test]
fn a_wall_on_the_registers_is_steady_and_bright_as_predicted() {
    let settings = wall(256, 3, &format!("timing.clock_ns=40 {WITH_PWM}"));
    let frame = random_frame(&settings, 1);
    assert_reaches(&mut showing(&settings, &frame), &frame, (280.0, 0.55));
}

#[test]
fn every_led_keeps_its_light_when_dma_is_starved_or_the_thread_stalls() {
    let settings = wall(128, 3, "timing.clock_ns=60");
    let frame = with_white(random_frame(&settings, 1));
    let [fed, starved] = [0, 3].map(|kernel| showing_on(kernels()[kernel], &settings, &frame).measure(4).unwrap());
    assert!(error_against_white(&settings, &frame, &fed) <= 1.0);
    assert!(starved.on == fed.on && starved.refresh_hz() < 50.0);

    let settings = self::settings(&format!("{SLOW} {WITH_PWM} output.sim_stall_us=500"));
    let frame = with_white(random_frame(&settings, 1));
    let mut pipeline = showing(&settings, &frame);
    let seen = pipeline.measure(REFRESHES).unwrap();
    assert!(pipeline.compiler.prediction.shared_turns == 4 && pipeline.scanner.player.stats.late_slots > 0);
    assert!(error_against_white(&settings, &frame, &seen) <= 1.0);
}

#[test]
fn dim_leds_flash_in_every_refresh_and_the_dimmest_in_every_fourth() {
    for words in ["", "tone.curve=2.2", "tone.white_balance=[100,100,40]", "timing.refresh_hz=60", "tone.levels=1024"] {
        let settings = settings(&format!("{SLOW} {words}"));
        let frame = frame(&settings, |x, y| [(x * 4 + y % 4) as u8; 3]);
        let mut pipeline = showing_on(KernelModel::default(), &settings, &frame);
        let period = pipeline.compiler.prediction.period;
        assert!(pipeline.compiler.prediction.shared_turns > 1, "{words}");
        for (&gap, &value) in pipeline.longest_gaps(REFRESHES).unwrap().ns.iter().zip(&frame.rgb) {
            let longest = if value >= 32 { period.scaled(1.05) } else { Nanos::micros(42_000) };
            assert!(Nanos(gap) <= longest, "{words}: {value} is dark for {gap} ns");
        }
    }
}

#[test]
fn no_area_pulses_however_the_modules_are_mounted() {
    let serpentine = "panel.down=2 panel.parallel=1 layout.serpentine=true timing.clock_ns=400";
    for words in ["", serpentine, "panel.height=16 timing.clock_ns=3200"] {
        let settings = settings(&format!("{SLOW} {WITH_PWM} timing.flicker_hz=3000 {words}"));
        let mut pipeline = showing(&settings, &frame(&settings, |_, _| [6; 3]));
        assert_eq!(pipeline.compiler.prediction.shared_turns, 4, "{words}");
        let mut light_of_rows = || -> Vec<u64> {
            let leds = pipeline.measure(1).unwrap().on.ns;
            leds.chunks(settings.layout.size.width * 3).map(|row| row.iter().sum()).collect()
        };
        let mut before = light_of_rows();
        for _ in 0..REFRESHES {
            let now = light_of_rows();
            assert_ne!(now, before, "single rows do take turns");
            for (now, before) in now.windows(8).zip(before.windows(8)) {
                assert_near(now.iter().sum::<u64>() as f64 / before.iter().sum::<u64>() as f64, 1.0, 0.1);
            }
            before = now;
        }
    }
}

#[test]
fn dim_content_that_scrolls_keeps_its_mean_light_and_leaves_no_trail() {
    let settings = settings(SLOW);
    let glyph = ["#####", "#....", "###..", "#....", "#...."];
    for value in [2, 6, 13, 20] {
        let light_of = |(right, down): (usize, usize)| {
            let mut pipeline = OfflinePipeline::on_pio(&settings, None, KernelModel::default()).unwrap();
            let mut total = 0;
            for step in 0..REFRESHES {
                let is_lit = |x: usize, y: usize| {
                    let row = y.checked_sub(step * down).and_then(|y| glyph.get(y));
                    row.zip(x.checked_sub(step * right)).is_some_and(|(row, x)| row.as_bytes().get(x) == Some(&b'#'))
                };
                let frame = frame(&settings, |x, y| [if is_lit(x, y) { value } else { 0 }; 3]);
                pipeline.show(&frame, CompileOptions::at(100.0)).unwrap();
                let leds = pipeline.measure(1).unwrap().on.ns;
                assert!(leds.iter().zip(&frame.rgb).all(|(&ns, &value)| value > 0 || ns == 0), "a trail");
                total += leds.iter().sum::<u64>();
            }
            total as f64
        };
        let still = light_of((0, 0));
        for movement in [(1, 0), (0, 1), (1, 1)] {
            assert_near(light_of(movement) / still, 1.0, 0.001);
        }
    }
}

#[test]
fn dimming_and_the_current_limit_scale_the_light_and_keep_the_rates() {
    let grey = |words: &str| {
        let settings = settings(&format!("{SLOW} {WITH_PWM} {words}"));
        let frame = with_white(frame(&settings, |x, _| [x as u8 * 2; 3]));
        let mut pipeline = showing(&settings, &frame);
        assert_eq!(pipeline.compiler.prediction.shared_turns, 4, "{words}");
        let seen = pipeline.measure(64).unwrap();
        (duties(&seen).iter().sum::<f64>(), seen.duration)
    };
    let (full, duration) = grey("");
    // At 3 % the short slots are a few ticks long, and each is rounded to a whole one.
    for (percent, tolerance) in [(70.0, 0.01), (25.0, 0.01), (3.0, 0.05)] {
        let dimmed = grey(&format!("tone.brightness={percent}"));
        assert_near(dimmed.0 / full * 100.0 / percent, 1.0, tolerance);
        assert_eq!(dimmed.1, duration);
    }
    // With 100 mA through each lit LED, the sum of their duties is the current in units of 100 mA.
    let limit_ma = (full * 100.0 / 2.0).round();
    let limited = grey(&format!("tone.led_ma=100 tone.current_limit_ma={limit_ma}"));
    assert_near(limited.0 * 100.0 / limit_ma, 1.0, 0.02);
}

#[test]
fn the_timing_keys_keep_their_meanings() {
    let shown = |words: &str| {
        let settings = settings(&format!("{SLOW} {WITH_PWM} {words}"));
        let frame = with_white(random_frame(&settings, 1));
        let mut pipeline = showing(&settings, &frame);
        let seen = pipeline.measure(REFRESHES).unwrap();
        assert!(error_against_white(&settings, &frame, &seen) <= 1.0, "{words}");
        let unit_ns = seen.on.ns[0] as f64 / REFRESHES as f64 / 2047.0;
        (pipeline.compiler.prediction, unit_ns, flashes_from(AN_EIGHTH, &frame, &mut pipeline))
    };
    for (words, wanted_ns) in [("timing.unit_ns=100", 100.0), ("timing.unit_ns=200 timing.dither_bits=1", 100.0)] {
        let (prediction, unit_ns, _) = shown(words);
        assert!(prediction.shared_turns > 1, "{words}");
        assert_near(unit_ns, wanted_ns, 0.1);
    }
    assert_eq!(shown("timing.dither_bits=2").0.shared_turns, 4);
    let (by_default, asked_less) = (shown(""), shown("timing.flicker_hz=180"));
    assert!(asked_less.2 >= 180.0 && asked_less.2 < by_default.2 && asked_less.1 > by_default.1);
}

#[test]
fn with_sharing_off_and_on_a_small_panel_every_refresh_is_the_whole_picture() {
    let filmed = "panel.height=64 panel.across=4 timing.clock_ns=60 timing.share_loads=false";
    for words in [filmed, CASE, ""] {
        let settings = settings(&format!("{words} tone.curve=cie1931"));
        let frame = with_white(random_frame(&settings, 1));
        let seen = showing_on(KernelModel::default(), &settings, &frame).measure(1).unwrap();
        assert!(error_against_white(&settings, &frame, &seen) <= 1.0, "{words}");
    }
}

#[test]
fn long_chains_of_one_colour_panels_gain_too() {
    for kind in ["panel.kind=hub12 panel.across=12", "panel.kind=hub08 panel.across=6"] {
        let [shared, unshared] = [true, false].map(|is_shared| {
            let words = format!("{kind} tone.levels=2048 tone.curve=cie1931 timing.share_loads={is_shared}");
            let settings = settings(&format!("{words} {WITH_PWM}"));
            let frame = with_white(random_frame(&settings, 1));
            let mut pipeline = showing(&settings, &frame);
            let seen = steady(&mut pipeline, &settings);
            assert!(error_against_white(&settings, &frame, &seen) <= 1.0, "{words}");
            pipeline.compiler.prediction.longest_gap.hertz() * seen.enabled.share_of(seen.duration)
        });
        assert!(shared > unshared * 1.1, "{kind}: {shared} against {unshared}");
    }
}

#[test]
fn a_slow_wall_is_told_what_helps_most_and_a_quick_panel_nothing() {
    let suggested = |settings: &Settings| suggestions::for_slow_panel(settings, &on_pio(settings), pio_costs);
    assert!(suggested(&settings(CASE)).is_empty());

    let settings = wall(192, 2, "panel.parallel=1 timing.clock_ns=100");
    let all = suggested(&settings);
    let changes: Vec<_> = all.iter().map(|suggestion| suggestion.change).collect();
    assert_eq!(changes, ["another chain", "a faster clock", "fewer levels"]);
    let changed = settings.changed(&[all[0].setting.clone()]).unwrap();
    let frame = random_frame(&changed, 1);
    let promised = (all[0].prediction.longest_gap.hertz() * 0.95, all[0].prediction.duty() * 0.95);
    assert_reaches(&mut showing_on(KernelModel::default(), &changed, &frame), &frame, promised);
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn light_matches_the_picture_on_any_slow_panel(
        words in words(vec![
            hub75(),
            layout(),
            one_of(&["tone.levels=2048", "tone.levels=1024", "tone.levels=1500", "timing.dither_bits=1"]),
            one_of(&["timing.clock_ns=300", "timing.clock_ns=700"]),
            one_of(&["", "", "tone.brightness=45"]),
        ]),
        seed: u64,
        kernel in select(kernels().to_vec()),
    ) {
        let settings = settings(&format!("{words} tone.curve=cie1931 timing.flicker_hz=5000"));
        // Dim, so that the shared slots count, and with black rows and equal planes, which need no load.
        let value = |x: usize, y: usize| if y % 5 == 4 { 0 } else { noise(seed, y * 5000 + x * (y % 2)) as u8 % 24 };
        let frame = with_white(frame(&settings, |x, y| [value(x, y), value(x + 1, y), value(x + 2, y)]));
        let mut pipeline = showing_on(kernel, &settings, &frame);
        let seen = pipeline.measure(pipeline.compiler.prediction_at(settings.tone.brightness).dither).unwrap();
        let error = error_against_white(&settings, &frame, &seen);
        prop_assert!(error <= 1.0, "{error} levels off");
        prop_assert_eq!(pipeline.port().simulator.violations(), []);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn sharing_changes_no_leds_share_of_the_light_on_any_port(
        words in words(vec![
            prop_oneof![serial(), hub75()].boxed(),
            one_of(&["tone.levels=256", "tone.levels=2048"]),
            one_of(&["timing.clock_ns=500", "timing.clock_ns=2000", "timing.clock_ns=5000"]),
        ]),
        seed: u64,
    ) {
        let [shared, unshared] = [true, false].map(|is_shared| {
            let settings = settings(&format!("{words} timing.flicker_hz=5000 timing.share_loads={is_shared}"));
            let frame = with_white(random_frame(&settings, seed));
            let seen = seen(&settings, &frame);
            error_against_white(&settings, &frame, &seen)
        });
        prop_assert!(shared <= unshared.max(1.0), "{shared} levels off, against {unshared}");
    }
}

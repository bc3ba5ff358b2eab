//! PWM and dead time, equal colours, coarse/fine, brightness, and what HUB75 promises.

use super::*;
use crate::driver::units::Nanos;

const MATRIX: &str = "panel.kind=shift-register panel.width=16 pins.enable=18";
const MODULATIONS: [&str; 3] = ["tone.levels=16", "tone.modulation=pwm", "tone.modulation=coarse-fine"];

fn ramp(settings: &Settings) -> Frame {
    frame(settings, |x, _| [(x % 16 * 17) as u8; 3])
}

#[test]
fn a_slow_row_switch_ghosts_unless_the_dead_time_covers_it() {
    for enable in ["pins.enable=18", "panel.scan=chain", "pins.enable=none"] {
        let ghost = |dead_time: u32| {
            let words = format!(
                "panel.kind=shift-register {enable} tone.modulation=pwm output.sim_row_fall_ns=20000 \
                 timing.dead_time_ns={dead_time}"
            );
            let settings = settings(&words);
            let picture = frame(&settings, |x, y| [if y % 2 == x % 2 { 255 } else { 0 }; 3]);
            let seen = showing(&settings, &picture).measure(2).unwrap();
            picture.rgb.chunks(3).zip(seen.on.ns).filter(|(pixel, _)| pixel[0] == 0).map(|(_, ns)| ns).max().unwrap()
        };
        assert!(ghost(0) > 10_000, "{enable}");
        assert_eq!(ghost(20_000), 0, "{enable}");
    }
}

#[test]
fn the_worked_curve_sets_the_lengths_of_the_pwm_steps() {
    let settings =
        settings(&format!("{MATRIX} tone.modulation=pwm tone.curve=[[0,0],[7,3],[15,15]] timing.dead_time_ns=50000"));
    let light = duties(&seen(&settings, &ramp(&settings)));
    for (level, share) in [(0, 0.0), (1, 0.2 / 7.0), (7, 0.2), (8, 0.3), (15, 1.0)] {
        assert_near(light[level] / light[15], share, 0.0005);
    }
}

#[test]
fn a_gamma_curve_keeps_all_pwm_levels_distinct() {
    for panel in [MATRIX, "panel.kind=latch-matrix", "panel.kind=recirculating panel.dimming=blanking-pulse"] {
        let settings = settings(&format!("{panel} tone.modulation=pwm tone.curve=2.2"));
        let light = duties(&seen(&settings, &ramp(&settings)));
        (0..16).for_each(|level| assert_near(light[level] / light[15], (level as f64 / 15.0).powf(2.2), 0.0005));
    }
}

#[test]
fn television_on_96_by_64_refreshes_at_100_hz() {
    for panel in ["panel.kind=hub75", "panel.kind=shift-register pins.enable=18 timing.clock_ns=50"] {
        let settings = settings(&format!("{panel} panel.width=96 panel.height=64 tone.modulation=pwm"));
        let picture = random_frame(&settings, 1);
        let seen = seen(&settings, &picture);
        assert!(seen.refresh_hz() >= 100.0);
        assert_near(worst_error(&settings, &picture, &seen), 0.0, 0.01);
    }
}

#[test]
fn all_seven_colours_give_the_same_light() {
    for tone in MODULATIONS.into_iter().chain([
        "tone.levels=2",
        "tone.levels=2 tone.modulation=pwm",
        "tone.levels=256",
        "tone.modulation=pwm tone.curve=2.2",
    ]) {
        for panel in
            ["panel.width=56 panel.height=8", "panel.kind=latch-matrix panel.colors=rgb panel.width=56 panel.height=2"]
        {
            let settings = settings(&format!("{panel} {tone} tone.color_balance=equal"));
            let color = |x: usize| [0, 1, 2].map(|channel| if (x / 8 + 1) >> channel & 1 == 1 { 255 } else { 0 });
            let light = duties(&seen(&settings, &frame(&settings, |x, _| color(x))));
            for (x, leds) in light.chunks(3).take(56).enumerate() {
                let lit = color(x).iter().filter(|&&value| value > 0).count() as f64;
                assert_near(leds.iter().sum::<f64>() / light[0], 1.0, 0.01);
                leds.iter()
                    .zip(color(x))
                    .for_each(|(led, value)| assert_near(led / light[0], f64::from(value) / 255.0 / lit, 0.005));
            }
        }
    }
}

#[test]
fn white_balance_scales_each_channel() {
    let settings = settings("panel.width=16 panel.height=8 tone.white_balance=[100,80,55]");
    let light = duties(&seen(&settings, &frame(&settings, |_, _| [255; 3])));
    [1.0, 0.8, 0.55]
        .into_iter()
        .zip(&light)
        .for_each(|(share, led)| assert_near(led / full_duty(&settings), share, 0.001));
}

#[test]
fn the_current_limit_dims_only_frames_that_would_exceed_it() {
    let settings = settings("tone.current_limit_ma=2000 tone.led_ma=15");
    let current = |picture: &Frame| duties(&showing(&settings, picture).measure(4).unwrap()).iter().sum::<f64>() * 15.0;
    assert_near(current(&frame(&settings, |_, _| [255; 3])), 1999.0, 2.0);
    let few = frame(&settings, |x, _| [if x < 4 { 255 } else { 0 }; 3]);
    assert_near(current(&few), 4.0 * 32.0 * 3.0 * 15.0 * full_duty(&settings), 0.1);
}

#[test]
fn coarse_fine_takes_few_loads_and_gives_one_unbroken_pulse() {
    for (levels, loads) in [("[4,4]", 6), ("[16,16]", 30)] {
        let settings = settings(&format!(
            "{MATRIX} panel.width=256 timing.clock_ns=50 timing.refresh_hz=20 tone.modulation=coarse-fine \
             tone.levels={levels}"
        ));
        let picture = frame(&settings, |x, _| [x as u8; 3]);
        let mut pipeline = showing(&settings, &picture);
        let seen = steady(&mut pipeline, &settings);
        assert_near(worst_error(&settings, &picture, &seen), 0.0, 0.01);
        let latch = settings.wiring.set(crate::driver::config::wiring::Role::Latch);
        assert_eq!(
            pipeline
                .waveform
                .program
                .refresh
                .0
                .iter()
                .filter(|&&step| step == crate::driver::waveform::Step::Pulse(latch))
                .count(),
            loads * 8
        );
        // A load takes 15 µs, and the finest slot longer.
        assert!(pipeline.longest_gaps(1).unwrap().ns.iter().all(|&gap| gap < 1000));
    }
}

#[test]
fn at_a_tenth_of_the_brightness_all_levels_stay_proportional() {
    let panels = [
        MATRIX,
        "panel.kind=shift-register panel.width=16",
        "panel.kind=hub75",
        "panel.kind=hub12 output.spi=/dev/spidev0.0",
        "panel.kind=latch-matrix",
        "panel.kind=recirculating panel.dimming=blanking-pulse",
    ];
    for (panel, tone) in panels.into_iter().flat_map(|panel| MODULATIONS.map(|tone| (panel, tone))) {
        let settings = settings(&format!("{panel} {tone} tone.brightness=10"));
        let seen = seen(&settings, &ramp(&settings));
        assert_near(worst_error(&settings, &ramp(&settings), &seen), 0.0, 0.02);
        assert_near(seen.refresh_hz(), 100.0, 0.1);
    }
    // Without a blanking input, moving bits would smear a ramp. Flat fields show the slots' own lengths.
    for tone in MODULATIONS {
        let settings = settings(&format!("panel.kind=recirculating {tone} tone.brightness=10"));
        for level in 0..16 {
            let light = levels(&settings, &seen(&settings, &frame(&settings, |_, _| [level * 17; 3])));
            assert_near(light.iter().sum::<f64>() / light.len() as f64, level.into(), 0.05);
        }
    }
}

#[test]
fn slots_too_short_to_time_keep_their_average() {
    let settings = settings("panel.width=32 panel.height=16 timing.unit_ns=130 tone.brightness=5");
    let picture = random_frame(&settings, 4);
    let mut pipeline = showing(&settings, &picture);
    assert_eq!(pipeline.compiler.prediction_at(5.0).dither, 8);
    assert_near(worst_error(&settings, &picture, &steady(&mut pipeline, &settings)), 0.0, 1.0);
    assert_ne!(pipeline.measure(1).unwrap().on, pipeline.measure(1).unwrap().on);
}

#[test]
fn a_latch_matrix_lamp_at_the_top_level_is_lit_nine_tenths_of_the_time() {
    for tone in MODULATIONS
        .into_iter()
        .chain(["tone.levels=2", "tone.modulation=coarse-fine tone.levels=[16,16] timing.clock_ns=50"])
    {
        let settings = settings(&format!("panel.kind=latch-matrix {tone}"));
        let seen = seen(&settings, &frame(&settings, |_, _| [255; 3]));
        assert!(duties(&seen).iter().all(|&duty| duty >= 0.9), "{tone}: {}", duties(&seen)[0]);
        assert!(seen.refresh_hz() >= 100.0);
    }
}

const REFERENCE: &str =
    "panel.width=64 panel.height=64 timing.unit_ns=130 timing.clock_ns=40 timing.dead_time_ns=200 tone.curve=cie1931";

#[test]
fn hub75_flickers_at_over_600_hz_with_exact_on_times() {
    let settings = settings(REFERENCE);
    let picture = random_frame(&settings, 1);
    let mut pipeline = showing(&settings, &picture);
    let seen = steady(&mut pipeline, &settings);
    assert!(seen.refresh_hz() >= 95.0 && seen.enabled.share_of(seen.duration) >= 0.8);
    let gaps = pipeline.longest_gaps(2).unwrap();
    for ((&value, &ns), &gap) in picture.rgb.iter().zip(&seen.on.ns).zip(&gaps.ns) {
        let lightness = f64::from(value) / 2.55;
        let wanted = 2047.0 * if lightness <= 8.0 { lightness / 903.3 } else { ((lightness + 16.0) / 116.0).powi(3) };
        assert_near(ns as f64 / 130.0, wanted, 0.51);
        assert!(wanted < 2047.0 / 8.0 || Nanos(gap).hertz() >= 600.0, "{value}: {gap} ns");
    }
}

#[test]
fn hub75_skips_writes_without_changing_the_brightness() {
    let settings = settings(&format!("{REFERENCE} timing.flicker_hz=1"));
    let random = random_frame(&settings, 1);
    let random = frame(&settings, |x, y| if (x, y) == (0, 0) { [255; 3] } else { random.pixel(x, y) });
    let sparse = frame(&settings, |x, y| [if (x * 7 + y * 3) % 11 == 0 { 255 } else { 0 }; 3]);
    let lone = frame(&settings, |x, y| [if (x, y) == (0, 0) { 255 } else { 0 }; 3]);
    let all = [random, sparse, lone].map(|picture| seen(&settings, &picture));
    assert!(
        all[0].writes <= 65_000 && all[1].writes <= 8_000 && all[2].writes <= 500,
        "{:?}",
        all.each_ref().map(|seen| seen.writes)
    );
    assert!(all.iter().all(|seen| (seen.on.ns[0], seen.duration) == (2047 * 130, all[0].duration)));
    let mut black = showing(&settings, &frame(&settings, |_, _| [0; 3]));
    assert!((0..250).all(|_| black.measure(1).unwrap().writes <= 500));
}

#[test]
fn max7219_brightness_is_its_intensity_and_a_garbled_chip_recovers() {
    let settings = settings("panel.kind=max7219 tone.brightness=29");
    let picture = frame(&settings, |x, y| [if x == y { 255 } else { 0 }; 3]);
    let mut pipeline = showing(&settings, &picture);
    let good = pipeline.measure(13).unwrap();
    assert_near(duties(&good)[0], 9.0 / 32.0 / 8.0, 1e-4);
    pipeline.port().simulator = crate::driver::sim::Simulator::new(&settings, crate::driver::sim::StartState::PowerOn);
    assert_ne!(pipeline.measure(13).unwrap().on, good.on);
    assert_eq!(pipeline.measure(13).unwrap().on, good.on);
}

//! Recirculating walls.

use super::*;
use crate::driver::config::wiring::Role;
use crate::driver::panel::pen;
use crate::driver::port::Port;
use crate::driver::units::{Nanos, PinSet};

const WALL: &str = "panel.kind=recirculating timing.clock_ns=100";

#[test]
fn a_two_by_two_wall_shows_sixteen_levels_at_100_hz() {
    let settings = settings(&format!("{WALL} tone.levels=16"));
    let lone_dark_leds = frame(&settings, |x, _| [if x % 16 == 15 { 0 } else { 255 }; 3]);
    let lone_lit_leds = frame(&settings, |x, y| [if x % 16 == 0 { (y % 16 * 17) as u8 } else { 0 }; 3]);
    for picture in [random_frame(&settings, 1), lone_dark_leds, lone_lit_leds] {
        let mut pipeline = showing(&settings, &picture);
        for seen in [pipeline.measure(1).unwrap(), steady(&mut pipeline, &settings)] {
            assert!(seen.refresh_hz() >= 100.0, "{}", seen.refresh_hz());
            assert_near(worst_error(&settings, &picture, &seen), 0.0, 0.5);
        }
    }
}

#[test]
fn a_slow_clock_smears_and_is_warned_of() {
    let settings = settings("panel.kind=recirculating timing.clock_ns=1000");
    let picture = random_frame(&settings, 1);
    let mut pipeline = showing(&settings, &picture);
    assert!(worst_error(&settings, &picture, &steady(&mut pipeline, &settings)) > 0.5);
    let warnings = crate::driver::daemon::warnings::for_prediction(&settings, &pipeline.compiler.prediction).join("\n");
    assert!(warnings.contains("smear") && warnings.contains("flicker"), "{warnings}");
}

#[test]
fn page_count_modules_show_a_load_for_the_pages_left() {
    let words = format!(
        "{WALL} panel.dimming=page-count panel.across=2 panel.down=16 panel.width=8 panel.height=8 timing.refresh_hz=25"
    );
    for shown in [1, 2, 9, 15] {
        let settings = settings(&format!("{words} tone.brightness={}", f64::from(shown) / 16.0 * 100.0));
        let full = full_duty(&settings);
        for duty in duties(&seen(&settings, &frame(&settings, |_, _| [255; 3]))) {
            assert_near(duty / full, f64::from(shown) / 16.0, 0.002);
        }
    }
    let settings = settings(&format!("{WALL} panel.dimming=page-count tone.levels=4 tone.brightness=50"));
    let picture = random_frame(&settings, 3);
    assert_near(worst_error(&settings, &picture, &seen(&settings, &picture)), 0.0, 0.1);
}

#[test]
fn all_fifteen_blanking_pulses_dim_with_no_smear() {
    for width in 1..=15 {
        let brightness = f64::from(16 - width) / 16.0 * 100.0;
        let settings = settings(&format!(
            "panel.kind=recirculating timing.clock_ns=250 panel.dimming=blanking-pulse tone.brightness={brightness}"
        ));
        let picture = random_frame(&settings, 5);
        let seen = seen(&settings, &picture);
        assert_near(worst_error(&settings, &picture, &seen), 0.0, 0.01);
        assert!(picture.rgb.chunks(3).zip(&seen.on.ns).all(|(pixel, &ns)| (pixel[0] == 0) == (ns == 0)));
    }
}

#[test]
fn with_e_low_the_blanking_pulse_is_ignored() {
    let settings =
        settings(&format!("{WALL} panel.dimming=blanking-pulse pins.enable=4 tone.levels=2 tone.brightness=25"));
    let mut pipeline = showing(&settings, &frame(&settings, |_, _| [255; 3]));
    assert_near(duties(&steady(&mut pipeline, &settings))[0] / full_duty(&settings), 0.25, 0.001);
    pipeline.port().write(PinSet::NONE, settings.wiring.set(Role::Enable)).unwrap();
    duties(&pipeline.measure(2).unwrap()).into_iter().for_each(|duty| assert_near(duty, 1.0 / 16.0, 0.001));
}

#[test]
fn a_wall_of_thirty_by_thirty_runs_from_eleven_pins() {
    let settings = settings(&format!("{WALL} panel.across=30 panel.down=30"));
    assert_eq!(claims(&settings).len(), 11);
    assert!(claims(&settings).iter().all(|claim| claim.pin.0 < 28));
    let picture = random_frame(&settings, 9);
    let mut pipeline = showing(&settings, &picture);
    let gaps = pipeline.longest_gaps(2).unwrap();
    let lit_gaps = picture.rgb.chunks(3).zip(&gaps.ns).filter(|(pixel, _)| pixel[0] > 0);
    assert!(lit_gaps.map(|(_, &gap)| Nanos(gap)).all(|gap| gap > Nanos::ZERO && gap.hertz() >= 100.0));
    let seen = steady(&mut pipeline, &settings);
    assert!(seen.refresh_hz() >= 99.99);
    assert_near(worst_error(&settings, &picture, &seen), 0.0, 0.01);
}

#[test]
fn only_changed_module_rows_are_loaded() {
    let settings = settings(&format!("{WALL} panel.down=5 tone.levels=2"));
    let first = random_frame(&settings, 1);
    let mut pipeline = showing(&settings, &first);
    let mut time_to_change = |rows: &[usize]| {
        pipeline.show(&first, CompileOptions::at(100.0)).unwrap();
        pipeline.measure(1).unwrap();
        let picture = frame(&settings, |x, y| {
            first.pixel(x, y).map(|value| if x == 3 && rows.contains(&y) { !value } else { value })
        });
        let before = pipeline.port().time;
        pipeline.show(&picture, CompileOptions::at(100.0)).unwrap();
        let time = pipeline.scanner.next - before;
        assert_near(worst_error(&settings, &picture, &pipeline.measure(1).unwrap()), 0.0, 0.01);
        time
    };
    let one_row = time_to_change(&[20, 21]);
    assert!(one_row > Nanos::ZERO);
    assert_eq!([time_to_change(&[]), time_to_change(&[0, 40, 79])], [Nanos::ZERO, one_row * 3]);
}

#[test]
fn a_corrupted_register_heals_within_a_refresh_for_each_module_row() {
    for words in ["tone.levels=2", "tone.levels=16 timing.refresh_hz=25", "tone.levels=2 panel.dimming=blanking-pulse"]
    {
        let settings = settings(&format!("{WALL} panel.down=4 {words}"));
        let picture = frame(&settings, |x, y| [if (x + y) % 3 == 0 { 255 } else { 0 }; 3]);
        let mut pipeline = showing(&settings, &picture);
        pipeline.measure(1).unwrap();
        // Noise on the clock, with every select high, fills the modules of one column with ones.
        let (wiring, port) = (&settings.wiring, pipeline.port());
        let (clock, stuck) =
            (PinSet::from(wiring.pins(Role::Clock)[0]), wiring.set(Role::Data) | wiring.set(Role::Select));
        let selected = port.levels() & stuck;
        port.write(stuck, PinSet::NONE).unwrap();
        (0..256).for_each(|_| {
            [(clock, PinSet::NONE), (PinSet::NONE, clock)]
                .into_iter()
                .for_each(|(high, low)| port.write(high, low).unwrap())
        });
        port.write(PinSet::NONE, stuck & !selected).unwrap();
        assert!(worst_error(&settings, &picture, &pipeline.measure(1).unwrap()) > 0.9, "{words}");
        pipeline.measure(3).unwrap();
        assert_near(worst_error(&settings, &picture, &pipeline.measure(1).unwrap()), 0.0, 0.1);
    }
}

/// What the pen at a pixel finds, and for how long the picture is away.
fn probe(words: &str, x: usize, y: usize) -> (Option<u32>, Nanos) {
    let settings =
        settings(&format!("panel.kind=recirculating pins.pen=7 pins.pen_switch=8 output.sim_pen=[{x},{y}] {words}"));
    let picture = random_frame(&settings, 2);
    let mut pipeline = showing(&settings, &picture);
    pipeline.measure(1).unwrap();
    let before = pipeline.port().time;
    pipeline.show(&picture, CompileOptions { probe: true, ..CompileOptions::at(100.0) }).unwrap();
    let away = pipeline.scanner.next - before;
    if x == y {
        assert_near(worst_error(&settings, &picture, &steady(&mut pipeline, &settings)), 0.0, 0.5);
    }
    (pipeline.scanner.player.stats.sensed, away)
}

#[test]
fn the_pen_finds_every_pixel_within_a_sixtieth_of_a_second() {
    for pixel in 0..32 * 32 {
        let (found, away) = probe("", pixel % 32, pixel / 32);
        assert_eq!(found, Some(pixel as u32));
        assert!(away <= pen::ABSENCE, "{away}");
    }
}

#[test]
fn the_pen_works_with_every_variant_and_says_when_it_sees_nothing() {
    for words in [
        "panel.dimming=page-count",
        "panel.dimming=blanking-pulse pins.enable=4",
        "pins.clock_address=2 pins.select_data=22 layout.rotate=90 panel.colors=rgb polarity.pen=low",
    ] {
        for (x, y) in [(0, 0), (15, 15), (16, 3), (31, 31), (2, 30)] {
            assert_eq!(probe(words, x, y).0, Some((y * 32 + x) as u32), "{words}");
        }
    }
    assert_eq!(probe("", 40, 3).0, None);
}

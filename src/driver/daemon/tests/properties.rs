//! For any geometry, modulation and picture: the light matches the picture, and no chip is mistreated.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::common::testing::seeded;
use crate::driver::port::Port;
use crate::driver::units::{Nanos, PinSet};

pub fn words(parts: Vec<BoxedStrategy<String>>) -> BoxedStrategy<String> {
    parts.prop_map(|parts| parts.join(" ")).boxed()
}

pub fn one_of(choices: &'static [&'static str]) -> BoxedStrategy<String> {
    select(choices).prop_map(String::from).boxed()
}

fn number(key: &'static str, range: std::ops::RangeInclusive<usize>) -> BoxedStrategy<String> {
    range.prop_map(move |number| format!("{key}={number}")).boxed()
}

const COLORS: &[&str] = &["", "panel.colors=red-green", "panel.colors=rgb", "panel.colors=rgb panel.color_order=gbr"];
const SPI: &[&str] = &["", "output.spi=/dev/spidev0.0", "output.spi=/dev/spidev0.0 pins.latch=4"];

pub fn layout() -> BoxedStrategy<String> {
    words(vec![
        number("panel.across", 1..=3),
        number("panel.down", 1..=3),
        one_of(&[
            "",
            "layout.serpentine=true",
            "layout.module_rotate=90",
            "layout.module_mirror=vertical layout.module_rotate=270",
        ]),
        one_of(&["", "", "layout.rotate=90", "layout.rotate=180 layout.mirror=horizontal"]),
    ])
}

pub fn tone() -> BoxedStrategy<String> {
    words(vec![
        one_of(&[
            "tone.levels=2",
            "tone.levels=16",
            "tone.levels=11",
            "tone.modulation=pwm tone.levels=5",
            "tone.modulation=pwm tone.levels=20",
            "tone.modulation=coarse-fine tone.levels=[3,4]",
        ]),
        one_of(&["", "", "tone.brightness=60", "tone.brightness=10"]),
    ])
}

pub fn hub75() -> BoxedStrategy<String> {
    words(vec![
        one_of(&[
            "panel.width=16 panel.height=8 panel.row_address=abcd-line",
            "panel.width=20 panel.height=16 panel.interlace=true",
            "panel.width=16 panel.height=32 panel.row_address=ab-shift",
            "panel.width=16 panel.height=16 panel.row_address=abc-shift panel.driver=fm6127",
            "panel.width=16 panel.height=8 panel.row_address=walking-bit panel.driver=dp3246",
            "panel.width=16 panel.height=64 panel.row_address=sm5266",
            "panel.width=16 panel.height=16 panel.row_address=walking-bit panel.driver=fm6126a",
            "panel.width=16 panel.height=16 panel.multiplex=spiral",
            "panel.width=32 panel.height=16 panel.multiplex=zn-mirror-z-stripe",
            "panel.width=8 panel.height=16 panel.multiplex={bands=[[0,7],[6,1],[2,3],[5,4]]}",
        ]),
        one_of(&[
            "",
            "pins.wiring=adafruit-hat-pwm",
            "panel.color_order=brg polarity.data=low",
            "timing.flicker_hz=100",
        ]),
    ])
}

pub fn serial() -> BoxedStrategy<String> {
    let shift_register = words(vec![
        one_of(&["panel.kind=shift-register"]),
        number("panel.width", 1..=12),
        number("panel.height", 1..=8),
        one_of(&[
            "",
            "panel.scan=lines",
            "panel.scan=static",
            "panel.scan=chain",
            "panel.scan=chain panel.row_bits=last polarity.row_bits=low",
        ]),
        one_of(&["", "panel.bit_order=lsb-first", "polarity.data=low", "polarity.address=low"]),
        one_of(&["", "pins.enable=18"]),
        one_of(COLORS),
        one_of(SPI),
    ]);
    let others = one_of(&[
        "panel.kind=hub12",
        "panel.kind=hub12 output.spi=/dev/spidev0.0",
        "panel.kind=hub08 panel.width=16 output.spi=/dev/spidev0.0",
        "panel.kind=hub08 panel.width=16 panel.height=32 panel.colors=red-green",
        "panel.kind=shift-register panel.colors=rgb pins.data=[2,3,4] polarity.clock=low polarity.latch=low",
        "panel.kind=latch-matrix panel.width=5 panel.height=4 pins.latch=none panel.colors=rgb",
        "panel.kind=latch-matrix panel.width=12 panel.height=7 output.spi=/dev/spidev0.0",
    ]);
    prop_oneof![2 => shift_register, 1 => others].boxed()
}

fn wall() -> BoxedStrategy<String> {
    words(vec![
        one_of(&["panel.kind=recirculating timing.clock_ns=50 output.sim_write_ns=10 timing.refresh_hz=20"]),
        number("panel.width", 1..=9),
        number("panel.height", 1..=9),
        one_of(COLORS),
        one_of(&["", "panel.dimming=blanking-pulse", "polarity.clock=low polarity.select=low polarity.reset=low"]),
        one_of(&["", "pins.clock_address=[2,3]", "pins.select_data=22 pins.select_clock=23 pins.select_latch=4"]),
    ])
}

fn any_panel() -> BoxedStrategy<String> {
    words(vec![prop_oneof![hub75(), serial(), wall()].boxed(), layout(), tone()])
}

/// Noise, with black rows, repeated rows and flat white, which take the short cuts.
pub fn picture(settings: &Settings, seed: u64) -> Frame {
    let random = random_frame(settings, seed);
    frame(settings, |x, y| match noise(seed, y / (1 + seed as usize % 9)) % (1 + seed % 5) {
        1 => [0; 3],
        2 => [255; 3],
        3 => random.pixel(x, 0),
        _ => random.pixel(x, y),
    })
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn light_matches_each_picture_in_turn(words in any_panel(), seeds in any::<[u64; 3]>(), dropped in any::<bool>()) {
        let settings = settings(&words);
        let mut pipeline = showing(&settings, &picture(&settings, seeds[0]));
        pipeline.measure(1).unwrap();
        // The scan thread drops a waveform when a newer one has arrived before its turn.
        let (options, second) = (CompileOptions::at(settings.tone.brightness), picture(&settings, seeds[1]));
        if dropped {
            let between = [second.clone(), frame(&settings, |_, _| [0; 3]), picture(&settings, seeds[2])];
            pipeline.compiler.compile(&between[seeds[2] as usize % 3], options, &mut Default::default());
        }
        pipeline.show(&second, CompileOptions { previous_taken: !dropped, ..options }).unwrap();
        let seen = steady(&mut pipeline, &settings);

        let prediction = pipeline.compiler.prediction_at(settings.tone.brightness);
        let error = worst_error(&settings, &second, &seen);
        prop_assert!(error <= 0.05 + prediction.smear, "{error} levels off, with {} of smear", prediction.smear);
        if second.rgb.iter().any(|&value| value > 0) {
            assert_near(seen.refresh_hz() / prediction.period.hertz(), 1.0, 0.001);
        }
    }

    #[test]
    fn blanking_holds_from_any_moment_and_under_any_pull(
        words in prop_oneof![
            9 => any_panel(),
            1 => one_of(&["panel.kind=max7219", "panel.kind=recirculating panel.dimming=page-count"]),
        ],
        killed_after in 0.0..1.0,
        pulled_high in any::<u64>(),
    ) {
        let settings = settings(&words);
        let mut pipeline = OfflinePipeline::new(&settings, None).unwrap();
        let mut waveform = Default::default();
        pipeline.compiler.compile(&frame(&settings, |_, _| [255; 3]), CompileOptions::at(100.0), &mut waveform);
        pipeline.scanner.enter(&waveform).unwrap();
        pipeline.scanner.refresh(&waveform).unwrap();
        let steps = &waveform.program.refresh.0;
        let is_choice = |step| matches!(step, &crate::driver::waveform::Step::When { .. });
        let cut = steps.iter().position(is_choice).unwrap_or(steps.len());
        let next = pipeline.scanner.next;
        let played = &steps[..(cut as f64 * killed_after) as usize];
        pipeline.scanner.player.play(played, &waveform, next, Default::default()).unwrap();

        // A new process takes the lines at their resting levels.
        let (shutdown, mut port) = (pipeline.compiler.shutdown(), pipeline.scanner.player.port);
        let ours: PinSet = claims(&settings).iter().filter(|claim| claim.is_output()).map(|claim| claim.pin).collect();
        let resting = settings.wiring.resting_high();
        port.write(ours & resting, ours & !resting).unwrap();
        let mut scanner = crate::driver::scan::Scanner::new(port, &pipeline.compiler.pin_map);
        scanner.shut_down(&shutdown).unwrap();
        let port = &mut scanner.player.port;
        prop_assert!(port.simulator.stays_dark(port.time));

        // Once let go, the lines drift to their pulls one by one.
        port.time += Nanos::SECOND;
        for pin in ours.iter() {
            port.write(PinSet::from(pin) & PinSet(pulled_high), PinSet::from(pin) & !PinSet(pulled_high)).unwrap();
        }
        prop_assert!(port.simulator.stays_dark(port.time));
    }
}

#[test]
fn every_max7219_board_shows_the_picture_and_dithers_grey() {
    for board in ["fc16", "fc16-180", "generic", "parola", "icstation", "luma"] {
        for output in ["", "output.spi=/dev/spidev0.0"] {
            let settings =
                settings(&format!("panel.kind=max7219 panel.module={board} panel.down=2 tone.levels=2 {output}"));
            let picture = random_frame(&settings, 1);
            assert!(worst_error(&settings, &picture, &seen(&settings, &picture)) < 0.001, "{board}");
        }
    }
    let settings = settings("panel.kind=max7219 panel.across=16");
    let light = levels(&settings, &seen(&settings, &frame(&settings, |x, _| [(x / 8 * 17) as u8; 3])));
    for level in 0..16 {
        let block = (0..64).map(|led| light[led / 8 * 128 + level * 8 + led % 8]);
        assert_near(block.sum::<f64>() / 64.0, level as f64, 0.12);
    }
}

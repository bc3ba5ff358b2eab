//! Chips that make their own PWM, judged by the model's light and by what the pins say.

use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use proptest::sample::select;

use super::pio::{kernels, showing_on};
use super::properties::{layout, one_of, picture, words};
use super::*;
use crate::common::testing::seeded;
use crate::driver::config::wiring::Role;
use crate::driver::daemon::compiler::Compiler;
use crate::driver::sim::vcd::{Capture, Floating, Recorder};
use crate::driver::sim::{Simulator, StartState, Violation};
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::Step;

pub const CHIPS: [&str; 11] = [
    "icn2053",
    "fm6353",
    "fm6363",
    "fm6373",
    "icnd1065l",
    "sm16380sh",
    "sm16380sf",
    "sm16169sh",
    "sm16269s",
    "dp3364s",
    "dp3265s",
];
const SMALL: &str = "panel.width=32 panel.height=16 timing.refresh_hz=1000";

/// How far the worst LED is from its pixel's light, in steps of the grey word.
pub fn error_in_steps(settings: &Settings, frame: &Frame, seen: &Measurement, brightness: f64) -> f64 {
    let light = crate::driver::tone::curve::table(&settings.tone.curve);
    let white = f64::from((1 << settings.panel.spwm().unwrap().grey_bits) - 1);
    let step_ns = (seen.enabled / settings.panel.scanned_rows()).0 as f64 / white;
    let error =
        |(&ns, &value): (&u64, &u8)| ns as f64 / step_ns - f64::from(light[usize::from(value)]) * brightness * white;
    seen.on.ns.iter().zip(&frame.rgb).map(error).map(f64::abs).fold(0.0, f64::max)
}

fn any_panel() -> BoxedStrategy<String> {
    words(vec![
        select(&CHIPS[..]).prop_map(|chip| format!("panel.driver={chip} timing.refresh_hz=200")).boxed(),
        one_of(&[
            "panel.width=16 panel.height=8",
            "panel.width=32 panel.height=14 panel.color_order=gbr pins.wiring=adafruit-hat",
            "panel.width=29 panel.height=8 panel.unwired_columns=[0,17,31]",
            "panel.width=32 panel.height=6 panel.halves=right-left",
            "panel.width=30 panel.height=8 panel.halves=left-right panel.unwired_columns=7",
            "panel.width=16 panel.height=16 panel.multiplex=stripe",
        ]),
        one_of(&["", "panel.row_address=ac-shift"]),
        one_of(&[
            "",
            "tone.curve=cie1931",
            "tone.brightness=30",
            "panel.grey_bits=16 timing.clock_ns=400",
            "timing.clock_ns=40",
        ]),
        layout(),
    ])
}

proptest! {
    #![proptest_config(seeded(70))]

    #[test]
    fn light_matches_each_picture_in_turn_and_ends_dark(
        words in any_panel(),
        seeds in any::<[u64; 2]>(),
        on_pio: bool,
    ) {
        fn check<P: SimulatedPipeline>(mut pipeline: OfflinePipeline<P>, settings: &Settings, frame: &Frame) {
            pipeline.show(frame, CompileOptions::at(settings.tone.brightness)).unwrap();
            // Three refreshes show both of the chips' banks.
            for _ in 0..3 {
                let seen = pipeline.measure(1).unwrap();
                let error = error_in_steps(settings, frame, &seen, f64::from(settings.tone.brightness) / 100.0);
                assert!(error <= 1.0, "{error} steps off");
                assert_near(seen.refresh_hz() / pipeline.compiler.prediction.period.hertz(), 1.0, 0.01);
            }
            assert!(!pipeline.port().simulator.stays_dark(Nanos::SECOND));
            pipeline.scanner.shut_down(&pipeline.compiler.shutdown()).unwrap();
            assert!(pipeline.port().simulator.stays_dark(Nanos::SECOND));
            assert_eq!(pipeline.port().simulator.violations(), []);
        }
        let settings = settings(&words);
        let (first, second) = (random_frame(&settings, seeds[0]), with_white(picture(&settings, seeds[1])));
        match on_pio {
            true => check(showing_on(kernels()[seeds[0] as usize % 2], &settings, &first), &settings, &second),
            false => check(showing(&settings, &first), &settings, &second),
        }
    }
}

#[test]
fn long_scans_and_a_white_of_sixteen_bits_show() {
    for words in [
        "panel.driver=icnd1065l panel.width=172 panel.height=86",
        "panel.driver=fm6373 panel.width=128 panel.height=64 panel.halves=right-left",
        "panel.driver=fm6363 panel.width=16 panel.height=128 panel.grey_bits=16",
    ] {
        let settings = settings(&format!("{words} panel.row_address=ac-shift"));
        for frame in [random_frame(&settings, 1), frame(&settings, |_, _| [255; 3])] {
            assert!(error_in_steps(&settings, &frame, &seen(&settings, &frame), 1.0) <= 1.0, "{words}");
        }
    }
}

#[test]
fn the_current_limit_holds() {
    let settings = settings(&format!("{SMALL} panel.driver=fm6373 tone.current_limit_ma=500"));
    let seen = seen(&settings, &frame(&settings, |_, _| [255; 3]));
    assert_near(duties(&seen).iter().sum::<f64>() * 20.0, 500.0, 5.0);
}

/// The commands and pulses on an S-PWM panel's pins, as a logic analyser would list them.
#[derive(Debug, Default, PartialEq)]
pub struct Transcript {
    /// For each command, its number of latched clocks, and the last word on the red, green and blue line.
    pub commands: Vec<(usize, [u16; 3])>,
    /// The width of each pulse of the enable line, in clocks.
    pub widths: Vec<usize>,
}

impl Transcript {
    pub fn of(vcd: impl std::io::BufRead, settings: &Settings) -> Self {
        let pin = |role| settings.wiring.pins(role)[0];
        let (data, [clock, latch, enable]) =
            (settings.wiring.pins(Role::Data), [Role::Clock, Role::Latch, Role::Enable].map(pin));
        let (mut heard, mut before, mut words, mut latched, mut width) =
            (Self::default(), PinSet::NONE, [0_u16; 3], 0, 0);
        let listen = |_, high: PinSet| {
            let fell = |pin: Pin| before.contains(pin) && !high.contains(pin);
            if high.contains(clock) && !before.contains(clock) {
                words = [0, 1, 2].map(|lane| words[lane] << 1 | u16::from(before.contains(data[lane])));
                latched += usize::from(before.contains(latch));
                width += usize::from(before.contains(enable));
            }
            heard.commands.extend(fell(latch).then(|| (std::mem::take(&mut latched), words)));
            heard.widths.extend(fell(enable).then(|| std::mem::take(&mut width)));
            before = high;
        };
        Capture::open(vcd).unwrap().play(PinSet::NONE, Floating::Hold, listen).unwrap();
        heard
    }

    /// The transcript of ledscan's own start-up, followed by some refreshes of a still picture.
    pub fn ours(settings: &Settings, refreshes: usize) -> Self {
        #[derive(Clone, Default)]
        struct Shared(Arc<Mutex<Vec<u8>>>);
        impl std::io::Write for Shared {
            fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
                self.0.lock().unwrap().write(bytes)
            }
            fn flush(&mut self) -> std::io::Result<()> {
                Ok(())
            }
        }
        let vcd = Shared::default();
        let recorder = Recorder::new(Box::new(vcd.clone()), settings.wiring.select(|_| true), PinSet::NONE).unwrap();
        let mut pipeline = OfflinePipeline::new(settings, Some(recorder)).unwrap();
        pipeline.show(&random_frame(settings, 1), CompileOptions::at(100.0)).unwrap();
        pipeline.measure(refreshes - 1).unwrap();
        Self::of(&vcd.0.lock().unwrap()[..], settings)
    }

    pub fn writes(&self, latched: usize) -> Vec<[u16; 3]> {
        self.commands.iter().filter(|command| command.0 == latched).map(|command| command.1).collect()
    }
}

#[test]
fn registers_go_first_and_then_in_rotation_and_a_still_picture_once_to_each_bank() {
    let settings = settings(&format!("{SMALL} panel.driver=dp3264 panel.registers=['08aa/08bb/08cc',0x2001,'02ff']"));
    let heard = Transcript::ours(&settings, 28);
    let usual =
        [0x033F, 0x1100, 0x02C7, 0x043F, 0x0504, 0x0642, 0x0700, 0x08AA, 0x0960, 0x0ABE, 0x0B8B, 0x0C88, 0x0D12];
    let all: Vec<_> = usual
        .into_iter()
        .chain([0x2001])
        .map(|red| if red == 0x08AA { [red, 0x08BB, 0x08CC] } else { [red; 3] })
        .collect();
    assert_eq!(heard.writes(5), [&all[..], &all[..1], &all, &all].concat());
    assert_eq!(heard.commands.iter().position(|command| command.0 == 1), Some(all.len() * 3));
    assert_eq!(heard.writes(1).len(), 4 * 16 * 8, "two uploads of darkness, and two of the picture");

    let settings =
        super::settings(&format!("{SMALL} panel.driver=icnd2153 panel.color_order=bgr panel.registers=8=1234"));
    let heard = Transcript::ours(&settings, 2);
    assert_eq!([4, 6, 8].map(|latched| heard.writes(latched)[3]), [[0x0770; 3], [0x5DDB, 0x71DB, 0x7DDB], [0x1234; 3]]);
}

#[test]
fn an_sm16269s_is_sent_its_lines_once_unless_twice_is_asked_for() {
    for (words, scan, latches) in [("", 0x0207, 128), ("panel.double_upload=true", 0x021F, 256)] {
        let settings = settings(&format!("{SMALL} panel.driver=sm16269s {words}"));
        let heard = Transcript::ours(&settings, 2);
        assert!(heard.writes(5).contains(&[scan; 3]) && heard.writes(1).len() == 4 * latches, "{words}");
        let lines: Vec<_> = heard.writes(1).split_off(3 * latches).chunks(128).map(<[_]>::to_vec).collect();
        assert!(lines[0] == lines[lines.len() - 1] && lines[0].iter().any(|words| *words != [0; 3]));
        let frame = random_frame(&settings, 1);
        assert!(error_in_steps(&settings, &frame, &seen(&settings, &frame), 1.0) <= 1.0, "{words}");
    }
}

#[test]
fn slow_uploads_are_not_called_flicker_and_the_advice_helps() {
    let settings = settings("panel.driver=fm6373 panel.width=128 panel.height=64 panel.across=2");
    let costs = |settings: &Settings| crate::driver::daemon::pio_costs(settings);
    let prediction = Compiler::new(&settings, costs(&settings).unwrap()).unwrap().prediction;
    let warnings = crate::driver::daemon::warnings::for_prediction(&settings, &prediction).concat();
    assert!(warnings.contains("only motion") && !warnings.contains("flicker") && !warnings.contains("tone.levels"));
    let advice = crate::driver::daemon::suggestions::for_slow_panel(&settings, &prediction, costs);
    let keys: Vec<_> = advice.iter().map(|advice| advice.setting.as_str()).collect();
    assert_eq!(keys, ["panel.parallel=2", "timing.clock_ns=100"]);
    assert!(advice.iter().all(|advice| advice.prediction.period < prediction.period));
}

#[test]
fn no_default_sets_the_highest_current() {
    for chip in ["icn2053", "fm6353", "fm6363"] {
        let words = Transcript::ours(&settings(&format!("{SMALL} panel.driver={chip}")), 1).writes(6);
        assert!(words.iter().flatten().all(|word| word >> 1 & 0x1FF != 0x1FF) && !words.is_empty(), "{chip}");
    }
}

#[test]
fn a_panel_that_lost_its_registers_gets_them_back() {
    for chip in CHIPS {
        let settings = settings(&format!("{SMALL} panel.driver={chip}"));
        let frame = random_frame(&settings, 1);
        let mut pipeline = showing(&settings, &frame);
        pipeline.measure(3).unwrap();
        pipeline.port().simulator = Simulator::new(&settings, StartState::PowerOn);
        pipeline.measure(47).unwrap();
        pipeline.show(&frame, CompileOptions::at(100.0)).unwrap();
        assert!(error_in_steps(&settings, &frame, &pipeline.measure(1).unwrap(), 1.0) <= 1.0, "{chip}");
    }
}

#[test]
fn blanking_holds_after_a_kill_in_the_middle_of_an_upload() {
    for chip in CHIPS {
        let settings = settings(&format!("{SMALL} panel.driver={chip} panel.row_address=ac-shift"));
        let mut pipeline = showing(&settings, &frame(&settings, |_, _| [255; 3]));
        pipeline.measure(2).unwrap();
        let part = Step::Shift { clock: settings.wiring.set(Role::Clock), at: 0, len: 1500 };
        pipeline.scanner.player.play(&[part], &pipeline.waveform, Nanos::ZERO, Default::default()).unwrap();
        assert!(!pipeline.port().simulator.stays_dark(Nanos::SECOND));
        pipeline.scanner.shut_down(&pipeline.compiler.shutdown()).unwrap();
        assert!(pipeline.port().simulator.stays_dark(Nanos::SECOND), "{chip}");
    }
}

#[test]
fn the_model_catches_what_real_chips_would_not_forgive() {
    use Violation::{RegisterWrite, RowPulses, ScanCount, StallInLine, UploadLength};
    // `edit` gets the bytes of the latch (1), the enable line (2) and the rows, from the first clock of the upload on.
    let found = |words: &str, model: &str, edit: &dyn Fn(&mut [u8])| {
        let settings = settings(&format!("{SMALL} {words}"));
        let mut pipeline = showing(&settings, &random_frame(&settings, 1));
        pipeline.port().simulator =
            Simulator::new(&super::settings(&format!("{SMALL} {words} {model}")), StartState::Unknown);
        edit(&mut pipeline.waveform.data[pipeline.waveform.chain_stride..]);
        pipeline.measure(4).unwrap();
        pipeline.port().simulator.violations().iter().map(|finding| finding.violation).collect::<Vec<_>>()
    };
    let drop_one = |pin: u8, after: usize| {
        move |bytes: &mut [u8]| {
            let start = after + bytes[after..].iter().position(|byte| byte & pin != 0).unwrap();
            bytes[start..].iter_mut().take_while(|byte| **byte & pin != 0).for_each(|byte| *byte &= !pin);
        }
    };
    let shorten_the_fourteens = |bytes: &mut [u8]| {
        while let Some(at) = bytes.windows(14).position(|clocks| clocks == [1; 14]) {
            bytes[at..at + 14].fill(0);
        }
    };
    for chip in ["icn2053", "fm6363", "fm6373", "dp3364s"].map(|chip| format!("panel.driver={chip}")) {
        assert_eq!(found(&chip, "", &|_| {}), [], "{chip}");
        assert!(found(&chip, "", &drop_one(2, 400)).contains(&RowPulses), "{chip}");
        assert_eq!(found(&chip, "", &drop_one(1, 400)), [UploadLength], "{chip}");
        assert_eq!(found(&chip, "", &shorten_the_fourteens), [RegisterWrite], "{chip}");
        assert!(found(&chip, "panel.height=14", &|_| {}).contains(&ScanCount), "{chip}");
        assert_eq!(found(&format!("{chip} output.sim_stall_us=50"), "", &|_| {}), [StallInLine], "{chip}");
    }
}

#[test]
fn what_the_chips_cannot_do_is_refused_with_the_fix() {
    for (words, expected) in [
        ("panel.driver=icn2053 panel.height=86", "2 to 32 rows"),
        ("panel.driver=fm6373 panel.height=86", "ac-shift"),
        ("panel.driver=fm6373 panel.width=60", "List the 4 that have no LED"),
        ("panel.driver=fm6373 panel.row_address=sm5266", "direct or ac-shift"),
        ("panel.driver=fm6373 panel.registers=0C01/0D08/0C08", "high byte is the address"),
        ("panel.driver=fm6363 panel.registers=40F3", "8=40F3"),
        ("panel.driver=fm6373 tone.modulation=pwm", "their own PWM"),
        ("panel.driver=icnd1065l tone.levels=8192", "to 4096"),
        ("panel.grey_bits=12", "no use for it"),
        ("panel.driver=sm16380sf panel.registers=10=0000", "11, 12, 15, 16"),
        ("panel.driver=sm16269s panel.double_upload=true", "1/8 scan"),
    ] {
        let refusal = Settings::from_words(words).unwrap_err().to_string();
        assert!(refusal.contains(expected), "{words}: {refusal}");
    }
}

//! Settings that no one should want.

use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::common::failure::Failure;
use crate::driver::config::keys;
use crate::driver::layout::Size;

#[test]
fn what_cannot_be_planned_is_refused_with_the_origin() {
    for (words, expected) in [
        ("panel.across=60 panel.down=8 tone.modulation=pwm tone.levels=256", "over the limit of 64 MiB"),
        ("timing.unit_ns=1000000 timing.refresh_hz=100", "impossible timing"),
    ] {
        let Err(Failure::Usage(message)) = OfflinePipeline::new(&settings(words), None) else { panic!("{words}") };
        assert!(message.contains(expected) && message.contains("--set"), "{words}: {message}");
    }
}

fn odd_value() -> impl Strategy<Value = String> {
    let odd = "0 1 1 2 2 3 4 7 8 16 17 32 64 90 255 4096 -1 0.5 1e99 nan inf 99999999999999999999 [] [0] [1,2] \
               [3,3,3] [[0,0],[1,0]] {} [{x=0,y=0}] [{x=-9,y=4096,rotate=90}] {bands=[[]]} {bands=[[0]],band_height=0} \
               true none low pwm coarse-fine chain static lines rgb red-green page-count blanking-pulse equal spiral \
               sm5266 abcd-line fm6127 fm6363 dp3364s ac-shift right-left 0C01 6=7DDB /dev/spidev0.0 é U-mapper \
               V-mapper:Z Rotate:-450 \
               Remap:1,1|0,0é Remap:9,9|-5,32767w StackToRow:Z;U-mapper Rotate:90;V-mapper Remap:1,1|3,3n;V-mapper";
    select(odd.split_whitespace().map(String::from).collect::<Vec<_>>())
}

fn odd_word() -> impl Strategy<Value = String> {
    let flags = "rows cols chain parallel multiplexing row-addr-type scan-mode panel-type rgb-sequence pixel-mapper \
                 pixel-mapper pwm-bits pwm-lsb-nanoseconds brightness limit-refresh swap-green-blue gpio-mapping \
                 no-inverse";
    let names: Vec<String> = keys::all().chain(flags.split_whitespace().map(|flag| format!("--led-{flag}"))).collect();
    (select(names), odd_value()).prop_map(|(name, value)| format!("{name}={value}"))
}

fn is_too_large_to_simulate(settings: &Settings) -> bool {
    settings.layout.size.area().max(settings.panel.modules() * settings.panel.module.area()) > 5000
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(300))]

    /// Keeps each word that is accepted, so that odd settings pile up.
    #[test]
    fn no_setting_or_flag_makes_anything_panic(
        kind in select(vec!["hub75", "recirculating", "shift-register", "latch-matrix", "hub12", "hub08", "max7219"]),
        odd_words in proptest::collection::vec(odd_word(), 60),
    ) {
        let mut words = format!("panel.kind={kind}");
        for word in odd_words {
            match Settings::from_words(&format!("{words} {word}")) {
                Ok(settings) if is_too_large_to_simulate(&settings) => {}
                Ok(_) => words = format!("{words} {word}"),
                Err(failure) => prop_assert!(matches!(failure, Failure::Usage(_))),
            }
        }
        let without_faults = format!("{words} output.sim_row_fall_ns=0 output.sim_stall_us=0");
        let settings = Settings::from_words(&without_faults).unwrap();
        if let Ok(mut pipeline) = OfflinePipeline::new(&settings, None) {
            let Size { width, height } = settings.layout.size;
            let picture = Frame::from_fn(width, height, |x, y| [(x * 40) as u8, (y * 90) as u8, 255]);
            pipeline.show(&picture, CompileOptions::at(settings.tone.brightness)).unwrap();
            pipeline.measure(2).unwrap();
            prop_assert_eq!(pipeline.port().simulator.violations(), [], "{}", words);
        }
    }
}

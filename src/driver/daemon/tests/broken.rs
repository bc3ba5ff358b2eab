//! The simulator catches waveforms that were broken on purpose.

use std::sync::Arc;

use super::*;
use crate::driver::sim::Violation;
use crate::driver::units::Nanos;
use crate::driver::waveform::{Program, Step, Steps, Waveform};

/// The violations, and whether the picture suffered, when `edit` has been at the steps of a refresh.
fn sabotaged(words: &str, edit: impl FnOnce(&mut Vec<Step>)) -> (Vec<Violation>, bool) {
    let settings = settings(words);
    let picture = random_frame(&settings, 7);
    let mut pipeline = OfflinePipeline::new(&settings, None).unwrap();
    let mut waveform = Waveform::default();
    pipeline.compiler.compile(&picture, CompileOptions::at(100.0), &mut waveform);
    pipeline.scanner.enter(&waveform).unwrap();
    let mut steps = waveform.program.refresh.0.clone();
    edit(&mut steps);
    waveform.program =
        Arc::new(Program { refresh: Steps(steps), period: waveform.program.period, ..Program::default() });
    pipeline.waveform = waveform;
    let seen = pipeline.measure(2).unwrap();
    let violations = pipeline.port().simulator.violations().iter().map(|finding| finding.violation).collect();
    (violations, worst_error(&settings, &picture, &seen) > 0.5)
}

const MODULE: &str = "panel.kind=recirculating panel.across=1 panel.down=1";
const HUB75: &str = "panel.width=32 panel.height=16 tone.levels=16";

fn drop_a_clock(steps: &mut [Step]) {
    let shift = steps.iter_mut().filter(|step| matches!(step, Step::Shift { .. })).nth(3);
    let Some(Step::Shift { len, .. }) = shift else { panic!("no shift") };
    *len -= 1;
}

#[test]
fn untouched_waveforms_pass() {
    for words in [MODULE, HUB75] {
        assert_eq!(sabotaged(words, |_| {}), (vec![], false));
    }
}

#[test]
fn a_missing_pause() {
    assert_eq!(
        sabotaged(MODULE, |steps| steps.retain(|step| !matches!(step, Step::Until(_)))),
        (vec![Violation::MissingPause], true)
    );
}

#[test]
fn a_dropped_clock() {
    for words in [MODULE, HUB75, "panel.kind=latch-matrix"] {
        let (violations, suffered) = sabotaged(words, |steps| drop_a_clock(steps));
        assert!(violations.contains(&Violation::DroppedClock) && suffered, "{words}: {violations:?}");
    }
}

#[test]
fn no_dead_time() {
    assert_eq!(sabotaged(HUB75, |steps| steps.retain(|step| !matches!(step, Step::Pause(_)))).0, [Violation::DeadTime]);
}

#[test]
fn latching_and_changing_rows_while_lit() {
    let enable = settings(HUB75).wiring.set(crate::driver::config::wiring::Role::Enable);
    let never_dark = |steps: &mut Vec<Step>| {
        let lights = steps.iter_mut().filter(|step| matches!(step, Step::Light(_)));
        lights.for_each(|step| *step = Step::Set { on: enable, off: Default::default() });
    };
    assert_eq!(sabotaged(HUB75, never_dark), (vec![Violation::LatchWhileLit, Violation::RowChangeWhileLit], true));
}

#[test]
fn a_clock_too_fast_for_the_chips() {
    let mut settings = settings(HUB75);
    settings.timing.min_chip_clock = Nanos(200);
    let mut pipeline = showing(&settings, &random_frame(&settings, 1));
    pipeline.measure(1).unwrap();
    let found: Vec<_> = pipeline.port().simulator.violations().iter().map(|finding| finding.violation).collect();
    assert_eq!(found, [Violation::SetUp, Violation::ShortPulse]);
}

#[test]
fn an_fm6126a_stays_dark_until_it_is_set_up_and_one_powered_late_catches_up() {
    let settings = settings("panel.driver=fm6126a panel.down=3 tone.levels=2");
    let white = frame(&settings, |_, _| [255; 3]);
    let mut pipeline = showing(&settings, &white);
    pipeline.port().simulator = crate::driver::sim::Simulator::new(&settings, crate::driver::sim::StartState::PowerOn);
    assert!(pipeline.measure(99).unwrap().on.ns.iter().all(|&ns| ns == 0));
    assert!(worst_error(&settings, &white, &steady(&mut pipeline, &settings)) < 0.001);
}

#[test]
fn inverted_pixels_leave_the_start_up_words_as_they_are() {
    let inverted = settings("panel.driver=fm6126a polarity.data=low");
    let mut pipeline = OfflinePipeline::new(&inverted, None).unwrap();
    // Chips with the usual polarity see the same words.
    let plain = settings("panel.driver=fm6126a");
    pipeline.port().simulator = crate::driver::sim::Simulator::new(&plain, crate::driver::sim::StartState::PowerOn);
    pipeline.scanner.enter(&pipeline.compiler.dark).unwrap();
    pipeline.show(&frame(&inverted, |x, _| [if x == 0 { 255 } else { 0 }; 3]), CompileOptions::at(100.0)).unwrap();
    assert!(pipeline.measure(1).unwrap().on.ns[3] > 0);
    assert!(pipeline.port().simulator.violations().iter().all(|found| found.violation != Violation::DriverCommand));
}

//! Through the model of a Pi 5's PIO: the light is exact whatever the kernel does, and every way out ends dark.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use nix::errno::Errno;
use proptest::prelude::*;
use proptest::sample::select;

use super::properties::{hub75, layout, one_of, picture, words};
use super::*;
use crate::common::testing::{allocator, seeded};
use crate::driver::daemon::compiler::Compiler;
use crate::driver::daemon::{pio_costs, setup};
use crate::driver::port::pio::{Device, Ioctl, Pio};
use crate::driver::scan::{Halt, ScanThread, Streamer};
use crate::driver::sim::pio::{KernelModel, PioModel};
use crate::driver::units::Nanos;

type OnPio = OfflinePipeline<Streamer<PioModel>>;

/// Four kernels: the usual one, one that queues transfers, one of 2024, and one that starves the machine.
pub fn kernels() -> [KernelModel; 4] {
    let usual = KernelModel::default();
    let old = KernelModel { megabytes_a_second: 10.0, burst: 1, takes_large: false, ..usual };
    let starved = KernelModel { call_time: Nanos::micros(5000), buffer_gap: Nanos::micros(100), ..old };
    [usual, KernelModel { queues: true, ..usual }, old, starved]
}

pub fn showing_on(kernel: KernelModel, settings: &Settings, frame: &Frame) -> OnPio {
    let mut pipeline = OfflinePipeline::on_pio(settings, None, kernel).unwrap();
    pipeline.show(frame, CompileOptions::at(settings.tone.brightness)).unwrap();
    pipeline
}

fn is_dark(pipeline: &mut OnPio) -> bool {
    let leds = pipeline.port();
    leds.simulator.stays_dark(leds.time)
}

fn any_panel() -> BoxedStrategy<String> {
    let others = one_of(&[
        "panel.width=18 panel.height=16 pins.wiring=adafruit-hat",
        "panel.width=17 panel.height=8 pins.wiring=classic panel.driver=plain",
        "panel.width=16 panel.height=8 pins.data=[0,2,5,7,9,11] pins.clock=1 pins.latch=3 pins.address=[6,8] \
         pins.enable=10",
        "panel.width=16 panel.height=8 polarity.clock=low polarity.latch=low polarity.enable=high",
        "panel.kind=hub12",
        "panel.kind=hub08 panel.width=16 panel.height=32 panel.colors=red-green polarity.data=high",
        "panel.kind=shift-register panel.scan=chain pins.enable=18 panel.colors=rgb pins.data=[4,2,3]",
    ]);
    words(vec![
        prop_oneof![hub75(), others].boxed(),
        layout(),
        one_of(&["", "timing.clock_ns=10", "timing.clock_ns=40", "timing.clock_ns=75", "timing.clock_ns=330"]),
        one_of(&["tone.levels=16", "tone.levels=256 tone.brightness=4", "tone.modulation=pwm tone.levels=6"]),
        one_of(&["timing.refresh_hz=400"]),
    ])
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn light_matches_each_picture_in_turn(
        words in any_panel(),
        seeds in any::<[u64; 2]>(),
        kernel in select(kernels().to_vec()),
    ) {
        let settings = settings(&words);
        let mut pipeline = showing_on(kernel, &settings, &random_frame(&settings, seeds[0]));
        pipeline.measure(1).unwrap();
        // The second keeps the first one's commands, and the third needs new ones.
        for frame in [random_frame(&settings, seeds[1]), picture(&settings, seeds[1])].map(with_white) {
            pipeline.show(&frame, CompileOptions::at(settings.tone.brightness)).unwrap();
            let prediction = pipeline.compiler.prediction_at(settings.tone.brightness);
            let seen = pipeline.measure(prediction.dither).unwrap();
            let error = error_against_white(&settings, &frame, &seen);
            // Each of up to eight slots is rounded to a tick, which shows when the picture is dimmed.
            let level_ns = seen.on.ns[0] as f64 / (seen.refreshes * (settings.tone.levels - 1)) as f64;
            let rounding = 8.0 * pipeline.compiler.timer.tick().0 as f64 / 2.0 / level_ns;
            prop_assert!(error < 0.001 + rounding, "{error} levels off");
            let planned = prediction.period.0 as f64 * prediction.led_duty * seen.refreshes as f64;
            assert_near(seen.on.ns[0] as f64 / planned, 1.0, 0.02);
        }
        prop_assert_eq!(pipeline.port().simulator.violations(), []);
    }
}

#[test]
fn the_published_case_is_bright_and_steady_and_starving_changes_no_on_time() {
    for (wiring, flicker_hz, lit) in [("regular", 800.0, 0.75), ("adafruit-hat", 400.0, 0.6)] {
        let settings = settings(&format!("{CASE} pins.wiring={wiring} timing.flicker_hz={flicker_hz}"));
        let frame = with_white(random_frame(&settings, 1));
        let [mut fed, mut starved] = [0, 3].map(|kernel| showing_on(kernels()[kernel], &settings, &frame));
        let (seen, slowly) = (fed.measure(1).unwrap(), starved.measure(1).unwrap());
        assert!(seen.refresh_hz() >= 95.0 && seen.enabled.share_of(seen.duration) >= lit, "{wiring}");
        assert!(flashes_from(AN_EIGHTH, &frame, &mut fed) >= flicker_hz, "{wiring}");
        assert!(error_against_white(&settings, &frame, &seen) <= 1.0, "{wiring}");
        assert!(slowly.refresh_hz() < 70.0 && slowly.on == seen.on, "{wiring}");
    }
}

const SMALL: &str = "panel.width=32 panel.height=16 panel.driver=fm6126a tone.levels=16 timing.refresh_hz=500";

#[test]
fn it_ends_dark_when_the_feeding_stops_and_on_leaving() {
    let settings = settings(SMALL);
    for kernel in kernels() {
        let mut pipeline = showing_on(kernel, &settings, &frame(&settings, |_, _| [255; 3]));
        assert!(pipeline.port().simulator.light(Nanos::ZERO).lit.is_none(), "light before the first picture");
        // Nothing more is sent after this refresh, as when the daemon is stopped by SIGSTOP.
        assert!(pipeline.measure(1).unwrap().on.ns.iter().all(|&ns| ns > 0));
        assert!(is_dark(&mut pipeline));

        let mut pipeline = showing_on(kernel, &settings, &frame(&settings, |_, _| [255; 3]));
        pipeline.scanner.refresh(&pipeline.waveform).unwrap();
        pipeline.scanner.shut_down(&pipeline.compiler.shutdown()).unwrap();
        pipeline.scanner.pio.device.close();
        // Darkness is latched too, in case the enable line is pulled low.
        let leds = pipeline.port();
        leds.drive(leds.time + Nanos::SECOND, leds.levels() & !settings.wiring.resting_high());
        assert!(is_dark(&mut pipeline));
    }
}

#[test]
fn a_failed_transfer_is_got_over_and_a_broken_device_ends_dark() {
    let settings = settings(SMALL);
    let frame = with_white(random_frame(&settings, 1));
    for kernel in kernels() {
        let mut pipeline = showing_on(kernel, &settings, &frame);
        let whole = pipeline.measure(1).unwrap().on;
        pipeline.scanner.pio.device.failures = 2;
        let broken = pipeline.measure(1).unwrap().on;
        assert!(broken.ns.iter().zip(&whole.ns).all(|(broken, whole)| *broken <= whole * 2), "a row flashed");
        assert_eq!(pipeline.measure(1).unwrap().on, whole);
        assert_eq!(pipeline.scanner.report().unwrap().recoveries, 2);

        pipeline.scanner.pio.device.failures = usize::MAX;
        assert!(matches!(pipeline.scanner.refresh(&pipeline.waveform), Err(Halt::Fault(_))));
        pipeline.scanner.reset();
        assert_eq!(pipeline.scanner.shut_down(&pipeline.compiler.shutdown()).unwrap_err().errno, Errno::ETIMEDOUT);
        pipeline.scanner.pio.device.close();
        assert!(is_dark(&mut pipeline));
    }
}

/// Takes everything but every tenth transfer, and notes its thread's allocations. The model allocates by itself.
struct Sink {
    transfers: u64,
    allocations: Arc<AtomicU64>,
}

impl Device for Sink {
    fn open(&mut self) -> Result<(), Errno> {
        Ok(())
    }

    fn close(&mut self) {}

    fn call(&mut self, _: Ioctl, argument: &mut [u8]) -> Result<u32, Errno> {
        argument.fill(1);
        Ok(0)
    }

    fn send(&mut self, _: Ioctl, _: [u8; 8], _: &[u8]) -> Result<(), Errno> {
        self.allocations.store(allocator::calls_on_this_thread(), Ordering::Relaxed);
        self.transfers += 1;
        if self.transfers % 10 == 0 { Err(Errno::EINTR) } else { Ok(()) }
    }

    fn now(&mut self) -> Nanos {
        Nanos::ZERO
    }

    fn sleep_until(&mut self, _: Nanos) {
        std::thread::yield_now();
    }
}

#[test]
fn the_feeding_loop_neither_allocates_nor_frees() {
    let settings = settings(&format!("{SMALL} output.priority=0"));
    let mut compiler = Compiler::new(&settings, pio_costs(&settings).unwrap()).unwrap();
    let allocations = Arc::<AtomicU64>::default();
    let pio = Pio::open(Sink { transfers: 0, allocations: allocations.clone() }, compiler.encoder.as_ref().unwrap());
    let streamer = Streamer::new(pio.unwrap(), &compiler.dark);
    let mut scan = ScanThread::start(streamer, setup(&settings, &compiler, Arc::default())).unwrap();
    let mut counts = Vec::new();
    for number in 1..=4 {
        let frame = random_frame(&settings, number);
        assert!(scan.submit(|waveform| compiler.compile(&frame, CompileOptions::at(number as f32), waveform)));
        while !scan.reports.pop().is_ok_and(|report| report.taken == number && report.recoveries > number) {
            std::thread::yield_now();
        }
        counts.push(allocations.load(Ordering::Relaxed));
    }
    assert_eq!(counts, [counts[0]; 4]);
}

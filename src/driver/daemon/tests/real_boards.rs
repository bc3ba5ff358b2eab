//! A Pi 5 whose kernel or firmware is as slow, as old or as faulty as real ones have been.

use std::sync::atomic::Ordering;
use std::time::Duration;

use super::pio::showing_on;
use super::scanning::{Mishap, Watched};
use super::spwm::{CHIPS, error_in_steps};
use super::*;
use crate::Panel;
use crate::driver::compose::Compositor;
use crate::driver::daemon::compiler::Compiler;
use crate::driver::daemon::{Daemon, Startup, panel_info, pio_costs, port_choice, setup};
use crate::driver::port::pio::{Device, Pio};
use crate::driver::scan::{ScanThread, Streamer};
use crate::driver::sim::pio::{KernelModel, PioModel};
use crate::driver::sim::port::SimPort;
use crate::driver::units::Nanos;

/// The largest transfer that the kernels 6.12.18 and 6.12.19 complete.
const FAULTY_ABOVE: usize = 65_532;

fn connected(settings: &Settings, kernel: KernelModel) -> (Pio<PioModel>, Compiler) {
    let compiler = Compiler::new(settings, pio_costs(settings).unwrap()).unwrap();
    let mut model = PioModel::new(settings, SimPort::new(settings));
    model.kernel = kernel;
    let mut pio = Pio::open(model, compiler.encoder.as_ref().unwrap()).unwrap();
    pio.connect(None).unwrap();
    (pio, compiler)
}

#[test]
fn slow_answers_from_dma_cost_no_refresh_rate_even_after_a_reopen() {
    for words in [
        "timing.clock_ns=40 timing.flicker_hz=800",
        "timing.clock_ns=60 panel.across=2 panel.down=2",
        "timing.clock_ns=60 panel.across=2 panel.down=3",
        "panel.driver=icn2053",
    ] {
        let settings = settings(&format!("panel.height=64 {words}"));
        let kernel = KernelModel { latency: Nanos(700), ..KernelModel::default() };
        let mut pipeline = showing_on(kernel, &settings, &random_frame(&settings, 1));
        pipeline.scanner.pio.reopen().unwrap();
        let planned_hz = pipeline.compiler.prediction.period.hertz();
        assert_near(pipeline.measure(1).unwrap().refresh_hz() / planned_hz, 1.0, 0.01);
    }
}

#[test]
fn the_self_test_is_dark_and_finds_a_kernel_that_fails_only_on_large_transfers() {
    let settings = settings(CASE);
    let (mut pio, compiler) = connected(&settings, KernelModel { queues: true, ..KernelModel::default() });
    let tested_bytes = pio.self_test(compiler.prediction.period).unwrap();
    let leds = &mut pio.device.leds;
    assert!(leds.simulator.light(leds.time).exposure.iter().all(|&time| time == Nanos::ZERO));
    let shown = showing_on(KernelModel::default(), &settings, &random_frame(&settings, 1));
    assert!(tested_bytes >= shown.waveform.stream.bytes.len());

    let (mut pio, compiler) = connected(&settings, KernelModel { times_out_above: FAULTY_ABOVE, ..Default::default() });
    pio.send(&compiler.dark.stream.bytes).unwrap();
    let explanation = pio.self_test(compiler.prediction.period).unwrap_err().explain();
    assert!(explanation.contains("kernel's DMA") && explanation.contains("full-upgrade"), "{explanation}");
}

#[test]
fn firmware_that_cannot_tell_the_fifos_state_still_stops_cleanly_with_darkness_latched() {
    let settings = settings("panel.width=16 panel.height=8 tone.levels=2");
    for queues in [false, true] {
        let kernel = KernelModel { tells_fifo_state: false, queues, ..KernelModel::default() };
        let mut pipeline = showing_on(kernel, &settings, &frame(&settings, |_, _| [255; 3]));
        pipeline.scanner.refresh(&pipeline.waveform).unwrap();
        pipeline.scanner.shut_down(&pipeline.compiler.shutdown()).unwrap();
        pipeline.scanner.pio.device.close();
        let leds = pipeline.port();
        leds.drive(leds.time + Nanos::SECOND, leds.levels() & !settings.wiring.resting_high());
        assert!(leds.simulator.stays_dark(leds.time), "queues: {queues}");
    }
}

#[test]
fn no_other_user_fits_beside_us_nor_we_beside_another() {
    let settings = settings("");
    let (pio, compiler) = connected(&settings, KernelModel::default());
    assert_eq!((pio.device.claimed, pio.device.program_words), (0b1111, 32));
    for machine in 0..4 {
        let mut model = PioModel::new(&settings, SimPort::new(&settings));
        model.claimed = 1 << machine;
        let refusal = Pio::open(model, compiler.encoder.as_ref().unwrap()).err().unwrap().explain();
        assert!(refusal.contains("PIO is in use"), "{refusal}");
    }
}

#[test]
fn gaps_between_transfers_make_no_bright_row_on_chips_with_their_own_pwm() {
    let gappy = KernelModel { call_time: Nanos::micros(300), buffer_gap: Nanos::micros(16), ..KernelModel::default() };
    let small_buffers = CHIPS.map(|chip| (format!("panel.driver={chip}"), KernelModel { takes_large: false, ..gappy }));
    let long_refresh = ("panel.driver=icn2053 timing.refresh_hz=40".into(), gappy);
    for (words, kernel) in small_buffers.into_iter().chain([long_refresh]) {
        let settings = settings(&format!("panel.width=32 panel.height=16 timing.refresh_hz=200 {words}"));
        let frame = with_white(random_frame(&settings, 1));
        let mut pipeline = showing_on(kernel, &settings, &frame);
        // The first refresh uploads the picture again, and the second does not.
        for _ in 0..2 {
            let error = error_in_steps(&settings, &frame, &pipeline.measure(1).unwrap(), 1.0);
            assert!(error <= 1.0, "{words}: {error} steps off");
        }
        assert_eq!(pipeline.port().simulator.violations(), []);
    }
}

#[test]
fn when_dma_dies_for_good_the_daemon_goes_on_with_its_fallback() {
    let settings = settings(&format!("{CASE} output.priority=0"));
    let directory = tempfile::TempDir::new().unwrap();
    let compositor = Compositor::open_in(directory.path(), panel_info(&settings, "starting")).unwrap();
    let startup = Startup { settings: &settings, compositor, stop: Default::default(), panicked: Default::default() };
    // The dark waveform passes on this kernel, and the first picture kills its DMA.
    let (pio, compiler) = connected(&settings, KernelModel { times_out_above: FAULTY_ABOVE, ..Default::default() });
    let (kept, stop) = (settings.clone(), startup.stop.clone());
    let scan = ScanThread::start(Streamer::new(pio, &compiler.dark), setup(&settings, &compiler, stop.clone()));
    let port = Watched::new(&settings, Mishap::None);
    let fallback_port = port.clone();
    let fallback = Box::new(move || port_choice::scan_port(fallback_port, "registers", &kept, stop));
    let daemon = Daemon { fallback: Some(fallback), ..startup.finish((scan.unwrap(), compiler, "pio"), None) };

    let (stop, panel) = (daemon.stop_flag(), Panel::open_in(directory.path()).unwrap());
    let mut layer = panel.layer("picture").unwrap();
    layer.copy_from_rgb(&random_frame(&settings, 1).rgb).unwrap();
    layer.commit().unwrap();
    let running = std::thread::spawn(|| daemon.run(Some(Duration::from_secs(60))));
    let is_lit = || {
        let mut leds = port.leds();
        let now = leds.time;
        leds.simulator.on_times(now).ns.iter().any(|&ns| ns > 0)
    };
    while !is_lit() {
        assert!(!running.is_finished(), "the daemon has ended");
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(Panel::open_in(directory.path()).unwrap().info().backend, "registers");
    stop.store(true, Ordering::Relaxed);
    running.join().unwrap().unwrap();
}

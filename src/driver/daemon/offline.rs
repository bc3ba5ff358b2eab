//! The whole pipeline on simulated LEDs in virtual time, with no thread and no framebuffer.

use super::compiler::{CompileOptions, Compiler};
use super::port_choice::pio_costs;
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::Settings;
use crate::driver::port::Port;
use crate::driver::port::pio::Pio;
use crate::driver::scan::{Halt, ScanBackend, Scanner, Streamer};
use crate::driver::sim::LedTimes;
use crate::driver::sim::pio::{KernelModel, PioModel};
use crate::driver::sim::port::SimPort;
use crate::driver::sim::vcd::Recorder;
use crate::driver::units::Nanos;
use crate::driver::waveform::Waveform;

/// A compiler and a scan backend on simulated LEDs, which the caller runs refresh by refresh.
pub struct OfflinePipeline<P = Scanner<SimPort>> {
    pub compiler: Compiler,
    pub scanner: P,
    pub waveform: Waveform,
}

/// A scan backend with simulated LEDs on its pins.
pub trait SimulatedPipeline: ScanBackend {
    fn leds(&mut self) -> &mut SimPort;

    /// Lets time pass until the next refresh starts.
    fn reach_next_refresh(&mut self, is_idle: bool);
}

impl SimulatedPipeline for Scanner<SimPort> {
    fn leds(&mut self) -> &mut SimPort {
        &mut self.player.port
    }

    fn reach_next_refresh(&mut self, is_idle: bool) {
        self.player.port.wait_until(self.next);
        if is_idle {
            // The steps that blank the panel may have ended after the next refresh was due, so that refresh starts now.
            self.next = self.player.port.time;
        }
    }
}

impl SimulatedPipeline for Streamer<PioModel> {
    fn leds(&mut self) -> &mut SimPort {
        &mut self.pio.device.leds
    }

    fn reach_next_refresh(&mut self, _: bool) {
        self.pio.device.finish();
    }
}

/// What the simulator saw over whole refreshes.
#[derive(Debug, Clone)]
pub struct Measurement {
    pub on: LedTimes,
    pub duration: Nanos,
    pub refreshes: usize,
    pub writes: u64,
    /// How long the enable line was active, for all rows together. It is zero if the panel has no such line.
    pub enabled: Nanos,
}

impl Measurement {
    pub fn refresh_hz(&self) -> f64 {
        self.duration.hertz() * self.refreshes as f64
    }
}

fn halted(halt: Halt) -> Failure {
    Failure::Failed(format!("the simulation halted: {halt:?}. Please report this bug."))
}

impl OfflinePipeline {
    /// Powers on, and does what the daemon does at start-up.
    pub fn new(settings: &Settings, recorder: Option<Recorder>) -> Result<Self> {
        let mut port = SimPort::new(settings);
        port.recorder = recorder;
        Self::on(port, settings)
    }

    pub fn on(port: SimPort, settings: &Settings) -> Result<Self> {
        let compiler = Compiler::checked(settings, settings.output.sim_costs())?;
        let mut scanner = Scanner::new(port, &compiler.pin_map);
        scanner.enter(&compiler.dark).map_err(halted)?;
        Ok(Self { waveform: compiler.dark.clone(), compiler, scanner })
    }
}

impl OfflinePipeline<Streamer<PioModel>> {
    /// Does as [`OfflinePipeline::new`], through the model of a Pi 5's PIO.
    pub fn on_pio(settings: &Settings, recorder: Option<Recorder>, kernel: KernelModel) -> Result<Self> {
        let compiler = Compiler::checked(settings, pio_costs(settings)?)?;
        let mut model = PioModel::new(settings, SimPort::new(settings));
        (model.leds.recorder, model.kernel) = (recorder, kernel);
        let encoder = compiler.encoder.as_ref().expect("those costs ask for one");
        let pio = Pio::open(model, encoder).and_then(|mut pio| pio.connect(None).map(|()| pio));
        let mut scanner = Streamer::new(pio.map_err(|fault| halted(Halt::Fault(fault.into())))?, &compiler.dark);
        scanner.enter(&compiler.dark).map_err(halted)?;
        Ok(Self { waveform: compiler.dark.clone(), compiler, scanner })
    }
}

impl<P: SimulatedPipeline> OfflinePipeline<P> {
    pub fn port(&mut self) -> &mut SimPort {
        self.scanner.leds()
    }

    pub fn show(&mut self, frame: &Frame, options: CompileOptions) -> Result<()> {
        self.compiler.compile(frame, options, &mut self.waveform);
        self.scanner.enter(&self.waveform).map_err(halted)?;
        (0..self.compiler.prediction.delay).try_for_each(|_| self.scanner.refresh(&self.waveform)).map_err(halted)
    }

    pub fn measure(&mut self, refreshes: usize) -> Result<Measurement> {
        let start = self.reach_next_refresh();
        let writes = self.port().writes;
        self.port().simulator.light(start).reset();
        for _ in 0..refreshes {
            self.scanner.refresh(&self.waveform).map_err(halted)?;
        }
        let end = self.reach_next_refresh();
        let port = self.port();
        let enabled = port.simulator.light(end).exposure.iter().copied().sum();
        Ok(Measurement {
            on: port.simulator.on_times(end),
            duration: end - start,
            refreshes,
            writes: port.writes - writes,
            enabled,
        })
    }

    fn reach_next_refresh(&mut self) -> Nanos {
        self.scanner.reach_next_refresh(self.waveform.program.idle);
        self.port().time
    }

    /// Plays some refreshes, and gives each LED's longest dark time between two of its flashes.
    pub fn longest_gaps(&mut self, refreshes: usize) -> Result<LedTimes> {
        let now = self.port().time;
        let light = self.port().simulator.light(now);
        light.gaps = vec![Default::default(); light.on.len()];
        self.measure(refreshes)?;
        let now = self.port().time;
        let gaps = std::mem::take(&mut self.port().simulator.light(now).gaps);
        Ok(self.port().simulator.led_map().arrange(gaps.into_iter().map(|(_, longest)| longest.0)))
    }
}

//! One picture on a panel, for as long as someone looks at it. No program can draw meanwhile.

use std::sync::Arc;

use super::compiler::{CompileOptions, Compiler};
use super::offline::OfflinePipeline;
use super::port_choice;
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::Settings;
use crate::driver::config::output::Backend;
use crate::driver::scan::{ScanBackend, ScanThread};
use crate::driver::sim::port::SimPort;
use crate::driver::sim::{Simulator, StartState, appearance};
use crate::driver::units::Nanos;

/// Shows `frame` on the pins until the result is stopped or dropped, which leaves the panel dark.
pub fn show(settings: &Settings, backend: Backend, frame: &Frame) -> Result<ScanThread> {
    let expected = Compiler::checked(settings, port_choice::expected_costs(settings, backend)?)?;
    let (mut scan, mut compiler, _) =
        port_choice::open(settings, backend, &expected)?.scan(settings, Arc::default())?;
    scan.submit(|waveform| compiler.compile(frame, CompileOptions::at(settings.tone.brightness), waveform));
    Ok(scan)
}

/// A simulated panel that is driven with other settings than its own.
pub struct SimulatedPanel {
    leds: Simulator,
    time: Nanos,
}

impl SimulatedPanel {
    pub fn new(settings: &Settings) -> Self {
        Self { leds: Simulator::new(settings, StartState::PowerOn), time: Nanos::ZERO }
    }

    /// Starts, shows `frame` and leaves. Gives what the eye saw, with its brightest LED as white.
    pub fn show(&mut self, settings: &Settings, frame: &Frame) -> Result<Frame> {
        let mut port = SimPort::new(settings);
        std::mem::swap(&mut port.simulator, &mut self.leds);
        port.drive(self.time + Nanos::SECOND, settings.wiring.resting_high());
        let mut pipeline = OfflinePipeline::on(port, settings)?;
        pipeline.show(frame, CompileOptions::at(settings.tone.brightness))?;
        let on = pipeline.measure(2)?.on;
        let left = pipeline.scanner.shut_down(&pipeline.compiler.shutdown());
        left.map_err(|fault| Failure::Failed(fault.to_string()))?;
        std::mem::swap(&mut pipeline.port().simulator, &mut self.leds);
        self.time = pipeline.port().time;
        Ok(appearance::picture(&on, on.ns.iter().max().copied().unwrap_or_default() as f64, &settings.tone.curve))
    }

    #[cfg(test)]
    pub fn is_dark(&mut self) -> bool {
        self.time += Nanos::SECOND;
        self.leds.stays_dark(self.time - Nanos::SECOND)
    }
}

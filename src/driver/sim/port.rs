//! The simulator as a port, in virtual time.

use rtrb::{Consumer, Producer};

use super::pwm::PwmBlock;
use super::stalls::Stalls;
use super::vcd::Recorder;
use super::{Simulator, StartState};
use crate::driver::config::Settings;
use crate::driver::config::wiring::{Role, SpiPins};
use crate::driver::port::mmio::Mmio;
use crate::driver::port::pwm::{self, PulseTimer};
use crate::driver::port::{Port, PortError, system_clock};
use crate::driver::units::{Costs, Nanos, PinSet, Timer};

/// The simulated pen's switch is closed for a tenth of a second, this often.
const PEN_PERIOD: Nanos = Nanos::micros(500_000);
/// A live simulation that is further behind the real clock counts as late.
const MAX_LAG: Nanos = Nanos::micros(2000);

/// The on-time of every output at one moment.
pub struct OnTimeSample {
    pub at: Nanos,
    pub on: Vec<u64>,
}

/// The queues to the terminal preview. The port fills each sample that it is sent, between refreshes, and returns it.
pub struct SampleQueues {
    pub wanted: Consumer<OnTimeSample>,
    pub taken: Producer<OnTimeSample>,
}

struct Pen {
    /// The chip outputs of the pixel that the pen points at.
    outputs: Vec<usize>,
    photodiode: PinSet,
    switch: PinSet,
}

/// A port whose pins drive a simulated panel. Each call moves its clock on by what the call would cost.
pub struct SimPort {
    pub simulator: Simulator,
    /// The simulated time since power-on.
    pub time: Nanos,
    pub writes: u64,
    pub recorder: Option<Recorder>,
    pub samples: Option<SampleQueues>,
    /// The real clock's reading at power-on, plus all the time lost since. It is set only for a live simulation.
    real_origin: Option<Nanos>,
    /// Whether the chips are modelled. That takes most of the time, so a live panel that no one watches goes without.
    is_watched: bool,
    high: PinSet,
    resting_high: PinSet,
    pub costs: Costs,
    spi: Option<SpiPins>,
    clock: Nanos,
    pen: Option<Pen>,
    pub stalls: Stalls,
    enable: PinSet,
    /// The model of the PWM block, if the block drives the enable line.
    pub pwm: Option<PwmBlock>,
}

impl SimPort {
    pub fn new(settings: &Settings) -> Self {
        let (simulator, wiring) = (Simulator::new(settings, StartState::PowerOn), &settings.wiring);
        let pen = |[x, y]: [usize; 2]| Pen {
            outputs: simulator.led_map().of_pixel(x, y),
            photodiode: wiring.set(Role::Pen),
            switch: wiring.set(Role::PenSwitch),
        };
        let mut port = Self {
            stalls: Stalls::new(settings),
            enable: wiring.set(Role::Enable),
            pwm: None,
            pen: settings.output.sim_pen.map(pen),
            simulator,
            time: Nanos::ZERO,
            writes: 0,
            recorder: None,
            samples: None,
            real_origin: None,
            is_watched: true,
            high: wiring.resting_high(),
            resting_high: wiring.resting_high(),
            costs: settings.output.sim_costs(),
            spi: wiring.spi,
            clock: settings.timing.clock,
        };
        if port.costs.timer == Timer::Pwm {
            // As on a Pi, the block is stopped before it gets the pin.
            let mut block = PwmBlock::default();
            block.store(Nanos::ZERO, 0, if port.resting_high.overlaps(port.enable) { 0x70 } else { 0x60 });
            port.pwm = Some(block);
        }
        port
    }

    /// Sets all the pins at a given moment. The models of the PIO and the PWM block use this.
    pub fn drive(&mut self, at: Nanos, high: PinSet) {
        (self.time, self.high) = (at, high);
        self.show();
    }

    /// Makes the simulation live: it waits for the real clock after each refresh, and models light only for a preview
    /// or a pen.
    pub fn keep_real_time(&mut self) {
        self.is_watched = self.samples.is_some() || self.pen.is_some();
        self.real_origin = Some(system_clock::now() - self.time);
    }

    /// The pins that are high.
    #[cfg(test)]
    pub fn levels(&self) -> PinSet {
        self.high
    }

    #[inline]
    fn after(&mut self, time: Nanos, high: PinSet) {
        self.reach(self.time + time);
        self.high = self.with_pwm(high);
        if self.is_watched {
            self.show();
        }
    }

    /// Moves the clock on to `time`, or past a stall. The PWM block keeps running meanwhile.
    #[inline]
    fn reach(&mut self, time: Nanos) {
        let time = self.stalls.delay(time);
        while let Some(at) = self.pwm.as_mut().and_then(|block| block.step(time)) {
            let high = self.with_pwm(self.high);
            if high != self.high && self.is_watched {
                self.drive(at, high);
            }
        }
        self.time = time;
    }

    #[inline]
    fn with_pwm(&self, high: PinSet) -> PinSet {
        match &self.pwm {
            Some(block) if block.is_high() => high | self.enable,
            Some(_) => high & !self.enable,
            None => high,
        }
    }

    fn timer(&self) -> PulseTimer {
        PulseTimer::new(self.resting_high.overlaps(self.enable))
    }

    fn show(&mut self) {
        self.simulator.pins(self.time, self.high);
        if let Some(recorder) = &mut self.recorder {
            recorder.pins(self.time, self.high);
        }
    }

    fn origin(&self) -> Nanos {
        self.real_origin.unwrap_or_default()
    }

    fn fill_sample(&mut self) {
        let Some(samples) = &mut self.samples else { return };
        if let Ok(mut sample) = samples.wanted.pop() {
            sample.at = self.time;
            sample.on.copy_from_slice(&self.simulator.light(self.time).on);
            // Only one sample exists, so the queue has room for it.
            let _ = samples.taken.push(sample);
        }
    }
}

/// The registers that the port offers are those of the modelled PWM block.
impl Mmio for SimPort {
    fn load(&mut self, offset: usize) -> u32 {
        self.reach(self.time + self.costs.write);
        self.pwm.as_ref().map_or(0, |block| block.load(offset))
    }

    fn store(&mut self, offset: usize, value: u32) {
        self.reach(self.time + self.costs.write);
        if let Some(block) = &mut self.pwm {
            block.store(self.time, offset, value);
            self.writes += 1;
        }
        self.after(Nanos::ZERO, self.high);
    }
}

impl Port for SimPort {
    #[inline]
    fn write(&mut self, high: PinSet, low: PinSet) -> Result<(), PortError> {
        let lowered_first = if self.costs.separate_set_and_clear { low } else { PinSet::NONE };
        let others = (high | low) & !lowered_first;
        for (pins, level) in [(lowered_first, self.high & !low), (others, self.high & !low | high)] {
            if !pins.is_empty() {
                self.writes += 1;
                self.after(self.costs.write, level);
            }
        }
        Ok(())
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), PortError> {
        let spi = self.spi.ok_or(PortError { call: "SPI write", errno: nix::errno::Errno::ENODEV })?;
        let [data, clock, select] = [spi.data, spi.clock, spi.select].map(PinSet::from);
        let (low_time, high_time) = (self.clock / 2, self.clock - self.clock / 2);
        self.after(self.costs.spi_overhead + self.clock, self.high & !select);
        for bit in bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1)) {
            self.after(high_time, self.high & !(data | clock) | if bit == 1 { data } else { PinSet::NONE });
            self.after(low_time, self.high | clock);
        }
        self.after(high_time, self.high & !clock);
        self.after(low_time, self.high | select);
        Ok(())
    }

    fn read(&mut self) -> Result<PinSet, PortError> {
        let from = self.time;
        self.reach(from + self.costs.write);
        let Some(pen) = &self.pen else { return Ok(self.with_pwm(self.resting_high)) };
        let to = self.time;
        let mut light_until = |time| {
            let light = self.simulator.light(time);
            pen.outputs.iter().map(|&output| light.on[output]).sum::<u64>()
        };
        let sees = if light_until(from) < light_until(to) { pen.photodiode } else { PinSet::NONE };
        let pressed = if to.0 % PEN_PERIOD.0 >= PEN_PERIOD.0 * 4 / 5 { pen.switch } else { PinSet::NONE };
        Ok(self.resting_high ^ (sees | pressed))
    }

    fn costs(&self) -> Costs {
        self.costs
    }

    fn start_pulse(&mut self, time: Nanos) {
        self.timer().start(self, time);
    }

    fn pulse_is_over(&mut self) -> bool {
        pwm::fifo_is_empty(self)
    }

    fn end_pulse(&mut self) {
        if self.pwm.is_some() {
            self.timer().rest(self);
        }
    }

    #[inline]
    fn pace(&mut self, gap: Nanos) {
        self.reach(self.time + gap);
    }

    #[inline]
    fn now(&mut self) -> Nanos {
        self.origin() + self.time
    }

    #[inline]
    fn wait_until(&mut self, deadline: Nanos) -> Nanos {
        self.reach(self.time.max(deadline - self.origin()));
        Nanos::ZERO
    }

    fn rest_until(&mut self, deadline: Nanos, _exactly: bool) -> Nanos {
        self.wait_until(deadline);
        let Some(origin) = self.real_origin else { return Nanos::ZERO };
        self.fill_sample();
        let slept = system_clock::sleep_until(self.now());
        let after = system_clock::now();
        if after - self.now() > MAX_LAG {
            self.real_origin = Some(origin + (after - self.now()));
        }
        slept
    }
}

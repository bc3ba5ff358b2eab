//! Panel families turn levels into waveforms. They do no I/O and know no port.

mod dither;
mod hub08;
mod hub12;
mod hub75;
mod latch_matrix;
mod loader;
mod max7219;
mod planes;
mod recirculating;
mod scanned;
mod shift_register;
mod slice;
mod spwm;

use std::sync::Arc;

use self::planes::LoadShape;
pub use self::recirculating::pen;
use crate::common::failure::{Failure, Result};
use crate::driver::config::Settings;
use crate::driver::config::panel::PanelKind;
use crate::driver::config::wiring::{LineMode, Role};
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Costs, Nanos, Pin};
use crate::driver::waveform::{Clock, Pacing, PinMap, Program, RefreshSet, Step, Steps, Tails, Waveform};

/// The size limit of one waveform. The daemon holds three of them.
const MAX_BYTES: u64 = 64 << 20;
/// The share of a refresh for which the scan thread may be busy. It must sleep for 6 % of the time, or the kernel stops
/// it, and waking up takes another 2 %.
const BUSY_SHARE: f64 = 0.92;
/// A scanned panel counts as slow if its flicker rate is below this.
pub const GOOD_FLICKER_HZ: f64 = 400.0;
/// A scanned panel also counts as slow if it is lit for less than this share of the time.
pub const GOOD_DUTY: f64 = 0.7;

/// What the waveform for a picture must do besides showing it.
#[derive(Debug, Clone, Copy)]
pub struct FrameOptions {
    /// The brightness, from 0 to 1.
    pub brightness: f64,
    pub before: PanelState,
    /// Whether the waveform looks for the light pen before it shows the picture.
    pub probe: bool,
}

/// What the panel will be showing when the new waveform takes over.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PanelState {
    /// The panel shows the last waveform that this family compiled.
    Previous,
    /// The panel shows the last waveform or an earlier one, because the last may be dropped before it is played.
    PreviousOrEarlier,
    Dark,
    Unknown,
}

/// What a waveform will do, whatever the picture.
#[derive(Debug, Clone, Copy, Default)]
pub struct Prediction {
    pub period: Nanos,
    /// The share of the time for which an LED at the top level is lit.
    pub led_duty: f64,
    /// How many rows take turns.
    pub rows: usize,
    /// How often each row is loaded in a refresh.
    pub loads: usize,
    /// The longest that an LED at an eighth of full light or more stays dark.
    pub longest_gap: Nanos,
    /// The longest time from one scan of a row to its next scan.
    pub revisit: Nanos,
    /// The most levels that an LED can gain or lose from bits that light it while they are shifted past.
    pub smear: f64,
    /// How many refreshes it takes until every slot has been shown.
    pub dither: usize,
    /// The number of refreshes over which the faintest slots take turns in one load, or 0 if they do not.
    pub shared_turns: usize,
    /// How often the rows take their turns in a refresh, if the driver scans them.
    pub passes: usize,
    /// The share of one core that the scan thread takes, if the family can tell.
    pub cpu_share: Option<f64>,
    /// Whether pixel values from 32 up flash at 200 Hz or more, and those from 64 up at 400 Hz.
    pub is_steady_when_dim: bool,
    /// How many refreshes pass before a new picture shows.
    pub delay: usize,
    /// How long the picture is away while the pen is looked for.
    pub probe: Option<Nanos>,
}

impl Prediction {
    /// The share of the time for which some row is lit, if every LED is at the top level.
    pub fn duty(&self) -> f64 {
        self.led_duty * self.rows as f64
    }
}

/// A kind of panel, which knows the steps that show a picture on it.
pub trait Family: Send {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform);

    fn prediction(&self, brightness: f64) -> Prediction;

    /// Gives steps that make the panel dark from any state, and the data that they shift.
    fn blank(&self) -> (Steps, Vec<u8>);

    /// Adds steps after [`Self::blank`] that keep the panel dark once the lines are released and can float.
    fn park(&self, steps: &mut Steps);

    /// Adds steps after [`Self::blank`] that configure the chips. They run at start-up, and during a black picture.
    fn set_up(&self, _steps: &mut Steps) {}

    /// Whether a black picture is kept black by blanking again now and then.
    fn repeats_blanking(&self) -> bool {
        true
    }

    /// The pin of each bit of a data byte, for each parallel chain.
    fn lanes(&self, settings: &Settings) -> Vec<Vec<Pin>> {
        vec![settings.wiring.pins(Role::Data)]
    }

    /// The tails that the timetable was planned with, if PIO plays it.
    fn tails(&self) -> Tails {
        Tails::default()
    }

    /// For panels that are lit by the clock, the offsets in the data at which a shift may pause, in rising order. A
    /// pause anywhere else would make a bright row. The list is empty if a shift may pause anywhere.
    fn rest_points(&self) -> &[usize] {
        &[]
    }

    /// The distance in the waveform's data from one parallel chain's bytes to the next chain's.
    fn chain_stride(&self) -> usize {
        0
    }
}

pub fn family(settings: &Settings, slots: &Slots, costs: Costs) -> Result<Box<dyn Family>> {
    let pacing = Pacing::new(clock(settings), costs);
    Ok(match &settings.panel.kind {
        PanelKind::Recirculating(dimming) => Box::new(recirculating::Wall::new(settings, *dimming, slots, pacing)?),
        PanelKind::ShiftRegister(chain) => Box::new(shift_register::new(settings, *chain, slots, pacing)?),
        PanelKind::LatchMatrix => Box::new(latch_matrix::LatchMatrix::new(settings, slots, pacing)?),
        PanelKind::Hub75(hub75) => match &hub75.spwm {
            Some(chips) => Box::new(spwm::SpwmPanel::new(settings, hub75, chips, slots, pacing)?),
            None => Box::new(hub75::new(settings, hub75, slots, pacing)?),
        },
        PanelKind::Hub12 => Box::new(hub12::new(settings, slots, pacing)?),
        PanelKind::Hub08 => Box::new(hub08::new(settings, slots, pacing)?),
        PanelKind::Max7219(board) => Box::new(max7219::Max7219::new(settings, *board, slots, pacing)),
    })
}

fn clock(settings: &Settings) -> Clock {
    let wiring = &settings.wiring;
    Clock { period: settings.timing.clock, rests_high: wiring.resting_high().overlaps(wiring.set(Role::Clock)) }
}

impl dyn Family {
    pub fn pin_map(&self, settings: &Settings) -> PinMap {
        let wiring = &settings.wiring;
        let light =
            if matches!(settings.panel.kind, PanelKind::Recirculating(_)) { Role::Brightness } else { Role::Enable };
        PinMap {
            lanes: self.lanes(settings),
            outputs: wiring.select(|line| matches!(line.mode, LineMode::Output | LineMode::OutputRestingActive)),
            light: wiring.set(light),
            resting_high: wiring.resting_high(),
            pen: wiring.set(Role::Pen),
            pen_switch: wiring.set(Role::PenSwitch),
            clock: clock(settings),
        }
    }

    /// The waveform for a black picture. It blanks the panel, and again about once a second in case of a glitch.
    pub fn dark(&self, period: Nanos) -> Waveform {
        let (mut entry, data) = self.blank();
        self.set_up(&mut entry);
        let mut refresh = Steps::default();
        if self.repeats_blanking() {
            refresh.when(once_a_second(period), |steps| steps.0.extend_from_slice(&entry.0));
        }
        self.waveform(Program { entry, refresh, period, idle: true, ..Program::default() }, data)
    }

    /// The waveform that is played last when the daemon stops. It blanks the panel and parks the lines.
    pub fn shutdown(&self) -> Waveform {
        let (mut entry, data) = self.blank();
        self.park(&mut entry);
        self.waveform(Program { entry, ..Program::default() }, data)
    }

    fn waveform(&self, program: Program, data: Vec<u8>) -> Waveform {
        Waveform { program: Arc::new(program), data, chain_stride: self.chain_stride(), ..Waveform::default() }
    }
}

fn once_a_second(period: Nanos) -> RefreshSet {
    let every = period.hertz().ceil() as usize;
    RefreshSet::new(every, every - 1)
}

/// Refuses a waveform of about this many `steps` before the memory for it is taken.
fn check_size(settings: &Settings, shape: LoadShape, slots: &Slots, steps: u64) -> Result<()> {
    let data = (shape.rows * shape.chains) as u64 * shape.pitch() as u64 * slots.count() as u64;
    check_bytes(settings, data + steps * size_of::<Step>() as u64)
}

fn check_bytes(settings: &Settings, bytes: u64) -> Result<()> {
    if bytes <= MAX_BYTES {
        return Ok(());
    }
    let given =
        settings.cite(&["panel.width", "panel.height", "panel.across", "panel.down", "tone.modulation", "tone.levels"]);
    Err(Failure::Usage(format!(
        "{given} make a waveform of {} MiB, over the limit of {} MiB. Use fewer levels or binary modulation.",
        bytes >> 20,
        MAX_BYTES >> 20
    )))
}

/// The longest unit, in nanoseconds, up to `most` for which `fits` holds, or 0.
fn longest_unit(most: f64, fits: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, most);
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        if fits(middle) { low = middle } else { high = middle }
    }
    low
}

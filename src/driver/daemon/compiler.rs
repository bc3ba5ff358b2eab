//! From a composed frame to a waveform: the tone and panel stages together.

use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::Settings;
use crate::driver::config::tone::CurrentLimit;
use crate::driver::panel::{self, Family, FrameOptions, PanelState, Prediction};
use crate::driver::port::pio::{Encoder, Microcode};
use crate::driver::tone::{Levels, Quantiser};
use crate::driver::units::{Costs, Nanos, Timer};
use crate::driver::waveform::{PinMap, Step, Waveform};

const MAX_PERIOD: Nanos = Nanos(60 * Nanos::SECOND.0);
/// A refresh rate that is missed by more than this factor was not meant for this panel.
const HOPELESS_SHORTFALL: f64 = 50.0;

/// The options with which one frame is compiled.
#[derive(Debug, Clone, Copy)]
pub struct CompileOptions {
    /// The brightness, in percent.
    pub brightness: f32,
    /// Whether the waveform that was compiled before this one has reached the pins.
    pub previous_taken: bool,
    /// Whether the waveform looks for the light pen before it shows the picture.
    pub probe: bool,
}

impl CompileOptions {
    pub fn at(brightness: f32) -> Self {
        Self { brightness, previous_taken: true, probe: false }
    }
}

/// Compiles frames into waveforms, for one panel on one port.
pub struct Compiler {
    quantiser: Quantiser,
    levels: Levels,
    family: Box<dyn Family>,
    current_limit: Option<CurrentLimit>,
    /// The rates and the duty that the waveforms will have at full brightness.
    pub prediction: Prediction,
    pub pin_map: PinMap,
    pub timer: Timer,
    pub dark: Waveform,
    /// The encoder of PIO commands, which is there only if PIO plays the waveforms.
    pub encoder: Option<Encoder>,
    previous_was_dark: bool,
}

impl Compiler {
    pub fn new(settings: &Settings, costs: Costs) -> Result<Self> {
        let quantiser = Quantiser::new(&settings.tone, settings.panel.channels());
        let family = panel::family(settings, quantiser.slots(), costs)?;
        let prediction = family.prediction(1.0);
        let (pin_map, mut dark) = (family.pin_map(settings), family.dark(prediction.period));
        let code = costs.timer.is_pio().then(|| Microcode::new(settings)).transpose().map_err(Failure::Usage)?;
        let encoder = code.map(|code| Encoder::new(code, &pin_map, family.tails(), family.rest_points()));
        if let Some(encoder) = &encoder {
            encoder.encode(&mut dark);
        }
        Ok(Self {
            levels: Levels::new(settings.layout.size.area(), settings.panel.channels()),
            current_limit: settings.tone.current_limit,
            pin_map,
            timer: costs.timer,
            dark,
            encoder,
            previous_was_dark: true,
            prediction,
            quantiser,
            family,
        })
    }

    /// Does as [`Self::new`], but refuses timing that no one could want.
    pub fn checked(settings: &Settings, costs: Costs) -> Result<Self> {
        let compiler = Self::new(settings, costs)?;
        let period = compiler.prediction.period;
        if period <= MAX_PERIOD
            && settings.timing.refresh_hz.is_none_or(|wanted| wanted <= period.hertz() * HOPELESS_SHORTFALL)
        {
            return Ok(compiler);
        }
        let times = [
            "timing.refresh_hz",
            "timing.clock_ns",
            "timing.unit_ns",
            "timing.pause_clocks",
            "timing.dead_time_ns",
            "tone.levels",
        ];
        Err(Failure::Usage(format!(
            "impossible timing: with {}, one refresh of this panel takes {period} ({:.2} Hz). \
             Shorten the times, use fewer levels, or ask for a lower timing.refresh_hz.",
            settings.cite(&times),
            period.hertz()
        )))
    }

    pub fn prediction_at(&self, percent: f32) -> Prediction {
        self.family.prediction(f64::from(percent) / 100.0)
    }

    pub fn shutdown(&self) -> Waveform {
        let mut shutdown = self.family.shutdown();
        if let Some(encoder) = &self.encoder {
            encoder.encode(&mut shutdown);
        }
        shutdown
    }

    /// An SPI transfer of the usual length that lights nothing.
    pub fn dark_transfer(&self) -> Vec<u8> {
        let bytes = |step: &Step| match *step {
            Step::Send { at, len } => Some(self.dark.data[at as usize..][..len as usize].to_vec()),
            _ => None,
        };
        self.dark.program.entry.0.iter().find_map(bytes).unwrap_or_default()
    }

    pub fn compile(&mut self, frame: &Frame, options: CompileOptions, out: &mut Waveform) {
        self.quantiser.quantise(frame, &mut self.levels);
        let brightness = (f64::from(options.brightness) / 100.0).min(self.max_brightness());
        let is_dark = brightness <= 0.0 || self.levels.is_dark();
        let before = match (self.previous_was_dark, options.previous_taken) {
            (true, true) => PanelState::Dark,
            (true, false) => PanelState::Unknown,
            (false, true) => PanelState::Previous,
            (false, false) => PanelState::PreviousOrEarlier,
        };
        self.previous_was_dark = is_dark && !options.probe;
        if self.previous_was_dark {
            out.clone_from(&self.dark);
        } else {
            self.family.compile(&self.levels, FrameOptions { brightness, before, probe: options.probe }, out);
            if let Some(encoder) = &self.encoder {
                encoder.encode(out);
            }
        }
    }

    /// The brightness at which the picture draws all the current it may.
    fn max_brightness(&self) -> f64 {
        let Some(CurrentLimit { limit_ma, led_ma }) = self.current_limit else { return 1.0 };
        limit_ma / (self.quantiser.total_light(&self.levels) * led_ma * self.prediction.led_duty)
    }
}

//! Simulated LEDs. The simulator sees only pins and time, models the chips, and adds up how long each LED is lit.
//!
//! It shares no pixel-order code with `panel`, so that a mistake in one shows against the other.

pub mod appearance;
mod geometry;
mod latch_matrix;
mod latched;
mod light;
mod max7219;
mod pin_change;
pub mod pio;
pub mod port;
pub mod pwm;
mod recirculating;
mod shift_register;
mod spwm;
mod stalls;
pub mod terminal;
pub mod vcd;
pub mod vcd_header;
mod violation;
pub mod wire_names;

pub use self::light::{LedMap, LedTimes, LightMeter};
use self::pin_change::{ClockCheck, PinChange};
#[cfg(test)]
pub use self::violation::Violation;
pub use self::violation::ViolationSummary;
use self::violation::Violations;
use crate::driver::config::Settings;
use crate::driver::config::panel::{Hub75, PanelKind};
use crate::driver::units::{Nanos, PinSet};

/// A model of the chips in one kind of panel.
trait ChipModel: Send {
    fn change(&mut self, change: &PinChange, light: &mut LightMeter, violations: &mut Violations);

    /// Adds the light that the LEDs have given since the last call to the meter.
    fn add_light(&mut self, now: Nanos, light: &mut LightMeter);

    /// Whether the chips keep a picture that a stray pulse could show again, or have stopped with a row lit.
    fn holds_light(&self) -> bool {
        false
    }
}

struct PanelModel {
    chips: Box<dyn ChipModel>,
    led_map: LedMap,
    clock_checks: Vec<ClockCheck>,
}

/// What happened before the first pin change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StartState {
    PowerOn,
    /// Nothing is known, because a capture may begin after the chips were set up.
    Unknown,
}

/// A simulated panel, which is told the levels of its pins and measures its own light.
pub struct Simulator {
    model: PanelModel,
    light: LightMeter,
    violations: Violations,
    active_low: PinSet,
    active: PinSet,
}

impl Simulator {
    pub fn new(settings: &Settings, start: StartState) -> Self {
        let active_low = settings.wiring.select(|line| line.active_low);
        let active = settings.wiring.resting_high() ^ active_low;
        let model = match &settings.panel.kind {
            PanelKind::Recirculating(dimming) => recirculating::model(settings, *dimming, active),
            PanelKind::LatchMatrix => latch_matrix::model(settings),
            PanelKind::Max7219(board) => max7219::model(settings, *board, start),
            PanelKind::Hub75(hub75 @ Hub75 { spwm: Some(chips), .. }) => {
                spwm::model(settings, chips, hub75.row_address, start)
            }
            PanelKind::Hub75(_) | PanelKind::Hub12 | PanelKind::Hub08 | PanelKind::ShiftRegister(_) => {
                latched::model(settings, start, active)
            }
        };
        let light = LightMeter::new(model.led_map.outputs(), settings.panel.scanned_rows());
        Self { model, light, violations: Violations::default(), active_low, active }
    }

    /// Sets the pins that are high from the moment `at` on. No call may give an earlier moment than the last one.
    #[inline]
    pub fn pins(&mut self, at: Nanos, high: PinSet) {
        let change = PinChange { at, before: self.active, after: high ^ self.active_low };
        self.active = change.after;
        for clock in &mut self.model.clock_checks {
            clock.check(&change, &mut self.violations);
        }
        self.model.chips.change(&change, &mut self.light, &mut self.violations);
    }

    /// Gives the light meter, with all the light up to `now` added.
    pub fn light(&mut self, now: Nanos) -> &mut LightMeter {
        self.model.chips.add_light(now, &mut self.light);
        &mut self.light
    }

    pub fn on_times(&mut self, now: Nanos) -> LedTimes {
        self.light(now);
        self.model.led_map.arrange(self.light.on.iter().copied())
    }

    /// Whether no LED is lit in the second after `now`, if the pins stay as they are.
    pub fn stays_dark(&mut self, now: Nanos) -> bool {
        !self.model.chips.holds_light() && self.on_times(now) == self.on_times(now + Nanos::SECOND)
    }

    pub fn led_map(&self) -> &LedMap {
        &self.model.led_map
    }

    pub fn violations(&self) -> Vec<ViolationSummary> {
        self.violations.violations()
    }
}

//! Simulated LEDs. The simulator sees only pins and time, models the chips, and adds up how long each LED is lit.
//!
//! It shares no pixel-order code with `panel`, so that a mistake in one shows against the other.

mod edges;
pub mod eye;
mod geometry;
mod latch_matrix;
mod latched;
mod light;
mod max7219;
pub mod pio;
pub mod port;
mod pwm;
mod recirculating;
mod register;
mod spwm;
mod stalls;
pub mod terminal;
pub mod vcd;
mod violation;

use self::edges::{Change, Watch};
pub use self::light::{LedTimes, Light, Sockets};
#[cfg(test)]
pub use self::violation::Violation;
pub use self::violation::ViolationSummary;
use self::violation::Violations;
use crate::driver::config::Settings;
use crate::driver::config::panel::{Hub75, PanelKind};
use crate::driver::units::{Nanos, PinSet};

/// The chips of one family.
trait Chips: Send {
    fn change(&mut self, change: &Change, light: &mut Light, violations: &mut Violations);

    /// Adds the light given up to now.
    fn settle(&mut self, now: Nanos, light: &mut Light);

    /// Chips that keep a picture may show it again at any stray pulse, and may stop with a row lit.
    fn holds_light(&self) -> bool {
        false
    }
}

struct Model {
    chips: Box<dyn Chips>,
    sockets: Sockets,
    watches: Vec<Watch>,
}

/// What happened before the first pin change.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Past {
    PowerOn,
    /// A capture may begin after the chips were set up.
    Unknown,
}

pub struct Simulator {
    model: Model,
    light: Light,
    violations: Violations,
    active_low: PinSet,
    active: PinSet,
}

impl Simulator {
    pub fn new(settings: &Settings, past: Past) -> Self {
        let active_low = settings.wiring.select(|line| line.active_low);
        let active = settings.wiring.resting_high() ^ active_low;
        let model = match &settings.panel.kind {
            PanelKind::Recirculating(dimming) => recirculating::model(settings, *dimming, active),
            PanelKind::LatchMatrix => latch_matrix::model(settings),
            PanelKind::Max7219(board) => max7219::model(settings, *board, past),
            PanelKind::Hub75(hub75 @ Hub75 { spwm: Some(chips), .. }) => {
                spwm::model(settings, chips, hub75.row_address, past)
            }
            PanelKind::Hub75(_) | PanelKind::Hub12 | PanelKind::Hub08 | PanelKind::ShiftRegister(_) => {
                latched::model(settings, past, active)
            }
        };
        let light = Light::new(model.sockets.outputs(), settings.panel.scanned_rows());
        Self { model, light, violations: Violations::default(), active_low, active }
    }

    /// The pins that are high from this moment on. Moments never go back.
    #[inline]
    pub fn pins(&mut self, at: Nanos, high: PinSet) {
        let change = Change { at, before: self.active, after: high ^ self.active_low };
        self.active = change.after;
        self.model.watches.iter_mut().for_each(|watch| watch.check(&change, &mut self.violations));
        self.model.chips.change(&change, &mut self.light, &mut self.violations);
    }

    /// The light up to now.
    pub fn light(&mut self, now: Nanos) -> &mut Light {
        self.model.chips.settle(now, &mut self.light);
        &mut self.light
    }

    pub fn on_times(&mut self, now: Nanos) -> LedTimes {
        self.light(now);
        self.model.sockets.arrange(self.light.on.iter().copied())
    }

    /// Whether no LED is lit in the second after `now`, if the pins stay as they are.
    pub fn stays_dark(&mut self, now: Nanos) -> bool {
        !self.model.chips.holds_light() && self.on_times(now) == self.on_times(now + Nanos::SECOND)
    }

    pub fn sockets(&self) -> &Sockets {
        &self.model.sockets
    }

    pub fn findings(&self) -> Vec<ViolationSummary> {
        self.violations.findings()
    }
}

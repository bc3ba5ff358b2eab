//! The pins of a configured panel, by what they do.

use crate::driver::units::{Pin, PinSet};

use super::keys::ROLES;

/// The job that a pin has on a panel. The variants must stay in the order of their names in [`ROLES`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Data,
    Clock,
    Latch,
    Enable,
    Address,
    Select,
    Reset,
    Set,
    Brightness,
    ClockAddress,
    SelectData,
    SelectClock,
    SelectLatch,
    Pen,
    PenSwitch,
    /// A modified Adafruit HAT has this pin soldered to the enable pin. It must stay an input, or two outputs fight.
    Bridged,
}

impl Role {
    /// The role's key under `[pins]`. The bridged pin has no key of its own, and comes from `wiring`.
    pub fn name(self) -> &'static str {
        ROLES.get(self as usize).unwrap_or(&"wiring")
    }
}

impl std::fmt::Display for Role {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The direction of a line, and the level at which it is left while nothing happens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineMode {
    /// The line is an output that rests at its inactive level.
    Output,
    /// The line is an output that rests at its active level, because that is the safe one.
    OutputRestingActive,
    Input,
    /// The kernel's SPI driver moves the line.
    Spi,
}

/// One wire between the Pi and the panel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub role: Role,
    pub pin: Pin,
    pub active_low: bool,
    pub mode: LineMode,
}

impl Line {
    pub fn rests_high(&self) -> bool {
        self.active_low != (self.mode == LineMode::OutputRestingActive)
    }
}

/// The pins of one SPI device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SpiPins {
    pub data: Pin,
    pub clock: Pin,
    pub select: Pin,
}

/// All the lines of a panel. Those of one role are in the order in which its key lists them.
#[derive(Debug, Clone, Default)]
pub struct Wiring {
    pub lines: Vec<Line>,
    pub spi: Option<SpiPins>,
}

impl Wiring {
    pub fn pins(&self, role: Role) -> Vec<Pin> {
        self.lines.iter().filter(|line| line.role == role).map(|line| line.pin).collect()
    }

    /// The pins of a role, as a set.
    pub fn set(&self, role: Role) -> PinSet {
        self.select(|line| line.role == role)
    }

    pub fn has(&self, role: Role) -> bool {
        !self.set(role).is_empty()
    }

    /// The pins of the lines for which `wanted` is true.
    pub fn select(&self, wanted: impl Fn(&Line) -> bool) -> PinSet {
        self.lines.iter().filter(|line| wanted(line)).map(|line| line.pin).collect()
    }

    /// Whether SPI's chip select is the panel's latch, so that every transfer is latched as it ends.
    pub fn select_latches(&self) -> bool {
        self.spi.is_some_and(|spi| self.set(Role::Latch).contains(spi.select))
    }

    /// The pins that are high while nothing happens.
    pub fn resting_high(&self) -> PinSet {
        let gpio = self.select(|line| line.mode != LineMode::Spi && line.rests_high());
        self.spi.map_or(gpio, |spi| gpio | spi.select.into())
    }
}

//! The pins of a configured panel, by what they do.

use crate::driver::units::{Pin, PinSet};

use super::keys::ROLES;

/// In the order of `ROLES`.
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
    /// Soldered to the enable pin on a modified Adafruit HAT. It must stay an input, or two outputs fight.
    Bridged,
}

impl Role {
    /// Its key under `[pins]`.
    pub fn name(self) -> &'static str {
        ROLES.get(self as usize).unwrap_or(&"wiring")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LineMode {
    /// An output that rests at its inactive level.
    Output,
    /// An output that is safe at its active level.
    OutputRestingActive,
    Input,
    /// The kernel's SPI driver moves it.
    Spi,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub role: Role,
    pub pin: Pin,
    pub active_low: bool,
    pub drive: LineMode,
}

impl Line {
    pub fn rests_high(&self) -> bool {
        self.active_low != (self.drive == LineMode::OutputRestingActive)
    }
}

/// The pins of one SPI device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SpiPins {
    pub data: Pin,
    pub clock: Pin,
    pub select: Pin,
}

#[derive(Debug, Clone, Default)]
pub struct Wiring {
    pub lines: Vec<Line>,
    pub spi: Option<SpiPins>,
}

impl Wiring {
    pub fn pins(&self, role: Role) -> Vec<Pin> {
        self.lines.iter().filter(|line| line.role == role).map(|line| line.pin).collect()
    }

    pub fn set(&self, role: Role) -> PinSet {
        self.select(|line| line.role == role)
    }

    pub fn has(&self, role: Role) -> bool {
        !self.set(role).is_empty()
    }

    pub fn select(&self, wanted: impl Fn(&Line) -> bool) -> PinSet {
        self.lines.iter().filter(|line| wanted(line)).map(|line| line.pin).collect()
    }

    /// SPI's chip select is the panel's latch, so every transfer shows as it ends.
    pub fn select_latches(&self) -> bool {
        self.spi.is_some_and(|spi| self.set(Role::Latch).contains(spi.select))
    }

    /// The pins that are high while nothing happens.
    pub fn resting_high(&self) -> PinSet {
        let gpio = self.select(|line| line.drive != LineMode::Spi && line.rests_high());
        self.spi.map_or(gpio, |spi| gpio | spi.select.into())
    }
}

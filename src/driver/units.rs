//! The quantities that the stages hand to each other.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, BitAnd, BitOr, BitOrAssign, BitXor, Div, Mul, Not, Sub};
use std::time::Duration;

/// A duration, or a moment on a monotonic clock. Subtraction stops at zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nanos(pub u64);

impl Nanos {
    pub const ZERO: Self = Self(0);
    pub const SECOND: Self = Self(1_000_000_000);

    pub const fn micros(micros: u64) -> Self {
        Self(micros * 1000)
    }

    pub fn period_of(hertz: f64) -> Self {
        Self((1e9 / hertz) as u64)
    }

    /// Takes the duration as a period, and gives the frequency in hertz.
    pub fn hertz(self) -> f64 {
        1e9 / self.0 as f64
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor).round() as u64)
    }

    pub fn share_of(self, whole: Self) -> f64 {
        self.0 as f64 / whole.0 as f64
    }
}

impl Add for Nanos {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Nanos {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Nanos {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<usize> for Nanos {
    type Output = Self;
    fn mul(self, times: usize) -> Self {
        Self(self.0 * times as u64)
    }
}

impl Div<usize> for Nanos {
    type Output = Self;
    fn div(self, parts: usize) -> Self {
        Self(self.0 / parts as u64)
    }
}

impl Sum for Nanos {
    fn sum<I: Iterator<Item = Self>>(times: I) -> Self {
        times.fold(Self::ZERO, Add::add)
    }
}

impl From<Nanos> for Duration {
    fn from(time: Nanos) -> Self {
        Self::from_nanos(time.0)
    }
}

impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            ns @ ..10_000 => write!(f, "{ns} ns"),
            ns @ ..1_000_000 => write!(f, "{:.1} µs", ns as f64 / 1e3),
            ns @ ..1_000_000_000 => write!(f, "{:.2} ms", ns as f64 / 1e6),
            ns => write!(f, "{:.2} s", ns as f64 / 1e9),
        }
    }
}

/// A line of the GPIO chip, below [`Pin::COUNT`]. On a Pi it is the BCM number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pin(pub u8);

impl Pin {
    pub const COUNT: u8 = 64;
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("GPIO{}", self.0))
    }
}

/// A set of GPIO lines, in which bit n stands for `Pin(n)`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PinSet(pub u64);

impl PinSet {
    pub const NONE: Self = Self(0);

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn contains(self, pin: Pin) -> bool {
        self.0 >> pin.0 & 1 == 1
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The number of bytes that hold one bit for each pin of the set.
    pub fn bytes(self) -> usize {
        self.0.count_ones().div_ceil(8) as usize
    }

    /// How many pins of the set are below `pin`.
    pub fn index_of(self, pin: Pin) -> usize {
        (self.0 & ((1 << pin.0) - 1)).count_ones() as usize
    }

    pub fn iter(self) -> impl Iterator<Item = Pin> {
        (0..Pin::COUNT).map(Pin).filter(move |&pin| self.contains(pin))
    }
}

impl From<Pin> for PinSet {
    fn from(pin: Pin) -> Self {
        Self(1 << pin.0)
    }
}

impl FromIterator<Pin> for PinSet {
    fn from_iter<I: IntoIterator<Item = Pin>>(pins: I) -> Self {
        pins.into_iter().fold(Self::NONE, |set, pin| set | pin.into())
    }
}

impl BitOr for PinSet {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for PinSet {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl BitAnd for PinSet {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitXor for PinSet {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self(self.0 ^ other.0)
    }
}

impl Not for PinSet {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// How long each operation of a port takes. Hardware ports measure these times at start-up.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Costs {
    /// The time of one write to the pins, with a margin for jitter. Schedules are planned with this time.
    pub write: Nanos,
    /// The least time that one write can take. Pulses are padded from this time, so that they are never too short.
    pub fastest_write: Nanos,
    /// Whether raising some pins and lowering others takes two writes (registers) or one (the character device).
    pub separate_set_and_clear: bool,
    /// The time that it takes to read the system's clock once.
    pub clock_read: Nanos,
    /// What an SPI transfer takes beyond eight clock periods a byte.
    pub spi_overhead: Nanos,
    pub timer: Timer,
}

/// The part of the system that times each pulse of light, and ends it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Timer {
    /// The scan thread times the light, so a pulse lasts too long if the thread is interrupted.
    Thread,
    /// The PWM block of a Pi 1 to 4 times the light, while the scan thread shifts data.
    Pwm,
    /// A Pi 5's PIO plays every step. It counts time in `tick`s, and takes `column` for one clock of a shift. With
    /// `packed_pins`, it takes each clock's data as one bit for each of those pins, from the lowest up, in whole bytes.
    Pio { tick: Nanos, column: Nanos, packed_pins: Option<PinSet> },
}

impl Timer {
    /// The timer's resolution: a pulse of light lasts a whole number of ticks.
    pub const fn tick(self) -> Nanos {
        match self {
            Self::Thread => Nanos(1),
            // 50 MHz divides the source clock of every Pi.
            Self::Pwm => Nanos(20),
            Self::Pio { tick, .. } => tick,
        }
    }

    pub fn is_pio(self) -> bool {
        matches!(self, Self::Pio { .. })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Thread => "software",
            Self::Pwm => "pwm",
            Self::Pio { .. } => "pio",
        }
    }
}

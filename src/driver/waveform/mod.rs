//! What a panel family hands to the scan thread: steps, and the data they shift.
//!
//! A pin is *on* when it is away from its resting level, whatever its polarity. With every pin off, nothing happens.

mod pacing;
mod stream;

use std::sync::Arc;

pub use self::pacing::{Clock, Pacing};
pub use self::stream::{Hole, Part, Stream};
use crate::driver::units::{Nanos, Pin, PinSet};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    /// Pins that are already there are not written.
    Set { on: PinSet, off: PinSet },
    /// On for half a clock period, then off.
    Pulse(PinSet),
    /// Clocks out `len` bytes of the data, one for each clock. See [`Bus::lanes`].
    Shift { clock: PinSet, at: u32, len: u32 },
    /// Sends bytes of the data through SPI.
    Send { at: u32, len: u32 },
    /// [`Bus::light`] on for exactly this long. A `Shift` that follows at once may begin meanwhile.
    Light(Nanos),
    /// At least this long from the last write to the next.
    Pause(Nanos),
    /// Waits for this time from the start. Arriving late moves the rest of the schedule with it.
    Until(Nanos),
    /// Reads the pen. The first tag at which it sees light is reported.
    Sense(u32),
    /// Plays the next `then` steps on its turn, and the `otherwise` steps after those on other refreshes.
    When { turn: Turn, then: u32, otherwise: u32 },
}

/// Which refresh is being played.
#[derive(Debug, Clone, Copy, Default)]
pub struct Refresh {
    pub number: u64,
    /// How many came before it with the same waveform.
    pub age: u64,
}

impl Refresh {
    pub fn next(self) -> Self {
        Self { number: self.number.wrapping_add(1), age: self.age.saturating_add(1) }
    }
}

/// Some of the refreshes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    /// One out of `every`.
    Regular { every: u16, at: u16 },
    /// The first so many of a waveform.
    First(u16),
}

impl Turn {
    pub fn new(every: usize, at: usize) -> Self {
        let every = every.clamp(1, u16::MAX.into());
        Self::Regular { every: every as u16, at: (at % every) as u16 }
    }

    pub fn is_always(self) -> bool {
        matches!(self, Self::Regular { every: 1, .. })
    }

    pub fn comes(self, refresh: Refresh) -> bool {
        match self {
            Self::Regular { every, at } => refresh.number % u64::from(every) == u64::from(at),
            Self::First(count) => refresh.age < count.into(),
        }
    }
}

/// Steps, as they are being written.
#[derive(Debug, Clone, Default)]
pub struct Steps(pub Vec<Step>);

impl Steps {
    pub fn push(&mut self, step: Step) {
        let does_nothing = match step {
            Step::Set { on, off } => (on | off).is_empty(),
            Step::Pulse(pins) => pins.is_empty(),
            Step::Pause(time) => time == Nanos::ZERO,
            _ => false,
        };
        if !does_nothing {
            self.0.push(step);
        }
    }

    pub fn on(&mut self, pins: PinSet) {
        self.push(Step::Set { on: pins, off: PinSet::NONE });
    }

    pub fn off(&mut self, pins: PinSet) {
        self.push(Step::Set { on: PinSet::NONE, off: pins });
    }

    /// Puts the bits of `value` on `pins`, lowest first.
    pub fn put(&mut self, pins: &[Pin], value: u64) {
        let with = |bit: u64| {
            pins.iter().enumerate().filter(|(place, _)| value >> place & 1 == bit).map(|(_, &pin)| pin).collect()
        };
        self.push(Step::Set { on: with(1), off: with(0) });
    }

    pub fn when(&mut self, turn: Turn, then: impl FnOnce(&mut Self)) {
        self.either(turn, then, |_| {});
    }

    pub fn either(&mut self, turn: Turn, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        if turn.is_always() {
            return then(self);
        }
        let head = self.0.len();
        self.0.push(Step::When { turn, then: 0, otherwise: 0 });
        then(self);
        let middle = self.0.len();
        otherwise(self);
        self.0[head] = Step::When { turn, then: (middle - head - 1) as u32, otherwise: (self.0.len() - middle) as u32 };
    }
}

/// Steps and their times. Frames that differ only in their data share one program.
#[derive(Debug, Default)]
pub struct Program {
    /// Played once, when the waveform takes over.
    pub entry: Steps,
    /// From the start of `entry` to the start of the first refresh, at least.
    pub entry_time: Nanos,
    pub refresh: Steps,
    pub period: Nanos,
    /// The dark end of the period, which a late refresh may use up.
    pub slack: Nanos,
    /// Nothing is lit, so no deadline is worth spinning for.
    pub idle: bool,
    /// `entry` looks for the pen.
    pub probes: bool,
    /// From here on, each chain's data is the same in every waveform that has this program.
    pub constants_from: usize,
    /// So are this many of the last chains, from their start.
    pub constant_chains: usize,
}

#[derive(Debug, Clone, Default)]
pub struct Waveform {
    pub program: Arc<Program>,
    pub data: Vec<u8>,
    /// How far apart the data of parallel chains lies.
    pub chain_stride: usize,
    /// The same once more, for a port that plays by itself. Otherwise it is empty.
    pub stream: Stream,
}

/// What the player must know about the pins.
#[derive(Debug, Clone)]
pub struct Bus {
    /// For each parallel chain, the pin of each bit of a data byte.
    pub lanes: Vec<Vec<Pin>>,
    pub outputs: PinSet,
    pub light: PinSet,
    pub resting_high: PinSet,
    pub pen: PinSet,
    pub pen_switch: PinSet,
    pub clock: Clock,
}

impl Bus {
    /// The pins that each data byte of a chain turns on. A chain that is not there has none.
    pub fn table(&self, chain: usize) -> [PinSet; 256] {
        let lanes = self.lanes.get(chain).map_or(&[][..], Vec::as_slice);
        std::array::from_fn(|byte| {
            lanes.iter().enumerate().filter(|(lane, _)| byte >> lane & 1 == 1).map(|(_, &pin)| pin).collect()
        })
    }

    pub fn data_pins(&self) -> PinSet {
        self.lanes.iter().flatten().copied().collect()
    }
}

//! A waveform is what a panel family hands to the scan thread: a list of steps, and the data that they shift out.
//!
//! A pin is *on* when it is away from its resting level, whatever its polarity. With every pin off, nothing happens.

mod step_timing;
mod stream;
mod tails;

use std::sync::Arc;

pub use self::step_timing::{Clock, Pacing};
pub use self::stream::{ShiftData, Stream, StreamPart};
pub use self::tails::Tails;
use crate::driver::units::{Nanos, Pin, PinSet};

/// One action on the pins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Step {
    /// Turns some pins on and others off. A pin that has the right level already is not written.
    Set { on: PinSet, off: PinSet },
    /// Turns the pins on for half a clock period, and then off.
    Pulse(PinSet),
    /// Clocks out `len` bytes of the data, one for each clock. See [`PinMap::lanes`].
    Shift { clock: PinSet, at: u32, len: u32 },
    /// Sends bytes of the data through SPI.
    Send { at: u32, len: u32 },
    /// Turns [`PinMap::light`] on for exactly this long. A `Shift` that follows at once may begin meanwhile.
    Light(Nanos),
    /// Leaves at least this much time between the last write and the next one.
    Pause(Nanos),
    /// Waits until this time after the start of the steps. A late arrival delays all the later steps as much.
    Until(Nanos),
    /// Reads the light pen. The number is a tag, and the first tag at which the pen sees light is reported.
    Sense(u32),
    /// Plays the next `then` steps in the refreshes of `turn`, and the `otherwise` steps after those in the others.
    When { turn: RefreshSet, then: u32, otherwise: u32 },
    /// Plays just one of the next n steps: in refresh r, the one with the index r mod n. None may be a choice itself.
    OneOf(u32),
}

/// Which refresh is being played.
#[derive(Debug, Clone, Copy, Default)]
pub struct Refresh {
    pub number: u64,
    /// How many earlier refreshes have played the same waveform.
    pub age: u64,
}

impl Refresh {
    /// Picks this refresh's choice for a [`Step::OneOf`] with `count` choices.
    pub fn choice(self, count: usize) -> usize {
        (self.number % count as u64) as usize
    }

    pub fn next(self) -> Self {
        Self { number: self.number.wrapping_add(1), age: self.age.saturating_add(1) }
    }
}

/// Picks the refreshes in which some steps are played.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RefreshSet {
    /// The refreshes whose number leaves the remainder `at` when it is divided by `every`.
    Regular { every: u16, at: u16 },
    /// This number of refreshes, from the moment that a new waveform takes over.
    First(u16),
}

impl RefreshSet {
    pub fn new(every: usize, at: usize) -> Self {
        let every = every.clamp(1, u16::MAX.into());
        Self::Regular { every: every as u16, at: (at % every) as u16 }
    }

    pub fn is_always(self) -> bool {
        matches!(self, Self::Regular { every: 1, .. })
    }

    pub fn contains(self, refresh: Refresh) -> bool {
        match self {
            Self::Regular { every, at } => refresh.number % u64::from(every) == u64::from(at),
            Self::First(count) => refresh.age < count.into(),
        }
    }
}

/// A list of steps, with methods that add to it.
#[derive(Debug, Clone, Default)]
pub struct Steps(pub Vec<Step>);

impl Steps {
    #[inline]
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
        let (mut on, mut all) = (PinSet::NONE, PinSet::NONE);
        for (place, &pin) in pins.iter().enumerate() {
            on |= PinSet((value >> place & 1) << pin.0);
            all |= pin.into();
        }
        self.push(Step::Set { on, off: all & !on });
    }

    pub fn when(&mut self, turn: RefreshSet, then: impl FnOnce(&mut Self)) {
        self.either(turn, then, |_| {});
    }

    pub fn either(&mut self, turn: RefreshSet, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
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
    /// The steps that are played once, when the waveform takes over from another.
    pub entry: Steps,
    /// The least time from the start of `entry` to the start of the first refresh.
    pub entry_time: Nanos,
    /// The steps that are played in every refresh.
    pub refresh: Steps,
    pub period: Nanos,
    /// The dark time at the end of the period, which a late refresh may use up.
    pub slack: Nanos,
    /// Whether no light depends on the timing, so that the thread need not spin to meet a deadline.
    pub idle: bool,
    /// Whether the `entry` steps look for the light pen.
    pub probes: bool,
    /// The offset from which each chain's data is the same in every waveform that has this program.
    pub constants_from: usize,
    /// How many of the last chains have data that never changes at all.
    pub constant_chains: usize,
}

/// All that the scan thread needs to show one picture.
#[derive(Debug, Clone, Default)]
pub struct Waveform {
    pub program: Arc<Program>,
    /// The bytes that the steps shift out or send.
    pub data: Vec<u8>,
    /// The distance in `data` from one parallel chain's bytes to the next chain's.
    pub chain_stride: usize,
    /// The steps and data encoded as commands for the PIO. It is empty for every other port.
    pub stream: Stream,
}

/// Which pins carry data, light and the pen, and at which level each pin rests.
#[derive(Debug, Clone)]
pub struct PinMap {
    /// For each parallel chain, the pin of each bit of a data byte.
    pub lanes: Vec<Vec<Pin>>,
    pub outputs: PinSet,
    pub light: PinSet,
    pub resting_high: PinSet,
    pub pen: PinSet,
    pub pen_switch: PinSet,
    pub clock: Clock,
}

impl PinMap {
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

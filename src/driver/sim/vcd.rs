//! Pin recordings as value change dumps, with wires named `GPIO<n>`.

use std::collections::HashMap;
use std::io::{self, BufRead, Write};

use vcd::{Command, IdCode, ScopeItem, TimescaleUnit, Value};

use crate::driver::units::{Nanos, Pin, PinSet};

/// A capture may last for up to a week, which keeps the sums of on-times far from overflow.
const MAX_CAPTURE: Nanos = Nanos(7 * 24 * 3600 * Nanos::SECOND.0);

pub struct Recorder {
    writer: vcd::Writer<Box<dyn Write + Send>>,
    wires: Vec<(Pin, IdCode)>,
    high: PinSet,
    at: Nanos,
    /// The first error. It waits for the end, so that recording needs no error path through the player.
    outcome: io::Result<()>,
}

impl Recorder {
    pub fn new(out: Box<dyn Write + Send>, pins: PinSet, high: PinSet) -> io::Result<Self> {
        let mut writer = vcd::Writer::new(out);
        writer.timescale(1, TimescaleUnit::NS)?;
        writer.add_module("pi")?;
        let wires =
            pins.iter().map(|pin| Ok((pin, writer.add_wire(1, &pin.to_string())?))).collect::<io::Result<_>>()?;
        writer.upscope()?;
        writer.enddefinitions()?;
        writer.timestamp(0)?;
        let mut recorder = Self { writer, wires, high: !high, at: Nanos::ZERO, outcome: Ok(()) };
        recorder.pins(Nanos::ZERO, high);
        Ok(recorder)
    }

    pub fn pins(&mut self, at: Nanos, high: PinSet) {
        let changed = self.high ^ high;
        self.high = high;
        if self.outcome.is_ok() && at != self.at {
            self.at = at;
            self.outcome = self.writer.timestamp(at.0);
        }
        if self.outcome.is_ok() {
            let mut wires = self.wires.iter().filter(|(pin, _)| changed.contains(*pin));
            self.outcome = wires.try_for_each(|&(pin, id)| self.writer.change_scalar(id, high.contains(pin)));
        }
    }

    pub fn finish(mut self, at: Nanos) -> io::Result<()> {
        self.pins(at, self.high);
        self.outcome.and_then(|()| self.writer.flush())
    }
}

/// The level of a line that nothing drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Floating {
    /// It keeps its last level
    Hold,
    High,
    Low,
}

pub struct Capture<R> {
    parser: vcd::Parser<R>,
    wires: HashMap<IdCode, PinSet>,
    ns_per_tick: f64,
}

impl<R: BufRead> Capture<R> {
    pub fn open(reader: R) -> io::Result<Self> {
        let mut parser = vcd::Parser::new(reader);
        let header = parser.parse_header()?;
        let mut wires: HashMap<IdCode, PinSet> = HashMap::new();
        let mut items: Vec<&ScopeItem> = header.items.iter().collect();
        while let Some(item) = items.pop() {
            match item {
                ScopeItem::Scope(scope) => items.extend(&scope.items),
                ScopeItem::Var(var) if var.size == 1 => {
                    let number =
                        var.reference.to_lowercase().strip_prefix("gpio").and_then(|number| number.parse().ok());
                    if let Some(number) = number.filter(|&number| number < Pin::COUNT) {
                        *wires.entry(var.code).or_default() |= Pin(number).into();
                    }
                }
                _ => {}
            }
        }
        let ns_per_tick = header.timescale.map_or(1.0, |(count, unit)| f64::from(count) * 1e9 / unit.divisor() as f64);
        Ok(Self { parser, wires, ns_per_tick })
    }

    pub fn pins(&self) -> PinSet {
        self.wires.values().fold(PinSet::NONE, |all, &pins| all | pins)
    }

    /// Calls `levels` with the pins that are high at each moment, beginning from `high`. Gives the last moment.
    ///
    /// A line counts as floating only once it has been driven: before that, the driver had not started.
    pub fn play(
        self,
        mut high: PinSet,
        floating: Floating,
        mut levels: impl FnMut(Nanos, PinSet),
    ) -> io::Result<Nanos> {
        let (mut now, mut tick, mut driven) = (Nanos::ZERO, 0, PinSet::NONE);
        for command in self.parser {
            let (id, value) = match command? {
                Command::Timestamp(next) if next == tick => continue,
                Command::Timestamp(next) => {
                    levels(now, high);
                    now = Nanos((next as f64 * self.ns_per_tick).round() as u64);
                    if next < tick || now > MAX_CAPTURE {
                        return Err(io::Error::other(format!(
                            "the time #{next} goes backwards, or is beyond the limit of a week"
                        )));
                    }
                    tick = next;
                    continue;
                }
                Command::ChangeScalar(id, value) => (id, value),
                Command::ChangeVector(id, bits) => (id, bits.iter().last().unwrap_or(Value::X)),
                _ => continue,
            };
            let pins = self.wires.get(&id).copied().unwrap_or_default();
            match (value, floating) {
                (Value::V1, _) => (high, driven) = (high | pins, driven | pins),
                (Value::V0, _) => (high, driven) = (high & !pins, driven | pins),
                (_, Floating::High) => high |= pins & driven,
                (_, Floating::Low) => high = high & !(pins & driven),
                (_, Floating::Hold) => {}
            }
        }
        levels(now, high);
        Ok(now)
    }
}

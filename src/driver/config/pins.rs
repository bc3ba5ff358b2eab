//! The `[pins]` section: the roles that each kind of panel has, and their default pins.

use std::ops::RangeInclusive;

use toml::Value;

use super::output::Output;
use super::panel::{Dimming, Hub75, Panel, PanelKind, RowAddress, RowScan};
use super::sources::{Sources, as_integer, as_list, as_word};
use super::wiring::{Line, LineMode, Role, SpiPins, Wiring};
use super::{hub75_wiring, polarity};
use crate::common::failure::{Failure, Result};
use crate::driver::gpio_chip;
use crate::driver::units::Pin;

pub fn read(sources: &Sources, panel: &Panel, output: &Output) -> Result<Wiring> {
    let spi = output.spi.as_ref().map(|device| spi_pins(&device.to_string_lossy()));
    let mut reader = PinReader { sources, chip: output.chip.as_deref(), wiring: Wiring { lines: Vec::new(), spi } };
    let (channels, address_bits) = (panel.channels(), bits_for(panel.scanned_rows()));
    match &panel.kind {
        PanelKind::Recirculating(_) | PanelKind::Hub75(_) if spi.is_some() => {
            let cause = "SPI has one data line and one clock, and this panel needs more of them. Remove it.";
            return Err(sources.refuse("output.spi", cause));
        }
        PanelKind::Recirculating(dimming) => reader.recirculating(panel, *dimming)?,
        PanelKind::Hub75(hub75) => reader.hub75(hub75, panel.scanned_rows())?,
        PanelKind::ShiftRegister(chain) => {
            // With one data line, the colours follow each other in the chain.
            let lines = sources.get("pins.data").map_or(1, |pins| as_list(pins).len());
            reader.serial(if lines > 1 { channels } else { 1 }, Active::High)?;
            reader.latch(8, 1..=1)?;
            reader.add_pins(Role::Enable, &[], 0..=1, Active::Low)?;
            let address = match chain.scan {
                RowScan::Address => address_bits,
                RowScan::Lines => panel.module.height,
                RowScan::Chain { .. } | RowScan::Static => 0,
            };
            reader.require(Role::Address, &[22, 23, 24, 25, 27, 17, 5, 6], address)?;
        }
        PanelKind::Hub12 | PanelKind::Hub08 => {
            let is_hub08 = panel.kind == PanelKind::Hub08;
            // A HUB08 module has a set of data lines for every 16 rows.
            let sets = if is_hub08 { panel.module.height.div_ceil(16) } else { 1 };
            reader.serial(channels * sets, Active::Low)?;
            reader.latch(25, 1..=1)?;
            reader.add_pins(Role::Enable, &[18], 1..=1, if is_hub08 { Active::Low } else { Active::High })?;
            reader.require(Role::Address, &[22, 23, 24, 27], address_bits)?;
        }
        PanelKind::Max7219(_) => {
            reader.serial(1, Active::High)?;
            reader.latch(8, 1..=1)?;
        }
        PanelKind::LatchMatrix => {
            reader.serial(channels, Active::High)?;
            reader.latch(8, 0..=1)?;
            reader.require(Role::Address, &[22, 23, 24, 27, 17, 5], address_bits)?;
            reader.require(Role::Set, &[25], 1)?;
            reader.require(Role::Reset, &[18], 1)?;
        }
    }
    reader.refuse_shared_pins()?;
    Ok(reader.wiring)
}

/// The number of address bits that select one of `count` things.
fn bits_for(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

/// Returns the pins of an SPI device such as `/dev/spidev1.0`. An unknown name is taken for `spidev0.0`.
fn spi_pins(device: &str) -> SpiPins {
    let (data, clock, select) = match device.rsplit("spidev").next() {
        Some("0.1") => (10, 11, 7),
        Some("1.0") => (20, 21, 18),
        Some("1.1") => (20, 21, 17),
        Some("1.2") => (20, 21, 16),
        _ => (10, 11, 8),
    };
    SpiPins { data: Pin(data), clock: Pin(clock), select: Pin(select) }
}

/// The level at which a role's pins are active unless `[polarity]` says otherwise.
#[derive(Clone, Copy, PartialEq)]
enum Active {
    High,
    Low,
}

/// Builds the wiring one role at a time.
struct PinReader<'a> {
    sources: &'a Sources,
    /// The GPIO chip on which lines' names are looked up, or `None` for the header's.
    chip: Option<&'a str>,
    wiring: Wiring,
}

impl PinReader<'_> {
    fn hub75(&mut self, hub75: &Hub75, rows: usize) -> Result<()> {
        let preset = hub75_wiring::read(self.sources)?;
        let address = match hub75.row_address {
            RowAddress::Direct => bits_for(rows),
            RowAddress::AbShift => 2,
            RowAddress::AbcdLine => 4,
            RowAddress::AbcShift | RowAddress::WalkingBit => 3,
            RowAddress::Sm5266 => 3 + bits_for(rows.div_ceil(8)),
        };
        self.require(Role::Data, preset.data, 6 * hub75.parallel)?;
        self.require(Role::Clock, &[preset.clock], 1)?;
        self.require(Role::Latch, &[preset.latch], 1)?;
        self.add_pins(Role::Enable, &[preset.enable], 1..=1, Active::Low)?;
        if hub75.spwm.is_some() {
            // S-PWM chips count the rising edges of the enable line, so it rests low.
            self.set_mode(&[Role::Enable], LineMode::OutputRestingActive);
            if address > preset.address.len() && self.sources.get("pins.address").is_none() {
                let cause =
                    format!("the wiring has too few address lines for {rows} rows. Such panels take \"ac-shift\".");
                return Err(self.sources.refuse("panel.row_address", cause));
            }
        }
        self.require(Role::Address, preset.address, address)?;
        // The bridged pin is active low, so that it is pulled up like the enable line that it is soldered to.
        let bridged = |pin| Line { role: Role::Bridged, pin: Pin(pin), active_low: true, mode: LineMode::Input };
        self.wiring.lines.extend(preset.bridged.map(bridged));
        Ok(())
    }

    fn recirculating(&mut self, panel: &Panel, dimming: Dimming) -> Result<()> {
        const CLOCKS: &[u8] = &[17, 27, 5, 6, 13, 19];
        const SELECTS: &[u8] = &[22, 23, 20, 21, 26, 4];
        let given = |key| self.sources.get(key).is_some_and(|value| !is_none(value));
        // A wall that is too large for the default pins gets a decoder for its clocks, or a shift register for its
        // select lines, unless the user lists a pin for each.
        let decoder = given("pins.clock_address") || (panel.across > CLOCKS.len() && !given("pins.clock"));
        let chain = given("pins.select_data") || (panel.down > SELECTS.len() && !given("pins.select"));
        self.require(Role::Data, &[24, 12, 16], panel.channels())?;
        self.require(Role::Reset, &[25], 1)?;
        self.require(Role::Clock, CLOCKS, if decoder { 1 } else { panel.across })?;
        self.require(Role::ClockAddress, &CLOCKS[1..], if decoder { bits_for(panel.across) } else { 0 })?;
        self.require(Role::Select, SELECTS, if chain { 0 } else { panel.down })?;
        for (role, pin) in [(Role::SelectData, 22), (Role::SelectClock, 23), (Role::SelectLatch, 20)] {
            self.require(role, &[pin], chain.into())?;
        }
        if dimming != Dimming::None {
            self.require(Role::Brightness, &[18], 1)?;
        }
        if dimming == Dimming::BlankingPulse {
            self.add_pins(Role::Enable, &[], 0..=1, Active::High)?;
            self.set_mode(&[Role::Brightness, Role::Enable], LineMode::OutputRestingActive);
        }
        let pen = usize::from(given("pins.pen") || given("pins.pen_switch"));
        self.require(Role::Pen, &[], pen)?;
        self.require(Role::PenSwitch, &[], pen)?;
        self.set_mode(&[Role::Pen, Role::PenSwitch], LineMode::Input);
        if pen == 1 && dimming == Dimming::BlankingPulse && !self.wiring.has(Role::Enable) {
            let cause = "while E is high these modules hide the moving bit that the pen looks for. Wire E to a pin \
                         and set pins.enable.";
            return Err(self.sources.refuse("pins.pen", cause));
        }
        Ok(())
    }

    /// Adds the data lines and the clock. With `output.spi` they must be the SPI device's own pins.
    fn serial(&mut self, lines: usize, active: Active) -> Result<()> {
        let Some(spi) = self.wiring.spi else {
            self.add_pins(Role::Data, &[10, 9, 5, 6], lines..=lines, active)?;
            return self.require(Role::Clock, &[11], 1);
        };
        if lines > 1 {
            let cause =
                format!("SPI has one data line and this panel needs {lines}. Remove it, to shift through GPIO.");
            return Err(self.sources.refuse("output.spi", cause));
        }
        self.add_pins(Role::Data, &[spi.data.0], 1..=1, active)?;
        self.require(Role::Clock, &[spi.clock.0], 1)?;
        self.assign_to_spi(Role::Data, spi.data)?;
        self.assign_to_spi(Role::Clock, spi.clock)
    }

    /// Adds the latch, which the SPI driver moves if it is on the chip select.
    fn latch(&mut self, default: u8, count: RangeInclusive<usize>) -> Result<()> {
        let select = self.wiring.spi.map(|spi| spi.select);
        // A default of GPIO8 stands for SPI0's chip select, so with another SPI device it follows that device's.
        let default = select.filter(|_| default == 8).map_or(default, |pin| pin.0);
        self.add_pins(Role::Latch, &[default], count, Active::High)?;
        match select {
            Some(pin) if self.wiring.select_latches() => self.assign_to_spi(Role::Latch, pin),
            _ => Ok(()),
        }
    }

    /// Leaves a role's line to the SPI driver, after checking that its pin and its polarity are the device's.
    fn assign_to_spi(&mut self, role: Role, pin: Pin) -> Result<()> {
        let name = role.name();
        if self.wiring.pins(role) != [pin] {
            let cause = format!("with {} it is {pin}. Remove one of the two.", self.sources.cite("output.spi"));
            return Err(self.sources.refuse(&format!("pins.{name}"), cause));
        }
        if role != Role::Data && self.wiring.select(|line| line.active_low).contains(pin) {
            let cause = "SPI acts on the rising edge. Remove it, or shift through GPIO.";
            return Err(self.sources.refuse(&format!("polarity.{name}"), cause));
        }
        self.set_mode(&[role], LineMode::Spi);
        Ok(())
    }

    fn set_mode(&mut self, roles: &[Role], mode: LineMode) {
        for line in self.wiring.lines.iter_mut().filter(|line| roles.contains(&line.role)) {
            line.mode = mode;
        }
    }

    /// Adds exactly `count` pins for a role that is active high by default.
    fn require(&mut self, role: Role, defaults: &[u8], count: usize) -> Result<()> {
        self.add_pins(role, defaults, count..=count, Active::High)
    }

    /// Adds a role's pins from its key, or else from `defaults`. Too few is an error. Pins beyond `count` are left
    /// alone, so that one list serves smaller panels too.
    fn add_pins(&mut self, role: Role, defaults: &[u8], count: RangeInclusive<usize>, active: Active) -> Result<()> {
        let key = &format!("pins.{}", role.name());
        let pins: Vec<Pin> = match self.sources.get(key) {
            None => defaults.iter().take(*count.end()).copied().map(Pin).collect(),
            Some(value) if is_none(value) => Vec::new(),
            Some(value) => {
                as_list(value).iter().take(*count.end()).map(|one| self.pin(key, one)).collect::<Result<_>>()?
            }
        };
        if pins.len() < *count.start() {
            let shape = ["panel.height", "panel.across", "panel.down", "panel.parallel", "panel.colors", "pins.wiring"];
            let (needed, found, shape) = (count.start(), pins.len(), self.sources.cite_given(&shape));
            return Err(self.sources.refuse(
                key,
                format!("with {shape} this panel needs {needed} such pins and has {found}. List them all."),
            ));
        }
        let low =
            polarity::read(self.sources, &format!("polarity.{}", role.name()))?.unwrap_or(vec![active == Active::Low]);
        let line = |(index, pin): (usize, Pin)| Line {
            role,
            pin,
            active_low: low[index.min(low.len() - 1)],
            mode: LineMode::Output,
        };
        self.wiring.lines.extend(pins.into_iter().enumerate().map(line));
        Ok(())
    }

    /// Reads one pin, given as `17`, `"GPIO17"` or the name of a line.
    fn pin(&self, key: &str, value: &Value) -> Result<Pin> {
        let number = as_integer(value).or_else(|| as_word(value).strip_prefix("gpio")?.parse().ok());
        match (number, value.as_str()) {
            (Some(number), _) if number < Pin::COUNT.into() => Ok(Pin(number as u8)),
            (None, Some(name)) => {
                gpio_chip::line_by_name(self.chip, name).map_err(|cause| self.sources.refuse(key, cause))
            }
            _ => Err(self.sources.refuse(
                key,
                format!("give a BCM number below {} (0 to 27 on a Pi's header) or a line's name.", Pin::COUNT),
            )),
        }
    }

    fn refuse_shared_pins(&self) -> Result<()> {
        let cite = |line: &Line| self.sources.cite(&format!("pins.{}", line.role.name()));
        for (index, line) in self.wiring.lines.iter().enumerate() {
            let is_select = self.wiring.spi.is_some_and(|spi| spi.select == line.pin && line.mode != LineMode::Spi);
            let earlier = self.wiring.lines[..index].iter().find(|other| other.pin == line.pin).map(cite);
            if let Some(other) = earlier.or_else(|| is_select.then(|| self.sources.cite("output.spi"))) {
                return Err(Failure::Usage(format!(
                    "{} is used twice: by {other} and by {}. Move one of them.",
                    line.pin,
                    cite(line)
                )));
            }
        }
        Ok(())
    }
}

fn is_none(value: &Value) -> bool {
    ["none", "false", "[]", ""].contains(&as_word(value).as_str())
}

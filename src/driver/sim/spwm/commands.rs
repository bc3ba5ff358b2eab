//! What an S-PWM chip makes of the number of clocks for which its latch was high.

use crate::driver::config::spwm::SpwmChip;
use crate::driver::sim::violation::Violation;

/// What a command makes the chips do.
pub enum ChipAction {
    TakeData,
    VSync,
    Nothing,
}

/// How far the chip has come towards taking a register.
#[derive(Clone, Copy, PartialEq)]
enum WriteState {
    Shut,
    /// The chip has had the unlock command, of 11 clocks.
    Unlocking,
    /// The chip has had the command of 14 clocks that allows a write, and this many of the two key words.
    Open(usize),
}

pub struct Commands {
    chip: SpwmChip,
    rows: usize,
    gate: WriteState,
    /// The number of lines that the scan register gives, once it is known.
    pub lines: Option<usize>,
    outputs_are_on: bool,
}

impl Commands {
    pub fn new(chip: SpwmChip, rows: usize, is_set_up: bool) -> Self {
        Self {
            chip,
            rows,
            gate: WriteState::Shut,
            lines: is_set_up.then_some(rows),
            outputs_are_on: is_set_up || !chip.has_grey_clock() || chip == SpwmChip::Sm16380sf,
        }
    }

    /// Whether the chip can light its LEDs. After power-on it stays dark until it has been configured.
    pub fn can_light(&self) -> bool {
        self.lines.is_some() && self.outputs_are_on
    }

    /// Takes a latch pulse that lasted for `clocks` clocks. `words` are what each chip's shift register holds.
    pub fn take(&mut self, clocks: usize, words: impl Iterator<Item = u16> + Clone) -> Result<ChipAction, Violation> {
        let gate = std::mem::replace(&mut self.gate, WriteState::Shut);
        let needs_unlock = matches!(self.chip, SpwmChip::Fm6373 | SpwmChip::Icnd1065l);
        match (clocks, self.chip.has_grey_clock()) {
            (1, _) => return Ok(ChipAction::TakeData),
            (3, _) => return Ok(ChipAction::VSync),
            (11, false) if needs_unlock => self.gate = WriteState::Unlocking,
            (14, _) if needs_unlock && gate != WriteState::Unlocking => {}
            (14, _) => self.gate = WriteState::Open(0),
            (4 | 6 | 8 | 11 | 12 | 15 | 16, _) if self.chip == SpwmChip::Sm16380sf => match (gate, clocks) {
                (WriteState::Shut, _) => return Err(Violation::RegisterWrite),
                (_, 4) => self.take_scan(words.map(|word| word >> 7))?,
                _ => {}
            },
            _ if self.chip == SpwmChip::Sm16380sf => return Err(Violation::DriverCommand),
            (12, true) if gate != WriteState::Shut => self.outputs_are_on = true,
            (13, true) => self.outputs_are_on = false,
            (5 | 7 | 9 | 11, true) => {}
            (2 | 4 | 6 | 8 | 10 | 12, true) | (5, false) if gate == WriteState::Shut => {
                return Err(Violation::RegisterWrite);
            }
            (4, true) => self.take_scan(words.map(|word| word >> 8))?,
            (2 | 6 | 8 | 10, true) => {}
            (5, false) => self.take_addressed(gate, words)?,
            _ => return Err(Violation::DriverCommand),
        }
        Ok(ChipAction::Nothing)
    }

    fn take_addressed(
        &mut self,
        gate: WriteState,
        mut words: impl Iterator<Item = u16> + Clone,
    ) -> Result<(), Violation> {
        let keys: &[u16] =
            if matches!(self.chip, SpwmChip::Dp3364s | SpwmChip::Dp3265s) { &[] } else { &[0x00AA, 0x01AA] };
        let WriteState::Open(had) = gate else { return Err(Violation::RegisterWrite) };
        if let Some(&key) = keys.get(had) {
            self.gate = WriteState::Open(had + 1);
            return words.all(|word| word == key).then_some(()).ok_or(Violation::RegisterWrite);
        }
        // With no keys, each write needs a command of its own.
        if !keys.is_empty() && !words.clone().any(|word| word == 0x0155) {
            self.gate = gate;
        }
        if words.clone().any(|word| word >> 8 == 2) { self.take_scan(words) } else { Ok(()) }
    }

    /// Takes the number of lines in a register, and reports it if the panel has another.
    fn take_scan(&mut self, fields: impl Iterator<Item = u16>) -> Result<(), Violation> {
        let mask = if matches!(self.chip, SpwmChip::Icn2053 | SpwmChip::Fm6353) { 0x1F } else { 0x3F };
        let lines = |field: u16| match usize::from(field & mask) + 1 {
            // A driver that works tells an SM16269S of 32 lines when it has 8, and sends them twice.
            32 if self.takes_lines_twice() => self.rows,
            lines => lines,
        };
        let wrong = fields.map(lines).find(|&lines| lines != self.rows);
        self.lines = Some(wrong.unwrap_or(self.rows));
        wrong.map_or(Ok(()), |_| Err(Violation::ScanCount))
    }

    /// Whether the chip has memory for two copies of the panel's lines, and is known to work with both filled.
    pub fn takes_lines_twice(&self) -> bool {
        self.chip == SpwmChip::Sm16269s && self.rows == 8
    }
}

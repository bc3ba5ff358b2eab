//! An S-PWM chip's line counter, and the row that each line falls on.

use crate::driver::config::spwm::SpwmChip;
use crate::driver::units::Nanos;

/// A pulse of this many clocks or more sends the counter back to line 0.
const WIDE_CLOCKS: usize = 8;
/// A line's light is taken to begin this many clocks after its pulse. Working drivers change the row up to 5 clocks
/// after the pulse, or from 36 clocks after it on.
const LIGHT_BEGINS: usize = 16;
const LIGHT_ENDS: usize = 36;

#[derive(Default)]
pub struct Counter {
    /// How many pulses of the grey clock a line has, or 0 for chips on which one pulse starts each line.
    pulses_in_line: usize,
    /// How many extra pulses the first line after V-sync may have.
    spare_at_first: usize,
    spare: usize,
    /// How many lines of this pass have begun.
    begun: usize,
    /// Grey-clock pulses that this line has had, or clocks since its row pulse.
    count: Option<usize>,
    /// How many lines a pass has. If the scan register gives too few, the other rows stay dark.
    lines: usize,
    v_sync_form: VSyncForm,
    awaits_wide_pulse: bool,
    /// Whether the last pulse was a wide one.
    was_wide: bool,
    /// When the row pulse rose, until its line has begun.
    announced: Option<Nanos>,
    /// For each line of the pass, the rows that were selected.
    pub rows: Vec<u64>,
    first_light: Nanos,
}

/// Where a working driver puts the wide pulse that goes with a V-sync.
#[derive(Default, Clone, Copy, PartialEq)]
enum VSyncForm {
    #[default]
    WideAfter,
    /// The wide pulse may also come just before the V-sync, which then leaves line 0 running.
    WideBeforeOrAfter,
    /// The wide pulse follows, but the V-sync may come just after the pulse of line 0, before that line lights.
    WideAfterSparePulse,
    /// A V-sync needs no wide pulse.
    Alone,
}

/// What the line counter did at one edge of a pin.
#[derive(Default)]
pub struct EdgeResult {
    pub is_out_of_step: bool,
    /// The time that each line of the pass has, if this edge began the pass's last line.
    pub pass: Option<Nanos>,
}

impl Counter {
    pub fn new(chip: SpwmChip, lines: usize) -> Self {
        let (pulses_in_line, spare_at_first) = match chip {
            SpwmChip::Icn2053 | SpwmChip::Fm6353 => (138, 0),
            SpwmChip::Fm6363 => (74, 4),
            SpwmChip::Sm16380sf => (131, 3),
            _ => (0, 0),
        };
        let v_sync_form = match chip {
            SpwmChip::Sm16169sh => VSyncForm::WideBeforeOrAfter,
            SpwmChip::Sm16269s => VSyncForm::WideAfterSparePulse,
            SpwmChip::Dp3265s => VSyncForm::Alone,
            _ => VSyncForm::WideAfter,
        };
        let rows = vec![0; lines];
        Self { pulses_in_line, spare_at_first, spare: spare_at_first, lines, v_sync_form, rows, ..Self::default() }
    }

    /// Follows the scan register, as far as the panel has rows.
    pub fn set_lines(&mut self, lines: usize) {
        self.lines = lines.clamp(2, self.rows.len());
        self.rows[self.lines..].fill(0);
    }

    /// Whether a line is being scanned, so that LEDs may be on.
    pub fn is_within_line(&self) -> bool {
        match self.pulses_in_line {
            0 => self.count.is_some_and(|clocks| clocks < LIGHT_ENDS || self.begun < self.lines),
            pulses => self.count.is_some_and(|had| had < pulses),
        }
    }

    pub fn v_sync(&mut self) -> EdgeResult {
        let follows_wide_pulse = self.was_wide && self.count.is_some_and(|clocks| clocks < LIGHT_ENDS);
        if self.v_sync_form == VSyncForm::WideBeforeOrAfter && follows_wide_pulse {
            return EdgeResult::default();
        }
        // A working driver sends V-sync just after the last line's row pulse.
        let cuts_a_burst = self.pulses_in_line != 0 && self.is_within_line();
        let pulses_in_pass = self.begun % self.lines + usize::from(self.announced.take().is_some());
        let is_spare = self.v_sync_form == VSyncForm::WideAfterSparePulse
            && pulses_in_pass == 1
            && self.count.is_some_and(|clocks| clocks < LIGHT_BEGINS);
        let is_out_of_step = cuts_a_burst || pulses_in_pass != 0 && !is_spare;
        (self.begun, self.count, self.spare) = (0, None, self.spare_at_first);
        self.awaits_wide_pulse = self.v_sync_form != VSyncForm::Alone;
        EdgeResult { is_out_of_step, pass: None }
    }

    pub fn pulse_rises(&mut self, at: Nanos, selected: u64) -> EdgeResult {
        if self.pulses_in_line == 0 {
            (self.count, self.announced) = (Some(0), Some(at));
            return EdgeResult::default();
        }
        let is_on_the_same_row = self.begun > 0 && self.rows[self.begun - 1] == selected;
        match self.count {
            Some(had) if had < self.pulses_in_line => {
                self.count = Some(had + 1);
                EdgeResult { is_out_of_step: !is_on_the_same_row, pass: None }
            }
            Some(_) if self.spare > 0 && is_on_the_same_row => {
                self.spare -= 1;
                EdgeResult::default()
            }
            ended => {
                let spare = if ended.is_some() { std::mem::take(&mut self.spare) } else { 0 };
                self.count = Some(1);
                let outcome = self.begin_line(at, selected);
                EdgeResult {
                    is_out_of_step: outcome.is_out_of_step || spare % self.spare_at_first.max(1) != 0,
                    ..outcome
                }
            }
        }
    }

    /// Takes the end of an enable pulse. The line begins at once if its row is selected by now.
    pub fn pulse_falls(&mut self, selected: u64) -> EdgeResult {
        let Some(width) = self.count.filter(|_| self.pulses_in_line == 0) else { return EdgeResult::default() };
        self.was_wide = width >= WIDE_CLOCKS;
        let awaited = std::mem::take(&mut self.awaits_wide_pulse);
        let is_out_of_step =
            if width < WIDE_CLOCKS { awaited } else { std::mem::take(&mut self.begun) % self.lines != 0 };
        let is_ready = selected == 1 << (self.begun % self.lines);
        let pass = self.announced.take_if(|_| is_ready).and_then(|at| self.begin_line(at, selected).pass);
        EdgeResult { is_out_of_step, pass }
    }

    pub fn clock(&mut self, selected: u64) -> EdgeResult {
        let Some(clocks) = self.count.as_mut().filter(|_| self.pulses_in_line == 0) else {
            return EdgeResult::default();
        };
        *clocks += 1;
        if *clocks != LIGHT_BEGINS {
            return EdgeResult::default();
        }
        if let Some(at) = self.announced.take() {
            return self.begin_line(at, selected);
        }
        let row = self.begun.checked_sub(1).map(|line| std::mem::replace(&mut self.rows[line], selected));
        EdgeResult { is_out_of_step: row != Some(selected), pass: None }
    }

    fn begin_line(&mut self, at: Nanos, selected: u64) -> EdgeResult {
        let line = self.begun % self.lines;
        if line == 0 {
            self.first_light = at;
        }
        (self.rows[line], self.begun) = (selected, line + 1);
        let pass = (self.begun == self.lines).then(|| (at - self.first_light) / line);
        EdgeResult { is_out_of_step: selected != 1 << line, pass }
    }
}

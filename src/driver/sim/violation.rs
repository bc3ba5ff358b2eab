//! Violations: breaches of the chips' timing and protocol rules, which would spoil the picture on a real panel.

use crate::driver::units::Nanos;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Violation {
    SetUp,
    ShortPulse,
    LatchWhileLit,
    RowChangeWhileLit,
    DeadTime,
    DroppedClock,
    MissingPause,
    DriverCommand,
    RegisterWrite,
    ScanCount,
    RowPulses,
    UploadLength,
    StallInLine,
}

impl Violation {
    const ALL: [Self; 13] = [
        Self::SetUp,
        Self::ShortPulse,
        Self::LatchWhileLit,
        Self::RowChangeWhileLit,
        Self::DeadTime,
        Self::DroppedClock,
        Self::MissingPause,
        Self::DriverCommand,
        Self::RegisterWrite,
        Self::ScanCount,
        Self::RowPulses,
        Self::UploadLength,
        Self::StallInLine,
    ];

    /// Gives the violation's short name, and a sentence that explains it.
    pub fn describe(self) -> (&'static str, &'static str) {
        match self {
            Self::SetUp => ("set-up time", "data changed less than 0.3 clock periods before the edge that samples it"),
            Self::ShortPulse => ("pulse time", "a clock or strobe was high or low for less than half a clock period"),
            Self::LatchWhileLit => ("latch while lit", "new data was latched with the output enabled"),
            Self::RowChangeWhileLit => ("address change while lit", "the row changed with the output enabled"),
            Self::DeadTime => ("dead time", "light came too soon after a row change, so the row before may ghost"),
            Self::DroppedClock => ("dropped clock", "a latch or reset came after the wrong number of clocks"),
            Self::MissingPause => ("missing pause", "a burst followed the one before by less than 10 clock periods"),
            Self::DriverCommand => {
                ("driver command", "a column driver got a command or a word that is not known to work")
            }
            Self::RegisterWrite => ("register write", "a register was written without the commands that allow it"),
            Self::ScanCount => ("scan count", "a register's number of rows is not the panel's"),
            Self::RowPulses => {
                ("pulses in a row", "a row got the wrong number of enable pulses, or a pass was cut short")
            }
            Self::UploadLength => ("upload length", "V-sync came after part of a picture, or after more than one"),
            Self::StallInLine => ("stall within a line", "the clock stopped for over 8 µs while LEDs may have been on"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ViolationSummary {
    pub violation: Violation,
    pub count: u64,
    pub first: Nanos,
}

/// The count and the first moment of each violation. It is an array, because the scan thread must not allocate.
#[derive(Debug, Clone, Default)]
pub struct Violations([(u64, Nanos); Violation::ALL.len()]);

impl Violations {
    pub fn note(&mut self, violation: Violation, at: Nanos) {
        let (count, first) = &mut self.0[violation as usize];
        if *count == 0 {
            *first = at;
        }
        *count += 1;
    }

    pub fn violations(&self) -> Vec<ViolationSummary> {
        let finding = |(violation, (count, first))| ViolationSummary { violation, count, first };
        Violation::ALL.into_iter().zip(self.0).map(finding).filter(|finding| finding.count > 0).collect()
    }
}

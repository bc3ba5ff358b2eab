//! The enable line and the row lines through whole passes, one byte for each clock.
//!
//! The chips cannot see which row is selected. They count pulses, and the rows must be kept in step with them:
//!
//! ```text
//! grey clock   enable  ______/\/\/\/\ … /\/\______/\/\/\/\ …      a fixed number of pulses in a line
//!              row     ==X======= 0 ============X====== 1 ==
//!
//! row pulse    enable  ______/‾‾‾‾‾\_______________/‾\_______       one pulse in a line, and a wide one for line 0
//!              row     ==X======= 0 ===========X====== 1 ===
//!
//! ac-shift     B       _/‾‾‾‾‾‾\_____________/‾‾‾‾‾‾\________
//!              C       __/‾‾‾‾‾\_____________________________       high for row 0 alone
//!              A       ____/‾‾\_________________/‾‾\_________       the row changes as it rises
//! ```
//!
//! An FM6373 at 150 ns has a line of 112 clocks, or 16.8 µs, and changes the row 16 clocks before the pulse. Its A is
//! high for 5 clocks: 4 to reach 500 ns, and one spare. With 32 rows, a pass takes 3584 clocks, or 0.54 ms.

use super::chips::LineCounting;
use crate::driver::units::Nanos;

// The bit of each control pin in a clock's byte. The address lines go from A up.
pub const LATCH: u8 = 1;
const ENABLE: u8 = 2;
const A: u8 = 4;
const B: u8 = 8;
const C: u8 = 16;

/// The width, in clocks, of the enable pulse that starts an ordinary line.
const PULSE_CLOCKS: usize = 4;
/// The least set-up time and pulse width for a row shifter. Real ones have glitched on shorter pulses.
const SHIFTER_TIME: Nanos = Nanos(500);

/// Makes the enable and row signals of an S-PWM panel.
#[derive(Debug, Clone, Copy)]
pub struct ScanSignals {
    counting: LineCounting,
    rows: usize,
    shifts_rows: bool,
    /// The clocks for which C is steady before A rises, and for which A is high. One is spare, because a register port
    /// clears pins earlier in a clock than it sets them.
    hold: usize,
}

impl ScanSignals {
    pub fn new(counting: LineCounting, rows: usize, shifts_rows: bool, clock: Nanos) -> Self {
        Self { counting, rows, shifts_rows, hold: SHIFTER_TIME.0.div_ceil(clock.0) as usize + 1 }
    }

    /// The clocks between two bursts of the grey clock, which leave room for a change of row.
    fn gap(&self) -> usize {
        self.hold * 2 + 6
    }

    pub fn pass_clocks(&self) -> usize {
        self.rows
            * match self.counting {
                LineCounting::GreyClock { pulses, .. } => pulses * 2 + self.gap(),
                LineCounting::RowPulse { clocks, .. } => clocks,
            }
    }

    /// The control pins' byte for each clock of `passes` passes, to the end of the last line. The second result has the
    /// clocks at which the scan may rest: after each pass, and with a grey clock after each line.
    pub fn bytes(&self, passes: usize, follows_v_sync: bool) -> (Vec<u8>, Vec<usize>) {
        let row_change = match self.counting {
            LineCounting::GreyClock { .. } => -(self.gap() as isize) / 2,
            LineCounting::RowPulse { row_change, .. } => row_change,
        };
        // These idle clocks leave time to select the first row.
        let mut bytes = vec![0; (self.hold as isize + 2 - row_change).max(0) as usize];
        let (mut changes, mut rests) = (Vec::new(), Vec::new());
        for line in 0..passes * self.rows {
            changes.push(bytes.len().saturating_add_signed(row_change));
            self.add_line(&mut bytes, line % self.rows, follows_v_sync && line == 0);
            if matches!(self.counting, LineCounting::GreyClock { .. }) || (line + 1) % self.rows == 0 {
                rests.push(bytes.len());
            }
        }
        changes.push(bytes.len());
        for (line, change) in changes.windows(2).enumerate() {
            let (row, at) = (line % self.rows, change[0]);
            let mut raise = |pins: u8, from: usize, to: usize| {
                for byte in &mut bytes[from..to] {
                    *byte |= pins;
                }
            };
            if self.shifts_rows {
                raise(B, at - self.hold - 1, at + self.hold + 1);
                raise(if row == 0 { C } else { 0 }, at - self.hold, at + self.hold + 1);
                raise(A, at, at + self.hold);
            } else {
                raise(row as u8 * A, at, change[1]);
            }
        }
        (bytes, rests)
    }

    fn add_line(&self, bytes: &mut Vec<u8>, row: usize, follows_v_sync: bool) {
        let start = bytes.len();
        match self.counting {
            LineCounting::GreyClock { pulses, first } => {
                bytes.extend([ENABLE, 0].repeat(if follows_v_sync { first } else { pulses }));
                bytes.resize(bytes.len() + self.gap(), 0);
            }
            LineCounting::RowPulse { clocks, wide, wide_in_every_pass, .. } => {
                let is_wide = follows_v_sync || wide_in_every_pass && row == 0;
                bytes.resize(start + if is_wide { wide } else { PULSE_CLOCKS }, ENABLE);
                bytes.resize(start + clocks, 0);
            }
        }
    }
}

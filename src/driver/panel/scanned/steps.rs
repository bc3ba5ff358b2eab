//! The steps that show one picture on the timetable. Black rows are left out, and so are loads of what is latched.

use super::{BLACK, Piece, RowMethod, Scanned};
use crate::driver::panel::dither::DitheredLight;
use crate::driver::panel::once_a_second;
use crate::driver::units::Nanos;
use crate::driver::waveform::{Program, Step, Steps};

impl Scanned {
    pub(super) fn program(&self, brightness: f64) -> Program {
        let mut steps = Steps::default();
        let (mut latched, row_change) = (None, self.row_change());
        for (number, pass) in self.plan.passes.iter().enumerate() {
            let timed = |piece: &Piece| {
                (piece.slot, self.shown(piece, brightness), self.window(piece.length * self.plan.unit_ns))
            };
            let pieces: Vec<_> = pass.pieces.iter().map(timed).collect();
            let spare = pass.row_time - row_change - pieces.iter().map(|piece| piece.2).sum();
            for (place, &row) in self.sequence.iter().enumerate() {
                let mut time = pass.start + pass.row_time * place + spare;
                let mut entering = Some(row);
                for &(slot, shown, length) in &pieces {
                    let plane = self.plane_starts[row * self.slots + slot];
                    if plane != BLACK && !shown.is_dark() {
                        let window = Window {
                            time,
                            row,
                            entering: entering.take(),
                            plane: plane as usize,
                            shown,
                            place: number + slot + row,
                        };
                        if self.enable.is_empty() {
                            self.show_by_latching(&mut steps, window, row_change);
                        } else {
                            self.show_by_enabling(&mut steps, window, &mut latched, row_change);
                        }
                    }
                    time += length;
                }
                if entering.is_some() && self.select.visits_every_row() {
                    self.select.select(&mut steps, row);
                }
            }
        }
        if !self.commands.is_empty() {
            // A panel that was powered after the Pi has missed the commands for its driver chips, so they are repeated.
            steps.when(once_a_second(self.plan.period), |steps| self.configure_drivers(steps, self.planes.end()));
        }
        Program {
            refresh: steps,
            period: self.plan.period,
            slack: self.plan.period - self.plan.end,
            constants_from: self.planes.end(),
            ..Program::default()
        }
    }

    fn show_by_enabling(&self, steps: &mut Steps, window: Window, latched: &mut Option<usize>, row_change: Nanos) {
        let load = *latched != Some(window.plane);
        *latched = Some(window.plane);
        if load && !self.loader.latches_itself {
            self.loader.shift(steps, window.plane);
        }
        steps.push(Step::Until(window.time + if window.entering.is_some() { Nanos::ZERO } else { row_change }));
        if let Some(row) = window.entering {
            self.select.select(steps, row);
        }
        match (load, self.loader.latches_itself) {
            (true, true) => self.loader.shift(steps, window.plane),
            (true, false) => self.loader.latch(steps),
            (false, _) => {}
        }
        if window.entering.is_some() {
            steps.push(Step::Pause(self.dead_time));
        }
        steps.when(window.shown.turn(window.place), |steps| steps.push(Step::Light(window.shown.time)));
    }

    fn show_by_latching(&self, steps: &mut Steps, window: Window, row_change: Nanos) {
        let dark = self.dark_plane(self.planes.end(), window.row);
        if let Some(row) = window.entering {
            steps.push(Step::Until(window.time));
            self.select.select(steps, row);
            if self.select.method == RowMethod::InChain {
                self.loader.load(steps, dark);
            }
            steps.push(Step::Pause(self.dead_time));
        }
        let start = window.time + row_change;
        steps.when(window.shown.turn(window.place), |steps| {
            self.loader.load_at(steps, start, window.plane);
            self.loader.load_at(steps, start + window.shown.time, dark);
        });
    }
}

/// The window of one piece on one row.
struct Window {
    /// The time at which the window starts, less the time of a row change.
    time: Nanos,
    row: usize,
    /// The row to select first, if this is the row's first window in the pass.
    entering: Option<usize>,
    plane: usize,
    shown: DitheredLight,
    place: usize,
}

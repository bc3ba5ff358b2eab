//! The steps that show one picture on the timetable. Black rows are left out, and so are loads of what is latched.

use super::{BLACK, Method, Piece, Scanned};
use crate::driver::panel::dither::Shown;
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
                for &(slot, shown, window) in &pieces {
                    let plane = self.shows[row * self.slots + slot];
                    if plane != BLACK && !shown.is_dark() {
                        let visit = Visit {
                            time,
                            row,
                            entering: entering.take(),
                            plane: plane as usize,
                            shown,
                            place: number + slot + row,
                        };
                        match self.enable.is_empty() {
                            true => self.show_by_latching(&mut steps, visit, row_change),
                            false => self.show_by_enabling(&mut steps, visit, &mut latched, row_change),
                        }
                    }
                    time += window;
                }
                if entering.is_some() && self.select.visits_every_row() {
                    self.select.select(&mut steps, row);
                }
            }
        }
        if !self.commands.is_empty() {
            // A panel that was powered after the Pi has missed them.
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

    fn show_by_enabling(&self, steps: &mut Steps, visit: Visit, latched: &mut Option<usize>, row_change: Nanos) {
        let load = latched.replace(visit.plane) != Some(visit.plane);
        if load && !self.loader.latches_itself {
            self.loader.shift(steps, visit.plane);
        }
        steps.push(Step::Until(visit.time + if visit.entering.is_some() { Nanos::ZERO } else { row_change }));
        if let Some(row) = visit.entering {
            self.select.select(steps, row);
        }
        match (load, self.loader.latches_itself) {
            (true, true) => self.loader.shift(steps, visit.plane),
            (true, false) => self.loader.latch(steps),
            (false, _) => {}
        }
        if visit.entering.is_some() {
            steps.push(Step::Pause(self.dead_time));
        }
        steps.when(visit.shown.turn(visit.place), |steps| steps.push(Step::Light(visit.shown.time)));
    }

    fn show_by_latching(&self, steps: &mut Steps, visit: Visit, row_change: Nanos) {
        let dark = self.dark_plane(self.planes.end(), visit.row);
        if let Some(row) = visit.entering {
            steps.push(Step::Until(visit.time));
            self.select.select(steps, row);
            if self.select.method == Method::InChain {
                self.loader.load(steps, dark);
            }
            steps.push(Step::Pause(self.dead_time));
        }
        let start = visit.time + row_change;
        steps.when(visit.shown.turn(visit.place), |steps| {
            self.loader.load_at(steps, start, visit.plane);
            self.loader.load_at(steps, start + visit.shown.time, dark);
        });
    }
}

/// One piece of a slot on one row.
struct Visit {
    /// When its window starts, less the row change.
    time: Nanos,
    row: usize,
    /// The row, if it is not yet selected.
    entering: Option<usize>,
    plane: usize,
    shown: Shown,
    place: usize,
}

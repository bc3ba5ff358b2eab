//! The steps that show one picture on the timetable. Black rows are left out, and so are loads of what is latched.

use super::pieces::Piece;
use super::sharing::MAX_TURNS;
use super::timetable::Pass;
use super::{BLACK, RowMethod, Scanned};
use crate::driver::panel::dither::DitheredLight;
use crate::driver::panel::loader::Loader;
use crate::driver::panel::once_a_second;
use crate::driver::units::Nanos;
use crate::driver::waveform::{Program, Step, Steps};

/// One piece of a pass, at the brightness that the steps are written for.
struct DimmedPiece {
    piece: Piece,
    /// The light of each of the piece's slots. Only a shared load has more than one.
    lights: [DitheredLight; MAX_TURNS],
    /// The length of the piece's window.
    window: Nanos,
}

/// Writes the steps of one refresh.
struct StepWriter<'a> {
    panel: &'a Scanned,
    steps: Steps,
    row_change: Nanos,
    /// The offset of the plane that the panel has latched, if that is the same in every refresh.
    latched: Option<u32>,
}

/// The window of one piece on one row.
struct Window<'a> {
    dimmed: &'a DimmedPiece,
    /// The time at which the window starts, less the time of a row change.
    time: Nanos,
    row: usize,
    /// Whether this is the row's first window in the pass, so that the row must be selected.
    is_first: bool,
    /// A number that spreads light that skips refreshes over different ones.
    phase: usize,
}

impl Scanned {
    pub(super) fn program(&self, brightness: f64) -> Program {
        let steps = Steps(Vec::with_capacity(self.last.as_ref().map_or(0, |last| last.2.refresh.0.len())));
        let mut writer = StepWriter { panel: self, steps, row_change: self.row_change(), latched: None };
        for (number, pass) in self.plan.passes.iter().enumerate() {
            writer.pass(pass, number, brightness);
        }
        let mut steps = writer.steps;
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

    /// Shifts in `plane`, or with `None` the plane of whichever slot has its turn in a shared load. `part` gives the
    /// step for a plane's offset.
    #[inline(always)]
    fn shift(&self, steps: &mut Steps, window: &Window, plane: Option<u32>, part: impl Fn(&Loader, usize) -> Step) {
        if let Some(plane) = plane {
            return steps.push(part(&self.loader, plane as usize));
        }
        let piece = &window.dimmed.piece;
        steps.push(Step::OneOf(piece.every as u32));
        for refresh in 0..piece.every {
            // If there are fewer slots than turns, a spare turn loads the last slot again, and stays dark.
            let slot = piece.slots().nth(self.plan.sharing.turn(window.row, refresh)).unwrap_or(piece.slot);
            steps.push(part(&self.loader, self.plane_starts[window.row * self.slots + slot] as usize));
        }
    }

    /// The light of each slot of a piece. The entries beyond its slots are dark.
    pub(super) fn lights(&self, piece: &Piece, brightness: f64) -> [DitheredLight; MAX_TURNS] {
        let (unit_ns, tick) = (self.plan.unit_ns * brightness, self.pacing.costs.timer.tick());
        let (shortest, mut lights) = (self.shortest_light(), [DitheredLight::DARK; MAX_TURNS]);
        if piece.is_shared() {
            for (light, slot) in lights.iter_mut().zip(piece.slots()) {
                let average_ns = piece.length * unit_ns / (piece.every << (piece.slot - slot)) as f64;
                *light = DitheredLight::at_most_every(piece.every, average_ns, shortest, tick);
            }
        } else {
            let light = DitheredLight::in_ticks(piece.earlier * unit_ns, piece.length * unit_ns, shortest, tick);
            lights[0] = DitheredLight { every: light.every * piece.every, ..light };
        }
        lights
    }
}

impl StepWriter<'_> {
    fn pass(&mut self, pass: &Pass, number: usize, brightness: f64) {
        let panel = self.panel;
        let dim = |&piece: &Piece| DimmedPiece {
            piece,
            lights: panel.lights(&piece, brightness),
            window: panel.window(piece.length * panel.plan.unit_ns),
        };
        let pieces: Vec<DimmedPiece> = pass.pieces.iter().map(dim).collect();
        for (place, &row) in panel.sequence.iter().enumerate() {
            let (mut time, mut is_first) = (pass.start + pass.row_time * place + pass.spare, true);
            let is_black = panel.plane_starts[row * panel.slots] == BLACK;
            for dimmed in pieces.iter().filter(|_| !is_black) {
                // A shared load's longest slot is its last, and is the last to become too faint.
                if !dimmed.lights[dimmed.piece.shorter_slots].is_dark() {
                    let window = Window { dimmed, time, row, is_first, phase: number + dimmed.piece.slot + row };
                    if panel.enable.is_empty() {
                        self.show_by_latching(&window);
                    } else {
                        self.show_by_enabling(&window);
                    }
                    is_first = false;
                }
                time += dimmed.window;
            }
            if is_first && panel.select.visits_every_row() {
                panel.select.select(&mut self.steps, row);
            }
        }
    }

    fn plane(&self, row: usize, slot: usize) -> u32 {
        self.panel.plane_starts[row * self.panel.slots + slot]
    }

    #[inline(always)]
    fn show_by_enabling(&mut self, window: &Window) {
        let (panel, piece) = (self.panel, &window.dimmed.piece);
        // Equal planes have one offset, so the slots of a shared load differ only if its first and last do.
        let plane = self.plane(window.row, piece.slot);
        let plane = (plane == self.plane(window.row, piece.slot - piece.shorter_slots)).then_some(plane);
        let must_load = plane.is_none() || plane != self.latched;
        self.latched = plane;

        if must_load && !panel.loader.latches_itself {
            panel.shift(&mut self.steps, window, plane, Loader::step);
        }
        if window.is_first {
            self.steps.push(Step::Until(window.time));
            panel.select.select(&mut self.steps, window.row);
        } else if !panel.pacing.costs.timer.is_pio() {
            // On PIO a window's length depends on the brightness, so a row's windows simply follow each other.
            self.steps.push(Step::Until(window.time + self.row_change));
        }
        if must_load && panel.loader.latches_itself {
            panel.shift(&mut self.steps, window, plane, Loader::step);
        } else if must_load {
            panel.loader.latch_with(&mut self.steps, |steps| panel.shift(steps, window, plane, Loader::latched_step));
        }
        if window.is_first {
            self.steps.push(Step::Pause(panel.dead_time));
        }

        let light = window.dimmed.lights[0];
        if piece.is_shared() {
            self.shared_light(window);
        } else if light.every == 1 {
            self.steps.push(Step::Light(light.time));
        } else {
            self.steps.when(light.turn(window.phase), |steps| steps.push(Step::Light(light.time)));
        }
    }

    /// Lights whichever slot has its turn. A slot that is too short to time even so skips some of its turns.
    fn shared_light(&mut self, window: &Window) {
        let DimmedPiece { piece, lights, .. } = window.dimmed;
        let cycle = lights.iter().map(|light| light.every).fold(piece.every, usize::max);
        self.steps.push(Step::OneOf(cycle as u32));
        for refresh in 0..cycle {
            let light = lights[self.panel.plan.sharing.turn(window.row, refresh)];
            // Rows with the same turn are at least `piece.every` apart, and they take different rounds.
            let round = refresh / piece.every + window.row / piece.every;
            let is_shown = !light.is_dark() && round % (light.every / piece.every) == 0;
            self.steps.0.push(if is_shown { Step::Light(light.time) } else { Step::Pause(Nanos::ZERO) });
        }
    }

    fn show_by_latching(&mut self, window: &Window) {
        let (panel, light) = (self.panel, window.dimmed.lights[0]);
        let plane = self.plane(window.row, window.dimmed.piece.slot) as usize;
        let dark = panel.dark_plane(panel.planes.end(), window.row);
        if window.is_first {
            self.steps.push(Step::Until(window.time));
            panel.select.select(&mut self.steps, window.row);
            if panel.select.method == RowMethod::InChain {
                panel.loader.load(&mut self.steps, dark);
            }
            self.steps.push(Step::Pause(panel.dead_time));
        }
        let start = window.time + self.row_change;
        self.steps.when(light.turn(window.phase), |steps| {
            panel.loader.load_at(steps, start, plane);
            panel.loader.load_at(steps, start + light.time, dark);
        });
    }
}

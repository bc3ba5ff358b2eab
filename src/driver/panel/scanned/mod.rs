//! Scanned panels: HUB75, HUB12, HUB08 and 74HC595 matrices, whose columns are latched and whose rows take turns.
//!
//! The planner's words, each of which has this one sense:
//!
//! | Word | Meaning |
//! |---|---|
//! | slot | A length of light that an LED either gets or does not get. With binary coding, it is one bit of the level |
//! | plane | The data that says which LEDs of one row are on in one slot |
//! | load | Shifting one plane into the panel and latching it |
//! | piece | A part of a slot that is shown as one pulse of light. Long slots are cut up, so that they flicker less |
//! | window | The time that one piece takes on one row: its light, and the load that goes with it |
//! | pass | One scan over all the rows, in which each row shows some pieces. A refresh has one pass or more |
//! | rest | A dark pause between two passes, in which the scan thread sleeps |

mod pieces;
mod plan;
mod rows;
mod sharing;
mod steps;
mod timetable;

use std::sync::Arc;

pub use self::rows::RowMethod;
use self::rows::RowSelect;
use self::timetable::{Planner, Timetable};
use super::dither;
use super::loader::Loader;
use super::planes::{BitSource, LoadShape, PlaneLayout, Planes};
use super::{Family, FrameOptions, Prediction, check_size};
use crate::common::failure::Result;
use crate::driver::config::Settings;
use crate::driver::config::wiring::Role;
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Nanos, Pin, PinSet, Timer};
use crate::driver::waveform::{Pacing, Program, Step, Steps, Tails, Waveform};

/// A word that is written to a configuration register of the column driver chips.
#[derive(Debug, Clone, Copy)]
pub struct DriverCommand {
    pub word: u16,
    /// The latch is high for this many of the last clocks, which picks the register.
    pub latched_clocks: u32,
}

/// What tells one kind of scanned panel from another.
pub struct PanelDesign {
    pub shape: LoadShape,
    pub method: RowMethod,
    pub interlace: bool,
    pub commands: &'static [DriverCommand],
    /// For how many of a plane's last clocks the latch is high. With 0 it is a pulse after them all.
    pub latched_clocks: usize,
}

impl PanelDesign {
    pub fn plain(shape: LoadShape, method: RowMethod) -> Self {
        Self { shape, method, interlace: false, commands: &[], latched_clocks: 0 }
    }
}

/// Marks a row with no light in [`Scanned::plane_starts`].
const BLACK: u32 = u32::MAX;

/// The family of all scanned panels.
pub struct Scanned {
    planes: Planes,
    lanes: Vec<Vec<Pin>>,
    loader: Loader,
    select: RowSelect,
    pacing: Pacing,
    /// The rows, in the order in which a pass shows them.
    sequence: Vec<usize>,
    commands: &'static [DriverCommand],
    /// Planes that never change: the dark one of each row, then the commands.
    constants: Vec<u8>,
    dark_planes: usize,
    clock: PinSet,
    latch: PinSet,
    /// The enable pin. If the panel has none, light is ended by latching a dark plane.
    enable: PinSet,
    dead_time: Nanos,
    slots: usize,
    full: f64,
    plan: Timetable,
    /// For each row and slot, the offset of the plane to load. Equal planes in a row share the first one's offset.
    plane_starts: Vec<u32>,
    /// The last program, with the `plane_starts` and the brightness that it was made for. Most new frames keep it.
    last: Option<(Vec<u32>, f64, Arc<Program>)>,
}

impl Scanned {
    pub fn new(
        settings: &Settings,
        slots: &Slots,
        pacing: Pacing,
        design: PanelDesign,
        source: impl Fn(usize, usize, usize) -> BitSource,
    ) -> Result<Self> {
        let (shape, wiring) = (design.shape, &settings.wiring);
        check_size(settings, shape, slots, (shape.rows * slots.count() * 8) as u64)?;
        let dark_planes = if design.method == RowMethod::InChain { shape.rows } else { 1 };
        let data = wiring.pins(Role::Data);
        let layout = match pacing.costs.timer {
            Timer::Pio { packed_pins: Some(column), .. } => PlaneLayout::packed(shape, &data, column),
            _ => PlaneLayout::by_chain(shape),
        };
        let loader = Loader::new(wiring, shape.clocks, pacing)
            .with_latched_clocks(design.latched_clocks, layout.bytes_per_clock);
        let mut constants = Vec::new();
        for row in 0..dark_planes {
            let selects_row = |clock| matches!(source(row, 0, clock), BitSource::Constant(true));
            constants.extend(layout.plane(|line, clock| line == 0 && selects_row(clock)));
        }
        let resting_high = wiring.resting_high();
        for command in design.commands {
            // Panels that take their pixels inverted still take the drivers' words as they are.
            let is_high = |clock: usize| command.word << (clock % 16) & 0x8000 != 0;
            constants.extend(layout.plane(|line, clock| is_high(clock) != resting_high.contains(data[line])));
        }
        loader.pack(&mut constants, shape.pitch());
        let mut sequence: Vec<usize> = (0..shape.rows).collect();
        sequence.sort_by_key(|row| design.interlace && row % 2 == 1);
        let mut scanned = Self {
            planes: Planes::with_layout(settings, slots, layout, source),
            lanes: data.chunks(shape.lanes).map(<[Pin]>::to_vec).collect(),
            loader,
            select: RowSelect { method: design.method, pins: wiring.pins(Role::Address), rows: shape.rows, pacing },
            pacing,
            sequence,
            commands: design.commands,
            constants,
            dark_planes,
            clock: wiring.set(Role::Clock),
            latch: wiring.set(Role::Latch),
            enable: wiring.set(Role::Enable),
            dead_time: if shape.rows > 1 { settings.timing.dead_time } else { Nanos::ZERO },
            slots: slots.count(),
            full: slots.full,
            plan: Timetable::default(),
            plane_starts: Vec::new(),
            last: None,
        };
        let mut driver_setup = Steps::default();
        scanned.configure_drivers(&mut driver_setup, 0);
        let planner = Planner {
            slots,
            timing: &settings.timing,
            timer: pacing.costs.timer,
            cpu_limit: settings.output.cpu_share.filter(|_| !pacing.costs.timer.is_pio()),
            rows: shape.rows,
            load: loader.load_time(),
            driver_setup: pacing.time_of(&driver_setup.0),
            row_change: scanned.row_change(),
            window: &|light_ns| scanned.window(light_ns),
            tails: match pacing.costs.timer {
                Timer::Pio { tick, column, .. } => {
                    Tails::candidates(column * (shape.clocks - design.latched_clocks), tick)
                }
                _ => vec![Tails::default()],
            },
        };
        scanned.plan = planner.plan(settings);
        Ok(scanned)
    }

    fn shortest_light(&self) -> Nanos {
        if self.enable.is_empty() { self.loader.load_time() } else { self.pacing.shortest_light() }
    }

    fn row_change(&self) -> Nanos {
        let select = self.select.longest_time() + self.pacing.pause(self.dead_time);
        select + if self.enable.is_empty() { self.loader.load_time() * 2 } else { Nanos::ZERO }
    }

    fn window(&self, light_ns: f64) -> Nanos {
        let light = dither::room_for(light_ns, self.shortest_light());
        if self.enable.is_empty() {
            light + self.loader.load_time()
        } else if self.loader.can_shift_while_lit() {
            self.pacing.until()
                + self.loader.latch_time()
                + self.pacing.light_and_shift(light, self.loader.shift_time())
        } else {
            self.loader.load_time() + light + self.pacing.light_edges()
        }
    }

    /// Where a row's dark plane is, if the constants start at `base`.
    fn dark_plane(&self, base: usize, row: usize) -> usize {
        base + row % self.dark_planes * self.planes.plane_len()
    }

    fn configure_drivers(&self, steps: &mut Steps, base: usize) {
        // The one sequence that is known to start a DP3246 has a dark line before the words, and a spare clock after.
        let is_framed = self.loader.latched_clocks > 0;
        if is_framed {
            self.loader.load(steps, self.dark_plane(base, 0));
        }
        for (index, command) in self.commands.iter().enumerate() {
            let at = (base + (self.dark_planes + index) * self.planes.plane_len()) as u32;
            let before = self.planes.shape.clocks as u32 - command.latched_clocks;
            steps.push(Step::Shift { clock: self.clock, at, len: before });
            steps.on(self.latch);
            steps.push(Step::Shift {
                clock: self.clock,
                at: at + before * self.planes.layout.bytes_per_clock as u32,
                len: command.latched_clocks,
            });
            steps.off(self.latch);
        }
        if is_framed {
            steps.push(Step::Shift { clock: self.clock, at: self.dark_plane(base, 0) as u32, len: 1 });
        }
        if !self.commands.is_empty() {
            self.loader.load(steps, self.dark_plane(base, 0));
        }
    }

    fn find_equal_planes(&mut self, data: &[u8]) {
        self.plane_starts.clear();
        let mut first = None;
        for row in 0..self.planes.shape.rows {
            if !self.planes.lit_rows[row] {
                self.plane_starts.resize(self.plane_starts.len() + self.slots, BLACK);
                continue;
            }
            for at in (0..self.slots).map(|slot| self.planes.at(row, slot)) {
                let plane = self.planes.plane(data, at);
                // Most planes differ in their first bytes, which are quicker to compare than to call memcmp for.
                let same = |other: &[u8]| other.first_chunk::<8>() == plane.first_chunk() && other == plane;
                let start = first.filter(|&first| same(self.planes.plane(data, first))).unwrap_or(at);
                first = Some(start);
                self.plane_starts.push(start as u32);
            }
        }
    }
}

impl Family for Scanned {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform) {
        self.planes.cut(levels, &self.constants, out);
        self.loader.pack(&mut out.data[..self.planes.end()], self.planes.shape.pitch());
        self.find_equal_planes(&out.data);
        if let Some((plane_starts, brightness, program)) = &self.last {
            if *plane_starts == self.plane_starts && *brightness == options.brightness {
                out.program = program.clone();
                return;
            }
        }
        out.program = Arc::new(self.program(options.brightness));
        self.last = Some((self.plane_starts.clone(), options.brightness, out.program.clone()));
    }

    fn prediction(&self, brightness: f64) -> Prediction {
        let pieces = self.plan.passes.iter().flat_map(|pass| &pass.pieces);
        Prediction {
            period: self.plan.period,
            led_duty: self.full * self.plan.unit_ns * brightness / self.plan.period.0 as f64,
            rows: self.planes.shape.rows,
            loads: pieces.clone().count(),
            longest_gap: self.plan.longest_gap,
            revisit: self.plan.longest_gap,
            dither: pieces.flat_map(|piece| self.lights(piece, brightness)).map(|light| light.every).max().unwrap_or(1),
            shared_turns: self.plan.sharing.turns,
            passes: self.plan.passes.len(),
            cpu_share: Some(self.plan.cpu_share),
            is_steady_when_dim: self.plan.is_steady_when_dim(),
            ..Prediction::default()
        }
    }

    fn blank(&self) -> (Steps, Vec<u8>) {
        let mut steps = Steps::default();
        steps.off(self.enable);
        if !self.loader.latches_itself {
            steps.off(self.latch);
        }
        self.loader.load(&mut steps, 0);
        (steps, self.constants.clone())
    }

    fn park(&self, steps: &mut Steps) {
        self.loader.park(steps);
    }

    fn set_up(&self, steps: &mut Steps) {
        self.select.clear(steps);
        self.configure_drivers(steps, 0);
    }

    fn lanes(&self, _: &Settings) -> Vec<Vec<Pin>> {
        self.lanes.clone()
    }

    fn tails(&self) -> Tails {
        self.plan.tails
    }

    fn chain_stride(&self) -> usize {
        self.planes.shape.pitch()
    }
}

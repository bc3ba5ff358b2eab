//! Puts levels in the order of the wire, and cuts them into one plane of data for each row and slot.

use super::slice::{self, BLOCK, LANES, MAX_PLANES};
use crate::driver::config::Settings;
use crate::driver::tone::{self, Levels, Slots};
use crate::driver::waveform::Waveform;

/// What one bit of a chain shows.
#[derive(Debug, Clone, Copy)]
pub enum BitSource {
    /// The bit drives an LED of a module. `color` counts the module's data lines, in the panel's colour order.
    Led {
        module: usize,
        x: usize,
        y: usize,
        color: usize,
    },
    Constant(bool),
}

impl BitSource {
    /// The index in [`Levels::all`] of the level that the bit shows.
    pub fn index(self, settings: &Settings) -> usize {
        let pixels = settings.layout.size.area();
        let constants = pixels * settings.panel.channels();
        match self {
            Self::Led { module, x, y, color } => settings
                .layout
                .pixel(module, x, y)
                .map_or(constants, |pixel| settings.panel.colors_of(module)[color] * pixels + pixel),
            Self::Constant(on) => constants + usize::from(on),
        }
    }
}

/// The size of one load of a panel's shift registers, and how many rows are loaded in turn.
#[derive(Debug, Clone, Copy)]
pub struct LoadShape {
    pub rows: usize,
    pub chains: usize,
    /// How many data lines each chain has.
    pub lanes: usize,
    pub clocks: usize,
}

impl LoadShape {
    /// The bytes that one chain takes in a plane: its clocks, rounded up to whole blocks of the slicer.
    pub fn pitch(&self) -> usize {
        self.clocks.next_multiple_of(BLOCK)
    }
}

/// Levels that lie `step` apart in the picture, and are sent one after another on a data line.
#[derive(Debug, Clone, Copy)]
struct Run {
    from: u32,
    step: i32,
    to: u32,
    len: u32,
}

/// Makes the planes of a picture. A plane has a byte for each clock, with a bit for each data line.
pub struct Planes {
    pub shape: LoadShape,
    slots: usize,
    /// For each row and chain, the runs that put its levels in the order of the wire.
    runs: Vec<Vec<Run>>,
    /// For each group of 16 slots, a table from a level to the slots that it lights. Binary coding needs no table.
    codes: Vec<Vec<u16>>,
    gathered: Vec<u16>,
    coded: Vec<u16>,
    /// Whether each row of the last picture gives any light.
    pub lit_rows: Vec<bool>,
}

impl Planes {
    /// `source` is asked for a row, a data line counted through all the chains, and a clock.
    pub fn new(
        settings: &Settings,
        slots: &Slots,
        shape: LoadShape,
        source: impl Fn(usize, usize, usize) -> BitSource,
    ) -> Self {
        let runs_of = |row: usize, chain: usize| {
            let mut runs: Vec<Run> = Vec::new();
            for (lane, clock) in (0..shape.lanes).flat_map(|lane| (0..shape.clocks).map(move |clock| (lane, clock))) {
                let from = source(row, chain * shape.lanes + lane, clock).index(settings) as u32;
                match runs.last_mut().filter(|_| clock > 0) {
                    Some(run) if run.len == 1 => *run = Run { step: from as i32 - run.from as i32, len: 2, ..*run },
                    Some(run) if run.from as i32 + run.step * run.len as i32 == from as i32 => run.len += 1,
                    _ => runs.push(Run { from, step: 1, to: (lane * shape.pitch() + clock) as u32, len: 1 }),
                }
            }
            runs
        };
        let codes_of = |group: &[_]| {
            let code =
                |level| group.iter().rev().fold(0, |code, slot: &tone::Slot| code << 1 | u16::from(slot.is_lit(level)));
            // The last entry stands for Levels::ALWAYS.
            (0..=slots.top()).map(code).chain([u16::MAX]).collect()
        };
        Self {
            shape,
            slots: slots.count(),
            runs: (0..shape.rows * shape.chains)
                .map(|index| runs_of(index / shape.chains, index % shape.chains))
                .collect(),
            codes: if slots.binary { Vec::new() } else { slots.slots.chunks(MAX_PLANES).map(codes_of).collect() },
            gathered: vec![0; LANES * shape.pitch()],
            coded: vec![0; if slots.binary { 0 } else { LANES * shape.pitch() }],
            lit_rows: vec![false; shape.rows],
        }
    }

    /// The bytes of one plane, for all its chains.
    pub fn plane_len(&self) -> usize {
        self.shape.chains * self.shape.pitch()
    }

    /// Where a plane starts in the data.
    pub fn at(&self, row: usize, slot: usize) -> usize {
        (row * self.slots + slot) * self.plane_len()
    }

    /// Where the data goes on after the last plane.
    pub fn end(&self) -> usize {
        self.at(self.shape.rows, 0)
    }

    pub fn plane<'a>(&self, data: &'a [u8], at: usize) -> &'a [u8] {
        &data[at..at + self.plane_len()]
    }

    /// Writes the planes into the waveform's data, and `constants` after them.
    pub fn cut(&mut self, levels: &Levels, constants: &[u8], out: &mut Waveform) {
        let (pitch, stride, used) = (self.shape.pitch(), self.plane_len(), self.shape.lanes * self.shape.pitch());
        out.data.resize(self.end(), 0);
        out.data.extend_from_slice(constants);
        out.chain_stride = pitch;
        self.lit_rows.fill(false);
        for (index, runs) in self.runs.iter().enumerate() {
            let (row, chain) = (index / self.shape.chains, index % self.shape.chains);
            for run in runs {
                gather(run, &levels.all, &mut self.gathered);
            }
            self.lit_rows[row] = self.lit_rows[row] || tone::any_lit(&self.gathered[..used]);
            let planes = &mut out.data[self.at(row, 0) + chain * pitch..];
            if self.codes.is_empty() {
                slice::slice(&self.gathered, self.slots, planes, stride);
            }
            for (first, codes) in (0..).step_by(MAX_PLANES).zip(&self.codes) {
                for (code, &level) in self.coded.iter_mut().zip(&self.gathered[..used]) {
                    *code = codes[usize::from(level).min(codes.len() - 1)];
                }
                slice::slice(&self.coded, (self.slots - first).min(MAX_PLANES), &mut planes[first * stride..], stride);
            }
        }
    }
}

#[inline]
fn gather(run: &Run, levels: &[u16], out: &mut [u16]) {
    let (from, len) = (run.from as usize, run.len as usize);
    let out = &mut out[run.to as usize..][..len];
    match run.step {
        1 => out.copy_from_slice(&levels[from..from + len]),
        -1 => {
            for (to, level) in out.iter_mut().zip(levels[from + 1 - len..=from].iter().rev()) {
                *to = *level;
            }
        }
        step => {
            for (to, index) in out.iter_mut().zip(0..) {
                *to = levels[(run.from as i32 + step * index) as usize];
            }
        }
    }
}

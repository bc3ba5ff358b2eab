//! Puts levels in the order of the wire, and cuts them into one plane of data for each row and slot.

use super::slice::{self, BLOCK, LANES, MAX_PLANES};
use crate::driver::config::Settings;
use crate::driver::tone::{self, Levels, Slots};
use crate::driver::units::{Pin, PinSet};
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

/// Where each data line's bits lie in a plane. A plane is one or more *strips* of bytes, and each bit of a strip's
/// bytes is a *lane*.
pub struct PlaneLayout {
    shape: LoadShape,
    strips: usize,
    /// The length of one strip in bytes, which is a whole number of the slicer's blocks.
    pitch: usize,
    pub bytes_per_clock: usize,
    /// For each data line, its strip, and its bit among the bytes of one clock in that strip.
    places: Vec<(usize, usize)>,
}

impl PlaneLayout {
    /// Each chain has a strip with one byte for each clock, whose bits are in the order of its data lines.
    pub fn by_chain(shape: LoadShape) -> Self {
        let places = (0..shape.chains * shape.lanes).map(|line| (line / shape.lanes, line % shape.lanes)).collect();
        Self { shape, strips: shape.chains, pitch: shape.pitch(), bytes_per_clock: 1, places }
    }

    /// All chains share one strip, in which each clock has a bit for each pin of `column`. PIO takes that as it is.
    pub fn packed(shape: LoadShape, data: &[Pin], column: PinSet) -> Self {
        let (bytes_per_clock, places) = (column.bytes(), data.iter().map(|&pin| (0, column.index_of(pin))).collect());
        Self {
            shape,
            strips: 1,
            pitch: (shape.clocks * bytes_per_clock).next_multiple_of(BLOCK),
            bytes_per_clock,
            places,
        }
    }

    /// Makes one plane, in which `is_on` says whether a data line is on at a clock.
    pub fn plane(&self, is_on: impl Fn(usize, usize) -> bool) -> Vec<u8> {
        let mut plane = vec![0; self.strips * self.pitch];
        for (line, &(strip, bit)) in self.places.iter().enumerate() {
            for clock in (0..self.shape.clocks).filter(|&clock| is_on(line, clock)) {
                plane[strip * self.pitch + clock * self.bytes_per_clock + bit / LANES] |= 1 << (bit % LANES);
            }
        }
        plane
    }

    /// The runs that fill one strip. `level_of` gives the index of the level that a data line shows at a clock.
    fn runs(&self, strip: usize, level_of: impl Fn(usize, usize) -> usize) -> Vec<Run> {
        let mut runs: Vec<Run> = Vec::new();
        for (line, &(_, bit)) in self.places.iter().enumerate().filter(|(_, place)| place.0 == strip) {
            for clock in 0..self.shape.clocks {
                let from = level_of(line, clock) as u32;
                let to = (bit % LANES * self.pitch + clock * self.bytes_per_clock + bit / LANES) as u32;
                match runs.last_mut().filter(|_| clock > 0) {
                    Some(run) if run.len == 1 => *run = Run { step: from as i32 - run.from as i32, len: 2, ..*run },
                    Some(run) if run.from as i32 + run.step * run.len as i32 == from as i32 => run.len += 1,
                    _ => runs.push(Run { from, step: 1, to, len: 1 }),
                }
            }
        }
        runs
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
    pub layout: PlaneLayout,
    slots: usize,
    /// For each row and strip, the runs that put its levels in the order of the wire.
    runs: Vec<Vec<Run>>,
    /// For each group of 16 slots, a table from a level to the slots that it lights. Binary coding needs no table.
    codes: Vec<Vec<u16>>,
    /// The levels of one strip, lane by lane. A few spare ones at the end let [`gather`] take whole clocks.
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
        Self::with_layout(settings, slots, PlaneLayout::by_chain(shape), source)
    }

    pub fn with_layout(
        settings: &Settings,
        slots: &Slots,
        layout: PlaneLayout,
        source: impl Fn(usize, usize, usize) -> BitSource,
    ) -> Self {
        let PlaneLayout { shape, strips, pitch, .. } = layout;
        let runs_of = |row, strip| layout.runs(strip, |line, clock| source(row, line, clock).index(settings));
        let codes_of = |group: &[_]| {
            let code =
                |level| group.iter().rev().fold(0, |code, slot: &tone::Slot| code << 1 | u16::from(slot.is_lit(level)));
            // The last entry stands for Levels::ALWAYS.
            (0..=slots.top()).map(code).chain([u16::MAX]).collect()
        };
        Self {
            shape,
            slots: slots.count(),
            runs: (0..shape.rows * strips).map(|index| runs_of(index / strips, index % strips)).collect(),
            codes: if slots.binary { Vec::new() } else { slots.slots.chunks(MAX_PLANES).map(codes_of).collect() },
            gathered: vec![0; LANES * pitch + layout.bytes_per_clock - 1],
            coded: vec![0; if slots.binary { 0 } else { LANES * pitch }],
            lit_rows: vec![false; shape.rows],
            layout,
        }
    }

    /// The bytes of one plane, for all its chains.
    pub fn plane_len(&self) -> usize {
        self.layout.strips * self.layout.pitch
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
        let PlaneLayout { strips, pitch, bytes_per_clock, .. } = self.layout;
        let lanes = if bytes_per_clock == 1 { self.layout.places.iter().map(|place| place.1 + 1).max() } else { None };
        let (stride, used) = (self.plane_len(), lanes.unwrap_or(LANES) * pitch);
        out.data.resize(self.end(), 0);
        out.data.extend_from_slice(constants);
        out.chain_stride = pitch;
        self.lit_rows.fill(false);
        for (index, runs) in self.runs.iter().enumerate() {
            let (row, strip) = (index / strips, index % strips);
            match bytes_per_clock {
                1 => gather::<1>(runs, &levels.all, &mut self.gathered),
                2 => gather::<2>(runs, &levels.all, &mut self.gathered),
                _ => gather::<3>(runs, &levels.all, &mut self.gathered),
            }
            self.lit_rows[row] = self.lit_rows[row] || tone::any_lit(&self.gathered[..used]);
            let planes = &mut out.data[self.at(row, 0) + strip * pitch..];
            if self.codes.is_empty() {
                slice::slice(&self.gathered[..LANES * pitch], self.slots, planes, stride);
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

/// Copies levels into the lanes of one strip, in which those of one data line lie `N` apart.
#[inline]
fn gather<const N: usize>(runs: &[Run], levels: &[u16], lanes: &mut [u16]) {
    for run in runs {
        let (from, len) = (run.from as usize, run.len as usize);
        let out = &mut lanes[run.to as usize..][..len * N];
        match run.step {
            1 if N == 1 => out.copy_from_slice(&levels[from..from + len]),
            1 => {
                for (to, level) in out.chunks_exact_mut(N).zip(&levels[from..from + len]) {
                    to[0] = *level;
                }
            }
            -1 => {
                for (to, level) in out.chunks_exact_mut(N).zip(levels[from + 1 - len..=from].iter().rev()) {
                    to[0] = *level;
                }
            }
            step => {
                for (to, index) in out.chunks_exact_mut(N).zip(0..) {
                    to[0] = levels[(run.from as i32 + step * index) as usize];
                }
            }
        }
    }
}

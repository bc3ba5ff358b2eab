//! Cuts the slots into pieces, and spreads the pieces over the passes of a refresh.
//!
//! An LED is as steady as its longest lit slot. So the slots that bright LEDs have are in every pass, and those of dim
//! LEDs in every second or fourth. With 2048 levels and eight passes, slots 10 to 0 go like this:
//!
//! ```text
//! pass     0   1   2   3   4   5   6   7
//! bright  10  10  10  10  10  10  10  10     an eighth of each, 800 times a second
//!          9   9   9   9   9   9   9   9
//!          8   8   8   8   8   8   8   8
//! dim      7   6   7   6   7   6   7   6     a quarter of each, 400 times
//!          5   4           5   4             a half of each, 200 times
//! faint            3   2           1   0     whole
//! ```
//!
//! On a large wall the faint slots [share one load](super::sharing), and are one piece together.

use std::ops::RangeInclusive;

use super::sharing::Sharing;
use crate::driver::tone::Slots;
use crate::driver::units::Nanos;

/// Pairs of a share of full light and the rate, in hertz, at which LEDs from that share up should flash. The shares are
/// those of the values 64 and 32 on the default curve.
const DIM_RATES: [(f64, f64); 2] = [(0.044, 400.0), (0.0148, 200.0)];

/// A part of a slot, which is shown as one pulse of light.
#[derive(Debug, Clone, Copy)]
pub struct Piece {
    pub slot: usize,
    /// How many of the slots just below `slot` take turns with it in this piece's load. The lengths are `slot`'s.
    pub shorter_slots: usize,
    /// The length of the piece's light, in units.
    pub length: f64,
    /// The total length of the same slot's earlier pieces in the refresh, in units.
    pub earlier: f64,
    /// The piece is shown in one refresh out of this many, and its length is multiplied by as much.
    pub every: usize,
}

impl Piece {
    pub fn is_shared(&self) -> bool {
        self.shorter_slots > 0
    }

    /// The slots that the piece shows, from the shortest up.
    pub fn slots(&self) -> RangeInclusive<usize> {
        self.slot - self.shorter_slots..=self.slot
    }
}

/// How often a slot must come round.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum RateClass {
    /// This slot can be the longest that a bright LED has, so it must be in every pass.
    Bright,
    /// This slot can be the longest that a dim LED has, so it must come round within the given time.
    Dim(Nanos),
    /// This slot is so short that once in a refresh is enough.
    Faint,
}

/// Gives the class of each slot. No dim LED needs to flash faster than the bright ones, which do at `flicker_hz`.
pub fn classes(slots: &Slots, flicker_hz: f64) -> Vec<RateClass> {
    let top = f64::from(slots.top());
    // A level's longest slot is over half of it.
    let is_longest_from = |length: f64, light: f64| length * 2.0 > (top * light).ceil() / top * slots.full * 1.0001;
    let class = |length: f64| match DIM_RATES.iter().find(|(light, _)| is_longest_from(length, *light)) {
        _ if !slots.binary || is_longest_from(length, 1.0 / 8.0) => RateClass::Bright,
        Some((_, hertz)) => RateClass::Dim(Nanos::period_of(hertz.min(flicker_hz))),
        None => RateClass::Faint,
    };
    slots.lengths().map(class).collect()
}

/// How the slots are to be cut into pieces.
pub struct PieceOptions<'a> {
    pub slots: &'a Slots,
    pub classes: &'a [RateClass],
    pub passes: usize,
    /// The refresh period, if dim slots are to come round as often as their class asks.
    pub steady_within: Option<Nanos>,
    /// The time of a load, in units. A shorter piece is over before the next has been loaded, and so wastes time.
    pub load: f64,
    /// No dim slot is cut into pieces that are shorter than this many units, unless its rate needs it.
    pub shortest_cut: f64,
    pub dither_bits: usize,
    pub sharing: Sharing,
}

impl PieceOptions<'_> {
    /// The pieces of each pass, the shortest slot first.
    pub fn pieces(&self) -> Vec<Vec<Piece>> {
        let count = self.passes;
        let lengths: Vec<f64> = self.slots.lengths().collect();
        let bright = lengths.iter().zip(self.classes).filter(|(_, class)| **class == RateClass::Bright);
        let shortest_bright = bright.map(|(length, _)| length / count as f64).fold(f64::MAX, f64::min);

        let mut passes: Vec<Vec<Piece>> = vec![Vec::new(); count];
        for (slot, (&length, &class)) in lengths.iter().zip(self.classes).enumerate().rev() {
            let group = self.sharing.group_of(slot);
            if group.len() > 1 {
                if slot == group.end - 1 {
                    let (every, pass) = (self.sharing.turns, emptiest(&passes, 1)[0]);
                    let length = length * every as f64;
                    passes[pass].push(Piece { slot, shorter_slots: group.len() - 1, length, earlier: 0.0, every });
                }
                continue;
            }
            let mut chosen = match (class, self.steady_within) {
                (RateClass::Bright, _) => (0..count).collect(),
                (RateClass::Dim(longest_wait), Some(period)) => {
                    let stride = (longest_wait.share_of(period) * count as f64 * 1.0001) as usize;
                    evenly(&passes, count.div_ceil(stride.max(1)))
                }
                _ => emptiest(&passes, (length / shortest_bright.max(self.shortest_cut)) as usize),
            };
            chosen.sort();
            let every = 1 << self.dither_bits.min(lengths.len() - 1).saturating_sub(slot);
            let length = length * every as f64 / chosen.len() as f64;
            for (index, pass) in chosen.into_iter().enumerate() {
                passes[pass].push(Piece { slot, shorter_slots: 0, length, earlier: length * index as f64, every });
            }
        }
        if self.sharing.turns > 0 && self.steady_within.is_none() {
            self.even_out(&mut passes);
        }
        for pieces in &mut passes {
            pieces.reverse();
        }
        passes
    }

    /// Gives more of the longest slot, which is each pass's first piece, to the passes with fewer loads. The longest
    /// pass sets the flicker rate, and on a large wall one load more is a fifth of a pass.
    fn even_out(&self, passes: &mut [Vec<Piece>]) {
        let time = |pieces: &Vec<Piece>| pieces.iter().map(|piece| piece.length.max(self.load)).sum::<f64>();
        let mean = passes.iter().map(time).sum::<f64>() / passes.len() as f64;
        let lengths: Vec<f64> = passes.iter().map(|pieces| pieces[0].length + mean - time(pieces)).collect();
        if lengths.iter().all(|&length| length >= self.load) {
            let mut earlier = 0.0;
            for (pieces, length) in passes.iter_mut().zip(lengths) {
                pieces[0] = Piece { length, earlier, ..pieces[0] };
                earlier += length;
            }
        }
    }
}

/// Chooses `parts` passes at equal distances, with the fewest pieces in them so far.
fn evenly(passes: &[Vec<Piece>], parts: usize) -> Vec<usize> {
    let count = passes.len();
    let from = |first: usize| (0..parts).map(|part| (first + part * count / parts) % count).collect::<Vec<_>>();
    (0..count)
        .map(from)
        .min_by_key(|chosen| chosen.iter().map(|&pass| passes[pass].len()).sum::<usize>())
        .unwrap_or_default()
}

/// A short piece takes about as long as a load, so the passes are levelled by their number of pieces. The fuller ones
/// are in the middle, away from the rest that ends the refresh.
fn emptiest(passes: &[Vec<Piece>], parts: usize) -> Vec<usize> {
    let mut all: Vec<usize> = (0..passes.len()).collect();
    all.sort_by_key(|&pass| (passes[pass].len(), (pass * 2 + 1).abs_diff(passes.len())));
    all.truncate(parts.max(1));
    all
}

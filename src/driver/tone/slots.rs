//! The time slots in which an LED is on or off. Binary coding, PWM and coarse/fine are all made of them.
//!
//! A level is written in mixed radix. A digit of radix r gets r − 1 slots, each as long as the digit's weight.

use super::curve;
use crate::driver::config::tone::{Curve, Modulation, Tone};

/// From this many steps on, halves and thirds of full light round to within 1 %.
const FINE_ENOUGH: usize = 200;

/// A stretch of time for which each LED is either on or off, as its level says.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    /// The slot's length in units. A unit is the light between two neighbouring `tone.levels`.
    pub length: f64,
    weight: usize,
    radix: usize,
    /// An LED is on in the slot if its level's digit of this weight is at least the threshold.
    threshold: usize,
}

impl Slot {
    pub fn is_lit(&self, level: u16) -> bool {
        usize::from(level) / self.weight % self.radix >= self.threshold
    }
}

/// All the slots of a refresh, and the light that each level gets from them.
#[derive(Debug, Clone)]
pub struct Slots {
    /// The slots, in the order in which they are shown.
    pub slots: Vec<Slot>,
    /// The share of full light of each level, rising from 0 to 1.
    pub light: Vec<f32>,
    /// The light of the top level, in units.
    pub full: f64,
    /// Whether the slots are bit planes, so that slot n shows bit n of the level.
    pub binary: bool,
    /// Whether the light rises by the same amount from each level to the next.
    pub even: bool,
}

impl Slots {
    pub fn new(tone: &Tone) -> Self {
        let steps = tone.levels - 1;
        // Equal colours need exact halves and thirds of full light, so each step may have to be divided.
        let divides_by_six = |parts: &usize| steps * parts % 6 == 0;
        let parts = if tone.equal_colors && steps < FINE_ENOUGH { (1..6).find(divides_by_six).unwrap_or(6) } else { 1 };
        let top = steps * parts;
        let radices = match tone.modulation {
            Modulation::Binary => vec![2; top.ilog2() as usize + 1],
            Modulation::Pwm => vec![top + 1],
            Modulation::CoarseFine(fine) => vec![fine * parts, tone.levels / fine],
        };
        let mut slots = Vec::new();
        let mut weight = 1;
        for (digit, &radix) in radices.iter().enumerate() {
            let slot = |threshold| Slot { length: weight as f64 / parts as f64, weight, radix, threshold };
            // Fine slots count down and coarse ones up, so that each LED's light is one unbroken pulse.
            if digit + 1 < radices.len() {
                slots.extend((1..radix).rev().map(slot));
            } else {
                slots.extend((1..radix).map(slot));
            }
            weight *= radix;
        }

        // PWM has a slot for every level, so the curve can set their lengths and all levels stay distinct.
        let even = tone.modulation != Modulation::Pwm || tone.equal_colors || tone.curve == Curve::Linear;
        let light =
            |level: usize| curve::light(if even { &Curve::Linear } else { &tone.curve }, level as f64 / top as f64);
        if !even {
            for (below, slot) in slots.iter_mut().enumerate() {
                slot.length = (light(below + 1) - light(below)) * steps as f64;
            }
        }
        let light = (0..=top).map(|level| light(level) as f32).collect();
        Self { slots, light, full: steps as f64, binary: tone.modulation == Modulation::Binary, even }
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    pub fn top(&self) -> u16 {
        (self.light.len() - 1) as u16
    }

    pub fn lengths(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.slots.iter().map(|slot| slot.length)
    }

    /// The level nearest to a share of full light.
    #[inline]
    pub fn level(&self, light: f32) -> u16 {
        if self.even {
            ((light * f32::from(self.top()) + 0.5) as u16).min(self.top())
        } else {
            curve::nearest(&self.light, light) as u16
        }
    }
}

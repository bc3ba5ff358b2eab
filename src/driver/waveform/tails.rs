//! How much of a pulse of light can go on while the PIO shifts the next plane.
//!
//! The machine that shifts cannot time light as well, because DMA may stall it. So it counts the start of a pulse, and
//! hands the end to one of three other machines. Each of those counts one fixed time, its *tail*. What is left of the
//! pulse after the longest tail that fits in it is *exposed*: nothing is shifted meanwhile.
//!
//! ```text
//! tails of 4, 9 and 15 µs, and a shift of 15 µs
//!
//! 20 µs of light   /‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_      10 µs of light   /‾‾‾‾‾‾‾‾‾\______
//!                  | 5  | tail of 15   |                        |1| tail 9|
//! shift            _____||||||||||||||||_                       __||||||||||||||||_
//! ```
//!
//! Dimming can expose more: 8 µs of light has only the tail of 4, so 4 µs are exposed, against 1 µs of the 10. A row's
//! time therefore has room for the worst brightness.

use crate::driver::units::Nanos;

/// The shares of a shift that are tried for the middle tail, and for the shortest.
const MIDDLE_SHARES: [f64; 5] = [0.5, 0.58, 0.66, 0.75, 0.85];
const SHORT_SHARES: [f64; 5] = [0.14, 0.2, 0.26, 0.33, 0.4];
/// A shift of fewer ticks gets no tails, because they would be too short to count, and would gain nothing.
const MIN_SHIFT_TICKS: usize = 64;

/// The lengths of the three tails, from the shortest up. They are all zero if the port has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tails(pub [Nanos; 3]);

impl Tails {
    /// The sets of tails that are worth trying with a shift of this length. Each tail is a whole number of ticks.
    pub fn candidates(shift: Nanos, tick: Nanos) -> Vec<Self> {
        if shift < tick * MIN_SHIFT_TICKS {
            return vec![Self::default()];
        }
        let part = |share: f64| tick * (shift.share_of(tick) * share) as usize;
        let with_middle = |middle| SHORT_SHARES.map(|short| Self([part(short), part(middle), part(1.0)]));
        MIDDLE_SHARES.into_iter().flat_map(with_middle).collect()
    }

    /// The part of a pulse that no tail covers.
    pub fn exposed(&self, light: Nanos) -> Nanos {
        light - self.0.into_iter().rfind(|&tail| tail <= light).unwrap_or_default()
    }

    /// The most that these pulses expose together, when all of them are dimmed by any one factor.
    pub fn worst_exposure(&self, lights: &[Nanos]) -> Nanos {
        // As the brightness rises the exposure does too, but it drops each time that a pulse reaches its next tail.
        let mut drops = Vec::with_capacity(lights.len() * self.0.len());
        for &light in lights {
            let mut shorter = Nanos::ZERO;
            for tail in self.0.into_iter().filter(|&tail| Nanos::ZERO < tail && tail <= light) {
                drops.push((tail.share_of(light), tail - shorter));
                shorter = tail;
            }
        }
        drops.sort_unstable_by(|one, other| one.0.total_cmp(&other.0));
        let total: Nanos = lights.iter().copied().sum();
        let (mut worst, mut covered) = (Nanos::ZERO, Nanos::ZERO);
        for (brightness, drop) in drops {
            worst = worst.max(total.scaled(brightness) - covered);
            covered += drop;
        }
        worst.max(total - covered)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_worst_exposure_is_that_of_the_worst_brightness() {
        let tails = Tails([4000, 9000, 15_000].map(Nanos));
        for lights in [&[10_000][..], &[3000], &[20_000, 10_000, 5000], &[36_000, 18_000, 9000, 14_000, 700]] {
            let lights: Vec<_> = lights.iter().copied().map(Nanos).collect();
            let at = |step| lights.iter().map(|light| tails.exposed(light.scaled(f64::from(step) / 1e4))).sum();
            let found: Nanos = (0..=10_000).map(at).max().unwrap();
            assert!(tails.worst_exposure(&lights).0.abs_diff(found.0) <= 10, "{lights:?}");
        }
        assert_eq!(tails.worst_exposure(&[Nanos(10_000)]), Nanos(5000));
    }
}

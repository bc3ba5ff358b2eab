//! From the marking on a HUB75 panel's column chips to the `panel.driver` that suits them.
//!
//! A marking such as `ICND2053BP` is a maker's letters, a part number and a suffix. The suffix usually names only the
//! package, but on some parts it changes the protocol.

use super::spwm::SpwmChip;

/// The chip that drives a HUB75 panel's columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DriverChip {
    Plain,
    Fm6126a,
    Fm6127,
    Dp3246,
    /// An S-PWM chip stores the picture and makes its own PWM.
    Spwm(SpwmChip),
}

/// The words of `panel.driver`. A driver's own name comes before any other name that it has.
pub const DRIVERS: &[(&str, DriverChip)] = &[
    ("plain", DriverChip::Plain),
    ("fm6126a", DriverChip::Fm6126a),
    ("fm6127", DriverChip::Fm6127),
    ("dp3246", DriverChip::Dp3246),
    ("icn2053", DriverChip::Spwm(SpwmChip::Icn2053)),
    ("icnd2153", DriverChip::Spwm(SpwmChip::Icn2053)),
    ("fm6353", DriverChip::Spwm(SpwmChip::Fm6353)),
    ("fm6363", DriverChip::Spwm(SpwmChip::Fm6363)),
    ("fm6373", DriverChip::Spwm(SpwmChip::Fm6373)),
    ("icnd1065l", DriverChip::Spwm(SpwmChip::Icnd1065l)),
    ("sm16380sh", DriverChip::Spwm(SpwmChip::Sm16380sh)),
    ("sm16380sf", DriverChip::Spwm(SpwmChip::Sm16380sf)),
    ("sm16169sh", DriverChip::Spwm(SpwmChip::Sm16169sh)),
    ("sm16269s", DriverChip::Spwm(SpwmChip::Sm16269s)),
    ("dp3364s", DriverChip::Spwm(SpwmChip::Dp3364s)),
    ("dp3264", DriverChip::Spwm(SpwmChip::Dp3364s)),
    ("dp3265s", DriverChip::Spwm(SpwmChip::Dp3265s)),
];

/// The markings that have a driver, without the D of ICND. A `*` stands for any further letters.
const DRIVEN: &[(&str, &str)] = &[
    ("fm6126*", "fm6126a"),
    ("fm6127*", "fm6127"),
    ("dp3246*", "dp3246"),
    ("icn2053* icn2153*", "icn2053"),
    ("fm6353*", "fm6353"),
    ("fm6363*", "fm6363"),
    ("fm6373* fm6565*", "fm6373"),
    ("icn1065*", "icnd1065l"),
    ("sm16380sh* sm16380sa*", "sm16380sh"),
    ("sm16380sf* sm16380sc* sm16380", "sm16380sf"),
    ("sm16169sh*", "sm16169sh"),
    ("sm16269s sm16269", "sm16269s"),
    ("dp3264* dp3364*", "dp3364s"),
    ("dp3265*", "dp3265s"),
];

/// The S-PWM markings that have no driver, each with what is worth trying. They count only if [`DRIVEN`] lacks them.
const NOT_DRIVEN: &[(&str, &str)] = &[
    ("sm16380*", "Its suffix decides the protocol: try sm16380sh, and then sm16380sf"),
    ("sm16169*", "Without the H it has another protocol than the SM16169SH. If the marking ends in SH, give sm16169sh"),
    ("sm16269*", "Its suffix may change the protocol: try sm16269s, and then sm16169sh"),
    ("icn2055*", "Try icnd1065l, and then icn2053, which are of the same maker"),
    ("mbi5153* ls99*", "No driver here is known to be like it"),
];

/// A marking whose driver is a guess, because no facts about the chip could be had.
const GUESSED: &str = "fm6565*";

/// What is known of a marking.
#[derive(Debug, PartialEq)]
pub enum Marking {
    Driven(DriverChip),
    /// An S-PWM chip that has no driver. The text says so, and names what is worth trying.
    NotDriven(String),
    Unknown,
}

impl DriverChip {
    /// The driver's own word in `panel.driver`.
    pub fn name(self) -> &'static str {
        DRIVERS.iter().find(|(_, chip)| *chip == self).expect("every driver is listed").0
    }

    /// The driver that has this word, in lower case.
    pub fn named(word: &str) -> Option<Self> {
        DRIVERS.iter().find(|(name, _)| *name == word).map(|&(_, chip)| chip)
    }

    pub fn spwm(self) -> Option<SpwmChip> {
        if let Self::Spwm(chip) = self { Some(chip) } else { None }
    }
}

/// Looks up a driver's name or a marking, in any case and with any spaces or dashes.
pub fn look_up(text: &str) -> Marking {
    let find = |table: &[(&str, &'static str)]| table.iter().find(|row| is_among(text, row.0)).map(|row| row.1);
    let named = DriverChip::named(&text.trim().to_lowercase());
    match (named.or_else(|| DriverChip::named(find(DRIVEN)?)), find(NOT_DRIVEN)) {
        (Some(chip), _) => Marking::Driven(chip),
        (None, Some(advice)) => Marking::NotDriven(format!(
            "that is an S-PWM chip which ledscan cannot drive. {advice}. `ledscan identify` tries every driver."
        )),
        (None, None) => Marking::Unknown,
    }
}

/// Whether the driver for this marking is only a first try.
pub fn is_a_guess(text: &str) -> bool {
    is_among(text, GUESSED)
}

fn is_among(text: &str, patterns: &str) -> bool {
    let marking = text.to_lowercase().replace(|letter: char| letter.is_whitespace() || "-_".contains(letter), "");
    let marking = marking.replacen("icnd", "icn", 1);
    patterns
        .split(' ')
        .any(|pattern| pattern.strip_suffix('*').map_or(marking == pattern, |start| marking.starts_with(start)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marking_leads_to_its_driver() {
        for (markings, driver) in [
            ("FM6363C fm6363b FM6363", "fm6363"),
            ("DP3364 DP3264S dp3364s", "dp3364s"),
            ("DP3265 DP3265S", "dp3265s"),
            ("DP3246", "dp3246"),
            ("ICND1065 ICN1065L ICND1065AP", "icnd1065l"),
            ("ICN2053BP ICND2053 ICN2153 icnd-2153", "icn2053"),
            ("SM16380SC SM16380 SM16380SF", "sm16380sf"),
            ("SM16380SH SM16380SA", "sm16380sh"),
            ("SM16169SH", "sm16169sh"),
            ("FM6565 FM6373B", "fm6373"),
        ] {
            for marking in markings.split(' ') {
                assert_eq!(look_up(marking), Marking::Driven(DriverChip::named(driver).unwrap()), "{marking}");
            }
        }
        assert!(DRIVEN.iter().all(|(_, name)| DriverChip::named(name).unwrap().name() == *name));
    }

    #[test]
    fn a_suffix_that_changes_the_protocol_is_not_dropped() {
        for marking in ["SM16169S", "SM16169", "SM16380S", "SM16380SW", "SM16269SW", "ICND2055", "MBI5153GP", "LS9929"]
        {
            assert!(matches!(look_up(marking), Marking::NotDriven(_)), "{marking}");
        }
        assert_eq!(look_up("FM6124"), Marking::Unknown);
    }
}

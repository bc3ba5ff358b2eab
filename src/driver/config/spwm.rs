//! The keys of `[panel]` for chips that hold the picture and make their own PWM.

use toml::Value;

use super::sources::{Sources, as_list, as_wholes};
use crate::common::failure::Result;
use crate::driver::layout::Size;

const MAX_REGISTERS: usize = 256;
/// The one panel of this width that is known has eleven chips, and leaves four of their outputs out.
const UNWIRED_OF_172: [usize; 4] = [20, 52, 100, 148];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpwmChip {
    Icn2053,
    Fm6353,
    Fm6363,
    Fm6373,
    Icnd1065l,
    Sm16380sh,
    Dp3364s,
}

#[derive(Debug, Clone, PartialEq)]
pub struct SpwmSettings {
    pub chip: SpwmChip,
    /// So many low bits of the grey word are full white.
    pub grey_bits: usize,
    /// They replace the chip's own of the same address, or follow them.
    pub registers: Vec<SpwmRegister>,
    pub halves: Halves,
    /// The outputs of a module's chips that have no LED, in rising order.
    pub unwired_columns: Vec<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SpwmRegister {
    /// The number of latched clocks that picks it, or else the high byte of its words.
    pub address: u8,
    /// For red, green and blue.
    pub words: [u16; 3],
}

/// What R1, G1 and B1 feed, and then R2, G2 and B2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halves {
    TopBottom,
    LeftRight,
    RightLeft,
}

impl SpwmChip {
    /// The enable line is the clock of the chip's PWM. On the others it starts each line.
    pub fn has_grey_clock(self) -> bool {
        matches!(self, Self::Icn2053 | Self::Fm6353 | Self::Fm6363)
    }

    pub fn max_rows(self) -> usize {
        if matches!(self, Self::Icn2053 | Self::Fm6353) { 32 } else { 64 }
    }

    /// No faster than has been reported to work on the chip, or for want of a report on its nearest relatives.
    pub fn default_clock_ns(self) -> u64 {
        match self {
            Self::Icn2053 | Self::Fm6353 | Self::Dp3364s => 100,
            Self::Fm6363 | Self::Fm6373 | Self::Sm16380sh => 150,
            Self::Icnd1065l => 200,
        }
    }

    fn default_grey_bits(self) -> usize {
        match self {
            Self::Icn2053 | Self::Fm6353 | Self::Fm6373 => 14,
            Self::Fm6363 | Self::Sm16380sh | Self::Dp3364s => 13,
            Self::Icnd1065l => 12,
        }
    }

    /// `0C01` or `0C01/0C08/0C08`; with a grey clock, led by the register's latched clocks, as in `6=7DDB`.
    pub fn parse_register(self, text: &str) -> Option<SpwmRegister> {
        let (address, words) = text.split_once('=').map_or((None, text), |(address, words)| (Some(address), words));
        let hexadecimal =
            |word: &str| u16::from_str_radix(word.trim_start_matches("0x").trim_start_matches("0X"), 16).ok();
        let words = match words.split('/').map(hexadecimal).collect::<Option<Vec<_>>>()?[..] {
            [all] => [all; 3],
            [red, green, blue] => [red, green, blue],
            _ => return None,
        };
        let address = match address {
            Some(clocks) if self.has_grey_clock() => {
                clocks.parse().ok().filter(|clocks| [2, 4, 6, 8, 10].contains(clocks))?
            }
            None if !self.has_grey_clock() && words.iter().all(|word| word >> 8 == words[0] >> 8) => {
                (words[0] >> 8) as u8
            }
            _ => return None,
        };
        Some(SpwmRegister { address, words })
    }
}

/// `bands` of rows share each data line.
pub fn read(sources: &Sources, chip: SpwmChip, module: Size, bands: usize) -> Result<SpwmSettings> {
    let sides =
        [("top-bottom", Halves::TopBottom), ("left-right", Halves::LeftRight), ("right-left", Halves::RightLeft)];
    let halves = sources.choice("panel.halves", &sides)?.unwrap_or(Halves::TopBottom);
    if halves != Halves::TopBottom && (bands > 1 || module.width % 2 == 1) {
        return Err(sources.refuse("panel.halves", "halves side by side need an even width, and no panel.multiplex."));
    }
    let wired = if halves == Halves::TopBottom { module.width * bands } else { module.width / 2 };
    Ok(SpwmSettings {
        chip,
        grey_bits: sources.whole("panel.grey_bits", 8..=16)?.unwrap_or(chip.default_grey_bits()),
        registers: registers(sources, chip)?,
        halves,
        unwired_columns: unwired_columns(sources, wired)?,
    })
}

fn registers(sources: &Sources, chip: SpwmChip) -> Result<Vec<SpwmRegister>> {
    const KEY: &str = "panel.registers";
    let form = match chip.has_grey_clock() {
        true => {
            r#"the latched clocks (2, 4, 6, 8 or 10) and a hexadecimal word, such as "8=40F3", or "6=7DDB/71DB/5DDB""#
        }
        false => r#"a hexadecimal word whose high byte is the address, such as "0720", or "0C01/0C08/0C08""#,
    };
    let text = |value: &Value| match value {
        Value::Integer(word) => format!("{word:04X}"),
        other => other.as_str().map_or_else(|| other.to_string(), String::from),
    };
    let given: Vec<String> = sources.get(KEY).map_or(&[][..], as_list).iter().map(text).collect();
    // An overlay's parameter can hold neither a space nor a comma.
    let words: Vec<&str> =
        given.iter().flat_map(|text| text.split([' ', ',', '+'])).filter(|word| !word.is_empty()).collect();
    if words.len() > MAX_REGISTERS {
        return Err(sources.refuse(KEY, format!("that is over the limit of {MAX_REGISTERS} registers.")));
    }
    let refuse = |word| sources.refuse(KEY, format!("{word:?} is no register. Give {form} for red, green and blue."));
    words.into_iter().map(|word| chip.parse_register(word).ok_or_else(|| refuse(word))).collect()
}

fn unwired_columns(sources: &Sources, wired: usize) -> Result<Vec<usize>> {
    const KEY: &str = "panel.unwired_columns";
    let mut columns = match sources.get(KEY) {
        Some(value) => {
            as_wholes(&as_list(value).to_vec().into()).ok_or_else(|| sources.refuse(KEY, "give a list of numbers."))?
        }
        None if wired == 172 => UNWIRED_OF_172.into(),
        None => Vec::new(),
    };
    columns.sort();
    columns.dedup();
    let outputs = wired + columns.len();
    if outputs % 16 != 0 || columns.last().is_some_and(|&last| last >= outputs) {
        let (all, spare) = (wired.next_multiple_of(16), wired.next_multiple_of(16) - wired);
        return Err(sources.refuse(
            KEY,
            format!(
                "these chips have 16 outputs each, so {wired} columns take {all}. List the {spare} that have no LED, \
                 counted from 0, or check panel.width."
            ),
        ));
    }
    Ok(columns)
}

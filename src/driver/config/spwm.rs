//! The keys of `[panel]` for S-PWM driver chips, which store the picture and make their own PWM.

use toml::Value;

use super::sources::{Sources, as_integers, as_list};
use crate::common::failure::Result;
use crate::driver::layout::Size;

/// The number of outputs that each chip has.
pub const CHANNELS: usize = 16;
const MAX_REGISTERS: usize = 256;
/// The default unwired outputs for 172 columns. The one known panel of that width has eleven chips, and skips these.
const UNWIRED_OF_172: [usize; 4] = [20, 52, 100, 148];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SpwmChip {
    Icn2053,
    Fm6353,
    Fm6363,
    Fm6373,
    Icnd1065l,
    Sm16380sh,
    Sm16380sf,
    Sm16169sh,
    Sm16269s,
    Dp3364s,
    Dp3265s,
}

/// The checked keys of a panel with S-PWM chips.
#[derive(Debug, Clone, PartialEq)]
pub struct SpwmSettings {
    pub chip: SpwmChip,
    /// The number of low bits of a grey word that the chip uses. Full white has all of them set.
    pub grey_bits: usize,
    /// The user's registers. Each replaces the chip's default register of the same address, or follows the defaults.
    pub registers: Vec<SpwmRegister>,
    /// Whether an SM16269S of 8 rows is told of 32, and gets its lines twice over.
    pub double_upload: bool,
    pub halves: Halves,
    /// The outputs of a module's chips that have no LED, in rising order.
    pub unwired_columns: Vec<usize>,
}

/// The value of one of an S-PWM chip's configuration registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct SpwmRegister {
    /// The number of latched clocks that selects the register if the chip has a grey clock, else its words' high byte.
    pub address: u8,
    /// The register's 16-bit value for the red, the green and the blue chips.
    pub words: [u16; 3],
}

/// The half of a module that R1, G1 and B1 feed, followed by the half that R2, G2 and B2 feed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halves {
    TopBottom,
    LeftRight,
    RightLeft,
}

impl Halves {
    /// The columns that one data line of a module feeds, if `bands` bands of rows share it.
    pub fn wired_columns(self, module: Size, bands: usize) -> usize {
        if self == Self::TopBottom { module.width * bands } else { module.width / 2 }
    }
}

impl SpwmChip {
    /// The numbers of latched clocks that choose the chip's registers. It is empty if the words hold their addresses.
    fn latch_addresses(self) -> &'static [u8] {
        match self {
            Self::Icn2053 | Self::Fm6353 | Self::Fm6363 => &[2, 4, 6, 8, 10],
            Self::Sm16380sf => &[4, 6, 8, 11, 12, 15, 16],
            _ => &[],
        }
    }

    /// Whether the enable line is the clock of the chip's PWM. On the other chips, a pulse on it starts each row.
    pub fn has_grey_clock(self) -> bool {
        !self.latch_addresses().is_empty()
    }

    pub fn max_rows(self) -> usize {
        if matches!(self, Self::Icn2053 | Self::Fm6353) { 32 } else { 64 }
    }

    /// The default clock period. It is no shorter than has been reported to work on the chip or its nearest relatives.
    pub fn default_clock_ns(self) -> u64 {
        match self {
            Self::Icn2053 | Self::Fm6353 | Self::Sm16380sf | Self::Dp3364s | Self::Dp3265s => 100,
            Self::Fm6363 | Self::Fm6373 | Self::Sm16380sh | Self::Sm16169sh | Self::Sm16269s => 150,
            Self::Icnd1065l => 200,
        }
    }

    fn default_grey_bits(self) -> usize {
        match self {
            Self::Icn2053 | Self::Fm6353 | Self::Fm6373 => 14,
            Self::Sm16380sf => 16,
            Self::Fm6363 | Self::Sm16380sh | Self::Sm16169sh | Self::Sm16269s | Self::Dp3364s | Self::Dp3265s => 13,
            Self::Icnd1065l => 12,
        }
    }

    /// Parses a register such as `0C01`, or `0C01/0C08/0C08` for red, green and blue. For a chip with a grey clock, the
    /// number of latched clocks comes first, as in `6=7DDB`.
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
            Some(clocks) => clocks.parse().ok().filter(|clocks| self.latch_addresses().contains(clocks))?,
            None if !self.has_grey_clock() && words.iter().all(|word| word >> 8 == words[0] >> 8) => {
                (words[0] >> 8) as u8
            }
            None => return None,
        };
        Some(SpwmRegister { address, words })
    }
}

pub fn halves(sources: &Sources) -> Result<Halves> {
    let sides =
        [("top-bottom", Halves::TopBottom), ("left-right", Halves::LeftRight), ("right-left", Halves::RightLeft)];
    Ok(sources.choice("panel.halves", &sides)?.unwrap_or(Halves::TopBottom))
}

/// Reads the S-PWM keys. `bands` is the number of bands of rows that share each data line.
pub fn read(sources: &Sources, chip: SpwmChip, module: Size, bands: usize) -> Result<SpwmSettings> {
    let halves = halves(sources)?;
    if halves != Halves::TopBottom && (bands > 1 || module.width % 2 == 1) {
        return Err(sources.refuse("panel.halves", "halves side by side need an even width, and no panel.multiplex."));
    }
    let double_upload = sources.flag("panel.double_upload")?;
    let has_8_rows = module.height == if halves == Halves::TopBottom { 16 * bands } else { 8 };
    if double_upload && !(chip == SpwmChip::Sm16269s && has_8_rows) {
        return Err(sources.refuse("panel.double_upload", "it is only for an sm16269s at 1/8 scan. Remove it."));
    }
    Ok(SpwmSettings {
        chip,
        grey_bits: sources.integer("panel.grey_bits", 8..=16)?.unwrap_or(chip.default_grey_bits()),
        registers: registers(sources, chip)?,
        double_upload,
        halves,
        unwired_columns: unwired_columns(sources, halves.wired_columns(module, bands))?,
    })
}

fn registers(sources: &Sources, chip: SpwmChip) -> Result<Vec<SpwmRegister>> {
    const KEY: &str = "panel.registers";
    let form = match chip.latch_addresses() {
        [] => r#"a hexadecimal word whose high byte is the address, such as "0720", or "0C01/0C08/0C08""#.into(),
        clocks => format!(
            r#"the latched clocks (one of {clocks:?}) and a hexadecimal word, such as "8=40F3", or "6=7DDB/71DB/5DDB""#
        ),
    };
    let text = |value: &Value| match value {
        Value::Integer(word) => format!("{word:04X}"),
        other => other.as_str().map_or_else(|| other.to_string(), String::from),
    };
    let given: Vec<String> = sources.get(KEY).map_or(&[][..], as_list).iter().map(text).collect();
    // A plus sign separates registers too, because an overlay's parameter can hold neither a space nor a comma.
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
        Some(value) => as_integers(&as_list(value).to_vec().into())
            .ok_or_else(|| sources.refuse(KEY, "give a list of numbers."))?,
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

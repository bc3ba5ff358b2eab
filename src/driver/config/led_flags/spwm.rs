//! The `--led-spwm-*` flags of kingdo9's fork of rpi-rgb-led-matrix, which guides for S-PWM panels use.

use toml::Value;

use super::{LedFlag, Translation};
use crate::common::failure::Result;
use crate::driver::config::spwm::SpwmChip;

/// The flags that take a value, without their `--led-`. The last seven are applied in this order.
pub const WITH_VALUE: [&str; 11] = [
    "spwm-row-addr-type",
    "spwm-scan",
    "spwm-data-layout",
    "spwm-register-config",
    "spwm-force-register",
    "spwm-force-register1",
    "spwm-force-register2",
    "spwm-force-register3",
    "spwm-force-register4",
    "spwm-force-register5",
    "spwm-force-register6",
];

/// What `--led-spwm-scan` says of the panel. No key sets that, so it is compared with what the other keys give.
#[derive(Debug, Clone)]
pub struct ClaimedScan {
    pub flag: String,
    pub rows: usize,
}

/// Adds the keys that the flags stand for. `height` is that of one module.
pub fn translate(flags: &[LedFlag], chip: Option<SpwmChip>, height: usize, result: &mut Translation) -> Result<()> {
    let last = |name: &str| flags.iter().rfind(|flag| flag.name == name);
    let Some(chip) = chip else {
        for flag in WITH_VALUE.into_iter().filter_map(last) {
            result.notices.push(format!("{flag} is skipped: it is for an S-PWM chip. Name one with --led-panel-type."));
        }
        return Ok(());
    };
    let mut has_shifter = false;
    if let Some(flag) = last("spwm-row-addr-type") {
        has_shifter = flag.number(0..=2)? > 0;
        result.set("panel.row_address", if has_shifter { "ac-shift" } else { "direct" }, flag);
    }
    let mut scan_of_every_row = None;
    if let Some(flag) = last("spwm-scan") {
        match flag.number(0..=128)? as usize {
            0 => {}
            _ if !has_shifter => result.notices.push(format!("{flag} is skipped: it needs --led-spwm-row-addr-type.")),
            rows => {
                result.scan = Some(ClaimedScan { flag: flag.to_string(), rows });
                scan_of_every_row = Some(flag).filter(|_| rows == height);
            }
        }
    }
    let layout = last("spwm-data-layout").map(|flag| flag.number(0..=5).map(|number| (flag, number))).transpose()?;
    match (layout, scan_of_every_row) {
        (Some((flag, 3..)), _) => {
            return Err(flag.refuse("ledscan cannot send a row at its full width. Try 1 and 2, or `ledscan identify`."));
        }
        (Some((flag, 1 | 2)), None) => {
            return Err(
                flag.refuse("it needs --led-spwm-row-addr-type=1 or 2, and --led-spwm-scan equal to --led-rows.")
            );
        }
        (Some((flag, 2)), _) => result.set("panel.halves", "left-right", flag),
        (_, Some(flag)) => result.set("panel.halves", "right-left", flag),
        _ => {}
    }

    let (mut registers, mut origin) = (Vec::new(), None);
    for flag in WITH_VALUE[3..].iter().filter_map(|name| last(name)) {
        let more = match flag.name.strip_prefix("spwm-force-register") {
            Some(slot) => forced_registers(flag, chip, slot.parse().ok())?,
            None => catalogue_entry(flag, chip)?.split_whitespace().map(String::from).collect(),
        };
        origin = origin.or(Some(flag).filter(|_| !more.is_empty()));
        registers.extend(more);
    }
    if let Some(flag) = origin {
        result.set("panel.registers", Value::from(registers), flag);
    }
    Ok(())
}

/// The words in which an entry of the fork's catalogue differs from the defaults. Only those of its examples are known.
fn catalogue_entry(flag: &LedFlag, chip: SpwmChip) -> Result<&'static str> {
    match (flag.number(-1..=9999)?, chip) {
        (-1..=1, _) => Ok(""),
        (2, SpwmChip::Fm6373) => Ok("0710 0810 0D03/0D03/0D01 0E02/0E04/0E04 0F11 1CBE 1D0E 1F24/1F20/1F20"),
        (2, SpwmChip::Icnd1065l) => Ok("025F"),
        (2, SpwmChip::Sm16380sh) => Ok("072C"),
        _ => Err(flag.refuse(
            "ledscan does not have that catalogue. Run the fork's demo 15 with this flag, which prints the entry's \
             words as --led-spwm-force-register flags, and give those instead.",
        )),
    }
}

/// Converts a `force-register` flag to the syntax of `panel.registers`. `slot` is the number in the flag's name.
fn forced_registers(flag: &LedFlag, chip: SpwmChip, slot: Option<usize>) -> Result<Vec<String>> {
    if flag.value.trim().is_empty() {
        return Ok(Vec::new());
    }
    let form = "give words such as 0x0720,0x0820, or lists of one length as in R:0x0c01;G:0x0c08;B:0x0c08.";
    let words = words_by_color(flag.value).ok_or_else(|| flag.refuse(form))?;
    let spelt = words.iter().map(|&[red, green, blue]| match red == green && green == blue {
        true => format!("{red:04X}"),
        false => format!("{red:04X}/{green:04X}/{blue:04X}"),
    });
    // The latched clocks of the register in each slot, for the chips that choose their registers so.
    let latched: &[usize] = match chip {
        SpwmChip::Fm6363 => &[4, 6, 8, 10, 2],
        SpwmChip::Fm6353 | SpwmChip::Icn2053 => &[2, 4, 6, 8, 10],
        SpwmChip::Sm16380sf => return Err(flag.refuse("the fork does not drive this chip. Use panel.registers.")),
        _ if matches!(slot, None | Some(3)) => return Ok(spelt.collect()),
        _ => return Err(flag.refuse("on this chip that slot holds a fixed word. The registers are in slot 3.")),
    };
    match slot.and_then(|slot| latched.get(slot - 1)) {
        Some(clocks) if words.len() == 1 => Ok(spelt.map(|word| format!("{clocks}={word}")).collect()),
        _ => Err(flag.refuse("this chip has five registers of one word. Use --led-spwm-force-register1 to 5.")),
    }
}

/// Parses one list for all colours, or `R:…;G:…;B:…`, into the red, green and blue word of each register.
fn words_by_color(text: &str) -> Option<Vec<[u16; 3]>> {
    let mut lists: [Option<Vec<u16>>; 3] = Default::default();
    let parts: Vec<&str> = text.split(';').filter(|part| !part.trim().is_empty()).collect();
    for part in &parts {
        let (label, list) = part.split_once(':').unwrap_or(("r", part));
        let color = ["r", "g", "b"].iter().position(|letter| label.trim().eq_ignore_ascii_case(letter))?;
        lists[color] = Some(list.split(',').map(c_number).collect::<Option<_>>()?);
    }
    match (parts.len(), lists) {
        (1, lists) => Some(lists.into_iter().flatten().flatten().map(|word| [word; 3]).collect()),
        (3, [Some(red), Some(green), Some(blue)]) if red.len() == green.len() && green.len() == blue.len() => {
            Some((0..red.len()).map(|at| [red[at], green[at], blue[at]]).collect())
        }
        _ => None,
    }
}

/// Parses a number as C does: in hexadecimal after `0x`, in octal after another 0, and otherwise in decimal.
fn c_number(text: &str) -> Option<u16> {
    let text = text.trim().to_lowercase();
    match text.strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16).ok(),
        None => u16::from_str_radix(&text, if text.starts_with('0') { 8 } else { 10 }).ok(),
    }
}

//! What each chip is told before a frame, and how its lines are counted. `docs/spwm.md` has the evidence.

use crate::driver::config::spwm::{SpwmChip, SpwmRegister, SpwmSettings};

// An S-PWM chip takes the number of clocks for which its latch is high as a command.
pub const DATA_LATCH: usize = 1;
const V_SYNC: usize = 3;
const WRITE: usize = 5;
const UNLOCK: usize = 11;
const OUTPUTS_ON: usize = 12;
const ALLOW_WRITE: usize = 14;
/// The number of rows that an SM16269S is told of with `panel.double_upload`.
const DOUBLED_SCAN: usize = 32;

/// One part of what comes before a frame.
#[derive(Debug, Clone, Copy)]
pub enum ChipCommand {
    /// Holds the latch high for this number of clocks.
    Command(usize),
    /// Shifts in a word for each colour's chips, with the latch high for this number of clocks at the end.
    Write(usize, [u16; 3]),
    /// Sends this number of clocks with the latch and the data low.
    Idle(usize),
}

/// What moves a chip on to its next line.
#[derive(Debug, Clone, Copy)]
pub enum LineCounting {
    /// A line lasts for `pulses` pulses of the enable pin. The first line after V-sync lasts for `first` pulses.
    GreyClock { pulses: usize, first: usize },
    /// One pulse of the enable pin starts each line of `clocks` clocks. Line 0 has a `wide` pulse after V-sync, or in
    /// every pass. The row changes `row_change` clocks after the pulse begins.
    RowPulse { clocks: usize, wide: usize, wide_in_every_pass: bool, row_change: isize },
}

/// What a chip is sent before each frame.
#[derive(Clone, Copy)]
enum HeaderForm {
    /// The outputs are turned on, and every register is written.
    AllRegisters,
    /// One register is written, and the next one before the next frame.
    OneRegister {
        /// The commands, each with the idle clocks after it.
        commands: &'static [(usize, usize)],
        /// The key words before the register's word, and those after it.
        keys: [&'static [u16]; 2],
        /// The idle clocks after every word.
        between: usize,
    },
}

/// The signals of one kind of chip.
#[derive(Clone, Copy)]
pub struct Protocol {
    pub counting: LineCounting,
    header: HeaderForm,
    /// The register that holds the number of rows less one, and the lowest bit of that field.
    scan_field: (u8, u32),
    /// Whether the scan must go on while a register is written, as it does in the only driver that is known to work.
    pub scans_while_writing: bool,
}

pub fn protocol(chip: SpwmChip) -> Protocol {
    const NO_KEYS: [&[u16]; 2] = [&[], &[]];
    const KEYS: [&[u16]; 2] = [&[0x00AA, 0x01AA], &[0x0055, 0x0155]];
    const SM_KEYS: [&[u16]; 2] = [KEYS[0], &[0xF003, 0x0055, 0x0155]];
    let one = |commands, keys, between| HeaderForm::OneRegister { commands, keys, between };
    let grey_clock = |pulses, first| Protocol {
        counting: LineCounting::GreyClock { pulses, first },
        header: HeaderForm::AllRegisters,
        scan_field: (4, 8),
        scans_while_writing: false,
    };
    let row_pulse = |clocks, wide, wide_in_every_pass, row_change, header| Protocol {
        counting: LineCounting::RowPulse { clocks, wide, wide_in_every_pass, row_change },
        header,
        scan_field: (2, 0),
        scans_while_writing: false,
    };
    match chip {
        SpwmChip::Icn2053 | SpwmChip::Fm6353 => grey_clock(138, 138),
        SpwmChip::Fm6363 => grey_clock(74, 78),
        SpwmChip::Sm16380sf => Protocol {
            header: one(&[(V_SYNC, 3), (ALLOW_WRITE, 4)], NO_KEYS, 0),
            scan_field: (4, 7),
            scans_while_writing: true,
            ..grey_clock(131, 134)
        },
        SpwmChip::Fm6373 => row_pulse(112, 12, false, -16, one(&[(V_SYNC, 1), (UNLOCK, 1), (ALLOW_WRITE, 1)], KEYS, 0)),
        SpwmChip::Icnd1065l => {
            row_pulse(52, 12, false, 5, one(&[(V_SYNC, 13), (UNLOCK, 4), (ALLOW_WRITE, 10)], KEYS, 0))
        }
        SpwmChip::Sm16380sh => row_pulse(112, 10, false, -28, one(&[(V_SYNC, 7), (ALLOW_WRITE, 9)], SM_KEYS, 8)),
        SpwmChip::Sm16169sh => Protocol {
            scans_while_writing: true,
            ..row_pulse(284, 10, true, -14, one(&[(V_SYNC, 6), (ALLOW_WRITE, 9)], SM_KEYS, 0))
        },
        SpwmChip::Sm16269s => row_pulse(112, 10, false, 5, one(&[(V_SYNC, 7), (ALLOW_WRITE, 9)], SM_KEYS, 1)),
        SpwmChip::Dp3364s | SpwmChip::Dp3265s => {
            row_pulse(132, 12, true, -28, one(&[(V_SYNC, 16), (ALLOW_WRITE, 8)], NO_KEYS, 0))
        }
    }
}

/// The chip's default register values, in the syntax of `panel.registers` and in the order in which they are sent.
fn usual_registers(chip: SpwmChip, rows: usize) -> &'static str {
    match chip {
        SpwmChip::Icn2053 => "4=1F70 6=7DDB/71DB/5DDB 8=4047 10=0E40 2=0008",
        SpwmChip::Fm6353 => "2=0008 4=1F70 6=6707 8=40F7 10=0040",
        SpwmChip::Fm6363 => "4=1FB0 6=F39C 8=20B6 10=1A00 2=7E08",
        SpwmChip::Fm6373 if rows <= 32 => {
            "0000 0100 021F 033F 0402 0508 0602 0720 0820 0900 0A00 0B00 0C01/0C08/0C08 0D01 0E04 0F01 10C2 1121 1201 \
             1300 1400 1500 1600 17F0 181F/181F/182F 1900/1950/1900 1A1F 1B10 1C2A 1D0A 1E42/1E46/1E48 1F04/1F20/1F20 \
             2008/2008/2010 2101 221C 7000 7100 7200 7300 7400 F000 F100 F200 F300 F400 F500 2300"
        }
        SpwmChip::Fm6373 => {
            "0000 0100 023F 033F 0402 0508 0602 0710 0810 0900 0A00 0B00 0C01/0C08/0C08 0D03/0D03/0D01 0E02/0E04/0E04 \
             0F11 10C2 1121 1201 1300 1400 1500 1600 17F0 181F/181F/182F 1900/1950/1900 1A1F 1B10 1CBE 1D0E \
             1E42/1E46/1E48 1F24/1F20/1F20 2008/2008/2010 2101 221C 5400 5400 5400 5400 5400 5403 5403 5403 5403 5403 \
             5403 2300"
        }
        SpwmChip::Icnd1065l => {
            "0000 026A 0322 0412 0500 0601 0712 0C10 0D02/0D04/0D03 0E84 0F01/0F01/0F11 1040 1127 1800 1926/1908/190A \
             1C60 1D02 1E71/1E92/1EB5 2040/2060/2060 2101 2380/2305/2300 74A0"
        }
        SpwmChip::Sm16380sh => {
            "021F 0300 0400 0500 0600 078C 0800 0900 0A02 0B0C 0C08/0C18/0C30 0D00 0E05 0F00 1000 1100 1200 1308 \
             1414/1422/1432 1500 1630 1700 1801 1904/1903/1903 1A03/1A01/1A01 1B14 1C12/1C8F/1C8F 1D00 1E00 1F0C \
             2000 2200"
        }
        SpwmChip::Sm16380sf => "4=E7B9/E7B1/E7B9 8=0003 16=10A3/1463/1063 12=0000 6=0000 15=0005/0019/002E 11=0000",
        SpwmChip::Sm16169sh => {
            "0209 0324 0400 0500 0600 072C 0800 0900 0A00 0B2C 0C00/0C01/0C03 0D00 0E05 0F00 1000 1104/111E/1150 1200 \
             1300 1414/1422/1432 1500 1630 1700 1801 1902 1A00 1B00 1C00 1D00 1E00 1F00 2000 2100 2200"
        }
        SpwmChip::Sm16269s => {
            "0000 021F 0300 0400 0500 0600 0750/0751/0753 0800 0900 0A02 0B0C 0C08/0C18/0C30 0D00 0E05 0F00 1000 1100 \
             1200 1300 1414/1422/1432 1500 1630 1700 1801 1904/1903/1903 1A03/1A01/1A01 1B14 1C12/1C8F/1C8F 1D00 1E00 \
             1F0C 2000 2200"
        }
        SpwmChip::Dp3265s => "1100 0207 033F 043F 0504 0642 0700 08BF 0960 0ABE 0B8B 0C08 0D12",
        SpwmChip::Dp3364s => "033F 1100 021F 043F 0504 0642 0700 08BF 0960 0ABE 0B8B 0C88 0D12",
    }
}

/// The registers to write: the defaults with the user's changes, and with the panel's number of rows filled in.
fn registers(spwm: &SpwmSettings, rows: usize) -> Vec<SpwmRegister> {
    let chip = spwm.chip;
    let parse = |text| chip.parse_register(text).expect("the table is tested");
    let mut all: Vec<SpwmRegister> = usual_registers(chip, rows).split_whitespace().map(parse).collect();
    for &given in &spwm.registers {
        let place = all.iter().position(|register| register.address == given.address).unwrap_or(all.len());
        all.retain(|register| register.address != given.address);
        all.insert(place, given);
    }
    let (address, shift) = protocol(chip).scan_field;
    let rows = if spwm.double_upload { DOUBLED_SCAN } else { rows };
    let field = (chip.max_rows() as u16 - 1) << shift;
    for register in all.iter_mut().filter(|register| register.address == address) {
        register.words = register.words.map(|word| word & !field | (rows as u16 - 1) << shift);
    }
    all
}

/// The headers, of which one is sent before each frame in turn. All of them together write every register.
pub fn headers(spwm: &SpwmSettings, rows: usize) -> Vec<Vec<ChipCommand>> {
    use ChipCommand::{Command, Idle, Write};
    let registers = registers(spwm, rows);
    let HeaderForm::OneRegister { commands, keys: [before, after], between } = protocol(spwm.chip).header else {
        let write = |register: &SpwmRegister| {
            [Command(ALLOW_WRITE), Idle(1), Write(register.address.into(), register.words), Idle(7)]
        };
        let start = [ALLOW_WRITE, OUTPUTS_ON, V_SYNC].into_iter().flat_map(|command| [Command(command), Idle(1)]);
        return vec![start.chain(registers.iter().flat_map(write)).collect()];
    };
    let header = |register: &SpwmRegister| {
        let latched = if spwm.chip.has_grey_clock() { register.address.into() } else { WRITE };
        let for_all = |words: &'static [u16]| words.iter().map(|&word| [word; 3]);
        let words = for_all(before).chain([register.words]).chain(for_all(after));
        let commands = commands.iter().flat_map(|&(command, idle)| [Command(command), Idle(idle)]);
        commands.chain(words.flat_map(|words| [Write(latched, words), Idle(between)])).chain([Idle(8)]).collect()
    };
    registers.iter().map(header).collect()
}

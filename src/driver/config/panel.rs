//! The `[panel]` section, which gives the kind of module, its size and how many there are.

use super::markings::{self, DRIVERS, DriverChip, Marking};
use super::multiplex::{self, Multiplex};
use super::sources::{Sources, as_choice, as_list, as_word, names};
use super::spwm::{self, Halves, SpwmSettings};
use super::{hub75_wiring, polarity};
use crate::common::failure::{Failure, Result};
use crate::driver::layout::Size;

/// The limit on the width and the height of a module or a picture, in pixels.
pub const MAX_SIDE: usize = 4096;
pub const MAX_PIXELS: usize = 1 << 20;
/// A scan has at most 64 rows, so that a set of rows fits in one 64-bit word.
const MAX_SCANNED_ROWS: usize = 64;
/// The default size of a HUB75 module.
pub const HUB75_SIZE: Size = Size { width: 64, height: 32 };

/// The checked keys of `[panel]`.
#[derive(Debug, Clone)]
pub struct Panel {
    /// The word that `panel.kind` has for this kind, such as `hub75`.
    pub name: &'static str,
    pub kind: PanelKind,
    /// The size of one module in pixels.
    pub module: Size,
    /// The number of modules in each row of the grid.
    pub across: usize,
    /// The number of rows of modules.
    pub down: usize,
    /// The colour orders: one for all modules, or one for each. An order lists the colour behind each data line, with
    /// 0 for red, 1 for green and 2 for blue. A one-colour panel has only colour 0.
    pub colors: Vec<&'static [usize]>,
}

/// The family of a panel, with the settings that only that family has.
#[derive(Debug, Clone, PartialEq)]
pub enum PanelKind {
    Recirculating(Dimming),
    ShiftRegister(ShiftRegister),
    LatchMatrix,
    Hub75(Hub75),
    Hub12,
    Hub08,
    Max7219(Max7219Board),
}

/// The way in which a recirculating wall's modules are dimmed. `docs/walls.md` describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dimming {
    None,
    PageCount,
    BlankingPulse,
}

/// The settings of a matrix that is driven by plain shift registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ShiftRegister {
    pub scan: RowScan,
    /// Whether the rightmost pixel of each byte is sent first.
    pub lsb_first: bool,
}

/// The way in which a shift-register matrix selects a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowScan {
    /// Address lines carry the row's number in binary.
    Address,
    /// Each row has a pin of its own.
    Lines,
    /// Each row has a bit in its module's part of the chain. `inverted` is true if the row bits and the data have
    /// opposite polarities.
    Chain { rows_first: bool, inverted: bool },
    /// Each LED has an output of its own, so no rows are scanned.
    Static,
}

/// The settings of a HUB75 panel.
#[derive(Debug, Clone, PartialEq)]
pub struct Hub75 {
    /// The number of chains that are shifted side by side.
    pub parallel: usize,
    pub row_address: RowAddress,
    pub driver: DriverChip,
    pub multiplex: Multiplex,
    /// Whether the even rows are scanned first, and then the odd ones.
    pub interlace: bool,
    /// The S-PWM chip's settings, which are present exactly if the driver is [`DriverChip::Spwm`].
    pub spwm: Option<SpwmSettings>,
}

/// The way in which a HUB75 panel's address lines select a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RowAddress {
    Direct,
    AbShift,
    AbcdLine,
    AbcShift,
    Sm5266,
    WalkingBit,
}

/// The words of `panel.row_address`, in the order of their `--led-row-addr-type` numbers. The last word has no number:
/// it is the name that `walking-bit` has on S-PWM panels.
pub const ROW_ADDRESSES: [(&str, RowAddress); 7] = [
    ("direct", RowAddress::Direct),
    ("ab-shift", RowAddress::AbShift),
    ("abcd-line", RowAddress::AbcdLine),
    ("abc-shift", RowAddress::AbcShift),
    ("sm5266", RowAddress::Sm5266),
    ("walking-bit", RowAddress::WalkingBit),
    ("ac-shift", RowAddress::WalkingBit),
];

/// The make of a MAX7219 module, which decides how the chip's digits and segments map to rows and columns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Max7219Board {
    Fc16,
    Fc16Turned,
    Generic,
    Parola,
    IcStation,
    Luma,
}

impl Panel {
    pub fn modules(&self) -> usize {
        self.across * self.down
    }

    /// The number of colours that each pixel has, from 1 to 3.
    pub fn channels(&self) -> usize {
        self.colors[0].len()
    }

    /// The colour behind each data line of one module.
    pub fn colors_of(&self, module: usize) -> &[usize] {
        self.colors[module % self.colors.len()]
    }

    pub fn spwm(&self) -> Option<&SpwmSettings> {
        if let PanelKind::Hub75(hub75) = &self.kind { hub75.spwm.as_ref() } else { None }
    }

    /// Whether ledscan lights one row after another, and can leave them all dark in between.
    pub fn is_scanned(&self) -> bool {
        matches!(self.kind, PanelKind::Hub75(_) | PanelKind::Hub12 | PanelKind::Hub08 | PanelKind::ShiftRegister(_))
    }

    /// The number of row addresses that take turns in a scan.
    pub fn scanned_rows(&self) -> usize {
        match &self.kind {
            _ if self.spwm().is_some_and(|spwm| spwm.halves != Halves::TopBottom) => self.module.height,
            PanelKind::Hub75(hub75) => self.module.height / 2 / hub75.multiplex.bands.len(),
            PanelKind::Hub12 => 4,
            PanelKind::Hub08 => self.module.height.min(16),
            PanelKind::ShiftRegister(ShiftRegister { scan: RowScan::Static, .. }) => 1,
            PanelKind::LatchMatrix => self.module.height * self.down,
            _ => self.module.height,
        }
    }
}

/// Reads the keys of one kind of panel, given the module's size and the numbers of modules across and down.
type ReadKind = fn(&Sources, Size, usize, usize) -> Result<PanelKind>;

/// One kind of panel: its name, its default `[width, height, across, down]`, its default number of colours, and the
/// function that reads its own keys.
#[derive(Clone)]
struct KindDefaults(&'static str, [usize; 4], usize, ReadKind);

pub fn read(sources: &Sources) -> Result<Panel> {
    let kinds = [
        KindDefaults("hub75", [HUB75_SIZE.width, HUB75_SIZE.height, 1, 1], 3, hub75),
        KindDefaults("recirculating", [16, 16, 2, 2], 1, |sources, _, _, _| recirculating(sources)),
        KindDefaults("shift-register", [8, 8, 1, 1], 1, |sources, _, _, _| shift_register(sources)),
        KindDefaults("latch-matrix", [32, 16, 1, 1], 1, |_, _, _, _| Ok(PanelKind::LatchMatrix)),
        KindDefaults("hub12", [32, 16, 1, 1], 1, |_, _, _, _| Ok(PanelKind::Hub12)),
        KindDefaults("hub08", [64, 16, 1, 1], 1, |_, _, _, _| Ok(PanelKind::Hub08)),
        KindDefaults("max7219", [8, 8, 4, 1], 1, |sources, _, _, _| max7219(sources)),
    ]
    .map(|defaults| (defaults.0, defaults));
    let KindDefaults(name, [width, height, across, down], channels, read_kind) =
        sources.choice("panel.kind", &kinds)?.unwrap_or_else(|| kinds[0].1.clone());
    let count = |key, default| sources.integer(key, 1..=MAX_SIDE).map(|given| given.unwrap_or(default));
    let module = Size { width: count("panel.width", width)?, height: count("panel.height", height)? };
    let (across, down) = (count("panel.across", across)?, count("panel.down", down)?);
    let leds = module.area() as u64 * (across * down) as u64;
    if leds > MAX_PIXELS as u64 {
        let given = sources.cite_given(&["panel.width", "panel.height", "panel.across", "panel.down"]);
        return Err(Failure::Usage(format!(
            "{given} make {leds} pixels, over the limit of {MAX_PIXELS}. Use fewer modules, or split the wall among \
             several Pis."
        )));
    }
    let kind = read_kind(sources, module, across, down)?;
    let panel = Panel { name, kind, module, across, down, colors: colors(sources, channels, across * down)? };
    check_shape(sources, &panel)?;
    Ok(panel)
}

fn colors(sources: &Sources, default: usize, modules: usize) -> Result<Vec<&'static [usize]>> {
    const KEY: &str = "panel.color_order";
    let channels = sources.choice("panel.colors", &[("mono", 1), ("red-green", 2), ("rgb", 3)])?.unwrap_or(default);
    let orders: &[(&str, &'static [usize])] = match channels {
        1 => return Ok(vec![&[0]]),
        2 => &[("rg", &[0, 1]), ("gr", &[1, 0])],
        _ => &[
            ("rgb", &[0, 1, 2]),
            ("rbg", &[0, 2, 1]),
            ("grb", &[1, 0, 2]),
            ("gbr", &[1, 2, 0]),
            ("brg", &[2, 0, 1]),
            ("bgr", &[2, 1, 0]),
        ],
    };
    let Some(given) = sources.get(KEY).map(as_list) else { return Ok(vec![orders[0].1]) };
    let all: Option<Vec<_>> = given.iter().map(|order| as_choice(order, orders)).collect();
    all.filter(|all| all.len() == 1 || all.len() == modules).ok_or_else(|| {
        let list = format!("or list one for each of the {modules} modules, from the far end of the first chain");
        sources.refuse(KEY, format!("choose one of {}, {list}.", names(orders)))
    })
}

fn recirculating(sources: &Sources) -> Result<PanelKind> {
    let variants =
        [("none", Dimming::None), ("page-count", Dimming::PageCount), ("blanking-pulse", Dimming::BlankingPulse)];
    Ok(PanelKind::Recirculating(sources.choice("panel.dimming", &variants)?.unwrap_or(Dimming::None)))
}

fn shift_register(sources: &Sources) -> Result<PanelKind> {
    let is_low = |key| Result::Ok(polarity::read(sources, key)?.is_some_and(|all| all[0]));
    let chain = RowScan::Chain {
        rows_first: sources.choice("panel.row_bits", &[("first", true), ("last", false)])?.unwrap_or(true),
        inverted: is_low("polarity.row_bits")? != is_low("polarity.data")?,
    };
    let scans =
        [("address", RowScan::Address), ("lines", RowScan::Lines), ("chain", chain), ("static", RowScan::Static)];
    Ok(PanelKind::ShiftRegister(ShiftRegister {
        scan: sources.choice("panel.scan", &scans)?.unwrap_or(RowScan::Address),
        lsb_first: sources.choice("panel.bit_order", &[("msb-first", false), ("lsb-first", true)])?.unwrap_or(false),
    }))
}

fn max7219(sources: &Sources) -> Result<PanelKind> {
    use Max7219Board::{Fc16, Fc16Turned, Generic, IcStation, Luma, Parola};
    let boards = [
        ("fc16", Fc16),
        ("fc16-180", Fc16Turned),
        ("generic", Generic),
        ("parola", Parola),
        ("icstation", IcStation),
        ("luma", Luma),
    ];
    Ok(PanelKind::Max7219(sources.choice("panel.module", &boards)?.unwrap_or(Fc16)))
}

/// Reads `panel.driver`, which is a driver's name or a chip's marking.
pub fn driver(sources: &Sources) -> Result<DriverChip> {
    const KEY: &str = "panel.driver";
    match sources.get(KEY).map(|value| markings::look_up(&as_word(value))) {
        None => Ok(DriverChip::Plain),
        Some(Marking::Driven(chip)) => Ok(chip),
        Some(Marking::NotDriven(advice)) => Err(sources.refuse(KEY, advice)),
        Some(Marking::Unknown) => {
            Err(sources.refuse(KEY, format!("choose one of {}, or give the marking of such a chip.", names(DRIVERS))))
        }
    }
}

/// The columns that one data line of a HUB75 module feeds. It needs no driver, and so works for any width.
pub fn wired_columns(sources: &Sources) -> Result<usize> {
    let side = |key, default| sources.integer(key, 1..=MAX_SIDE).map(|given| given.unwrap_or(default));
    let module =
        Size { width: side("panel.width", HUB75_SIZE.width)?, height: side("panel.height", HUB75_SIZE.height)? };
    Ok(spwm::halves(sources)?.wired_columns(module, multiplex::read(sources, module)?.bands.len()))
}

fn hub75(sources: &Sources, module: Size, across: usize, down: usize) -> Result<PanelKind> {
    let chain_per_row = down <= hub75_wiring::chains(sources)? && !sources.flag("layout.serpentine")?;
    let parallel = sources.integer("panel.parallel", 1..=3)?.unwrap_or(if chain_per_row { down } else { 1 });
    if across * down % parallel != 0 {
        let fix = "Fill the shorter chains up with modules that layout.modules marks as unused.";
        return Err(sources
            .refuse("panel.parallel", format!("{} modules do not make chains of equal length. {fix}", across * down)));
    }
    let (driver, multiplex) = (driver(sources)?, multiplex::read(sources, module)?);
    let hub75 = Hub75 {
        spwm: driver.spwm().map(|chip| spwm::read(sources, chip, module, multiplex.bands.len())).transpose()?,
        parallel,
        row_address: sources.choice("panel.row_address", &ROW_ADDRESSES)?.unwrap_or(RowAddress::Direct),
        driver,
        multiplex,
        interlace: sources.flag("panel.interlace")?,
    };
    if hub75.spwm.is_some() && hub75.interlace {
        return Err(sources.refuse("panel.interlace", "these chips count their lines in order. Turn interlacing off."));
    }
    if hub75.spwm.is_some() && !matches!(hub75.row_address, RowAddress::Direct | RowAddress::WalkingBit) {
        return Err(sources.refuse("panel.row_address", "with this panel.driver, choose direct or ac-shift."));
    }
    if hub75.interlace && hub75.row_address == RowAddress::WalkingBit {
        return Err(
            sources.refuse("panel.interlace", "a walking bit can only step to the next row. Turn interlacing off.")
        );
    }
    if matches!(driver, DriverChip::Fm6126a | DriverChip::Fm6127 | DriverChip::Dp3246)
        && module.width * hub75.multiplex.bands.len() % 16 != 0
    {
        return Err(
            sources.refuse("panel.driver", "these chips drive 16 columns each. Make panel.width a multiple of 16.")
        );
    }
    Ok(PanelKind::Hub75(hub75))
}

/// Refuses sizes and colours that the kind's connector cannot carry.
fn check_shape(sources: &Sources, panel: &Panel) -> Result<()> {
    let Size { width, height } = panel.module;
    let (channels, rows) = (panel.channels(), panel.scanned_rows());
    let one_module = "It is the size of one module: panel.across and panel.down count the modules.";
    let (key, cause) = match &panel.kind {
        PanelKind::Hub75(_) if channels != 3 => ("panel.colors", "HUB75 panels have three colours. Remove it.".into()),
        PanelKind::Hub12 | PanelKind::Max7219(_) if channels != 1 => {
            ("panel.colors", "this panel has one colour. Remove it.".into())
        }
        PanelKind::Hub08 if channels == 3 => {
            ("panel.colors", "HUB08 has no blue line. Choose mono or red-green.".into())
        }
        PanelKind::Hub12 | PanelKind::Hub08 if width % 8 != 0 => {
            ("panel.width", format!("it must be a multiple of 8. {one_module}"))
        }
        PanelKind::Hub12 if height % 4 != 0 => {
            ("panel.height", format!("a 1/4 scan needs a multiple of 4. {one_module}"))
        }
        PanelKind::Hub08 if height > 16 && height != 32 => {
            ("panel.height", format!("HUB08 has up to 16 rows, or 32. {one_module}"))
        }
        PanelKind::Max7219(_) if width != 8 => ("panel.width", format!("a MAX7219 drives 8 × 8 LEDs. {one_module}")),
        PanelKind::Max7219(_) if height != 8 => ("panel.height", format!("a MAX7219 drives 8 × 8 LEDs. {one_module}")),
        PanelKind::Hub75(Hub75 { spwm: Some(spwm), .. }) if !(2..=spwm.chip.max_rows()).contains(&rows) => {
            ("panel.height", format!("this chip scans 2 to {} rows, not {rows}. {one_module}", spwm.chip.max_rows()))
        }
        PanelKind::Hub75(Hub75 { spwm: None, .. }) if rows > 32 => (
            "panel.height",
            format!("HUB75 addresses up to 32 pairs of rows, or 64 with an S-PWM panel.driver. {one_module}"),
        ),
        PanelKind::Hub75(Hub75 { row_address: RowAddress::AbcdLine, .. }) if rows > 4 => (
            "panel.row_address",
            format!("four lines pick four rows, but this panel scans {rows}. Check panel.height and panel.multiplex."),
        ),
        PanelKind::ShiftRegister(_) | PanelKind::LatchMatrix if rows > MAX_SCANNED_ROWS => (
            "panel.height",
            format!(
                "{rows} rows are over the limit of {MAX_SCANNED_ROWS}. Use fewer, and layout.modules to stack them."
            ),
        ),
        _ => return Ok(()),
    };
    Err(sources.refuse(key, cause))
}

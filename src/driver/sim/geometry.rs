//! Which row switch, data line and register stage light each LED. Stage 0 is the far end of the chain.

use super::light::LedMap;
use crate::driver::config::Settings;
use crate::driver::config::panel::{PanelKind, RowScan, ShiftRegister};
use crate::driver::config::spwm::Halves;
use crate::driver::config::wiring::Role;

/// The row switch, data line and register stage that light one LED.
struct LedWiring {
    row: usize,
    line: usize,
    stage: usize,
}

pub struct Geometry<'a> {
    settings: &'a Settings,
    /// The number of shift register stages in one module.
    pub module_stages: usize,
    pub modules_in_chain: usize,
}

fn whole_chips(bits: usize) -> usize {
    bits.div_ceil(8) * 8
}

impl<'a> Geometry<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let panel = &settings.panel;
        let mut geometry = Self { settings, module_stages: panel.module.width, modules_in_chain: panel.modules() };
        match &panel.kind {
            PanelKind::Hub75(hub75) => {
                geometry.module_stages *= hub75.multiplex.bands.len();
                geometry.modules_in_chain /= hub75.parallel;
                if let Some(spwm) = &hub75.spwm {
                    geometry.module_stages /= if spwm.halves == Halves::TopBottom { 1 } else { 2 };
                    geometry.module_stages += spwm.unwired_columns.len();
                }
            }
            PanelKind::Hub12 => geometry.module_stages *= panel.module.height / 4,
            PanelKind::ShiftRegister(chain) => {
                geometry.module_stages = geometry.column_stages() + geometry.row_stages(chain)
            }
            _ => {}
        }
        geometry
    }

    fn color_stages(&self) -> usize {
        whole_chips(self.settings.panel.module.area() / self.settings.panel.scanned_rows())
    }

    fn shares_one_line(&self) -> bool {
        self.settings.wiring.pins(Role::Data).len() == 1
    }

    fn column_stages(&self) -> usize {
        self.color_stages() * if self.shares_one_line() { self.settings.panel.channels() } else { 1 }
    }

    fn row_stages(&self, chain: &ShiftRegister) -> usize {
        if matches!(chain.scan, RowScan::Chain { .. }) { whole_chips(self.settings.panel.module.height) } else { 0 }
    }

    fn in_bit_order(chain: &ShiftRegister, stage: usize) -> usize {
        if chain.lsb_first { stage / 8 * 8 + 7 - stage % 8 } else { stage }
    }

    /// For each row, the stage within a module that switches it. The list is empty unless the chain drives the rows.
    pub fn row_switches(&self) -> Vec<usize> {
        let PanelKind::ShiftRegister(chain @ ShiftRegister { scan: RowScan::Chain { rows_first, .. }, .. }) =
            &self.settings.panel.kind
        else {
            return Vec::new();
        };
        let first = if *rows_first { 0 } else { self.column_stages() };
        (0..self.settings.panel.module.height).map(|row| Self::in_bit_order(chain, first + row)).collect()
    }

    /// Maps the chip outputs to LEDs. The outputs are numbered by row, then by data line, then by stage.
    pub fn led_map(&self) -> LedMap {
        let (rows, lines) = (self.settings.panel.scanned_rows(), self.settings.wiring.pins(Role::Data).len());
        let stages = self.module_stages * self.modules_in_chain;
        LedMap::new(self.settings, rows * lines * stages, |module, x, y, color| {
            let socket = self.socket(module, x, y, color);
            (socket.row * lines + socket.line) * stages + socket.stage
        })
    }

    fn socket(&self, module: usize, x: usize, y: usize, color: usize) -> LedWiring {
        let panel = &self.settings.panel;
        let rows = panel.scanned_rows();
        let (row, line, stage) = match &panel.kind {
            PanelKind::Hub75(hub75) => {
                let multiplex = &hub75.multiplex;
                let (bands, block, height) = (multiplex.bands.len(), multiplex.block(), multiplex.band_height);
                let wired_x = bands * block * (x / block) + multiplex.bands[y / height % bands][x % block];
                let wired_y = height * (y / (bands * height)) + y % height;
                let middle = panel.module.width / 2;
                let (row, half, column) = match panel.spwm().map(|spwm| spwm.halves) {
                    Some(Halves::LeftRight) => (y, usize::from(x >= middle), x % middle),
                    Some(Halves::RightLeft) => (y, usize::from(x < middle), x % middle),
                    _ => (wired_y % rows, wired_y / rows, wired_x),
                };
                let unwired = panel.spwm().into_iter().flat_map(|spwm| &spwm.unwired_columns);
                let stage = unwired.fold(column, |stage, &gap| stage + usize::from(gap <= stage));
                (row, module / self.modules_in_chain * 6 + half * 3 + color, stage)
            }
            PanelKind::Hub12 => {
                let bytes = panel.module.height / 4;
                (y % 4, 0, (bytes * (x / 8) + bytes - 1 - y / 4) * 8 + x % 8)
            }
            PanelKind::ShiftRegister(chain) => {
                let (line, earlier_colors) = if self.shares_one_line() { (0, color) } else { (color, 0) };
                let earlier_rows = if matches!(chain.scan, RowScan::Chain { rows_first: true, .. }) {
                    self.row_stages(chain)
                } else {
                    0
                };
                let (row, led) = if chain.scan == RowScan::Static { (0, y * panel.module.width + x) } else { (y, x) };
                (row, line, Self::in_bit_order(chain, earlier_rows + earlier_colors * self.color_stages() + led))
            }
            _ => (y % rows, y / rows * panel.channels() + color, x),
        };
        LedWiring { row, line, stage: module % self.modules_in_chain * self.module_stages + stage }
    }
}

//! HUB75 panels whose chips hold the picture and make their own PWM.
//!
//! Every pin moves with the clock, so the latch, the enable line and the rows are one more chain of data, and a refresh
//! is two shifts: a header, and whole passes over the rows. An upload rides on the data lines during those passes.
//!
//! ```text
//! refresh  |header|  passes  |rest|header|  passes  |rest|header|  passes  |rest|
//! sends     V-sync  picture B       V-sync  picture B       V-sync
//! shows             picture A               picture B               picture B
//! ```
//!
//! V-sync swaps two banks, and comes with every register write. So a picture that stays is sent twice, once to each.
//!
//! 128 × 64 on an FM6373 uploads in 16 × 32 × 128 = 65,536 clocks, for which it takes 19 passes of 3584. With a header
//! of about 680 clocks, at 150 ns, that is 10.3 ms: 97 pictures a second on PIO, and 89 with the scan thread's rest.

mod chips;
mod scan;
mod upload;

use std::sync::Arc;

use self::chips::{ChipCommand, DATA_LATCH};
use self::scan::{LATCH, ScanSignals};
use self::upload::{Upload, WORD};
use super::planes::LoadShape;
use super::{BUSY_SHARE, Family, FrameOptions, Prediction, check_bytes, hub75};
use crate::common::failure::Result;
use crate::driver::config::panel::{Hub75, RowAddress};
use crate::driver::config::wiring::Role;
use crate::driver::config::{Settings, spwm};
use crate::driver::tone::{Levels, Slots};
use crate::driver::units::{Nanos, Pin};
use crate::driver::waveform::{Pacing, Program, RefreshSet, Step, Steps, Waveform};

/// Extra passes fill a refresh only up to this period. More would only delay new pictures and take memory.
const MAX_FILLED_PERIOD: Nanos = Nanos::micros(50_000);

/// The family of S-PWM panels.
pub struct SpwmPanel {
    upload: Upload,
    /// The data of a black picture. Each chain has the passes with an upload, the passes without, and the headers.
    black: Vec<u8>,
    stride: usize,
    headers: Vec<Step>,
    uploading: Step,
    rest_points: Vec<usize>,
    program: Arc<Program>,
    prediction: Prediction,
}

impl SpwmPanel {
    pub fn new(
        settings: &Settings,
        hub75: &Hub75,
        chips: &spwm::SpwmSettings,
        slots: &Slots,
        pacing: Pacing,
    ) -> Result<Self> {
        let (shape, source) = hub75::chains(settings, hub75);
        let protocol = chips::protocol(chips.chip);
        let scan = ScanSignals::new(
            protocol.counting,
            shape.rows,
            hub75.row_address != RowAddress::Direct,
            settings.timing.clock,
        );
        let headers = chips::headers(chips, shape.rows);
        // A scan that goes on during the writes begins after the commands, and makes whole passes.
        let first_write = headers[0].iter().position(|command| matches!(command, ChipCommand::Write(..)));
        let (commands, writes) = headers[0].split_at(first_write.unwrap_or(0));
        let (command_clocks, write_clocks) = (clocks_in(commands, shape), clocks_in(writes, shape));
        let header_passes = if protocol.scans_while_writing { write_clocks.div_ceil(scan.pass_clocks()) } else { 0 };
        let (header_scan, header_rests) =
            if header_passes > 0 { scan.bytes(header_passes, true) } else { Default::default() };
        let header_clocks = command_clocks + write_clocks.max(header_scan.len());
        let copies = if chips.double_upload { 2 } else { 1 };
        let upload_clocks = shape.rows * WORD * shape.clocks * copies;

        let is_pio = pacing.costs.timer.is_pio();
        let busy_share =
            if is_pio { 1.0 } else { BUSY_SHARE.min(settings.output.cpu_share.map_or(1.0, |limit| limit - 0.02)) };
        let (pass, header) = (pacing.column() * scan.pass_clocks(), pacing.shift(header_clocks));
        let room = settings.timing.period().min(MAX_FILLED_PERIOD).scaled(busy_share) - header;
        let passes = upload_clocks.div_ceil(scan.pass_clocks()).max((room.0 / pass.0) as usize);
        let all_clocks = (passes * scan.pass_clocks() * 2) as u64 + (headers.len() * header_clocks) as u64;
        check_bytes(settings, all_clocks * (shape.chains as u64 + if is_pio { 5 } else { 1 }))?;

        let (scanning, rests) = scan.bytes(passes, header_passes == 0);
        let mut chains = vec![vec![0; scanning.len() * 2]; shape.chains];
        chains.push(scanning.repeat(2));
        for last_clock in (shape.clocks - DATA_LATCH..upload_clocks).step_by(shape.clocks) {
            chains[shape.chains][last_clock] |= LATCH;
        }
        let mut rest_points: Vec<_> =
            [0, scanning.len()].iter().flat_map(|at| rests.iter().map(move |rest| at + rest)).collect();
        for header in &headers {
            let start = chains[0].len();
            let padding = ChipCommand::Idle(header_clocks - command_clocks - write_clocks);
            for &command in header.iter().chain([&padding]) {
                add(command, settings, shape, &mut chains);
            }
            for (byte, pins) in chains[shape.chains][start + command_clocks..].iter_mut().zip(&header_scan) {
                *byte |= pins;
            }
            rest_points.extend(header_rests.iter().map(|rest| start + command_clocks + rest));
        }

        let clock = settings.wiring.set(Role::Clock);
        let shift = |at: usize, len: usize| Step::Shift { clock, at: at as u32, len: len as u32 };
        let (uploading, still) = (shift(0, scanning.len()), shift(scanning.len(), scanning.len()));
        let headers: Vec<_> =
            (0..headers.len()).map(|index| shift(scanning.len() * 2 + index * header_clocks, header_clocks)).collect();
        let mut refresh = Steps::default();
        refresh.push(Step::Until(Nanos::ZERO));
        refresh.push(Step::OneOf(headers.len() as u32));
        refresh.0.extend(&headers);
        refresh.either(RefreshSet::First(2), |steps| steps.push(uploading), |steps| steps.push(still));

        let busy = header + pacing.shift(scanning.len()) + pacing.until();
        let period = busy.scaled(1.0 / busy_share);
        let longest_gap = period - pass * (header_passes + passes - 1);
        Ok(Self {
            upload: Upload::new(settings, chips, slots.top(), shape, source),
            stride: chains[0].len(),
            black: chains.concat(),
            headers,
            uploading,
            rest_points,
            program: Arc::new(Program {
                refresh,
                period,
                slack: period - busy,
                constants_from: upload_clocks,
                constant_chains: 1,
                ..Program::default()
            }),
            prediction: Prediction {
                period,
                led_duty: (pass * (header_passes + passes)).share_of(period) / shape.rows as f64,
                rows: shape.rows,
                loads: 1,
                longest_gap,
                revisit: longest_gap,
                dither: 1,
                passes: header_passes + passes,
                cpu_share: Some(if is_pio { 0.0 } else { 1.0 - Pacing::slept_in(period - busy).share_of(period) }),
                is_steady_when_dim: true,
                delay: 1,
                ..Prediction::default()
            },
        })
    }
}

fn clocks_in(header: &[ChipCommand], shape: LoadShape) -> usize {
    let clocks = |command: &ChipCommand| match *command {
        ChipCommand::Command(clocks) | ChipCommand::Idle(clocks) => clocks,
        ChipCommand::Write(..) => shape.clocks,
    };
    header.iter().map(clocks).sum()
}

/// Appends a command's bytes to each chain's data. The last of the `chains` carries the latch, and no LED data.
fn add(command: ChipCommand, settings: &Settings, shape: LoadShape, chains: &mut [Vec<u8>]) {
    let start = chains[0].len();
    let end = start + clocks_in(&[command], shape);
    for chain in chains.iter_mut() {
        chain.resize(end, 0);
    }
    if let ChipCommand::Command(latched) | ChipCommand::Write(latched, _) = command {
        chains[shape.chains][end - latched..].fill(LATCH);
    }
    let ChipCommand::Write(_, words) = command else { return };
    let per_chain = settings.panel.modules() / shape.chains;
    for (chain, bytes) in chains[..shape.chains].iter_mut().enumerate() {
        for (clock, byte) in bytes[start..].iter_mut().enumerate() {
            let colors = settings.panel.colors_of(chain * per_chain + clock / (shape.clocks / per_chain));
            let bit = |lane: usize| (words[colors[lane % 3]] >> (WORD - 1 - clock % WORD) & 1) as u8;
            *byte = (0..shape.lanes).map(|lane| bit(lane) << lane).sum();
        }
    }
}

impl Family for SpwmPanel {
    fn compile(&mut self, levels: &Levels, options: FrameOptions, out: &mut Waveform) {
        if !Arc::ptr_eq(&out.program, &self.program) {
            out.data.clone_from(&self.black);
            (out.program, out.chain_stride) = (self.program.clone(), self.stride);
        }
        self.upload.write(levels, options.brightness, &mut out.data, self.stride);
    }

    fn prediction(&self, brightness: f64) -> Prediction {
        Prediction { led_duty: self.prediction.led_duty * brightness, ..self.prediction }
    }

    /// No level of the enable line means dark here. So every register is written, both banks are filled with zeros, and
    /// it stops at the end of a pass that has shown them.
    fn blank(&self) -> (Steps, Vec<u8>) {
        let again = [self.uploading, self.headers[0], self.uploading];
        (Steps([&self.headers[..], &again].concat()), self.black.clone())
    }

    /// These chips need no parking, because floating lines cannot upload a whole picture.
    fn park(&self, _: &mut Steps) {}

    fn repeats_blanking(&self) -> bool {
        false
    }

    fn lanes(&self, settings: &Settings) -> Vec<Vec<Pin>> {
        let pins = |role| settings.wiring.pins(role);
        let control = [Role::Latch, Role::Enable, Role::Address].map(pins).concat();
        pins(Role::Data).chunks(6).map(<[Pin]>::to_vec).chain([control]).collect()
    }

    fn rest_points(&self) -> &[usize] {
        &self.rest_points
    }

    fn chain_stride(&self) -> usize {
        self.stride
    }
}

//! The file in which the daemon describes the panel and reports on itself.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::bytes::Field;

const MAGIC: [u8; 8] = *b"LEDPANEL";
const VERSION: u32 = 1;
/// The room for each name in the file, such as the panel's kind, with its padding of zeros.
const NAME_BYTES: usize = 32;
/// Where the tone curve starts in the file.
const TONE_CURVE_OFFSET: usize = 1024;
const MODULES_OFFSET: usize = 4096;
const MODULE_BYTES: usize = 16;
const MAX_MODULES: usize = 1 << 16;
const MAX_PIXELS: u64 = 1 << 26;
/// The bytes of the file that hold the [`DaemonStatus`], which changes at every refresh.
pub const REPORT: Range<usize> = 512..1024;
/// Where the checksum is within [`REPORT`].
const CHECKSUM_OFFSET: usize = 508;
/// How many pen readings the file keeps. It is a power of two, so that the ring stays in step when its counter wraps.
pub const PEN_RING: u32 = 64;
/// The coordinate that stands for [`PenReading::Nothing`].
const PEN_SAW_NOTHING: u16 = u16::MAX;

/// The description of the panel that the daemon gives its clients.
#[derive(Debug, Clone, PartialEq)]
pub struct PanelInfo {
    pub width: usize,
    pub height: usize,
    /// The kind of panel, such as `hub75`.
    pub kind: String,
    /// The name of the port that moves the pins, or `sim` for the simulator.
    pub backend: String,
    /// The name of what times each pulse of light, such as `software`. It is empty if the daemon does not say.
    pub light: String,
    /// The number of colour channels: 1 for one colour, 2 for red and green, 3 for RGB.
    pub channels: u8,
    /// The number of levels of light that each channel can show, black included.
    pub levels: u32,
    /// The tone curve: the share of full light that each pixel value asks for.
    pub light_of_value: [f32; 256],
    /// The configured brightness, in percent.
    pub brightness: f32,
    /// Where each module is, in the order of the chain.
    pub modules: Vec<ModuleBox>,
}

/// Where a module is on the canvas.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ModuleBox {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

/// The scan thread's figures. The counts are since the daemon started.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ScanStatus {
    pub refreshes: u64,
    /// The measured refresh rate.
    pub refresh_hz: f64,
    pub late_slots: u64,
    /// Whether the scan thread has real-time priority.
    pub realtime: bool,
}

/// What the light pen found when its switch closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PenReading {
    /// The pen was on this pixel.
    At { x: usize, y: usize },
    /// The pen saw no light, so it was not on the panel.
    Nothing,
}

/// What the daemon reports about itself at each refresh.
#[derive(Debug, Clone, PartialEq)]
pub struct DaemonStatus {
    pub scan: ScanStatus,
    /// The brightness in force, in percent.
    pub brightness: f32,
    /// When the daemon started, on the monotonic clock. It tells one run of the daemon from the next.
    pub started_at_ns: u64,
    /// How many pen readings there have been. The count wraps.
    pub pen_count: u32,
    /// The latest pen readings. Reading n is at index n mod [`PEN_RING`].
    pub pen_ring: [PenReading; PEN_RING as usize],
}

impl PanelInfo {
    #[cfg(feature = "daemon")]
    pub fn encode(&self, report: &DaemonStatus) -> Vec<u8> {
        let mut bytes = vec![0; MODULES_OFFSET + self.modules.len() * MODULE_BYTES];
        let out = &mut bytes[..];
        MAGIC.write(out, 0);
        VERSION.write(out, 8);
        (self.width as u32).write(out, 12);
        (self.height as u32).write(out, 16);
        u32::from(self.channels).write(out, 20);
        self.levels.write(out, 24);
        (self.modules.len() as u32).write(out, 28);
        self.brightness.write(out, 32);
        for (offset, word) in [(64, &self.kind), (96, &self.backend), (128, &self.light)] {
            let length = word.len().min(NAME_BYTES - 1);
            out[offset..][..length].copy_from_slice(&word.as_bytes()[..length]);
        }
        report.encode().write(out, REPORT.start);
        for (value, light) in self.light_of_value.iter().enumerate() {
            light.write(out, TONE_CURVE_OFFSET + value * 4);
        }
        for (module, record) in self.modules.iter().zip(out[MODULES_OFFSET..].chunks_exact_mut(MODULE_BYTES)) {
            for (index, number) in [module.x, module.y, module.width, module.height].into_iter().enumerate() {
                (number as u32).write(record, index * 4);
            }
        }
        bytes
    }

    pub fn read(file: &File) -> Result<Self, String> {
        let bytes = &mut [0; MODULES_OFFSET][..];
        if file.read_exact_at(bytes, 0).is_err() || <[u8; 8]>::read(bytes, 0) != MAGIC {
            return Err("it is not a panel description".into());
        }
        let version = u32::read(bytes, 8);
        if version != VERSION {
            return Err(format!("it has version {version} of the format and this program knows {VERSION}"));
        }
        let [width, height, channels, levels, module_count] = [12, 16, 20, 24, 28].map(|at| u32::read(bytes, at));
        let possible = (1..=MAX_PIXELS).contains(&(u64::from(width) * u64::from(height)))
            && (1..=3).contains(&channels)
            && levels >= 2
            && module_count as usize <= MAX_MODULES;
        if !possible {
            return Err("it describes an impossible panel".into());
        }
        let mut modules = vec![0; module_count as usize * MODULE_BYTES];
        file.read_exact_at(&mut modules, MODULES_OFFSET as u64).map_err(|_| "it is cut short")?;
        let module = |record| {
            let [x, y, width, height] = [0, 4, 8, 12].map(|at| u32::read(record, at).min(u16::MAX.into()) as usize);
            ModuleBox { x, y, width, height }
        };
        let word = |offset: usize| {
            let letters = bytes[offset..][..NAME_BYTES].iter().map(|&byte| char::from(byte));
            letters.take_while(|letter| !letter.is_control()).collect()
        };
        Ok(Self {
            width: width as usize,
            height: height as usize,
            kind: word(64),
            backend: word(96),
            light: word(128),
            channels: channels as u8,
            levels,
            light_of_value: std::array::from_fn(|value| Field::read(bytes, TONE_CURVE_OFFSET + value * 4)),
            brightness: Field::read(bytes, 32),
            modules: modules.chunks_exact(MODULE_BYTES).map(module).collect(),
        })
    }
}

impl DaemonStatus {
    #[cfg(feature = "daemon")]
    pub fn new(brightness: f32) -> Self {
        Self {
            scan: ScanStatus::default(),
            brightness,
            started_at_ns: super::monotonic_ns(),
            pen_count: 0,
            pen_ring: [PenReading::Nothing; PEN_RING as usize],
        }
    }

    #[cfg(feature = "daemon")]
    pub fn add_pen_reading(&mut self, reading: PenReading) {
        self.pen_ring[(self.pen_count % PEN_RING) as usize] = reading;
        self.pen_count = self.pen_count.wrapping_add(1);
    }

    /// The readings that came after the count was `seen`, as far as the ring still has them.
    pub fn pen_readings_since(&self, seen: u32) -> impl Iterator<Item = PenReading> {
        let unseen = self.pen_count.wrapping_sub(seen).min(PEN_RING);
        (1..=unseen).rev().map(|age| self.pen_ring[(self.pen_count.wrapping_sub(age) % PEN_RING) as usize])
    }

    #[cfg(feature = "daemon")]
    pub fn encode(&self) -> [u8; REPORT.end - REPORT.start] {
        let mut out = [0; REPORT.end - REPORT.start];
        self.scan.refreshes.write(&mut out, 0);
        self.scan.late_slots.write(&mut out, 8);
        self.scan.refresh_hz.write(&mut out, 16);
        self.started_at_ns.write(&mut out, 24);
        self.brightness.write(&mut out, 32);
        u32::from(self.scan.realtime).write(&mut out, 36);
        self.pen_count.write(&mut out, 40);
        for (reading, record) in self.pen_ring.iter().zip(out[128..].chunks_exact_mut(4)) {
            let (x, y) = match *reading {
                PenReading::At { x, y } => (x as u16, y as u16),
                PenReading::Nothing => (PEN_SAW_NOTHING, PEN_SAW_NOTHING),
            };
            x.write(record, 0);
            y.write(record, 2);
        }
        checksum(&out).write(&mut out, CHECKSUM_OFFSET);
        out
    }

    /// Reads the status from the panel file. Returns `None` if it is damaged, as it is while the daemon writes it.
    pub fn read(file: &File) -> Option<Self> {
        let bytes = &mut [0; REPORT.end - REPORT.start][..];
        file.read_exact_at(bytes, REPORT.start as u64).ok()?;
        let pen_reading = |index: usize| match [128, 130].map(|at| u16::read(bytes, at + index * 4)) {
            [PEN_SAW_NOTHING, _] => PenReading::Nothing,
            [x, y] => PenReading::At { x: x.into(), y: y.into() },
        };
        (u32::read(bytes, CHECKSUM_OFFSET) == checksum(bytes)).then(|| Self {
            scan: ScanStatus {
                refreshes: Field::read(bytes, 0),
                late_slots: Field::read(bytes, 8),
                refresh_hz: Field::read(bytes, 16),
                realtime: u32::read(bytes, 36) & 1 != 0,
            },
            started_at_ns: Field::read(bytes, 24),
            brightness: Field::read(bytes, 32),
            pen_count: Field::read(bytes, 40),
            pen_ring: std::array::from_fn(pen_reading),
        })
    }
}

/// A report's checksum: FNV-1a, a word at a time. Unlike a sequence counter, it needs no memory barrier in the reader.
fn checksum(report: &[u8]) -> u32 {
    let words = report[..CHECKSUM_OFFSET].chunks_exact(4).map(|word| u32::read(word, 0));
    words.fold(0x811c_9dc5, |hash, word| (hash ^ word).wrapping_mul(0x0100_0193))
}

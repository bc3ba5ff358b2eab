//! The file that holds one layer: a header, zones, frame times and pixels.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use super::bytes::Field;
use super::monotonic_ns;
use super::style::{Area, Direction, Effect, Speed, Zone};

const SUFFIX: &str = ".layer";
const MAGIC: [u8; 8] = *b"LEDLAYER";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 256;
const ZONE_BYTES: usize = 32;
// The bits of the header's flags, each for the field of `Header` with the same name.
const STAYS: u32 = 1;
const ENTERS: u32 = 2;
const FLASHES_BY_PERIOD: u32 = 4;
const LINGERS: u32 = 8;
const ON_PAPER: u32 = 16;
const HAS_CHOSEN_DEPTH: u32 = 32;

/// Text, pictures and patterns share this layer unless told otherwise, so that each replaces the last.
pub const MAIN_LAYER: &str = "main";
pub const MAX_LAYERS: usize = 64;
pub const MAX_NAME_BYTES: usize = 64;
/// The size limit of one frame of one layer.
pub const MAX_FRAME_BYTES: u64 = 16 << 20;
/// The size limit of one frame of every layer together, which is what the daemon keeps in memory.
pub const MAX_TOTAL_FRAME_BYTES: usize = 64 << 20;
/// The size limit of all the frames of one layer together.
pub const MAX_ANIMATION_BYTES: u64 = 256 << 20;
pub const MAX_FRAMES: usize = 65_536;
pub const MAX_ZONES: usize = 256;
const MAX_LIFETIME_DAYS: u64 = 30;
const DEFAULT_PERIOD_MS: u32 = 1000;

// A value's code in the file is its index in these lists.
const FORMATS: [PixelFormat; 3] = [PixelFormat::Rgb, PixelFormat::Rgba, PixelFormat::Pattern];
const SCROLLS: [Option<Direction>; 5] =
    [None, Some(Direction::Left), Some(Direction::Right), Some(Direction::Up), Some(Direction::Down)];
const EFFECTS: [Effect; 4] = [Effect::None, Effect::Reverse, Effect::Blink, Effect::Flash];

/// How a layer's pixels are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PixelFormat {
    Rgb,
    /// Four bytes a pixel. Alpha is straight, not premultiplied.
    Rgba,
    /// One byte a pixel, which mixes the header's two colours: 0 is its paper and 255 is its ink.
    Pattern,
}

impl PixelFormat {
    pub fn pixel_bytes(self) -> usize {
        match self {
            Self::Rgb => 3,
            Self::Rgba => 4,
            Self::Pattern => 1,
        }
    }
}

/// Everything about a layer but its pixels.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Header {
    /// Whether the layer outlives the program that wrote it.
    pub stays: bool,
    pub format: PixelFormat,
    pub width: u32,
    pub height: u32,
    /// The part of the panel that shows the layer. A side of 0 is as long as the content's.
    pub window: Area,
    pub depth: i32,
    pub opacity: u8,
    pub scroll: Option<Direction>,
    pub speed: Speed,
    /// Blank dots between the end of scrolling content and its start.
    pub gap: u32,
    pub effect: Effect,
    /// The time of a whole blink or flash. 0 stands for one second.
    pub period_ms: u32,
    /// The foreground colour of a pattern, as RGBA.
    pub ink: [u8; 4],
    /// The background colour, as RGBA.
    pub paper: [u8; 4],
    pub zones: Vec<Zone>,
    /// How long each frame of an animation shows. Empty for a single picture.
    pub frame_ms: Vec<u32>,
    /// How often an animation plays; 0 is for ever.
    pub plays: u32,
    /// The writer's process id, for `ledscan status`.
    pub pid: u32,
    /// When the layer was opened, on the monotonic clock. Of layers at one depth the latest is on top. A new value
    /// starts an animation afresh.
    pub opened_at_ns: u64,
    /// Whether a scroll starts with the content just outside the window.
    pub enters: bool,
    /// Whether a flash keeps to its period while the layer scrolls, instead of changing at every step.
    pub flashes_by_period: bool,
    /// When this content was put up, or 0. A new value starts an animation afresh, and a scroll that enters.
    pub started_at_ns: u64,
    /// The daemon removes the layer this long after its start; 0 is never.
    pub lifetime_ms: u32,
    /// The daemon removes the layer after this many passes of its scroll, or else of its animation; 0 is never.
    pub passes: u32,
    /// Whether the layer is a slide of a playlist. Such a layer is not removed after its passes, so that its program
    /// can replace it with no gap, and it takes over no scroll from the one before it.
    pub lingers: bool,
    /// Whether the window of an RGBA layer shows the paper where the layer has no pixels.
    pub is_on_paper: bool,
    /// Whether a depth of 0 was asked for, and is not just the default.
    pub has_chosen_depth: bool,
    /// The layers that appear and go together with this one, such as the parts of a slide.
    pub group: Group,
}

/// Layers that show together or not at all. The default is no group.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Group {
    /// A number that all the group's layers have, and no others.
    pub id: u64,
    /// How many layers the group has.
    pub size: u32,
}

impl Header {
    pub fn new(format: PixelFormat, width: u32, height: u32) -> Self {
        Self {
            stays: false,
            format,
            width,
            height,
            window: Area::default(),
            depth: 0,
            opacity: 255,
            scroll: None,
            speed: Speed(0),
            gap: 0,
            effect: Effect::None,
            period_ms: 0,
            ink: [255; 4],
            paper: [0; 4],
            zones: Vec::new(),
            frame_ms: Vec::new(),
            plays: 0,
            pid: std::process::id(),
            opened_at_ns: monotonic_ns(),
            enters: false,
            flashes_by_period: false,
            started_at_ns: 0,
            lifetime_ms: 0,
            passes: 0,
            lingers: false,
            is_on_paper: false,
            has_chosen_depth: false,
            group: Group::default(),
        }
    }

    /// Whether the layer ends by itself, after a time or a number of passes.
    pub fn is_notice(&self) -> bool {
        self.lifetime_ms > 0 || self.passes > 0
    }

    /// The part of the panel in which the layer `name` hides playlists. Only [`MAIN_LAYER`] does, and only if nobody
    /// has arranged it with a depth or a background: a message and a slide would otherwise print over each other.
    pub fn area_without_playlists(&self, name: &str) -> Option<Area> {
        let has_background = self.is_on_paper || self.paper[3] > 0;
        let is_arranged = self.depth != 0 || self.has_chosen_depth || has_background;
        (name == MAIN_LAYER && !is_arranged && !self.lingers).then(|| self.shown_area())
    }

    #[cfg(feature = "daemon")]
    pub fn zone_areas_and_colors(&self) -> impl Iterator<Item = (Area, [u8; 3])> {
        self.zones.iter().map(|zone| (zone.area, zone.color))
    }

    #[cfg(feature = "daemon")]
    pub fn recolor_zones(&mut self, change: impl Fn([u8; 3]) -> [u8; 3]) {
        for zone in &mut self.zones {
            zone.color = change(zone.color);
        }
    }

    pub fn is_scrolling(&self) -> bool {
        self.scroll.is_some() && self.speed.0 > 0
    }

    /// The time of a whole blink or flash.
    pub fn period(&self) -> Duration {
        Duration::from_millis(if self.period_ms == 0 { DEFAULT_PERIOD_MS } else { self.period_ms }.into())
    }

    /// The window, with the sides that were left to the content filled in.
    pub fn shown_area(&self) -> Area {
        let side = |window, content| if window == 0 { content } else { window };
        Area {
            width: side(self.window.width, self.width),
            height: side(self.window.height, self.height),
            ..self.window
        }
    }

    pub fn frames(&self) -> usize {
        self.frame_ms.len().max(1)
    }

    pub fn frame_bytes(&self) -> usize {
        self.width as usize * self.height as usize * self.format.pixel_bytes()
    }

    /// Where a frame's pixels start in the file.
    pub fn frame_offset(&self, frame: usize) -> u64 {
        let tables = self.zones.len() * ZONE_BYTES + self.frame_ms.len() * 4;
        (HEADER_BYTES + tables) as u64 + frame as u64 * self.frame_bytes() as u64
    }

    pub fn check_limits(&self) -> Result<(), String> {
        let Self { width, height, .. } = *self;
        let max_pixels = MAX_FRAME_BYTES / self.format.pixel_bytes() as u64;
        if !(1..=max_pixels).contains(&(u64::from(width) * u64::from(height))) {
            return Err(format!("{width} x {height} is not a layer's size: it holds 1 to {max_pixels} pixels"));
        }
        check_counts(self.zones.len(), self.frames())?;
        if self.frames() as u64 * self.frame_bytes() as u64 > MAX_ANIMATION_BYTES {
            return Err(format!("the animation takes more than {} MiB", MAX_ANIMATION_BYTES >> 20));
        }
        Ok(())
    }

    /// The bytes of the file that come before the pixels: the header, the zones and the frame times.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.frame_offset(0) as usize];
        let out = &mut bytes[..];
        MAGIC.write(out, 0);
        VERSION.write(out, 8);
        let flags = [
            (self.stays, STAYS),
            (self.enters, ENTERS),
            (self.flashes_by_period, FLASHES_BY_PERIOD),
            (self.lingers, LINGERS),
            (self.is_on_paper, ON_PAPER),
            (self.has_chosen_depth, HAS_CHOSEN_DEPTH),
        ];
        flags.into_iter().filter_map(|(is_set, bit)| is_set.then_some(bit)).sum::<u32>().write(out, 12);
        code_of(&FORMATS, self.format).write(out, 16);
        self.width.write(out, 20);
        self.height.write(out, 24);
        (self.frame_ms.len() as u32).write(out, 28);
        self.window.write(out, 32);
        self.depth.write(out, 48);
        u32::from(self.opacity).write(out, 52);
        code_of(&SCROLLS, self.scroll).write(out, 56);
        self.speed.0.write(out, 60);
        self.gap.write(out, 64);
        code_of(&EFFECTS, self.effect).write(out, 68);
        self.period_ms.write(out, 72);
        self.plays.write(out, 76);
        self.ink.write(out, 80);
        self.paper.write(out, 84);
        (self.zones.len() as u32).write(out, 88);
        self.pid.write(out, 92);
        self.opened_at_ns.write(out, 96);
        self.started_at_ns.write(out, 104);
        self.lifetime_ms.write(out, 112);
        self.passes.write(out, 116);
        self.group.id.write(out, 120);
        self.group.size.write(out, 128);
        let (zones, times) = out[HEADER_BYTES..].split_at_mut(self.zones.len() * ZONE_BYTES);
        for (zone, record) in self.zones.iter().zip(zones.chunks_exact_mut(ZONE_BYTES)) {
            zone.area.write(record, 0);
            zone.color.write(record, 16);
        }
        for (time, record) in self.frame_ms.iter().zip(times.chunks_exact_mut(4)) {
            time.write(record, 0);
        }
        bytes
    }

    /// Reads a header from a file that may hold anything, and checks that all the pixels are there.
    pub fn read(file: &File) -> Result<Self, String> {
        Self::read_at(file, 0)
    }

    /// Like [`read`](Self::read), for a layer that begins at byte `start` of the file.
    pub fn read_at(file: &File, start: u64) -> Result<Self, String> {
        let bytes = &read_part(file, start, HEADER_BYTES)?[..];
        if <[u8; 8]>::read(bytes, 0) != MAGIC {
            return Err("it does not start with LEDLAYER".into());
        }
        let version = u32::read(bytes, 8);
        if version != VERSION {
            return Err(format!("it has version {version} of the format, not {VERSION}"));
        }
        let (zone_count, frame_count) = (u32::read(bytes, 88) as usize, u32::read(bytes, 28) as usize);
        check_counts(zone_count, frame_count)?;
        let tables = read_part(file, start + HEADER_BYTES as u64, zone_count * ZONE_BYTES + frame_count * 4)?;
        let (zones, times) = tables.split_at(zone_count * ZONE_BYTES);
        let zone = |record| Zone { area: Field::read(record, 0), color: Field::read(record, 16) };
        let flag = |bit| u32::read(bytes, 12) & bit != 0;
        let header = Self {
            stays: flag(STAYS),
            enters: flag(ENTERS),
            flashes_by_period: flag(FLASHES_BY_PERIOD),
            lingers: flag(LINGERS),
            is_on_paper: flag(ON_PAPER),
            has_chosen_depth: flag(HAS_CHOSEN_DEPTH),
            format: value_of(&FORMATS, Field::read(bytes, 16), "pixel format")?,
            width: Field::read(bytes, 20),
            height: Field::read(bytes, 24),
            window: Field::read(bytes, 32),
            depth: Field::read(bytes, 48),
            opacity: u32::read(bytes, 52).min(255) as u8,
            scroll: value_of(&SCROLLS, Field::read(bytes, 56), "scroll direction")?,
            speed: Speed(Field::read(bytes, 60)),
            gap: Field::read(bytes, 64),
            effect: value_of(&EFFECTS, Field::read(bytes, 68), "effect")?,
            period_ms: Field::read(bytes, 72),
            plays: Field::read(bytes, 76),
            ink: Field::read(bytes, 80),
            paper: Field::read(bytes, 84),
            pid: Field::read(bytes, 92),
            opened_at_ns: Field::read(bytes, 96),
            started_at_ns: Field::read(bytes, 104),
            lifetime_ms: Field::read(bytes, 112),
            passes: Field::read(bytes, 116),
            group: Group { id: Field::read(bytes, 120), size: Field::read(bytes, 128) },
            zones: zones.chunks_exact(ZONE_BYTES).map(zone).collect(),
            frame_ms: times.chunks_exact(4).map(|record| Field::read(record, 0)).collect(),
        };
        header.check_limits()?;
        read_part(file, start + header.frame_offset(header.frames()) - 1, 1)?;
        Ok(header)
    }
}

impl Field for Area {
    fn read(record: &[u8], offset: usize) -> Self {
        let record = &record[offset..];
        Self {
            x: i32::read(record, 0),
            y: i32::read(record, 4),
            width: u32::read(record, 8),
            height: u32::read(record, 12),
        }
    }

    fn write(self, record: &mut [u8], offset: usize) {
        self.x.write(record, offset);
        self.y.write(record, offset + 4);
        self.width.write(record, offset + 8);
        self.height.write(record, offset + 12);
    }
}

/// Converts a notice's lifetime for the header, or says why it is out of range.
pub fn lifetime_ms(lifetime: Duration) -> Result<u32, String> {
    if lifetime.is_zero() || lifetime > Duration::from_secs(MAX_LIFETIME_DAYS * 86_400) {
        return Err(format!("a notice lasts more than 0 seconds, and at most {MAX_LIFETIME_DAYS} days"));
    }
    Ok(lifetime.as_millis().max(1) as u32)
}

fn check_counts(zones: usize, frames: usize) -> Result<(), String> {
    if zones > MAX_ZONES {
        return Err(format!("{zones} zones are more than the {MAX_ZONES} that a layer can have"));
    }
    if frames > MAX_FRAMES {
        return Err(format!("{frames} frames are more than the {MAX_FRAMES} that a layer can have"));
    }
    Ok(())
}

fn read_part(file: &File, offset: u64, length: usize) -> Result<Vec<u8>, String> {
    let mut bytes = vec![0; length];
    file.read_exact_at(&mut bytes, offset).map_err(|_| "it is cut short")?;
    Ok(bytes)
}

fn code_of<T: PartialEq>(values: &[T], value: T) -> u32 {
    values.iter().take_while(|&other| *other != value).count() as u32
}

fn value_of<T: Copy>(values: &[T], code: u32, what: &str) -> Result<T, String> {
    values.get(code as usize).copied().ok_or_else(|| format!("{code} is no {what}"))
}

/// The name of the file that holds a layer, or why the layer's name is not allowed.
pub fn file_name(layer: &str) -> Result<String, String> {
    if !is_layer_name(layer) {
        return Err(format!(
            "{layer:?} cannot name a layer. Use 1 to {MAX_NAME_BYTES} bytes, with no slash, control character or \
             leading dot"
        ));
    }
    Ok(format!("{layer}{SUFFIX}"))
}

/// The layer that a file of this name holds, if any.
pub fn layer_name(file_name: &str) -> Option<&str> {
    file_name.strip_suffix(SUFFIX).filter(|name| is_layer_name(name))
}

fn is_layer_name(name: &str) -> bool {
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && !name.starts_with('.')
        && !name.chars().any(|character| character == '/' || character.is_control())
}

//! Where content goes on the panel, and how the daemon moves it there.

use std::time::Duration;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::RenderedLayer;
use super::color::Color;
use super::options::readers::{integer_in, one_of, read_percent, read_seconds, read_string};
use super::options::{Parsed, Value, options};
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{Header, MAIN_LAYER, PixelFormat};
use crate::framebuffer::monotonic_ns;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::style::{Area, Speed};
use crate::{Direction, Effect, Panel, Zone};

const DEFAULT_SPEED: Speed = Speed(30_000);
/// The usual limit of flashing for people with photosensitive epilepsy, as in WCAG 2.3.1.
const MAX_SAFE_FLASHES_PER_SECOND: f64 = 3.0;
/// The largest coordinate, width or height that an option may give, in dots.
const MAX_SIDE: u32 = 65_535;

options! {
    /// The options that all content shares. The default fills the panel and stands still.
    #[derive(Debug, Clone)]
    #[command(next_help_heading = "Placement")]
    pub struct Placement {
        /// The layer to make or replace [default: main; notice for a notice; pipe for `pipe`]
        #[arg(long, value_name = "NAME")]
        pub layer: Option<String> = read_string,
        /// Layers of greater depth cover the others [default: 0]
        #[arg(long, value_name = "N", allow_negative_numbers = true)]
        pub depth: Option<i32> = integer_in(i32::MIN..=i32::MAX),
        /// The top left corner [default: 0,0]
        #[arg(long, visible_alias = "position", value_name = "X,Y", allow_hyphen_values = true)]
        pub at: Option<(i32, i32)> = read_point,
        /// The room that it has [default: up to the panel's right and bottom edges]
        #[arg(long, value_name = "WxH")]
        pub window: Option<(u32, u32)> = read_size,
        /// Its place across the window [default: center; left if only --at is given]
        #[arg(long, ignore_case = true)]
        pub align: Option<Align> = one_of::<Align>(),
        /// Its place down the window [default: middle; top if only --at is given]
        #[arg(long, ignore_case = true)]
        pub valign: Option<VerticalAlign> = one_of::<VerticalAlign>(),
        /// Fills the window [default: none]
        #[arg(long, value_name = "COLOR")]
        pub background: Option<Color> = Color::read,
        /// From 0 to 100 [default: 100]
        #[arg(long, value_name = "PERCENT")]
        pub opacity: Option<f32> = read_percent,
        /// left, right, up or down
        #[arg(long, value_name = "DIRECTION", help_heading = "Motion and colour")]
        pub scroll: Option<Direction> = read_direction,
        /// Dots a second [default: 30]
        #[arg(long, value_name = "N", help_heading = "Motion and colour")]
        pub speed: Option<Speed> = read_speed,
        /// Blank dots before scrolling content comes round again
        #[arg(long, value_name = "N", help_heading = "Motion and colour")]
        pub gap: Option<u16> = integer_in(0..=u16::MAX),
        /// none, reverse, blink or flash
        #[arg(long, help_heading = "Motion and colour")]
        pub effect: Option<Effect> = read_effect,
        /// Of a whole blink or flash [default: 1]
        #[arg(long, value_name = "SECONDS", help_heading = "Motion and colour")]
        pub period: Option<Duration> = read_seconds,
        /// Colours a rectangle of the window; may be repeated
        #[arg(long = "zone", value_name = "X,Y,WxH,COLOR", help_heading = "Motion and colour")]
        pub zones: Vec<Zone> = read_zone,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Align {
    Left,
    #[value(alias = "centre")]
    Center,
    Right,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum VerticalAlign {
    Top,
    #[value(aliases = ["center", "centre"])]
    Middle,
    Bottom,
}

/// The room that content has along one axis, and how the content is aligned in it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Extent {
    /// The window's width or height, in dots.
    pub length: usize,
    /// Whether the content scrolls along this axis, in which case it can be of any length.
    pub scrolls: bool,
    /// How many halves of the spare room come before the content: 0 aligns it to the start, 1 centres it, and 2 aligns
    /// it to the end.
    halves_before: usize,
}

impl Extent {
    pub fn centered(length: usize) -> Self {
        Self { length, scrolls: false, halves_before: 1 }
    }

    /// Gives the position at which something of length `inner` starts when it is aligned within `outer`.
    pub fn offset(self, inner: usize, outer: usize) -> usize {
        outer.saturating_sub(inner) * self.halves_before / 2
    }

    /// Gives the length that a layer needs along this axis for content of length `content`.
    pub fn layer_length(self, content: usize) -> usize {
        if self.scrolls { content.max(1) } else { self.length }
    }
}

impl Placement {
    /// Gives the room that content has across the panel and down it.
    pub fn room(&self, panel: &PanelInfo) -> Result<[Extent; 2]> {
        let Area { width, height, .. } = self.area(panel)?;
        // Content is centred by default, unless only its corner is given.
        let default_halves = usize::from(self.at.is_none() || self.window.is_some());
        let extent = |length, directions: [Direction; 2], halves: Option<usize>| Extent {
            length: length as usize,
            scrolls: self.scroll.is_some_and(|direction| directions.contains(&direction)),
            halves_before: halves.unwrap_or(default_halves),
        };
        Ok([
            extent(width, [Direction::Left, Direction::Right], self.align.map(|align| align as usize)),
            extent(height, [Direction::Up, Direction::Down], self.valign.map(|align| align as usize)),
        ])
    }

    /// Gives the window on the panel. Without a size it reaches to the panel's right and bottom edges.
    pub fn area(&self, panel: &PanelInfo) -> Result<Area> {
        let (x, y) = self.at.unwrap_or_default();
        let rest = |side: usize, start: i32| side as i64 - i64::from(start);
        let rest = (rest(panel.width, x), rest(panel.height, y));
        if rest.0 <= 0 || rest.1 <= 0 {
            return Err(Failure::Usage(format!(
                "{x},{y} is off the panel, which is {} x {}",
                panel.width, panel.height
            )));
        }
        let (width, height) = self.window.unwrap_or((rest.0 as u32, rest.1 as u32));
        Ok(Area { x, y, width, height })
    }

    /// Makes the header for content of this size, in a layer that stays when its process ends.
    pub fn header(&self, panel: &PanelInfo, format: PixelFormat, width: usize, height: usize) -> Result<Header> {
        let side = |length| u32::try_from(length).unwrap_or(u32::MAX);
        let header = Header {
            stays: true,
            window: self.area(panel)?,
            depth: self.depth.unwrap_or(0),
            has_chosen_depth: self.depth == Some(0),
            opacity: self.opacity.map_or(255, |percent| (percent * 2.55).round() as u8),
            scroll: self.scroll,
            enters: true,
            // At the default speed, a flash at every step would be 15 a second.
            flashes_by_period: self.speed.is_none() || self.period.is_some(),
            speed: self.speed.unwrap_or(DEFAULT_SPEED),
            gap: self.gap.unwrap_or(0).into(),
            effect: self.effect.unwrap_or_default(),
            period_ms: self.period.map_or(0, |period| period.as_millis().clamp(1, u32::MAX.into()) as u32),
            paper: self.background.unwrap_or(Color::NONE).0,
            is_on_paper: self.background.is_some(),
            zones: self.zones.clone(),
            ..Header::new(format, side(width), side(height))
        };
        header.check_limits().map_err(Failure::Failed)?;
        Ok(header)
    }

    pub fn layer_name(&self) -> &str {
        self.layer.as_deref().unwrap_or(MAIN_LAYER)
    }

    /// Makes the layer, or replaces it and keeps its place in the stack. The layer shows from the next refresh on.
    pub fn put(&self, panel: &Panel, layer: &RenderedLayer) -> Result<LayerWriter> {
        let mut writer = LayerWriter::new(panel, self.layer_name())?;
        let mut header = layer.header.clone();
        writer.keep_stacking_order(&mut header)?;
        if header.is_notice() || header.frames() > 1 {
            header.started_at_ns = monotonic_ns();
        }
        writer.commit(&header, &layer.pixels)?;
        Ok(writer)
    }

    /// Gives a warning if these options ask for a dangerous rate of flashing.
    pub fn flash_warning(&self) -> Option<String> {
        let rate = match (self.effect?, self.period, self.scroll.and(self.speed)) {
            (Effect::Blink | Effect::Flash, Some(period), _) => 1.0 / period.as_secs_f64(),
            (Effect::Flash, None, Some(speed)) => f64::from(speed.0) / 2000.0,
            _ => return None,
        };
        (rate > MAX_SAFE_FLASHES_PER_SECOND).then(|| {
            format!(
                "this flashes {rate:.1} times a second, and more than {MAX_SAFE_FLASHES_PER_SECOND} can cause \
                 seizures. Give a period of 0.34 seconds or more."
            )
        })
    }
}

/// Reads `X,Y`.
pub fn read_point(value: &Value) -> Parsed<(i32, i32)> {
    point(&value.parts(&[','], 2)?)
}

fn point(parts: &[Value]) -> Parsed<(i32, i32)> {
    let point = pair(parts, |coordinate: &i32| coordinate.unsigned_abs() <= MAX_SIDE);
    point.ok_or_else(|| format!("give X,Y, such as 0,16, each within ±{MAX_SIDE}"))
}

/// Reads `WIDTHxHEIGHT`.
pub fn read_size(value: &Value) -> Parsed<(u32, u32)> {
    size(&value.parts(&['x', 'X', '×', ','], 2)?)
}

fn size(parts: &[Value]) -> Parsed<(u32, u32)> {
    let size = pair(parts, |side| (1..=MAX_SIDE).contains(side));
    size.ok_or_else(|| format!("give WIDTHxHEIGHT, such as 64x32, each from 1 to {MAX_SIDE}"))
}

/// Gives two integers, if there are exactly two parts and both are valid.
fn pair<T: TryFrom<i64>>(parts: &[Value], is_valid: impl Fn(&T) -> bool) -> Option<(T, T)> {
    let [first, second] = parts else { return None };
    Some((first.integer().filter(&is_valid)?, second.integer().filter(&is_valid)?))
}

/// Reads `X,Y,WIDTHxHEIGHT,COLOR`.
fn read_zone(value: &Value) -> Parsed<Zone> {
    let parts = value.parts(&[',', 'x', 'X', '×', ':', '='], 5)?;
    if parts.len() < 5 {
        return Err("give X,Y,WIDTHxHEIGHT,COLOR, such as 0,0,32x16,red".into());
    }
    let ((x, y), (width, height)) = (point(&parts[..2])?, size(&parts[2..4])?);
    let color = Color::read(&Value::Tuple(parts[4..].into()))?;
    Ok(Zone::new(x, y, width, height, color.rgb()))
}

fn read_direction(value: &Value) -> Parsed<Direction> {
    use Direction::{Down, Left, Right, Up};
    read_word(value, &[Left, Right, Up, Down])
}

fn read_effect(value: &Value) -> Parsed<Effect> {
    read_word(value, &[Effect::None, Effect::Reverse, Effect::Blink, Effect::Flash])
}

/// Gives the name by which users know a direction or an effect, which is its variant's name in lower case.
pub fn variant_name(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

fn read_word<T: Copy + std::fmt::Debug>(value: &Value, choices: &[T]) -> Parsed<T> {
    let text = value.text()?;
    let found = choices.iter().find(|choice| variant_name(choice).eq_ignore_ascii_case(text.trim()));
    found
        .copied()
        .ok_or_else(|| format!("give one of {}", choices.iter().map(variant_name).collect::<Vec<_>>().join(", ")))
}

pub fn read_speed(value: &Value) -> Parsed<Speed> {
    Speed::from_dots_per_second(value.number().ok_or("give dots a second, such as 12.5")?)
}

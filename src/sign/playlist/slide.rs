//! One slide: what it shows, where, when and for how long.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use unicode_normalization::UnicodeNormalization;

use super::schedule::{Days, Hours, When};
use super::table::{Entry, Mistake, Table};
use crate::sign::content::notice::{read_lifetime, read_passes};
use crate::sign::content::options::readers::read_string;
use crate::sign::content::options::{Options, Parsed, Value, options};
use crate::sign::content::picture::{PictureFileOptions, PictureOptions};
use crate::sign::content::placement::{Align, Placement, VerticalAlign};
use crate::sign::content::text::{Font, MAX_TEXT_BYTES, TextOptions};

const SOURCES: [&str; 4] = ["text", "picture", "clock", "file"];
/// Every slide gets a copy of them.
const MAX_SHARED_BYTES: usize = 4 << 10;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Source {
    Text(String),
    Picture(PathBuf),
    /// A strftime format.
    Clock(String),
    File(PathBuf),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Length {
    pub time: Option<Duration>,
    pub passes: Option<u32>,
}

#[derive(Debug, Clone)]
pub struct Slide {
    pub line: usize,
    pub source: Source,
    pub fonts: Vec<PathBuf>,
    pub font_line: usize,
    pub text_options: TextOptions,
    pub picture_options: PictureOptions,
    pub plays: u32,
    pub placement: Placement,
    pub when: When,
    pub own_length: Length,
    /// The playlist's.
    pub usual_length: Length,
    /// All that was written for it, by which it is known again in a changed playlist.
    pub options: Vec<(String, String)>,
}

options! {
    struct Keys {
        #[arg(long)]
        text: Option<String> = read_string,
        #[arg(long)]
        picture: Option<String> = read_string,
        #[arg(long)]
        clock: Option<String> = read_clock,
        #[arg(long)]
        file: Option<String> = read_string,
        #[arg(long, alias = "for")]
        seconds: Option<Duration> = read_lifetime,
        #[arg(long)]
        passes: Option<u32> = read_passes,
        #[arg(long)]
        days: Option<Days> = Days::read,
        #[arg(long)]
        hours: Option<Hours> = Hours::read,
        ..words: WordKeys,
        ..pictures: PictureFileOptions,
        ..placement: Placement,
    }
}

options! {
    struct WordKeys {
        #[arg(long)]
        font: Vec<String> = read_string,
        ..options: TextOptions,
    }
}

/// Reads the slides of one playlist.
pub struct Reader<'a> {
    folder: &'a Path,
    top: Table,
    /// The playlist's layer and window.
    pub frame: Placement,
    usual_length: Length,
}

impl<'a> Reader<'a> {
    /// The layer, depth, corner and window of `given` override those of `top`.
    pub fn new(mut top: Table, given: &Placement, folder: &'a Path) -> Result<Self, Mistake> {
        let shared_bytes: usize = top.listing::<Keys>().iter().map(|(name, value)| name.len() + value.len()).sum();
        if shared_bytes > MAX_SHARED_BYTES {
            let limit = MAX_SHARED_BYTES >> 10;
            return Err(Mistake::of_file(format!("the keys above the first slide are over the limit of {limit} KiB")));
        }
        top.respell::<Keys>();
        if let Some(entry) = SOURCES.iter().find_map(|name| top.find(name)) {
            return Err(Mistake::at(entry.line, format!("put a line [[slide]] before {}", entry.name)));
        }
        let Keys { seconds, passes, placement, .. } = top.read()?;
        if let Some((entry, layer)) = top.find("layer").zip(placement.layer.as_ref()) {
            crate::framebuffer::layer_file::file_name(layer).map_err(|fix| Mistake::at(entry.line, fix))?;
        }
        let frame = Placement {
            layer: given.layer.clone().or(placement.layer),
            depth: given.depth.or(placement.depth),
            at: given.at.or(placement.at),
            window: given.window.or(placement.window),
            ..Placement::default()
        };
        top.entries.retain(|entry| !["layer", "depth", "at", "window", "seconds", "passes"].contains(&&*entry.name));
        Ok(Self { folder, top, frame, usual_length: Length { time: seconds, passes } })
    }

    pub fn slide(&self, mut table: Table) -> Result<Slide, Mistake> {
        table.respell::<Keys>();
        self.check_keys(&table)?;
        let inherited: Vec<_> = self.top.entries.iter().filter(|entry| table.find(&entry.name).is_none()).collect();
        table.entries.extend(inherited.into_iter().cloned());
        let keys: Keys = table.read()?;
        let mistake = |name, message| Mistake::at(table.find(name).map_or(table.line, |entry| entry.line), message);
        let source = match (keys.text, keys.picture, keys.clock, keys.file) {
            (Some(text), ..) if text.len() > MAX_TEXT_BYTES => {
                return Err(mistake("text", format!("the text is over the limit of {} KiB", MAX_TEXT_BYTES >> 10)));
            }
            (Some(text), ..) => Source::Text(text),
            (_, Some(name), ..) => Source::Picture(self.path(&name)),
            (_, _, Some(format), _) => Source::Clock(format),
            (.., Some(name)) => Source::File(self.path(&name)),
            _ => return Err(Mistake::at(table.line, "this slide needs one of text, picture, clock or file")),
        };
        let scrolls = keys.placement.scroll.is_some() && keys.placement.speed.is_none_or(|speed| speed.0 > 0);
        if keys.passes.is_some() && !scrolls && !matches!(source, Source::Picture(_)) {
            return Err(mistake("passes", "passes need a scroll. Add scroll = \"left\", or give seconds".into()));
        }
        let placement = within(&self.frame, keys.placement).map_err(|message| mistake("at", message))?;
        Ok(Slide {
            line: table.line,
            source,
            fonts: keys.words.font.iter().map(|name| self.font(name)).collect(),
            font_line: table.find("font").map_or(table.line, |entry| entry.line),
            text_options: keys.words.options,
            picture_options: keys.pictures.fitting,
            plays: keys.pictures.plays.unwrap_or(0),
            placement,
            when: When { days: keys.days.unwrap_or_default(), hours: keys.hours.unwrap_or_default() },
            own_length: Length { time: keys.seconds, passes: keys.passes },
            usual_length: self.usual_length,
            options: table.listing::<Keys>(),
        })
    }

    fn check_keys(&self, table: &Table) -> Result<(), Mistake> {
        let mut sources = table.entries.iter().filter(|entry| SOURCES.contains(&&*entry.name));
        match (sources.next(), sources.next()) {
            (Some(Entry { name, value: Value::List(_), line }), _) => {
                return Err(Mistake::at(*line, format!("{name}: give one string, not a list")));
            }
            (Some(first), Some(second)) => {
                let message =
                    format!("this slide has {} already. Put a line [[slide]] before {}", first.name, second.name);
                return Err(Mistake::at(second.line, message));
            }
            _ => {}
        }
        let is_picture = table.find("picture").is_some();
        let has_words = !is_picture && SOURCES.iter().any(|name| table.find(name).is_some());
        for entry in &table.entries {
            let reason = match entry.name.as_str() {
                "layer" => "the whole playlist. Move it above the first [[slide]]",
                name if is_picture && WordKeys::find(name).is_some() => "words, and this slide is a picture",
                name if has_words && PictureFileOptions::find(name).is_some() => "pictures, and this slide has words",
                _ => continue,
            };
            return Err(Mistake::at(entry.line, format!("{} is for {reason}", entry.name)));
        }
        Ok(())
    }

    /// Windows writes backslashes, and a Mac names files with decomposed accents, which reading the playlist composed.
    fn path(&self, name: &str) -> PathBuf {
        let forward = name.replace('\\', "/");
        let others = [forward.nfd().collect(), forward].into_iter().filter(|other| other != name);
        let path = self.folder.join(name);
        others.map(|other| self.folder.join(other)).find(|other| other.exists() && !path.exists()).unwrap_or(path)
    }

    fn font(&self, name: &str) -> PathBuf {
        let may_be_built_in = Font::built_in(name).is_some() || !name.contains(['.', '/']) && !self.path(name).exists();
        if may_be_built_in { name.into() } else { self.path(name) }
    }
}

/// A slide's corner counts from the playlist's, and its window ends where the playlist's does.
fn within(frame: &Placement, own: Placement) -> Result<Placement, String> {
    let ((left, top), (x, y)) = (frame.at.unwrap_or_default(), own.at.unwrap_or_default());
    let mut placement = Placement { depth: own.depth.or(frame.depth), ..own };
    if let Some((width, height)) = frame.window {
        if !(0..width as i32).contains(&x) || !(0..height as i32).contains(&y) {
            return Err(format!("at: {x},{y} is outside the playlist's window. It counts from that window's corner"));
        }
        if placement.at.is_some() && placement.window.is_none() {
            placement.align.get_or_insert(Align::Left);
            placement.valign.get_or_insert(VerticalAlign::Top);
        }
        let (own_width, own_height) = placement.window.unwrap_or((width, height));
        placement.window = Some((own_width.min(width - x as u32), own_height.min(height - y as u32)));
    }
    placement.at = frame.at.or(placement.at).map(|_| (left + x, top + y));
    Ok(placement)
}

pub fn clock_text(format: &str, now: &ZonedDateTime) -> Result<String, String> {
    let text = BrokenDownTime::from(now).to_string_with_config(&Config::new().custom(PosixCustom::new()), format);
    text.map_err(|error| format!("give a strftime format, such as \"%H:%M\", and %% for a percent sign ({error})"))
}

fn read_clock(value: &Value) -> Parsed<String> {
    let format = read_string(value)?;
    if !format.contains('%') || format.len() > 1024 {
        return Err("give a strftime format of up to 1024 bytes, such as \"%H:%M\"".into());
    }
    clock_text(&format, &Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC))?;
    Ok(format)
}

impl Source {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Picture(path) | Self::File(path) => Some(path),
            Self::Text(_) | Self::Clock(_) => None,
        }
    }
}

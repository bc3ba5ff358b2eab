//! One slide: what it shows, where, when and for how long.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use unicode_normalization::UnicodeNormalization;

use super::schedule::{Days, Hours, When};
use super::table::{Mistake, Table};
use crate::sign::content::notice::{parse_lifetime, parse_passes};
use crate::sign::content::options::OptionParser;
use crate::sign::content::picture::PictureOptions;
use crate::sign::content::placement::{Align, Placement, VerticalAlign};
use crate::sign::content::text::{Font, MAX_TEXT_BYTES, TextOptions};

const SOURCES: [&str; 4] = ["text", "picture", "clock", "file"];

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

#[derive(Args)]
struct Keys {
    #[arg(long)]
    text: Option<String>,
    #[arg(long)]
    picture: Option<String>,
    #[arg(long, value_parser = parse_clock)]
    clock: Option<String>,
    #[arg(long)]
    file: Option<String>,
    #[arg(long, alias = "for", value_parser = parse_lifetime)]
    seconds: Option<Duration>,
    #[arg(long, value_parser = parse_passes)]
    passes: Option<u32>,
    #[arg(long, value_parser = Days::parse)]
    days: Option<Days>,
    #[arg(long, value_parser = Hours::parse)]
    hours: Option<Hours>,
    #[command(flatten)]
    words: WordKeys,
    #[command(flatten)]
    pictures: PictureKeys,
    #[command(flatten)]
    placement: Placement,
}

#[derive(Args)]
struct WordKeys {
    #[arg(long)]
    font: Vec<String>,
    #[command(flatten)]
    options: TextOptions,
}

#[derive(Args)]
struct PictureKeys {
    #[arg(long, default_value_t)]
    plays: u32,
    #[command(flatten)]
    options: PictureOptions,
}

/// Reads the slides of one playlist.
pub struct Reader<'a> {
    folder: &'a Path,
    top: Table,
    /// The playlist's layer and window.
    pub frame: Placement,
    usual_length: Length,
    parser: OptionParser<Keys>,
    word_keys: OptionParser<WordKeys>,
    picture_keys: OptionParser<PictureKeys>,
}

impl<'a> Reader<'a> {
    /// The layer, depth, corner and window of `given` override those of `top`.
    pub fn new(mut top: Table, given: &Placement, folder: &'a Path) -> Result<Self, Mistake> {
        let mut parser = OptionParser::<Keys>::default();
        top.respell(&parser);
        if let Some(entry) = SOURCES.iter().find_map(|name| top.find(name)) {
            return Err(Mistake::at(entry.line, format!("put a line [[slide]] before {}", entry.name)));
        }
        let Keys { seconds, passes, placement, .. } = top.parse(&mut parser)?;
        if let Some(entry) = top.find("layer") {
            crate::framebuffer::layer_file::file_name(&entry.value).map_err(|fix| Mistake::at(entry.line, fix))?;
        }
        let frame = Placement {
            layer: given.layer.clone().or(placement.layer),
            depth: given.depth.or(placement.depth),
            at: given.at.or(placement.at),
            window: given.window.or(placement.window),
            ..Placement::default()
        };
        top.entries.retain(|entry| !["layer", "depth", "at", "window", "seconds", "passes"].contains(&&*entry.name));
        let (word_keys, picture_keys) = Default::default();
        Ok(Self { folder, top, frame, usual_length: Length { time: seconds, passes }, parser, word_keys, picture_keys })
    }

    pub fn slide(&mut self, mut table: Table) -> Result<Slide, Mistake> {
        table.respell(&self.parser);
        self.check_keys(&table)?;
        let inherited: Vec<_> = self.top.entries.iter().filter(|entry| table.find(&entry.name).is_none()).collect();
        table.entries.extend(inherited.into_iter().cloned());
        let keys = table.parse(&mut self.parser)?;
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
            picture_options: keys.pictures.options,
            plays: keys.pictures.plays,
            placement,
            when: When { days: keys.days.unwrap_or_default(), hours: keys.hours.unwrap_or_default() },
            own_length: Length { time: keys.seconds, passes: keys.passes },
            usual_length: self.usual_length,
            options: table.options(),
        })
    }

    fn check_keys(&self, table: &Table) -> Result<(), Mistake> {
        let mut sources = table.entries.iter().filter(|entry| SOURCES.contains(&&*entry.name));
        if let (Some(first), Some(second)) = (sources.next(), sources.next()) {
            let message = if first.name == second.name {
                format!("{}: give one string, not a list", first.name)
            } else {
                format!("this slide has {} already. Put a line [[slide]] before {}", first.name, second.name)
            };
            return Err(Mistake::at(second.line, message));
        }
        let is_picture = table.find("picture").is_some();
        let has_words = !is_picture && SOURCES.iter().any(|name| table.find(name).is_some());
        for entry in &table.entries {
            let reason = match entry.name.as_str() {
                "layer" => "the whole playlist. Move it above the first [[slide]]",
                name if is_picture && self.word_keys.name_of(name).is_some() => "words, and this slide is a picture",
                name if has_words && self.picture_keys.name_of(name).is_some() => "pictures, and this slide has words",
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

fn parse_clock(format: &str) -> Result<String, String> {
    if !format.contains('%') || format.len() > 1024 {
        return Err("give a strftime format of up to 1024 bytes, such as \"%H:%M\"".into());
    }
    clock_text(format, &Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC)).map(|_| format.into())
}

impl Source {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Picture(path) | Self::File(path) => Some(path),
            Self::Text(_) | Self::Clock(_) => None,
        }
    }
}

//! One slide: what it shows, where, when and for how long.

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::fmt::strtime::{BrokenDownTime, Config, PosixCustom};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use unicode_normalization::UnicodeNormalization;

use super::schedule::{Days, Hours, Schedule};
use super::toml_tables::{Entry, PlaylistError, Table};
use crate::common::failure::{self, Failure};
use crate::sign::content::notice::{read_lifetime, read_passes};
use crate::sign::content::options::readers::read_string;
use crate::sign::content::options::{Options, Parsed, Value, options};
use crate::sign::content::picture::{PictureFileOptions, PictureOptions};
use crate::sign::content::placement::{Align, Placement, VerticalAlign};
use crate::sign::content::text::{Font, MAX_TEXT_BYTES, TextOptions};

/// The keys that say what a slide shows. Each slide has exactly one of them.
const CONTENT_KEYS: [&str; 4] = ["text", "picture", "clock", "file"];
/// The size limit of the keys above the first slide. It is small because every slide gets a copy of them.
const MAX_SHARED_BYTES: usize = 4 << 10;
/// The limit on the copies of those keys in all slides together, and what a copy of one value takes besides its text.
const MAX_COPIED_BYTES: usize = 48 << 20;
const BYTES_PER_COPY: usize = 128;

/// What a slide shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum SlideContent {
    Text(String),
    Picture(PathBuf),
    /// The local time, in this strftime format.
    Clock(String),
    /// The words in a text file, which is read again whenever it changes.
    File(PathBuf),
}

/// How long a slide lasts: a time, or a number of passes of its scroll or animation. With both, the shorter counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SlideLength {
    pub time: Option<Duration>,
    pub passes: Option<u32>,
}

/// One checked slide, with the keys that it inherits from the top of the playlist.
#[derive(Debug, Clone)]
pub struct Slide {
    /// The line on which the slide's table starts.
    pub line: usize,
    pub content: SlideContent,
    pub fonts: Vec<PathBuf>,
    /// The line of the key `hours`.
    pub hours_line: usize,
    /// The line to blame if a font cannot be opened.
    pub font_line: usize,
    pub text_options: TextOptions,
    pub picture_options: PictureOptions,
    /// How many times an animation plays before it stops on its last frame, or 0 for no limit.
    pub plays: u32,
    pub placement: Placement,
    pub schedule: Schedule,
    pub own_length: SlideLength,
    /// The length that is set above the first slide, which counts if this slide sets none.
    pub default_length: SlideLength,
    /// The slide's keys and values as written. `play --check` prints them, and the player uses them to find the same
    /// slide in a changed playlist.
    pub options: Vec<(String, String)>,
}

options! {
    /// The keys of a `[[slide]]` table, or of the top of the playlist.
    struct SlideKeys {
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
        ..words: TextKeys,
        ..pictures: PictureFileOptions,
        ..placement: Placement,
    }
}

options! {
    /// The keys that only a slide with text, a clock or a text file takes.
    struct TextKeys {
        #[arg(long)]
        font: Vec<String> = read_string,
        ..options: TextOptions,
    }
}

/// Reads the slides of one playlist.
pub struct SlideReader<'a> {
    folder: &'a Path,
    /// The keys above the first slide that slides inherit.
    top: Table,
    /// The layer, depth, corner and window of the whole playlist.
    pub playlist_placement: Placement,
    default_length: SlideLength,
}

impl<'a> SlideReader<'a> {
    /// Checks `top`, the keys above the first slide. The layer, depth, corner and window in `overrides` win over them.
    pub fn new(mut top: Table, slides: usize, overrides: &Placement, folder: &'a Path) -> Result<Self, PlaylistError> {
        let shared = top.listing::<SlideKeys>();
        let shared_bytes: usize = shared.iter().map(|(name, value)| name.len() + value.len()).sum();
        if shared_bytes > MAX_SHARED_BYTES {
            let limit = MAX_SHARED_BYTES >> 10;
            return Err(PlaylistError::whole_file(format!(
                "the keys above the first slide are over the limit of {limit} KiB"
            )));
        }
        if (shared_bytes + shared.len() * BYTES_PER_COPY).saturating_mul(slides) > MAX_COPIED_BYTES {
            return Err(PlaylistError::whole_file(format!(
                "there are too many values above the first slide for {slides} slides. Give fewer of either"
            )));
        }
        top.use_main_names::<SlideKeys>();
        if let Some(entry) = CONTENT_KEYS.iter().find_map(|name| top.find(name)) {
            return Err(PlaylistError::at(entry.line, format!("put a line [[slide]] before {}", entry.name)));
        }
        let SlideKeys { seconds, passes, placement, .. } = top.read()?;
        if let Some((entry, layer)) = top.find("layer").zip(placement.layer.as_ref()) {
            crate::framebuffer::layer_file::file_name(layer).map_err(|fix| PlaylistError::at(entry.line, fix))?;
        }
        let playlist_placement = Placement {
            layer: overrides.layer.clone().or(placement.layer),
            depth: overrides.depth.or(placement.depth),
            at: overrides.at.or(placement.at),
            window: overrides.window.or(placement.window),
            ..Placement::default()
        };
        top.entries.retain(|entry| !["layer", "depth", "at", "window", "seconds", "passes"].contains(&&*entry.name));
        Ok(Self { folder, top, playlist_placement, default_length: SlideLength { time: seconds, passes } })
    }

    pub fn slide(&self, mut table: Table) -> Result<Slide, PlaylistError> {
        table.use_main_names::<SlideKeys>();
        self.check_keys(&table)?;
        let inherited: Vec<_> = self.top.entries.iter().filter(|entry| table.find(&entry.name).is_none()).collect();
        table.entries.extend(inherited.into_iter().cloned());
        let keys: SlideKeys = table.read()?;
        let error = |name, message| PlaylistError::at(table.find(name).map_or(table.line, |entry| entry.line), message);
        let content = match (keys.text, keys.picture, keys.clock, keys.file) {
            (Some(text), ..) if text.len() > MAX_TEXT_BYTES => {
                return Err(error("text", format!("the text is over the limit of {} KiB", MAX_TEXT_BYTES >> 10)));
            }
            (Some(text), ..) => SlideContent::Text(text),
            (_, Some(name), ..) => SlideContent::Picture(self.path(&name)),
            (_, _, Some(format), _) => SlideContent::Clock(format),
            (.., Some(name)) => SlideContent::File(self.path(&name)),
            _ => return Err(PlaylistError::at(table.line, "this slide needs one of text, picture, clock or file")),
        };
        let scrolls = keys.placement.scroll.is_some() && keys.placement.speed.is_none_or(|speed| speed.0 > 0);
        if keys.passes.is_some() && !scrolls && !matches!(content, SlideContent::Picture(_)) {
            return Err(error("passes", "passes need a scroll. Add scroll = \"left\", or give seconds".into()));
        }
        let placement = within(&self.playlist_placement, keys.placement).map_err(|message| error("at", message))?;
        Ok(Slide {
            line: table.line,
            content,
            fonts: keys.words.font.iter().map(|name| self.font(name)).collect(),
            hours_line: table.find("hours").map_or(table.line, |entry| entry.line),
            font_line: table.find("font").map_or(table.line, |entry| entry.line),
            text_options: keys.words.options,
            picture_options: keys.pictures.fitting,
            plays: keys.pictures.plays.unwrap_or(0),
            placement,
            schedule: Schedule { days: keys.days.unwrap_or_default(), hours: keys.hours.unwrap_or_default() },
            own_length: SlideLength { time: keys.seconds, passes: keys.passes },
            default_length: self.default_length,
            options: table.listing::<SlideKeys>(),
        })
    }

    /// Refuses a slide that shows two things, or has a key that does not suit what it shows.
    fn check_keys(&self, table: &Table) -> Result<(), PlaylistError> {
        let mut contents = table.entries.iter().filter(|entry| CONTENT_KEYS.contains(&&*entry.name));
        match (contents.next(), contents.next()) {
            (Some(Entry { name, value: Value::List(_), line }), _) => {
                return Err(PlaylistError::at(*line, format!("{name}: give one string, not a list")));
            }
            (Some(first), Some(second)) => {
                let message =
                    format!("this slide has {} already. Put a line [[slide]] before {}", first.name, second.name);
                return Err(PlaylistError::at(second.line, message));
            }
            _ => {}
        }
        let is_picture = table.find("picture").is_some();
        let has_words = !is_picture && CONTENT_KEYS.iter().any(|name| table.find(name).is_some());
        for entry in &table.entries {
            let reason = match entry.name.as_str() {
                "layer" => "the whole playlist. Move it above the first [[slide]]",
                name if is_picture && TextKeys::find(name).is_some() => "words, and this slide is a picture",
                name if has_words && PictureFileOptions::find(name).is_some() => "pictures, and this slide has words",
                _ => continue,
            };
            return Err(PlaylistError::at(entry.line, format!("{} is for {reason}", entry.name)));
        }
        Ok(())
    }

    /// Finds the file that a playlist names. If there is none, other spellings are tried: Windows writes backslashes,
    /// and a Mac names files with decomposed accents, which were composed when the playlist was read.
    fn path(&self, name: &str) -> PathBuf {
        let forward = name.replace('\\', "/");
        let path = self.folder.join(name);
        for spelling in [forward.nfd().collect(), forward] {
            let other = self.folder.join(&spelling);
            if spelling != name && other.exists() && !path.exists() {
                return other;
            }
        }
        path
    }

    /// Leaves the name of a built-in font as it is, and makes any other name a path.
    fn font(&self, name: &str) -> PathBuf {
        let may_be_built_in = Font::built_in(name).is_some() || !name.contains(['.', '/']) && !self.path(name).exists();
        if may_be_built_in { name.into() } else { self.path(name) }
    }
}

/// Places a slide on the panel. Its corner counts from the playlist's corner, and its window ends where the playlist's
/// window does.
fn within(playlist_placement: &Placement, own: Placement) -> Result<Placement, String> {
    let ((left, top), (x, y)) = (playlist_placement.at.unwrap_or_default(), own.at.unwrap_or_default());
    let mut placement = Placement { depth: own.depth.or(playlist_placement.depth), ..own };
    if let Some((width, height)) = playlist_placement.window {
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
    placement.at = playlist_placement.at.or(placement.at).map(|_| (left + x, top + y));
    Ok(placement)
}

/// Refuses a missing file whose name has a control character. That comes from a Windows path in double quotes, where
/// TOML reads the `\n` of `pics\new.png` as a line break.
pub fn check_name(path: &Path) -> failure::Result<()> {
    if path.to_string_lossy().contains(char::is_control) && !path.exists() {
        return Err(Failure::Failed(format!(
            "there is no {path:?}. In double quotes a backslash and the letter after it are one special character. \
             Write / instead of the backslash, or use single quotes."
        )));
    }
    Ok(())
}

/// Formats a time. An error says how to put the format right.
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

impl SlideContent {
    /// Gives the file that the slide shows, if it shows one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Picture(path) | Self::File(path) => Some(path),
            Self::Text(_) | Self::Clock(_) => None,
        }
    }
}

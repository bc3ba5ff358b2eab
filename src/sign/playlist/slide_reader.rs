//! Makes slides of a playlist's tables, and checks their keys.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::countdown::{CountdownFormat, CountdownStyle, Target};
use super::dates::Dates;
use super::error::PlaylistError;
use super::paths;
use super::schedule::{Days, Hours, Schedule, TimeOfDay};
use super::slide::{Content, Part, Slide, SlideLength, Template};
use super::toml_tables::{Entry, Table};
use crate::sign::content::clock::{Language, clock_text};
use crate::sign::content::notice::{read_lifetime, read_passes};
use crate::sign::content::options::readers::{read_string, read_switch};
use crate::sign::content::options::{Options, Parsed, Value, options};
use crate::sign::content::picture::PictureFileOptions;
use crate::sign::content::placement::{Align, Placement, VerticalAlign};
use crate::sign::content::text::{Font, MAX_TEXT_BYTES, TextOptions};

type Result<T> = std::result::Result<T, PlaylistError>;

/// The keys that say what a slide shows. A slide has one of them, or else parts that have one each.
const CONTENT_KEYS: [&str; 6] = ["text", "template", "picture", "clock", "countdown", "file"];
/// The keys that are about a slide as a whole, and that its parts do not inherit.
const WHOLE_SLIDE_KEYS: [&str; 9] =
    ["at", "window", "background", "seconds", "passes", "days", "hours", "dates", "paused"];
/// Each part is a layer, and this leaves half of the layers for other programs.
const MAX_PARTS: usize = 32;
/// The size limit of the keys above the first slide. It is small because every slide gets a copy of them.
const MAX_SHARED_BYTES: usize = 4 << 10;
/// What a copy of one inherited value takes besides its text.
const BYTES_PER_COPY: usize = 128;

options! {
    /// The keys of a `[[slide]]` or `[[slide.part]]` table, or of the top of the playlist.
    struct SlideKeys {
        #[arg(long)]
        text: Option<String> = read_words,
        #[arg(long)]
        template: Option<String> = read_words,
        #[arg(long)]
        picture: Option<String> = read_words,
        #[arg(long)]
        clock: Option<String> = read_clock,
        #[arg(long)]
        countdown: Option<String> = read_words,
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
        #[arg(long, alias = "date")]
        dates: Option<Dates> = Dates::read,
        #[arg(long)]
        paused: Option<bool> = read_switch,
        #[arg(long, alias = "locale")]
        language: Option<Language> = Language::read,
        ..words: TextKeys,
        ..counting: CountdownKeys,
        ..pictures: PictureKeys,
        ..placement: Placement,
    }
}

options! {
    /// The keys that only a slide with words takes.
    struct TextKeys {
        #[arg(long)]
        font: Vec<String> = read_string,
        ..options: TextOptions,
    }
}

options! {
    /// The keys that only a countdown takes.
    struct CountdownKeys {
        #[arg(long)]
        format: Option<CountdownFormat> = CountdownFormat::read,
        #[arg(long, alias = "zero")]
        at_zero: Option<String> = read_words,
    }
}

options! {
    /// The keys that only a slide with a picture takes.
    struct PictureKeys {
        #[arg(long)]
        shuffle: Option<bool> = read_switch,
        ..file: PictureFileOptions,
    }
}

impl SlideKeys {
    fn take_schedule(&mut self) -> Schedule {
        let (hours, dates) = (self.hours.take().unwrap_or_default(), self.dates.take().unwrap_or_default());
        Schedule { days: self.days.unwrap_or_default(), hours, dates, is_paused: self.paused == Some(true) }
    }
}

/// Gives the main name of a slide's key, which may be written as an alias or in any case.
pub fn slide_key_name(written: &str) -> Option<&'static str> {
    SlideKeys::find(&written.to_lowercase()).map(|option| option.name.as_str())
}

/// Reads the slides of one playlist.
pub struct SlideReader<'a> {
    folder: &'a Path,
    /// The keys above the first slide that slides inherit.
    top: Table,
    /// The layer, depth, corner and window of the whole playlist.
    pub playlist_placement: Placement,
    pub shared_schedule: Schedule,
    default_length: SlideLength,
    system_language: Language,
    /// The memory that the copies of inherited keys have taken so far, and its limit.
    copied_bytes: usize,
    max_copied_bytes: usize,
    /// What is valid, but may not mean what its writer thinks.
    pub warnings: BTreeSet<PlaylistError>,
}

impl<'a> SlideReader<'a> {
    /// Checks `top`, the keys above the first slide. The layer, depth, corner and window in `overrides` win over them.
    pub fn new(
        mut top: Table,
        slides: usize,
        overrides: &Placement,
        folder: &'a Path,
        max_copied_bytes: usize,
    ) -> Result<Self> {
        let shared = top.listing::<SlideKeys>();
        if shared.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > MAX_SHARED_BYTES {
            let limit = MAX_SHARED_BYTES >> 10;
            return Err(PlaylistError::whole_file(format!(
                "the keys above the first slide are over the limit of {limit} KiB"
            )));
        }
        let copied_bytes = bytes_of_copy(&top).saturating_mul(slides);
        if copied_bytes > max_copied_bytes {
            return Err(PlaylistError::whole_file(format!(
                "there are too many values above the first slide for {slides} slides. Give fewer of either"
            )));
        }
        top.use_main_names::<SlideKeys>();
        if let Some(entry) = content_entries(&top).next() {
            return Err(PlaylistError::at(entry.line, format!("put a line [[slide]] before {}", entry.name)));
        }
        let mut keys: SlideKeys = top.read()?;
        let shared_schedule = keys.take_schedule();
        let SlideKeys { seconds, passes, placement, .. } = keys;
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
        Ok(Self {
            folder,
            top,
            playlist_placement,
            shared_schedule,
            default_length: SlideLength { time: seconds, passes },
            system_language: Language::of_system(),
            copied_bytes,
            max_copied_bytes,
            warnings: BTreeSet::new(),
        })
    }

    pub fn slide(&mut self, mut table: Table) -> Result<Slide> {
        table.use_main_names::<SlideKeys>();
        check_keys(&table, "[[slide]]")?;
        table.inherit(&self.top);
        let mut keys: SlideKeys = table.read()?;
        keys.placement = within(&self.playlist_placement, keys.placement, "playlist", &table)?;
        let mut slide = Slide {
            line: table.line,
            parts: Vec::new(),
            schedule: self.take_schedule(&mut keys, &table),
            own_length: SlideLength { time: keys.seconds, passes: keys.passes },
            default_length: self.default_length,
            listings: vec![table.listing::<SlideKeys>()],
        };
        let passes_line = table.line_of("passes");
        if table.parts.is_empty() {
            slide.parts.push(self.part(keys, &table)?);
        } else {
            self.add_parts(&mut slide, table, &keys.placement)?;
        }
        if slide.own_length.passes.is_some() && !slide.parts.iter().any(may_move) {
            return Err(PlaylistError::at(passes_line, "passes need a scroll. Add scroll = \"left\", or give seconds"));
        }
        Ok(slide)
    }

    /// Reads the `[[slide.part]]` tables of a slide, which has the place `placement` on the panel.
    fn add_parts(&mut self, slide: &mut Slide, mut table: Table, placement: &Placement) -> Result<()> {
        if let Some(entry) = content_entries(&table).next() {
            let message = format!("this slide has parts. Put a line [[slide.part]] before {}", entry.name);
            return Err(PlaylistError::at(entry.line, message));
        }
        if let Some(excess) = table.parts.get(MAX_PARTS) {
            return Err(PlaylistError::at(excess.line, format!("a slide has at most {MAX_PARTS} parts")));
        }
        if placement.background.is_some() {
            let Placement { depth, at, window, background, opacity, .. } = *placement;
            let placement = Placement { depth, at, window, background, opacity, ..Placement::default() };
            slide.parts.push(self.part_with(
                Content::Background,
                SlideKeys { placement, ..Default::default() },
                &table,
            ));
        }
        table.entries.retain(|entry| !WHOLE_SLIDE_KEYS.contains(&&*entry.name));
        self.copied_bytes += bytes_of_copy(&table) * table.parts.len();
        if self.copied_bytes > self.max_copied_bytes {
            return Err(PlaylistError::at(table.line, "there are too many values above all the parts. Give fewer"));
        }
        for mut part in std::mem::take(&mut table.parts) {
            part.use_main_names::<SlideKeys>();
            check_keys(&part, "[[slide.part]]")?;
            if let Some(Entry { name, line, .. }) = part.find("seconds").or(part.find("passes")) {
                let message = format!("{name} is for the whole slide. Move it above the first [[slide.part]]");
                return Err(PlaylistError::at(*line, message));
            }
            slide.listings.push(part.listing::<SlideKeys>());
            part.inherit(&table);
            let mut keys: SlideKeys = part.read()?;
            keys.placement = within(placement, keys.placement, "slide", &part)?;
            let schedule = self.take_schedule(&mut keys, &part);
            slide.parts.push(Part { schedule, ..self.part(keys, &part)? });
        }
        Ok(())
    }

    fn take_schedule(&mut self, keys: &mut SlideKeys, table: &Table) -> Schedule {
        let schedule = keys.take_schedule();
        self.warnings.extend(schedule.hours.doubt().map(|doubt| PlaylistError::at(table.line_of("hours"), doubt)));
        schedule
    }

    fn part(&self, keys: SlideKeys, table: &Table) -> Result<Part> {
        Ok(self.part_with(self.content(&keys, table)?, keys, table))
    }

    fn part_with(&self, content: Content, keys: SlideKeys, table: &Table) -> Part {
        Part {
            line: table.line,
            content,
            fonts: keys.words.font.iter().map(|name| self.font(name)).collect(),
            font_line: table.line_of("font"),
            language: keys.language.unwrap_or(self.system_language),
            text_options: keys.words.options,
            picture_options: keys.pictures.file.fitting,
            plays: keys.pictures.file.plays.unwrap_or(0),
            placement: keys.placement,
            schedule: Schedule::default(),
        }
    }

    fn content(&self, keys: &SlideKeys, table: &Table) -> Result<Content> {
        let Some(entry) = content_entries(table).next() else {
            let message = "this slide needs one of text, template, picture, clock, countdown or file";
            return Err(PlaylistError::at(table.line, message));
        };
        let template = |source: &str| Template {
            source: source.into(),
            lines: entry.value_lines.clone(),
            needs: Default::default(),
        };
        if let Some(name) = &keys.picture {
            let path = paths::find(self.folder, name);
            // A file that really has braces in its name is not a template.
            if has_tags(name) && !path.exists() {
                return Ok(Content::ChosenPicture(template(name)));
            }
            return Ok(Content::Picture { path, shuffles: keys.pictures.shuffle == Some(true) });
        }
        if let Some(target) = &keys.countdown {
            let style = CountdownStyle { format: keys.counting.format.clone(), at_zero: keys.counting.at_zero.clone() };
            if has_tags(target) {
                return Ok(Content::ChosenCountdown(template(target), style));
            }
            let target = fixed_target(target).map_err(|fix| PlaylistError::at(entry.line, format!("countdown: {fix}")));
            return Ok(Content::Countdown(target?, style));
        }
        Ok(match keys {
            SlideKeys { template: Some(source), .. } => Content::Template(template(source)),
            SlideKeys { clock: Some(format), .. } => Content::Clock(format.clone()),
            SlideKeys { file: Some(name), .. } => Content::File(paths::find(self.folder, name)),
            _ => Content::Text(keys.text.clone().unwrap_or_default()),
        })
    }

    /// Leaves the name of a built-in font as it is, and makes any other name a path.
    fn font(&self, name: &str) -> PathBuf {
        let path = paths::find(self.folder, name);
        let may_be_built_in = Font::built_in(name).is_some() || !name.contains(['.', '/']) && !path.exists();
        if may_be_built_in { name.into() } else { path }
    }
}

/// Whether a text has the braces of a template.
pub fn has_tags(text: &str) -> bool {
    text.contains("{{") || text.contains("{%")
}

fn content_entries(table: &Table) -> impl Iterator<Item = &Entry> {
    table.entries.iter().filter(|entry| CONTENT_KEYS.contains(&&*entry.name))
}

fn bytes_of_copy(table: &Table) -> usize {
    table.listing::<SlideKeys>().iter().map(|(name, value)| name.len() + value.len() + BYTES_PER_COPY).sum()
}

/// Whether a part scrolls, or has a picture that may turn out to be an animation.
fn may_move(part: &Part) -> bool {
    let scrolls = part.placement.scroll.is_some() && part.placement.speed.is_none_or(|speed| speed.0 > 0);
    scrolls || matches!(part.content, Content::Picture { .. } | Content::ChosenPicture(_))
}

/// Refuses a table that shows two things, or has a key that does not suit what it shows. `header` starts such a table.
fn check_keys(table: &Table, header: &str) -> Result<()> {
    let mut contents = content_entries(table);
    let shown = match (contents.next(), contents.next()) {
        (Some(Entry { name, value: Value::List(_), line, .. }), _) => {
            return Err(PlaylistError::at(*line, format!("{name}: give one string, not a list")));
        }
        (Some(first), Some(second)) => {
            let message = format!("this slide has {} already. Put a line {header} before {}", first.name, second.name);
            return Err(PlaylistError::at(second.line, message));
        }
        (first, _) => first.map(|entry| entry.name.as_str()),
    };
    for entry in &table.entries {
        let reason = match (entry.name.as_str(), shown) {
            ("layer", _) => "the whole playlist. Move it above the first [[slide]]",
            (_, None) => continue,
            (name, Some("picture")) if TextKeys::find(name).is_some() => "words, and this slide is a picture",
            (name, Some(shown)) if shown != "picture" && PictureKeys::find(name).is_some() => {
                "pictures, and this slide has words"
            }
            (name, Some(shown)) if shown != "countdown" && CountdownKeys::find(name).is_some() => {
                "countdowns, and this slide is none"
            }
            _ => continue,
        };
        return Err(PlaylistError::at(entry.line, format!("{} is for {reason}", entry.name)));
    }
    Ok(())
}

/// Places a slide within its playlist, or a part within its slide. Its corner counts from the corner of `outer`, and
/// its window ends where that of `outer` does.
fn within(outer: &Placement, own: Placement, outer_name: &str, table: &Table) -> Result<Placement> {
    let ((left, top), (x, y)) = (outer.at.unwrap_or_default(), own.at.unwrap_or_default());
    let mut placement = Placement { depth: own.depth.or(outer.depth), ..own };
    if let Some((width, height)) = outer.window {
        if !(0..width as i32).contains(&x) || !(0..height as i32).contains(&y) {
            let message =
                format!("at: {x},{y} is outside the {outer_name}'s window. It counts from that window's corner");
            return Err(PlaylistError::at(table.line_of("at"), message));
        }
        if placement.at.is_some() && placement.window.is_none() {
            placement.align.get_or_insert(Align::Left);
            placement.valign.get_or_insert(VerticalAlign::Top);
        }
        let (own_width, own_height) = placement.window.unwrap_or((width, height));
        placement.window = Some((own_width.min(width - x as u32), own_height.min(height - y as u32)));
    }
    placement.at = outer.at.or(placement.at).map(|_| (left + x, top + y));
    Ok(placement)
}

/// Reads a target that the playlist itself gives. A length of time is refused, because nothing would start it.
fn fixed_target(text: &str) -> Parsed<Target> {
    let by_value = "For a timer, write countdown = \"{{ tea }}\", and start it with `ledscan set tea=5m`";
    match Target::parse(text) {
        // As in `from = 7.30`, such a number is a time of day.
        Ok(Target::After(_)) if text.contains('.') => Ok(Target::TimeOfDay(TimeOfDay::parse(text)?.civil())),
        Ok(Target::After(_)) => Err(format!("give a time such as \"18:00\", and not a length of time. {by_value}")),
        other => other.map_err(|fix| format!("{fix}. {by_value}")),
    }
}

fn read_words(value: &Value) -> Parsed<String> {
    let words = read_string(value)?;
    if words.len() > MAX_TEXT_BYTES {
        return Err(format!("the text is over the limit of {} KiB", MAX_TEXT_BYTES >> 10));
    }
    Ok(words)
}

fn read_clock(value: &Value) -> Parsed<String> {
    let format = read_string(value)?;
    if !format.contains('%') || format.len() > 1024 {
        return Err("give a strftime format of up to 1024 bytes, such as \"%H:%M\"".into());
    }
    clock_text(&format, &Timestamp::UNIX_EPOCH.to_zoned_datetime(TimeZone::UTC), Language::default())?;
    Ok(format)
}

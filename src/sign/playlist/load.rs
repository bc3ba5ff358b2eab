//! Loads a playlist file, and checks all of it.

use std::collections::{BTreeSet, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use std::path::{self, Path, PathBuf};

use super::error::PlaylistError;
use super::paths::check_name;
use super::schedule::{BrightnessEntry, Days, Schedule, TimeOfDay, holds_all_day_by_mistake};
use super::slide::Slide;
use super::slide_reader::SlideReader;
use super::toml_size::{self, SizeLimit};
use super::toml_tables::{Document, Table};
use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::framebuffer::layer_file::MAX_NAME_BYTES;
use crate::sign::content::options::readers::read_percent;
use crate::sign::content::options::{Options, options};
use crate::sign::content::placement::Placement;
use crate::sign::content::{read_file, renderer};

pub const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_SIZE: SizeLimit = SizeLimit { tables: 20_000, keys: 300_000, copied_bytes: 48 << 20 };

/// A playlist file that has been read and checked.
#[derive(Debug)]
pub struct Playlist {
    /// The folder from which its paths count.
    pub folder: PathBuf,
    /// The [`revision`] of the bytes that it was read from.
    pub revision: String,
    /// The layer, depth, corner and window of the whole playlist. The other options are left unset.
    pub placement: Placement,
    /// The days, hours and dates above the first slide.
    pub shared_schedule: Schedule,
    pub slides: Vec<Slide>,
    pub brightness_entries: Vec<BrightnessEntry>,
    /// What is valid, but may not mean what its writer thinks.
    pub warnings: BTreeSet<PlaylistError>,
}

options! {
    /// The keys of a `[[brightness]]` table.
    struct BrightnessKeys {
        #[arg(long, aliases = ["at", "time"])]
        from: Option<TimeOfDay> = TimeOfDay::read,
        #[arg(long, aliases = ["brightness", "level"])]
        percent: Option<f32> = read_percent,
        #[arg(long)]
        days: Option<Days> = Days::read,
    }
}

impl Playlist {
    /// Reads the file, checks its fonts and templates, and logs its warnings. The layer, depth, corner and window in
    /// `overrides` replace the file's.
    pub fn load(path: &Path, overrides: &Placement) -> Result<Self> {
        let whole_path = path::absolute(path).unwrap_or_else(|_| path.into());
        let folder = whole_path.parent().unwrap_or(Path::new("/"));
        let parsed = Self::parse(&read_file(path, MAX_FILE_BYTES)?, folder, overrides);
        let checked = parsed.and_then(Self::checked);
        let mut playlist = checked.map_err(|error| Failure::Usage(format!("{}{error}", path.display())))?;
        playlist.placement.layer.get_or_insert_with(|| layer_for(&whole_path));
        for warning in &playlist.warnings {
            log::warn!("{}{warning}", path.display());
        }
        Ok(playlist)
    }

    /// Parses a playlist without opening its files or compiling its templates. Relative paths start from `folder`.
    pub fn parse(bytes: &[u8], folder: &Path, overrides: &Placement) -> std::result::Result<Self, PlaylistError> {
        Self::parse_within(bytes, folder, overrides, MAX_SIZE)
    }

    /// Does as [`Self::parse`], with another limit.
    pub fn parse_within(
        bytes: &[u8],
        folder: &Path,
        overrides: &Placement,
        limit: SizeLimit,
    ) -> std::result::Result<Self, PlaylistError> {
        let Document { top, slides, brightness_entries, has_empty_slide_list, .. } =
            Document::parse(&text_within(bytes, limit)?)?;
        let mut reader = SlideReader::new(top, slides.len(), overrides, folder, limit.copied_bytes)?;
        // An empty file is refused, because it is most often one that an editor has not written yet.
        if slides.is_empty() && brightness_entries.is_empty() && !has_empty_slide_list {
            return Err(PlaylistError::whole_file(
                "it has no slide. Add a line [[slide]], and under it text = \"Hello\"",
            ));
        }
        let first_brightness_line = brightness_entries.first().map(|table| table.line);
        let slides: Vec<_> =
            slides.into_iter().map(|table| reader.slide(table)).collect::<std::result::Result<_, _>>()?;
        let brightness_entries: Vec<_> =
            brightness_entries.into_iter().map(brightness_entry).collect::<std::result::Result<_, _>>()?;
        let mut warnings = reader.warnings;
        if let Some(line) = first_brightness_line.filter(|_| holds_all_day_by_mistake(&brightness_entries)) {
            let message = "this brightness holds all day, because no other ends it. Add a [[brightness]] for that";
            warnings.insert(PlaylistError::at(line, message));
        }
        let (revision, placement, shared_schedule) =
            (revision(bytes), reader.playlist_placement, reader.shared_schedule);
        Ok(Self { folder: folder.into(), revision, placement, shared_schedule, slides, brightness_entries, warnings })
    }

    /// Checks the fonts and the templates, and notes what each template needs.
    pub fn checked(mut self) -> std::result::Result<Self, PlaylistError> {
        let mut seen = HashSet::new();
        for part in self.slides.iter_mut().flat_map(|slide| &mut slide.parts) {
            for name in part.fonts.iter().filter(|&name| seen.insert(name.clone())) {
                let checked = check_name(name).and_then(|()| renderer::check_font(name));
                checked.map_err(|failure| PlaylistError::at(part.font_line, failure.to_string()))?;
            }
            if let Some(template) = part.content.template_mut() {
                template.needs = renderer::check_template(&template.source).map_err(|error| template.locate(error))?;
            }
        }
        Ok(self)
    }
}

/// Decodes a playlist, and refuses one that would take too much memory to parse.
pub fn text_of(bytes: &[u8]) -> std::result::Result<String, PlaylistError> {
    text_within(bytes, MAX_SIZE)
}

/// Does as [`text_of`], with another limit.
pub fn text_within(bytes: &[u8], limit: SizeLimit) -> std::result::Result<String, PlaylistError> {
    let text = text_file::decode(bytes).map_err(PlaylistError::whole_file)?;
    toml_size::check(&text, limit).map_err(PlaylistError::whole_file)?;
    Ok(text)
}

/// Gives a short name for some content, which differs when the content does.
pub fn revision(content: impl Hash) -> String {
    format!("{:016x}", BuildHasherDefault::<DefaultHasher>::default().hash_one(content))
}

/// Gives the main name of a brightness entry's key, which may be written as an alias or in any case.
pub fn brightness_key_name(written: &str) -> Option<&'static str> {
    BrightnessKeys::find(&written.to_lowercase()).map(|option| option.name.as_str())
}

fn brightness_entry(table: Table) -> std::result::Result<BrightnessEntry, PlaylistError> {
    match table.read()? {
        BrightnessKeys { from: Some(from), percent: Some(percent), days } => {
            Ok(BrightnessEntry { days: days.unwrap_or_default(), from, percent })
        }
        _ => Err(PlaylistError::at(
            table.line,
            "a brightness needs a time and a level: from = \"07:00\" and percent = 80",
        )),
    }
}

/// Names the default layer. `shop/playlist.toml` plays in `shop-playlist`, because two playlists often have the same
/// file name.
fn layer_for(path: &Path) -> String {
    let parts = [path.parent().and_then(Path::file_name), path.file_stem()];
    let mut name = parts.map(|part| part.unwrap_or_default().to_string_lossy()).join("-").replace(char::is_control, "");
    while name.len() > MAX_NAME_BYTES || name.starts_with('.') {
        name.remove(0);
    }
    if name.is_empty() { "playlist".into() } else { name }
}

//! A whole playlist, read and checked.

use std::collections::HashSet;
use std::path::{self, Path};

use super::schedule::{Days, Level, TimeOfDay};
use super::slide::{Reader, Slide};
use super::table::{Document, Mistake, Table};
use crate::common::failure::{Failure, Result};
use crate::common::text_file;
use crate::framebuffer::layer_file::MAX_NAME_BYTES;
use crate::sign::content::options::options;
use crate::sign::content::options::readers::read_percent;
use crate::sign::content::placement::Placement;
use crate::sign::content::read_file;
use crate::sign::content::text::Font;

const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_TABLES: usize = 20_000;

#[derive(Debug)]
pub struct Playlist {
    /// The layer and the window.
    pub frame: Placement,
    pub slides: Vec<Slide>,
    pub levels: Vec<Level>,
}

options! {
    struct LevelKeys {
        #[arg(long, aliases = ["at", "time"])]
        from: Option<TimeOfDay> = TimeOfDay::read,
        #[arg(long, aliases = ["brightness", "level"])]
        percent: Option<f32> = read_percent,
        #[arg(long)]
        days: Option<Days> = Days::read,
    }
}

impl Playlist {
    /// The layer, depth, corner and window of `given` override the file's.
    pub fn load(path: &Path, given: &Placement) -> Result<Self> {
        let whole_path = path::absolute(path).unwrap_or_else(|_| path.into());
        let folder = whole_path.parent().unwrap_or(Path::new("/"));
        let parsed = Self::parse(&read_file(path, MAX_FILE_BYTES)?, folder, given);
        let checked = parsed.and_then(|playlist| playlist.check_fonts().map(|()| playlist));
        let mut playlist = checked.map_err(|mistake| Failure::Usage(format!("{}{mistake}", path.display())))?;
        playlist.frame.layer.get_or_insert_with(|| layer_for(&whole_path));
        Ok(playlist)
    }

    /// Opens no file. Paths count from `folder`.
    pub fn parse(bytes: &[u8], folder: &Path, given: &Placement) -> std::result::Result<Self, Mistake> {
        let Document { top, slides, levels } = Document::parse(&text_file::decode(bytes).map_err(Mistake::of_file)?)?;
        if slides.len() + levels.len() > MAX_TABLES {
            return Err(Mistake::of_file(format!("it has more than the limit of {MAX_TABLES} slides and levels")));
        }
        let reader = Reader::new(top, given, folder)?;
        if slides.is_empty() && levels.is_empty() {
            return Err(Mistake::of_file("it has no slide. Add a line [[slide]], and under it text = \"Hello\""));
        }
        let slides = slides.into_iter().map(|table| reader.slide(table)).collect::<std::result::Result<_, _>>()?;
        let levels = levels.into_iter().map(level).collect::<std::result::Result<_, _>>()?;
        Ok(Self { frame: reader.frame, slides, levels })
    }

    fn check_fonts(&self) -> std::result::Result<(), Mistake> {
        let mut seen = HashSet::new();
        for slide in &self.slides {
            for name in slide.fonts.iter().filter(|name| seen.insert(*name)) {
                Font::open(name).map_err(|failure| Mistake::at(slide.font_line, failure.to_string()))?;
            }
        }
        Ok(())
    }
}

fn level(table: Table) -> std::result::Result<Level, Mistake> {
    match table.read()? {
        LevelKeys { from: Some(from), percent: Some(percent), days } => {
            Ok(Level { days: days.unwrap_or_default(), from, percent })
        }
        _ => Err(Mistake::at(table.line, "a brightness needs a time and a level: from = \"07:00\" and percent = 80")),
    }
}

/// `shop/playlist.toml` plays in `shop-playlist`: the file's name alone is often the same for two playlists.
fn layer_for(path: &Path) -> String {
    let parts = [path.parent().and_then(Path::file_name), path.file_stem()];
    let mut name = parts.map(|part| part.unwrap_or_default().to_string_lossy()).join("-").replace(char::is_control, "");
    while name.len() > MAX_NAME_BYTES || name.starts_with('.') {
        name.remove(0);
    }
    if name.is_empty() { "playlist".into() } else { name }
}

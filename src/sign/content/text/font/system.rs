//! The fonts that are installed on this machine. They are not looked at until a character is missing.

use std::ffi::OsString;
use std::sync::{LazyLock, OnceLock};

use fontdb::{Database, FaceInfo, Stretch, Style};
use read_fonts::{FontRef, TableProvider};

use super::MAX_FONT_BYTES;
use super::outline::Outline;

/// Folders to look in instead, parted by colons.
const VARIABLE: &str = "LEDSCAN_FONT_PATH";

pub static INSTALLED: LazyLock<SystemFonts> = LazyLock::new(|| SystemFonts::within(std::env::var_os(VARIABLE)));

pub type Source = fontdb::ID;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Need {
    Emoji,
    /// By its English name.
    Script(&'static str),
}

pub struct SystemFonts {
    folders: Option<OsString>,
    database: OnceLock<Database>,
}

impl SystemFonts {
    pub fn within(folders: Option<OsString>) -> Self {
        Self { folders, database: OnceLock::new() }
    }

    fn database(&self) -> &Database {
        self.database.get_or_init(|| {
            let mut database = Database::new();
            match &self.folders {
                Some(folders) => std::env::split_paths(folders).for_each(|folder| database.load_fonts_dir(folder)),
                None => database.load_system_fonts(),
            }
            database
        })
    }

    /// Shares `texts` out among the fonts, the most suitable first. `can_write` is told which characters a font has.
    pub fn offers<'a>(
        &self,
        need: Need,
        mut texts: Vec<&'a str>,
        can_write: impl Fn(&dyn Fn(char) -> bool, &str) -> bool,
    ) -> Vec<(Source, Vec<&'a str>)> {
        let mut faces: Vec<_> = self.database().faces().collect();
        faces.sort_by_cached_key(|face| unsuitability(face, need));
        let mut offers = Vec::new();
        for face in faces {
            let parted = self.database().with_face_data(face.id, |bytes, index| {
                let map = FontRef::from_index(bytes, index).ok()?.cmap().ok()?;
                let has = |character| map.map_codepoint(character).is_some_and(|id| id.to_u32() != 0);
                Some(texts.iter().partition::<Vec<&str>, _>(|text| can_write(&has, text)))
            });
            if let Some((taken, left)) = parted.flatten().filter(|(taken, _)| !taken.is_empty()) {
                offers.push((face.id, taken));
                texts = left;
            }
            if texts.is_empty() {
                break;
            }
        }
        offers
    }

    pub fn load(&self, source: Source) -> Option<Outline> {
        let read =
            |bytes: &[u8], index| (bytes.len() as u64 <= MAX_FONT_BYTES).then(|| Outline::new(bytes.into(), index))?;
        self.database().with_face_data(source, read)?
    }
}

/// An upright font of the usual weight with no serifs reads best in few dots.
fn unsuitability(face: &FaceInfo, need: Need) -> impl Ord + use<> {
    let family = face.families.first().map_or("", |family| &family.0);
    let is_made_for_it = match need {
        Need::Emoji => family.contains("Color"),
        Need::Script("Han" | "Hiragana" | "Katakana" | "Hangul") => family.contains("CJK") || family.contains("Gothic"),
        Need::Script(name) => family.contains(name),
    };
    let is_plain =
        face.style == Style::Normal && face.stretch == Stretch::Normal && (400..=500).contains(&face.weight.0);
    let is_other_kind = family.contains("Emoji") != (need == Need::Emoji);
    (is_other_kind, !is_plain, !is_made_for_it, !family.contains("Sans"), family.len(), face.post_script_name.clone())
}

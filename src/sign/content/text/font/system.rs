//! The fonts that are installed on this machine. They are not looked at until a character is missing.

use std::ffi::OsString;
use std::sync::{LazyLock, OnceLock};

use fontdb::{Database, FaceInfo, Stretch, Style};
use skrifa::FontRef;
use skrifa::raw::TableProvider;

use super::MAX_FONT_BYTES;
use super::outline::Outline;

/// The environment variable that names folders, separated by colons, to look in instead of the system's.
const FONT_PATH_VARIABLE: &str = "LEDSCAN_FONT_PATH";

pub static INSTALLED: LazyLock<SystemFonts> =
    LazyLock::new(|| SystemFonts::within(std::env::var_os(FONT_PATH_VARIABLE)));

pub type FaceId = fontdb::ID;

/// What a system font is wanted for, which decides the order in which fonts are tried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FontPurpose {
    Emoji,
    /// Text in the script that has this English name.
    Script(&'static str),
}

/// The list of installed fonts, which is made on first use.
pub struct SystemFonts {
    /// The folders to look in, separated by colons, or `None` for the system's usual ones.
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
                Some(folders) => {
                    for folder in std::env::split_paths(folders) {
                        database.load_fonts_dir(folder);
                    }
                }
                None => database.load_system_fonts(),
            }
            database
        })
    }

    /// Gives each of `texts` to the most suitable font that can write it, and returns those fonts with their texts.
    /// `can_write` gets a test of whether the font has a character.
    pub fn assign<'a>(
        &self,
        purpose: FontPurpose,
        mut texts: Vec<&'a str>,
        can_write: impl Fn(&dyn Fn(char) -> bool, &str) -> bool,
    ) -> Vec<(FaceId, Vec<&'a str>)> {
        let mut faces: Vec<_> = self.database().faces().collect();
        faces.sort_by_cached_key(|face| preference_order(face, purpose));
        let mut assigned = Vec::new();
        for face in faces {
            let parted = self.database().with_face_data(face.id, |bytes, index| {
                let map = FontRef::from_index(bytes, index).ok()?.cmap().ok()?;
                let has = |character| map.map_codepoint(character).is_some_and(|id| id.to_u32() != 0);
                Some(texts.iter().partition::<Vec<&str>, _>(|text| can_write(&has, text)))
            });
            if let Some((taken, left)) = parted.flatten().filter(|(taken, _)| !taken.is_empty()) {
                assigned.push((face.id, taken));
                texts = left;
            }
            if texts.is_empty() {
                break;
            }
        }
        assigned
    }

    pub fn load(&self, face_id: FaceId) -> Option<Outline> {
        let read =
            |bytes: &[u8], index| (bytes.len() as u64 <= MAX_FONT_BYTES).then(|| Outline::new(bytes.into(), index))?;
        self.database().with_face_data(face_id, read)?
    }
}

/// The key that sorts the best font first. An upright font of the usual weight with no serifs reads best in few dots.
fn preference_order(face: &FaceInfo, purpose: FontPurpose) -> impl Ord + use<> {
    let family = face.families.first().map_or("", |family| &family.0);
    let is_made_for_it = match purpose {
        FontPurpose::Emoji => family.contains("Color"),
        FontPurpose::Script("Han" | "Hiragana" | "Katakana" | "Hangul") => {
            family.contains("CJK") || family.contains("Gothic")
        }
        FontPurpose::Script(name) => family.contains(name),
    };
    let is_plain =
        face.style == Style::Normal && face.stretch == Stretch::Normal && (400..=500).contains(&face.weight.0);
    let is_other_kind = family.contains("Emoji") != (purpose == FontPurpose::Emoji);
    (is_other_kind, !is_plain, !is_made_for_it, !family.contains("Sans"), family.len(), face.post_script_name.clone())
}

//! Reads and replaces the playlist's file.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::draft::Draft;
use super::form::{self, EMPTY_PLAYLIST};
use super::versions::Versions;
use super::{Edit, Editor, Precondition, Refusal, Result, confinement, lock};
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::panel_file::PanelInfo;
use crate::sign::content::placement::Placement;
use crate::sign::content::renderer::read_regular;
use crate::sign::playlist::{
    MAX_FILE_BYTES, Playlist, PlaylistError, SizeLimit, has_tags, paths, revision, text_within,
};

/// A playlist with a mistake is checked again after this long, since a font that it lacks may have come.
const RECHECK_TIME: Duration = Duration::from_secs(3);
/// This is less than `play` takes, because a server holds the old playlist beside the new, and has other work too.
const MAX_SENT_SIZE: SizeLimit = SizeLimit { tables: 5000, keys: 60_000, copied_bytes: 8 << 20 };
const MAX_WARNINGS: usize = 20;

/// The playlist's file as it was last parsed.
#[derive(Clone)]
pub struct CachedPlaylist {
    /// The stamps of the file and of its folder, from which a font that it needs may go.
    stamps: [Option<FileStamp>; 2],
    checked_at: Instant,
    /// When this content was first seen.
    pub seen_at: Instant,
    pub bytes: Arc<[u8]>,
    pub revision: String,
    pub playlist: std::result::Result<Arc<Playlist>, PlaylistError>,
}

impl Editor {
    /// Gives the file's bytes. A file that does not exist yet has none.
    pub fn read(&self) -> Result<Vec<u8>> {
        if self.path.try_exists().is_ok_and(|exists| !exists) {
            return Ok(Vec::new());
        }
        read(&self.path)
    }

    /// Gives the playlist, which is parsed only if its file or its folder has changed.
    pub(super) fn load(&self) -> CachedPlaylist {
        let (mut cache, now) = (lock(&self.cache), Instant::now());
        let stamps = [&self.path, &self.folder].map(|path| FileStamp::at(path));
        let unchanged = cache.take().filter(|cached| cached.stamps == stamps);
        let seen_at = unchanged.as_ref().map_or(now, |cached| cached.seen_at);
        let fresh = unchanged.filter(|cached| cached.playlist.is_ok() || now - cached.checked_at < RECHECK_TIME);
        let loaded = fresh.unwrap_or_else(|| {
            let (bytes, playlist) = match self.read() {
                Ok(bytes) => {
                    let playlist = self.parse(or_empty_playlist(&bytes)).and_then(Playlist::checked);
                    (bytes, playlist.map(Arc::new))
                }
                Err(refusal) => (Vec::new(), Err(PlaylistError::whole_file(refusal.to_string()))),
            };
            CachedPlaylist {
                stamps,
                checked_at: now,
                seen_at,
                revision: revision(&bytes),
                bytes: bytes.into(),
                playlist,
            }
        });
        cache.insert(loaded).clone()
    }

    fn parse(&self, bytes: &[u8]) -> std::result::Result<Playlist, PlaylistError> {
        Playlist::parse(bytes, &self.folder, &Placement::default())
    }

    /// Checks a text as `play` would, once it is known to name nothing outside the folder that `trusted` does not.
    pub(super) fn check(&self, text: &[u8], trusted: &[u8], panel: Option<&PanelInfo>) -> Result<Playlist> {
        let playlist = if text == trusted {
            self.parse(text)?
        } else {
            text_within(text, MAX_SENT_SIZE)?;
            confinement::check(text, trusted, &self.folder)?;
            Playlist::parse_within(text, &self.folder, &Placement::default(), MAX_SENT_SIZE)?
        };
        let playlist = playlist.checked()?;
        if let Some(Err(failure)) = panel.map(|panel| playlist.placement.room(panel)) {
            return Err(PlaylistError::whole_file(failure.to_string()).into());
        }
        Ok(playlist)
    }

    /// Replaces the whole text. `panel` is the one that the playlist must fit on, if a daemon is running.
    pub fn save(&self, text: &[u8], precondition: &Precondition, panel: Option<&PanelInfo>) -> Result<Value> {
        self.replace(precondition, |old| Ok((text.into(), self.check(text, old, panel)?)))
    }

    /// Makes a form's change, and leaves the rest of the text as it is.
    pub fn edit(&self, edit: &Edit, precondition: &Precondition, panel: Option<&PanelInfo>) -> Result<Value> {
        self.replace(precondition, |old| {
            let text = form::apply(or_empty_playlist(old), edit)?;
            let playlist = self.check(&text, old, panel)?;
            Ok((text, playlist))
        })
    }

    /// Brings a version back. It has been the playlist, so whatever it names outside the folder, the owner wrote.
    pub fn restore(&self, number: &str, precondition: &Precondition, panel: Option<&PanelInfo>) -> Result<Value> {
        self.replace(precondition, |_| {
            let text = self.read_version(number)?;
            let playlist = self.check(&text, &text, panel)?;
            Ok((text, playlist))
        })
    }

    /// Replaces the file by what `make` gives for its present bytes. Gives the new revision, the number of the version
    /// that has the old text, and any warnings.
    fn replace(
        &self,
        precondition: &Precondition,
        make: impl FnOnce(&[u8]) -> Result<(Vec<u8>, Playlist)>,
    ) -> Result<Value> {
        let _writing = lock(&self.writing);
        let old = self.read()?;
        precondition.check("the playlist", &revision(&old), self.path.exists())?;
        let (text, playlist) = make(&old)?;
        if text.len() as u64 > MAX_FILE_BYTES {
            return Err(Refusal::Invalid(format!("a playlist can take {} MiB. Shorten it.", MAX_FILE_BYTES >> 20)));
        }
        let mut previous = None;
        if text != old {
            let cannot_save = |error| Refusal::of_io("save the playlist", &error);
            // If the owner has made the playlist a link, it stays one.
            let target = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
            let draft = Draft::write(&target, &text).map_err(cannot_save)?;
            previous = Some(Versions::of(&self.path).keep(or_empty_playlist(&old), &self.path).map_err(cannot_save)?);
            // Checking and syncing take seconds on a Pi, and somebody at the machine may have saved meanwhile.
            if self.read()? != old {
                return Err(Refusal::Changed("somebody has just changed the playlist. Try again.".into()));
            }
            draft.commit().map_err(cannot_save)?;
        }
        Ok(json!({ "revision": playlist.revision, "previous": previous, "warnings": self.warnings(&text, &playlist) }))
    }

    fn warnings(&self, text: &[u8], playlist: &Playlist) -> Vec<String> {
        let named = confinement::named_files(text).into_iter();
        let missing = named.filter(|file| !has_tags(&file.name) && !paths::find(&self.folder, &file.name).exists());
        let missing = missing.map(|file| PlaylistError::at(file.line, format!("there is no {:.100} yet", file.name)));
        let all = playlist.warnings.iter().cloned().chain(missing).take(MAX_WARNINGS);
        all.map(|warning| Refusal::Mistake(warning).to_string()).collect()
    }

    pub fn list_versions(&self) -> Value {
        let mut versions = Vec::new();
        for (number, metadata) in Versions::of(&self.path).list() {
            versions.push(json!({ "number": number, "replaced": metadata.mtime(), "bytes": metadata.len() }));
        }
        json!({ "versions": versions })
    }

    pub fn read_version(&self, number: &str) -> Result<Vec<u8>> {
        let path = number.parse().ok().and_then(|number| Versions::of(&self.path).path_of(number));
        read(&path.ok_or_else(|| Refusal::NotFound(format!("version {number:.20} of the playlist is not kept")))?)
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    read_regular(path, MAX_FILE_BYTES).map_err(|failure| Refusal::Failed(failure.to_string()))
}

/// Gives the text that stands for a file which does not exist yet, or has nothing in it.
pub(super) fn or_empty_playlist(bytes: &[u8]) -> &[u8] {
    if bytes.trim_ascii().is_empty() { EMPTY_PLAYLIST.as_bytes() } else { bytes }
}

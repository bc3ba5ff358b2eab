//! Keeps the pictures, fonts and text files in the playlist's folder.

use std::fs::{self, Metadata};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::fcntl::OFlag;
use nix::sys::statvfs::statvfs;
use serde_json::{Value, json};

use super::draft::{Draft, sync_folder_of};
use super::file_name::{FileKind, FileName, MAX_FILE_BYTES};
use super::file_uses::Uses;
use super::{Editor, Precondition, Refusal, Result, lock};
use crate::common::file_stamp::FileStamp;
use crate::common::text_file;
use crate::framebuffer::directory::Directory;
use crate::sign::content::renderer::{self, PictureFile};
use crate::sign::playlist::{natural_key, revision};

const MAX_FILES: usize = 5000;
const MAX_TOTAL_BYTES: u64 = 4 << 30;
/// Uploads leave this much of the disk free, or a twentieth of a small one, so that the playlist can still be saved.
const SPARE_BYTES: u64 = 64 << 20;

impl Editor {
    /// Lists the files in natural order, each with the playlist's lines that use it, and the folders beside them.
    pub fn list_files(&self) -> Result<Value> {
        let (mut files, mut folders) = self.entries()?;
        files.sort_by_cached_key(|(file, _)| natural_key(&file.name));
        folders.sort_by_cached_key(|name| natural_key(name));
        let uses = Uses::new(&self.read().unwrap_or_default(), &self.folder);
        let describe = |(file, metadata): (FileName, Metadata)| {
            json!({
                "name": file.name,
                "kind": format!("{:?}", file.kind).to_lowercase(),
                "bytes": metadata.len(),
                "modified": metadata.mtime(),
                "revision": revision_of(&metadata),
                "lines": uses.lines_of(&file),
            })
        };
        Ok(json!({ "files": files.into_iter().map(describe).collect::<Value>(), "folders": folders }))
    }

    /// Gives a file's bytes and its revision.
    pub fn read_file(&self, file: &FileName) -> Result<(Vec<u8>, String)> {
        let metadata = self.existing(file)?;
        if metadata.len() > MAX_FILE_BYTES as u64 {
            let limit = MAX_FILE_BYTES >> 20;
            return Err(Refusal::Invalid(format!("{} is over the limit of {limit} MiB. Copy it by SSH.", file.name)));
        }
        let read = || {
            let open = Directory::open(&self.folder, OFlag::O_RDONLY)?.open_entry(&file.name, OFlag::O_RDONLY)?;
            let (mut bytes, revision) = (Vec::new(), revision_of(&open.metadata()?));
            bytes.try_reserve_exact(metadata.len() as usize)?;
            open.take(MAX_FILE_BYTES as u64).read_to_end(&mut bytes)?;
            Ok((bytes, revision))
        };
        read().map_err(|error| Refusal::of_io(&format!("read {}", file.name), &error))
    }

    /// Checks that the bytes are what the name says, and then stores them. Gives the file's new revision.
    pub fn store_file(&self, file: &FileName, bytes: Vec<u8>, precondition: &Precondition) -> Result<String> {
        let cannot_save = |error| Refusal::of_io(&format!("save {}", file.name), &error);
        self.check_precondition(file, precondition)?;
        self.check_room(file, bytes.len() as u64)?;
        let draft = Draft::write(&self.path_of(file), &bytes).map_err(cannot_save)?;
        check_content(file, bytes, &draft.path)?;
        // A photo takes a Pi seconds to check, so the lock is taken only now.
        let _writing = lock(&self.writing);
        self.check_precondition(file, precondition)?;
        draft.commit().map_err(cannot_save)?;
        Ok(revision_of(&self.existing(file)?))
    }

    /// Deletes a file. One that the playlist uses is deleted only if `even_if_used` is set.
    pub fn delete_file(&self, file: &FileName, even_if_used: bool, precondition: &Precondition) -> Result<()> {
        let _writing = lock(&self.writing);
        self.existing(file)?;
        self.check_precondition(file, precondition)?;
        if !even_if_used {
            if let Some(line) = Uses::new(&self.read()?, &self.folder).lines_of(file).first() {
                let fix = "Change that slide first, or add ?force to delete it all the same.";
                return Err(Refusal::InUse(format!("line {line} of the playlist uses {}. {fix}", file.name)));
            }
        }
        let path = self.path_of(file);
        fs::remove_file(&path).map_err(|error| Refusal::of_io(&format!("delete {}", file.name), &error))?;
        sync_folder_of(&path);
        Ok(())
    }

    pub(super) fn path_of(&self, file: &FileName) -> PathBuf {
        self.folder.join(&file.name)
    }

    /// Gives a file's metadata, or `None` if the name is free. A link, a folder and the playlist itself are refused.
    fn metadata(&self, file: &FileName) -> Result<Option<Metadata>> {
        let (path, name) = (self.path_of(file), &file.name);
        match path.symlink_metadata().ok() {
            Some(metadata) if !metadata.is_file() => {
                Err(Refusal::Invalid(format!("{name} is a link or a folder. Change it on the machine itself.")))
            }
            _ if self.is_playlist(&path) => {
                Err(Refusal::Invalid(format!("{name} is the playlist. Use /api/playlist.")))
            }
            found => Ok(found),
        }
    }

    fn is_playlist(&self, path: &Path) -> bool {
        let is_linked_to = || path.canonicalize().is_ok_and(|real| self.path.canonicalize().is_ok_and(|it| it == real));
        path == self.path || self.path.is_symlink() && is_linked_to()
    }

    pub(super) fn existing(&self, file: &FileName) -> Result<Metadata> {
        self.metadata(file)?.ok_or_else(|| Refusal::NotFound(format!("there is no file {}", file.name)))
    }

    fn check_precondition(&self, file: &FileName, precondition: &Precondition) -> Result<()> {
        let metadata = self.metadata(file)?;
        precondition.check(&file.name, &metadata.as_ref().map_or("none".into(), revision_of), metadata.is_some())
    }

    fn check_room(&self, file: &FileName, bytes: u64) -> Result<()> {
        let (mut others, _) = self.entries()?;
        others.retain(|(other, _)| other.name != file.name);
        let total_bytes = others.iter().map(|(_, metadata)| metadata.len()).sum::<u64>() + bytes;
        if others.len() >= MAX_FILES || total_bytes > MAX_TOTAL_BYTES {
            let limits = format!("{MAX_FILES} files and {} GiB", MAX_TOTAL_BYTES >> 30);
            return Err(Refusal::NoRoom(format!("the folder holds at most {limits}. Delete some files.")));
        }
        #[allow(clippy::useless_conversion, reason = "these numbers have 32 bits on some systems")]
        let disk = statvfs(&self.folder).map(|disk| {
            [disk.blocks(), disk.blocks_available()].map(|blocks| u64::from(blocks) * u64::from(disk.fragment_size()))
        });
        match disk {
            Ok([size, free]) if size > 0 && free < bytes + SPARE_BYTES.min(size / 20) => {
                Err(Refusal::NoRoom(format!("the sign's disk is too full for {}. Delete some files.", file.name)))
            }
            _ => Ok(()),
        }
    }

    /// Lists the files that are kept, and the names of the folders beside them.
    #[allow(clippy::type_complexity, reason = "it is only a pair of lists")]
    fn entries(&self) -> Result<(Vec<(FileName, Metadata)>, Vec<String>)> {
        let (mut files, mut folders) = (Vec::new(), Vec::new());
        let entries = fs::read_dir(&self.folder).map_err(|error| Refusal::of_io("list the folder", &error))?;
        for entry in entries.flatten() {
            let (Ok(name), Ok(metadata)) = (entry.file_name().into_string(), entry.metadata()) else { continue };
            match FileName::new(&name) {
                Ok(file) if metadata.is_file() && !self.is_playlist(&entry.path()) => files.push((file, metadata)),
                _ if metadata.is_dir() && !name.starts_with('.') => folders.push(name),
                _ => {}
            }
        }
        Ok((files, folders))
    }
}

fn revision_of(metadata: &Metadata) -> String {
    revision(FileStamp::of(metadata).to_string())
}

/// Checks a file's bytes, which are also in the file `draft`.
fn check_content(file: &FileName, bytes: Vec<u8>, draft: &Path) -> Result<()> {
    let checked = match file.kind {
        FileKind::Picture => renderer::check_picture(PictureFile::Bytes(bytes)).map_err(|cause| cause.to_string()),
        FileKind::Font => renderer::check_font(draft).map_err(|cause| cause.to_string()),
        FileKind::Text => text_file::decode(&bytes).map(drop),
    };
    let of_draft = format!("{}: ", draft.display());
    checked.map_err(|cause| Refusal::Invalid(format!("{}: {}", file.name, cause.trim_start_matches(&of_draft))))
}

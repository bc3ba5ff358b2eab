//! All the layers: finding them, following their files, and removing those whose program or time has ended.

use std::fs::{File, Metadata};
use std::io::ErrorKind;

use nix::fcntl::OFlag;

use super::layer::Layer;
use super::paint::Look;
use crate::common::file_stamp::FileStamp;
use crate::driver::units::Nanos;
use crate::framebuffer::directory::{Directory, draft_name, is_held};
use crate::framebuffer::layer_file::{Header, MAX_BYTES_IN_ALL, MAX_LAYERS, layer_name};

/// Once an update has read this much, the other layers wait for the next.
const BYTES_PER_UPDATE: usize = 16 << 20;

pub struct Stack {
    panel: (usize, usize),
    entries: Vec<Entry>,
    /// Some files were left unread by the last update.
    behind: bool,
}

struct Entry {
    file_name: String,
    /// The last file that was looked at, good or bad. It is kept open so that no later file can get its stamp.
    seen: Option<(File, FileStamp)>,
    /// The last good content. It stays up if a bad file follows.
    layer: Option<Layer>,
    complained: bool,
}

impl Stack {
    pub fn new(width: usize, height: usize) -> Self {
        Self { panel: (width, height), entries: Vec::new(), behind: false }
    }

    /// Gives whether anything may look different.
    pub fn update(&mut self, directory: &Directory, stirred: bool, now: Nanos) -> bool {
        let mut changed = (stirred || self.behind) && self.follow_files(directory, now);
        for entry in &mut self.entries {
            changed |= entry.advance(directory, now);
        }
        changed
    }

    /// From the bottom up.
    pub fn looks(&self) -> Vec<Look<'_>> {
        let mut layers: Vec<_> =
            self.entries.iter().filter_map(|entry| Some((entry.layer.as_ref()?.look(), &entry.file_name))).collect();
        layers.sort_by_key(|(look, name)| (look.header.depth, look.header.opened_at_ns, *name));
        layers.into_iter().map(|(look, _)| look).collect()
    }

    fn follow_files(&mut self, directory: &Directory, now: Nanos) -> bool {
        // Known layers are looked up by name, because a listing can miss a file that is being replaced.
        let mut changed = false;
        self.entries.retain(|entry| {
            let gone = entry.is_gone(directory);
            changed |= gone && entry.layer.is_some();
            !gone
        });
        let known = self.entries.len();
        for file_name in directory.names().unwrap_or_default() {
            let is_new = || self.entries.iter().all(|entry| entry.file_name != file_name);
            if self.entries.len() < MAX_LAYERS && layer_name(&file_name).is_some() && is_new() {
                self.entries.push(Entry { file_name, seen: None, layer: None, complained: false });
            }
        }
        let had_new = self.entries.len() > known;

        let mut bytes_read = 0;
        self.behind = false;
        for index in 0..self.entries.len() {
            if bytes_read >= BYTES_PER_UPDATE {
                self.entries.rotate_left(index);
                self.behind = true;
                break;
            }
            let taken: usize = self.entries.iter().map(Entry::frame_bytes).sum();
            let entry = &mut self.entries[index];
            if entry.reload(directory, MAX_BYTES_IN_ALL - (taken - entry.frame_bytes()), self.panel, now) {
                bytes_read += entry.frame_bytes();
                changed = true;
            }
        }
        if had_new {
            // What was left by a program that died while no daemon ran must not show for a refresh.
            self.entries.retain(|entry| !entry.is_gone(directory));
        }
        changed
    }
}

impl Entry {
    fn frame_bytes(&self) -> usize {
        self.layer.as_ref().map_or(0, |layer| layer.look().header.frame_bytes())
    }

    /// Gives whether the layer looks different at `now`. A notice whose time is up is removed here.
    fn advance(&mut self, directory: &Directory, now: Nanos) -> bool {
        let Some(ended) = self.layer.take_if(|layer| layer.is_over(now)) else {
            return self.layer.as_mut().is_some_and(|layer| layer.advance(now));
        };
        if !directory.was_replaced(&self.file_name, ended.file()) {
            remove_exactly(directory, &self.file_name, ended.file());
        }
        true
    }

    /// Whether the file has been removed. One that its program has abandoned is removed here.
    fn is_gone(&self, directory: &Directory) -> bool {
        let stamp = match directory.metadata(&self.file_name) {
            Ok(metadata) => FileStamp::of(&metadata),
            Err(error) => return error.kind() == ErrorKind::NotFound,
        };
        let (Some((file, seen)), Some(layer)) = (&self.seen, &self.layer) else { return false };
        // A living writer lets go of a file only after replacing it, so the lock is tested before the name.
        let abandoned = *seen == stamp
            && !layer.look().header.stays
            && !is_held(file)
            && !directory.was_replaced(&self.file_name, file);
        abandoned && remove_exactly(directory, &self.file_name, file)
    }

    /// Gives whether there is new content.
    fn reload(&mut self, directory: &Directory, room: usize, panel: (usize, usize), now: Nanos) -> bool {
        let Ok(metadata) = directory.metadata(&self.file_name) else { return false };
        if self.seen.as_ref().is_some_and(|(_, seen)| *seen == FileStamp::of(&metadata)) {
            return false;
        }
        let outcome = self.load(directory, &metadata, room, panel, now);
        if let (Err(problem), false) = (&outcome, self.complained) {
            log::warn!("{:?} is ignored: {problem}", self.file_name);
            self.complained = true;
        }
        outcome.is_ok()
    }

    fn load(
        &mut self,
        directory: &Directory,
        found: &Metadata,
        room: usize,
        panel: (usize, usize),
        now: Nanos,
    ) -> Result<(), String> {
        if !found.is_file() {
            return Err("it is not a regular file".into());
        }
        let file = directory.open_regular(&self.file_name, OFlag::O_RDONLY).map_err(|error| error.to_string())?;
        let stamp = FileStamp::of(&file.metadata().map_err(|error| error.to_string())?);
        let copy = file.try_clone().map_err(|error| error.to_string())?;
        let header = Header::read(&file);
        if header.as_ref().is_ok_and(|header| header.frame_bytes() > room) {
            // It does not count as seen, so that it is tried again when there may be room.
            return Err(format!("all layers together can take {} MiB", MAX_BYTES_IN_ALL >> 20));
        }
        self.seen = Some((copy, stamp));
        self.layer = Some(Layer::load(file, header?, self.layer.as_ref(), panel, now)?);
        Ok(())
    }
}

/// Removes `name` if it is `file`. A plain unlink could take a new program's first commit with it.
fn remove_exactly(directory: &Directory, name: &str, file: &File) -> bool {
    let aside = draft_name();
    if directory.rename_over(name, &aside).is_err() {
        return true;
    }
    let was_file = !directory.was_replaced(&aside, file);
    if !was_file && directory.metadata(name).is_err() {
        let _ = directory.rename_over(&aside, name);
    }
    let _ = directory.remove(&aside);
    was_file
}

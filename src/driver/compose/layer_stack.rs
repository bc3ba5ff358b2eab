//! Finds the layer files, reloads those that change, and removes the layers whose program or time has ended.

use std::fs::{File, Metadata};
use std::io::ErrorKind;

use nix::fcntl::OFlag;

use super::layer::Layer;
use super::saved_state::LAST_RESTORED_NS;
use crate::common::file_stamp::FileStamp;
use crate::driver::units::Nanos;
use crate::framebuffer::blend::LayerView;
use crate::framebuffer::directory::{Directory, draft_name, is_held};
use crate::framebuffer::layer_file::{Header, MAX_LAYERS, MAX_TOTAL_FRAME_BYTES, layer_name};

/// Once an update has read this many bytes of pixels, the remaining layers wait for the next update.
const BYTES_PER_UPDATE: usize = 16 << 20;
/// The longest time for which the picture stands still while a group lacks some of its layers.
const GROUP_WAIT: Nanos = Nanos::micros(250_000);

/// All the layers in the shared directory.
pub struct LayerStack {
    panel_size: (usize, usize),
    entries: Vec<LayerEntry>,
    /// Whether the last update stopped at [`BYTES_PER_UPDATE`] and left files unread.
    has_unread_files: bool,
    /// Whether the files that were there before this daemon have been read.
    has_started: bool,
    /// Since when some group has lacked a layer.
    incomplete_since: Option<Nanos>,
    /// Whether a change has been held back while a group was incomplete.
    has_held_change: bool,
}

/// One layer file in the shared directory, which may or may not hold a valid layer.
struct LayerEntry {
    file_name: String,
    /// The last file that was looked at, good or bad. It is kept open so that no later file can get its stamp.
    seen: Option<(File, FileStamp)>,
    /// The last valid layer that the file held. It keeps showing if a bad file follows.
    layer: Option<Layer>,
    has_warned: bool,
}

impl LayerStack {
    pub fn new(width: usize, height: usize) -> Self {
        Self {
            panel_size: (width, height),
            entries: Vec::new(),
            has_unread_files: false,
            has_started: false,
            incomplete_since: None,
            has_held_change: false,
        }
    }

    /// Moves the layers on to `now`, and with `check_files` reloads those that have changed. Returns whether any may
    /// look different.
    pub fn update(&mut self, directory: &Directory, check_files: bool, now: Nanos) -> bool {
        let mut changed = (check_files || self.has_unread_files) && self.sync_with_files(directory, now);
        for entry in &mut self.entries {
            changed |= entry.advance(directory, now);
        }
        changed
    }

    /// Takes whether the picture has changed, and returns whether to compose it now. While a program puts up or takes
    /// down the layers of a group, one by one, the last picture stays.
    pub fn is_time_to_compose(&mut self, has_changed: bool, now: Nanos) -> bool {
        let groups = || self.entries.iter().filter_map(|entry| Some(entry.layer.as_ref()?.view().header.group));
        let is_incomplete = groups()
            .any(|group| group.size > 1 && groups().filter(|other| *other == group).count() < group.size as usize);
        self.incomplete_since = is_incomplete.then(|| self.incomplete_since.unwrap_or(now));
        self.has_held_change |= has_changed;
        let must_wait = self.incomplete_since.is_some_and(|since| now - since < GROUP_WAIT);
        !must_wait && std::mem::take(&mut self.has_held_change)
    }

    /// The layers as they are now, from the bottom up.
    pub fn views<'a>(&'a self) -> Vec<LayerView<'a>> {
        let mut layers: Vec<_> =
            self.entries.iter().filter_map(|entry| Some((entry.layer.as_ref()?.view(), &entry.file_name))).collect();
        layers.sort_by_key(|(view, name)| (view.header.depth, view.header.opened_at_ns, *name));
        let without_playlists =
            layers.iter().find_map(|(view, name)| view.header.area_without_playlists(layer_name(name)?));
        let with_hidden =
            |view: LayerView<'a>| LayerView { hidden: without_playlists.filter(|_| view.header.lingers), ..view };
        layers.into_iter().map(|(view, _)| with_hidden(view)).collect()
    }

    /// Adds, reloads and drops layers to match the directory. Returns whether any layer changed.
    fn sync_with_files(&mut self, directory: &Directory, now: Nanos) -> bool {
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
                self.entries.push(LayerEntry { file_name, seen: None, layer: None, has_warned: false });
            }
        }
        let had_new = self.entries.len() > known;

        let mut bytes_read = 0;
        self.has_unread_files = false;
        for index in 0..self.entries.len() {
            if bytes_read >= BYTES_PER_UPDATE {
                self.entries.rotate_left(index);
                self.has_unread_files = true;
                break;
            }
            let taken: usize = self.entries.iter().map(LayerEntry::frame_bytes).sum();
            let entry = &mut self.entries[index];
            let is_new = entry.layer.is_none();
            if entry.reload(directory, MAX_TOTAL_FRAME_BYTES - (taken - entry.frame_bytes()), self.panel_size, now) {
                if is_new {
                    entry.warn_if_for_another_panel(self.panel_size, self.has_started);
                }
                bytes_read += entry.frame_bytes();
                changed = true;
            }
        }
        self.has_started |= !self.has_unread_files;
        if had_new {
            // A layer whose program died while no daemon ran must not show, even for one refresh.
            self.entries.retain(|entry| !entry.is_gone(directory));
        }
        changed
    }
}

impl LayerEntry {
    fn frame_bytes(&self) -> usize {
        self.layer.as_ref().map_or(0, |layer| layer.view().header.frame_bytes())
    }

    /// Warns if the layer is older than this daemon and reaches beyond the panel, as when the panel has changed.
    fn warn_if_for_another_panel(&self, (width, height): (usize, usize), has_started: bool) {
        let Some(header) = self.layer.as_ref().map(|layer| layer.view().header) else { return };
        let is_old = !has_started || (1..=LAST_RESTORED_NS).contains(&header.opened_at_ns);
        let area = header.shown_area();
        let (right, bottom) = (i64::from(area.x) + i64::from(area.width), i64::from(area.y) + i64::from(area.height));
        if header.stays && is_old && (right > width as i64 || bottom > height as i64) {
            log::warn!(
                "the saved {:?} reaches to {right} x {bottom}, and the panel's size is {width} x {height}, so some \
                 or all of it is not seen. Put it up again.",
                self.file_name
            );
        }
    }

    /// Returns whether the layer looks different at `now`. If it is a notice whose time is up, its file is removed.
    fn advance(&mut self, directory: &Directory, now: Nanos) -> bool {
        let Some(ended) = self.layer.take_if(|layer| layer.is_over(now)) else {
            return self.layer.as_mut().is_some_and(|layer| layer.advance(now));
        };
        if !directory.was_replaced(&self.file_name, ended.file()) {
            remove_exactly(directory, &self.file_name, ended.file());
        }
        true
    }

    /// Returns whether the file is gone, after removing it if its program has ended and the layer does not stay.
    fn is_gone(&self, directory: &Directory) -> bool {
        let stamp = match directory.metadata(&self.file_name) {
            Ok(metadata) => FileStamp::of(&metadata),
            Err(error) => return error.kind() == ErrorKind::NotFound,
        };
        let (Some((file, seen)), Some(layer)) = (&self.seen, &self.layer) else { return false };
        // A living writer lets go of a file only after replacing it, so the lock is tested before the name.
        let abandoned = *seen == stamp
            && !layer.view().header.stays
            && !is_held(file)
            && !directory.was_replaced(&self.file_name, file);
        abandoned && remove_exactly(directory, &self.file_name, file)
    }

    /// Loads the file if it has changed and its frame fits in `max_bytes`. Returns whether there is new content.
    fn reload(&mut self, directory: &Directory, max_bytes: usize, panel_size: (usize, usize), now: Nanos) -> bool {
        let Ok(metadata) = directory.metadata(&self.file_name) else { return false };
        if self.seen.as_ref().is_some_and(|(_, seen)| *seen == FileStamp::of(&metadata)) {
            return false;
        }
        let outcome = self.load(directory, &metadata, max_bytes, panel_size, now);
        let Err(problem) = outcome else { return true };
        if !self.has_warned {
            log::warn!("{:?} is ignored: {problem}", self.file_name);
            self.has_warned = true;
        }
        false
    }

    fn load(
        &mut self,
        directory: &Directory,
        found: &Metadata,
        max_bytes: usize,
        panel_size: (usize, usize),
        now: Nanos,
    ) -> Result<(), String> {
        if !found.is_file() {
            return Err("it is not a regular file".into());
        }
        let file = directory.open_regular(&self.file_name, OFlag::O_RDONLY).map_err(|error| error.to_string())?;
        let stamp = FileStamp::of(&file.metadata().map_err(|error| error.to_string())?);
        let copy = file.try_clone().map_err(|error| error.to_string())?;
        let header = Header::read(&file);
        if header.as_ref().is_ok_and(|header| header.frame_bytes() > max_bytes) {
            // The file is not marked as seen, so that it is tried again when there may be room.
            return Err(format!("all layers together can take {} MiB", MAX_TOTAL_FRAME_BYTES >> 20));
        }
        self.seen = Some((copy, stamp));
        self.layer = Some(Layer::load(file, header?, self.layer.as_ref(), panel_size, now)?);
        Ok(())
    }
}

/// Removes `name` only if it still names `file`, and returns whether it is gone. A plain unlink could remove the first
/// commit of a new program that has just taken the name.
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

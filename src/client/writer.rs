//! Puts the frames of one named layer into the shared directory.

use std::fs::File;
use std::thread::sleep;
use std::time::Duration;

use nix::fcntl::Flock;

use super::status::{describe, list_layers};
use super::{Error, ErrorKind, Panel, Result};
use crate::framebuffer::layer_file::{self, Header, MAX_LAYERS, MAX_TOTAL_FRAME_BYTES};

/// How long `wait_until_gone` sleeps between its looks at the layer's file.
const WAIT_PAUSE: Duration = Duration::from_millis(20);

/// Commits the frames of one layer, each as a new file. Unless the layer stays, it goes when the writer is dropped.
#[derive(Debug)]
pub struct LayerWriter {
    panel: Panel,
    name: String,
    file_name: String,
    /// The file of the latest commit. Its lock tells the daemon that this program lives.
    held: Option<Flock<File>>,
    /// The size of the largest frame that has passed the check for room. Smaller frames skip the check.
    checked_frame_bytes: usize,
}

impl LayerWriter {
    pub fn new(panel: &Panel, name: &str) -> Result<Self> {
        let file_name = layer_file::file_name(name).map_err(Error::invalid)?;
        Ok(Self { panel: panel.clone(), name: name.into(), file_name, held: None, checked_frame_bytes: 0 })
    }

    /// Gives `header` the stacking order of the layer that it will replace, if that layer has the same depth.
    pub fn keep_stacking_order(&self, header: &mut Header) -> Result<()> {
        let replaced = self.panel.in_directory(|directory| Ok(describe(directory, &self.file_name)))?;
        if let Some(layer) = replaced.filter(|layer| layer.problem.is_none() && layer.depth == header.depth) {
            header.opened_at_ns = layer.opened_at_ns;
        }
        Ok(())
    }

    pub fn has_committed(&self) -> bool {
        self.held.is_some()
    }

    /// Whether the latest commit has been neither removed nor replaced.
    pub fn is_shown(&self) -> bool {
        self.held.as_ref().is_some_and(|file| self.panel.has_file(&self.file_name, file))
    }

    /// Whether there is no layer of this name, ours or another's.
    #[cfg(feature = "daemon")]
    pub fn is_vacant(&self) -> bool {
        !self.panel.directory().join(&self.file_name).exists()
    }

    /// Whether the layer `main` hides some of a playlist that has this window.
    #[cfg(feature = "daemon")]
    pub fn is_covered(&self, window: crate::framebuffer::style::Area) -> bool {
        let main_file = layer_file::file_name(layer_file::MAIN_LAYER).unwrap_or_default();
        let main = self.panel.in_directory(|directory| Ok(describe(directory, &main_file)));
        main.ok().flatten().is_some_and(|main| main.covers_playlist_in(window))
    }

    pub fn wait_until_gone(&self) -> Result<()> {
        while self.is_shown() {
            sleep(WAIT_PAUSE);
            self.panel.wait_for_refresh()?;
        }
        // The file goes just before the picture without it is composed.
        self.panel.wait_for_refresh()
    }

    /// Shows `pixels`, which hold every frame that `header` announces.
    pub fn commit(&mut self, header: &Header, pixels: &[u8]) -> Result<()> {
        header.check_limits().map_err(Error::invalid)?;
        let expected = header.frames() * header.frame_bytes();
        if pixels.len() != expected {
            return Err(Error::invalid(format!("the layer takes {expected} bytes of pixels, not {}", pixels.len())));
        }
        if header.frame_bytes() > self.checked_frame_bytes {
            self.check_room(header.frame_bytes())?;
            self.checked_frame_bytes = header.frame_bytes();
        }
        let parts = [&header.encode(), pixels];
        // The old lock goes only after the new file is in place, so the layer is never without one.
        self.held = Some(self.panel.in_directory(|directory| directory.publish(&self.file_name, &parts))?);
        Ok(())
    }

    /// Checks the limits on all layers together. The daemon ignores a layer over them, but cannot tell its writer so.
    fn check_room(&self, frame_bytes: usize) -> Result<()> {
        let mut others = self.panel.in_directory(list_layers)?;
        others.retain(|layer| layer.name != self.name);
        let excess = if others.len() >= MAX_LAYERS {
            format!("there are {MAX_LAYERS} layers already")
        } else if others.iter().map(|layer| layer.frame_bytes).sum::<usize>() + frame_bytes > MAX_TOTAL_FRAME_BYTES {
            format!("all layers together can take {} MiB", MAX_TOTAL_FRAME_BYTES >> 20)
        } else {
            return Ok(());
        };
        let fix = "Remove one with `ledscan clear NAME`; `ledscan status` lists them.";
        Err(Error::new(ErrorKind::Full, format!("no room for layer {:?}: {excess}. {fix}", self.name)))
    }
}

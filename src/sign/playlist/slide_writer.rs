//! Writes the layers of the slide that is up, so that the daemon shows all of them or none.

use super::slide_renderer::PartLayer;
use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::Result;
use crate::framebuffer::layer_file::{Group, MAX_NAME_BYTES};
use crate::framebuffer::monotonic_ns;
use crate::framebuffer::style::Area;

/// Holds a layer for each part of a slide. The first has the playlist's name, and the others add `#2`, `#3` and so on.
pub struct SlideWriter {
    panel: Panel,
    name: String,
    /// There is always a writer for the first part.
    writers: Vec<LayerWriter>,
    group: Group,
    /// The first layer's place among those of its depth. The others lie just above it.
    opened_at_ns: u64,
}

impl SlideWriter {
    pub fn new(panel: &Panel, name: &str) -> Result<Self> {
        let writers = vec![LayerWriter::new(panel, name)?];
        Ok(Self { panel: panel.clone(), name: name.into(), writers, group: Group::default(), opened_at_ns: 0 })
    }

    /// Writes the parts that have not been written yet. Each file replaces the last in one step, and the daemon waits
    /// for the whole of a group, so nothing shows between two slides.
    pub fn commit(&mut self, parts: &mut [PartLayer]) -> Result<()> {
        if parts.iter().all(|part| !part.is_committed) {
            let size = parts.len() as u32;
            self.group = if size > 1 { Group { id: monotonic_ns(), size } } else { Group::default() };
            self.writers[0].keep_stacking_order(&mut parts[0].layer.header)?;
            self.opened_at_ns = parts[0].layer.header.opened_at_ns;
        }
        let outcome = self.write(parts);
        if outcome.is_err() && parts.len() > 1 {
            // With no room for one part, none of them may show.
            for part in parts {
                part.is_committed = false;
            }
            let _ = self.remove_from(0);
        }
        outcome
    }

    fn write(&mut self, parts: &mut [PartLayer]) -> Result<()> {
        for (index, part) in parts.iter_mut().enumerate().filter(|(_, part)| !part.is_committed) {
            if index == self.writers.len() {
                self.writers.push(LayerWriter::new(&self.panel, &self.layer_name(index))?);
            }
            let header = &mut part.layer.header;
            (header.group, header.opened_at_ns) = (self.group, self.opened_at_ns + index as u64);
            self.writers[index].commit(header, &part.layer.pixels)?;
            part.is_committed = true;
        }
        self.remove_from(parts.len())
    }

    /// Removes the layer of the part `first`, and of all after it.
    pub fn remove_from(&mut self, first: usize) -> Result<()> {
        for (index, writer) in self.writers.iter().enumerate().skip(first) {
            if writer.is_shown() {
                self.panel.remove_layer(&self.layer_name(index))?;
            }
        }
        self.writers.truncate(first.max(1));
        Ok(())
    }

    /// Whether somebody has removed one of the layers.
    pub fn has_lost_a_layer(&self) -> bool {
        self.writers.iter().any(LayerWriter::is_vacant)
    }

    /// Whether the layer `main` hides some of this window.
    pub fn is_covered(&self, window: Area) -> bool {
        self.writers[0].is_covered(window)
    }

    fn layer_name(&self, index: usize) -> String {
        let mut name = if index == 0 { self.name.clone() } else { format!("{}#{}", self.name, index + 1) };
        while name.len() > MAX_NAME_BYTES || name.starts_with('.') {
            name.remove(0);
        }
        name
    }
}

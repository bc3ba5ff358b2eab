//! Tests of the compositor with real files, in virtual time.

mod damaged_files;
mod effects;
mod layers;
mod notices;
mod random_files;
mod saved_state;

use std::path::PathBuf;

use tempfile::TempDir;

use super::*;
use crate::client::writer::LayerWriter;
use crate::common::ascii_art::{GREEN, RED, art, rgb};
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::sample::info;
use crate::{Layer, Panel};

/// A compositor in a temporary directory, with a client and a virtual clock.
pub struct TestCompositor {
    compositor: Compositor,
    pub panel: Panel,
    now: Nanos,
    /// The parent of the shared directory.
    outside: TempDir,
}

impl TestCompositor {
    pub fn new(width: usize, height: usize) -> Self {
        let outside = TempDir::new().unwrap();
        let directory = outside.path().join("ledscan");
        let compositor = Compositor::open_in(&directory, info(width, height)).unwrap();
        let mut rig =
            Self { compositor, panel: Panel::open_in(directory).unwrap(), now: Nanos::SECOND * 1000, outside };
        rig.after(0);
        rig
    }

    fn restart(self) -> Self {
        let Self { compositor, panel, now, outside } = self;
        let info = compositor.info.clone();
        drop(compositor);
        Self { compositor: Compositor::open_in(panel.directory(), info).unwrap(), panel, now, outside }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.panel.directory().join(name)
    }

    /// Moves the clock on by `ms` milliseconds, updates once, and returns the picture as ASCII art.
    pub fn after(&mut self, ms: u64) -> String {
        self.now += Nanos::micros(ms * 1000);
        self.compositor.update(self.now);
        art(self.compositor.frame())
    }

    /// The brightness at the last update, in percent.
    pub fn panel_brightness(&self) -> f32 {
        self.compositor.brightness()
    }

    /// Updates for a second, which is long enough for every repair, and returns the picture.
    fn settled(&mut self) -> String {
        for _ in 0..9 {
            self.after(100);
        }
        self.after(100)
    }

    /// Makes an uncommitted layer from ASCII art, in which `.` is transparent.
    fn layer(&self, name: &str, art: &str) -> Layer {
        let mut layer = self.panel.layer(name).unwrap();
        draw(&mut layer, art);
        layer
    }

    /// Commits a layer that stays, with any header.
    fn put(&self, name: &str, header: &Header, pixels: &[u8]) {
        let header = Header { stays: true, ..header.clone() };
        LayerWriter::new(&self.panel, name).unwrap().commit(&header, pixels).unwrap();
    }
}

fn draw(layer: &mut Layer, art: &str) {
    let rows: Vec<_> = art.split(' ').collect();
    layer.resize(rows[0].len() as u32, rows.len() as u32).unwrap();
    for (pixel, color) in layer.rgba_mut().chunks_mut(4).zip(rgb(art).chunks(3)) {
        pixel.copy_from_slice(&[color[0], color[1], color[2], if color == [0; 3] { 0 } else { 255 }]);
    }
}

//! The stage against real files, in virtual time.

mod abuse;
mod effects;
mod fuzz;
mod layers;
mod memory;
mod notices;

use std::path::PathBuf;

use tempfile::TempDir;

use super::*;
use crate::client::writer::LayerWriter;
use crate::common::ascii_art::{GREEN, RED, art, rgb};
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::sample::info;
use crate::{Layer, Panel};

pub struct Rig {
    stage: Compositor,
    pub panel: Panel,
    now: Nanos,
    outside: TempDir,
}

impl Rig {
    pub fn new(width: usize, height: usize) -> Self {
        let outside = TempDir::new().unwrap();
        let directory = outside.path().join("ledscan");
        let stage = Compositor::open_in(&directory, info(width, height)).unwrap();
        let mut rig = Self { stage, panel: Panel::open_in(directory).unwrap(), now: Nanos::SECOND * 1000, outside };
        rig.after(0);
        rig
    }

    fn restart(self) -> Self {
        let Self { stage, panel, now, outside } = self;
        let info = stage.info.clone();
        drop(stage);
        Self { stage: Compositor::open_in(panel.directory(), info).unwrap(), panel, now, outside }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.panel.directory().join(name)
    }

    /// The picture at one update, this many milliseconds after the last.
    pub fn after(&mut self, ms: u64) -> String {
        self.now += Nanos::micros(ms * 1000);
        self.stage.update(self.now);
        art(self.stage.frame())
    }

    /// In percent, at the last update.
    pub fn panel_brightness(&self) -> f32 {
        self.stage.brightness()
    }

    /// The picture after long enough for every repair.
    fn settled(&mut self) -> String {
        (0..10).map(|_| self.after(100)).last().unwrap()
    }

    /// An uncommitted layer in which a dot is transparent.
    fn layer(&self, name: &str, art: &str) -> Layer {
        let mut layer = self.panel.layer(name).unwrap();
        draw(&mut layer, art);
        layer
    }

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

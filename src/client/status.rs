//! How the daemon is doing, and what it shows.

use std::io;

use nix::fcntl::OFlag;

use crate::framebuffer::directory::{Directory, is_held};
use crate::framebuffer::layer_file::{self, Header, MAIN_LAYER};
use crate::framebuffer::panel_file::DaemonStatus;
use crate::framebuffer::style::{Area, Direction, Effect};

/// The daemon's state at its latest refresh.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Status {
    /// The number of refreshes since the daemon started.
    pub refreshes: u64,
    /// The measured refresh rate.
    pub refresh_hz: f64,
    /// The number of time slots that missed their deadline since the daemon started.
    pub late_slots: u64,
    /// Whether the scan thread has real-time priority.
    pub realtime: bool,
    /// The brightness in force, in percent.
    pub brightness: f32,
    /// The layers, from the bottom up.
    pub layers: Vec<LayerStatus>,
}

/// One layer. The position and size are those of its window on the panel.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LayerStatus {
    pub name: String,
    pub x: i32,
    pub y: i32,
    pub width: u32,
    pub height: u32,
    pub depth: i32,
    pub opacity: u8,
    pub scroll: Option<Direction>,
    pub effect: Effect,
    /// The number of frames, which is more than 1 for an animation.
    pub frames: usize,
    /// Whether the layer outlives the program that wrote it.
    pub stays: bool,
    /// Whether the daemon will remove the layer when its time or its passes are up.
    pub is_notice: bool,
    /// The process id that the layer's writer gave. Nothing checks it.
    pub pid: u32,
    /// Why the layer's file cannot be shown, in which case only the name is known.
    pub problem: Option<String>,
    /// Whether this is a playlist that the layer `main` hides, wholly or in part.
    pub is_covered: bool,
    is_playlist: bool,
    area_without_playlists: Option<Area>,
    pub(super) frame_bytes: usize,
    pub(super) opened_at_ns: u64,
}

impl Status {
    pub(super) fn new(DaemonStatus { scan, brightness, .. }: DaemonStatus, layers: Vec<LayerStatus>) -> Self {
        Self {
            refreshes: scan.refreshes,
            refresh_hz: scan.refresh_hz,
            late_slots: scan.late_slots,
            realtime: scan.realtime,
            brightness,
            layers,
        }
    }
}

impl LayerStatus {
    fn new(name: &str, header: &Header) -> Self {
        let area = header.shown_area();
        Self {
            name: name.into(),
            x: area.x,
            y: area.y,
            width: area.width,
            height: area.height,
            depth: header.depth,
            opacity: header.opacity,
            scroll: header.scroll,
            effect: header.effect,
            frames: header.frames(),
            stays: header.stays,
            is_notice: header.is_notice() && !header.lingers,
            pid: header.pid,
            problem: None,
            is_covered: false,
            is_playlist: header.lingers,
            area_without_playlists: header.area_without_playlists(name),
            frame_bytes: header.frame_bytes(),
            opened_at_ns: header.opened_at_ns,
        }
    }

    /// Whether this layer hides some of a playlist that has the window `area`.
    pub(super) fn covers_playlist_in(&self, area: Area) -> bool {
        self.area_without_playlists.is_some_and(|own| own.overlaps(area))
    }
}

pub(super) fn list_layers(directory: &Directory) -> io::Result<Vec<LayerStatus>> {
    // A listing can miss or repeat a file that is being replaced, so it takes two.
    let mut file_names = [directory.names()?, directory.names()?].concat();
    file_names.sort();
    file_names.dedup();
    let mut layers: Vec<_> = file_names.iter().filter_map(|file_name| describe(directory, file_name)).collect();
    layers.sort_by_key(|layer| (layer.depth, layer.opened_at_ns));
    if let Some(main) = layers.iter().find(|layer| layer.name == MAIN_LAYER).cloned() {
        for layer in layers.iter_mut().filter(|layer| layer.is_playlist) {
            layer.is_covered =
                main.covers_playlist_in(Area { x: layer.x, y: layer.y, width: layer.width, height: layer.height });
        }
    }
    Ok(layers)
}

/// The status of the layer in a file, or `None` if the file is no layer, is gone, or was left by a program that died.
pub(super) fn describe(directory: &Directory, file_name: &str) -> Option<LayerStatus> {
    let name = layer_file::layer_name(file_name)?;
    let broken = |problem| Some(LayerStatus { name: name.into(), problem: Some(problem), ..Default::default() });
    let file = match directory.open_regular(file_name, OFlag::O_RDONLY) {
        Ok(file) => file,
        Err(error) if error.kind() == io::ErrorKind::NotFound => return None,
        Err(error) => return broken(error.to_string()),
    };
    match Header::read(&file) {
        Ok(header) => {
            let alive = header.stays || is_held(&file) || directory.was_replaced(file_name, &file);
            alive.then(|| LayerStatus::new(name, &header))
        }
        Err(problem) => broken(problem),
    }
}

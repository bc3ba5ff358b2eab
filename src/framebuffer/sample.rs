//! A sample description of a panel, for tests.

use super::panel_file::{ModuleBox, PanelInfo};

pub fn info(width: usize, height: usize) -> PanelInfo {
    PanelInfo {
        width,
        height,
        kind: "hub75".into(),
        backend: "sim".into(),
        light: "software".into(),
        channels: 3,
        levels: 256,
        light_of_value: std::array::from_fn(|value| value as f32 / 255.0),
        brightness: 80.0,
        modules: vec![ModuleBox { x: 0, y: 0, width, height }],
    }
}

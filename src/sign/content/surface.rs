//! What rendering needs to know of the placement and the panel. It is plain data, so it can go to another process.

use serde::{Deserialize, Serialize};

use super::color::Color;
use super::placement::{Extent, Placement};
use crate::common::failure::Result;
use crate::framebuffer::panel_file::PanelInfo;

/// The window that content is rendered for, and the light that its LEDs can give.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Surface {
    /// The room across the window, and down it.
    pub room: [Extent; 2],
    pub background: Color,
    /// The number of colour channels: 1, 2 or 3.
    pub channels: u8,
    /// The number of levels of light in each channel, black included.
    pub levels: u32,
    /// Whether each LED can only be on or off.
    pub is_on_or_off: bool,
    /// The tone curve: the share of full light that each of the 256 pixel values asks for.
    pub light_of_value: Vec<f32>,
}

impl Surface {
    pub fn new(placement: &Placement, panel: &PanelInfo) -> Result<Self> {
        Ok(Self {
            room: placement.room(panel)?,
            background: placement.background.unwrap_or(Color::NONE),
            channels: panel.channels,
            levels: panel.levels,
            is_on_or_off: is_on_or_off(panel),
            light_of_value: panel.light_of_value.into(),
        })
    }
}

/// Whether each LED can only be on or off. A MAX7219 has levels, but makes them by lighting only some of its LEDs.
pub fn is_on_or_off(panel: &PanelInfo) -> bool {
    panel.levels == 2 || panel.kind == "max7219"
}

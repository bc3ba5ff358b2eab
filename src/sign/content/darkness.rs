//! Finds out whether a layer would light no LED, so that its sender can be warned.

use std::ops::Range;

use super::RenderedLayer;
use crate::Effect;
use crate::framebuffer::layer_file::PixelFormat;
use crate::framebuffer::panel_file::PanelInfo;

/// The shares of red, green and blue in the light of a one-colour panel.
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];

/// Whether every frame of the layer, shown alone at full brightness, leaves the whole panel dark.
pub fn lights_nothing(RenderedLayer { header, pixels }: &RenderedLayer, panel: &PanelInfo) -> bool {
    let window = header.shown_area();
    let mut columns = on_panel(window.x, window.width, panel.width);
    let mut rows = on_panel(window.y, window.height, panel.height);
    if columns.is_empty() || rows.is_empty() || header.opacity == 0 {
        return true;
    }
    let lights = |color: [u8; 4], amount: u8| {
        let share = f32::from(color[3]) * f32::from(amount) * f32::from(header.opacity) / 255_f32.powi(3);
        is_lit([0, 1, 2].map(|channel| (f32::from(color[channel]) * share).round() as u8), panel)
    };
    // The inverse of darkness is light.
    if matches!(header.effect, Effect::Reverse | Effect::Flash) || header.is_on_paper && lights(header.paper, 255) {
        return false;
    }
    let (width, height) = (header.width as usize, header.height as usize);
    if header.scroll.is_some() {
        (columns, rows) = (0..width, 0..height);
    }
    let zone_colors = header.zone_colors().map(|[red, green, blue]| [red, green, blue, 255]);
    let inks: Vec<_> = zone_colors.chain([header.ink]).filter(|&ink| lights(ink, 255)).collect();
    let is_pixel_lit = |pixel: &[u8]| match (header.format, pixel) {
        (PixelFormat::Rgba, &[red, green, blue, alpha]) => alpha > 0 && lights([red, green, blue, alpha], 255),
        (PixelFormat::Rgb, &[red, green, blue]) => lights([red, green, blue, 255], 255),
        _ => pixel[0] > 0 && inks.iter().any(|&ink| lights(ink, pixel[0])),
    };
    let pixel_bytes = header.format.pixel_bytes();
    let frames = pixels.chunks_exact(header.frame_bytes());
    let shown_rows = frames.flat_map(|frame| frame.chunks_exact(width * pixel_bytes).take(rows.end).skip(rows.start));
    !shown_rows.flat_map(|row| row.chunks_exact(pixel_bytes).take(columns.end).skip(columns.start)).any(is_pixel_lit)
}

/// The dots of a window's side that are on the panel, counted from the window's edge.
fn on_panel(start: i32, length: u32, panel_length: usize) -> Range<usize> {
    let within = |dot: i64| (dot - i64::from(start)).clamp(0, length.into()) as usize;
    within(0)..within(panel_length as i64)
}

/// Whether a colour is nearer to the panel's first level than to black.
fn is_lit(color: [u8; 3], panel: &PanelInfo) -> bool {
    let lights = color.map(|value| panel.light_of_value[usize::from(value)]);
    let light = match panel.channels {
        1 => std::iter::zip(lights, LUMINANCE).map(|(light, share)| light * share).sum(),
        channels => lights.into_iter().take(channels.into()).fold(0.0, f32::max),
    };
    light * (panel.levels - 1) as f32 >= 0.5
}

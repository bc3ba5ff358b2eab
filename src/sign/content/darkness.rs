//! Finds out whether a layer would light no LED, so that its sender can be warned.

use std::ops::Range;

use super::RenderedLayer;
use crate::framebuffer::blend::{clip, tinted};
use crate::framebuffer::layer_file::{Header, PixelFormat};
use crate::framebuffer::panel_file::PanelInfo;
use crate::{Effect, Panel};

/// The shares of red, green and blue in the light of a one-colour panel.
const LUMINANCE: [f32; 3] = [0.2126, 0.7152, 0.0722];

/// The opaque colour of the zone that a dot is in, if it is in one.
type ZoneColor = Option<[u8; 4]>;

/// Gives a warning if the brightness keeps every LED dark, whatever is shown.
pub fn brightness_warning(panel: &Panel) -> Option<&'static str> {
    let is_off = panel.report().is_ok_and(|report| report.brightness == 0.0);
    is_off.then_some("the brightness is 0, so this lights no LED. Raise the brightness.")
}

/// Whether every frame of the layer, shown alone at full brightness, leaves the whole panel dark.
pub fn lights_nothing(RenderedLayer { header, pixels }: &RenderedLayer, panel: &PanelInfo) -> bool {
    let window = header.shown_area();
    // The dots of the window that are on the panel, counted from the window's corner.
    let columns = clip(-i64::from(window.x), panel.width as u32, window.width as usize);
    let rows = clip(-i64::from(window.y), panel.height as u32, window.height as usize);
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
    let tint = |color: [u8; 4], zone: ZoneColor| zone.map_or(color, |zone| tinted(color, zone));
    let is_pixel_lit = |pixel: &[u8], zone: ZoneColor| match (header.format, pixel) {
        (PixelFormat::Rgba, &[red, green, blue, alpha]) => {
            alpha > 0 && lights(tint([red, green, blue, alpha], zone), 255)
        }
        (PixelFormat::Rgb, &[red, green, blue]) => lights(tint([red, green, blue, 255], zone), 255),
        _ => pixel[0] > 0 && lights(zone.unwrap_or(header.ink), pixel[0]),
    };
    let pixel_bytes = header.format.pixel_bytes();
    let zone_rows = zone_colors(header, &columns, &rows);
    if header.scroll.is_some() {
        // Any pixel may come to any dot. The brightest zone in each channel stands for them all.
        let outside_zones = zone_rows.iter().flatten().any(Option::is_none).then_some(None);
        let brightest =
            |channel: usize| zone_rows.iter().flatten().flatten().max_by_key(|color| color[channel]).copied();
        let mut zones = outside_zones.into_iter().chain((0..3).filter_map(brightest).map(Some));
        return !zones.any(|zone| pixels.chunks_exact(pixel_bytes).any(|pixel| is_pixel_lit(pixel, zone)));
    }
    let is_row_lit = |(row, zones): (&[u8], &Vec<ZoneColor>)| {
        row.chunks_exact(pixel_bytes).skip(columns.start).zip(zones).any(|(pixel, &zone)| is_pixel_lit(pixel, zone))
    };
    let row_bytes = header.width as usize * pixel_bytes;
    let mut frames = pixels.chunks_exact(header.frame_bytes());
    !frames.any(|frame| frame.chunks_exact(row_bytes).skip(rows.start).zip(&zone_rows).any(is_row_lit))
}

/// The zone colour of each dot in these columns and rows of a window, row by row.
fn zone_colors(header: &Header, columns: &Range<usize>, rows: &Range<usize>) -> Vec<Vec<ZoneColor>> {
    let mut colors = vec![vec![None; columns.len()]; rows.len()];
    for (area, [red, green, blue]) in header.zone_areas_and_colors() {
        let across = clip(i64::from(area.x) - columns.start as i64, area.width, columns.len());
        let down = clip(i64::from(area.y) - rows.start as i64, area.height, rows.len());
        for row in &mut colors[down] {
            row[across.clone()].fill(Some([red, green, blue, 255]));
        }
    }
    colors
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

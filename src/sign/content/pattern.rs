//! Test pictures for bringing up a panel.

use clap::ValueEnum;

use super::RenderedLayer;
use super::options::options;
use super::options::readers::{integer_in, read_string};
use super::placement::{Placement, read_speed};
use super::text::{self, TextOptions};
use crate::common::failure::Result;
use crate::common::frame::Frame;
use crate::framebuffer::layer_file::{MAX_FRAME_BYTES, PixelFormat};
use crate::framebuffer::panel_file::{ModuleBox, PanelInfo};
use crate::framebuffer::style::Speed;
use crate::{Direction, Panel};

const WHITE: [u8; 3] = [255; 3];
const BLACK: [u8; 3] = [0; 3];
const WALKING_SPEED: Speed = Speed(16_000);

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Pattern {
    /// Each module's number in the chain, and a bracket in its top left corner
    #[value(alias = "orientation")]
    Modules,
    /// Red, green and blue bars, each with its letter
    #[value(aliases = ["colours", "color-order", "colour-order"])]
    Colors,
    /// Black at the left to white at the right
    #[value(aliases = ["grey", "gray", "grey-ramp", "gray-ramp"])]
    Ramp,
    /// One dot that goes along each row in turn, from the top left
    #[value(alias = "pixel-walk")]
    Walk,
    /// Every other dot, which shows ghosts and stuck LEDs
    Checker,
    /// Every LED, which tests the power supply
    White,
}

options! {
    /// The few options of a [`Placement`] that a pattern takes.
    #[derive(Debug, Clone)]
    pub struct PatternOptions {
        /// The layer to make or replace [default: main]
        #[arg(long, value_name = "NAME")]
        pub layer: Option<String> = read_string,
        /// Layers of greater depth cover the others [default: 0]
        #[arg(long, value_name = "N", allow_negative_numbers = true)]
        pub depth: Option<i32> = integer_in(i32::MIN..=i32::MAX),
        /// Of the walk, in dots a second [default: 16]
        #[arg(long, value_name = "N")]
        pub speed: Option<Speed> = read_speed,
    }
}

/// Shows a pattern from its start.
pub fn put(pattern: Pattern, options: PatternOptions, panel: &Panel) -> Result<()> {
    let PatternOptions { layer, depth, speed } = options;
    let placement = Placement { layer, depth, speed, ..Default::default() };
    let layer = render(pattern, &placement, panel.info())?;
    // The walk is a scroll, and would carry on from wherever the layer's last one had got to.
    if pattern == Pattern::Walk && panel.remove_layer(placement.layer_name())? {
        panel.wait_until_composed()?;
    }
    placement.put(panel, &layer).map(drop)
}

fn render(pattern: Pattern, placement: &Placement, panel: &PanelInfo) -> Result<RenderedLayer> {
    let (width, height) = (panel.width, panel.height);
    let frame = match pattern {
        Pattern::Walk => return walk(placement, panel),
        Pattern::Modules => modules(panel)?,
        Pattern::Colors => colors(panel)?,
        Pattern::Ramp => Frame::from_fn(width, height, |x, _| [(x * 255 / (width - 1).max(1)) as u8; 3]),
        Pattern::Checker => Frame::from_fn(width, height, |x, y| if (x + y) % 2 == 0 { WHITE } else { BLACK }),
        Pattern::White => Frame::from_fn(width, height, |_, _| WHITE),
    };
    Ok(RenderedLayer { header: placement.header(panel, PixelFormat::Rgb, width, height)?, pixels: frame.rgb })
}

fn modules(panel: &PanelInfo) -> Result<Frame> {
    let mut frame = Frame::black(panel.width, panel.height);
    for (&ModuleBox { x, y, width, height }, number) in panel.modules.iter().zip(1..) {
        // The bracket's arms differ in length, so that a mirrored module cannot pass for a turned one.
        for x in x..x + width * 3 / 4 {
            set(&mut frame, x, y, [255, 255, 0]);
        }
        for y in y..y + height * 3 / 8 {
            set(&mut frame, x, y, [255, 255, 0]);
        }
        set(&mut frame, (x + width).saturating_sub(1), (y + height).saturating_sub(1), [0, 255, 0]);
        let inside = ModuleBox { x: x + 1, y: y + 1, width: width.saturating_sub(1), height: height.saturating_sub(1) };
        let label_box = if number < 10 || width > 8 { inside } else { ModuleBox { width, ..inside } };
        label(&mut frame, &u32::to_string(&number), label_box, WHITE, panel)?;
    }
    Ok(frame)
}

fn colors(panel: &PanelInfo) -> Result<Frame> {
    let third = if panel.channels == 2 { ("Y", [255, 255, 0]) } else { ("B", [0, 0, 255]) };
    let bars = [("R", [255, 0, 0]), ("G", [0, 255, 0]), third];
    let mut frame = Frame::from_fn(panel.width, panel.height, |x, _| bars[x * 3 / panel.width].1);
    for (index, (letter, _)) in bars.into_iter().enumerate() {
        let bar =
            ModuleBox { x: (index * panel.width).div_ceil(3), y: 0, width: panel.width / 3, height: panel.height };
        label(&mut frame, letter, bar, BLACK, panel)?;
    }
    Ok(frame)
}

/// Writes `words` in the middle of `place`, if they fit there.
fn label(frame: &mut Frame, words: &str, place: ModuleBox, color: [u8; 3], panel: &PanelInfo) -> Result<()> {
    let placement =
        Placement { window: Some((place.width.max(1) as u32, place.height.max(1) as u32)), ..Default::default() };
    let rendered = text::render(words, &[], TextOptions::default(), &placement, panel)?;
    if !rendered.is_cut_off {
        for (at, _) in rendered.layer.pixels.iter().enumerate().filter(|&(_, &ink)| ink != 0) {
            set(frame, place.x + at % place.width, place.y + at / place.width, color);
        }
    }
    Ok(())
}

fn set(frame: &mut Frame, x: usize, y: usize, color: [u8; 3]) {
    if x < frame.width && y < frame.height {
        frame.rgb[(y * frame.width + x) * 3..][..3].copy_from_slice(&color);
    }
}

/// Makes the walking dot, which the daemon moves by scrolling a long strip to the right. Each row of the strip has one
/// dot, a panel's width behind the dot of the row above, so exactly one is in view at a time. On a huge wall the walk
/// covers only as many rows as a layer can hold.
fn walk(placement: &Placement, panel: &PanelInfo) -> Result<RenderedLayer> {
    let rows = panel.height.min((MAX_FRAME_BYTES as usize / panel.width).isqrt());
    let length = panel.width * rows;
    let mut header = placement.header(panel, PixelFormat::Pattern, length, rows)?;
    (header.scroll, header.enters) = (Some(Direction::Right), false);
    header.speed = placement.speed.unwrap_or(WALKING_SPEED);
    header.paper = [0, 0, 0, 255];
    let mut pixels = vec![0; length * rows];
    for y in 0..rows {
        pixels[y * length + (length - y * panel.width) % length] = 255;
    }
    Ok(RenderedLayer { header, pixels })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::common::ascii_art::art;
    use crate::framebuffer::sample::info;

    fn picture(pattern: Pattern, panel: &PanelInfo) -> Frame {
        let rgb = render(pattern, &Placement::default(), panel).unwrap().pixels;
        Frame { width: panel.width, height: panel.height, rgb }
    }

    #[test]
    fn modules_are_numbered_in_chain_order() {
        let modules = [8, 0].map(|x| ModuleBox { x, y: 0, width: 8, height: 8 }).into();
        let expected = [
            "YYYYYY..YYYYYY..",
            "Y..##...Y...#...",
            "Y.#..#..Y..##...",
            ".....#......#...",
            "....#.......#...",
            "...#........#...",
            "..####.....###..",
            ".......G.......G",
        ];
        assert_eq!(art(&picture(Pattern::Modules, &PanelInfo { modules, ..info(16, 8) })), expected.join(" "));
    }

    #[test]
    fn bars_and_ramp_span_the_panel() {
        assert_eq!(art(&picture(Pattern::Colors, &info(6, 1))), "RRGGBB");
        assert_eq!(art(&picture(Pattern::Colors, &PanelInfo { channels: 2, ..info(3, 1) })), "RGY");
        assert_eq!(picture(Pattern::Ramp, &info(4, 1)).rgb, [0, 0, 0, 85, 85, 85, 170, 170, 170, 255, 255, 255]);
    }

    #[test]
    fn every_pattern_suits_the_smallest_and_the_largest_panel() {
        for (pattern, side) in Pattern::value_variants().iter().flat_map(|&pattern| [(pattern, 1), (pattern, 480)]) {
            let RenderedLayer { header, pixels } = render(pattern, &Placement::default(), &info(side, side)).unwrap();
            assert_eq!(pixels.len(), header.frame_bytes());
        }
    }
}

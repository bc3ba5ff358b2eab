//! The lengths of a scroll, on which the daemon and a program that times its passes must agree.

use std::ops::Range;
use std::time::Duration;

use super::layer_file::Header;
use super::style::Direction;

/// The distance of one dot, in the unit that a time in nanoseconds times a speed in thousandths of a dot a second has.
pub const UNITS_PER_DOT: u128 = 1_000_000_000_000;

/// A layer's extent along the line on which it scrolls.
#[derive(Debug, Clone, Copy)]
pub struct ScrollTrack {
    pub horizontal: bool,
    /// Whether the content moves towards the left or the top.
    pub forward: bool,
    /// The length of the content, in dots.
    pub content: u64,
    /// The content repeats after this many dots.
    pub lap: u64,
}

impl ScrollTrack {
    pub fn of(header: &Header) -> Option<Self> {
        let horizontal = matches!(header.scroll?, Direction::Left | Direction::Right);
        let forward = matches!(header.scroll?, Direction::Left | Direction::Up);
        let window = header.shown_area();
        let (content, window) = if horizontal { (header.width, window.width) } else { (header.height, window.height) };
        let content = u64::from(content);
        Some(Self { horizontal, forward, content, lap: (content + u64::from(header.gap)).max(window.into()) })
    }

    /// The dots of the window that are on the panel.
    pub fn visible(self, header: &Header, (width, height): (usize, usize)) -> Range<u64> {
        let area = header.shown_area();
        let (start, length, panel) =
            if self.horizontal { (area.x, area.width, width) } else { (area.y, area.height, height) };
        let within = |edge: i64| (edge - i64::from(start)).clamp(0, length.into()) as u64;
        within(0)..within(panel as i64)
    }

    /// Which dot of the content is at the window's left or top edge, when the content's leading end is at dot `front`
    /// of the window.
    pub fn offset_with_front_at(self, front: u64) -> u64 {
        (if self.forward { 0 } else { self.content } + self.lap - front % self.lap) % self.lap
    }

    /// The distance in dots from the start of the content's first pass to the end of its last.
    pub fn length_of(self, passes: u32) -> u64 {
        self.lap.saturating_mul(passes.saturating_sub(1).into()).saturating_add(self.content)
    }
}

/// How long a layer's passes take. A scroll's passes end when the content has left. Returns `None` for a layer
/// that has no passes or does not move.
pub fn time_of_passes(header: &Header, panel: (usize, usize)) -> Option<Duration> {
    let nanos = match ScrollTrack::of(header).filter(|_| header.is_scrolling()) {
        Some(track) => {
            let visible = track.visible(header, panel);
            let steps = track.length_of(header.passes).saturating_add(visible.end - visible.start);
            (u128::from(steps) * UNITS_PER_DOT).div_ceil(header.speed.0.into())
        }
        None if header.frames() > 1 => {
            header.frame_ms.iter().map(|&ms| u128::from(ms)).sum::<u128>() * 1_000_000 * u128::from(header.passes)
        }
        None => return None,
    };
    (header.passes > 0).then(|| Duration::from_nanos(nanos.min(u64::MAX.into()) as u64))
}

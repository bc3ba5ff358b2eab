//! Where a layer has got to at a given time: its scroll, its effect and its animation.
//!
//! Everything is worked out from a fixed starting point in whole numbers, so nothing drifts.

use crate::driver::units::Nanos;
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::style::{Direction, Effect};

/// Nanoseconds times thousandths of a dot a second, in one step.
const STEP: u128 = 1_000_000_000_000;
const NANOS_PER_MS: u64 = 1_000_000;
const DEFAULT_PERIOD_MS: u32 = 1000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pose {
    pub frame: usize,
    /// The dot of the content that is at the window's left or top edge.
    pub offset: u64,
    pub phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Plain,
    Inverse,
    Dark,
}

/// A layer's extent along the line on which it scrolls.
#[derive(Debug, Clone, Copy)]
pub struct Track {
    pub horizontal: bool,
    content: u64,
    /// The content repeats after this many dots.
    pub lap: u64,
}

impl Track {
    pub fn of(header: &Header) -> Option<Self> {
        let horizontal = matches!(header.scroll?, Direction::Left | Direction::Right);
        let window = header.shown_area();
        let (content, window) = if horizontal { (header.width, window.width) } else { (header.height, window.height) };
        let content = u64::from(content);
        Some(Self { horizontal, content, lap: (content + u64::from(header.gap)).max(window.into()) })
    }
}

pub struct Motion {
    scroll: Scroll,
    effect_since: Nanos,
    animation_since: Nanos,
    /// When each frame ends, in milliseconds from the start.
    frame_ends: Vec<u64>,
}

/// A scroll's state at one moment.
#[derive(Clone, Copy)]
struct Scroll {
    at: Nanos,
    offset: u64,
    /// How far it is towards the next step, out of [`STEP`].
    fraction: u128,
    odd_step: bool,
}

impl Scroll {
    fn advanced(self, header: &Header, track: Track, now: Nanos) -> Self {
        let travel = self.fraction + u128::from((now - self.at).0) * u128::from(header.speed.0);
        let steps = travel / STEP;
        let moved = (steps % u128::from(track.lap)) as u64;
        let forward = matches!(header.scroll, Some(Direction::Left | Direction::Up));
        Self {
            at: now.max(self.at),
            offset: (self.offset + if forward { moved } else { track.lap - moved }) % track.lap,
            fraction: travel % STEP,
            odd_step: self.odd_step ^ (steps % 2 == 1),
        }
    }
}

impl Motion {
    /// The motion of `header`, taking over with no jump from that of the commit before it.
    pub fn new(header: &Header, previous: Option<(&Self, &Header)>, panel: (usize, usize), now: Nanos) -> Self {
        let start = Scroll { at: now, offset: 0, fraction: 0, odd_step: false };
        let ends = header.frame_ms.iter().scan(0, |end, &time| {
            *end += u64::from(time);
            Some(*end)
        });
        let mut motion = Self { scroll: start, effect_since: now, animation_since: now, frame_ends: ends.collect() };
        let Some((old, old_header)) = previous else { return motion };
        if (old_header.effect, old_header.period_ms) == (header.effect, header.period_ms) {
            motion.effect_since = old.effect_since;
        }
        if old_header.opened_at_ns == header.opened_at_ns {
            motion.animation_since = old.animation_since;
        }
        match (Track::of(old_header), Track::of(header)) {
            (Some(from), Some(to)) if from.horizontal == to.horizontal => {
                let scroll = old.scroll.advanced(old_header, from, now);
                let visible = visible_length(old_header, from, panel);
                motion.scroll = Scroll { offset: carry_offset(scroll.offset, from, to, visible), ..scroll };
            }
            _ => {}
        }
        motion
    }

    pub fn pose(&self, header: &Header, now: Nanos) -> Pose {
        let scroll = Track::of(header).map(|track| self.scroll.advanced(header, track, now));
        let period_ms = if header.period_ms == 0 { DEFAULT_PERIOD_MS } else { header.period_ms };
        let period = u64::from(period_ms) * NANOS_PER_MS;
        let second_half = (now - self.effect_since).0 % period >= period / 2;
        let moving = scroll.filter(|_| header.speed.0 > 0);
        let phase = match header.effect {
            Effect::Reverse => Phase::Inverse,
            Effect::Blink if second_half => Phase::Dark,
            Effect::Flash if moving.map_or(second_half, |scroll| scroll.odd_step) => Phase::Inverse,
            _ => Phase::Plain,
        };
        Pose { frame: self.frame(header.plays, now), offset: scroll.map_or(0, |scroll| scroll.offset), phase }
    }

    fn frame(&self, plays: u32, now: Nanos) -> usize {
        let Some(&length @ 1..) = self.frame_ends.last() else { return 0 };
        let elapsed = (now - self.animation_since).0 / NANOS_PER_MS;
        if plays != 0 && elapsed / length >= plays.into() {
            return self.frame_ends.len() - 1;
        }
        self.frame_ends.partition_point(|&end| end <= elapsed % length)
    }
}

/// How far from its first edge the window is still on the panel.
fn visible_length(header: &Header, track: Track, (width, height): (usize, usize)) -> u64 {
    let area = header.shown_area();
    let (start, length, panel) =
        if track.horizontal { (area.x, area.width, width) } else { (area.y, area.height, height) };
    (panel as i64 - i64::from(start)).clamp(0, length.into()) as u64
}

/// The window may show the end of one lap and the start of the next. When the lap's length changes only one of
/// them can stay where it is: the one that fills more of the window.
fn carry_offset(offset: u64, from: Track, to: Track, visible: u64) -> u64 {
    let next_start = from.lap - offset;
    let shown_of_this_lap = from.content.saturating_sub(offset);
    let shown_of_next_lap = visible.saturating_sub(next_start).min(from.content);
    if shown_of_next_lap > shown_of_this_lap { (to.lap - next_start % to.lap) % to.lap } else { offset % to.lap }
}

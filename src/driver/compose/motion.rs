//! Where a layer has got to at a given time: its scroll, its effect and its animation.
//!
//! Everything is worked out from a fixed starting point in whole numbers, so nothing drifts.

use crate::driver::units::Nanos;
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::scroll_track::{STEP, ScrollTrack, time_of_passes};
use crate::framebuffer::style::Effect;

const NANOS_PER_MS: u64 = 1_000_000;
const EVERYWHERE: (u64, u64) = (0, u64::MAX);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Pose {
    pub frame: usize,
    /// The dot of the content that is at the window's left or top edge.
    pub offset: u64,
    /// From and up to which dot of the window the content shows, while it enters or leaves.
    pub reach: (u64, u64),
    pub phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    Plain,
    Inverse,
    Dark,
}

pub struct Motion {
    scroll: Scroll,
    effect_since: Nanos,
    animation_since: Nanos,
    /// When the layer is to be removed.
    end: Option<Nanos>,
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
    /// Of content that came in from the edge: the dot of the window at which its leading end is, or would be by now.
    front: Option<i64>,
}

impl Scroll {
    fn start(header: &Header, panel: (usize, usize), now: Nanos) -> Self {
        let in_place = Self { at: now, offset: 0, fraction: 0, odd_step: false, front: None };
        let Some(track) = ScrollTrack::of(header).filter(|_| enters(header)) else { return in_place };
        let visible = track.visible(header, panel);
        let front = if track.forward { visible.end } else { visible.start };
        Self { offset: track.offset_with_front_at(front), front: Some(front as i64), ..in_place }
    }

    fn reach(self, track: ScrollTrack, passes: u32) -> (u64, u64) {
        let Some(front) = self.front.map(i128::from) else { return EVERYWHERE };
        let length = if passes == 0 { i128::from(u64::MAX) * 2 } else { track.length_of(passes).into() };
        let (from, to) = if track.forward { (front, front + length) } else { (front - length, front) };
        let dot = |at: i128| at.clamp(0, u64::MAX.into()) as u64;
        (dot(from), dot(to))
    }

    fn advanced(self, header: &Header, track: ScrollTrack, now: Nanos) -> Self {
        let travel = self.fraction + u128::from((now - self.at).0) * u128::from(header.speed.0);
        let steps = travel / STEP;
        let moved = (steps % u128::from(track.lap)) as u64;
        let shift = i64::try_from(steps).unwrap_or(i64::MAX) * if track.forward { -1 } else { 1 };
        Self {
            at: now.max(self.at),
            offset: (self.offset + if track.forward { moved } else { track.lap - moved }) % track.lap,
            fraction: travel % STEP,
            odd_step: self.odd_step ^ (steps % 2 == 1),
            front: self.front.map(|front| front.saturating_add(shift)),
        }
    }
}

fn enters(header: &Header) -> bool {
    (header.enters || header.passes > 0) && header.is_scrolling()
}

impl Motion {
    /// The motion of `header`, taking over with no jump from that of the commit before it.
    pub fn new(header: &Header, previous: Option<(&Self, &Header)>, panel: (usize, usize), now: Nanos) -> Self {
        let ends = header.frame_ms.iter().scan(0, |end, &time| {
            *end += u64::from(time);
            Some(*end)
        });
        let mut motion = Self {
            scroll: Scroll::start(header, panel, now),
            effect_since: now,
            animation_since: now,
            end: end_of(header, panel, now),
            frame_ends: ends.collect(),
        };
        let Some((old, old_header)) = previous else { return motion };
        let is_new_content = header.started_at_ns != 0 && header.started_at_ns != old_header.started_at_ns;
        if (old_header.effect, old_header.period_ms) == (header.effect, header.period_ms) {
            motion.effect_since = old.effect_since;
        }
        if old_header.opened_at_ns == header.opened_at_ns && !is_new_content {
            motion.animation_since = old.animation_since;
        }
        let starts_afresh = is_new_content && (enters(header) || header.lingers);
        match (ScrollTrack::of(old_header), ScrollTrack::of(header)) {
            (Some(from), Some(to)) if from.horizontal == to.horizontal && !starts_afresh => {
                let scroll = old.scroll.advanced(old_header, from, now);
                let visible = from.visible(old_header, panel);
                // Content that turns back, or stands still, must not be left outside the window.
                let front = scroll.front.filter(|_| from.forward == to.forward && enters(header));
                let offset = match front {
                    Some(front) if (visible.start as i64..=visible.end as i64).contains(&front) => {
                        to.offset_with_front_at(front as u64)
                    }
                    _ => carry_offset(scroll.offset, from, to, visible.end),
                };
                motion.scroll = Scroll { offset, front, ..scroll };
            }
            _ => {}
        }
        motion
    }

    pub fn is_over(&self, now: Nanos) -> bool {
        self.end.is_some_and(|end| end <= now)
    }

    pub fn pose(&self, header: &Header, now: Nanos) -> Pose {
        let track = ScrollTrack::of(header);
        let scroll = track.map(|track| self.scroll.advanced(header, track, now));
        let period = header.period().as_nanos() as u64;
        let second_half = (now - self.effect_since).0 % period >= period / 2;
        let stepping = scroll.filter(|_| header.is_scrolling() && !header.flashes_by_period);
        let phase = match header.effect {
            Effect::Reverse => Phase::Inverse,
            Effect::Blink if second_half => Phase::Dark,
            Effect::Flash if stepping.map_or(second_half, |scroll| scroll.odd_step) => Phase::Inverse,
            _ => Phase::Plain,
        };
        let reach = scroll.zip(track).map_or(EVERYWHERE, |(scroll, track)| scroll.reach(track, header.passes));
        Pose { frame: self.frame(header.plays, now), offset: scroll.map_or(0, |scroll| scroll.offset), reach, phase }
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

/// A lifetime counts from the writer's start, so that it runs on while the daemon restarts. Passes are seen whole.
fn end_of(header: &Header, panel: (usize, usize), now: Nanos) -> Option<Nanos> {
    let start = if header.started_at_ns == 0 { now.0 } else { header.started_at_ns.min(now.0) };
    let of_lifetime = (header.lifetime_ms > 0).then(|| start + u64::from(header.lifetime_ms) * NANOS_PER_MS);
    let passes = time_of_passes(header, panel).filter(|_| !header.lingers);
    let of_passes = passes.map(|time| now.0.saturating_add(time.as_nanos() as u64));
    of_lifetime.into_iter().chain(of_passes).min().map(Nanos)
}

/// The window may show the end of one lap and the start of the next. When the lap's length changes only one of
/// them can stay where it is: the one that fills more of the window.
fn carry_offset(offset: u64, from: ScrollTrack, to: ScrollTrack, visible: u64) -> u64 {
    let next_start = from.lap - offset;
    let shown_of_this_lap = from.content.saturating_sub(offset);
    let shown_of_next_lap = visible.saturating_sub(next_start).min(from.content);
    if shown_of_next_lap > shown_of_this_lap { (to.lap - next_start % to.lap) % to.lap } else { offset % to.lap }
}

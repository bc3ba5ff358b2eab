//! Works out the state of a layer's scroll, effect and animation at a given time.
//!
//! Everything is worked out from a fixed starting point in whole numbers, so nothing drifts.

use crate::driver::units::Nanos;
use crate::framebuffer::blend::{EVERYWHERE, EffectPhase, MotionState};
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::scroll_track::{ScrollTrack, UNITS_PER_DOT, time_of_passes};
use crate::framebuffer::style::Effect;

const NANOS_PER_MS: u64 = 1_000_000;

/// The starting points from which a layer's [`MotionState`] at any later time follows.
pub struct Motion {
    scroll: ScrollState,
    /// When the first period of the blink or flash began.
    effect_since: Nanos,
    /// When the animation's first frame began.
    animation_since: Nanos,
    /// When the layer is to be removed, if it is a notice.
    end: Option<Nanos>,
    /// When each frame ends, in milliseconds from the start.
    frame_ends: Vec<u64>,
}

/// A scroll's state at one moment.
#[derive(Clone, Copy)]
struct ScrollState {
    at: Nanos,
    /// The dot of the content that is at the window's left or top edge.
    offset: u64,
    /// How far the scroll is towards its next step, out of [`UNITS_PER_DOT`].
    fraction: u128,
    /// Whether an odd number of steps has been made. A flash that follows the scroll inverts on odd steps.
    odd_step: bool,
    /// If the content came in from the edge, the dot of the window that its leading end has reached. That dot may lie
    /// far outside the window.
    front: Option<i64>,
}

impl ScrollState {
    fn start(header: &Header, panel_size: (usize, usize), now: Nanos) -> Self {
        let in_place = Self { at: now, offset: 0, fraction: 0, odd_step: false, front: None };
        let Some(track) = ScrollTrack::of(header).filter(|_| enters(header)) else { return in_place };
        let visible = track.visible(header, panel_size);
        let front = if track.forward { visible.end } else { visible.start };
        Self { offset: track.offset_with_front_at(front), front: Some(front as i64), ..in_place }
    }

    /// Returns [`MotionState::content_span`] for content that scrolls through `passes` times, or for ever with 0.
    fn content_span(self, track: ScrollTrack, passes: u32) -> (u64, u64) {
        let Some(front) = self.front.map(i128::from) else { return EVERYWHERE };
        let length = if passes == 0 { i128::from(u64::MAX) * 2 } else { track.length_of(passes).into() };
        let (from, to) = if track.forward { (front, front + length) } else { (front - length, front) };
        let dot = |at: i128| at.clamp(0, u64::MAX.into()) as u64;
        (dot(from), dot(to))
    }

    /// Returns the scroll's state at the later time `now`.
    fn advanced(self, header: &Header, track: ScrollTrack, now: Nanos) -> Self {
        let travel = self.fraction + u128::from((now - self.at).0) * u128::from(header.speed.0);
        let steps = travel / UNITS_PER_DOT;
        let moved = (steps % u128::from(track.lap)) as u64;
        let shift = i64::try_from(steps).unwrap_or(i64::MAX) * if track.forward { -1 } else { 1 };
        Self {
            at: now.max(self.at),
            offset: (self.offset + if track.forward { moved } else { track.lap - moved }) % track.lap,
            fraction: travel % UNITS_PER_DOT,
            odd_step: self.odd_step ^ (steps % 2 == 1),
            front: self.front.map(|front| front.saturating_add(shift)),
        }
    }
}

/// Whether a layer's scroll starts with the content outside the window.
fn enters(header: &Header) -> bool {
    (header.enters || header.passes > 0) && header.is_scrolling()
}

impl Motion {
    /// Starts the motion that `header` describes. It takes over from that of the `previous` commit with no jump.
    pub fn new(header: &Header, previous: Option<(&Self, &Header)>, panel_size: (usize, usize), now: Nanos) -> Self {
        let ends = header.frame_ms.iter().scan(0, |end, &time| {
            *end += u64::from(time);
            Some(*end)
        });
        let mut motion = Self {
            scroll: ScrollState::start(header, panel_size, now),
            effect_since: now,
            animation_since: now,
            end: end_of(header, panel_size, now),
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
                let visible = from.visible(old_header, panel_size);
                // Content that turns back, or stands still, must not be left outside the window.
                let front = scroll.front.filter(|_| from.forward == to.forward && enters(header));
                let offset = match front {
                    Some(front) if (visible.start as i64..=visible.end as i64).contains(&front) => {
                        to.offset_with_front_at(front as u64)
                    }
                    _ => carry_offset(scroll.offset, from, to, visible.end),
                };
                motion.scroll = ScrollState { offset, front, ..scroll };
            }
            _ => {}
        }
        motion
    }

    pub fn is_over(&self, now: Nanos) -> bool {
        self.end.is_some_and(|end| end <= now)
    }

    pub fn state_at(&self, header: &Header, now: Nanos) -> MotionState {
        let track = ScrollTrack::of(header);
        let scroll = track.map(|track| self.scroll.advanced(header, track, now));
        let period = header.period().as_nanos() as u64;
        let second_half = (now - self.effect_since).0 % period >= period / 2;
        let stepping = scroll.filter(|_| header.is_scrolling() && !header.flashes_by_period);
        let phase = match header.effect {
            Effect::Reverse => EffectPhase::Inverse,
            Effect::Blink if second_half => EffectPhase::Dark,
            Effect::Flash if stepping.map_or(second_half, |scroll| scroll.odd_step) => EffectPhase::Inverse,
            _ => EffectPhase::Plain,
        };
        let content_span =
            scroll.zip(track).map_or(EVERYWHERE, |(scroll, track)| scroll.content_span(track, header.passes));
        MotionState {
            frame: self.frame(header.plays, now),
            offset: scroll.map_or(0, |scroll| scroll.offset),
            content_span,
            phase,
        }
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

/// Returns when a notice ends. A lifetime counts from the writer's start time, so that it runs on while the daemon
/// restarts. Passes count from `now`, so that each is seen whole.
fn end_of(header: &Header, panel_size: (usize, usize), now: Nanos) -> Option<Nanos> {
    let start = if header.started_at_ns == 0 { now.0 } else { header.started_at_ns.min(now.0) };
    let of_lifetime = (header.lifetime_ms > 0).then(|| start + u64::from(header.lifetime_ms) * NANOS_PER_MS);
    let passes = time_of_passes(header, panel_size).filter(|_| !header.lingers);
    let of_passes = passes.map(|time| now.0.saturating_add(time.as_nanos() as u64));
    of_lifetime.into_iter().chain(of_passes).min().map(Nanos)
}

/// Converts a scroll's offset to new content of another length. The window may show the end of one lap and the start of
/// the next. Only one of the two can stay where it is, so the one that fills more of the window does.
fn carry_offset(offset: u64, from: ScrollTrack, to: ScrollTrack, visible: u64) -> u64 {
    let next_start = from.lap - offset;
    let shown_of_this_lap = from.content.saturating_sub(offset);
    let shown_of_next_lap = visible.saturating_sub(next_start).min(from.content);
    if shown_of_next_lap > shown_of_this_lap { (to.lap - next_start % to.lap) % to.lap } else { offset % to.lap }
}

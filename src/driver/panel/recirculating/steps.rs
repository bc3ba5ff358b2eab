//! The pages that show one picture. A module row is loaded only where it has to change.

use super::Wall;
use super::pages::{Page, PageData, SelectedRows};
use super::timeline::Segment;
use crate::driver::config::panel::Dimming;
use crate::driver::units::Nanos;
use crate::driver::waveform::{Program, RefreshSet, Step, Steps};

/// The loading of one segment's data into one module row. The time is counted for one row of LEDs.
#[derive(Clone, Copy)]
struct Load {
    time: Nanos,
    row: usize,
    segment: usize,
}

/// Writes the steps that show one picture on a wall.
pub struct StepBuilder<'a> {
    wall: &'a Wall,
    data: &'a [u8],
    segments: Vec<Segment>,
    lead: Nanos,
    period: Nanos,
}

impl<'a> StepBuilder<'a> {
    pub fn new(wall: &'a Wall, data: &'a [u8], brightness: f64) -> Self {
        let segments = wall.timeline.segments(brightness);
        let period = segments.iter().map(|segment| segment.length).sum();
        Self { wall, data, segments, lead: wall.pages.lead(), period }
    }

    fn zeros(&self) -> usize {
        self.wall.planes.end()
    }

    fn plane_at(&self, segment: usize, row: usize) -> usize {
        self.segments[segment].slot.map_or(self.zeros(), |slot| self.wall.planes.at(row, slot))
    }

    /// The refreshes on which a segment is loaded with its plane rather than with zeros.
    fn turn(&self, segment: usize) -> RefreshSet {
        if self.wall.dimming == Dimming::None {
            self.segments[segment].shown.turn(segment)
        } else {
            RefreshSet::new(1, 0)
        }
    }

    /// What a module row holds in a segment, unless that differs from refresh to refresh.
    fn content(&self, segment: usize, row: usize) -> Option<&'a [u8]> {
        let plane = self.wall.planes.plane(self.data, self.plane_at(segment, row));
        (self.turn(segment).is_always() || plane.iter().all(|&byte| byte == 0)).then_some(plane)
    }

    /// What a refresh leaves in a module row.
    pub fn left_in(&self, row: usize) -> Option<&'a [u8]> {
        self.content(self.segments.len() - 1, row)
    }

    fn must_load(&self, segment: usize, row: usize) -> bool {
        let content = self.content(segment, row);
        let before = self.content(segment.checked_sub(1).unwrap_or(self.segments.len() - 1), row);
        // Page-count modules clear themselves.
        self.wall.dimming == Dimming::PageCount || content.is_none() || content != before
    }

    /// `changed` marks the module rows that may not hold what a refresh leaves in them.
    pub fn write(&self, changed: &[bool], program: &mut Program) {
        let (pages, place) = (&self.wall.pages, self.wall.timeline.place);
        let last = self.segments.len() - 1;
        program.period = self.period * pages.height;

        // The first segment loads some rows anyway.
        program.entry_time = pages.pacing.time_of(&program.entry.0);
        for row in (0..pages.down).filter(|&row| changed[row] && !self.must_load(0, row)) {
            let page = Page {
                start: program.entry_time,
                ..self.load_page(Load { time: Nanos::ZERO, row, segment: last }, place)
            };
            pages.page(&mut program.entry, page, |_, _| {});
            program.entry_time += place * pages.height;
        }

        let mut loads = Vec::new();
        let mut starts = vec![Nanos::ZERO];
        for (segment, length) in self.segments.iter().map(|segment| segment.length).enumerate() {
            let spacing = if self.wall.dimming == Dimming::PageCount { length / pages.down } else { place };
            let load = |row: usize| Load { time: starts[segment] + spacing * row, row, segment };
            loads.extend((0..pages.down).filter(|&row| self.must_load(segment, row)).map(load));
            starts.push(starts[segment] + length);
        }

        // A module row that is never loaded would keep a glitch for ever, so each refresh ends by loading one again.
        let still: Vec<usize> = (0..pages.down).filter(|&row| loads.iter().all(|load| load.row != row)).collect();
        let reloads_all_the_time =
            self.wall.dimming == Dimming::None && loads.is_empty() && self.period <= self.wall.longest_row;
        let reload_time = if reloads_all_the_time {
            self.period
        } else if still.is_empty() {
            Nanos::ZERO
        } else {
            place
        };
        let end = self.period - reload_time;
        let steps = &mut program.refresh;
        match self.wall.dimming {
            Dimming::BlankingPulse => self.pulsed(steps, &loads, &starts),
            Dimming::None | Dimming::PageCount => self.always_lit(steps, &loads, end),
        }
        for (turn, &row) in still.iter().enumerate() {
            let page = self.load_page(Load { time: end, row, segment: last }, reload_time);
            steps.when(RefreshSet::new(still.len(), turn), |steps| pages.page(steps, page, |_, _| {}));
        }
    }

    fn load_page(&self, load: Load, row_time: Nanos) -> Page {
        let data = PageData::Plane(self.plane_at(load.segment, load.row));
        Page { selected: SelectedRows::Row(load.row), data, ..self.hold_page(load.time, row_time) }
    }

    fn hold_page(&self, time: Nanos, row_time: Nanos) -> Page {
        Page {
            start: time * self.wall.pages.height,
            lead: self.lead,
            row_time,
            selected: SelectedRows::None,
            data: PageData::Repeated(self.zeros()),
        }
    }

    /// Each page lasts until the next load, so that there are as few bursts to smear as can be.
    fn always_lit(&self, steps: &mut Steps, loads: &[Load], end: Nanos) {
        let pages = &self.wall.pages;
        let starts = [None].into_iter().chain(loads.iter().copied().map(Some));
        let ends = loads.iter().map(|load| load.time).chain([end]);
        for (load, end) in starts.zip(ends) {
            let start = load.map_or(Nanos::ZERO, |load| load.time);
            let count = match self.wall.dimming {
                Dimming::PageCount => usize::from(load.is_some()),
                _ => (end - start).0.div_ceil(self.wall.longest_row.0) as usize,
            };
            for index in 0..count {
                let page_start = |index: usize| start + (end - start) * index / count;
                let (from, to) = (page_start(index), page_start(index + 1));
                match load.filter(|_| index == 0) {
                    None => pages.page(steps, self.hold_page(from, to - from), |_, _| {}),
                    Some(load) => {
                        let page = self.load_page(load, to - from);
                        let dark = Page { data: PageData::Repeated(self.zeros()), ..page };
                        let play = |page| move |steps: &mut Steps| pages.page(steps, page, |_, _| {});
                        steps.either(self.turn(load.segment), play(page), play(dark));
                    }
                }
            }
        }
    }

    fn pulsed(&self, steps: &mut Steps, loads: &[Load], starts: &[Nanos]) {
        let (pages, timeline) = (&self.wall.pages, &self.wall.timeline);
        for (index, segment) in self.segments.iter().enumerate() {
            for &load in loads.iter().filter(|load| load.segment == index) {
                pages.page(steps, self.load_page(load, timeline.place), |_, _| {});
            }
            let start = starts[index] + timeline.loading_before_pulse();
            let end = starts[index + 1].min(self.period - timeline.place);
            if !segment.shown.is_dark() {
                pages.page(steps, self.hold_page(start, end - start), |steps, row| {
                    steps.when(segment.shown.turn(index + row), |steps| steps.push(Step::Light(segment.shown.time)));
                });
            }
        }
    }
}

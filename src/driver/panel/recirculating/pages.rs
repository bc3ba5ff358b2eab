//! The steps of a page, which is one scan of a wall's modules: a burst of clocks for each row of LEDs in turn.

use crate::driver::config::Settings;
use crate::driver::config::wiring::Role;
use crate::driver::units::{Nanos, Pin, PinSet};
use crate::driver::waveform::{Pacing, Step, Steps};

/// The least pause after a burst. With less, a row is smeared more than it is shown.
const MIN_PAUSE_CLOCKS: usize = 10;

/// The module rows that take new data in a page. The others recirculate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SelectedRows {
    None,
    Row(usize),
    All,
}

/// Where a page's data is.
#[derive(Debug, Clone, Copy)]
pub enum PageData {
    /// The data at this offset has a burst for each module column, for each row of LEDs.
    Plane(usize),
    /// The data at this offset is one burst, which every module column gets for every row of LEDs.
    Repeated(usize),
}

/// The size and the pins of a wall, from which the steps of its pages are written.
#[derive(Debug, Clone)]
pub struct Pages {
    /// The number of LEDs in a module's row. Each row is shifted in by one burst of that many clocks.
    pub width: usize,
    pub height: usize,
    pub across: usize,
    pub down: usize,
    /// The clock pins: one for each module column, or a single one that a decoder routes to the columns.
    clocks: Vec<Pin>,
    clock_address: Vec<Pin>,
    selects: Vec<Pin>,
    /// The data, clock and latch of the 74HC595 chain that stands in for `selects`.
    select_chain: Option<[Pin; 3]>,
    reset: PinSet,
    pub pacing: Pacing,
}

impl Pages {
    pub fn new(settings: &Settings, pacing: Pacing) -> Self {
        let (panel, wiring) = (&settings.panel, &settings.wiring);
        let chain = [Role::SelectData, Role::SelectClock, Role::SelectLatch].map(|role| wiring.pins(role)).concat();
        Self {
            width: panel.module.width,
            height: panel.module.height,
            across: panel.across,
            down: panel.down,
            clocks: wiring.pins(Role::Clock),
            clock_address: wiring.pins(Role::ClockAddress),
            selects: wiring.pins(Role::Select),
            select_chain: chain.try_into().ok(),
            reset: wiring.set(Role::Reset),
            pacing,
        }
    }

    pub fn pause(&self) -> Nanos {
        self.pacing.clock * MIN_PAUSE_CLOCKS
    }

    pub fn burst_time(&self) -> Nanos {
        self.pacing.shift(self.width)
    }

    /// The time from the start of a page to its first burst.
    pub fn lead(&self) -> Nanos {
        let time = |selected| {
            let mut steps = Steps::default();
            self.begin(&mut steps, selected);
            self.pacing.time_of(&steps.0)
        };
        // A row in the middle moves the most pins.
        time(SelectedRows::Row(self.down / 2)).max(time(SelectedRows::All)) + self.pacing.until()
    }

    /// The shortest time from one row's bursts to the next row's.
    pub fn shortest_row(&self) -> Nanos {
        let mut steps = Steps::default();
        self.bursts(&mut steps, PageData::Repeated(0), 0);
        // The last column needs its whole pause too, in case the next page clocks all columns together.
        self.pacing.time_of(&steps.0) + self.lead().max(self.pause()) + self.pacing.until()
    }

    /// Starts a page with a reset pulse, and selects module rows. Between pages the counters are about to wrap anyway.
    pub fn begin(&self, steps: &mut Steps, selected: SelectedRows) {
        steps.push(Step::Pulse(self.reset));
        self.select(steps, selected);
    }

    fn select(&self, steps: &mut Steps, selected: SelectedRows) {
        let is_selected = |row: usize| selected == SelectedRows::All || selected == SelectedRows::Row(row);
        let Some([data, clock, latch]) = self.select_chain else {
            return steps
                .put(&self.selects, (0..self.selects.len()).filter(|&row| is_selected(row)).map(|row| 1 << row).sum());
        };
        let mut on_the_line = None;
        for bit in (0..self.down).rev().map(is_selected) {
            if on_the_line != Some(bit) {
                steps.put(&[data], bit.into());
                on_the_line = Some(bit);
            }
            steps.push(Step::Pause(self.pacing.half_clock()));
            steps.push(Step::Pulse(clock.into()));
        }
        steps.push(Step::Pulse(latch.into()));
    }

    /// Routes the clock to a module column, and gives the pins to clock it with.
    pub fn column(&self, steps: &mut Steps, column: usize) -> PinSet {
        steps.put(&self.clock_address, column as u64);
        self.clocks[column % self.clocks.len()].into()
    }

    pub fn bursts(&self, steps: &mut Steps, data: PageData, row: usize) {
        for column in 0..self.across {
            let at = match data {
                PageData::Plane(at) => at + (row * self.across + column) * self.width,
                PageData::Repeated(at) => at,
            };
            let clock = self.column(steps, column);
            steps.push(Step::Shift { clock, at: at as u32, len: self.width as u32 });
        }
    }

    /// Writes the steps of one page. `after_bursts` adds what each row of LEDs does in its pause.
    pub fn page(&self, steps: &mut Steps, page: Page, after_bursts: impl Fn(&mut Steps, usize)) {
        steps.push(Step::Until(page.start));
        self.begin(steps, page.selected);
        let together = page.selected == SelectedRows::None && self.clock_address.is_empty();
        for row in 0..self.height {
            steps.push(Step::Until(page.start + page.lead + page.row_time * row));
            match page.data {
                PageData::Repeated(at) if together => {
                    steps.push(Step::Shift {
                        clock: self.clocks.iter().copied().collect(),
                        at: at as u32,
                        len: self.width as u32,
                    });
                }
                data => self.bursts(steps, data, row),
            }
            after_bursts(steps, row);
        }
    }

    /// Fills every register with the zeros at `at`, as fast as it may go.
    pub fn clear(&self, steps: &mut Steps, at: usize) {
        steps.push(Step::Pause(self.pause()));
        self.begin(steps, SelectedRows::All);
        for row in 0..self.height {
            self.bursts(steps, PageData::Repeated(at), row);
            steps.push(Step::Pause(self.pause()));
        }
    }

    /// Leaves the clocks active with nothing selected, so that no pull on a floating line can clock a one in.
    pub fn park(&self, steps: &mut Steps) {
        self.select(steps, SelectedRows::None);
        steps.on(self.reset);
        steps.push(Step::Pause(self.pacing.clock));
        steps.on(self.clocks.iter().chain(self.select_chain.iter().flat_map(|chain| &chain[1..])).copied().collect());
    }

    /// About how many steps a page has.
    pub fn steps_in_page(&self) -> u64 {
        (self.height * (2 * self.across + 3) + 3 * self.down) as u64
    }
}

/// When one page is played, and what it loads into which module rows.
#[derive(Debug, Clone, Copy)]
pub struct Page {
    pub start: Nanos,
    /// The time from the start of the page to its first burst.
    pub lead: Nanos,
    pub row_time: Nanos,
    pub selected: SelectedRows,
    pub data: PageData,
}

//! The canvases of a matrix, and the handles that programs draw through.

use std::sync::{Arc, Condvar, Mutex};
use std::time::Instant;

use crate::critical::Critical;
use crate::surface::{MAX_PWM_BITS, Surface, Tone};
use crate::{Error, Result, lock};

pub(crate) struct Canvases {
    pub size: [usize; 2],
    pub state: Mutex<State>,
    /// Wakes the presenter.
    pub changed: Condvar,
}

pub(crate) struct State {
    pub surfaces: Vec<Surface>,
    pub shown: usize,
    /// The matrix's own, which new canvases start with.
    pub tone: Tone,
    /// Since when the layer has not had the shown canvas as it is.
    pub stale_since: Option<Instant>,
    /// Counts the drawing on the shown canvas, so that a pause in it can be seen.
    pub strokes: u64,
    pub is_deleted: bool,
}

impl Canvases {
    pub fn new(size: [usize; 2], tone: Tone) -> Self {
        let surfaces = vec![Surface::new(size, tone)];
        let state =
            State { surfaces, shown: 0, tone, stale_since: Some(Instant::now()), strokes: 0, is_deleted: false };
        Self { size, state: Mutex::new(state), changed: Condvar::new() }
    }

    /// For the program's threads.
    pub fn with_state<T>(&self, job: impl FnOnce(&mut State) -> T) -> Result<T> {
        let _critical = Critical::enter()?;
        let mut state = lock(&self.state);
        if state.is_deleted {
            return Err(Error::Failed("the matrix of this canvas has been deleted. Keep a reference to it.".into()));
        }
        Ok(job(&mut state))
    }
}

/// One canvas, or for the matrix itself whichever is shown.
#[derive(Clone)]
pub struct Canvas {
    pub(crate) all: Arc<Canvases>,
    pub(crate) index: Option<usize>,
}

impl Canvas {
    pub fn size(&self) -> [usize; 2] {
        self.all.size
    }

    /// Canvases are numbered from 0 in the order in which they were made.
    pub fn number(&self) -> Option<usize> {
        self.index
    }

    /// The job is also given this canvas's number.
    fn with_state<T>(&self, job: impl FnOnce(&mut State, usize) -> T) -> Result<T> {
        self.all.with_state(|state| job(state, self.index.unwrap_or(state.shown)))
    }

    /// What is drawn on the shown canvas reaches the panel with no further call.
    pub fn draw<T>(&self, job: impl FnOnce(&mut Surface) -> T) -> Result<T> {
        self.with_state(|state, index| {
            if index == state.shown {
                state.strokes += 1;
                if state.stale_since.is_none() {
                    state.stale_since = Some(Instant::now());
                    self.all.changed.notify_one();
                }
            }
            job(&mut state.surfaces[index])
        })
    }

    /// Leaves the panel as it is.
    pub fn inspect<T>(&self, job: impl FnOnce(&Surface) -> T) -> Result<T> {
        self.with_state(|state, index| job(&state.surfaces[index]))
    }

    /// The matrix gives back the number that it was given.
    pub fn brightness(&self) -> Result<u8> {
        self.with_state(|state, _| self.index.map_or(state.tone, |index| state.surfaces[index].tone()).brightness)
    }

    /// For what is drawn from now on. The matrix sets it on all its canvases.
    pub fn set_brightness(&self, brightness: u8) -> Result<()> {
        if self.index.is_none() {
            self.all.with_state(|state| {
                state.surfaces.iter_mut().for_each(|surface| surface.set_tone(Tone { brightness, ..surface.tone() }));
            })?;
        }
        self.retone(|tone| Tone { brightness, ..tone })
    }

    pub fn pwm_bits(&self) -> Result<u8> {
        self.inspect(|surface| surface.tone().pwm_bits)
    }

    /// Gives whether the number is within 1 to 11. Another is ignored.
    pub fn set_pwm_bits(&self, pwm_bits: u8) -> Result<bool> {
        let is_valid = (1..=MAX_PWM_BITS).contains(&pwm_bits);
        if is_valid {
            self.retone(|tone| Tone { pwm_bits, ..tone })?;
            // Unlike the rest of a tone, it changes the pixels that are there.
            self.draw(|_| ())?;
        }
        Ok(is_valid)
    }

    pub fn luminance_correct(&self) -> Result<bool> {
        self.inspect(|surface| surface.tone().luminance_correct)
    }

    pub fn set_luminance_correct(&self, luminance_correct: bool) -> Result<()> {
        self.retone(|tone| Tone { luminance_correct, ..tone })
    }

    /// Through the matrix, it reaches the shown canvas and those that are made later.
    fn retone(&self, change: impl Fn(Tone) -> Tone) -> Result<()> {
        self.with_state(|state, index| {
            if self.index.is_none() {
                state.tone = change(state.tone);
            }
            let surface = &mut state.surfaces[index];
            surface.set_tone(change(surface.tone()));
        })
    }
}

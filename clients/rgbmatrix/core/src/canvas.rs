//! The canvases of a matrix, and the handles that programs draw through.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Instant;

use crate::reentry_guard::ReentryGuard;
use crate::surface::{MAX_PWM_BITS, Surface, Tone};
use crate::{Error, Result, fork, lock};

/// All the canvases of one matrix, shared by the program's threads and the presenter.
pub(crate) struct Canvases {
    /// The width and the height that programs see, which a pixel mapper changes.
    size: [AtomicUsize; 2],
    /// Whether the program has deleted the matrix. Handles to its canvases may outlive it.
    pub is_deleted: AtomicBool,
    /// The [`fork::generation`] that started the matrix, or 0 before that.
    pub started_in: AtomicU32,
    pub state: Mutex<CanvasState>,
    /// Wakes the presenter when the shown canvas is drawn on or the matrix is deleted.
    pub changed: Condvar,
}

/// The canvases' pixels, and what the presenter must know about them.
pub(crate) struct CanvasState {
    pub surfaces: Vec<Surface>,
    /// The index in `surfaces` of the canvas that is on the panel.
    pub shown: usize,
    /// The tone of the matrix itself, which new canvases start with.
    pub tone: Tone,
    /// When the shown canvas first came to differ from the layer, or `None` while the layer is up to date.
    pub stale_since: Option<Instant>,
    /// The number of drawing calls on the shown canvas, by which the presenter sees a pause in the drawing.
    pub draw_calls: u64,
    /// After a pixel mapper: for each pixel of the layer, the index of the canvases' pixel that it shows, if any.
    pub sources: Option<Vec<u32>>,
}

impl Canvases {
    pub fn new(size: [usize; 2], tone: Tone) -> Self {
        let surfaces = vec![Surface::new(size, tone)];
        let state =
            CanvasState { surfaces, shown: 0, tone, stale_since: Some(Instant::now()), draw_calls: 0, sources: None };
        Self {
            size: size.map(AtomicUsize::new),
            is_deleted: AtomicBool::new(false),
            started_in: AtomicU32::new(0),
            state: Mutex::new(state),
            changed: Condvar::new(),
        }
    }

    pub fn size(&self) -> [usize; 2] {
        self.size.each_ref().map(|side| side.load(Ordering::Relaxed))
    }

    /// Fails once the matrix is deleted, and in a process that was forked after it started.
    #[inline]
    pub fn check_usable(&self) -> Result<()> {
        if ![0, fork::generation()].contains(&self.started_in.load(Ordering::Relaxed)) {
            return Err(Error::Forked);
        }
        if self.is_deleted.load(Ordering::Acquire) { Err(Error::Deleted) } else { Ok(()) }
    }

    /// Runs `job` under the lock, on a thread of the program. It fails if the matrix is not usable, and in a signal
    /// handler that has interrupted another call.
    #[inline]
    pub fn with_state<T>(&self, job: impl FnOnce(&mut CanvasState) -> T) -> Result<T> {
        self.check_usable()?;
        let _guard = ReentryGuard::enter()?;
        let mut state = lock(&self.state);
        // A deletion may have come in between, and freed the surfaces.
        if state.surfaces.is_empty() { Err(Error::Deleted) } else { Ok(job(&mut state)) }
    }

    /// Gives every canvas a new size. Each present pixel becomes the new one whose index `sources` has for it.
    pub fn remap(&self, size: [usize; 2], sources: &[u32]) -> Result<()> {
        self.with_state(|state| {
            for surface in &mut state.surfaces {
                surface.remap(size, sources);
            }
            let follow = |earlier: &u32| sources.get(*earlier as usize).copied().unwrap_or(u32::MAX);
            let composed = state.sources.as_ref().map(|earlier| earlier.iter().map(follow).collect());
            state.sources = composed.or_else(|| Some(sources.to_vec()));
            state.stale_since.get_or_insert_with(Instant::now);
            for (side, length) in self.size.iter().zip(size) {
                side.store(length, Ordering::Relaxed);
            }
            self.changed.notify_one();
        })
    }
}

/// A handle to one canvas of a matrix, or to whichever canvas is shown.
#[derive(Clone)]
pub struct Canvas {
    pub(crate) all: Arc<Canvases>,
    /// The canvas's number. The matrix's own handle has `None`, and follows the shown canvas.
    pub(crate) index: Option<usize>,
}

impl Canvas {
    pub fn size(&self) -> [usize; 2] {
        self.all.size()
    }

    /// Canvases are numbered from 0 in the order in which they were made.
    pub fn number(&self) -> Option<usize> {
        self.index
    }

    /// Runs `job` under the lock, with the index of the surface that this handle now stands for.
    #[inline]
    fn with_state<T>(&self, job: impl FnOnce(&mut CanvasState, usize) -> T) -> Result<T> {
        self.all.with_state(|state| job(state, self.index.unwrap_or(state.shown)))
    }

    /// Runs `job` on the pixels. What is drawn on the shown canvas reaches the panel with no further call.
    #[inline]
    pub fn draw<T>(&self, job: impl FnOnce(&mut Surface) -> T) -> Result<T> {
        self.with_state(|state, index| {
            if index == state.shown {
                state.draw_calls += 1;
                if state.stale_since.is_none() {
                    state.stale_since = Some(Instant::now());
                    self.all.changed.notify_one();
                }
            }
            job(&mut state.surfaces[index])
        })
    }

    /// Lets `job` read the pixels, without causing a commit.
    pub fn inspect<T>(&self, job: impl FnOnce(&Surface) -> T) -> Result<T> {
        self.with_state(|state, index| job(&state.surfaces[index]))
    }

    /// The brightness in percent. A canvas clamps it to 1 to 100, but the matrix returns the number that it was given.
    pub fn brightness(&self) -> Result<u8> {
        self.with_state(|state, _| self.index.map_or(state.tone, |index| state.surfaces[index].tone()).brightness)
    }

    /// Sets the brightness of what is drawn from now on. The matrix sets it on all its canvases.
    pub fn set_brightness(&self, brightness: u8) -> Result<()> {
        if self.index.is_none() {
            self.all.with_state(|state| {
                for surface in &mut state.surfaces {
                    surface.set_tone(Tone { brightness, ..surface.tone() });
                }
            })?;
        }
        self.change_tone(|tone| Tone { brightness, ..tone })
    }

    pub fn pwm_bits(&self) -> Result<u8> {
        self.inspect(|surface| surface.tone().pwm_bits)
    }

    /// Sets the colour depth and returns true, or returns false for a number outside 1 to 11.
    pub fn set_pwm_bits(&self, pwm_bits: u8) -> Result<bool> {
        let is_valid = (1..=MAX_PWM_BITS).contains(&pwm_bits);
        if is_valid {
            self.change_tone(|tone| Tone { pwm_bits, ..tone })?;
            // Unlike the rest of a tone, the depth changes how the existing pixels look, so they are committed again.
            self.draw(|_| ())?;
        }
        Ok(is_valid)
    }

    pub fn luminance_correct(&self) -> Result<bool> {
        self.inspect(|surface| surface.tone().luminance_correct)
    }

    pub fn set_luminance_correct(&self, luminance_correct: bool) -> Result<()> {
        self.change_tone(|tone| Tone { luminance_correct, ..tone })
    }

    /// Changes a canvas's tone. Through the matrix, the change reaches the shown canvas and those that are made later.
    fn change_tone(&self, change: impl Fn(Tone) -> Tone) -> Result<()> {
        self.with_state(|state, index| {
            if self.index.is_none() {
                state.tone = change(state.tone);
            }
            let surface = &mut state.surfaces[index];
            surface.set_tone(change(surface.tone()));
        })
    }
}

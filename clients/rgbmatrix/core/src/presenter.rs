//! Commits the shown canvas to the layer: at a swap, and from a thread of its own when the program draws on it.

use std::io::Write;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use ledscan::{Layer, Panel};

use crate::canvas::Canvases;
use crate::reentry_guard::ReentryGuard;
use crate::{Result, lock, notice, spawn};

/// A frame is committed when the drawing has paused for this long. Programs clear the shown canvas and draw it again,
/// and a frame taken between the two would flash black.
const DRAWING_PAUSE: Duration = Duration::from_millis(1);
/// Drawing that never pauses is committed after this long, or once the frame before it has had its refresh.
const MAX_WAIT: Duration = Duration::from_millis(8);
const RETRY_PAUSE: Duration = Duration::from_millis(200);
/// How often `show_refresh_rate` prints the rate.
const RATE_PRINT_PERIOD: Duration = Duration::from_secs(1);

/// The owner of a matrix's layer, which copies the shown canvas into it.
pub(crate) struct Presenter {
    pub panel: Panel,
    canvases: Arc<Canvases>,
    /// The layer, until the matrix is deleted. It is locked before the canvases, so that frames are committed in the
    /// order in which they were taken.
    layer: Mutex<Option<Layer>>,
    /// The `pwm_bits` of the options, which the daemon is taken to apply by itself.
    daemon_bits: u8,
}

impl Presenter {
    pub fn start(panel: Panel, layer: Layer, canvases: Arc<Canvases>, daemon_bits: u8) -> Result<Arc<Self>> {
        let presenter = Arc::new(Self { panel, canvases, layer: Mutex::new(Some(layer)), daemon_bits });
        presenter.commit()?;
        presenter.spawn(Self::follow_drawing)?;
        Ok(presenter)
    }

    pub fn show_refresh_rate(self: &Arc<Self>) -> Result<()> {
        self.spawn(|presenter| {
            while lock(&presenter.layer).is_some() {
                if let Ok(status) = presenter.panel.status() {
                    let _ = write!(std::io::stdout(), "\r{:7.1} Hz", status.refresh_hz).and(std::io::stdout().flush());
                }
                thread::sleep(RATE_PRINT_PERIOD);
            }
        })
    }

    fn spawn(self: &Arc<Self>, job: fn(&Self)) -> Result<()> {
        let presenter = self.clone();
        spawn(move || job(&presenter)).map(drop)
    }

    /// Takes the layer off the panel. The threads are not waited for, since a daemon that is away can hold them up.
    pub fn stop(&self) {
        lock(&self.layer).take();
        self.canvases.changed.notify_one();
    }

    /// Commits the shown canvas if it has changed. After a failure the presenter's thread tries again.
    pub fn commit(&self) -> Result<()> {
        let _guard = ReentryGuard::enter()?;
        let mut layer = lock(&self.layer);
        let mut state = lock(&self.canvases.state);
        let Some(layer) = layer.as_mut().filter(|_| state.stale_since.is_some()) else { return Ok(()) };
        state.surfaces[state.shown].copy_to(layer.rgba_mut(), self.daemon_bits);
        state.stale_since = None;
        drop(state);
        if let Err(error) = layer.commit() {
            lock(&self.canvases.state).stale_since = Some(Instant::now());
            self.canvases.changed.notify_one();
            return Err(error.into());
        }
        Ok(())
    }

    /// The presenter's thread, which commits what is drawn on the shown canvas, at most once a refresh.
    fn follow_drawing(&self) {
        let mut was_failing = false;
        while self.wait_for_drawing() {
            let outcome = self.commit().and_then(|()| Ok(self.panel.wait_for_refresh()?));
            if let Err(error) = &outcome {
                if !was_failing && lock(&self.layer).is_some() {
                    notice(error);
                }
                thread::sleep(RETRY_PAUSE);
            }
            was_failing = outcome.is_err();
        }
    }

    /// Sleeps until the shown canvas has changed and is due for a commit. Returns false once the matrix is deleted.
    fn wait_for_drawing(&self) -> bool {
        let Canvases { state, changed, .. } = &*self.canvases;
        let woken = changed.wait_while(lock(state), |state| state.stale_since.is_none() && !state.is_deleted);
        let mut draw_calls = woken.unwrap_or_else(PoisonError::into_inner).draw_calls;
        loop {
            thread::sleep(DRAWING_PAUSE);
            let state = lock(state);
            let is_overdue = state.stale_since.is_some_and(|since| since.elapsed() >= MAX_WAIT);
            if state.is_deleted || state.draw_calls == draw_calls || is_overdue {
                return !state.is_deleted;
            }
            draw_calls = state.draw_calls;
        }
    }
}

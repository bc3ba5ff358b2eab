//! Commits the shown canvas to the layer: at a swap, and from a thread of its own when the program draws on it.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use ledscan::Layer;

use crate::canvas::Canvases;
use crate::link::Link;
use crate::own_daemon::OwnDaemon;
use crate::reentry_guard::ReentryGuard;
use crate::{Error, Result, lock, notice, spawn};

/// A frame is committed when the drawing has paused for this long. Programs clear the shown canvas and draw it again,
/// and a frame taken between the two would flash black.
const DRAWING_PAUSE: Duration = Duration::from_millis(1);
/// Drawing that never pauses is committed after this long, or once the frame before it has had its refresh.
const MAX_WAIT: Duration = Duration::from_millis(8);
const RETRY_PAUSE: Duration = Duration::from_millis(50);
/// How long a wait outlasts a daemon that is away: enough for a service manager to restart it.
const RESTART_TIME: Duration = Duration::from_secs(10);
/// Commits may fail for this long without a notice, while the daemon puts its directory back.
const REPAIR_TIME: Duration = Duration::from_secs(2);
/// How often `show_refresh_rate` prints the rate.
const RATE_PRINT_PERIOD: Duration = Duration::from_secs(1);

/// The owner of a matrix's layer, which copies the shown canvas into it.
pub(crate) struct Presenter {
    pub link: Link,
    /// Whether the matrix has been deleted, and all that it held has been given back.
    pub is_finished: AtomicBool,
    canvases: Arc<Canvases>,
    /// The layer, until the matrix is deleted. It is locked before the canvases, so that frames are committed in the
    /// order in which they were taken.
    layer: Mutex<Option<Layer>>,
    /// The `pwm_bits` of the options, which the daemon is taken to apply by itself.
    daemon_bits: u8,
}

impl Presenter {
    /// `daemon` keeps a daemon that this program started running, until the matrix is deleted.
    pub fn start(
        link: Link,
        layer: Layer,
        daemon: Option<Arc<OwnDaemon>>,
        canvases: Arc<Canvases>,
        daemon_bits: u8,
    ) -> Result<Arc<Self>> {
        let (layer, is_finished) = (Mutex::new(Some(layer)), AtomicBool::new(false));
        let presenter = Arc::new(Self { link, is_finished, canvases, layer, daemon_bits });
        presenter.commit()?;
        presenter.spawn(|presenter| {
            presenter.follow_drawing();
            // This thread cleans up, because a program may delete the matrix in a signal handler, which must not.
            lock(&presenter.layer).take();
            presenter.link.close();
            drop(daemon);
            presenter.is_finished.store(true, Ordering::Release);
            lock(&presenter.canvases.state).surfaces = Vec::new();
        })?;
        Ok(presenter)
    }

    pub fn show_refresh_rate(self: &Arc<Self>) -> Result<()> {
        self.spawn(|presenter| {
            while presenter.canvases.check_usable().is_ok() {
                if let Ok(refreshes) = presenter.link.refreshes() {
                    let _ = write!(std::io::stdout(), "\r{:7.1} Hz", refreshes.hertz).and(std::io::stdout().flush());
                }
                thread::sleep(RATE_PRINT_PERIOD);
            }
        })
    }

    fn spawn(self: &Arc<Self>, job: impl FnOnce(&Self) + Send + 'static) -> Result<()> {
        let presenter = self.clone();
        spawn(move || job(&presenter)).map(drop)
    }

    /// Sleeps until the next refresh, and waits out a restart of the daemon. It ends soon after the matrix is deleted,
    /// or when `is_interrupted` says so, which is asked after a signal and while the daemon is away.
    pub fn wait_for_refresh(&self, is_interrupted: &mut dyn FnMut() -> bool) -> Result<()> {
        let start = Instant::now();
        while !self.link.try_wait_for_refresh() {
            self.canvases.check_usable()?;
            if is_interrupted() {
                return Err(Error::Interrupted);
            } else if start.elapsed() >= RESTART_TIME {
                return Err(self.link.cause_of_silence());
            }
        }
        Ok(())
    }

    /// Commits the shown canvas if it has changed. After a failure the presenter's thread tries again.
    pub fn commit(&self) -> Result<()> {
        let _guard = ReentryGuard::enter()?;
        let mut layer = lock(&self.layer);
        let mut state = lock(&self.canvases.state);
        let Some(layer) = layer.as_mut().filter(|_| state.stale_since.is_some()) else { return Ok(()) };
        state.surfaces[state.shown].copy_to(layer.rgba_mut(), state.sources.as_deref(), self.daemon_bits);
        state.stale_since = None;
        drop(state);
        if let Err(error) = self.link.commit(layer) {
            lock(&self.canvases.state).stale_since = Some(Instant::now());
            self.canvases.changed.notify_one();
            return Err(error);
        }
        Ok(())
    }

    /// The presenter's thread, which commits what is drawn on the shown canvas, at most once a refresh.
    fn follow_drawing(&self) {
        let (mut failing_since, mut has_said_so) = (None, false);
        while self.wait_for_drawing() {
            let start = Instant::now();
            match self.commit().and_then(|()| self.wait_for_refresh(&mut || false)) {
                Ok(()) | Err(Error::Deleted) => (failing_since, has_said_so) = (None, false),
                Err(error) => {
                    if failing_since.get_or_insert(start).elapsed() >= REPAIR_TIME && !has_said_so {
                        has_said_so = true;
                        notice(error);
                    }
                    thread::sleep(RETRY_PAUSE);
                }
            }
        }
    }

    /// Sleeps until the shown canvas has changed and is due for a commit. Returns false once the matrix is deleted.
    fn wait_for_drawing(&self) -> bool {
        let Canvases { state, changed, .. } = &*self.canvases;
        let is_deleted = || self.canvases.is_deleted.load(Ordering::Acquire);
        let woken = changed.wait_while(lock(state), |state| state.stale_since.is_none() && !is_deleted());
        let mut draw_calls = woken.unwrap_or_else(PoisonError::into_inner).draw_calls;
        loop {
            thread::sleep(DRAWING_PAUSE);
            let state = lock(state);
            let is_overdue = state.stale_since.is_some_and(|since| since.elapsed() >= MAX_WAIT);
            if is_deleted() || state.draw_calls == draw_calls || is_overdue {
                return !is_deleted();
            }
            draw_calls = state.draw_calls;
        }
    }
}

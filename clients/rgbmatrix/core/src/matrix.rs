//! A matrix: canvases, of which one is shown on a layer.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use ledscan::Panel;
use nix::unistd::Uid;

use crate::canvas::{Canvas, Canvases};
use crate::link::Link;
use crate::placement::Placement;
use crate::presenter::Presenter;
use crate::privileges::Account;
use crate::relay::Relay;
use crate::surface::{Surface, Tone};
use crate::{Error, Options, ReentryGuard, Result, fork, lock, notice, own_daemon};

/// The most pixels that one RGBA layer holds.
const MAX_PIXELS: usize = 4 << 20;
const CANVASES_BETWEEN_WARNINGS: usize = 500;
/// A deletion waits no longer than this for the panel to go dark.
const DELETION_TIME: Duration = Duration::from_secs(3);

/// What a program creates to draw on the panel: its canvases, and the layer that shows one of them.
pub struct Matrix {
    options: Options,
    placement: Placement,
    canvases: Arc<Canvases>,
    /// The size of the layer, which is that of the canvases until a pixel mapper is applied.
    layer_size: [usize; 2],
    /// What gets the frames onto the panel. It is empty until the matrix is started.
    presenter: OnceLock<Arc<Presenter>>,
    /// The daemon's count of refreshes at the last swap, or 0 if that swap's frame rate fraction was 1 or less.
    last_swap: AtomicU64,
}

impl Matrix {
    pub fn new(options: &Options) -> Result<Self> {
        options.validate()?;
        let placement = Placement::from_environment()?;
        // The fork must come before any thread starts, since only the calling thread survives it.
        if options.daemon > 0 {
            nix::unistd::daemon(true, false)
                .map_err(|error| Error::Failed(format!("cannot go into the background: {error}")))?;
        }
        let running = own_daemon::running()?;
        let starts_now = options.daemon >= 0 && options.do_gpio_init;
        let connection = starts_now.then(|| own_daemon::connect(options)).transpose()?;
        let panel = connection.as_ref().map(|(panel, _)| panel).or(running.as_ref());
        let size = choose_size(options, &placement, panel)?;
        if let Some(mismatch_notice) = running.as_ref().and_then(|running| mismatch_notice(options, size, running)) {
            notice(mismatch_notice);
        }
        let tone =
            Tone { brightness: options.brightness as u8, luminance_correct: true, pwm_bits: options.pwm_bits as u8 };
        let matrix = Self {
            options: options.clone(),
            placement,
            canvases: Arc::new(Canvases::new(size, tone)),
            layer_size: size,
            presenter: OnceLock::new(),
            last_swap: AtomicU64::new(0),
        };
        if starts_now {
            matrix.start()?;
        }
        Ok(matrix)
    }

    /// Puts the matrix on the panel. A program that forks by itself puts that off until it has.
    pub fn start(&self) -> Result<()> {
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        self.canvases.check_usable()?;
        let _turn = lock(&ONE_AT_A_TIME);
        if self.presenter.get().is_some() {
            return Ok(());
        }
        let account = Account::from_options(&self.options)?;
        let (panel, daemon) = own_daemon::connect(&self.options)?;
        let panel = panel.without_waiting();
        let layer = || self.placement.open(&panel, self.layer_size);
        let relay = Uid::effective().is_root().then(|| Relay::start(&panel, layer()?)).transpose()?;
        let (link, bits) = (Link::new(panel.clone(), relay), self.options.pwm_bits as u8);
        let presenter = Presenter::start(link, layer()?, daemon, self.canvases.clone(), bits)?;
        let presenter = self.presenter.get_or_init(|| presenter);
        fork::watch();
        self.canvases.started_in.store(fork::generation(), Ordering::Relaxed);
        if self.options.show_refresh_rate {
            presenter.show_refresh_rate()?;
        }
        account.map_or(Ok(()), |account| account.switch_to(panel.directory()))
    }

    /// Takes the layer off the panel. Every later call fails.
    ///
    /// A signal handler may call this: on a started matrix it neither allocates nor locks, and leaves the work to the
    /// presenter's thread. It waits for that unless the signal has interrupted a call, whose locks that thread needs.
    pub fn delete(&self) {
        // A forked copy shares the layer's lock with the program, and must not release it.
        if self.canvases.check_usable().is_err() {
            return;
        }
        let Some(presenter) = self.presenter.get() else {
            let _ = self.canvases.with_state(|state| state.surfaces = Vec::new());
            return self.canvases.is_deleted.store(true, Ordering::Release);
        };
        self.canvases.is_deleted.store(true, Ordering::Release);
        let (start, can_wait) = (Instant::now(), ReentryGuard::enter().is_ok());
        loop {
            // Without the lock a notification can be missed, so it is repeated.
            self.canvases.changed.notify_one();
            std::thread::sleep(Duration::from_millis(1));
            if !can_wait || presenter.is_finished.load(Ordering::Acquire) || start.elapsed() > DELETION_TIME {
                return self.canvases.changed.notify_one();
            }
        }
    }

    /// Applies a pixel mapper that gives this size. For each present pixel, row by row, `sources` has the index of the
    /// new pixel that it shows. An index beyond the last leaves it dark.
    pub fn remap(&self, size: [usize; 2], sources: &[u32]) -> Result<()> {
        self.canvases.remap(checked_size(size)?, sources)
    }

    /// The matrix's own handle, which draws on whichever canvas is shown at the time.
    pub fn canvas(&self) -> Canvas {
        Canvas { all: self.canvases.clone(), index: None }
    }

    /// The canvas that is shown now.
    pub fn shown(&self) -> Result<Canvas> {
        self.canvases.with_state(|state| self.numbered(state.shown))
    }

    fn numbered(&self, index: usize) -> Canvas {
        Canvas { all: self.canvases.clone(), index: Some(index) }
    }

    /// Makes a black canvas, which lasts as long as the matrix.
    pub fn create_canvas(&self) -> Result<Canvas> {
        let index = self.canvases.with_state(|state| {
            state.surfaces.push(Surface::new(self.canvases.size(), state.tone));
            state.surfaces.len() - 1
        })?;
        if index % CANVASES_BETWEEN_WARNINGS == 0 {
            notice(format_args!(
                "{index} canvases have been made, and none is freed. Reuse the one that a swap returns."
            ));
        }
        Ok(self.numbered(index))
    }

    /// Shows `next` from the end of a refresh whose count since the last swap is a multiple of `fraction`.
    /// Returns the canvas that was shown, or `None` if the matrix has not been started. The waiting ends early if
    /// `is_interrupted` says so.
    pub fn swap(
        &self,
        next: Option<&Canvas>,
        fraction: u32,
        is_interrupted: &mut dyn FnMut() -> bool,
    ) -> Result<Option<Canvas>> {
        if next.is_some_and(|next| !Arc::ptr_eq(&next.all, &self.canvases)) {
            return Err(Error::Invalid("this canvas belongs to another matrix".into()));
        }
        self.canvases.check_usable()?;
        let Some(presenter) = self.presenter.get() else { return Ok(None) };
        let last_swap = Some(self.last_swap.swap(0, Ordering::Relaxed)).filter(|&count| count > 0);
        if fraction > 1 {
            let turn = wait_for_turn(presenter, last_swap, fraction.into(), is_interrupted)?;
            self.last_swap.store(turn, Ordering::Relaxed);
        }
        let before = self.canvases.with_state(|state| {
            let before = state.shown;
            state.shown = next.and_then(Canvas::number).unwrap_or(before);
            if state.shown != before {
                state.stale_since.get_or_insert_with(Instant::now);
            }
            before
        })?;
        // The presenter reports a lost frame and commits it again, so a restart of the daemon does not end the program.
        let _ = presenter.commit();
        presenter.wait_for_refresh(is_interrupted)?;
        Ok(Some(self.numbered(before)))
    }
}

impl Drop for Matrix {
    fn drop(&mut self) {
        if self.canvases.check_usable() == Err(Error::Forked) {
            std::mem::forget(self.presenter.take());
        }
        self.delete();
    }
}

/// Waits until the next refresh is the one for a swap, and gives that one's count.
fn wait_for_turn(
    presenter: &Presenter,
    last_swap: Option<u64>,
    fraction: u64,
    is_interrupted: &mut dyn FnMut() -> bool,
) -> Result<u64> {
    let count = || Result::Ok(presenter.link.refreshes()?.count);
    // A daemon that is restarting has no status, and is waited for.
    let start = count().or_else(|_| presenter.wait_for_refresh(is_interrupted).and_then(|()| count()))?;
    let last_swap = last_swap.filter(|&last| last <= start + 1).unwrap_or(start);
    let turn = last_swap + (start + 1 - last_swap).div_ceil(fraction).max(1) * fraction;
    let mut now = start;
    while (start..turn - 1).contains(&now) {
        presenter.wait_for_refresh(is_interrupted)?;
        now = count()?;
    }
    Ok(now + 1)
}

/// The size of the matrix: that of `LEDSCAN_WINDOW`, else that of the daemon's panel, else that of the options.
fn choose_size(options: &Options, placement: &Placement, panel: Option<&Panel>) -> Result<[usize; 2]> {
    checked_size(placement.size.or(panel.map(size_of)).unwrap_or_else(|| options.size()))
}

fn checked_size(size @ [width, height]: [usize; 2]) -> Result<[usize; 2]> {
    if !(1..=MAX_PIXELS).contains(&width.saturating_mul(height)) {
        return Err(Error::Invalid(format!("a matrix of {width} x {height} is not within 1 to {MAX_PIXELS} pixels")));
    }
    Ok(size)
}

/// A notice of the size or the rotation that the options ask for and a running daemon will not give. The daemon's
/// wiring and timing are taken to be right.
fn mismatch_notice(options: &Options, size @ [width, height]: [usize; 2], panel: &Panel) -> Option<String> {
    let (asked @ [asked_width, asked_height], whole) = (options.size(), size_of(panel));
    let mappers = options.pixel_mapper_config.as_deref().unwrap_or_default();
    let turns = |mapper: &str| mapper.starts_with("mirror") || mapper.starts_with("rotate:") && mapper != "rotate:0";
    if asked != size && asked != whole {
        let source = if size == whole { "the daemon's panel" } else { "LEDSCAN_WINDOW" };
        Some(format!(
            "the options describe {asked_width} x {asked_height}, but the matrix has the size of {source}, \
             {width} x {height}"
        ))
    } else {
        let notice = format!("the running daemon's [layout] turns the picture, and not the pixel mapper {mappers:?}");
        mappers.to_lowercase().split(';').map(str::trim).any(turns).then_some(notice)
    }
}

fn size_of(panel: &Panel) -> [usize; 2] {
    [panel.width() as usize, panel.height() as usize]
}

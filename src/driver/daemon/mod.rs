//! Puts the stages together. Only this module knows them all.

pub mod compiler;
pub mod decode;
pub mod identify;
mod main_loop;
pub mod offline;
mod port_choice;
mod preview;
pub mod suggestions;
pub mod test_picture;
#[cfg(test)]
mod tests;
pub mod warnings;

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGUSR1, SIGUSR2};

use self::compiler::Compiler;
use self::main_loop::MainLoop;
use self::port_choice::{Output, Started, setup};
pub use self::port_choice::{blank, expected_costs, pio_costs, request};
use self::preview::Preview;
use crate::common::failure::{Failure, Result};
use crate::driver::compose::{Compositor, ModuleBox, PanelInfo};
use crate::driver::config::Settings;
use crate::driver::config::output::Backend;
use crate::driver::port::{PORT_LOG, Port};
use crate::driver::scan::{ScanThread, Scanner};
use crate::driver::sim::port::SimPort;
use crate::driver::tone::curve;

/// Starts a scan on the port to go on with, should the first one fail for good.
type Fallback = Box<dyn FnOnce() -> Result<Started> + Send>;

/// A running daemon, which has its shared directory and its pins.
pub struct Daemon {
    main_loop: MainLoop,
    stop: Arc<AtomicBool>,
    panicked: Arc<AtomicBool>,
    fallback: Option<Fallback>,
    /// The terminal preview is dropped last, so that the panel is dark before a blocked terminal is waited for.
    _preview: Option<Preview>,
}

impl Daemon {
    /// Starts the daemon, on simulated LEDs if `backend` is `None`. Any refusal comes before a pin moves.
    pub fn start(settings: &Settings, backend: Option<Backend>) -> Result<Self> {
        let costs = backend.map_or(Ok(settings.output.sim_costs()), |backend| expected_costs(settings, backend))?;
        let compiler = Compiler::checked(settings, costs)?;
        let startup = Startup::new(
            settings,
            Compositor::open(panel_info(settings, if backend.is_some() { "starting" } else { "sim" }))?,
        )?;
        let Some(backend) = backend else { return startup.simulated(compiler) };
        let output = port_choice::open(settings, backend, &compiler)?;
        let may_fall_back = backend == Backend::Auto && matches!(output, Output::Pio(..));
        let (kept, stop) = (settings.clone(), startup.stop.clone());
        let fallback = move || port_choice::open_port(&kept, backend, &compiler)?.scan(&kept, stop);
        let started = output.scan(settings, startup.stop.clone())?;
        Ok(Self { fallback: may_fall_back.then(|| Box::new(fallback) as Fallback), ..startup.finish(started, None) })
    }

    /// Starts the daemon on a given port. Benchmarks use this, with ports that watch the pins.
    pub fn on_port(settings: &Settings, port: impl Port + 'static, directory: &Path) -> Result<Self> {
        let startup = Startup::new(settings, Compositor::open_in(directory, panel_info(settings, "starting"))?)?;
        let started = port_choice::scan_port(port, "watched", settings, startup.stop.clone())?;
        Ok(startup.finish(started, None))
    }

    pub fn directory(&self) -> &Path {
        self.main_loop.compositor.directory()
    }

    /// A flag that is set when the daemon is about to end. Anyone may set it, to end the daemon.
    pub fn stop_flag(&self) -> Arc<AtomicBool> {
        self.stop.clone()
    }

    /// Runs until a signal, a fault or the end of `duration`, and leaves the panel dark.
    pub fn run(mut self, duration: Option<Duration>) -> Result<()> {
        let until = duration.and_then(|duration| Instant::now().checked_add(duration));
        let fed = self.main_loop.run(&self.stop, until).and_then(|()| self.run_on_fallback(until));
        self.stop.store(true, Ordering::Relaxed);
        self.main_loop.scan.stop()?;
        notify(NotifyState::Stopping);
        if self.panicked.load(Ordering::Relaxed) {
            return Err(Failure::Failed(
                "a thread panicked, and the panel was blanked. Please report this bug.".into(),
            ));
        }
        fed
    }

    /// If the scan has ended with a fault and another port is allowed, runs on with that.
    fn run_on_fallback(&mut self, until: Option<Instant>) -> Result<()> {
        let has_failed = self.main_loop.scan.has_ended() && !self.stop.load(Ordering::Relaxed);
        let Some(fallback) = self.fallback.take().filter(|_| has_failed) else { return Ok(()) };
        let Some(fault) = self.main_loop.scan.join()? else { return Ok(()) };
        notify(NotifyState::Watchdog);
        log::warn!(
            target: PORT_LOG,
            "going on with the registers, so an interrupt can make a row flash: {fault}, and opening PIO again did \
             not cure it. Update the kernel, and reboot."
        );
        let (scan, compiler, name) = fallback()?;
        self.main_loop.compositor.publish_backend(name, compiler.timer.name());
        self.main_loop.replace_scan(compiler, scan);
        self.main_loop.run(&self.stop, until)
    }
}

/// A daemon that has its directory, and no pin yet.
struct Startup<'a> {
    settings: &'a Settings,
    compositor: Compositor,
    stop: Arc<AtomicBool>,
    panicked: Arc<AtomicBool>,
}

impl<'a> Startup<'a> {
    fn new(settings: &'a Settings, compositor: Compositor) -> Result<Self> {
        let (stop, panicked) = catch_signals_and_panics()?;
        Ok(Self { settings, compositor, stop, panicked })
    }

    fn simulated(self, compiler: Compiler) -> Result<Daemon> {
        let mut port = SimPort::new(self.settings);
        let preview = std::io::stdout()
            .is_terminal()
            .then(|| Preview::start(&mut port, compiler.prediction.led_duty, self.settings.tone.curve.clone()));
        port.keep_real_time();
        let scan = ScanThread::start(
            Scanner::new(port, &compiler.pin_map),
            setup(self.settings, &compiler, self.stop.clone()),
        )?;
        Ok(self.finish((scan, compiler, "sim"), preview))
    }

    fn finish(self, (scan, compiler, name): Started, preview: Option<Preview>) -> Daemon {
        let Self { settings, mut compositor, stop, panicked } = self;
        announce(settings, &compiler, &compositor, name);
        compositor.publish_backend(name, compiler.timer.name());
        log::debug!("the scan thread is pinned to core {:?}", scan.granted.cpu);
        for warning in &scan.granted.warnings {
            log::warn!("{warning}");
        }
        notify(NotifyState::Ready);
        Daemon {
            main_loop: MainLoop::new(compositor, compiler, scan),
            stop,
            panicked,
            fallback: None,
            _preview: preview,
        }
    }
}

/// Catches signals and panics. Gives two flags: one that either of them sets, and one that only a panic sets.
pub fn catch_signals_and_panics() -> Result<(Arc<AtomicBool>, Arc<AtomicBool>)> {
    let (stop, panicked) = (Arc::<AtomicBool>::default(), Arc::<AtomicBool>::default());
    // Ctrl-Z stops too: a suspended scan would leave one row lit.
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGUSR1, SIGUSR2] {
        signal_hook::flag::register(signal, stop.clone())
            .map_err(|error| Failure::Failed(format!("cannot catch signal {signal}: {error}")))?;
    }
    let (flags, report) = ([panicked.clone(), stop.clone()], std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        for flag in &flags {
            flag.store(true, Ordering::Relaxed);
        }
        report(panic);
    }));
    Ok((stop, panicked))
}

fn announce(settings: &Settings, compiler: &Compiler, compositor: &Compositor, backend: &str) {
    let (size, prediction) = (settings.layout.size, compiler.prediction_at(compositor.brightness()));
    let (kind, rate, directory) = (settings.panel.name, prediction.period.hertz(), compositor.directory().display());
    log::info!("{kind}, {} × {}, at {rate:.1} Hz through {backend}; draw in {directory}", size.width, size.height);
    for warning in warnings::for_prediction(settings, &prediction) {
        log::warn!("{warning}");
    }
}

/// Tells systemd the daemon's state. It does nothing outside a service that asks for notifications.
fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(false, &[state]) {
        log::debug!("cannot notify systemd: {error}");
    }
}

/// Describes the configured panel as its clients see it.
pub fn panel_info(settings: &Settings, backend: &str) -> PanelInfo {
    let layout = &settings.layout;
    let module_box = |placement: &crate::driver::layout::Placement| {
        let size = placement.orientation.size_of(layout.module);
        let clip = |start: i32, length: usize, limit: usize| {
            let [start, end] = [start, start + length as i32].map(|edge| edge.clamp(0, limit as i32) as usize);
            (start, end - start)
        };
        let ((x, width), (y, height)) =
            (clip(placement.x, size.width, layout.size.width), clip(placement.y, size.height, layout.size.height));
        ModuleBox { x, y, width, height }
    };
    PanelInfo {
        width: layout.size.width,
        height: layout.size.height,
        kind: settings.panel.name.into(),
        backend: backend.into(),
        light: settings.output.sim_timer.name().into(),
        channels: settings.panel.channels() as u8,
        levels: settings.tone.levels as u32,
        light_of_value: curve::table(&settings.tone.curve),
        brightness: settings.tone.brightness,
        modules: layout.placements.iter().flatten().map(module_box).collect(),
    }
}

//! `run`, `demo` and `blank`: the commands that drive the pins.

use std::io::{self, Read};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;

use super::demo_page::DemoPage;
use super::kept_log;
use crate::Panel;
use crate::common::failure::{Failure, Result};
use crate::driver::config::output::Backend;
use crate::driver::config::{ConfigFlags, Settings};
use crate::driver::daemon::{self, Daemon};
use crate::driver::gpio_chip;
use crate::driver::port::PORT_LOG;
use crate::sign::content::demo;
use crate::sign::content::options::readers::{ValueReader, read_seconds};
use crate::sign::net::address;
use crate::sign::playlist::PlayerReport;

/// The pause between two frames of the demo.
const DEMO_FRAME: Duration = Duration::from_millis(20);

#[derive(Args)]
pub struct Run {
    /// Drive simulated LEDs, drawn in the terminal if there is one
    #[arg(long)]
    sim: bool,
    /// Stop after this time
    #[arg(long, value_name = "N", value_parser = read_seconds.for_clap())]
    seconds: Option<Duration>,
    /// Stop when standard input ends or gives a byte. The program that started the daemon holds its other end
    #[arg(long, hide = true)]
    until_input: bool,
    #[command(flatten)]
    options: ConfigFlags,
}

impl Run {
    pub fn run(self) -> Result<()> {
        let settings = self.options.load()?;
        let backend = settings.output.backend.filter(|_| !self.sim);
        if backend.is_some() && !settings.configured {
            return Err(Failure::Usage(
                "no panel is configured, so no pin is driven. Set panel.kind in /etc/ledscan.toml or with --set, \
                 load an overlay, or add --sim for simulated LEDs."
                    .into(),
            ));
        }
        let daemon = start(&settings, backend)?;
        if self.until_input {
            let stop = daemon.stop_flag();
            thread::spawn(move || {
                // A read error stops the daemon just as the end of the input does.
                let _ = io::stdin().read_exact(&mut [0]);
                stop.store(true, Ordering::Relaxed);
            });
        }
        daemon.run(self.seconds)
    }
}

/// Starts the daemon, and tells the kept log with what.
fn start(settings: &Settings, backend: Option<Backend>) -> Result<Daemon> {
    kept_log::note_settings(settings);
    if backend.is_none() {
        log::info!(target: PORT_LOG, "the LEDs are simulated, so no port is opened and no pin moves");
    }
    Daemon::start(settings, backend).inspect(|_| kept_log::note_started())
}

/// Gives the configured backend if it would drive real pins here, and `None` if the panel has to be simulated.
pub fn real_backend(settings: &Settings) -> Option<Backend> {
    let output = &settings.output;
    let has_pins =
        |backend: &Backend| *backend != Backend::Auto || output.chip.is_some() || gpio_chip::header_chip_exists();
    output.backend.filter(has_pins)
}

#[derive(Args)]
pub struct Demo {
    /// Also serve the web page, with a playlist in a temporary folder
    #[arg(long, value_name = "ADDR", value_parser = address::parse)]
    http: Option<SocketAddr>,
    #[command(flatten)]
    run: Run,
}

impl Demo {
    pub fn run(self) -> Result<()> {
        let settings = self.run.options.load()?;
        let page = self.http.map(DemoPage::bind).transpose()?;
        let daemon = start(&settings, real_backend(&settings).filter(|_| settings.configured && !self.run.sim))?;
        let (panel, stop) = (Panel::open_in(daemon.directory())?, daemon.stop_flag());
        let channels = settings.panel.channels() as u8;
        let server = page.map(|page| page.start(daemon.directory())).transpose()?;
        let playlist = server.as_ref().map(|server| server.playlist());
        thread::scope(|scope| {
            let server = scope.spawn(|| server.map_or(Ok(()), |server| server.watch(&stop)));
            let content = scope.spawn(|| {
                animate(&panel, channels, playlist.as_deref(), &stop)
                    .inspect_err(|_| stop.store(true, Ordering::Relaxed))
            });
            let outcome = daemon.run(self.run.seconds);
            // A thread's panic is left out here, because the daemon has reported it.
            outcome.and(content.join().unwrap_or(Ok(()))).and(server.join().unwrap_or(Ok(())))
        })
    }
}

/// Draws the demo through the public client, in a layer beneath the others. It gives way to a playlist with slides.
fn animate(panel: &Panel, channels: u8, playlist: Option<&Path>, stop: &AtomicBool) -> Result<()> {
    let mut layer = panel.layer("demo")?;
    layer.set_depth(-1000);
    let start = Instant::now();
    while !stop.load(Ordering::Relaxed) {
        if playlist.and_then(|path| PlayerReport::find(panel, path)).is_some_and(|report| report.slide_count > 0) {
            let _ = panel.remove_layer("demo");
            thread::sleep(DEMO_FRAME);
            continue;
        }
        let frame =
            demo::frame(panel.width() as usize, panel.height() as usize, channels, start.elapsed().as_secs_f64());
        layer.copy_from_rgb(&frame.rgb)?;
        if let Err(error) = layer.commit() {
            // The daemon repairs its directory, so the next frame may well get through.
            log::debug!("the demo lost a frame: {error}");
        }
        thread::sleep(DEMO_FRAME);
    }
    Ok(())
}

#[derive(Args)]
pub struct Blank {
    #[command(flatten)]
    options: ConfigFlags,
}

impl Blank {
    pub fn run(self) -> Result<()> {
        let settings = self.options.load()?;
        match settings.output.backend.filter(|_| settings.configured) {
            Some(backend) => daemon::blank(&settings, backend),
            None => {
                log::info!("no panel is configured on real pins, so there is nothing to blank");
                Ok(())
            }
        }
    }
}

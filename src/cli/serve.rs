//! `serve`: the panel on the network.

use std::convert::identity;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use clap::{ArgGroup, Args};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::demo_page::inherit_listener;
use crate::common::failure::{Failure, Result};
use crate::sign::content::options::readers::{ValueReader, read_seconds};
use crate::sign::editor::Editor;
use crate::sign::net::http::{AccessRules, Sign, Token};
use crate::sign::net::mqtt::MqttFlags;
use crate::sign::net::udp::{ArtNet, Ddp, FlaschenTaschen, Protocol, Receiver, Sacn, artnet, sacn, universes};
use crate::sign::net::{address, http};
use crate::{ErrorKind, Panel};

/// How often a server that has started before the daemon looks for it.
const DAEMON_POLL_PERIOD: Duration = Duration::from_millis(500);

#[derive(Args)]
#[command(group = ArgGroup::new("listeners").required(true).multiple(true))]
#[command(after_help = "ADDR is a port, for this machine alone, or an address and a port, such as 0.0.0.0:8080.")]
pub struct Serve {
    /// Serve the web page and its API. Off loopback they need a token
    #[arg(long, value_name = "ADDR", value_parser = address::parse, group = "listeners")]
    http: Option<SocketAddr>,
    /// Let the page and the API change this playlist, and the pictures, fonts and text files in its folder
    #[arg(long, value_name = "FILE", requires = "http")]
    playlist: Option<PathBuf>,
    #[command(flatten)]
    udp: UdpFlags,
    #[command(flatten)]
    mqtt: MqttFlags,
    /// A file that holds the token for --http [default: $LEDSCAN_TOKEN]
    #[arg(long, value_name = "FILE", requires = "http")]
    token_file: Option<PathBuf>,
    /// Another name by which browsers reach the page; may be repeated
    #[arg(long, value_name = "NAME", value_parser = parse_host_name, requires = "http")]
    allow_host: Vec<String>,
    /// The `demo` that started this process, and gave it the listening socket as standard input
    #[arg(long, value_name = "PID", hide = true, requires = "http")]
    child_of: Option<u32>,
}

#[derive(Args)]
struct UdpFlags {
    /// Take DDP frames, usually on port 4048. Whoever can reach it can draw
    #[arg(long, value_name = "ADDR", value_parser = address::parse, group = "listeners")]
    ddp: Option<SocketAddr>,
    /// The sender's number for the panel's first channel, counted from 1
    #[arg(long, value_name = "CHANNEL", value_parser = parse_channel, default_value = "1", requires = "ddp")]
    ddp_start_channel: NonZeroU32,
    /// Take sACN (E1.31) by unicast and multicast, usually on port 5568. Whoever can reach it can draw
    #[arg(long, value_name = "ADDR", value_parser = address::parse, group = "listeners")]
    sacn: Option<SocketAddr>,
    /// The panel's first universe
    #[arg(long, value_name = "UNIVERSE", value_parser = parse_universe, default_value = "1", requires = "sacn")]
    sacn_universe: u16,
    /// The channels in each universe: 510, as xLights sends, or 512, as FPP does
    #[arg(long, value_name = "COUNT", value_parser = parse_universe_size, default_value = "510", requires = "sacn")]
    sacn_channels: usize,
    /// Take Art-Net by unicast and broadcast, usually on port 6454. Whoever can reach it can draw
    #[arg(long, value_name = "ADDR", value_parser = address::parse, group = "listeners")]
    artnet: Option<SocketAddr>,
    /// The panel's first universe, counted from 0: Net x 256 + Sub-Net x 16 + Universe
    #[arg(long, value_name = "UNIVERSE", value_parser = parse_port_address, default_value = "0", requires = "artnet")]
    artnet_universe: u16,
    /// The channels in each universe: 510, which is 170 whole pixels, or 512
    #[arg(long, value_name = "COUNT", value_parser = parse_universe_size, default_value = "510", requires = "artnet")]
    artnet_channels: usize,
    /// Take Flaschen-Taschen pictures, usually on port 1337. Whoever can reach it can draw
    #[arg(long, value_name = "ADDR", value_parser = address::parse, group = "listeners")]
    flaschen_taschen: Option<SocketAddr>,
    /// Flaschen-Taschen layers above 0 go after this long without a packet
    #[arg(long, value_name = "SECONDS", value_parser = read_seconds.for_clap(), default_value = "15")]
    layer_timeout: Duration,
}

fn parse_host_name(text: &str) -> std::result::Result<String, String> {
    let is_name = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte));
    is_name.then(|| text.into()).ok_or("give a name with no scheme or port, such as sign.example.org".into())
}

fn parse_channel(text: &str) -> std::result::Result<NonZeroU32, &'static str> {
    text.parse().map_err(|_| "give the start channel as the sender shows it, from 1 up")
}

fn parse_universe(text: &str) -> std::result::Result<u16, &'static str> {
    text.parse().ok().filter(|universe| sacn::UNIVERSES.contains(universe)).ok_or("give a universe from 1 to 63999")
}

fn parse_port_address(text: &str) -> std::result::Result<u16, &'static str> {
    let universe = text.parse().ok().filter(|universe| artnet::UNIVERSES.contains(universe));
    universe.ok_or("give a universe from 0 to 32767: Net x 256 + Sub-Net x 16 + Universe")
}

fn parse_universe_size(text: &str) -> std::result::Result<usize, &'static str> {
    let is_usual = |count: &usize| [universes::WHOLE_PIXELS, universes::WHOLE_UNIVERSE].contains(count);
    text.parse().ok().filter(is_usual).ok_or("give 510 or 512, and set the sender to the same")
}

/// One protocol's server. It runs until it fails, and gives the failure.
type Service = Box<dyn FnOnce() -> Failure + Send>;

impl Serve {
    pub fn run(self) -> Result<()> {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            // There is nothing to tidy: the daemon removes the layers of a process that has ended.
            signal_hook::flag::register_conditional_shutdown(signal, 0, Arc::new(true.into()))
                .map_err(|error| Failure::Failed(format!("cannot catch signal {signal}: {error}")))?;
        }
        let access = |address| AccessRules::new(address, Token::find(self.token_file.as_deref())?, &self.allow_host);
        let access = self.http.map(access).transpose()?;
        let mqtt = self.mqtt.check()?;
        let editor = self.playlist.as_deref().map(Editor::open).transpose()?;
        let panel = match Panel::open() {
            // The page has to be there to tell the owner that the daemon is not.
            Err(error) if error.kind() == ErrorKind::NoDaemon && editor.is_some() => {
                log::warn!("{error} Only the page is served until then.");
                None
            }
            found => Some(found?),
        };

        let mut services: Vec<Service> = Vec::new();
        if let Some((address, access)) = self.http.zip(access) {
            let listener = self.child_of.map_or_else(|| http::bind(address), inherit_listener)?;
            let sign = Sign::new(panel.clone(), editor);
            services.push(Box::new(|| http::serve(listener, access, sign)));
        }
        let start_others = move |panel: Panel| {
            let mut services = self.udp.bind(&panel)?;
            if let Some(mqtt) = mqtt {
                services.push(Box::new(|| mqtt.serve(panel)));
            }
            Ok(services)
        };
        match panel {
            Some(panel) => services.extend(start_others(panel)?),
            None => services.push(Box::new(|| start_others(wait_for_daemon()).map_or_else(identity, first_failure))),
        }
        Err(first_failure(services))
    }
}

impl UdpFlags {
    fn bind(self, panel: &Panel) -> Result<Vec<Service>> {
        fn service(receiver: Receiver<impl Protocol + Send + 'static>, panel: &Panel) -> Service {
            let panel = panel.clone();
            Box::new(|| receiver.serve(panel))
        }
        let mut services = Vec::new();
        if let Some(address) = self.ddp {
            let start = move |size| Ddp::new(size, self.ddp_start_channel);
            services.push(service(Receiver::bind(address, panel, start)?, panel));
        }
        if let Some(address) = self.sacn {
            let start = move |size| Sacn::new(size, self.sacn_universe, self.sacn_channels);
            services.push(service(Receiver::bind(address, panel, start)?, panel));
        }
        if let Some(address) = self.artnet {
            let start = move |size| ArtNet::new(size, self.artnet_universe, self.artnet_channels);
            services.push(service(Receiver::bind(address, panel, start)?, panel));
        }
        if let Some(address) = self.flaschen_taschen {
            let start = move |size| FlaschenTaschen::new(size, self.layer_timeout);
            services.push(service(Receiver::bind(address, panel, start)?, panel));
        }
        Ok(services)
    }
}

fn wait_for_daemon() -> Panel {
    loop {
        match Panel::open() {
            Ok(panel) => return panel,
            Err(_) => thread::sleep(DAEMON_POLL_PERIOD),
        }
    }
}

/// Runs each service on a thread, and waits for the first failure. That ends the process, so a service manager notices.
fn first_failure(services: Vec<Service>) -> Failure {
    let (report, reports) = mpsc::channel();
    for service in services {
        let report = report.clone();
        thread::spawn(move || report.send(catch_unwind(AssertUnwindSafe(service)).ok()));
    }
    reports.recv().ok().flatten().unwrap_or(Failure::Failed("a thread panicked. Please report this bug.".into()))
}

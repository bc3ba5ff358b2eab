//! The receivers of pixels over UDP: DDP, sACN, Art-Net and Flaschen-Taschen.

pub mod artnet;
mod channel_buffer;
mod ddp;
mod flaschen_taschen;
mod listener;
mod own_address;
pub mod sacn;
mod stream_layer;
#[cfg(test)]
mod tests;
pub mod universes;
mod warning_limiter;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

pub use self::artnet::ArtNet;
pub use self::ddp::Ddp;
pub use self::flaschen_taschen::FlaschenTaschen;
use self::listener::{BUFFER_BYTES, Listener};
pub use self::own_address::OwnAddress;
pub use self::sacn::Sacn;
use self::stream_layer::StreamLayer;
use self::warning_limiter::WarningLimiter;
use super::address::cannot_listen;
use crate::Panel;
use crate::common::failure::Result;

/// The size of the buffer for one packet. No UDP datagram is longer.
const MAX_PACKET_BYTES: usize = 1 << 16;
/// How often to look for a restarted daemon and for layers that have timed out.
const UPKEEP_PERIOD: Duration = Duration::from_millis(100);
/// How often to look for new networks.
const NETWORK_PERIOD: Duration = Duration::from_secs(1);
/// Packets that are already waiting are read for this long before a commit, so that a backlog is soon caught up.
const BATCH_TIME: Duration = Duration::from_millis(1);

/// The panel's width and height.
type Size = (usize, usize);

/// What became of a packet: perhaps a reply, or else what was wrong with it.
type PacketResult = std::result::Result<Option<Vec<u8>>, String>;

/// A protocol, which turns packets into the pixels of layers. It does no I/O.
pub trait Protocol {
    /// The protocol's name in messages.
    const NAME: &str;
    /// The flag of `ledscan serve` that turns the protocol on.
    const FLAG: &str;

    fn receive(&mut self, packet: &[u8], sender: IpAddr, now: Instant) -> PacketResult;

    /// The layers that should be on the panel now.
    fn layers(&mut self, now: Instant) -> impl Iterator<Item = &mut StreamLayer>;

    /// The replies that were held back until now, each with its destination. `own_address` gives the address at which
    /// a peer reaches this port.
    fn delayed_replies(
        &mut self,
        _now: Instant,
        _own_address: impl Fn(IpAddr) -> Option<OwnAddress>,
    ) -> Vec<(Vec<u8>, SocketAddr)> {
        Vec::new()
    }

    /// When the layers will change, or a delayed reply will be due, if no packet comes.
    fn due(&self) -> Option<Instant> {
        None
    }

    /// The broadcast address or the multicast groups that senders also use.
    fn shared_addresses(&self) -> Vec<Ipv4Addr> {
        Vec::new()
    }
}

/// Serves one protocol on one port.
pub struct Receiver<P> {
    listener: Listener,
    protocol: P,
    /// Makes the protocol's state for a panel of a given size.
    new_protocol: Box<dyn Fn(Size) -> P + Send>,
    subscription_warnings: WarningLimiter,
}

fn size_of(panel: &Panel) -> Size {
    (panel.info().width, panel.info().height)
}

impl<P: Protocol> Receiver<P> {
    /// Opens the port. `new_protocol` is called now, and again whenever the daemon comes back with another size.
    pub fn bind(address: SocketAddr, panel: &Panel, new_protocol: impl Fn(Size) -> P + Send + 'static) -> Result<Self> {
        let listener = Listener::bind(address).map_err(|error| cannot_listen(P::FLAG, address, &error))?;
        if listener.buffer_bytes() < panel.info().width * panel.info().height * 3 {
            log::warn!(
                "a whole frame does not fit in the socket's buffer, so parts of it may be lost. Put \
                 `net.core.rmem_max = {BUFFER_BYTES}` in /etc/sysctl.d/ledscan.conf and reboot."
            );
        }
        let protocol = new_protocol(size_of(panel));
        let mut receiver = Self {
            listener,
            protocol,
            new_protocol: Box::new(new_protocol),
            subscription_warnings: WarningLimiter::default(),
        };
        receiver.subscribe(Instant::now());
        log::info!("{} on udp://{}", P::NAME, receiver.listener.address);
        Ok(receiver)
    }

    fn subscribe(&mut self, now: Instant) {
        if let Err(error) = self.listener.subscribe(&self.protocol.shared_addresses()) {
            let (name, flag, port) = (P::NAME, P::FLAG, self.listener.address.port());
            let fix = format!("Have the sender use this machine's address, or try {flag} 0.0.0.0:{port}.");
            self.subscription_warnings
                .warn(now, format_args!("{name} misses broadcast or multicast packets: {error}. {fix}"));
        }
    }

    /// Receives packets and commits their frames, for ever.
    pub fn serve(mut self, mut panel: Panel) -> ! {
        let mut packet = vec![0; MAX_PACKET_BYTES];
        let (mut bad_packets, mut lost_frames) = (WarningLimiter::default(), WarningLimiter::default());
        let (mut next_upkeep, mut next_subscription, mut daemon_is_there) = (Instant::now(), Instant::now(), true);
        loop {
            let until = self.protocol.due().map_or(next_upkeep, |due| due.min(next_upkeep));
            self.listener.wait(until.saturating_duration_since(Instant::now()));
            let now = Instant::now();
            if now >= next_upkeep {
                next_upkeep = now + UPKEEP_PERIOD;
                let current = panel.reopen();
                daemon_is_there = current.is_ok();
                if let Some(resized) = current.ok().filter(|current| size_of(current) != size_of(&panel)) {
                    log::info!("{}: the panel is now {} x {}", P::NAME, resized.width(), resized.height());
                    (self.protocol, panel) = ((self.new_protocol)(size_of(&resized)), resized);
                }
            }
            if now >= next_subscription {
                next_subscription = now + NETWORK_PERIOD;
                self.subscribe(now);
            }
            while let Some((length, sender)) = self.listener.receive(&mut packet) {
                match self.protocol.receive(&packet[..length], sender.ip(), now) {
                    Ok(None) => {}
                    Ok(Some(reply)) => self.listener.reply(&reply, sender),
                    Err(fault) => bad_packets.warn(now, format_args!("{} from {sender}: {fault}", P::NAME)),
                }
                if now.elapsed() > BATCH_TIME {
                    break;
                }
            }
            for layer in self.protocol.layers(now).filter(|_| daemon_is_there) {
                if let Err(error) = layer.commit_if_drawn(&panel) {
                    lost_frames.warn(now, format_args!("{} lost a frame: {error}", P::NAME));
                }
            }
            let bound = self.listener.address;
            for (reply, peer) in self.protocol.delayed_replies(now, |peer| OwnAddress::towards(peer, bound)) {
                self.listener.reply(&reply, peer);
            }
        }
    }
}

//! Art-Net 4: consecutive universes of DMX channels fill the panel, and controllers find it by polling.

mod packet;
mod poll_queue;
mod poll_reply;

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::{Duration, Instant};

pub use self::packet::UNIVERSES;
use self::packet::{Dmx, Packet};
use self::poll_queue::PollQueue;
use self::poll_reply::PollReplies;
use super::universes::Universes;
use super::{OwnAddress, PacketResult, Protocol, Size, StreamLayer};

const LAYER: &str = "artnet";
/// Controllers listen for replies on this port, whichever port they send from.
const CONTROLLER_PORT: u16 = 6454;
/// Data stops waiting for ArtSync when none has come for this long.
const SYNC_TIMEOUT: Duration = Duration::from_secs(4);
/// A sender repeats a universe at least this often, so after a longer silence it has stopped.
const KEEP_ALIVE: Duration = Duration::from_secs(4);
/// A packet is not overtaken by more than this. A lower number after a longer gap is from a sender that started again.
const MAX_LATENESS: Duration = Duration::from_millis(100);

/// The sender of one universe, as of its latest packet that was not late.
struct Source {
    /// The sender's IP address and its input port.
    identity: (IpAddr, u8),
    sequence: u8,
    /// Whether the sequence has been seen to go up by one. A sender that numbers all its universes with one counter
    /// takes longer steps, which can look like steps back.
    counts_each_universe: bool,
    heard_at: Instant,
}

impl Source {
    /// How far a sequence number is ahead of the last one. From 255 to 1 counts as two, which does no harm.
    fn step_to(&self, sequence: u8) -> i8 {
        sequence.wrapping_sub(self.sequence) as i8
    }

    /// Whether a packet of this source has been overtaken by a newer one. The range of late numbers is that of sACN,
    /// except that a repeated number shows, since some senders never change theirs.
    fn is_late(&self, sequence: u8, now: Instant) -> bool {
        let can_tell = sequence != 0 && self.counts_each_universe && now - self.heard_at < MAX_LATENESS;
        can_tell && (-19..0).contains(&self.step_to(sequence))
    }
}

/// The state of an Art-Net display.
pub struct ArtNet {
    universes: Universes,
    /// The latest sender of each of the panel's universes.
    sources: Vec<Option<Source>>,
    /// The sender of the latest levels for the panel. Only its ArtSync counts.
    latest_sender: Option<IpAddr>,
    /// The sender and the time of the last ArtSync that counted.
    last_sync: Option<(IpAddr, Instant)>,
    polls: PollQueue,
    replies: PollReplies,
}

impl ArtNet {
    pub fn new(size: Size, first_universe: u16, channels_per_universe: usize) -> Self {
        let available = first_universe..=*UNIVERSES.end();
        let universes = Universes::new(LAYER, Self::FLAG, size, available, channels_per_universe);
        Self {
            sources: universes.numbers.clone().map(|_| None).collect(),
            replies: PollReplies::new(size, universes.numbers.clone()),
            universes,
            latest_sender: None,
            last_sync: None,
            polls: PollQueue::default(),
        }
    }

    /// Stores a universe unless it is late. If another source sends it too, the error names that source.
    fn receive_dmx(&mut self, dmx: &Dmx, sender: IpAddr, now: Instant) -> Result<(), String> {
        let index = self.universes.index_of(dmx.universe)?;
        let identity = (sender, dmx.physical);
        let known = self.sources[index].as_ref().filter(|source| source.identity == identity);
        if dmx.levels.is_empty() || known.is_some_and(|source| source.is_late(dmx.sequence, now)) {
            return Ok(());
        }
        let counts_each_universe =
            known.is_some_and(|source| source.counts_each_universe || source.step_to(dmx.sequence) == 1);
        let source = Source { identity, sequence: dmx.sequence, counts_each_universe, heard_at: now };
        let previous = self.sources[index].replace(source);
        self.latest_sender = Some(sender);
        self.universes.write(index, dmx.levels, self.sync_timeout(sender, now), now)?;

        match previous.filter(|other| other.identity != identity && now - other.heard_at < KEEP_ALIVE) {
            Some(Source { identity: (address, physical), .. }) => Err(format!(
                "universe {} also comes from {} (physical port {physical}), and the latest packet shows. If the \
                 picture flickers, stop one of the senders.",
                dmx.universe,
                address.to_canonical()
            )),
            None => Ok(()),
        }
    }

    /// How long this sender's data may wait for an ArtSync. It is zero unless the same sender has sent one lately.
    fn sync_timeout(&self, sender: IpAddr, now: Instant) -> Duration {
        match self.last_sync {
            Some((synced_by, synced_at)) if synced_by == sender => SYNC_TIMEOUT.saturating_sub(now - synced_at),
            _ => Duration::ZERO,
        }
    }
}

impl Protocol for ArtNet {
    const NAME: &str = "Art-Net";
    const FLAG: &str = "--artnet";

    fn receive(&mut self, packet: &[u8], sender: IpAddr, now: Instant) -> PacketResult {
        match packet::parse(packet)? {
            Packet::Dmx(dmx) => self.receive_dmx(&dmx, sender, now)?,
            Packet::Sync if self.latest_sender == Some(sender) => {
                self.last_sync = Some((sender, now));
                if self.universes.channels.due.is_some() {
                    self.universes.channels.show(now);
                }
            }
            Packet::Poll(universes) => self.polls.add(sender, self.replies.listing(&universes), now),
            Packet::Sync | Packet::Other => {}
        }
        Ok(None)
    }

    fn layers(&mut self, now: Instant) -> impl Iterator<Item = &mut StreamLayer> {
        self.universes.channels.show_if_due(now);
        self.universes.channels.layer.iter_mut()
    }

    fn delayed_replies(
        &mut self,
        now: Instant,
        own_address: impl Fn(IpAddr) -> Option<OwnAddress>,
    ) -> Vec<(Vec<u8>, SocketAddr)> {
        let Some((controller, indices)) = self.polls.take_due(now) else { return Vec::new() };
        let Some(own) = own_address(controller) else { return Vec::new() };
        indices.map(|index| (self.replies.make(index, &own), (controller, CONTROLLER_PORT).into())).collect()
    }

    fn due(&self) -> Option<Instant> {
        self.universes.channels.due.into_iter().chain(self.polls.due()).min()
    }

    /// Controllers broadcast ArtPoll and ArtSync, and many broadcast their data too.
    fn shared_addresses(&self) -> Vec<Ipv4Addr> {
        vec![Ipv4Addr::BROADCAST]
    }
}

//! sACN (ANSI E1.31): consecutive universes of DMX channels fill the panel.

use std::net::{IpAddr, Ipv4Addr};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::universes::Universes;
use super::{PacketResult, Protocol, Size, StreamLayer};

const LAYER: &str = "sacn";
/// The universe numbers that E1.31 allows for data.
pub const UNIVERSES: RangeInclusive<u16> = 1..=63_999;
/// A source, or its synchronisation, is gone after this long.
const DATA_LOSS_TIMEOUT: Duration = Duration::from_millis(2500);
const MAX_SOURCES: usize = 8;

const PREAMBLE: &[u8] = b"\0\x10\0\0ASC-E1.17\0\0\0";
// Offsets in every packet.
const ROOT_VECTOR: usize = 18;
const SOURCE_ID: usize = 22;
const FRAMING_VECTOR: usize = 40;
// The offset of the address in a sync packet.
const SYNCED_ADDRESS: usize = 45;
// Offsets in a data packet.
const PRIORITY: usize = 108;
const SYNC_ADDRESS: usize = 109;
const SEQUENCE: usize = 111;
const OPTIONS: usize = 112;
const UNIVERSE: usize = 113;
const VALUE_COUNT: usize = 123;
const VALUES: usize = 125;

// The root vector and the framing vector of each kind of packet.
const DATA: (u32, u32) = (4, 2);
const SYNC: (u32, u32) = (8, 1);
const DISCOVERY: (u32, u32) = (8, 2);
// The bits of a data packet's options.
const PREVIEW: u8 = 0x80;
const TERMINATED: u8 = 0x40;
/// The start code of channel levels. Others, such as priorities for each channel, are not light.
const LEVELS: u8 = 0;

/// The kinds of packet that E1.31 defines.
enum Packet<'a> {
    Data(Data<'a>),
    Sync { address: u16 },
    Discovery,
}

/// The fields of a data packet, which carries one universe.
struct Data<'a> {
    source_id: [u8; 16],
    priority: u8,
    /// The address of the sync packets that this data waits for, or 0 for none.
    sync_address: u16,
    sequence: u8,
    options: u8,
    universe: u16,
    /// The start code, followed by the channels.
    values: &'a [u8],
}

const TOO_SHORT: &str = "the packet is shorter than its header says";

fn field<const N: usize>(packet: &[u8], offset: usize) -> Result<[u8; N], &'static str> {
    packet.get(offset..).and_then(<[u8]>::first_chunk).copied().ok_or(TOO_SHORT)
}

fn parse(packet: &[u8]) -> Result<Packet<'_>, &'static str> {
    if !packet.starts_with(PREAMBLE) {
        return Err("the packet is not E1.31");
    }
    let byte = |offset| field(packet, offset).map(u8::from_be_bytes);
    let word = |offset| field(packet, offset).map(u16::from_be_bytes);
    let vector = |offset| field(packet, offset).map(u32::from_be_bytes);
    match (vector(ROOT_VECTOR)?, vector(FRAMING_VECTOR)?) {
        DATA => Ok(Packet::Data(Data {
            source_id: field(packet, SOURCE_ID)?,
            priority: byte(PRIORITY)?,
            sync_address: word(SYNC_ADDRESS)?,
            sequence: byte(SEQUENCE)?,
            options: byte(OPTIONS)?,
            universe: word(UNIVERSE)?,
            values: packet.get(VALUES..VALUES + usize::from(word(VALUE_COUNT)?)).ok_or(TOO_SHORT)?,
        })),
        SYNC => Ok(Packet::Sync { address: word(SYNCED_ADDRESS)? }),
        DISCOVERY => Ok(Packet::Discovery),
        _ => Err("the packet is neither data nor sync. Switch the sender from a draft of E1.31 to the standard."),
    }
}

/// A sender of one universe, as of its latest packet.
struct Source {
    /// The source's id and its IP address. The id is not enough: xLights and FPP each use one id on every machine.
    identity: ([u8; 16], IpAddr),
    priority: u8,
    sequence: u8,
    heard_at: Instant,
}

/// The senders of one universe, with the highest priority first.
#[derive(Default)]
struct Sources(Vec<Source>);

impl Sources {
    /// Records a packet, and returns whether to show it: it must be new, and from a source that no other outranks.
    fn admit(&mut self, data: &Data, sender: IpAddr, now: Instant) -> bool {
        let identity = (data.source_id, sender);
        self.0.retain(|source| now - source.heard_at < DATA_LOSS_TIMEOUT);
        if let Some(known) = self.0.iter().position(|source| source.identity == identity) {
            // A longer step back means that the sender has started again.
            if (-19..=0).contains(&(data.sequence.wrapping_sub(self.0[known].sequence) as i8)) {
                return false;
            }
            self.0.remove(known);
        }
        if data.options & TERMINATED != 0 {
            return false;
        }
        let place = self.0.partition_point(|source| source.priority > data.priority);
        self.0.insert(place, Source { identity, priority: data.priority, sequence: data.sequence, heard_at: now });
        self.0.truncate(MAX_SOURCES);
        place == 0
    }
}

/// The state of an sACN display.
pub struct Sacn {
    universes: Universes,
    /// The senders of each of the panel's universes.
    sources: Vec<Sources>,
    /// The sync address that the latest data packet named.
    sync_address: u16,
    /// When the last sync packet for `sync_address` came.
    synced_at: Option<Instant>,
}

impl Sacn {
    pub fn new(size: Size, first_universe: u16, channels_per_universe: usize) -> Self {
        let available = first_universe..=*UNIVERSES.end();
        let universes = Universes::new(LAYER, Self::FLAG, size, available, channels_per_universe);
        let sources = universes.numbers.clone().map(|_| Sources::default()).collect();
        Self { universes, sources, sync_address: 0, synced_at: None }
    }

    fn receive_data(&mut self, data: &Data, sender: IpAddr, now: Instant) -> Result<(), String> {
        let index = self.universes.index_of(data.universe)?;
        let is_admitted = data.options & PREVIEW == 0 && self.sources[index].admit(data, sender, now);
        let (true, [LEVELS, levels @ ..]) = (is_admitted, data.values) else { return Ok(()) };

        if data.sync_address != self.sync_address {
            (self.sync_address, self.synced_at) = (data.sync_address, None);
        }
        // Data that names a sync address waits only while sync packets do come.
        let sync_timeout =
            self.synced_at.map_or(Duration::ZERO, |synced_at| DATA_LOSS_TIMEOUT.saturating_sub(now - synced_at));
        self.universes.write(index, levels, sync_timeout, now)
    }
}

impl Protocol for Sacn {
    const NAME: &str = "sACN";
    const FLAG: &str = "--sacn";

    fn receive(&mut self, packet: &[u8], sender: IpAddr, now: Instant) -> PacketResult {
        match parse(packet)? {
            Packet::Data(data) => self.receive_data(&data, sender, now)?,
            Packet::Sync { address } if address == self.sync_address && address != 0 => {
                self.synced_at = Some(now);
                if self.universes.channels.due.is_some() {
                    self.universes.channels.show(now);
                }
            }
            Packet::Sync { .. } | Packet::Discovery => {}
        }
        Ok(None)
    }

    fn layers(&mut self, now: Instant) -> impl Iterator<Item = &mut StreamLayer> {
        self.universes.channels.show_if_due(now);
        self.universes.channels.layer.iter_mut()
    }

    fn due(&self) -> Option<Instant> {
        self.universes.channels.due
    }

    fn shared_addresses(&self) -> Vec<Ipv4Addr> {
        let universes = self.universes.numbers.clone();
        let sync = Some(self.sync_address).filter(|sync| UNIVERSES.contains(sync) && !universes.contains(sync));
        universes.chain(sync).map(u16::to_be_bytes).map(|[high, low]| [239, 255, high, low].into()).collect()
    }
}

//! The Distributed Display Protocol: blocks of bytes go into a buffer, and a push shows it.

use std::net::{IpAddr, Ipv4Addr};
use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use super::channel_buffer::{Block, ChannelBuffer, ChannelFormat};
use super::{PacketResult, Protocol, Size, StreamLayer};

const LAYER: &str = "ddp";
const HEADER_BYTES: usize = 10;
const TIMECODE_BYTES: usize = 4;
/// How long pixels wait for a sender's first push. Pushes are optional, and xLights stops sending them when its frame
/// sync is switched off. After a time-out, frames show without a push until one does come.
const FIRST_PUSH_TIMEOUT: Duration = Duration::from_millis(500);
/// How long pixels wait for a push once the sender has sent one.
const PUSH_TIMEOUT: Duration = Duration::from_millis(1500);

// The bits of the header's first byte.
const VERSION_MASK: u8 = 0xc0;
const VERSION_1: u8 = 0x40;
const TIMECODE: u8 = 0x10;
const STORAGE: u8 = 0x08;
const REPLY: u8 = 0x04;
const QUERY: u8 = 0x02;
const PUSH: u8 = 0x01;

// The destinations in the header's fourth byte.
const DEFAULT_OUTPUT: u8 = 1;
const STATUS: u8 = 251;
const ALL_DEVICES: u8 = 255;

const STATUS_JSON: &str =
    concat!(r#"{"status":{"man":"ledscan","mod":"ledscan","ver":""#, env!("CARGO_PKG_VERSION"), r#"","push":true}}"#);

/// What a DDP packet asks for.
enum Packet<'a> {
    Write {
        block: Option<Block<'a>>,
        push: bool,
    },
    Query {
        sequence: u8,
        destination: u8,
    },
    /// Another display's answer or announcement. Answering it could start an endless exchange.
    Reply,
}

/// The format that a header's data type stands for, if it is one that can be shown.
fn channel_format(code: u8) -> Option<ChannelFormat> {
    // The size is that of a channel (3 is 8 bits), but some senders give that of a pixel (5 is 24, 6 is 32).
    match (code >> 3, code & 7) {
        (0, _) | (1, 0 | 3 | 5) => Some(ChannelFormat::Rgb),
        (3, 0 | 3 | 6) => Some(ChannelFormat::Rgbw),
        (4, 0 | 3) => Some(ChannelFormat::Grey),
        _ => None,
    }
}

fn parse(packet: &[u8]) -> Result<Packet<'_>, &'static str> {
    let (header, rest) = packet.split_first_chunk::<HEADER_BYTES>().ok_or("the packet is shorter than a header")?;
    let [flags, sequence, code, destination, offset @ .., length_high, length_low] = *header;
    let has = |flag| flags & flag != 0;
    if flags & VERSION_MASK != VERSION_1 {
        return Err("the packet is not DDP version 1");
    }
    if has(REPLY) {
        return Ok(Packet::Reply);
    }
    if has(QUERY) {
        return Ok(Packet::Query { sequence, destination });
    }
    if has(STORAGE) || ![DEFAULT_OUTPUT, ALL_DEVICES].contains(&destination) {
        return Err("the packet is not pixels for destination 1 or 255");
    }
    let start = if has(TIMECODE) { TIMECODE_BYTES } else { 0 };
    let length = usize::from(u16::from_be_bytes([length_high, length_low]));
    let block = match rest.get(start..start + length).ok_or("the packet is shorter than its header says")? {
        [] => None,
        bytes => Some(Block {
            format: channel_format(code).ok_or("the pixels are not RGB, RGBW or grey with 8 bits a channel")?,
            offset: u32::from_be_bytes(offset) as usize,
            bytes,
        }),
    };
    Ok(Packet::Write { block, push: has(PUSH) })
}

/// The reply to a query. Show software finds displays by their status. Any other query gets an empty reply, which
/// says that there is nothing to read.
fn answer(sequence: u8, destination: u8) -> Vec<u8> {
    let data = if destination == STATUS { STATUS_JSON.as_bytes() } else { &[] };
    let start = [VERSION_1 | REPLY | PUSH, sequence, 0, destination, 0, 0, 0, 0];
    [&start[..], &(data.len() as u16).to_be_bytes(), data].concat()
}

/// The state of a DDP display.
pub struct Ddp {
    channels: ChannelBuffer,
    /// The offset that the sender gives the panel's first channel.
    start: usize,
    /// The lowest offset since the last push, which is where the sender's frames seem to start.
    lowest_offset: usize,
    /// How long pixels now wait for a push. It is zero while the sender sends none.
    push_timeout: Duration,
}

impl Ddp {
    pub fn new(size: Size, start_channel: NonZeroU32) -> Self {
        let (channels, start) = (ChannelBuffer::new(LAYER, size), start_channel.get() as usize - 1);
        Self { channels, start, lowest_offset: usize::MAX, push_timeout: FIRST_PUSH_TIMEOUT }
    }

    /// Stores a block. If some of it is off the panel, the error says which setting to change.
    fn write(&mut self, Block { format, offset, bytes }: Block, now: Instant) -> Result<(), String> {
        self.lowest_offset = self.lowest_offset.min(offset);
        let too_early = self.start.saturating_sub(offset).min(bytes.len());
        let on_panel = offset.saturating_sub(self.start);
        self.channels.write(Block { format, offset: on_panel, bytes: &bytes[too_early..] }, self.push_timeout, now);
        let count = format.channel_count(self.channels.size);
        if too_early == 0 && on_panel.saturating_add(bytes.len()) <= count {
            return Ok(());
        }
        let (first, last) = (self.start as u64 + 1, self.start as u64 + count as u64);
        let dropped = format!("pixels at offset {offset} are dropped: the panel has channels {first} to {last}");
        if self.lowest_offset == self.start {
            return Err(format!("{dropped}. Give the sender the panel's size, {count} channels."));
        }
        let (lowest, channel) = (self.lowest_offset, self.lowest_offset as u64 + 1);
        let setting = if self.start == 0 {
            "switch off \"Keep Channel Numbers\" in xLights (in FPP, choose \"DDP - One Based\")"
        } else {
            "check the start channel and \"Keep Channel Numbers\" in xLights (in FPP, \"DDP - Raw Channel Numbers\")"
        };
        Err(format!(
            "{dropped}, and the frame starts at offset {lowest}. Give --ddp-start-channel {channel}, or {setting}."
        ))
    }
}

impl Protocol for Ddp {
    const NAME: &str = "DDP";
    const FLAG: &str = "--ddp";

    fn receive(&mut self, packet: &[u8], _: IpAddr, now: Instant) -> PacketResult {
        match parse(packet)? {
            Packet::Reply => Ok(None),
            Packet::Query { sequence, destination } => Ok(Some(answer(sequence, destination))),
            Packet::Write { block, push } => {
                if push {
                    self.push_timeout = PUSH_TIMEOUT;
                }
                let written = block.map_or(Ok(()), |block| self.write(block, now));
                // A push counts even if its block is off the panel, as the last block of too large a frame is.
                if push {
                    self.channels.show(now);
                    self.lowest_offset = usize::MAX;
                }
                written.map(|()| None)
            }
        }
    }

    fn layers(&mut self, now: Instant) -> impl Iterator<Item = &mut StreamLayer> {
        if self.channels.show_if_due(now) {
            self.push_timeout = Duration::ZERO;
        }
        self.channels.layer.iter_mut()
    }

    fn due(&self) -> Option<Instant> {
        self.channels.due
    }

    /// xLights broadcasts its push and its discovery.
    fn shared_addresses(&self) -> Vec<Ipv4Addr> {
        vec![Ipv4Addr::BROADCAST]
    }
}

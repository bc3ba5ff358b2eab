//! Reads the Art-Net packets that a display acts on.

use std::ops::RangeInclusive;

use crate::sign::net::udp::universes::WHOLE_UNIVERSE;

/// Every packet starts with these bytes, and goes on with its OpCode, low byte first.
pub const ID: &[u8] = b"Art-Net\0";
/// The universe numbers, which Art-Net calls Port-Addresses: 7 bits of Net, 4 of Sub-Net and 4 of Universe.
pub const UNIVERSES: RangeInclusive<u16> = 0..=0x7fff;
/// The protocol version of every edition of Art-Net so far.
const VERSION: u16 = 14;

const OP_POLL: u16 = 0x2000;
const OP_DMX: u16 = 0x5000;
const OP_SYNC: u16 = 0x5200;
/// The bit of an ArtPoll's flags that limits it to a range of universes.
const TARGETED: u8 = 0x20;

const TOO_SHORT: &str = "the packet is shorter than its header says";

/// What an Art-Net packet asks for.
pub enum Packet<'a> {
    Dmx(Dmx<'a>),
    Sync,
    /// A controller asks who takes any of these universes.
    Poll(RangeInclusive<u16>),
    /// The packet is of another kind, such as a time code or another node's reply. Those are usual on a show's network.
    Other,
}

/// The fields of an ArtDmx packet, which carries one universe.
pub struct Dmx<'a> {
    /// The packet's number, from 1 to 255 and round again, or 0 if the sender does not count.
    pub sequence: u8,
    /// The sender's input port, which tells apart two streams from one machine.
    pub physical: u8,
    pub universe: u16,
    pub levels: &'a [u8],
}

pub fn parse(packet: &[u8]) -> Result<Packet<'_>, &'static str> {
    let rest = packet.strip_prefix(ID).ok_or("the packet is not Art-Net")?;
    let (&op_code, rest) = rest.split_first_chunk().ok_or(TOO_SHORT)?;
    match u16::from_le_bytes(op_code) {
        OP_DMX => parse_dmx(after_version(rest)?).map(Packet::Dmx),
        OP_SYNC => after_version(rest).map(|_| Packet::Sync),
        OP_POLL => Ok(Packet::Poll(polled_universes(after_version(rest)?))),
        _ => Ok(Packet::Other),
    }
}

/// Checks the protocol version, and returns the fields that follow it.
fn after_version(bytes: &[u8]) -> Result<&[u8], &'static str> {
    let (&version, fields) = bytes.split_first_chunk().ok_or(TOO_SHORT)?;
    if u16::from_be_bytes(version) < VERSION {
        return Err("the packet's protocol version is below 14");
    }
    Ok(fields)
}

fn parse_dmx(fields: &[u8]) -> Result<Dmx<'_>, &'static str> {
    let (&[sequence, physical, sub_uni, net, length @ ..], data) = fields.split_first_chunk::<6>().ok_or(TOO_SHORT)?;
    // The length should be even and at least 2, but one pixel is three channels, and senders do send that.
    let length = usize::from(u16::from_be_bytes(length));
    if length > WHOLE_UNIVERSE {
        return Err("the packet has more than 512 channels");
    }
    let universe = u16::from_be_bytes([net, sub_uni]) & UNIVERSES.end();
    Ok(Dmx { sequence, physical, universe, levels: data.get(..length).ok_or(TOO_SHORT)? })
}

/// The universes that an ArtPoll asks about. Older controllers send fewer fields, and those left out count as zero.
fn polled_universes(fields: &[u8]) -> RangeInclusive<u16> {
    let [flags, _priority, top_high, top_low, bottom_high, bottom_low] =
        std::array::from_fn(|at| fields.get(at).copied().unwrap_or(0));
    if flags & TARGETED == 0 {
        return UNIVERSES;
    }
    u16::from_be_bytes([bottom_high, bottom_low])..=u16::from_be_bytes([top_high, top_low])
}

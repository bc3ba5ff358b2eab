//! Describes the panel in ArtPollReply packets, as a node with one output port for each universe.

use std::ops::{Range, RangeInclusive};

use super::packet::ID;
use crate::sign::net::udp::{OwnAddress, Size};

/// BindIndex numbers a node's replies in one byte, from 1.
const MAX_REPLIES: usize = 255;
/// One reply has room for this many ports, which must share their Net and Sub-Net.
const MAX_PORTS: u16 = 4;
const REPLY_BYTES: usize = 239;

// These are the offsets of the fields that are not left at zero, under the specification's names.
const OP_CODE: usize = 8;
const IP_ADDRESS: usize = 10;
const PORT: usize = 14;
const NET_SWITCH: usize = 18;
const SUB_SWITCH: usize = 19;
const OEM: usize = 20;
const STATUS_1: usize = 23;
const PORT_NAME: usize = 26;
const LONG_NAME: usize = 44;
const NODE_REPORT: usize = 108;
const NUM_PORTS: usize = 172;
const PORT_TYPES: usize = 174;
const GOOD_OUTPUT_A: usize = 182;
const SW_OUT: usize = 190;
const MAC: usize = 201;
const BIND_IP: usize = 207;
const BIND_INDEX: usize = 211;
const STATUS_2: usize = 212;
const GOOD_OUTPUT_B: usize = 213;

const OP_POLL_REPLY: u16 = 0x2100;
/// The OEM code of a product that has not been registered.
const OEM_UNKNOWN: u16 = 0x00ff;
/// This Status1 says that the indicators are normal, and that the universes are set on the node itself.
const SET_LOCALLY: u8 = 0xd0;
/// This Status2 says that universes have 15 bits.
const WIDE_ADDRESSES: u8 = 0x08;
/// This port type is an output of DMX512 levels.
const DMX_OUTPUT: u8 = 0x80;
/// This GoodOutputA says that the port is putting out levels, and that the latest sender takes precedence.
const SHOWING_LATEST: u8 = 0x82;
/// This GoodOutputB says that the output is continuous, and that RDM and its discovery are off.
const NO_RDM: u8 = 0xf0;

/// The replies that together list the panel's universes.
pub struct PollReplies {
    long_name: String,
    /// The universes of each reply, in the order of BindIndex.
    ports: Vec<RangeInclusive<u16>>,
    /// How many replies have been made, up to 9999 and round again. Controllers show it as a sign of life.
    counter: u16,
}

impl PollReplies {
    pub fn new((width, height): Size, universes: RangeInclusive<u16>) -> Self {
        // Art-Net 4 prefers one port in each reply. Groups that start at a multiple of four never span two Sub-Nets.
        let each = if universes.len() <= MAX_REPLIES { 1 } else { MAX_PORTS };
        let (first, last) = universes.into_inner();
        let group = |number: u16| first.max(number * each)..=last.min(number * each + each - 1);
        let ports: Vec<_> = (first / each..=last / each).take(MAX_REPLIES).map(group).collect();
        if let Some(listed) = ports.last().map(RangeInclusive::end).filter(|&&listed| listed < last) {
            log::warn!(
                "Art-Net can list only universes {first} to {listed} of the panel's, which go up to {last}. Enter the \
                 others in the sender by hand."
            );
        }
        Self { long_name: format!("ledscan {width} x {height}"), ports, counter: 0 }
    }

    /// The indices of the replies that list any of these universes.
    pub fn listing(&self, universes: &RangeInclusive<u16>) -> Range<usize> {
        if universes.is_empty() {
            return 0..0;
        }
        let start = self.ports.partition_point(|ports| ports.end() < universes.start());
        start..self.ports.partition_point(|ports| ports.start() <= universes.end())
    }

    /// Makes the reply with an index that [`Self::listing`] gave.
    pub fn make(&mut self, index: usize, own: &OwnAddress) -> Vec<u8> {
        self.counter = (self.counter + 1) % 10_000;
        let ports = self.ports[index].clone();
        let [net, sub_uni] = ports.start().to_be_bytes();
        let mut reply = vec![0; REPLY_BYTES];
        let mut put = |offset: usize, bytes: &[u8]| reply[offset..][..bytes.len()].copy_from_slice(bytes);
        put(0, ID);
        put(OP_CODE, &OP_POLL_REPLY.to_le_bytes());
        put(IP_ADDRESS, &own.ip.octets());
        put(PORT, &own.port.to_le_bytes());
        put(NET_SWITCH, &[net]);
        put(SUB_SWITCH, &[sub_uni >> 4]);
        put(OEM, &OEM_UNKNOWN.to_be_bytes());
        put(STATUS_1, &[SET_LOCALLY]);
        put(PORT_NAME, b"ledscan");
        put(LONG_NAME, self.long_name.as_bytes());
        put(NODE_REPORT, format!("#0001 [{:04}] Ready", self.counter).as_bytes());
        put(NUM_PORTS, &(ports.len() as u16).to_be_bytes());
        put(MAC, &own.mac);
        put(BIND_IP, &own.ip.octets());
        put(BIND_INDEX, &[index as u8 + 1]);
        put(STATUS_2, &[WIDE_ADDRESSES]);
        for (port, universe) in ports.enumerate() {
            put(PORT_TYPES + port, &[DMX_OUTPUT]);
            put(GOOD_OUTPUT_A + port, &[SHOWING_LATEST]);
            put(SW_OUT + port, &[universe as u8 & 0x0f]);
            put(GOOD_OUTPUT_B + port, &[NO_RDM]);
        }
        reply
    }
}

//! The Distributed Display Protocol: blocks of bytes go into a buffer, and a push shows it.

use std::time::Instant;

use super::{Outcome, Protocol, Sheet, Size};
use crate::framebuffer::layer_file::Format;

const LAYER: &str = "ddp";
const HEADER_BYTES: usize = 10;
const TIMECODE_BYTES: usize = 4;

const VERSION_MASK: u8 = 0xc0;
const VERSION_1: u8 = 0x40;
const TIMECODE: u8 = 0x10;
const STORAGE: u8 = 0x08;
const REPLY: u8 = 0x04;
const QUERY: u8 = 0x02;
const PUSH: u8 = 0x01;

const DEFAULT_OUTPUT: u8 = 1;
const STATUS: u8 = 251;
const ALL_DEVICES: u8 = 255;

const STATUS_JSON: &str =
    concat!(r#"{"status":{"man":"ledscan","mod":"ledscan","ver":""#, env!("CARGO_PKG_VERSION"), r#"","push":true}}"#);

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

struct Block<'a> {
    pixels: Pixels,
    /// In bytes.
    offset: usize,
    bytes: &'a [u8],
}

/// With eight bits to a channel.
#[derive(Clone, Copy)]
enum Pixels {
    Grey,
    Rgb,
    Rgbw,
}

impl Pixels {
    fn from_code(code: u8) -> Option<Self> {
        // The size is that of a channel (3 is 8 bits), but some senders give that of a pixel (5 is 24, 6 is 32).
        match (code >> 3, code & 7) {
            (0, _) | (1, 0 | 3 | 5) => Some(Self::Rgb),
            (3, 0 | 3 | 6) => Some(Self::Rgbw),
            (4, 0 | 3) => Some(Self::Grey),
            _ => None,
        }
    }

    fn bytes(self) -> usize {
        match self {
            Self::Grey => 1,
            Self::Rgb => 3,
            Self::Rgbw => 4,
        }
    }

    fn to_rgb(self, from: &[u8], rgb: &mut [u8]) {
        match self {
            Self::Rgb => rgb.copy_from_slice(from),
            Self::Grey => rgb.chunks_exact_mut(3).zip(from).for_each(|(to, &grey)| to.fill(grey)),
            Self::Rgbw => rgb.chunks_exact_mut(3).zip(from.chunks_exact(4)).for_each(|(to, from)| {
                to.copy_from_slice(&[0, 1, 2].map(|channel| from[channel].saturating_add(from[3])));
            }),
        }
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
            pixels: Pixels::from_code(code).ok_or("the pixels are not RGB, RGBW or grey with 8 bits a channel")?,
            offset: u32::from_be_bytes(offset) as usize,
            bytes,
        }),
    };
    Ok(Packet::Write { block, push: has(PUSH) })
}

/// Show software finds displays by their status. Nothing else can be read, which an empty answer says.
fn answer(sequence: u8, destination: u8) -> Vec<u8> {
    let data = if destination == STATUS { STATUS_JSON.as_bytes() } else { &[] };
    let start = [VERSION_1 | REPLY | PUSH, sequence, 0, destination, 0, 0, 0, 0];
    [&start[..], &(data.len() as u16).to_be_bytes(), data].concat()
}

pub struct Ddp {
    size: Size,
    /// As sent, since a block can end within a pixel. It is empty until a block falls on the panel.
    buffer: Vec<u8>,
    pixels: Pixels,
    pushed: Option<Sheet>,
}

impl Ddp {
    pub fn new(size: Size) -> Self {
        Self { size, buffer: Vec::new(), pixels: Pixels::Rgb, pushed: None }
    }

    /// Gives whether all of the block falls on the panel.
    fn write(&mut self, Block { pixels, offset, bytes }: Block) -> bool {
        let frame_bytes = self.size.0 * self.size.1 * pixels.bytes();
        let fitting = bytes.len().min(frame_bytes.saturating_sub(offset));
        if fitting > 0 {
            self.pixels = pixels;
            self.buffer.resize(frame_bytes, 0);
            self.buffer[offset..][..fitting].copy_from_slice(&bytes[..fitting]);
        }
        fitting == bytes.len()
    }

    fn push(&mut self, now: Instant) {
        // A push that is broadcast for other displays must not black this one out.
        if !self.buffer.is_empty() {
            let sheet = self.pushed.get_or_insert_with(|| Sheet::new(LAYER.into(), Format::Rgb, self.size, 0, now));
            self.pixels.to_rgb(&self.buffer, sheet.draw(now));
        }
    }
}

impl Protocol for Ddp {
    const NAME: &str = "DDP";
    const FLAG: &str = "--ddp";

    fn receive(&mut self, packet: &[u8], now: Instant) -> Outcome {
        match parse(packet)? {
            Packet::Reply => Ok(None),
            Packet::Query { sequence, destination } => Ok(Some(answer(sequence, destination))),
            Packet::Write { block, push } => {
                let fits = block.is_none_or(|block| self.write(block));
                // Even if it does not fit: a frame that is too large has its push in a block beyond the end.
                if push {
                    self.push(now);
                }
                fits.then_some(None).ok_or(
                    "pixels beyond the panel's last are dropped. Give the sender the panel's size, and have it \
                     count from this panel's first pixel.",
                )
            }
        }
    }

    fn sheets(&mut self, _: Instant) -> impl Iterator<Item = &mut Sheet> {
        self.pushed.iter_mut()
    }
}

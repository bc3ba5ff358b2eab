//! One saved file: a header that proves it whole, then a copy of the shared file.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use flate2::CrcWriter;

use crate::framebuffer::bytes::Field;
use crate::framebuffer::layer_file::Header;

const MAGIC: [u8; 8] = *b"LEDSTATE";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 64;
const CHECK_OFFSET: usize = 60;
const CHUNK_BYTES: usize = 64 << 10;
const MAX_BRIGHTNESS_BYTES: u64 = 32;

/// A layer's place among those of its depth. The clock that orders layers starts again at each boot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub boot: u64,
    pub opened_at_ns: u64,
}

/// Enough to tell whether two contents are the same.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Summary {
    pub place: Place,
    pub length: u64,
    crc: u32,
}

/// A head that is in memory, and a part of a file. An animation is too large to hold.
pub struct Content {
    layer: Option<Header>,
    file: File,
    start: u64,
    end: u64,
}

impl Content {
    /// The layer that begins at `start`, less what differs from one writing of the same thing to the next.
    pub fn layer(file: File, start: u64) -> Result<(Self, Header), String> {
        let header = Header::read_at(&file, start)?;
        let layer = Some(Header { pid: 0, opened_at_ns: 0, started_at_ns: 0, ..header.clone() });
        let [start, end] = [0, header.frames()].map(|frame| start + header.frame_offset(frame));
        Ok((Self { layer, file, start, end }, header))
    }

    pub fn brightness(file: File, start: u64) -> Result<Self, String> {
        let end = file.metadata().map_err(|error| error.to_string())?.len().clamp(start, start + MAX_BRIGHTNESS_BYTES);
        Ok(Self { layer: None, file, start, end })
    }

    pub fn opened_at(self, opened_at_ns: u64) -> Self {
        Self { layer: self.layer.map(|header| Header { opened_at_ns, ..header }), ..self }
    }

    pub fn length(&self) -> u64 {
        self.layer.as_ref().map_or(0, |header| header.frame_offset(0)) + self.end - self.start
    }

    pub fn copy_to(&self, out: &mut impl Write) -> io::Result<()> {
        self.layer.iter().try_for_each(|header| out.write_all(&header.encode()))?;
        let mut buffer = vec![0; CHUNK_BYTES];
        for offset in (self.start..self.end).step_by(CHUNK_BYTES) {
            let chunk = &mut buffer[..(self.end - offset).min(CHUNK_BYTES as u64) as usize];
            self.file.read_exact_at(chunk, offset)?;
            out.write_all(chunk)?;
        }
        Ok(())
    }

    pub fn summary(&self, place: Place) -> io::Result<Summary> {
        self.copy_and_sum(io::sink(), place)
    }

    fn copy_and_sum(&self, out: impl Write, place: Place) -> io::Result<Summary> {
        let mut out = CrcWriter::new(out);
        self.copy_to(&mut out)?;
        Ok(Summary { place, length: self.length(), crc: out.crc().sum() })
    }
}

pub fn length_of(content: &Content) -> u64 {
    HEADER_BYTES as u64 + content.length()
}

/// Fills an empty file, and returns once it is on the disk.
pub fn write(mut file: &File, content: &Content, place: Place) -> io::Result<()> {
    file.write_all(&[0; HEADER_BYTES])?;
    // The sum is of what was copied, in case somebody scribbles on the shared file meanwhile.
    let summary = content.copy_and_sum(file, place)?;
    file.write_all_at(&encode(summary), 0)?;
    file.sync_all()
}

/// Reads a file that may hold anything, and checks all of it.
pub fn read(file: File, is_layer: bool) -> Result<(Content, Summary), String> {
    let mut header = [0; HEADER_BYTES];
    file.read_exact_at(&mut header, 0).map_err(|_| "it is cut short")?;
    let version = u32::read(&header, 8);
    if header.starts_with(&MAGIC) && version != VERSION {
        return Err(format!("it has version {version} of the format, not {VERSION}"));
    }
    let start = HEADER_BYTES as u64;
    let content = if is_layer { Content::layer(file, start)?.0 } else { Content::brightness(file, start)? };
    let place = Place { boot: Field::read(&header, 24), opened_at_ns: Field::read(&header, 32) };
    let summary = content.summary(place).map_err(|error| error.to_string())?;
    if encode(summary) != header {
        return Err("it is damaged".into());
    }
    Ok((content, summary))
}

fn encode(summary: Summary) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    MAGIC.write(&mut header, 0);
    VERSION.write(&mut header, 8);
    summary.crc.write(&mut header, 12);
    summary.length.write(&mut header, 16);
    summary.place.boot.write(&mut header, 24);
    summary.place.opened_at_ns.write(&mut header, 32);
    let mut check = flate2::Crc::new();
    check.update(&header[..CHECK_OFFSET]);
    check.sum().write(&mut header, CHECK_OFFSET);
    header
}

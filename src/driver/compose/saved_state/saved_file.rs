//! The format of a saved file: a header with checksums, followed by a copy of the shared file.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

use flate2::CrcWriter;

use crate::framebuffer::bytes::Field;
use crate::framebuffer::layer_file::Header;
use crate::framebuffer::values_file;

const MAGIC: [u8; 8] = *b"LEDSTATE";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 64;
/// The offset of the header's own checksum, which covers the bytes before it.
const CHECK_OFFSET: usize = 60;
const CHUNK_BYTES: usize = 64 << 10;

/// A layer's position among the layers of its depth. The boot comes first, because the clock restarts at each boot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StackOrder {
    pub boot: u64,
    pub opened_at_ns: u64,
}

/// A short description of a file's content, which is enough to tell whether it has changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fingerprint {
    pub order: StackOrder,
    pub length: u64,
    crc: u32,
}

/// The bytes to save or restore. They are copied from a file in chunks, because an animation is too large for memory.
pub struct Content {
    /// For a layer, the header that is written before the bytes `start..end` of `file`.
    layer: Option<Header>,
    file: File,
    start: u64,
    end: u64,
}

impl Content {
    /// Reads the layer that begins at `start`, and returns it with its original header. The content has no process id
    /// and no times, so that it is the same whenever the same layer is written.
    pub fn layer(file: File, start: u64) -> Result<(Self, Header), String> {
        let header = Header::read_at(&file, start)?;
        let layer = Some(Header { pid: 0, opened_at_ns: 0, started_at_ns: 0, ..header.clone() });
        let [start, end] = [0, header.frames()].map(|frame| start + header.frame_offset(frame));
        Ok((Self { layer, file, start, end }, header))
    }

    /// Takes a file that is saved as it is: the brightness or the values, which are the larger.
    pub fn plain(file: File, start: u64) -> Result<Self, String> {
        let end =
            file.metadata().map_err(|error| error.to_string())?.len().clamp(start, start + values_file::MAX_FILE_BYTES);
        Ok(Self { layer: None, file, start, end })
    }

    /// Sets a layer's `opened_at_ns`, which orders it among the layers of its depth.
    pub fn opened_at(self, opened_at_ns: u64) -> Self {
        Self { layer: self.layer.map(|header| Header { opened_at_ns, ..header }), ..self }
    }

    pub fn length(&self) -> u64 {
        self.layer.as_ref().map_or(0, |header| header.frame_offset(0)) + self.end - self.start
    }

    pub fn copy_to(&self, out: &mut impl Write) -> io::Result<()> {
        if let Some(header) = &self.layer {
            out.write_all(&header.encode())?;
        }
        let mut buffer = vec![0; CHUNK_BYTES];
        for offset in (self.start..self.end).step_by(CHUNK_BYTES) {
            let chunk = &mut buffer[..(self.end - offset).min(CHUNK_BYTES as u64) as usize];
            self.file.read_exact_at(chunk, offset)?;
            out.write_all(chunk)?;
        }
        Ok(())
    }

    pub fn fingerprint(&self, order: StackOrder) -> io::Result<Fingerprint> {
        self.copy_and_sum(io::sink(), order)
    }

    fn copy_and_sum(&self, out: impl Write, order: StackOrder) -> io::Result<Fingerprint> {
        let mut out = CrcWriter::new(out);
        self.copy_to(&mut out)?;
        Ok(Fingerprint { order, length: self.length(), crc: out.crc().sum() })
    }
}

/// The length of the saved file for this content, in bytes.
pub fn length_of(content: &Content) -> u64 {
    HEADER_BYTES as u64 + content.length()
}

/// Writes a saved file into the empty `file`, and returns once it is on the disk.
pub fn write(mut file: &File, content: &Content, order: StackOrder) -> io::Result<()> {
    file.write_all(&[0; HEADER_BYTES])?;
    // The checksum is of the bytes that were copied, in case somebody writes to the shared file meanwhile.
    let fingerprint = content.copy_and_sum(file, order)?;
    file.write_all_at(&encode(fingerprint), 0)?;
    file.sync_all()
}

/// Reads what a saved file's header says of its content, without checking the content.
pub fn claimed_fingerprint(file: &File) -> Result<Fingerprint, String> {
    let mut header = [0; HEADER_BYTES];
    file.read_exact_at(&mut header, 0).map_err(|_| "it is cut short")?;
    let version = u32::read(&header, 8);
    if header.starts_with(&MAGIC) && version != VERSION {
        return Err(format!("it has version {version} of the format, not {VERSION}"));
    }
    let order = StackOrder { boot: Field::read(&header, 24), opened_at_ns: Field::read(&header, 32) };
    let claimed = Fingerprint { order, length: Field::read(&header, 16), crc: Field::read(&header, 12) };
    if encode(claimed) == header { Ok(claimed) } else { Err("it is damaged".into()) }
}

/// Reads a saved file that may be damaged in any way, and checks all of it.
pub fn read(file: File, is_layer: bool) -> Result<(Content, Fingerprint), String> {
    let (claimed, start) = (claimed_fingerprint(&file)?, HEADER_BYTES as u64);
    let content = if is_layer { Content::layer(file, start)?.0 } else { Content::plain(file, start)? };
    if content.fingerprint(claimed.order).map_err(|error| error.to_string())? != claimed {
        return Err("it is damaged".into());
    }
    Ok((content, claimed))
}

fn encode(fingerprint: Fingerprint) -> [u8; HEADER_BYTES] {
    let mut header = [0; HEADER_BYTES];
    MAGIC.write(&mut header, 0);
    VERSION.write(&mut header, 8);
    fingerprint.crc.write(&mut header, 12);
    fingerprint.length.write(&mut header, 16);
    fingerprint.order.boot.write(&mut header, 24);
    fingerprint.order.opened_at_ns.write(&mut header, 32);
    let mut check = flate2::Crc::new();
    check.update(&header[..CHECK_OFFSET]);
    check.sum().write(&mut header, CHECK_OFFSET);
    header
}

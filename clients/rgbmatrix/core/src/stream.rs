//! Streams: recorded frames with their times, which play on any wiring. `docs/rgbmatrix.md` has the format.

use std::io::{self, Read, Write};

use crate::{Canvas, Error, Result};

const MAGIC: &[u8; 8] = b"LEDFRAME";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 20;
/// The start of a stream that rpi-rgb-led-matrix wrote.
const ORIGINAL_MAGIC: [u8; 4] = 0xED0C_5A48_u32.to_le_bytes();

/// Writes the header that must come before the first frame.
pub fn write_header(out: &mut impl Write, canvas: &Canvas) -> Result<()> {
    let [width, height] = canvas.size().map(|side| side as u32);
    out.write_all(&[&MAGIC[..], [VERSION, width, height].map(u32::to_le_bytes).as_flattened()].concat())
        .map_err(cannot_write)
}

pub fn write_frame(out: &mut impl Write, canvas: &Canvas, hold_us: u32) -> Result<()> {
    let mut frame = hold_us.to_le_bytes().to_vec();
    canvas.inspect(|surface| frame.extend(surface.bytes().chunks_exact(4).flat_map(|pixel| &pixel[..3])))?;
    out.write_all(&frame).map_err(cannot_write)
}

fn cannot_write(error: io::Error) -> Error {
    Error::Failed(format!("cannot write the stream: {error}"))
}

/// Reads the header, and returns whether it is one. Programs try every file as a stream first, so another kind of file
/// is no error. A stream that does not suit the canvas is.
pub fn read_header(input: &mut impl Read, canvas: &Canvas) -> Result<bool> {
    let mut header = [0; HEADER_BYTES];
    let is_whole = input.read_exact(&mut header).is_ok();
    let [version, width, height] = [8, 12, 16].map(|at| u32::from_le_bytes(std::array::from_fn(|i| header[at + i])));
    let [columns, rows] = canvas.size();
    let cause = if header.starts_with(&ORIGINAL_MAGIC) {
        "rpi-rgb-led-matrix wrote it, so it holds the pin levels of one wiring and no pictures".into()
    } else if !is_whole || !header.starts_with(MAGIC) {
        return Ok(false);
    } else if version != VERSION {
        format!("it has version {version} of the format, and this library knows {VERSION}")
    } else if [width as usize, height as usize] != [columns, rows] {
        format!("it is for {width} x {height} pixels, and the canvas has {columns} x {rows}")
    } else {
        return Ok(true);
    };
    Err(Error::Invalid(format!("cannot play the stream: {cause}. Make it again from its pictures.")))
}

/// Puts the next frame on the canvas and returns its time in µs. At the end, or a frame cut short, it changes nothing.
pub fn read_frame(input: &mut impl Read, canvas: &Canvas) -> Result<Option<u32>> {
    let ([width, height], mut hold_us) = (canvas.size(), [0; 4]);
    let mut rgb = vec![0; width * height * 3];
    if input.read_exact(&mut hold_us).and_then(|()| input.read_exact(&mut rgb)).is_err() {
        return Ok(None);
    }
    let pixels: Vec<[u8; 4]> = rgb.chunks_exact(3).map(|rgb| [rgb[0], rgb[1], rgb[2], 0]).collect();
    Ok(canvas.draw(|surface| surface.restore(pixels.as_flattened()))?.then_some(u32::from_le_bytes(hold_us)))
}

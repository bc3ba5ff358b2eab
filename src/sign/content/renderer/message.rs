//! The messages between a rendering process and its parent. Both are the same program, so they have no version.
//!
//! A message is a block of JSON and then a block of plain bytes. Each block starts with its length, as a `u64`.

use std::io::{self, Read, Write};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::framebuffer::layer_file::MAX_ANIMATION_BYTES;

pub fn send(stream: &mut impl Write, head: &impl Serialize, bytes: &[u8]) -> io::Result<()> {
    let json = serde_json::to_vec(head)?;
    let length = |block: &[u8]| (block.len() as u64).to_le_bytes();
    stream.write_all(&[&length(&json), json.as_slice(), &length(bytes)].concat())?;
    stream.write_all(bytes)
}

/// Receives a message's JSON. Its bytes must be received next.
pub fn receive_head<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    Ok(serde_json::from_slice(&receive_bytes(stream, u64::MAX)?)?)
}

/// Receives one block. The error is `OutOfMemory` if there is no room for it, or it has over `max_bytes`.
pub fn receive_bytes(stream: &mut impl Read, max_bytes: u64) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    stream.read_exact(&mut length)?;
    let length = u64::from_le_bytes(length);
    // No file and no layer is larger than an animation.
    if length > MAX_ANIMATION_BYTES {
        return Err(io::ErrorKind::InvalidData.into());
    }
    if length > max_bytes {
        return Err(io::ErrorKind::OutOfMemory.into());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length as usize)?;
    bytes.resize(length as usize, 0);
    stream.read_exact(&mut bytes)?;
    Ok(bytes)
}

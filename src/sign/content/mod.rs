//! Pictures, text and test patterns, made ready for a panel.
//!
//! Each kind of content gives a [`RenderedLayer`] from bytes and options, and [`placement::Placement::put`] shows it.
//! What comes from outside goes through [`renderer`], which does that work in a child process.

pub mod clock;
pub mod color;
pub mod darkness;
pub mod demo;
pub mod notice;
pub mod options;
pub mod pattern;
pub mod picture;
pub mod placement;
pub mod png;
pub mod renderer;
pub mod request;
pub mod surface;
pub mod template;
pub mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::Header;

/// A layer's header and pixels, ready to commit.
#[derive(Debug, Clone)]
pub struct RenderedLayer {
    pub header: Header,
    pub pixels: Vec<u8>,
}

/// Reads a file, or standard input for `-`, and stops at the limit, so that an endless one is refused too.
pub fn read_file(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    let read = || -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        if path == Path::new("-") {
            io::stdin().take(max_bytes + 1).read_to_end(&mut bytes)?;
        } else {
            let file = File::open(path)?;
            if file.metadata()?.len() > max_bytes {
                return Ok(None);
            }
            // Reserving first makes a lack of memory an error and not an abort, and takes no more than the file's size.
            bytes.try_reserve_exact(file.metadata()?.len() as usize)?;
            file.take(max_bytes + 1).read_to_end(&mut bytes)?;
        }
        Ok((bytes.len() as u64 <= max_bytes).then_some(bytes))
    };
    let limit =
        if max_bytes >> 20 > 0 { format!("{} MiB", max_bytes >> 20) } else { format!("{} KiB", max_bytes >> 10) };
    read()
        .map_err(|error| Failure::Failed(format!("cannot read {}: {error}", path.display())))?
        .ok_or_else(|| Failure::Failed(format!("{} is larger than the limit of {limit}", path.display())))
}

//! Copies one record back into the shared directory, if there is room for it.

use nix::sys::statvfs::fstatvfs;

use super::saved_file::{self, Fingerprint};
use super::state_directory::StateDirectory;
use crate::framebuffer::directory::Directory;
use crate::framebuffer::layer_file::{MAX_LAYERS, layer_name};

/// Restored layers count as opened at 1 ns, 2 ns and so on, up to this time. That keeps their order, and puts them
/// under the layers of their depth that are opened in this boot.
pub const LAST_RESTORED_NS: u64 = 1024;

/// Why a record has not been restored.
pub enum Obstacle {
    /// The record cannot be shown until its file changes. The text says why.
    Damaged(String),
    /// The cause may pass, so the record is tried again. The text names the cause.
    Passing(String),
}

/// Restores the record `name`, in place of any file that has that name. `rank` is its place among the records,
/// from 1. At least `spare_bytes` of the shared directory's file system must stay free.
pub fn restore(
    state: &StateDirectory,
    name: &str,
    rank: u64,
    shared: &Directory,
    spare_bytes: u64,
) -> Result<Fingerprint, Obstacle> {
    let passing = |error: std::io::Error| Obstacle::Passing(error.to_string());
    let (record, is_layer) = (state.open_record(name).map_err(passing)?, layer_name(name).is_some());
    // Room is checked first, because checking a large record takes seconds.
    if is_layer {
        let others = shared.names().map_err(passing)?.into_iter().filter(|other| other != name);
        if others.filter(|other| layer_name(other).is_some()).count() >= MAX_LAYERS {
            return Err(Obstacle::Passing(format!("there are {MAX_LAYERS} layers already")));
        }
        let needed = record.metadata().map_err(passing)?.len().saturating_add(spare_bytes);
        if free_bytes(shared).is_some_and(|free| free < needed) {
            return Err(Obstacle::Passing("the shared directory has no room for it".into()));
        }
    }
    let (content, fingerprint) = saved_file::read(record, is_layer).map_err(Obstacle::Damaged)?;
    let content = content.opened_at(rank.min(LAST_RESTORED_NS));
    shared.publish_with(name, content.length(), |file| content.copy_to(file)).map_err(passing)?;
    Ok(fingerprint)
}

/// The free room of a directory's file system, or `None` if that has no limit.
#[allow(clippy::useless_conversion, reason = "these numbers have 32 bits on some systems")]
fn free_bytes(directory: &Directory) -> Option<u64> {
    let room = fstatvfs(directory.file()).ok().filter(|room| room.blocks() > 0)?;
    Some(u64::from(room.blocks_available()).saturating_mul(u64::from(room.fragment_size())))
}

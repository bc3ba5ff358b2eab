//! What the saver knows of this boot. It is kept in the shared directory, which outlasts a daemon but not a reboot.
//!
//! A record whose layer is missing can mean two things: the layer was cleared, or it was never restored. So the notes
//! list each record that is *in use*, which means that it was restored or saved in this boot. Only such a record may be
//! deleted. A stamp tells it from a backup that has been copied over it.

use std::io::{self, Read};

use nix::fcntl::OFlag;

use super::state_directory::Records;
use crate::framebuffer::RESTORED;
use crate::framebuffer::directory::Directory;

/// The file that lists the records in use. Each line has a stamp, a tab and a name.
const IN_USE: &str = "restored.list";
const MAX_LIST_BYTES: u64 = 256 << 10;

/// Reads the number of this boot. Returns `None` if no daemon has written it since the directory was made.
pub fn read_boot(shared: &Directory) -> Option<u64> {
    read_text(shared, RESTORED, 32)?.trim().parse().ok()
}

pub fn write_boot(shared: &Directory, boot: u64) -> io::Result<()> {
    shared.publish(RESTORED, &[format!("{boot}\n").as_bytes()]).map(drop)
}

/// Reads the records in use. A list that is missing or damaged only makes records be kept and restored.
pub fn read_in_use(shared: &Directory) -> Records {
    let text = read_text(shared, IN_USE, MAX_LIST_BYTES).unwrap_or_default();
    let lines = text.lines().filter_map(|line| line.split_once('\t'));
    lines.filter_map(|(stamp, name)| Some((name.into(), stamp.parse().ok()?))).collect()
}

pub fn write_in_use(shared: &Directory, records: &Records) -> io::Result<()> {
    let text: String = records.iter().map(|(name, stamp)| format!("{stamp}\t{name}\n")).collect();
    shared.publish(IN_USE, &[text.as_bytes()]).map(drop)
}

fn read_text(shared: &Directory, name: &str, max_bytes: u64) -> Option<String> {
    let mut text = String::new();
    shared.open_regular(name, OFlag::O_RDONLY).ok()?.take(max_bytes).read_to_string(&mut text).ok()?;
    Some(text)
}

//! The panel as sACN and Art-Net see it: consecutive universes of DMX channels.

use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

use super::Size;
use super::channel_buffer::{Block, ChannelBuffer, ChannelFormat};

/// The channels in each universe of a sender that does not split pixels: 170 pixels of three.
pub const WHOLE_PIXELS: usize = 510;
/// The channels in each universe of a sender that uses all of them.
pub const WHOLE_UNIVERSE: usize = 512;

/// Puts each universe in its place among the panel's channels.
pub struct Universes {
    pub channels: ChannelBuffer,
    /// The protocol's flag. Messages add `-universe` or `-channels` to name the option to set.
    flag: &'static str,
    /// The numbers of the panel's universes.
    pub numbers: RangeInclusive<u16>,
    /// How many channels of each universe are used.
    channels_per_universe: usize,
}

impl Universes {
    /// Takes as many universes as the panel needs from the start of `available`.
    pub fn new(
        layer_name: &'static str,
        flag: &'static str,
        size: Size,
        available: RangeInclusive<u16>,
        channels_per_universe: usize,
    ) -> Self {
        let needed = ChannelFormat::Rgb.channel_count(size).div_ceil(channels_per_universe);
        let (first, highest) = (*available.start(), *available.end());
        if available.len() < needed {
            log::warn!(
                "the panel needs {needed} universes, and there is none beyond {highest}. Lower {flag}-universe."
            );
        }
        let numbers = first..=available.take(needed).next_back().unwrap_or(first);
        Self { channels: ChannelBuffer::new(layer_name, size), flag, numbers, channels_per_universe }
    }

    /// The place of a universe among the panel's. For one off the panel, the error says which option to set.
    pub fn index_of(&self, universe: u16) -> Result<usize, String> {
        let (first, last, flag) = (self.numbers.start(), self.numbers.end(), self.flag);
        if !self.numbers.contains(&universe) {
            return Err(format!(
                "universe {universe} is dropped: the panel has {first} to {last}. Give {flag}-universe the first \
                 that the sender has for this panel."
            ));
        }
        Ok(usize::from(universe - first))
    }

    /// Stores a universe as [`ChannelBuffer::write`] does. If the sender seems to use the other number of channels, the
    /// levels are stored all the same, and the error says which option to set.
    pub fn write(&mut self, index: usize, levels: &[u8], sync_timeout: Duration, now: Instant) -> Result<(), String> {
        let (bytes, spare) = levels.split_at(levels.len().min(self.channels_per_universe));
        let block = Block { format: ChannelFormat::Rgb, offset: index * self.channels_per_universe, bytes };
        self.channels.write(block, sync_timeout, now);

        // Many senders pad a universe with zeros, and the last one may have any length.
        let is_longer = self.channels_per_universe == WHOLE_PIXELS && spare.iter().any(|&level| level != 0);
        let is_shorter = self.channels_per_universe == WHOLE_UNIVERSE && levels.len() == WHOLE_PIXELS;
        if (is_longer || is_shorter) && index + 1 < self.numbers.len() {
            let (used, flag) = (if is_longer { WHOLE_UNIVERSE } else { WHOLE_PIXELS }, self.flag);
            return Err(format!(
                "the sender uses {used} channels of each universe, so the picture is shifted. Give {flag}-channels \
                 {used}."
            ));
        }
        Ok(())
    }
}

//! Notices, which are content that the daemon takes down by itself.

use std::time::Duration;

use clap::ArgAction;

use super::RenderedLayer;
use super::color::Color;
use super::options::readers::{read_seconds, read_switch};
use super::options::{Parsed, Value, options};
use super::placement::Placement;
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{Header, lifetime_ms};

/// The layer of a notice that names none.
pub const NOTICE_LAYER: &str = "notice";
/// The default depth of a notice. It is above the depths that people usually give, and Flaschen-Taschen's 16 layers.
const DEPTH: i32 = 100;

options! {
    /// The options that say when content ends. By default content stays.
    #[derive(Debug, Clone, Copy)]
    #[command(next_help_heading = "Notices")]
    pub struct NoticeTiming {
        /// Take it down after this time. Without --layer it covers the other layers meanwhile
        #[arg(long = "for", alias = "seconds", value_name = "SECONDS")]
        pub lifetime: Option<Duration> = read_lifetime,
        /// Take it down after this many passes of its scroll or animation
        #[arg(long, value_name = "N")]
        pub passes: Option<u32> = read_passes,
        /// Return only when it has gone
        #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true)]
        #[arg(default_value_t, default_missing_value = "true", hide_default_value = true, action = ArgAction::Set)]
        pub wait: bool = read_switch,
    }
}

impl NoticeTiming {
    pub fn is_notice(self) -> bool {
        self.lifetime.is_some() || self.passes.is_some()
    }

    /// Gives a notice that names no layer a layer of its own, so that what the notice covers is still there afterwards.
    pub fn place(self, placement: Placement) -> Result<Placement> {
        if self.wait && !self.is_notice() {
            return Err(Failure::Usage("--wait needs --for or --passes, or it would wait for ever".into()));
        }
        if !self.is_notice() || placement.layer.is_some() {
            return Ok(placement);
        }
        Ok(Placement {
            layer: Some(NOTICE_LAYER.into()),
            depth: placement.depth.or(Some(DEPTH)),
            background: placement.background.or(Some(Color([0, 0, 0, 255]))),
            ..placement
        })
    }

    /// Writes the lifetime and the passes into the layer's header.
    pub fn apply(self, layer: &mut RenderedLayer) -> Result<()> {
        let header = &mut layer.header;
        header.lifetime_ms = self.lifetime.map_or(Ok(0), lifetime_ms).map_err(Failure::Usage)?;
        header.passes = self.passes.unwrap_or(0);
        if header.passes > 0 && !moves(header) {
            return Err(Failure::Usage("--passes needs a scroll or an animation. Add --scroll, or use --for.".into()));
        }
        Ok(())
    }
}

fn moves(header: &Header) -> bool {
    header.is_scrolling() || header.frames() > 1
}

/// Reads a time in seconds that a layer's header can hold.
pub fn read_lifetime(value: &Value) -> Parsed<Duration> {
    let lifetime = read_seconds(value)?;
    lifetime_ms(lifetime)?;
    Ok(lifetime)
}

pub fn read_passes(value: &Value) -> Parsed<u32> {
    value.trimmed().integer().filter(|&passes| passes > 0).ok_or("give a whole number above 0".into())
}

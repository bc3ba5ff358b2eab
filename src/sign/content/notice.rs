//! Content that the daemon takes down by itself.

use std::time::Duration;

use clap::Args;

use super::RenderedLayer;
use super::color::Color;
use super::placement::{Placement, parse_seconds};
use crate::common::failure::{Failure, Result};
use crate::framebuffer::layer_file::{Header, lifetime_ms};

const LAYER: &str = "notice";
/// Over what people stack by hand, and over Flaschen-Taschen's 16 layers.
const DEPTH: i32 = 100;

/// When content ends. By default it stays.
#[derive(Debug, Clone, Copy, Default, Args)]
#[command(next_help_heading = "Notices")]
pub struct Timing {
    /// Take it down after this time. Without --layer it covers the other layers meanwhile
    #[arg(long = "for", alias = "seconds", value_name = "SECONDS", value_parser = parse_lifetime)]
    lifetime: Option<Duration>,
    /// Take it down after this many passes of its scroll or animation
    #[arg(long, value_name = "N", value_parser = parse_passes)]
    passes: Option<u32>,
    /// Return only when it has gone
    #[arg(long, value_name = "BOOL", value_parser = parse_switch, num_args = 0..=1, require_equals = true)]
    #[arg(default_value_t, default_missing_value = "true", hide_default_value = true, action = clap::ArgAction::Set)]
    pub wait: bool,
}

impl Timing {
    /// A notice that names no layer has one of its own, so that what it covers is still there afterwards.
    pub fn place(self, placement: Placement) -> Result<Placement> {
        let is_notice = self.lifetime.is_some() || self.passes.is_some();
        if self.wait && !is_notice {
            return Err(Failure::Usage("--wait needs --for or --passes, or it would wait for ever".into()));
        }
        if !is_notice || placement.layer.is_some() {
            return Ok(placement);
        }
        Ok(Placement {
            layer: Some(LAYER.into()),
            depth: placement.depth.or(Some(DEPTH)),
            background: placement.background.or(Some(Color([0, 0, 0, 255]))),
            ..placement
        })
    }

    pub fn apply(self, artwork: &mut RenderedLayer) -> Result<()> {
        let header = &mut artwork.header;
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

pub fn parse_lifetime(text: &str) -> std::result::Result<Duration, String> {
    parse_seconds(text).and_then(|lifetime| lifetime_ms(lifetime).map(|_| lifetime))
}

pub fn parse_passes(text: &str) -> std::result::Result<u32, String> {
    text.trim().parse().ok().filter(|&passes| passes > 0).ok_or("give a whole number above 0".into())
}

/// `?wait` in a URL has an empty value.
fn parse_switch(text: &str) -> std::result::Result<bool, String> {
    match text.trim().to_lowercase().as_str() {
        "" | "true" | "1" | "yes" | "on" => Ok(true),
        "false" | "0" | "no" | "off" => Ok(false),
        _ => Err("give true or false".into()),
    }
}

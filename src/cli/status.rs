//! `status`: how the daemon is doing.

use clap::Args;

use super::stdout::print_line;
use crate::Panel;
use crate::common::failure::Result;
use crate::sign::status::{as_json, as_text};

#[derive(Args)]
pub struct Status {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Status {
    pub fn run(self) -> Result<()> {
        let panel = Panel::open()?;
        let text = if self.json { as_json(&panel)?.to_string() } else { as_text(&panel)? };
        print_line(&text).map(drop)
    }
}

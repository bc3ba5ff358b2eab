//! `play`: plays a playlist, checks it, or draws its slides.

use std::path::PathBuf;
use std::thread::sleep;
use std::time::Instant;

use clap::Args;
use jiff::tz::TimeZone;

use super::demo_page::end_with_demo;
use super::preview::PreviewFlags;
use super::stdout::{StdoutState, print_line};
use crate::Panel;
use crate::client::values::ValueStore;
use crate::common::failure::Result;
use crate::sign::content::clock::local_now;
use crate::sign::content::options::readers::ValueReader;
use crate::sign::content::placement::{Placement, read_point, read_size};
use crate::sign::playlist::{ClockReading, Moment, Player, Playlist, faults};

#[derive(Args)]
pub struct Play {
    /// A TOML file of [[slide]] and [[brightness]] tables. A saved change is picked up
    file: PathBuf,
    /// Only check the playlist and its files, and list the slides. It needs no daemon
    #[arg(long)]
    check: bool,
    /// The layer to play in [default: the playlist's, else its folder and name, such as shop-playlist]
    #[arg(long, value_name = "NAME")]
    layer: Option<String>,
    /// Layers of greater depth cover the others [default: the playlist's, else 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    depth: Option<i32>,
    /// The top left corner [default: the playlist's, else 0,0]
    #[arg(long, value_name = "X,Y", value_parser = read_point.for_clap(), allow_hyphen_values = true)]
    at: Option<(i32, i32)>,
    /// The room that it has [default: the playlist's, else up to the panel's right and bottom edges]
    #[arg(long, value_name = "WxH", value_parser = read_size.for_clap())]
    window: Option<(u32, u32)>,
    #[command(flatten)]
    preview: PreviewFlags,
    /// The `demo` that started this process
    #[arg(long, value_name = "PID", hide = true)]
    child_of: Option<u32>,
}

impl Play {
    pub fn run(self) -> Result<()> {
        let (layer, depth, at, window) = (self.layer.clone(), self.depth, self.at, self.window);
        let overrides = Placement { layer, depth, at, window, ..Default::default() };
        if let Err(error) = TimeZone::try_system() {
            log::warn!("times are in UTC, since the local time zone is unknown ({error}). Set it with timedatectl.");
        }
        if self.check {
            return self.report(&Playlist::load(&self.file, &overrides)?);
        }
        if self.preview.is_wanted() {
            return self.preview.draw(&self.file, &Playlist::load(&self.file, &overrides)?);
        }
        self.child_of.map(end_with_demo).transpose()?;
        let mut player = Player::open(&self.file, overrides, Panel::open)?;
        let start = Instant::now();
        let now = || ClockReading { monotonic: start.elapsed(), local: local_now() };
        loop {
            sleep(player.step(now).saturating_sub(start.elapsed()));
        }
    }

    /// Lists the slides for `--check`, and warns of those that would be skipped or that flash too fast.
    fn report(&self, playlist: &Playlist) -> Result<()> {
        let local = local_now();
        let values = ValueStore::find().and_then(|store| store.read()).unwrap_or_default();
        let warn = |line, warning: String| log::warn!("{}, line {line}: {warning}", self.file.display());
        for fault in faults(playlist, Moment { local: &local, values: &values }) {
            warn(fault.line.unwrap_or(1), format!("the slide would be skipped: {}", fault.message));
        }
        for (slide, number) in playlist.slides.iter().zip(1..) {
            for part in &slide.parts {
                if let Some(warning) = part.placement.flash_warning() {
                    warn(part.line, warning);
                }
            }
            let listed = |keys: &Vec<(String, String)>| {
                keys.iter().map(|(name, value)| format!("{name} = {value:?}")).collect::<Vec<_>>().join(", ")
            };
            let tables: Vec<_> = slide.listings.iter().map(listed).collect();
            if print_line(&format!("{number:>3}  {}", tables.join("\n     part: ")))? == StdoutState::Closed {
                return Ok(());
            }
        }
        let (slides, brightness_entries) = (playlist.slides.len(), playlist.brightness_entries.len());
        print_line(&format!("The playlist is valid. Slides: {slides}. Levels of brightness: {brightness_entries}."))
            .map(drop)
    }
}

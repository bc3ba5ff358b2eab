//! `play --preview`: draws the slides of a playlist as LED dots.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use jiff::ZonedDateTime;
use jiff::tz::TimeZone;

use super::set::read_assignment;
use super::stdout::print_line;
use crate::Panel;
use crate::client::values::ValueStore;
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::ConfigFlags;
use crate::driver::daemon::panel_info;
use crate::framebuffer::panel_file::PanelInfo;
use crate::framebuffer::values_file::ValuesFile;
use crate::sign::content::clock::local_now;
use crate::sign::content::options::readers::ValueReader;
use crate::sign::content::placement::read_size;
use crate::sign::content::{png, read_file};
use crate::sign::playlist::{LeftOut, Moment, Playlist, Previewer, parse_local_time};
use crate::sign::values::{self, MAX_REQUEST_BYTES};

/// The limit on the LEDs of one panel, and of all the slides in one picture.
const MAX_LEDS: usize = 1 << 20;

#[derive(Args)]
#[command(next_help_heading = "Preview")]
pub struct PreviewFlags {
    /// Only draw the slides that are due: into one file if this ends in .png, else into a folder. It needs no daemon
    #[arg(long, value_name = "OUT", conflicts_with = "check")]
    preview: Option<PathBuf>,
    /// The local time, such as "2026-12-24 18:00" or 18:00 [default: now]
    #[arg(long, requires = "preview")]
    time: Option<String>,
    /// A value to show, besides those that the sign has; may be repeated
    #[arg(long, value_name = "NAME=VALUE", requires = "preview")]
    value: Vec<String>,
    /// A JSON file with an object of such values
    #[arg(long, value_name = "FILE", requires = "preview")]
    values: Option<PathBuf>,
    /// The panel's size [default: the running daemon's, else the configured one]
    #[arg(long, value_name = "WxH", value_parser = read_size.for_clap(), requires = "preview")]
    size: Option<(u32, u32)>,
    /// Draw each LED N pixels across
    #[arg(long, value_name = "N", default_value_t = 8, requires = "preview")]
    scale: usize,
}

impl PreviewFlags {
    pub fn is_wanted(&self) -> bool {
        self.preview.is_some()
    }

    /// Draws the slides of the playlist from `file`, and prints a line about each.
    pub fn draw(&self, file: &Path, playlist: &Playlist) -> Result<()> {
        let out = self.preview.as_deref().unwrap_or(Path::new("."));
        let is_one_file = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        let (panel, local, values) = (self.panel()?, self.local_time()?, self.values()?);
        let cannot_write = |error| Failure::Failed(format!("cannot write {}: {error}", out.display()));
        if !is_one_file {
            fs::create_dir_all(out).map_err(cannot_write)?;
        }
        let (mut previewer, mut frames) = (Previewer::new(&playlist.folder, &panel), Vec::new());
        for (index, slide) in playlist.slides.iter().enumerate() {
            let outcome = match previewer.draw(index, slide, Moment { local: &local, values: &values }) {
                Ok(drawn) => {
                    for warning in drawn.warnings {
                        log::warn!("{}{warning}", file.display());
                    }
                    if is_one_file {
                        frames.push(drawn.frame);
                    } else {
                        png::save(&drawn.frame, self.scale, &out.join(format!("{:03}.png", index + 1)))?;
                    }
                    "drawn".into()
                }
                Err(LeftOut::NotDue) => "left out: it is not due then".into(),
                Err(LeftOut::Empty) => "left out: it has nothing to show".into(),
                Err(LeftOut::Fault(fault)) => format!("left out{fault}"),
            };
            print_line(&format!("{:>3}  {outcome}", index + 1))?;
            if frames.len() * panel.width * panel.height > MAX_LEDS {
                return Err(Failure::Usage(
                    "there are too many slides for one picture. Give --preview a folder.".into(),
                ));
            }
        }
        if is_one_file {
            if frames.is_empty() {
                frames.push(Frame::black(panel.width, panel.height));
            }
            fs::write(out, png::encode_column(&frames, self.scale)?).map_err(cannot_write)?;
        }
        Ok(())
    }

    fn panel(&self) -> Result<PanelInfo> {
        let panel = match Panel::open() {
            Ok(panel) => panel.info().clone(),
            Err(_) => panel_info(&ConfigFlags::default().load()?, "sim"),
        };
        match self.size.map(|(width, height)| (width as usize, height as usize)) {
            Some((width, height)) if width.saturating_mul(height) > MAX_LEDS => {
                Err(Failure::Usage(format!("--size: a panel has at most {MAX_LEDS} LEDs")))
            }
            Some((width, height)) => Ok(PanelInfo { width, height, ..panel }),
            None => Ok(panel),
        }
    }

    fn local_time(&self) -> Result<ZonedDateTime> {
        let now = local_now();
        let Some(text) = &self.time else { return Ok(now) };
        let time =
            parse_local_time(text.trim(), now.date()).and_then(|it| it.to_zoned_datetime(TimeZone::system()).ok());
        time.ok_or_else(|| Failure::Usage(format!("--time: cannot read {text:?}. Give \"2026-12-24 18:00\" or 18:00.")))
    }

    /// Gives the sign's values with those of the flags laid over them. The sign's own are not changed.
    fn values(&self) -> Result<ValuesFile> {
        let mut changes = match &self.values {
            Some(path) => values::from_object(&read_file(path, MAX_REQUEST_BYTES as u64)?, None)?,
            None => Vec::new(),
        };
        for text in &self.value {
            changes.push(read_assignment(text, None)?);
        }
        let mut file = ValueStore::find().and_then(|store| store.read()).unwrap_or_default();
        for change in changes {
            change.apply_to(&mut file);
        }
        Ok(file)
    }
}

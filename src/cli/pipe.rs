//! `pipe`: raw video from standard input.

use std::io::{IsTerminal, Read, stdin};
use std::thread::sleep;
use std::time::{Duration, Instant};

use clap::Args;

use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::sign::content::options::readers::ValueReader;
use crate::sign::content::picture::{self, Fitter, PictureOptions};
use crate::sign::content::placement::{Placement, read_size};
use crate::sign::content::surface::Surface;

/// The size limit of an incoming frame, which is enough for 8K video.
const MAX_PIXELS: u64 = 1 << 25;
/// If the input falls further behind than this, the timing starts afresh and does not race to catch up.
const MAX_LAG: Duration = Duration::from_millis(250);

#[derive(Args)]
pub struct Pipe {
    /// The size of the frames that come in [default: the panel's]
    #[arg(long, value_name = "WxH", value_parser = read_size.for_clap())]
    size: Option<(u32, u32)>,
    /// Frames a second [default: as they come]
    #[arg(long, value_name = "N", value_parser = parse_rate)]
    fps: Option<f64>,
    /// Leave the last frame on the panel
    #[arg(long)]
    stay: bool,
    #[command(flatten)]
    options: PictureOptions,
    #[command(flatten)]
    placement: Placement,
}

fn parse_rate(text: &str) -> std::result::Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|rate| (0.001..=1000.0).contains(rate))
        .ok_or("give a number from 0.001 to 1000".into())
}

impl Pipe {
    pub fn run(self) -> Result<()> {
        if stdin().is_terminal() {
            let example =
                "ffmpeg -re -i film.mp4 -s 320x180 -f rawvideo -pix_fmt rgb24 - | ledscan pipe --size 320x180";
            return Err(Failure::Usage(format!("pipe reads raw RGB frames from another program: {example}")));
        }
        let panel = Panel::open()?;
        let (width, height) = self.size.unwrap_or((panel.width(), panel.height()));
        if u64::from(width) * u64::from(height) > MAX_PIXELS {
            return Err(Failure::Usage(format!("--size {width}x{height} is over the limit of {MAX_PIXELS} pixels")));
        }
        let surface = Surface::new(&self.placement, panel.info())?;
        let fitter = Fitter::for_video((width as usize, height as usize), self.options, &surface)?;
        let mut header = picture::header(fitter.layer_size(), &self.placement, panel.info())?;
        header.stays = self.stay;
        let mut writer = LayerWriter::new(&panel, self.placement.layer.as_deref().unwrap_or("pipe"))?;
        writer.keep_stacking_order(&mut header)?;
        if let Some(warning) = self.placement.flash_warning() {
            log::warn!("{warning}");
        }

        let frame_bytes = width as usize * height as usize * 3;
        let mut rgb = Vec::with_capacity(frame_bytes);
        let mut due = None;
        loop {
            rgb.clear();
            let read = stdin().lock().take(frame_bytes as u64).read_to_end(&mut rgb);
            match read.map_err(|error| Failure::Failed(format!("cannot read standard input: {error}")))? {
                length if length == frame_bytes => {}
                0 => break,
                length => {
                    return Err(Failure::Failed(format!(
                        "the input ended {length} bytes into a frame of {frame_bytes}. Is it {width}x{height} and \
                         rgb24? Give its size with --size."
                    )));
                }
            }
            let pixels = fitter.fit_rgb(&rgb);
            if let Some(fps) = self.fps {
                due = Some(wait_until(due) + Duration::from_secs_f64(1.0 / fps));
            }
            writer.commit(&header, &pixels)?;
        }
        wait_until(due);
        Ok(panel.wait_until_composed()?)
    }
}

/// Sleeps until a frame is due, and gives the time from which to count the next frame's period.
fn wait_until(due: Option<Instant>) -> Instant {
    let due = due.filter(|due| due.elapsed() < MAX_LAG).unwrap_or_else(Instant::now);
    sleep(due.saturating_duration_since(Instant::now()));
    due
}

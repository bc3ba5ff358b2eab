//! `clear`, `brightness`, `snapshot` and `pen`: small clients of a running daemon.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;

use super::stdout::{StdoutState, print_line};
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::sign::content::options::readers::{ValueReader, read_percent, read_seconds};
use crate::sign::content::png;
use crate::{Panel, PenReading};

#[derive(Args)]
pub struct Clear {
    /// The layers to remove [default: all of them, and `fb` turns black]
    #[arg(value_name = "LAYER")]
    names: Vec<String>,
    /// A layer to remove
    #[arg(long, value_name = "NAME")]
    layer: Vec<String>,
}

impl Clear {
    pub fn run(self) -> Result<()> {
        let panel = Panel::open()?;
        let names = [self.names, self.layer].concat();
        if names.is_empty() {
            panel.clear()?;
        }
        for name in &names {
            if !panel.remove_layer(name)? {
                log::warn!("there is no layer {name:?}; `ledscan status` lists them");
            }
        }
        Ok(panel.wait_until_composed()?)
    }
}

#[derive(Args)]
pub struct Brightness {
    /// From 0 to 100, fractions too [default: print it]
    #[arg(value_parser = read_percent.for_clap(), allow_negative_numbers = true)]
    percent: Option<f32>,
    /// Return to the configured brightness
    #[arg(long, conflicts_with = "percent")]
    reset: bool,
}

impl Brightness {
    pub fn run(self) -> Result<()> {
        let panel = Panel::open()?;
        match self.percent {
            Some(percent) => panel.set_brightness(percent)?,
            None if self.reset => panel.reset_brightness()?,
            None => return print_line(&panel.status()?.brightness.to_string()).map(drop),
        }
        Ok(panel.wait_until_composed()?)
    }
}

#[derive(Args)]
pub struct Snapshot {
    /// The PNG file to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Draw each LED as a round dot, N pixels across
    #[arg(long, value_name = "N", default_value_t = 1)]
    scale: usize,
}

impl Snapshot {
    pub fn run(self) -> Result<()> {
        let panel = Panel::open()?;
        let frame = Frame { width: panel.info().width, height: panel.info().height, rgb: panel.snapshot()? };
        png::save(&frame, self.scale, &self.out)
    }
}

#[derive(Args)]
pub struct Pen {
    /// Stop after this many readings
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Stop after this time, and fail if there was no reading
    #[arg(long, value_name = "N", value_parser = read_seconds.for_clap())]
    seconds: Option<Duration>,
}

impl Pen {
    pub fn run(self) -> Result<()> {
        let mut pen = Panel::open()?.pen()?;
        let start = Instant::now();
        let mut printed = 0;
        while self.seconds.is_none_or(|limit| start.elapsed() < limit) {
            for reading in pen.readings()? {
                let line = match reading {
                    PenReading::At { x, y } => format!("{x} {y}"),
                    _ => "the pen saw nothing".into(),
                };
                printed += 1;
                if print_line(&line)? == StdoutState::Closed || self.count == Some(printed) {
                    return Ok(());
                }
            }
        }
        if printed == 0 {
            let fix = "Press it against the panel, and check pins.pen and pins.pen_switch.";
            return Err(Failure::Failed(format!("the pen's switch did not close. {fix}")));
        }
        Ok(())
    }
}

//! `render` and `decode`: the simulator with no daemon.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter};
use std::path::{Path, PathBuf};

use clap::Args;
use flate2::bufread::MultiGzDecoder;
use serde_json::{Value, json};

use super::stdout::print_line;
use crate::common::failure::{Failure, Result};
use crate::common::frame::Frame;
use crate::driver::config::output::Backend;
use crate::driver::config::wiring::LineMode;
use crate::driver::config::{ConfigFlags, Settings};
use crate::driver::daemon::compiler::CompileOptions;
use crate::driver::daemon::decode::{self, DecodeOptions};
use crate::driver::daemon::offline::{OfflinePipeline, SimulatedPipeline};
use crate::driver::daemon::warnings;
use crate::driver::sim::vcd::{Floating, Recorder};
use crate::driver::sim::vcd_header::Header;
use crate::driver::sim::wire_names::{self, WireRole};
use crate::driver::sim::{LedTimes, ViolationSummary, appearance};
use crate::driver::units::Nanos;
use crate::sign::content::renderer::{self, PictureFile};
use crate::sign::content::{picture, png, read_file};

#[derive(Args)]
struct Outputs {
    /// Save what the eye sees as a PNG
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw each LED as a round dot, N pixels across
    #[arg(long, value_name = "N", default_value_t = 1)]
    scale: usize,
    /// Save each LED's on-time in nanoseconds as CSV
    #[arg(long, value_name = "FILE")]
    on_times: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Failure {
    move |error| {
        Failure::Failed(format!("cannot write {}: {error}. Check that its folder exists and is yours.", path.display()))
    }
}

impl Outputs {
    /// Saves the files that were asked for, and prints the result: `figures` with `--json`, and otherwise `summary`.
    fn write(
        &self,
        picture: &Frame,
        on: &LedTimes,
        violations: &[ViolationSummary],
        mut figures: Value,
        mut summary: String,
    ) -> Result<()> {
        if let Some(path) = &self.out {
            png::save(picture, self.scale, path)?;
        }
        if let Some(path) = &self.on_times {
            fs::write(path, csv(on)).map_err(cannot_write(path))?;
        }
        figures["lit_leds"] = on.ns.iter().filter(|&&ns| ns > 0).count().into();
        let entry = |finding: &ViolationSummary| {
            let (kind, _) = finding.violation.describe();
            json!({ "kind": kind, "count": finding.count, "first_ns": finding.first.0 })
        };
        figures["violations"] = violations.iter().map(entry).collect();
        summary += if violations.is_empty() { "\nno violations" } else { "" };
        for ViolationSummary { violation, count, first } in violations {
            let (name, meaning) = violation.describe();
            summary += &format!("\nviolation: {name}, {count} times, first at {first}: {meaning}");
        }
        print_line(&if self.json { figures.to_string() } else { summary }).map(drop)
    }
}

fn csv(on: &LedTimes) -> String {
    let mut text = format!("x,y,{}\n", ["on_ns", "red_ns,green_ns", "red_ns,green_ns,blue_ns"][on.channels - 1]);
    for (pixel, leds) in on.ns.chunks(on.channels).enumerate() {
        let times: Vec<_> = leds.iter().map(u64::to_string).collect();
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{},{},{}", pixel % on.size.width, pixel / on.size.width, times.join(","));
    }
    text
}

#[derive(Args)]
pub struct Render {
    /// Any picture that `show` takes; it is scaled to fit
    image: PathBuf,
    /// Save the pins as a value change dump
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// How many refreshes [default: as many as it takes to show every slot]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    frames: Option<u16>,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    options: ConfigFlags,
}

impl Render {
    pub fn run(self) -> Result<()> {
        let settings = self.options.load()?;
        match settings.output.backend {
            Some(Backend::Pio) => {
                self.simulate(&settings, |recorder| OfflinePipeline::on_pio(&settings, recorder, Default::default()))
            }
            _ => self.simulate(&settings, |recorder| OfflinePipeline::new(&settings, recorder)),
        }
    }

    /// Shows the picture on the pipeline that `power_on` builds, and reports what the simulated LEDs did.
    fn simulate<P: SimulatedPipeline>(
        &self,
        settings: &Settings,
        power_on: impl Fn(Option<Recorder>) -> Result<OfflinePipeline<P>>,
    ) -> Result<()> {
        let (size, brightness) = (settings.layout.size, settings.tone.brightness);
        // The pipeline is first built with no recorder, so that a bad configuration does not overwrite an earlier file.
        let mut pipeline = power_on(None)?;
        let file = PictureFile::Bytes(read_file(&self.image, picture::MAX_FILE_BYTES)?);
        let frame = renderer::first_frame(file, size.width, size.height, None)
            .map_err(|failure| picture::with_path(&self.image, failure))?;
        if let Some(path) = &self.vcd {
            pipeline = power_on(Some(recorder(settings, path).map_err(cannot_write(path))?))?;
        }
        let prediction = pipeline.compiler.prediction_at(brightness);
        for warning in warnings::for_prediction(settings, &prediction) {
            log::warn!("{warning}");
        }
        pipeline.show(&frame, CompileOptions::at(brightness))?;
        let seen = pipeline.measure(self.frames.map_or(prediction.dither, usize::from))?;
        // Time that was lost to stalls dims the whole picture alike, and is left out.
        let planned = seen.duration.min(prediction.period * seen.refreshes);
        let full_ns = planned.0 as f64 * pipeline.compiler.prediction.led_duty;
        let port = pipeline.port();
        if let (Some(recorder), Some(path)) = (port.recorder.take(), &self.vcd) {
            recorder.finish(port.time).map_err(cannot_write(path))?;
        }

        let (rate, writes) = (seen.refresh_hz(), seen.writes / seen.refreshes as u64);
        let brightest = Nanos(seen.on.ns.iter().max().copied().unwrap_or_default()).share_of(seen.duration);
        let figures = json!({
            "refreshes": seen.refreshes,
            "duration_ns": seen.duration.0,
            "refresh_hz": rate,
            "writes_per_refresh": writes,
            "brightest_led_duty": brightest,
        });
        let summary = format!(
            "refresh {rate:.1} Hz, simulated over {} with {writes} writes a refresh; the brightest LED is lit {:.2} % \
             of the time",
            seen.duration,
            brightest * 100.0
        );
        let picture = appearance::picture(&seen.on, full_ns, &settings.tone.curve);
        self.outputs.write(&picture, &seen.on, &port.simulator.violations(), figures, summary)
    }
}

fn recorder(settings: &Settings, path: &Path) -> io::Result<Recorder> {
    let wiring = &settings.wiring;
    let driven = wiring.select(|line| line.mode != LineMode::Input) | wiring.spi.iter().map(|spi| spi.select).collect();
    Recorder::new(Box::new(BufWriter::new(File::create(path)?)), driven, wiring.resting_high())
}

#[derive(Args)]
pub struct Decode {
    /// A value change dump, gzipped or not, with wires named as on the panel (CLK, LAT, OE, A, R1, DIN) or GPIO<n>
    capture: PathBuf,
    /// Say what a wire with another name is, as in --wire D0=CLK,D1=latch
    #[arg(long, value_name = "NAME=ROLE", value_delimiter = ',')]
    wire: Vec<WireRole>,
    /// Measure the light from this time on
    #[arg(long, value_name = "MS", value_parser = parse_ms, default_value = "0")]
    from_ms: Nanos,
    /// Measure the light up to this time
    #[arg(long, value_name = "MS", value_parser = parse_ms)]
    to_ms: Option<Nanos>,
    /// Keep the last levels for this long after the capture ends
    #[arg(long, value_name = "MS", value_parser = parse_ms)]
    run_on_ms: Option<Nanos>,
    /// The level of a line that has been let go
    #[arg(long, value_enum, default_value = "hold")]
    floating: Floating,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    options: ConfigFlags,
}

fn parse_ms(text: &str) -> std::result::Result<Nanos, String> {
    let ms = text.parse().ok().filter(|ms| (0.0..=1e9).contains(ms));
    ms.map(|ms| Nanos::micros(1000).scaled(ms)).ok_or("give a number of milliseconds, such as 12.5".into())
}

impl Decode {
    pub fn run(self) -> Result<()> {
        let settings = self.options.load()?;
        if self.to_ms.is_some_and(|to| to <= self.from_ms) {
            return Err(Failure::Usage("--to-ms must be later than --from-ms.".into()));
        }
        let name = self.capture.display().to_string();
        let mut file = open_capture(&self.capture)
            .map_err(|error| Failure::Failed(format!("cannot read {name}: {error}. Check the path.")))?;
        let header = Header::read(&mut file).map_err(|error| {
            let fix = "Export the capture as a value change dump.";
            Failure::Failed(format!("{name} is not a readable VCD file: {error}. {fix}"))
        })?;
        let vcd = header.renamed(&wire_names::pins_of(&settings, &name, &header.wires, &self.wire)?, file);
        let options =
            DecodeOptions { from: self.from_ms, to: self.to_ms, run_on: self.run_on_ms, floating: self.floating };
        let seen = decode::decode(&settings, &name, vcd, options)?;
        let figures = json!({ "duration_ns": seen.duration.0, "ends_dark": seen.ends_dark });
        let lit = seen.on.ns.iter().filter(|&&ns| ns > 0).count();
        let summary = format!(
            "{lit} of {} LEDs light up; the panel ends {}",
            seen.on.ns.len(),
            if seen.ends_dark { "dark" } else { "lit" }
        );
        self.outputs.write(&seen.picture, &seen.on, &seen.violations, figures, summary)
    }
}

fn open_capture(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut file = BufReader::new(File::open(path)?);
    let is_gzip = file.fill_buf()?.starts_with(&[0x1F, 0x8B]);
    Ok(if is_gzip { Box::new(BufReader::new(MultiGzDecoder::new(file))) } else { Box::new(file) })
}

//! `text`, `show` and `pattern`: commands whose work stays on the panel when they return.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io::{IsTerminal, stdin};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::Panel;
use crate::client::writer::LayerWriter;
use crate::common::failure::{Failure, Result};
use crate::common::text_file::{self, Encoding};
use crate::sign::content::darkness::brightness_warning;
use crate::sign::content::notice::NoticeTiming;
use crate::sign::content::pattern::{self, PatternOptions};
use crate::sign::content::picture::{self, PictureFileOptions};
use crate::sign::content::placement::Placement;
use crate::sign::content::read_file;
use crate::sign::content::renderer::child::catch_panic;
use crate::sign::content::renderer::{self, PictureFile};
use crate::sign::content::text::piped_lines::NewestLines;
use crate::sign::content::text::{self, Font, MAX_TEXT_BYTES, TextOptions};

/// How many different warnings `text` logs. A feed on standard input that runs for a year must not fill the log.
const MAX_WARNINGS: usize = 10;

#[derive(Args)]
pub struct Text {
    /// What to show. With none, or with -, each line of standard input replaces the last
    #[arg(allow_negative_numbers = true)]
    words: Vec<OsString>,
    /// Show all the lines of a file
    #[arg(long, conflicts_with = "words")]
    file: Option<PathBuf>,
    /// A built-in font such as 5x8, 7x13-bold or 10x20, or a BDF or TrueType file. Repeat it to fill in what one lacks;
    /// the system's fonts fill in the rest
    #[arg(long = "font", value_name = "FONT")]
    fonts: Vec<PathBuf>,
    #[command(flatten)]
    options: TextOptions,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    timing: NoticeTiming,
}

impl Text {
    /// Renders in this process, since a font may be a pipe that only it can read. A damaged font is still a refusal.
    pub fn run(self) -> Result<()> {
        std::panic::set_hook(Box::new(|_| {}));
        catch_panic(|| self.show_all())
    }

    fn show_all(self) -> Result<()> {
        let fonts: Vec<_> = self.fonts.iter().map(|name| Font::open(name)).collect::<Result<_>>()?;
        let placement = place(self.placement, self.timing)?;
        let panel = open_panel()?;
        let mut shown = None;
        let mut warned = HashSet::new();
        let mut show = |words: &str| -> Result<()> {
            let mut rendered = text::render(words, &fonts, self.options, &placement, panel.info())?;
            for warning in rendered.warnings() {
                if warned.len() < MAX_WARNINGS && warned.insert(warning.clone()) {
                    log::warn!("{warning}");
                }
            }
            self.timing.apply(&mut rendered.layer)?;
            shown = Some(placement.put(&panel, &rendered.layer)?);
            Ok(())
        };
        if let Some(path) = &self.file {
            show(&read_text(path)?)?;
        } else if self.words.is_empty() || self.words == ["-"] {
            if stdin().is_terminal() {
                log::info!("each line that you type is shown; Ctrl-D ends");
            }
            let mut lines = NewestLines::new(stdin().lock());
            while let Some(line) = lines.next_line()? {
                show(&line)?;
            }
        } else {
            show(&Encoding::Utf8.decode(self.words.join(" ".as_ref()).as_bytes(), 1).map_err(Failure::Usage)?)?;
        }
        finish(&panel, shown.filter(|_| self.timing.wait))
    }
}

/// Opens the panel, and warns if it is too dim to show anything.
fn open_panel() -> Result<Panel> {
    let panel = Panel::open()?;
    if let Some(warning) = brightness_warning(&panel) {
        log::warn!("{warning}");
    }
    Ok(panel)
}

/// Warns of fast flashing, and gives the placement with the defaults of a notice filled in.
fn place(placement: Placement, timing: NoticeTiming) -> Result<Placement> {
    if let Some(warning) = placement.flash_warning() {
        log::warn!("{warning}");
    }
    timing.place(placement)
}

/// Waits until the daemon has taken the change in, and then until the notice `awaited` has gone.
fn finish(panel: &Panel, awaited: Option<LayerWriter>) -> Result<()> {
    panel.wait_until_composed()?;
    if let Some(notice) = awaited {
        notice.wait_until_gone()?;
    }
    Ok(())
}

/// Reads the file of `--file`. An empty one is refused: it is more likely a failed export than meant to blank the sign.
fn read_text(path: &Path) -> Result<String> {
    let reason = match text_file::decode(&read_file(path, MAX_TEXT_BYTES as u64)?) {
        Ok(text) if !text.trim().is_empty() => return Ok(text),
        Ok(_) => "it holds no text. To take the text down, use `ledscan clear`.".into(),
        Err(reason) => reason,
    };
    Err(Failure::Failed(format!("{}: {reason}", path.display())))
}

#[derive(Args)]
pub struct Show {
    /// A PNG, JPEG, GIF, WebP, BMP or PNM file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    options: PictureFileOptions,
    #[command(flatten)]
    placement: Placement,
    #[command(flatten)]
    timing: NoticeTiming,
}

impl Show {
    pub fn run(self) -> Result<()> {
        let placement = place(self.placement, self.timing)?;
        let panel = open_panel()?;
        let file = PictureFile::Bytes(read_file(&self.file, picture::MAX_FILE_BYTES)?);
        let mut layer = renderer::picture(file, self.options.fitting, &placement, panel.info(), None)
            .map_err(|failure| picture::with_path(&self.file, failure))?;
        if let Some(warning) = picture::darkness_warning(&layer, panel.info()) {
            log::warn!("{warning}");
        }
        layer.header.plays = self.options.plays.unwrap_or(0);
        self.timing.apply(&mut layer)?;
        let shown = placement.put(&panel, &layer)?;
        finish(&panel, self.timing.wait.then_some(shown))
    }
}

#[derive(Args)]
#[command(arg_required_else_help = true)]
pub struct Pattern {
    /// Which one
    #[arg(value_enum, ignore_case = true)]
    name: pattern::Pattern,
    #[command(flatten)]
    options: PatternOptions,
}

impl Pattern {
    pub fn run(self) -> Result<()> {
        let panel = open_panel()?;
        pattern::put(self.name, self.options, &panel)?;
        Ok(panel.wait_until_composed()?)
    }
}

//! The jobs that a rendering process takes, and the work that it does for each.

use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use serde::{Deserialize, Serialize};

use crate::common::failure::{Failure, Result};
use crate::common::file_stamp::FileStamp;
use crate::sign::content::picture::{self, FittedPicture, PictureOptions};
use crate::sign::content::read_file;
use crate::sign::content::surface::Surface;
use crate::sign::content::template::{self, TemplateError, TemplateInput, TemplateNeeds};
use crate::sign::content::text::{self, DrawnText, Font, TextOptions};

const MAX_CACHED_FONT_LISTS: usize = 4;

/// A picture file that has not been decoded.
#[derive(Debug)]
pub enum PictureFile {
    Bytes(Vec<u8>),
    /// The source text of a JSON string, with its quotes, that holds the file in base64.
    JsonString(Vec<u8>),
    Path(PathBuf),
}

/// Where a job's picture is. Bytes travel behind the job, and not in it.
#[derive(Serialize, Deserialize)]
pub enum PictureSource {
    Bytes,
    JsonString,
    Path(OsString),
}

impl PictureFile {
    pub(super) fn into_parts(self) -> (PictureSource, Vec<u8>) {
        match self {
            Self::Bytes(bytes) => (PictureSource::Bytes, bytes),
            Self::JsonString(json) => (PictureSource::JsonString, json),
            Self::Path(path) => (PictureSource::Path(path.into()), Vec::new()),
        }
    }
}

/// One piece of work. Paths are `OsString`s, because serde refuses a `PathBuf` that is not UTF-8.
#[derive(Serialize, Deserialize)]
pub enum Job {
    Text { text: String, fonts: Vec<OsString>, options: TextOptions, surface: Surface },
    CheckFont(OsString),
    Template { source: String, input: TemplateInput },
    CheckTemplate(String),
    Picture { source: PictureSource, task: PictureTask },
}

/// What is to be done with a picture.
#[derive(Serialize, Deserialize)]
pub enum PictureTask {
    Fit { options: PictureOptions, surface: Surface },
    FirstFrame { width: usize, height: usize },
    Check,
}

/// The result of a job.
#[derive(Serialize, Deserialize)]
pub enum Output {
    Text(DrawnText),
    Picture(FittedPicture),
    Frame {
        #[serde(skip)]
        rgb: Vec<u8>,
    },
    Checked,
    Words(std::result::Result<String, TemplateError>),
    TemplateNeeds(std::result::Result<TemplateNeeds, TemplateError>),
}

impl Output {
    /// The pixels, which serde leaves out so that they can be sent as they are.
    pub fn pixels_mut(&mut self) -> Option<&mut Vec<u8>> {
        match self {
            Self::Text(DrawnText { pixels, .. }) | Self::Picture(FittedPicture { pixels, .. }) => Some(pixels),
            Self::Frame { rgb } => Some(rgb),
            Self::Checked | Self::Words(_) | Self::TemplateNeeds(_) => None,
        }
    }
}

/// Does jobs, and keeps the fonts of the last few texts open.
#[derive(Default)]
pub struct Worker {
    /// Each list of fonts, by their names.
    fonts: HashMap<Vec<OsString>, OpenFonts>,
}

/// The fonts of one text, and the stamps that their files had when they were read.
struct OpenFonts {
    fonts: Vec<Font>,
    stamps: Vec<Option<FileStamp>>,
}

impl Worker {
    /// Does a job. `bytes` are those that came behind it.
    pub fn run(&mut self, job: Job, bytes: Vec<u8>) -> Result<Output> {
        match job {
            Job::Text { text, fonts, options, surface } => {
                text::draw(&text, self.open_fonts(fonts)?, options, &surface).map(Output::Text)
            }
            Job::CheckFont(name) => self.open_fonts(vec![name]).map(|_| Output::Checked),
            Job::Template { source, input } => Ok(Output::Words(template::evaluate(&source, &input))),
            Job::CheckTemplate(source) => Ok(Output::TemplateNeeds(template::check(&source))),
            Job::Picture { source, task } => {
                let file = match source {
                    PictureSource::Bytes => bytes,
                    PictureSource::JsonString => from_base64(bytes)?,
                    PictureSource::Path(path) => {
                        // A failure to read names the file. As one of usage, it is not given the name a second time.
                        let read = read_regular(path.as_ref(), picture::MAX_FILE_BYTES);
                        read.map_err(|failure| Failure::Usage(failure.to_string()))?
                    }
                };
                match task {
                    PictureTask::Fit { options, surface } => {
                        picture::fit(&file, options, &surface).map(Output::Picture)
                    }
                    PictureTask::FirstFrame { width, height } => {
                        picture::first_frame(&file, width, height).map(|rgb| Output::Frame { rgb })
                    }
                    PictureTask::Check => picture::check(&file).map(|()| Output::Checked),
                }
            }
        }
    }

    fn open_fonts(&mut self, names: Vec<OsString>) -> Result<&[Font]> {
        let stamps: Vec<_> = names.iter().map(|name| FileStamp::at(name.as_ref())).collect();
        if self.fonts.get(&names).is_none_or(|open| open.stamps != stamps) {
            if self.fonts.len() == MAX_CACHED_FONT_LISTS {
                self.fonts.clear();
            }
            let fonts = names.iter().map(|name| Font::open(name.as_ref())).collect::<Result<_>>()?;
            self.fonts.insert(names.clone(), OpenFonts { fonts, stamps });
        }
        Ok(&self.fonts[&names].fonts)
    }
}

/// Reads a file only if it is a regular one. Opening a FIFO would stop the sign until somebody wrote to it.
pub fn read_regular(path: &Path, max_bytes: u64) -> Result<Vec<u8>> {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(Failure::Failed(format!("{} is not a regular file", path.display())));
    }
    read_file(path, max_bytes)
}

/// Decodes the base64 in a JSON string. It may be broken into lines, as the `base64` command writes it, or be a
/// browser's `data:` URL.
fn from_base64(json: Vec<u8>) -> Result<Vec<u8>> {
    let refusal = |cause: String| Failure::Usage(format!("picture: give the file's bytes in base64 ({cause})"));
    let mut text: String = serde_json::from_slice(&json).map_err(|error| refusal(error.to_string()))?;
    drop(json);
    text.retain(|character| !character.is_ascii_whitespace());
    let digits = text.split_once(";base64,").map_or(text.as_str(), |(_, digits)| digits);
    let lenient = GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent);
    GeneralPurpose::new(&base64::alphabet::STANDARD, lenient).decode(digits).map_err(|error| refusal(error.to_string()))
}

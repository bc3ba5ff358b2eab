//! One slide: what it shows, where, when and for how long.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use super::countdown::{CountdownStyle, Target};
use super::error::{Missing, PlaylistError};
use super::schedule::Schedule;
use crate::sign::content::clock::Language;
use crate::sign::content::picture::PictureOptions;
use crate::sign::content::placement::Placement;
use crate::sign::content::template::{TemplateError, TemplateNeeds};
use crate::sign::content::text::TextOptions;

/// One checked slide, with the keys that it inherits from the top of the playlist.
#[derive(Debug, Clone)]
pub struct Slide {
    /// The line on which the slide's table starts.
    pub line: usize,
    /// What the slide shows, from the bottom up. A slide with no `[[slide.part]]` is one part.
    pub parts: Vec<Part>,
    pub schedule: Schedule,
    pub own_length: SlideLength,
    /// The length that is set above the first slide, which counts if this slide sets none.
    pub default_length: SlideLength,
    /// The keys and values as written, of the slide and then of each `[[slide.part]]`. `play --check` prints them, and
    /// the player uses them to find the same slide in a changed playlist.
    pub listings: Vec<Vec<(String, String)>>,
}

/// How long a slide lasts: a time, or a number of passes of its scroll or animation. With both, the shorter counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SlideLength {
    pub time: Option<Duration>,
    pub passes: Option<u32>,
}

/// One thing on a slide. It becomes one layer.
#[derive(Debug, Clone)]
pub struct Part {
    /// The line on which the part's table starts.
    pub line: usize,
    pub content: Content,
    pub fonts: Vec<PathBuf>,
    /// The line to blame if a font cannot be opened.
    pub font_line: usize,
    pub language: Language,
    pub text_options: TextOptions,
    pub picture_options: PictureOptions,
    /// How many times an animation plays before it stops on its last frame, or 0 for no limit.
    pub plays: u32,
    pub placement: Placement,
    /// When the part shows, while its slide does.
    pub schedule: Schedule,
}

/// Which part of which slide is meant. Both count from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct PartId {
    pub slide: usize,
    pub part: usize,
}

/// What a part shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Content {
    Text(String),
    Template(Template),
    /// A picture's file, or a folder of them.
    Picture {
        path: PathBuf,
        shuffles: bool,
    },
    /// A picture whose file a template names.
    ChosenPicture(Template),
    /// The local time, in this strftime format.
    Clock(String),
    /// The words in a text file, which is read again whenever it changes.
    File(PathBuf),
    Countdown(Target, CountdownStyle),
    /// A countdown whose target a template gives.
    ChosenCountdown(Template, CountdownStyle),
    /// The `background` of a slide with parts, which lies under them.
    Background,
}

/// A template, and where it stands in the playlist.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Template {
    pub source: String,
    pub lines: RangeInclusive<usize>,
    /// This is empty until the playlist's templates have been checked.
    pub needs: TemplateNeeds,
}

impl Slide {
    pub fn has_template(&self) -> bool {
        use Content::{ChosenCountdown, ChosenPicture, Template};
        self.parts.iter().any(|part| matches!(part.content, Template(_) | ChosenPicture(_) | ChosenCountdown(..)))
    }
}

impl Template {
    /// Gives an error the line that it has in the playlist.
    pub fn locate(&self, error: TemplateError) -> PlaylistError {
        let line = (self.lines.start() + error.line.saturating_sub(1)).min(*self.lines.end());
        PlaylistError { missing: error.missing_value.map(Missing::Value), ..PlaylistError::at(line, error.message) }
    }
}

impl Content {
    pub fn template_mut(&mut self) -> Option<&mut Template> {
        match self {
            Self::Template(template) | Self::ChosenPicture(template) | Self::ChosenCountdown(template, _) => {
                Some(template)
            }
            _ => None,
        }
    }
}

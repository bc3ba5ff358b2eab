//! The options that only pictures and video have.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::sign::content::options::options;
use crate::sign::content::options::readers::{integer_in, one_of};

options! {
    /// The options of a picture file, which may be an animation.
    #[derive(Debug, Clone, Copy)]
    pub struct PictureFileOptions {
        /// Stop an animation on its last frame after this many plays [default: never]
        #[arg(long, value_name = "N")]
        pub plays: Option<u32> = integer_in(0..=u32::MAX),
        ..pub fitting: PictureOptions,
    }
}

options! {
    /// The options that say how a picture or a video frame is fitted to the panel.
    #[derive(Debug, Clone, Copy, Serialize, Deserialize)]
    pub struct PictureOptions {
        /// How the picture is brought to the window's size
        #[arg(long, value_enum, ignore_case = true, default_value_t)]
        pub fit: Fit = one_of::<Fit>(),
        /// Mix the panel's levels to make the shades between them
        #[arg(long, value_enum, ignore_case = true, default_value_t, num_args = 0..=1, default_missing_value = "on")]
        pub dither: Dither = one_of::<Dither>(),
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Fit {
    /// All of it shows
    #[default]
    #[value(name = "fit", alias = "contain")]
    Whole,
    /// It covers the window, and is cropped
    #[value(alias = "cover")]
    Fill,
    /// One pixel to each LED
    #[value(name = "1:1", aliases = ["none", "actual"])]
    Actual,
    /// It covers the window, and loses its shape
    Stretch,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub enum Dither {
    /// When the panel has few levels
    #[default]
    Auto,
    #[value(alias = "true")]
    On,
    #[value(alias = "false")]
    Off,
}

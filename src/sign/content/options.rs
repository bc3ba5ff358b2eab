//! Options by name, from a URL, JSON or a playlist, read by the command line's own parser so that all take the same.

use std::error::Error;
use std::marker::PhantomData;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Args, Command};

use crate::common::failure::Failure;

/// Which option is wrong, and how to put it right.
#[derive(Debug)]
pub struct BadOption {
    pub name: String,
    pub message: String,
}

impl From<BadOption> for Failure {
    fn from(bad: BadOption) -> Self {
        Self::Usage(bad.message)
    }
}

/// Making one takes far longer than using it.
pub struct OptionParser<T>(Command, PhantomData<T>);

impl<T: Args> Default for OptionParser<T> {
    fn default() -> Self {
        Self(T::augment_args(Command::new("options").no_binary_name(true).disable_help_flag(true)), PhantomData)
    }
}

impl<T: Args> OptionParser<T> {
    /// `("font_size", "9")` is `--font-size=9`.
    pub fn parse(&mut self, options: &[(String, String)]) -> Result<T, BadOption> {
        // A name such as `color=red` must not bring its own value.
        if let Some((name, _)) = options.iter().find(|(name, _)| name.contains('=')) {
            return Err(self.unknown(name));
        }
        let arguments = options.iter().map(|(name, value)| format!("--{}={value}", dashed(name)));
        let parsed = self.0.try_get_matches_from_mut(arguments).and_then(|matches| T::from_arg_matches(&matches));
        parsed.map_err(|error| self.explain(&error))
    }

    /// The name that an option goes by, whichever of its names this is.
    pub fn name_of(&self, name: &str) -> Option<&str> {
        let name = dashed(name);
        let has_name = |option: &&Arg| {
            option.get_all_aliases().into_iter().flatten().chain(option.get_long()).any(|known| known == name)
        };
        self.0.get_arguments().find(has_name)?.get_long()
    }

    fn unknown(&self, name: &str) -> BadOption {
        let names: Vec<_> = self.0.get_arguments().filter_map(|option| option.get_long()).collect();
        let message = if names.is_empty() {
            format!("this takes no option, so leave out {name:?}")
        } else {
            format!("there is no option {name:?}. Give any of {}", names.join(", "))
        };
        BadOption { name: name.into(), message }
    }

    fn explain(&self, error: &clap::Error) -> BadOption {
        let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
        let option = context(ContextKind::InvalidArg);
        let option = option.strip_prefix("--").unwrap_or(&option);
        let name = option.split([' ', '=', '[']).next().unwrap_or_default();
        let message = match (error.kind(), error.source()) {
            (ErrorKind::UnknownArgument, _) => return self.unknown(option.split('=').next().unwrap_or_default()),
            (ErrorKind::ArgumentConflict, _) => format!("{name} is given twice"),
            (ErrorKind::InvalidValue, _) if !context(ContextKind::ValidValue).is_empty() => {
                format!("{name}: give one of {}", context(ContextKind::ValidValue))
            }
            (_, Some(cause)) => format!("{name}: {cause}"),
            (kind, None) => format!("{name}: {kind}"),
        };
        BadOption { name: name.into(), message }
    }
}

pub fn parse<T: Args>(options: &[(String, String)]) -> Result<T, BadOption> {
    OptionParser::default().parse(options)
}

/// A name as the command line spells it.
pub fn dashed(name: &str) -> String {
    name.replace('_', "-")
}

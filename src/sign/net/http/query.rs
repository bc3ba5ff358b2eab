//! A URL's query, read by the command line's own parser so that both take the same options.

use std::error::Error;

use clap::error::{ContextKind, ErrorKind};
use clap::{Args, Command};

use super::reply::{Refusal, Result};

/// `?color=red&scroll=left` is `--color=red --scroll=left`.
pub fn parse<T: Args>(query: &str) -> Result<T> {
    let command = T::augment_args(Command::new("query").no_binary_name(true).disable_help_flag(true));
    let names: Vec<_> = command.get_arguments().filter_map(|option| option.get_long().map(String::from)).collect();
    let arguments = form_urlencoded::parse(query.as_bytes()).map(|(name, value)| format!("--{name}={value}"));
    let parsed = command.try_get_matches_from(arguments).and_then(|matches| T::from_arg_matches(&matches));
    parsed.map_err(|error| Refusal::bad_request(explain(&error, &names)))
}

fn explain(error: &clap::Error, names: &[String]) -> String {
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let option = context(ContextKind::InvalidArg);
    let name = option.trim_start_matches('-').split([' ', '=', '[']).next().unwrap_or_default();
    match (error.kind(), error.source()) {
        (ErrorKind::UnknownArgument, _) if names.is_empty() => format!("this takes no option, so leave out {name:?}"),
        (ErrorKind::UnknownArgument, _) => format!("there is no option {name:?}. Give any of {}", names.join(", ")),
        (ErrorKind::ArgumentConflict, _) => format!("{name} is given twice"),
        (ErrorKind::InvalidValue, _) if !context(ContextKind::ValidValue).is_empty() => {
            format!("{name}: give one of {}", context(ContextKind::ValidValue))
        }
        (_, Some(cause)) => format!("{name}: {cause}"),
        (kind, None) => format!("{name}: {kind}"),
    }
}

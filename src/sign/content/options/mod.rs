//! Options as typed structs, which the command line, TOML, JSON and URL queries all fill.
//!
//! ```text
//! TOML, JSON or a query ─► names and `Value`s ─► `read` ─┐
//!                                                        ├─► the field's reader ─► the field
//! the command line ─► clap ─► a word ────────────────────┘
//! ```
//!
//! An option is one field in an [`options!`] struct, and nothing else has to be written for it. The front ends beside
//! clap are `playlist/toml_tables.rs` for TOML, [`json`] and [`from_query`].

pub mod json;
pub mod readers;
#[cfg(test)]
mod tests;
mod value;

use std::fmt;

use clap::{ArgAction, Args, Command};

pub use self::value::Value;
use crate::common::failure::Failure;

/// A value that has been read, or else the words that tell the user what to give instead.
pub type Parsed<T> = Result<T, String>;

/// Declares a struct of options, and derives `Default`, [`clap::Args`] and [`Options`] for it.
///
/// ```text
/// options! {
///     pub struct Example {
///         /// The top left corner [default: 0,0]          the help text
///         #[arg(long, alias = "position")]                the names, which hold in every front end
///         pub at: Option<(i32, i32)> = read_point,        the type, and the reader that checks the value
///         ..pub timing: Timing,                           all the options of another struct
///     }
/// }
/// ```
///
/// An option that is left out has its type's default, and a `Vec` is an option that may be repeated.
#[macro_export]
#[doc(hidden)]
#[allow(clippy::crate_in_macro_def, reason = "`sign` is private here, and the program has a `crate::sign` of its own")]
macro_rules! __options {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_attribute:meta])* $field_visibility:vis $field:ident: $type:ty = $reader:expr,)*
            $(..$group_visibility:vis $group:ident: $group_type:ty,)*
        }
    ) => {
        #[derive(Default, clap::Args)]
        $(#[$attribute])*
        $visibility struct $name {
            $(
                $(#[$field_attribute])*
                #[arg(value_parser = crate::sign::content::options::readers::clap_parser::<$type, _>($reader))]
                $field_visibility $field: $type,
            )*
            $(
                #[command(flatten)]
                $group_visibility $group: $group_type,
            )*
        }

        const _: () = {
            use std::sync::LazyLock;

            #[allow(unused_imports, reason = "a struct that only includes others has no use for `readers`")]
            use crate::sign::content::options::{OptionInfo, Options, Parsed, Value, readers};

            impl Options for $name {
                fn all() -> &'static [OptionInfo] {
                    static ALL: LazyLock<Vec<OptionInfo>> = LazyLock::new(OptionInfo::list::<$name>);
                    &ALL
                }

                fn set(&mut self, field: &str, value: &Value) -> Parsed<()> {
                    $(if field == stringify!($field) {
                        readers::Field::store(&mut self.$field, readers::ValueReader::read(&$reader, value)?);
                    })*
                    $(self.$group.set(field, value)?;)*
                    Ok(())
                }
            }
        };
    };
}
pub use __options as options;

/// A struct whose fields can be set by name. [`options!`] implements it.
pub trait Options: Default {
    /// Lists the struct's options, with those of the structs that it includes.
    fn all() -> &'static [OptionInfo];

    /// Reads `value` into the field with this Rust name, if the struct has one or includes one.
    fn set(&mut self, field: &str, value: &Value) -> Parsed<()>;

    /// Finds an option by its name or an alias. An underscore may stand for a dash.
    fn find(name: &str) -> Option<&'static OptionInfo> {
        let name = name.replace('_', "-");
        Self::all().iter().find(|option| option.name == name || option.aliases.contains(&name))
    }
}

/// The names of one option, and whether it may be repeated.
pub struct OptionInfo {
    /// The option's flag without the leading dashes, such as `font-size`.
    pub name: String,
    aliases: Vec<String>,
    /// The Rust name of the field that holds the option.
    field: String,
    is_repeatable: bool,
}

impl OptionInfo {
    /// Collects what the `#[arg]` attributes of `T` declare.
    pub fn list<T: Args>() -> Vec<Self> {
        let describe = |arg: &clap::Arg| Self {
            name: arg.get_long().expect("every option has #[arg(long)]").into(),
            aliases: arg.get_all_aliases().into_iter().flatten().map(String::from).collect(),
            field: arg.get_id().to_string(),
            is_repeatable: matches!(arg.get_action(), ArgAction::Append),
        };
        T::augment_args(Command::new("options")).get_arguments().map(describe).collect()
    }

    /// Gives each item of a list if this option may be repeated, and otherwise `value` alone.
    pub fn occurrences<'a>(&self, value: &'a Value) -> &'a [Value] {
        if self.is_repeatable { value.items() } else { std::slice::from_ref(value) }
    }
}

/// The options of a request that takes none.
#[derive(Default)]
pub struct NoOptions;

impl Options for NoOptions {
    fn all() -> &'static [OptionInfo] {
        &[]
    }

    fn set(&mut self, _field: &str, _value: &Value) -> Parsed<()> {
        Ok(())
    }
}

/// Decodes the query of a URL. A query has no types, so every value is a string.
pub fn from_query(query: &str) -> Vec<(String, Value)> {
    form_urlencoded::parse(query.as_bytes()).map(|(name, value)| (name.into(), Value::Text(value.into()))).collect()
}

/// Fills a struct from the names and values that a front end has found, and stops at the first that is wrong.
pub fn read<T: Options>(given: &[(String, Value)]) -> Result<T, OptionError> {
    let mut options = T::default();
    let mut seen = Vec::new();
    for (index, (name, value)) in given.iter().enumerate() {
        let Some(option) = T::find(name) else {
            let known = T::all().iter().map(|option| option.name.as_str()).collect();
            return Err(OptionError { index, name: name.replace('_', "-"), problem: Problem::Unknown { known } });
        };
        let error = |problem| OptionError { index, name: option.name.clone(), problem };
        if !option.is_repeatable {
            if seen.contains(&&option.name) {
                return Err(error(Problem::Repeated));
            }
            seen.push(&option.name);
        }
        for value in option.occurrences(value) {
            options.set(&option.field, value).map_err(|fix| error(Problem::BadValue { fix }))?;
        }
    }
    Ok(options)
}

/// Says which option is wrong, and how to put it right.
#[derive(Debug, PartialEq)]
pub struct OptionError {
    /// The position of the wrong option among those that were given, from which a playlist finds its line.
    pub index: usize,
    pub name: String,
    pub problem: Problem,
}

/// The ways in which an option can be wrong.
#[derive(Debug, PartialEq)]
pub enum Problem {
    /// No option has the name. `known` lists the names that there are.
    Unknown { known: Vec<&'static str> },
    /// The option takes one value, and has been given before, perhaps under an alias.
    Repeated,
    /// The option's reader refuses the value. `fix` says what to give instead.
    BadValue { fix: String },
}

/// A message repeats only this many characters of a wrong name, so that the fix after it is still seen.
const MAX_SHOWN_NAME: usize = 64;

impl fmt::Display for OptionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name: String = self.name.chars().take(MAX_SHOWN_NAME).collect();
        match &self.problem {
            Problem::Unknown { known } if known.is_empty() => write!(f, "this takes no option, so leave out {name:?}"),
            Problem::Unknown { known } => write!(f, "there is no option {name:?}. Give any of {}", known.join(", ")),
            Problem::Repeated => write!(f, "{name} is given twice"),
            Problem::BadValue { fix } => write!(f, "{name}: {fix}"),
        }
    }
}

impl From<OptionError> for Failure {
    fn from(error: OptionError) -> Self {
        Self::Usage(error.to_string())
    }
}

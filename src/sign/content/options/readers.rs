//! Readers, which check an option's value and turn it into the type of its field. Those here suit many options.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::time::Duration;

use clap::ValueEnum;
use clap::builder::{EnumValueParser, ValueParser};

use super::{Parsed, Value};

/// Reads one option's value. Any function from a [`Value`] to a [`Parsed`] result is a reader.
pub trait ValueReader {
    type Output;

    fn read(&self, value: &Value) -> Parsed<Self::Output>;

    /// Makes the parser with which clap reads the same option from a word of the command line.
    fn for_clap(self) -> ValueParser;
}

impl<T, F> ValueReader for F
where
    T: Clone + Send + Sync + 'static,
    F: Fn(&Value) -> Parsed<T> + Clone + Send + Sync + 'static,
{
    type Output = T;

    fn read(&self, value: &Value) -> Parsed<T> {
        self(value)
    }

    fn for_clap(self) -> ValueParser {
        ValueParser::new(move |word: &str| self(&word.into()))
    }
}

/// A field that can hold what a reader gives: a `T`, an `Option<T>` or a `Vec<T>`.
pub trait Field<T> {
    fn store(&mut self, value: T);
}

impl<T> Field<T> for T {
    fn store(&mut self, value: T) {
        *self = value;
    }
}

impl<T> Field<T> for Option<T> {
    fn store(&mut self, value: T) {
        *self = Some(value);
    }
}

impl<T> Field<T> for Vec<T> {
    fn store(&mut self, value: T) {
        self.push(value);
    }
}

/// Makes clap's parser for a field of type `F`. Naming `F` has the compiler check that the reader suits the field,
/// which clap would find out only at run time.
pub fn clap_parser<F: Field<R::Output>, R: ValueReader>(reader: R) -> ValueParser {
    reader.for_clap()
}

/// The reader of an enum. It is not a plain function, so that `--help` can list the variants.
pub struct OneOf<T>(PhantomData<T>);

/// Makes a reader that takes the name or an alias of a variant of `T`, in either case.
pub fn one_of<T>() -> OneOf<T> {
    OneOf(PhantomData)
}

impl<T: ValueEnum + Send + Sync + 'static> ValueReader for OneOf<T> {
    type Output = T;

    fn read(&self, value: &Value) -> Parsed<T> {
        T::from_str(&value.text()?, true).map_err(|_| {
            let variants = T::value_variants().iter().filter_map(T::to_possible_value);
            let names: Vec<_> = variants.map(|variant| variant.get_name().to_owned()).collect();
            format!("give one of {}", names.join(", "))
        })
    }

    fn for_clap(self) -> ValueParser {
        EnumValueParser::<T>::new().into()
    }
}

/// Makes a reader that takes a whole number within `range`.
pub fn integer_in<T>(range: RangeInclusive<T>) -> impl Fn(&Value) -> Parsed<T> + Clone
where
    T: TryFrom<i64> + PartialOrd + Clone + std::fmt::Display,
{
    move |value| {
        let number = value.integer().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("give a whole number from {} to {}", range.start(), range.end()))
    }
}

pub fn read_string(value: &Value) -> Parsed<String> {
    Ok(value.text()?.into())
}

/// Reads on or off. An empty string is on, because that is the value of `?wait` in a URL.
pub fn read_switch(value: &Value) -> Parsed<bool> {
    let switch = match value {
        Value::Bool(switch) => Some(*switch),
        Value::Integer { value: 1, .. } => Some(true),
        Value::Integer { value: 0, .. } => Some(false),
        Value::Text(text) => match text.trim().to_lowercase().as_str() {
            "" | "true" | "1" | "yes" | "on" => Some(true),
            "false" | "0" | "no" | "off" => Some(false),
            _ => None,
        },
        _ => None,
    };
    switch.ok_or("give true or false".into())
}

/// Reads a number from 0 to 100. A string may end in a percent sign.
pub fn read_percent(value: &Value) -> Parsed<f32> {
    let percent = match value {
        Value::Text(text) => text.trim().trim_end_matches('%').trim_end().parse().ok(),
        other => other.number().map(|number| number as f32),
    };
    percent.filter(|percent| (0.0..=100.0).contains(percent)).ok_or("give a number from 0 to 100, such as 12.5".into())
}

pub fn read_seconds(value: &Value) -> Parsed<Duration> {
    let time = value.number().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("give a number of seconds above 0, such as 0.5".into())
}

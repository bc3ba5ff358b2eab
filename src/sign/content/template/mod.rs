//! Templates in the Jinja syntax, which make words of the sign's values. They run in a child process of the renderer.

mod filters;
mod inspect;
#[cfg(test)]
mod tests;
mod time;

use std::collections::BTreeMap;

use minijinja::syntax::SyntaxConfig;
use minijinja::value::ValueKind;
use minijinja::{Environment, Error, ErrorKind, OutputSpanKind, UndefinedBehavior, Value};
use serde::{Deserialize, Serialize};

use self::inspect::MissingValue;
pub use self::inspect::TemplateNeeds;
pub use self::time::TemplateClock;
use super::text::{MAX_TEXT_BYTES, without_codes};

/// The limit on a template's work. One step of it, or 64 bytes that it makes, counts as 1.
const FUEL: u64 = 200_000;

/// All that a template's words depend on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TemplateInput {
    /// The JSON text of each value that the template names and the sign has.
    pub values: BTreeMap<String, String>,
    pub clock: TemplateClock,
}

/// Why a template gives no words.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TemplateError {
    /// The line within the template, counted from 1.
    pub line: usize,
    pub message: String,
    /// The name of the value that is not set, if that is the cause.
    pub missing_value: Option<String>,
}

impl TemplateError {
    pub fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into(), missing_value: None }
    }
}

/// Checks a template without running it, and gives what it will need.
pub fn check(source: &str) -> Result<TemplateNeeds, TemplateError> {
    let environment = environment(TemplateClock::default());
    let template = environment.template_from_str(source).map_err(|error| explain(&error))?;
    inspect::needs(&environment, &template)
}

/// Runs a template. The values are only ever data, so braces in them stay as they are.
pub fn evaluate(source: &str, input: &TemplateInput) -> Result<String, TemplateError> {
    let mut values = Vec::new();
    for (name, json) in &input.values {
        let unreadable = |error| TemplateError::at(1, format!("the value {name} cannot be read: {error}"));
        values.push((name.as_str(), as_plain_text(serde_json::from_str(json).map_err(unreadable)?)));
    }
    let context = Value::from_pairs(values);
    let mut environment = environment(input.clock);
    let template = environment.template_from_str(source).map_err(|error| explain(&error))?;
    let missing = inspect::missing_without_default(&template, |name| input.values.contains_key(name));
    if let Some(value) = missing.iter().find(|value| value.is_sliced) {
        return Err(explain_missing(value));
    }
    let error = match render(&environment, source, &context, input) {
        Ok(words) => return within_limit(words),
        Err(error) => error,
    };
    if let Some(value) = missing.first().filter(|_| error.kind() != ErrorKind::OutOfFuel) {
        return Err(explain_missing(value));
    }
    // Jinja refuses `weather.t | default("-")` when `weather` itself is missing, but its writer has given a default.
    if error.kind() == ErrorKind::UndefinedError {
        environment.set_undefined_behavior(UndefinedBehavior::Chainable);
        environment.set_formatter(|out, state, value| match value.is_undefined() {
            true => Err(ErrorKind::UndefinedError.into()),
            false => minijinja::escape_formatter(out, state, value),
        });
        let has_default = environment.template_from_str(source).is_ok_and(|it| inspect::has_default_at(&it, &error));
        if let Some(Ok(words)) = has_default.then(|| render(&environment, source, &context, input)) {
            return within_limit(words);
        }
    }
    Err(explain(&error))
}

fn within_limit(words: String) -> Result<String, TemplateError> {
    if words.len() > MAX_TEXT_BYTES {
        return Err(TemplateError::at(1, format!("the template makes over {} KiB of text", MAX_TEXT_BYTES >> 10)));
    }
    Ok(words)
}

fn environment(clock: TemplateClock) -> Environment<'static> {
    let mut environment = Environment::new();
    // A line that holds only a tag such as `{% for %}` must not become an empty line on a small panel.
    environment.set_syntax(SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).build().unwrap_or_default());
    // A missing value is an error, except where it is only asked whether the value is there.
    environment.set_undefined_behavior(UndefinedBehavior::SemiStrict);
    environment.set_fuel(Some(FUEL));
    // This makes an error say which item is missing.
    environment.set_debug(true);
    environment.remove_global("debug");
    environment.set_unknown_method_callback(minijinja_contrib::pycompat::unknown_method_callback);
    filters::add_to(&mut environment);
    time::add_to(&mut environment, clock);
    environment
}

/// Renders a template. A number that is shown by its bare name keeps the digits that it was set with, as in `3.50`.
fn render(environment: &Environment, source: &str, context: &Value, input: &TemplateInput) -> Result<String, Error> {
    let (mut words, spans) = environment.template_from_str(source)?.render_with_spans(context.clone())?;
    for span in spans.iter().rev().filter(|span| span.kind() == OutputSpanKind::Expression) {
        let name = source.get(span.source_range()).unwrap_or_default();
        let Some(written) = input.values.get(name) else { continue };
        // The template may have given the name another meaning.
        let value = context.get_attr(name)?;
        if value.is_number() && words[span.output_range()] == value.to_string() {
            words.replace_range(span.output_range(), written);
        }
    }
    Ok(words)
}

/// Takes terminal codes out of a value's strings, so that a value cannot colour or swallow the words around it.
fn as_plain_text(value: Value) -> Value {
    let items = || value.try_iter().into_iter().flatten();
    match value.kind() {
        ValueKind::String => without_codes(value.as_str().unwrap_or_default()).into(),
        ValueKind::Seq => items().map(as_plain_text).collect::<Vec<_>>().into(),
        ValueKind::Map => Value::from_pairs(items().map(|key| {
            let item = value.get_item(&key).unwrap_or_default();
            (as_plain_text(key), as_plain_text(item))
        })),
        _ => value,
    }
}

fn explain_missing(MissingValue { name, line, .. }: &MissingValue) -> TemplateError {
    let fix = format!("Set it with `ledscan set {name}=…`, or write {{{{ {name} | default(\"-\") }}}}");
    let message = format!("the value {name} is missing. {fix}");
    TemplateError { line: *line, message, missing_value: Some(name.clone()) }
}

fn explain(error: &Error) -> TemplateError {
    let detail = error.detail().map_or(error.kind().to_string(), |detail| format!("{detail:.200}"));
    let message = match error.kind() {
        ErrorKind::SyntaxError => format!("the template has a mistake: {detail}"),
        ErrorKind::OutOfFuel => format!("the template takes over {FUEL} steps. Shorten its loops or its values"),
        ErrorKind::UndefinedError => format!("a value is missing: {detail}. Add | default(\"-\") to show it anyway"),
        _ => format!("the template cannot go on: {detail}"),
    };
    TemplateError::at(error.line().unwrap_or(1), message)
}

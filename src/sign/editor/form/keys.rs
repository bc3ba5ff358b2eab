//! Changes the keys of one table with `toml_edit`, which keeps the comments and the spacing around them.

use serde_json::Value as Json;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, RawString, Table, Value};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::sign::editor::{Refusal, Result};

/// `toml_edit` takes over a hundred times the size of the text that it parses.
const MAX_PARSED_BYTES: usize = 512 << 10;

/// A key's name and its new value, or `null` to remove it.
pub type KeyChange = (String, Json);
/// Gives the main name of a key as it is written, so that `Colour` is found for `color`.
pub type MainName = fn(&str) -> Option<&'static str>;

/// Changes some keys in the text of one table. A key that is there keeps its place and its spelling.
pub fn change(text: &str, changes: &[KeyChange], main_name: MainName) -> Result<String> {
    if changes.is_empty() {
        return Ok(text.into());
    }
    let (mut document, mut loose_comments) = (parse(text)?, String::new());
    let table = innermost(document.as_table_mut());
    for (name, json) in changes {
        let wanted = main_name(name).ok_or_else(|| Refusal::Invalid(format!("there is no key {name:.40}")))?;
        let written = table.iter().map(|(key, _)| key).find(|key| main_name(key) == Some(wanted)).unwrap_or(name);
        let written = written.to_owned();
        if json.is_null() {
            loose_comments += &remove(table, &written);
            continue;
        }
        let mut value = to_toml(json).ok_or_else(|| Refusal::Invalid(format!("{name}: give a string or a number")))?;
        match table.get_mut(&written).and_then(Item::as_value_mut) {
            Some(old) => {
                *value.decor_mut() = old.decor().clone();
                // These are the comments between the items of a list.
                loose_comments += &comments_in(&old.clone().decorated("", "").to_string());
                *old = value;
            }
            None => table[&written] = value.into(),
        }
    }
    Ok(document.to_string() + &loose_comments)
}

/// Gives the name in a table's header, such as `Slide`. Its parts must spell it the same.
pub fn header_name(text: &str) -> Result<String> {
    Ok(parse(text)?.iter().next().map_or("slide", |(name, _)| name).into())
}

/// Rewrites `slide = [{ … }]` and the like as tables with headers, and drops `slide = []`.
pub fn with_headers(text: &str) -> Result<String> {
    let mut document = parse(text)?;
    let loose_comments = expand(document.as_table_mut(), &["slide", "brightness"]);
    Ok(loose_comments + document.to_string().trim_start_matches('\n'))
}

/// Expands the arrays with these names, and the parts within them. Gives the comments that have lost their place.
fn expand(table: &mut Table, names: &[&str]) -> String {
    let keys = table.iter().map(|(key, _)| key.to_owned());
    let keys: Vec<_> = keys.filter(|key| names.contains(&key.to_lowercase().as_str())).collect();
    let mut loose_comments = String::new();
    for key in keys {
        if let Some(mut array) = table[&key].as_array().cloned() {
            let mut tables = ArrayOfTables::new();
            for item in array.iter() {
                let mut expanded = item.as_inline_table().cloned().unwrap_or_default().into_table();
                expanded.decor_mut().set_prefix(format!("\n{}", comments_in(&item.to_string())));
                tables.push(expanded);
            }
            array.clear();
            table[&key] = Value::Array(array).into();
            loose_comments += &remove(table, &key);
            table[&key] = Item::ArrayOfTables(tables);
        }
        for inner in table[&key].as_array_of_tables_mut().into_iter().flat_map(ArrayOfTables::iter_mut) {
            let comments = expand(inner, &["part", "parts"]);
            let prefix = text_of(inner.decor().prefix()) + &comments;
            inner.decor_mut().set_prefix(prefix);
        }
    }
    loose_comments
}

/// Removes a key. Its comments go above the next key, and are returned if there is none.
fn remove(table: &mut Table, name: &str) -> String {
    let later = table.iter().skip_while(|&(key, _)| key != name).skip(1);
    let next = later.filter(|(_, item)| item.is_value()).map(|(key, _)| key.to_owned()).next();
    let Some((key, item)) = table.remove_entry(name) else { return String::new() };
    let comments = comments_in(&format!("{}{item}", text_of(key.leaf_decor().prefix())));
    let Some(mut next) = next.and_then(|next| table.key_mut(&next)) else { return comments };
    let prefix = comments + &text_of(next.leaf_decor().prefix());
    next.leaf_decor_mut().set_prefix(prefix);
    String::new()
}

/// Follows a header such as `[[slide.part]]` down to its table.
fn innermost(table: &mut Table) -> &mut Table {
    let is_outer = |item: &Item| item.is_table() || item.as_array_of_tables().is_some_and(|all| !all.is_empty());
    if !table.iter().next().is_some_and(|(_, item)| is_outer(item)) {
        return table;
    }
    match table.iter_mut().next() {
        Some((_, Item::Table(inner))) => innermost(inner),
        Some((_, Item::ArrayOfTables(all))) => all.get_mut(0).expect("it is not empty"),
        _ => unreachable!("the first item has tables"),
    }
}

fn parse(text: &str) -> Result<DocumentMut> {
    let unfit = |cause: &str| Refusal::Invalid(format!("a form cannot change this ({cause}). Edit the text instead."));
    if text.len() > MAX_PARSED_BYTES {
        return Err(unfit("it is too long"));
    }
    text.parse().map_err(|error: toml_edit::TomlError| unfit(error.message()))
}

fn to_toml(json: &Json) -> Option<Value> {
    Some(match json {
        Json::String(text) => text.into(),
        Json::Bool(switch) => (*switch).into(),
        Json::Number(number) => number.as_i64().map(Value::from).or(number.as_f64().map(Value::from))?,
        Json::Array(items) => items.iter().map(to_toml).collect::<Option<Array>>()?.into(),
        Json::Null | Json::Object(_) => return None,
    })
}

/// Gives each comment in a piece of TOML as a line.
fn comments_in(toml: &str) -> String {
    let comments = Source::new(toml).lex().filter(|token| token.kind() == TokenKind::Comment);
    comments.flat_map(|token| [&toml[token.span().start()..token.span().end()], "\n"]).collect()
}

fn text_of(raw: Option<&RawString>) -> String {
    raw.and_then(RawString::as_str).unwrap_or_default().into()
}

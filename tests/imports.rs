//! Each folder of `src/` imports only from those below it, and no modules side by side import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The modules of `src/` in rows, from the top down. Modules in one row may not import each other.
const TOP: &[&[&str]] = &[&["cli"], &["sign", "driver"], &["client"], &["framebuffer"], &["common", "bdf"]];
/// The modules of `src/driver/` in rows, from the top down. A module may import another in its row, but only one way.
const DRIVER: &[&[&str]] = &[
    &["daemon"],
    &["doctor"],
    &["sim"],
    &["compose", "tone", "panel", "waveform", "scan", "port"],
    &["config"],
    &["gpio_chip", "layout"],
    &["units"],
];

/// A module's path from the crate's root, such as `["sign", "net"]`.
type Module = Vec<String>;
/// For each module, which of its children import which.
type Imports = BTreeMap<Module, BTreeSet<(String, String)>>;

/// Adds to `found` the paths that a `use` tree such as `a::{b, c::d}` at the start of `text` names.
fn paths(text: &mut &str, mut path: Module, found: &mut Vec<Module>) {
    *text = text.trim_start();
    if let Some(inside) = text.strip_prefix('{') {
        *text = inside;
        loop {
            paths(text, path.clone(), found);
            let end = text.find([',', '}']).unwrap();
            let is_last = text[end..].starts_with('}');
            *text = &text[end + 1..];
            if is_last {
                return;
            }
        }
    }
    let (word, rest) = text.split_at(text.find(|letter: char| !letter.is_alphanumeric() && letter != '_').unwrap());
    match word {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        name => path.push(name.into()),
    }
    *text = rest.strip_prefix("::").unwrap_or(rest);
    if rest.starts_with("::") { paths(text, path, found) } else { found.push(path) }
}

fn add_imports(module: &Module, source: &str, imports: &mut Imports) {
    let mut found = Vec::new();
    let inline_tests = source.find("mod tests {").unwrap_or(source.len());
    for (at, _) in source.match_indices("crate::").chain(source.match_indices("super::")) {
        let is_comment = source[..at].rsplit('\n').next().unwrap().trim_start().starts_with("//");
        if !is_comment && !source[..at].ends_with("::") {
            let within = module.iter().cloned().chain((at > inline_tests).then(|| "tests".into()));
            paths(&mut &source[at..], within.collect(), &mut found);
        }
    }
    for mut path in found {
        // What lib.rs exports is the client's.
        if path.first().is_some_and(|name| name.starts_with(char::is_uppercase)) {
            path.insert(0, "client".into());
        }
        let shared = module.iter().zip(&path).take_while(|(ours, theirs)| ours == theirs).count();
        if let (Some(from), Some(to)) = (module.get(shared), path.get(shared)) {
            imports.entry(module[..shared].to_vec()).or_default().insert((from.clone(), to.clone()));
        }
    }
}

fn add_folder(folder: &Path, module: &Module, imports: &mut Imports) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let inner = [module.clone(), if name == "mod" { vec![] } else { vec![name.into()] }].concat();
        if path.is_dir() {
            add_folder(&path, &inner, imports);
        } else if !module.is_empty() && path.extension().is_some_and(|extension| extension == "rs") {
            add_imports(&inner, &fs::read_to_string(path).unwrap(), imports);
        }
    }
}

/// A message for each import that goes up, or that is part of a cycle.
fn faults(imports: &Imports) -> Vec<String> {
    let mut faults = Vec::new();
    for (parent, edges) in imports {
        let parent = parent.join("/");
        for (from, to) in edges {
            let mut reached = BTreeSet::from([to]);
            for _ in edges {
                let next: Vec<_> = edges.iter().filter(|edge| reached.contains(&edge.0)).map(|edge| &edge.1).collect();
                reached.extend(next);
            }
            let goes_down = |rows: &[&[&str]], or_sideways: bool| {
                let row = |name: &str| rows.iter().position(|row| row.contains(&name));
                row(from).zip(row(to)).is_some_and(|(from, to)| from < to || from == to && or_sideways)
            };
            if reached.contains(from) {
                faults.push(format!("in src/{parent}, {from} imports {to}, which leads back to it"));
            } else if parent.is_empty() && !goes_down(TOP, false) || parent == "driver" && !goes_down(DRIVER, true) {
                faults.push(format!("in src/{parent}, {from} imports {to}, which is not below it"));
            }
        }
    }
    faults
}

#[test]
fn imports_go_down_and_never_round() {
    let mut imports = Imports::new();
    add_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut imports);
    assert!(imports[&Vec::new()].contains(&("cli".into(), "sign".into())));
    assert_eq!(faults(&imports), [""; 0]);
}

#[test]
fn wrong_imports_are_found_however_they_are_written() {
    let faults_in = |files: &[(&str, &str)]| {
        let mut imports = Imports::new();
        for (module, source) in files {
            add_imports(&module.split('/').map(String::from).collect(), source, &mut imports);
        }
        faults(&imports).len()
    };
    assert_eq!(faults_in(&[("sign/net", "use crate::{Panel, common::{a as b, c}};")]), 0);
    assert_eq!(faults_in(&[("sign/net", "use crate::{Panel, common::{a, b}, cli};")]), 1);
    assert_eq!(faults_in(&[("sign/net", "fn f() { crate::driver::tone::g(); }")]), 1);
    assert_eq!(faults_in(&[("driver/config/pins", "use super::super::port;")]), 1);
    assert_eq!(
        faults_in(&[("cli/a", "use super::b::X;"), ("cli/b", "use super::{c, Y};"), ("cli/c", "super::a::z()")]),
        3
    );
}

//! Finds out which lines of a playlist use a file, so that it is not deleted by accident.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::confinement::{NamedFile, named_files};
use super::file_name::{FileKind, FileName};
use crate::sign::playlist::{has_tags, paths};

/// How many of the lines that use a file are named.
const MAX_LINES: usize = 10;

/// Which lines of a playlist use which files of its folder.
pub struct Uses {
    real_folder: PathBuf,
    /// The lines that name each path, which has no links in it.
    by_path: HashMap<PathBuf, Vec<usize>>,
    /// The text before and after the tags of each template that chooses a picture, and its line.
    templates: Vec<(String, String, usize)>,
}

impl Uses {
    pub fn new(playlist: &[u8], folder: &Path) -> Self {
        let real_folder = folder.canonicalize().unwrap_or_default();
        let mut uses = Self { real_folder, by_path: HashMap::new(), templates: Vec::new() };
        for NamedFile { name, line, .. } in named_files(playlist) {
            if let Ok(real) = paths::find(folder, &name).canonicalize() {
                uses.by_path.entry(real).or_default().push(line);
            } else if has_tags(&name) {
                let [before, after] = [name.split('{').next(), name.rsplit('}').next()].map(Option::unwrap_or_default);
                uses.templates.push((before.trim_start_matches("./").into(), after.into(), line));
            }
        }
        uses
    }

    /// Gives the first lines that name a file, that show the whole folder, or whose template may choose it.
    pub fn lines_of(&self, FileName { name, kind, .. }: &FileName) -> Vec<usize> {
        let naming = |path: &Path| self.by_path.get(path).into_iter().flatten().copied();
        let choosing =
            self.templates.iter().filter(|(before, after, _)| name.starts_with(before) && name.ends_with(after));
        let of_pictures = naming(&self.real_folder).chain(choosing.map(|&(.., line)| line));
        let of_pictures = (*kind == FileKind::Picture).then_some(of_pictures).into_iter().flatten();
        naming(&self.real_folder.join(name)).chain(of_pictures).take(MAX_LINES).collect()
    }
}

//! Finds the files that a playlist's text names, and keeps a text from the network within the playlist's folder.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use crate::sign::content::renderer;
use crate::sign::content::template::TemplateInput;
use crate::sign::content::text::Font;
use crate::sign::playlist::{PlaylistError, has_tags, paths, slide_key_name, text_of, toml_tables};

/// One value of a `picture`, `file` or `font` key.
pub struct NamedFile {
    pub key: &'static str,
    pub name: String,
    pub line: usize,
}

/// Lists the files that a playlist names anywhere, as far as its mistakes allow.
pub fn named_files(playlist: &[u8]) -> Vec<NamedFile> {
    let text = text_of(playlist).unwrap_or_default();
    let mut files = Vec::new();
    for entry in toml_tables::all_entries(&text) {
        let Some(key @ ("picture" | "file" | "font")) = slide_key_name(&entry.name) else { continue };
        let names = entry.value.items().iter().map(ToString::to_string);
        let names = names.filter(|name| key != "font" || Font::built_in(name).is_none());
        files.extend(names.map(|name| NamedFile { key, name, line: entry.line }));
    }
    files
}

/// Refuses a text that names anything outside the folder, unless the playlist on the disk names the same already.
/// Nothing outside is opened, and the answer is the same whether or not it exists.
pub fn check(sent: &[u8], on_disk: &[u8], folder: &Path) -> Result<(), PlaylistError> {
    let mut allowed: HashSet<_> = named_files(on_disk).into_iter().map(|file| (file.key, file.name)).collect();
    for NamedFile { key, name, line } in named_files(sent) {
        if allowed.insert((key, name.clone())) && leads_outside(key, &name, folder) {
            let message =
                format!("{key}: {name:.100} leads outside the playlist's folder. Upload the file, and give its name");
            return Err(PlaylistError::at(line, message));
        }
    }
    Ok(())
}

fn leads_outside(key: &str, name: &str, folder: &Path) -> bool {
    // A font with a bare name, which is not in the folder, is looked for in the working directory.
    if key == "font" && !name.contains(['.', '/']) && !folder.join(name).exists() && Path::new(name).exists() {
        return true;
    }
    // The player confines what a template chooses. Where that is known with no value, its sender is told at once.
    let input = TemplateInput { values: Default::default(), clock: Default::default() };
    let chosen = (key == "picture" && has_tags(name)).then(|| renderer::evaluate_template(name, input).ok()).flatten();
    if chosen.is_some_and(|chosen| !paths::is_within(folder, &paths::find(folder, chosen.trim()))) {
        return true;
    }
    let has_link_out = |path: &Path| {
        let links = fs::read_dir(path).into_iter().flatten().flatten();
        let mut links = links.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_symlink()));
        links.any(|link| !paths::is_within(folder, &link.path()))
    };
    paths::spellings(folder, name).iter().any(|path| !paths::is_within(folder, path) || has_link_out(path))
}

//! Finds the files that a playlist names, and tells whether they are within its folder.

use std::path::{Component, Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use crate::common::failure::{Failure, Result};

/// Finds the file that a playlist names. If there is none, other spellings are tried: Windows writes backslashes, and
/// a Mac names files with decomposed accents, which were composed when the playlist was read.
pub fn find(folder: &Path, name: &str) -> PathBuf {
    spellings(folder, name).into_iter().find(|path| path.exists()).unwrap_or_else(|| folder.join(name))
}

/// Gives every path that [`find`] may take for a name, in the order in which it tries them.
pub fn spellings(folder: &Path, name: &str) -> [PathBuf; 3] {
    let forward = name.replace('\\', "/");
    [folder.join(name), folder.join(forward.nfd().collect::<String>()), folder.join(forward)]
}

/// Whether a path that starts with `folder` stays within it, with no `..` and no link that leads out. The file need
/// not exist, and the answer does not tell whether a file outside does.
pub fn is_within(folder: &Path, path: &Path) -> bool {
    let (Ok(relative), Ok(real_folder)) = (path.strip_prefix(folder), folder.canonicalize()) else { return false };
    let mut so_far = folder.to_owned();
    relative.components().all(|component| {
        so_far.push(component);
        let stays_inside = || so_far.canonicalize().is_ok_and(|real| real.starts_with(&real_folder));
        matches!(component, Component::Normal(_) | Component::CurDir) && (!so_far.is_symlink() || stays_inside())
    })
}

/// Refuses a missing file whose name has a control character. That comes from a Windows path in double quotes, where
/// TOML reads the `\n` of `pics\new.png` as a line break.
pub fn check_name(path: &Path) -> Result<()> {
    if path.to_string_lossy().contains(char::is_control) && !path.exists() {
        return Err(Failure::Failed(format!(
            "there is no {path:?}. In double quotes a backslash and the letter after it are one special character. \
             Write / instead of the backslash, or use single quotes."
        )));
    }
    Ok(())
}

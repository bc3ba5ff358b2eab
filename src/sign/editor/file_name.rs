//! The names and kinds of the files that can be kept in the playlist's folder.

use super::{Refusal, Result};
use crate::sign::content::text::MAX_TEXT_BYTES;

const MAX_NAME_BYTES: usize = 200;
/// The size limit of a picture or a font.
pub const MAX_FILE_BYTES: usize = 64 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Picture,
    Font,
    Text,
}

/// The endings of the files that are kept, with their content types. No browser takes any of these for a page or a
/// script, which is why SVG is not among them.
const ENDINGS: [(&[&str], FileKind, &str); 8] = [
    (&["png", "apng"], FileKind::Picture, "image/png"),
    (&["jpg", "jpeg", "jfif"], FileKind::Picture, "image/jpeg"),
    (&["gif"], FileKind::Picture, "image/gif"),
    (&["webp"], FileKind::Picture, "image/webp"),
    (&["bmp"], FileKind::Picture, "image/bmp"),
    (&["pbm", "pgm", "ppm", "pnm"], FileKind::Picture, "application/octet-stream"),
    (&["ttf", "otf", "ttc", "otb", "bdf"], FileKind::Font, "application/octet-stream"),
    (&["txt"], FileKind::Text, "text/plain"),
];

/// The name of a file that lies right in the folder, and is of a kind that is kept there.
#[derive(Debug, Clone)]
pub struct FileName {
    pub(super) name: String,
    pub kind: FileKind,
    pub content_type: &'static str,
}

impl FileName {
    pub fn new(name: &str) -> Result<Self> {
        let is_plain = !name.starts_with('.') && !name.contains(['/', '\\']) && !name.contains(char::is_control);
        if !is_plain || name.len() > MAX_NAME_BYTES {
            return Err(Refusal::Invalid(format!(
                "a file's name has up to {MAX_NAME_BYTES} bytes, with no slash, control character or dot first"
            )));
        }
        let ending = name.rsplit_once('.').map(|(_, ending)| ending.to_lowercase()).unwrap_or_default();
        let Some(&(_, kind, content_type)) = ENDINGS.iter().find(|(endings, ..)| endings.contains(&&*ending)) else {
            return Err(Refusal::Invalid(format!(
                "{name} is no picture, font or text file. Save it as .png, .jpg, .gif, .webp, .bmp, .ttf, .otf, .bdf \
                 or .txt"
            )));
        };
        Ok(Self { name: name.into(), kind, content_type })
    }

    pub fn max_bytes(&self) -> usize {
        if self.kind == FileKind::Text { MAX_TEXT_BYTES } else { MAX_FILE_BYTES }
    }
}

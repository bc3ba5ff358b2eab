//! The files of the page, which are compiled into the program.

pub const PAGE: &str = include_str!("page/index.html");

macro_rules! assets {
    ($($name:literal),* $(,)?) => { &[$((concat!("/", $name), include_str!(concat!("page/", $name)))),*] };
}

/// The path and the text of each file that the page loads. They are served without a token, because the page needs
/// them to ask for one, and they are the same on every sign.
const ASSETS: &[(&str, &str)] = assets![
    "icon.svg",
    "page.css",
    "page.js",
    "lib/api.js",
    "lib/dom.js",
    "lib/dots.js",
    "lib/drafts.js",
    "lib/fields.js",
    "lib/kinds.js",
    "lib/navigation.js",
    "lib/playlist.js",
    "lib/previews.js",
    "lib/schedule.js",
    "lib/sign.js",
    "lib/storage.js",
    "lib/uploads.js",
    "views/brightness_times.js",
    "views/display.js",
    "views/files.js",
    "views/live.js",
    "views/login.js",
    "views/message.js",
    "views/slide_form.js",
    "views/slides.js",
    "views/text_editor.js",
    "views/undo.js",
    "views/values.js",
];

/// Gives the content type and the text of the file at a path.
pub fn find(path: &str) -> Option<(&'static str, &'static str)> {
    let &(_, text) = ASSETS.iter().find(|asset| asset.0 == path)?;
    let content_type = match path.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        _ => "image/svg+xml",
    };
    Some((content_type, text))
}

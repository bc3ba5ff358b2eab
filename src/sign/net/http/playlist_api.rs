//! Answers the requests about the playlist and the files beside it. Every function here may block.

use hyper::StatusCode;
use hyper::body::Bytes;
use hyper::header::{CONTENT_DISPOSITION, CONTENT_SECURITY_POLICY, ETAG};
use serde_json::{Value, json};
use tokio::sync::OwnedSemaphorePermit;

use super::reply::{self, HttpError, Reply, Result};
use super::request::{ApiRequest, PlaylistEndpoint};
use super::sign::Sign;
use crate::common::failure::Failure;
use crate::sign::content::options::readers::read_switch;
use crate::sign::content::options::{self, options};
use crate::sign::editor::{Edit, Editor, FileName, Refusal};
use crate::sign::playlist::revision;

options! {
    struct DeleteOptions {
        /// Delete it even if a slide uses it
        #[arg(long)]
        force: Option<bool> = read_switch,
    }
}

pub fn answer(endpoint: PlaylistEndpoint, request: ApiRequest, sign: &Sign) -> Result<Reply> {
    use PlaylistEndpoint::*;
    let (editor, name, precondition) = (sign.editor()?, request.name.as_str(), &request.precondition);
    let running = sign.running_panel();
    let info = running.as_ref().ok().map(|panel| panel.info());
    let drawn_on = || running.as_ref().or_else(|_| sign.panel());
    Ok(match endpoint {
        Read => text(editor.read()?),
        Save => saved(&editor.save(&request.body, precondition, info)?),
        ListVersions => reply::json(&editor.list_versions()),
        ReadVersion => text(editor.read_version(name)?),
        RestoreVersion => saved(&editor.restore(name, precondition, info)?),
        ListFiles => reply::json(&editor.list_files()?),
        ReadFile => download(editor, &FileName::new(name)?, request.permit)?,
        StoreFile => {
            let revision = editor.store_file(&FileName::new(name)?, request.body, precondition)?;
            saved(&json!({ "revision": revision }))
        }
        DeleteFile => {
            let DeleteOptions { force } = options::read(&request.query).map_err(Failure::from)?;
            editor.delete_file(&FileName::new(name)?, force == Some(true), precondition)?;
            reply::json(&json!({}))
        }
        ListSlides => reply::ok("application/json", editor.list_slides()?),
        EditSlides => saved(&editor.edit(&read_edit(&request.body)?, precondition, info)?),
        PreviewEdit => reply::json(&editor.preview_edit(&read_edit(&request.body)?, precondition, drawn_on()?)?),
        PreviewSlide => reply::json(&editor.preview_slide(name, precondition, drawn_on()?)?),
        PreviewFile => reply::json(&editor.preview_file(&FileName::new(name)?, drawn_on()?)?),
    })
}

fn read_edit(body: &[u8]) -> Result<Edit> {
    serde_json::from_slice(body).map_err(|error| HttpError::bad_request(format!("this is no edit: {error}")))
}

fn with_revision(reply: Reply, revision: &str) -> Reply {
    reply::with_header(reply, ETAG, &format!("\"{revision}\""))
}

fn saved(outcome: &Value) -> Reply {
    with_revision(reply::json(outcome), outcome["revision"].as_str().unwrap_or_default())
}

/// Sends a playlist's bytes as they are. A byte-order mark overrides the charset.
fn text(bytes: Vec<u8>) -> Reply {
    let revision = revision(&bytes);
    with_revision(reply::ok("text/plain; charset=utf-8", bytes), &revision)
}

/// A file's bytes, which keep their request's permit until they have been sent.
struct Download {
    bytes: Vec<u8>,
    _permit: Option<OwnedSemaphorePermit>,
}

impl AsRef<[u8]> for Download {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

fn download(editor: &Editor, file: &FileName, permit: Option<OwnedSemaphorePermit>) -> Result<Reply> {
    let (bytes, revision) = editor.read_file(file)?;
    let reply = reply::ok(file.content_type, Bytes::from_owner(Download { bytes, _permit: permit }));
    // The content type is enough to keep a browser from running the file. These two would each do so as well.
    let reply = reply::with_header(reply, CONTENT_DISPOSITION, "attachment");
    Ok(with_revision(reply::with_header(reply, CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox"), &revision))
}

impl From<Refusal> for HttpError {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Mistake(ref mistake) => return Self { line: mistake.line, ..Self::bad_request(&refusal) },
            Refusal::Invalid(_) => StatusCode::BAD_REQUEST,
            Refusal::NotFound(_) => StatusCode::NOT_FOUND,
            Refusal::InUse(_) => StatusCode::CONFLICT,
            Refusal::Changed(_) => StatusCode::PRECONDITION_FAILED,
            Refusal::NoRoom(_) => StatusCode::INSUFFICIENT_STORAGE,
            Refusal::Failed(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, refusal)
    }
}

//! Routes each request to the page, its assets or the API, and limits how many are worked on at once.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderName, IF_MATCH, IF_NONE_MATCH};
use hyper::{Method, Request, StatusCode};
use percent_encoding::percent_decode_str;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::timeout;

use super::assets::{self, PAGE};
use super::reply::{self, HttpError, Reply, Result};
use super::request::{ApiRequest, Endpoint, NAME, PAGE_ONLY, PlaylistEndpoint, ROUTES};
use super::sign::Sign;
use super::{AccessRules, CLIENT_TIMEOUT, body};
use crate::sign::content::options;
use crate::sign::content::request::RequestKind;
use crate::sign::editor::{FileName, Precondition};
use crate::sign::playlist;
use crate::sign::values::MAX_REQUEST_BYTES;

/// How many requests to the API are worked on at once.
const MAX_WORKERS: usize = 8;
/// How many requests that bring values, or bring or list a playlist, are taken at once. Each may take tens of MiB.
const MAX_LARGE_TEXTS: usize = 4;
const MAX_DOWNLOADS: usize = 2;
/// How many previews are drawn at once. They may have to wait for a photo, and must leave workers for other requests.
const MAX_PREVIEWS: usize = 3;
/// The size limit of a form's edit.
const MAX_EDIT_BYTES: usize = 256 << 10;
/// How many requests may wait for a notice to end. They keep their connections, and must leave some for others.
const MAX_WAITERS: usize = 16;

/// The state that all connections share.
pub struct Router {
    access: AccessRules,
    sign: Arc<Sign>,
    workers: Arc<Semaphore>,
    /// A picture takes much memory, so one is received and decoded at a time.
    uploads: Arc<Semaphore>,
    large_texts: Arc<Semaphore>,
    downloads: Arc<Semaphore>,
    previews: Arc<Semaphore>,
    waiters: Semaphore,
}

impl Router {
    pub fn new(access: AccessRules, sign: Sign) -> Self {
        let permits = |count| Arc::new(Semaphore::new(count));
        Self {
            access,
            sign: sign.into(),
            workers: permits(MAX_WORKERS),
            uploads: permits(1),
            large_texts: permits(MAX_LARGE_TEXTS),
            downloads: permits(MAX_DOWNLOADS),
            previews: permits(MAX_PREVIEWS),
            waiters: Semaphore::new(MAX_WAITERS),
        }
    }

    pub async fn answer(&self, request: Request<Incoming>) -> Reply {
        self.route(request).await.unwrap_or_else(HttpError::into_reply)
    }

    async fn route(&self, request: Request<Incoming>) -> Result<Reply> {
        self.access.check_site(request.headers())?;
        let token_check = self.access.check_token(request.headers());
        let (path, only_reads) = (request.uri().path(), matches!(*request.method(), Method::GET | Method::HEAD));
        if only_reads && path == "/" {
            // A browser shows the body of a refusal too, and the page then asks for the token.
            let status = token_check.map_or_else(|refusal| refusal.status, |()| StatusCode::OK);
            return Ok(reply::with_status(status, "text/html; charset=utf-8", PAGE));
        }
        if let Some((content_type, text)) = assets::find(path).filter(|_| only_reads) {
            return Ok(reply::ok(content_type, text));
        }
        token_check?;
        let method = if only_reads { "GET" } else { request.method().as_str() };
        let at_path = || ROUTES.iter().filter_map(|route| Some((route, name_in(path, route.1)?)));
        if let Some((&(.., endpoint), name)) = at_path().find(|(route, _)| route.0 == method) {
            let name = percent_decode_str(name).decode_utf8();
            let name = name.map_err(|_| HttpError::bad_request("write the name in UTF-8"))?.into_owned();
            return self.call(request, endpoint, name).await;
        }
        let allowed: Vec<_> = at_path().map(|(route, _)| route.0).collect();
        if !allowed.is_empty() {
            return Ok(wrong_method(&allowed));
        }
        let mut paths: Vec<_> = ROUTES.iter().map(|route| route.1).filter(|it| !it.starts_with(PAGE_ONLY)).collect();
        paths.dedup();
        Err(HttpError::new(StatusCode::NOT_FOUND, format!("there is no such path. The API has {}", paths.join(", "))))
    }

    /// Gives the size limit of a request's body, and the permit that it needs besides a worker's.
    async fn admit(&self, endpoint: Endpoint, name: &str) -> Result<(usize, Option<OwnedSemaphorePermit>)> {
        use PlaylistEndpoint::{
            EditSlides, ListSlides, PreviewEdit, PreviewFile, PreviewSlide, ReadFile, Save, StoreFile,
        };
        if let Endpoint::Playlist(_) = endpoint {
            self.sign.editor()?;
        }
        let usual_bytes = RequestKind::Text.max_bytes();
        let (max_bytes, permits, rival) = match endpoint {
            Endpoint::Change(kind @ RequestKind::Picture) => (kind.max_bytes(), &self.uploads, "another picture"),
            Endpoint::Playlist(StoreFile) => (FileName::new(name)?.max_bytes(), &self.uploads, "another file"),
            Endpoint::Playlist(ReadFile) => (usual_bytes, &self.downloads, "other files"),
            Endpoint::SetValues => (MAX_REQUEST_BYTES, &self.large_texts, "other values"),
            Endpoint::Playlist(Save) => (playlist::MAX_FILE_BYTES as usize, &self.large_texts, "other changes"),
            Endpoint::Playlist(EditSlides | ListSlides) => (MAX_EDIT_BYTES, &self.large_texts, "other changes"),
            Endpoint::Playlist(PreviewEdit | PreviewSlide | PreviewFile) => {
                (MAX_EDIT_BYTES, &self.previews, "previews")
            }
            _ => return Ok((usual_bytes, None)),
        };
        Ok((max_bytes, Some(acquire_permit(permits, rival).await?)))
    }

    async fn call(&self, request: Request<Incoming>, endpoint: Endpoint, name: String) -> Result<Reply> {
        let content_type = header(&request, CONTENT_TYPE).unwrap_or_default();
        let media_type = content_type.split(';').next().unwrap_or("").trim().to_lowercase();
        if media_type.starts_with("multipart/") {
            let message = "send the content itself as the body, not a form: with curl, --data-binary @FILE";
            return Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        let query = options::from_query(request.uri().query().unwrap_or_default());
        let precondition =
            Precondition { if_match: header(&request, IF_MATCH), if_none_match: header(&request, IF_NONE_MATCH) };
        let (max_bytes, permit) = self.admit(endpoint, &name).await?;
        let body = body::read(request.into_body(), max_bytes).await?;
        let is_json = media_type == "application/json";
        let call = ApiRequest { endpoint, name, query, precondition, body, is_json, permit };
        let worker = acquire_permit(&self.workers, "other requests").await?;
        let waiter_permit = self.waiters.try_acquire();
        let (sign, may_wait) = (self.sign.clone(), waiter_permit.is_ok());
        let job = spawn_blocking(move || {
            // The job holds the permits, since it runs on even if the client hangs up.
            let _worker = worker;
            call.answer(&sign, may_wait)
        });
        let (reply, awaited) = finished(job).await?;
        if let Some(notice) = awaited {
            finished(spawn_blocking(move || Ok(notice.wait_until_gone()?))).await?;
        }
        Ok(reply)
    }
}

/// Gives what a path has in place of a route's [`NAME`], which is nothing if the route has none, or `None` if the path
/// is not the route's.
fn name_in<'a>(path: &'a str, route: &str) -> Option<&'a str> {
    match route.strip_suffix(NAME) {
        Some(start) => path.strip_prefix(start),
        None => (path == route).then_some(""),
    }
}

/// Gives a header's value. If it comes several times, the values are joined by commas.
fn header(request: &Request<Incoming>, name: HeaderName) -> Option<String> {
    let values = request.headers().get_all(name).iter();
    values.map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned()).reduce(|all, next| all + "," + &next)
}

async fn finished<T>(job: JoinHandle<Result<T>>) -> Result<T> {
    job.await.map_err(|_| HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, "a bug was hit. Please report it."))?
}

/// Waits a limited time for a permit. `rival` names what holds the permits, for the message.
async fn acquire_permit(permits: &Arc<Semaphore>, rival: &str) -> Result<OwnedSemaphorePermit> {
    let permit = timeout(CLIENT_TIMEOUT, permits.clone().acquire_owned()).await.ok().and_then(|permit| permit.ok());
    permit.ok_or_else(|| HttpError::new(StatusCode::TOO_MANY_REQUESTS, format!("busy with {rival}. Try again.")))
}

fn wrong_method(allowed: &[&str]) -> Reply {
    let refusal = HttpError::new(StatusCode::METHOD_NOT_ALLOWED, format!("use {} here", allowed.join(" or ")));
    reply::with_header(refusal.into_reply(), ALLOW, &allowed.join(", "))
}

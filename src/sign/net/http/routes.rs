//! Routes each request to the page, its assets or the API, and limits how many are worked on at once.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ALLOW, CONTENT_TYPE};
use hyper::{Method, Request, StatusCode};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::timeout;

use super::api::{ApiRequest, Endpoint};
use super::reply::{self, HttpError, Reply, Result};
use super::{AccessRules, CLIENT_TIMEOUT, body};
use crate::Panel;
use crate::sign::content::options;
use crate::sign::content::request::RequestKind;
use crate::sign::values::MAX_REQUEST_BYTES;

/// How many requests to the API are worked on at once.
const MAX_WORKERS: usize = 8;
/// How many requests with values are received at once. Each may have some MiB.
const MAX_VALUE_UPLOADS: usize = 4;
/// How many requests may wait for a notice to end. They keep their connections, and must leave some for others.
const MAX_WAITERS: usize = 16;

const PAGE: &str = include_str!("page/index.html");
/// The path, content type and text of each file that the page loads. They are served without a token, because the page
/// needs them to ask for one, and they are the same on every sign.
const ASSETS: [(&str, &str, &str); 3] = [
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
];

/// The method and the path of each endpoint. Any page can make a browser send a GET with no `Origin`, so a GET must
/// change nothing.
const API: &[(&str, &str, Endpoint)] = &[
    ("GET", "/api/status", Endpoint::Status),
    ("GET", "/api/snapshot", Endpoint::Snapshot),
    ("POST", "/api/brightness", Endpoint::Change(RequestKind::Brightness)),
    ("POST", "/api/text", Endpoint::Change(RequestKind::Text)),
    ("POST", "/api/picture", Endpoint::Change(RequestKind::Picture)),
    ("POST", "/api/pattern", Endpoint::Change(RequestKind::Pattern)),
    ("POST", "/api/clear", Endpoint::Change(RequestKind::Clear)),
    ("GET", "/api/values", Endpoint::ListValues),
    ("POST", "/api/values", Endpoint::SetValues),
];

/// The state that all connections share.
pub struct Router {
    access: AccessRules,
    panel: Panel,
    workers: Arc<Semaphore>,
    /// A picture takes much memory, so one is received and decoded at a time.
    uploads: Arc<Semaphore>,
    value_uploads: Arc<Semaphore>,
    waiters: Semaphore,
}

impl Router {
    pub fn new(access: AccessRules, panel: Panel) -> Self {
        let [workers, uploads, value_uploads, waiters] =
            [MAX_WORKERS, 1, MAX_VALUE_UPLOADS, MAX_WAITERS].map(Semaphore::new);
        Self {
            access,
            panel,
            workers: workers.into(),
            uploads: uploads.into(),
            value_uploads: value_uploads.into(),
            waiters,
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
        if let Some(&(_, content_type, text)) = ASSETS.iter().find(|asset| only_reads && asset.0 == path) {
            return Ok(reply::ok(content_type, text));
        }
        token_check?;
        let method = if only_reads { "GET" } else { request.method().as_str() };
        let at_path = || API.iter().filter(|route| route.1 == path);
        if let Some(&(.., endpoint)) = at_path().find(|route| route.0 == method) {
            return self.call(request, endpoint).await;
        }
        let allowed: Vec<_> = at_path().map(|route| route.0).collect();
        if !allowed.is_empty() {
            return Ok(wrong_method(&allowed));
        }
        let mut paths: Vec<_> = API.iter().map(|route| route.1).collect();
        paths.dedup();
        Err(HttpError::new(StatusCode::NOT_FOUND, format!("there is no such path. The API has {}", paths.join(", "))))
    }

    async fn call(&self, request: Request<Incoming>, endpoint: Endpoint) -> Result<Reply> {
        let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or("").trim().to_lowercase();
        if media_type.starts_with("multipart/") {
            let message = "send the content itself as the body, not a form: with curl, --data-binary @FILE";
            return Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        let query = options::from_query(request.uri().query().unwrap_or_default());
        let (upload, max_bytes) = match endpoint {
            Endpoint::Change(kind @ RequestKind::Picture) => {
                (Some(acquire_permit(&self.uploads, "another picture").await?), kind.max_bytes())
            }
            Endpoint::SetValues => {
                (Some(acquire_permit(&self.value_uploads, "other values").await?), MAX_REQUEST_BYTES)
            }
            _ => (None, RequestKind::Text.max_bytes()),
        };
        let body = body::read(request.into_body(), max_bytes).await?;
        let call = ApiRequest { endpoint, query, body, is_json: media_type == "application/json" };
        let worker = acquire_permit(&self.workers, "other requests").await?;
        let waiter_permit = self.waiters.try_acquire();
        let (panel, may_wait) = (self.panel.clone(), waiter_permit.is_ok());
        let job = spawn_blocking(move || {
            // The job holds the permits, since it runs on even if the client hangs up.
            let _permits = (upload, worker);
            call.answer(&panel, may_wait)
        });
        let (reply, awaited) = finished(job).await?;
        if let Some(notice) = awaited {
            finished(spawn_blocking(move || Ok(notice.wait_until_gone()?))).await?;
        }
        Ok(reply)
    }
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

//! From a request to its reply.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderValue};
use hyper::{Method, Request, StatusCode};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, spawn_blocking};
use tokio::time::timeout;

use super::api::{Action, Call};
use super::reply::{self, Refusal, Reply, Result};
use super::{Guard, PATIENCE, body};
use crate::Panel;
use crate::sign::content::options;
use crate::sign::content::request::Kind;

const MAX_WORKERS: usize = 8;
/// Requests that wait for a notice to end. They keep their connections, and must leave some for others.
const MAX_WAITERS: usize = 16;

const PAGE: &str = include_str!("page/index.html");
/// What the page needs in order to ask for the token. They are the same on every sign, and tell nothing about it.
const ASSETS: [(&str, &str, &str); 3] = [
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
];

const API: [(&str, Action); 7] = [
    ("/api/status", Action::Status),
    ("/api/snapshot", Action::Snapshot),
    ("/api/brightness", Action::Change(Kind::Brightness)),
    ("/api/text", Action::Change(Kind::Text)),
    ("/api/picture", Action::Change(Kind::Picture)),
    ("/api/pattern", Action::Change(Kind::Pattern)),
    ("/api/clear", Action::Change(Kind::Clear)),
];

pub struct Site {
    guard: Guard,
    panel: Panel,
    workers: Arc<Semaphore>,
    /// A picture takes much memory, so one is received and decoded at a time.
    uploads: Arc<Semaphore>,
    waiters: Semaphore,
}

impl Site {
    pub fn new(guard: Guard, panel: Panel) -> Self {
        let [workers, uploads, waiters] = [MAX_WORKERS, 1, MAX_WAITERS].map(Semaphore::new);
        Self { guard, panel, workers: workers.into(), uploads: uploads.into(), waiters }
    }

    pub async fn answer(&self, request: Request<Incoming>) -> Reply {
        self.route(request).await.unwrap_or_else(Refusal::into_reply)
    }

    async fn route(&self, request: Request<Incoming>) -> Result<Reply> {
        self.guard.check_site(request.headers())?;
        let admission = self.guard.check_token(request.headers());
        let (path, only_reads) = (request.uri().path(), matches!(*request.method(), Method::GET | Method::HEAD));
        if only_reads && path == "/" {
            // A browser shows the body of a refusal too, and the page then asks for the token.
            let status = admission.map_or_else(|refusal| refusal.status, |()| StatusCode::OK);
            return Ok(reply::with_status(status, "text/html; charset=utf-8", PAGE));
        }
        if let Some(&(_, content_type, text)) = ASSETS.iter().find(|asset| only_reads && asset.0 == path) {
            return Ok(reply::ok(content_type, text));
        }
        admission?;
        let Some(&(_, action)) = API.iter().find(|route| route.0 == path) else {
            let paths = API.map(|route| route.0).join(", ");
            return Err(Refusal::new(StatusCode::NOT_FOUND, format!("there is no such path. The API has {paths}")));
        };
        match action {
            Action::Status | Action::Snapshot if !only_reads => Ok(wrong_method("GET")),
            // Any page can make a browser send a GET with no Origin, so a GET must change nothing.
            Action::Change(_) if request.method() != Method::POST => Ok(wrong_method("POST")),
            _ => self.call(request, action).await,
        }
    }

    async fn call(&self, request: Request<Incoming>, action: Action) -> Result<Reply> {
        let content_type = request.headers().get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
        let media_type = content_type.and_then(|value| value.split(';').next()).unwrap_or("").trim().to_lowercase();
        if media_type.starts_with("multipart/") {
            let message = "send the content itself as the body, not a form: with curl, --data-binary @FILE";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        let query = options::from_query(request.uri().query().unwrap_or_default());
        let (upload, kind) = match action {
            Action::Change(Kind::Picture) => {
                (Some(wait_for_turn(&self.uploads, "another picture").await?), Kind::Picture)
            }
            _ => (None, Kind::Text),
        };
        let body = body::read(request.into_body(), kind.max_bytes()).await?;
        let call = Call { action, query, body, is_json: media_type == "application/json" };
        let worker = wait_for_turn(&self.workers, "other requests").await?;
        let seat = self.waiters.try_acquire();
        let (panel, may_wait) = (self.panel.clone(), seat.is_ok());
        let job = spawn_blocking(move || {
            // The job keeps its turns, since it runs on even if the client hangs up.
            let _turns = (upload, worker);
            // The daemon may have restarted, with another panel.
            call.answer(&panel.reopen()?, may_wait)
        });
        let (reply, awaited) = finished(job).await?;
        if let Some(notice) = awaited {
            finished(spawn_blocking(move || Ok(notice.wait_until_gone()?))).await?;
        }
        Ok(reply)
    }
}

async fn finished<T>(job: JoinHandle<Result<T>>) -> Result<T> {
    job.await.map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "a bug was hit. Please report it."))?
}

async fn wait_for_turn(turns: &Arc<Semaphore>, rival: &str) -> Result<OwnedSemaphorePermit> {
    let turn = timeout(PATIENCE, turns.clone().acquire_owned()).await.ok().and_then(|turn| turn.ok());
    turn.ok_or_else(|| Refusal::new(StatusCode::TOO_MANY_REQUESTS, format!("busy with {rival}. Try again.")))
}

fn wrong_method(allowed: &'static str) -> Reply {
    let mut reply = Refusal::new(StatusCode::METHOD_NOT_ALLOWED, format!("use {allowed} here")).into_reply();
    reply.headers_mut().insert(ALLOW, HeaderValue::from_static(allowed));
    reply
}

//! From a request to its reply.

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::header::{ALLOW, CONTENT_TYPE, HeaderValue};
use hyper::{Method, Request, StatusCode};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::api::{self, Action, Call};
use super::reply::{self, Refusal, Reply, Result};
use super::{Guard, PATIENCE, body};
use crate::Panel;
use crate::sign::content::text::MOST_TEXT_BYTES;

const MOST_PICTURE_BYTES: usize = 64 << 20;
const MOST_WORKERS: usize = 8;

const PAGE: &str = include_str!("page/index.html");
/// What the page needs in order to ask for the token. They are the same on every sign, and tell nothing about it.
const ASSETS: [(&str, &str, &str); 3] = [
    ("/page.css", "text/css; charset=utf-8", include_str!("page/page.css")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page/page.js")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
];

#[derive(Clone, Copy, PartialEq)]
enum Takes {
    Nothing,
    Text,
    Picture,
}

const API: [(&str, Takes, Action); 7] = [
    ("/api/status", Takes::Nothing, api::status),
    ("/api/snapshot", Takes::Nothing, api::snapshot),
    ("/api/brightness", Takes::Text, api::brightness),
    ("/api/text", Takes::Text, api::text),
    ("/api/picture", Takes::Picture, api::picture),
    ("/api/pattern", Takes::Text, api::pattern),
    ("/api/clear", Takes::Text, api::clear),
];

pub struct Site {
    guard: Guard,
    panel: Panel,
    workers: Arc<Semaphore>,
    /// A picture takes much memory, so one is received and decoded at a time.
    uploads: Arc<Semaphore>,
}

impl Site {
    pub fn new(guard: Guard, panel: Panel) -> Self {
        Self { guard, panel, workers: Semaphore::new(MOST_WORKERS).into(), uploads: Semaphore::new(1).into() }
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
        let Some(&(_, takes, action)) = API.iter().find(|route| route.0 == path) else {
            let paths = API.map(|route| route.0).join(", ");
            return Err(Refusal::new(StatusCode::NOT_FOUND, format!("there is no such path. The API has {paths}")));
        };
        match takes {
            Takes::Nothing if !only_reads => Ok(wrong_method("GET")),
            // Any page can make a browser send a GET with no Origin, so a GET must change nothing.
            Takes::Text | Takes::Picture if request.method() != Method::POST => Ok(wrong_method("POST")),
            _ => self.call(request, takes, action).await,
        }
    }

    async fn call(&self, request: Request<Incoming>, takes: Takes, action: Action) -> Result<Reply> {
        if request.headers().get(CONTENT_TYPE).is_some_and(|value| value.as_bytes().starts_with(b"multipart/")) {
            let message = "send the content itself as the body, not a form: with curl, --data-binary @FILE";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, message));
        }
        let query = request.uri().query().unwrap_or_default().to_owned();
        let (upload, most_bytes) = match takes {
            Takes::Picture => (Some(wait_for_turn(&self.uploads, "another picture").await?), MOST_PICTURE_BYTES),
            Takes::Text | Takes::Nothing => (None, MOST_TEXT_BYTES),
        };
        let body = body::read(request.into_body(), most_bytes).await?;
        let worker = wait_for_turn(&self.workers, "other requests").await?;
        let panel = self.panel.clone();
        let job = spawn_blocking(move || {
            // The job keeps its turns, since it runs on even if the client hangs up.
            let _turns = (upload, worker);
            // The daemon may have restarted, with another panel.
            action(&Call { panel: panel.reopen()?, query, body })
        });
        job.await.map_err(|_| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "a bug was hit. Please report it."))?
    }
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

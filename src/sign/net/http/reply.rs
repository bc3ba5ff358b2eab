//! Builds HTTP replies, and the errors that become replies.

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{CONTENT_TYPE, HeaderName, HeaderValue, WWW_AUTHENTICATE};
use hyper::{Response, StatusCode};
use serde_json::{Value, json};

use crate::common::failure::Failure;

pub type Reply = Response<Full<Bytes>>;
pub type Result<T> = std::result::Result<T, HttpError>;

/// These headers let no script run but the page's own, and no other site frame the page or embed a reply.
const ON_EVERY_REPLY: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("cache-control", "no-store"),
];

pub fn with_status(status: StatusCode, content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    let mut reply = Response::new(Full::new(body.into()));
    *reply.status_mut() = status;
    let headers = reply.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    for (name, value) in ON_EVERY_REPLY {
        headers.insert(name, HeaderValue::from_static(value));
    }
    if status == StatusCode::UNAUTHORIZED {
        headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    reply
}

pub fn with_header(mut reply: Reply, name: HeaderName, value: &str) -> Reply {
    if let Ok(value) = HeaderValue::from_str(value) {
        reply.headers_mut().insert(name, value);
    }
    reply
}

pub fn ok(content_type: &'static str, body: impl Into<Bytes>) -> Reply {
    with_status(StatusCode::OK, content_type, body)
}

pub fn json(value: &Value) -> Reply {
    ok("application/json", format!("{value}\n"))
}

/// Why a request is refused: an HTTP status, and a message that names the cause and the fix.
#[derive(Debug)]
pub struct HttpError {
    pub status: StatusCode,
    pub message: String,
    /// The line of a playlist that has the mistake.
    pub line: Option<usize>,
}

impl HttpError {
    pub fn new(status: StatusCode, message: impl ToString) -> Self {
        Self { status, message: message.to_string(), line: None }
    }

    pub fn bad_request(message: impl ToString) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub fn into_reply(self) -> Reply {
        let mut body = json!({ "error": self.message });
        if let Some(line) = self.line {
            body["line"] = line.into();
        }
        with_status(self.status, "application/json", format!("{body}\n"))
    }
}

impl From<Failure> for HttpError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Usage(message) => Self::bad_request(message),
            Failure::Failed(message) => Self::new(StatusCode::SERVICE_UNAVAILABLE, message),
        }
    }
}

impl From<crate::Error> for HttpError {
    fn from(error: crate::Error) -> Self {
        Failure::from(error).into()
    }
}

//! Reads a request's body within limits of size and time.

use std::time::Duration;

use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::{Body, Incoming};
use tokio::time::{Instant, timeout_at};

use super::CLIENT_TIMEOUT;
use super::reply::{HttpError, Result};

/// The slowest rate at which a body may arrive. Each byte moves the deadline on a little, but never to more than
/// `CLIENT_TIMEOUT` from now.
const MIN_BYTES_PER_SECOND: u32 = 16 << 10;

/// The time that this many bytes take at the slowest rate.
pub fn time_for(bytes: u64) -> Duration {
    Duration::from_secs(bytes) / MIN_BYTES_PER_SECOND
}

pub async fn read(mut body: Incoming, max_bytes: usize) -> Result<Vec<u8>> {
    let too_large = || {
        let (number, unit) = if max_bytes >> 20 > 0 { (max_bytes >> 20, "MiB") } else { (max_bytes >> 10, "KiB") };
        HttpError::new(StatusCode::PAYLOAD_TOO_LARGE, format!("the body is larger than the limit of {number} {unit}"))
    };
    let too_slow = |_| {
        let least = MIN_BYTES_PER_SECOND >> 10;
        HttpError::new(StatusCode::REQUEST_TIMEOUT, format!("the body stopped, or came at under {least} KiB a second"))
    };
    if body.size_hint().lower() > max_bytes as u64 {
        return Err(too_large());
    }
    let no_memory =
        |_| HttpError::new(StatusCode::PAYLOAD_TOO_LARGE, "there is no memory for the body. Scale it down.");
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(body.size_hint().lower() as usize).map_err(no_memory)?;
    let mut deadline = Instant::now() + CLIENT_TIMEOUT;
    while let Some(frame) = timeout_at(deadline, body.frame()).await.map_err(too_slow)? {
        let frame =
            frame.map_err(|error| HttpError::bad_request(format!("the body is cut short or garbled: {error}")))?;
        let data = frame.into_data().unwrap_or_default();
        if bytes.len() + data.len() > max_bytes {
            return Err(too_large());
        }
        if bytes.capacity() - bytes.len() < data.len() {
            // A body of unknown length grows by a quarter, because doubling could take twice what it needs.
            bytes.try_reserve_exact(data.len().max(bytes.len() / 4)).map_err(no_memory)?;
        }
        bytes.extend_from_slice(&data);
        deadline = (deadline + time_for(data.len() as u64)).min(Instant::now() + CLIENT_TIMEOUT);
    }
    Ok(bytes)
}

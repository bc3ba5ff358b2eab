//! A raw HTTP client, so that a request can be as wrong as a test likes.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use serde_json::Value;

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn read(stream: &mut TcpStream) -> Self {
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).unwrap();
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n").expect("no reply");
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Self { status: head[9..12].parse().unwrap(), head, body: bytes[end + 4..].to_vec() }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", String::from_utf8_lossy(&self.body));
        serde_json::from_slice(&self.body).unwrap()
    }

    #[track_caller]
    pub fn assert_refusal(&self, status: u16, words: &str) {
        let body: Value = serde_json::from_slice(&self.body).unwrap();
        let has_words = body["error"].as_str().is_some_and(|error| error.contains(words));
        assert!(self.status == status && has_words, "{} {body}, not {status} with {words:?}", self.status);
    }
}

pub fn connect(address: SocketAddr, first_bytes: &[u8]) -> TcpStream {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    stream.write_all(first_bytes).unwrap();
    stream
}

/// `line` is a method and a path. The right `Host` is added unless `headers` has one.
pub fn request(address: SocketAddr, line: &str, headers: &[&str], body: &[u8]) -> Reply {
    let mut head = format!("{line} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n", body.len());
    if !headers.iter().any(|header| header.starts_with("Host:")) {
        head += &format!("Host: {address}\r\n");
    }
    for header in headers {
        head += &format!("{header}\r\n");
    }
    Reply::read(&mut connect(address, &[head.as_bytes(), b"\r\n", body].concat()))
}

pub fn get(address: SocketAddr, path: &str) -> Reply {
    request(address, &format!("GET {path}"), &[], b"")
}

pub fn post(address: SocketAddr, path: &str, body: impl AsRef<[u8]>) -> Reply {
    request(address, &format!("POST {path}"), &[], body.as_ref())
}

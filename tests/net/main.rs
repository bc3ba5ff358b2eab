//! `ledscan serve` against a real daemon. All traffic stays on loopback.

mod access_and_limits;
mod api;
#[path = "../common/mod.rs"]
mod common;
mod flood;
mod lifetime;
mod playlist;
mod request;
mod server;
mod streams;
mod values;

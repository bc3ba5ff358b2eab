//! The panel on the network: a web page with its API, DDP, sACN, Flaschen-Taschen and MQTT.
//!
//! All of it is an ordinary client of the framebuffer, and runs in a process of its own.

pub mod address;
pub mod http;
pub mod mqtt;
pub mod udp;

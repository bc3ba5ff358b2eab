//! The panel on the network: a web page with its API, DDP, sACN, Art-Net, Flaschen-Taschen and MQTT.
//!
//! These servers are ordinary clients of the framebuffer, and run in a process apart from the daemon.

pub mod address;
pub mod http;
pub mod mqtt;
pub mod udp;

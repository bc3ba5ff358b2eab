//! Reads the addresses that the servers listen on, as people type them, and finds this machine's own.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};

use crate::common::failure::Failure;

/// Parses a port, which means loopback, or an address and a port. Host names other than `localhost` are refused, since
/// what they stand for can change.
pub fn parse(text: &str) -> Result<SocketAddr, String> {
    let text = text.trim().to_ascii_lowercase();
    let local = text.strip_prefix("localhost:").unwrap_or(&text).parse::<u16>();
    local.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse()).map_err(|_| {
        "give a port for this machine alone, such as 8080, or an IP address and a port, such as 0.0.0.0:8080 or \
         [::]:8080 for every network"
            .into()
    })
}

/// Explains why the address that was given with `flag` could not be bound.
pub fn cannot_listen(flag: &str, address: SocketAddr, error: &io::Error) -> Failure {
    let fix = match error.kind() {
        io::ErrorKind::AddrInUse => " Stop the program that has the port (`ss -lntup` names it), or take another.",
        io::ErrorKind::AddrNotAvailable => " Give one of this machine's addresses, or 0.0.0.0 for all of them.",
        io::ErrorKind::PermissionDenied => " Take a port from 1024 up.",
        _ => "",
    };
    Failure::Failed(format!("cannot listen on {address} for {flag}: {error}.{fix}"))
}

/// Gives the address from which a socket on `local` would send to `peer`, or `None` if no route leads there.
pub fn source_towards(peer: SocketAddr, local: IpAddr) -> Option<IpAddr> {
    // Connecting sends nothing. It makes the kernel choose the route, and with it the source address.
    let socket = UdpSocket::bind((local, 0)).ok()?;
    socket.connect(peer).ok()?;
    Some(socket.local_addr().ok()?.ip())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_explicit_address_leaves_loopback() {
        for text in ["8080", " 8080 ", "localhost:8080", "LocalHost:8080", "127.0.0.1:8080"] {
            assert_eq!(parse(text).unwrap().to_string(), "127.0.0.1:8080");
        }
        for text in ["0.0.0.0:80", "[::]:80"] {
            assert_eq!(parse(text).unwrap().to_string(), text);
        }
        for text in ["", ":8080", "65536", "0.0.0.0", "sign.example:80", "http://localhost:80"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}

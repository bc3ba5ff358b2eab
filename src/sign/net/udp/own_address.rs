//! Finds the address at which another machine reaches this one, for replies that must name it.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use nix::ifaddrs::getifaddrs;

use crate::sign::net::address::source_towards;

/// Where a peer is to send its packets.
pub struct OwnAddress {
    pub ip: Ipv4Addr,
    pub port: u16,
    /// The hardware address of the interface that has `ip`, or zeros if it has none.
    pub mac: [u8; 6],
}

impl OwnAddress {
    /// The address of a socket on `bound`, as `peer` sees it. There is none unless IPv4 leads to the peer.
    pub fn towards(peer: IpAddr, bound: SocketAddr) -> Option<Self> {
        let IpAddr::V4(peer) = peer.to_canonical() else { return None };
        let local = if bound.ip().is_unspecified() { Ipv4Addr::UNSPECIFIED.into() } else { bound.ip().to_canonical() };
        let IpAddr::V4(ip) = source_towards((peer, bound.port()).into(), local)? else { return None };
        Some(Self { ip, port: bound.port(), mac: mac_of(ip).unwrap_or_default() })
    }
}

fn mac_of(ip: Ipv4Addr) -> Option<[u8; 6]> {
    let entries: Vec<_> = getifaddrs().ok()?.filter_map(|entry| Some((entry.interface_name, entry.address?))).collect();
    let (label, _) = entries.iter().find(|(_, address)| address.as_sockaddr_in().is_some_and(|own| own.ip() == ip))?;
    // An interface's second address may have a label such as eth0:1.
    let interface = label.split(':').next()?;
    entries.iter().filter(|(name, _)| name == interface).find_map(|(_, address)| address.as_link_addr()?.addr())
}

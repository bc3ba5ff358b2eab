//! The sockets of one port: its own address, and the broadcasts and multicast groups of its networks.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::time::Duration;

use nix::errno::Errno;
use nix::ifaddrs::getifaddrs;
use nix::net::if_::{InterfaceFlags, if_nametoindex};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::socket::SockaddrStorage;
use socket2::{Domain, InterfaceIndexOrAddress, SockRef, Socket, Type};

/// The size of receive buffer to ask for, which holds a frame of the largest panel, since senders send a frame in one
/// burst. The kernel may grant less.
pub const BUFFER_BYTES: usize = 4 << 20;
/// The limit on sockets for subscriptions: half of the files that a process may usually have open.
const MAX_SOCKETS: usize = 512;

/// The index of a network interface, and a broadcast or multicast address to listen to on it.
type Subscription = (u32, Ipv4Addr);

/// Receives the datagrams of one port, whether they are sent to this machine, broadcast or multicast.
pub struct Listener {
    pub address: SocketAddr,
    /// The socket that is bound to `address`.
    own: UdpSocket,
    subscriptions: Vec<Subscription>,
    /// A socket for each subscription, if `address` is a single address. A socket on one address hears no other.
    subscription_sockets: Vec<UdpSocket>,
    /// The indices in `subscription_sockets` of those that had a packet when the last wait ended, in reverse order.
    ready: Vec<usize>,
    /// Sockets that only hold the memberships of multicast groups, if `address` is the wildcard. A socket on the
    /// wildcard address hears each group that any socket has joined.
    group_members: Vec<Socket>,
}

impl Listener {
    pub fn bind(address: SocketAddr) -> io::Result<Self> {
        let own = UdpSocket::bind(address)?;
        own.set_nonblocking(true)?;
        SockRef::from(&own).set_recv_buffer_size(BUFFER_BYTES)?;
        // This option is on by default only for IPv4, and [::] needs it to hear the groups that other sockets join.
        SockRef::from(&own).set_multicast_all_v4(true)?;
        let address = own.local_addr()?;
        Ok(Self {
            address,
            own,
            subscriptions: Vec::new(),
            subscription_sockets: Vec::new(),
            ready: Vec::new(),
            group_members: Vec::new(),
        })
    }

    /// The bytes of packets that can wait. The kernel reports twice the room, and takes about half for its records.
    pub fn buffer_bytes(&self) -> usize {
        SockRef::from(&self.own).recv_buffer_size().unwrap_or(0) / 2
    }

    /// Listens to these groups as well, or to broadcasts for [`Ipv4Addr::BROADCAST`]. Call it again from time to
    /// time, since networks come and go.
    pub fn subscribe(&mut self, shared: &[Ipv4Addr]) -> io::Result<()> {
        let needed = self.needed(shared)?;
        if needed == self.subscriptions {
            return Ok(());
        }
        self.subscriptions.clone_from(&needed);
        // The old memberships are dropped after the new ones are made, so that no group is left in between.
        let _old_members = std::mem::take(&mut self.group_members);
        self.subscription_sockets.clear();
        self.ready.clear();
        for subscription in needed {
            if self.subscription_sockets.len() + self.group_members.len() == MAX_SOCKETS {
                return Err(io::Error::other(format!("that takes over {MAX_SOCKETS} sockets")));
            }
            if self.address.ip().is_unspecified() {
                self.join(subscription)?;
            } else {
                self.subscription_sockets.push(listen(subscription, self.address.port())?);
            }
        }
        Ok(())
    }

    /// The subscriptions that it takes to hear the `shared` addresses on the networks that are up now.
    fn needed(&self, shared: &[Ipv4Addr]) -> io::Result<Vec<Subscription>> {
        let own = self.address.ip().to_canonical();
        let is_everywhere = own.is_unspecified();
        let shared: Vec<_> = shared.iter().filter(|address| address.is_multicast() || !is_everywhere).collect();
        if shared.is_empty() {
            return Ok(Vec::new());
        }
        if own.is_ipv6() && !is_everywhere {
            return Err(io::Error::other("they are sent over IPv4"));
        }
        let mut needed = Vec::new();
        for network in networks()?.into_iter().filter(|network| is_everywhere || network.has(own)) {
            needed.extend(shared.iter().map(|&&address| (network.interface, address)));
            if shared.contains(&&Ipv4Addr::BROADCAST) {
                needed.extend(network.broadcast().map(|address| (network.interface, address)));
            }
        }
        // An interface may have several addresses.
        let mut seen = std::collections::HashSet::new();
        needed.retain(|&subscription| seen.insert(subscription));
        Ok(needed)
    }

    fn join(&mut self, (interface, group): Subscription) -> io::Result<()> {
        let join = |socket: &Socket| socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(interface));
        match self.group_members.last().map(join) {
            Some(Err(error)) if error.raw_os_error() == Some(Errno::ENOBUFS as i32) => {}
            Some(joined) => return joined,
            None => {}
        }
        // Linux lets one socket join 20 groups.
        let member = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        join(&member)?;
        self.group_members.push(member);
        Ok(())
    }

    /// Sleeps until a packet has come, or for `longest`.
    pub fn wait(&mut self, longest: Duration) {
        let sockets = self.subscription_sockets.iter().chain([&self.own]);
        let mut polled: Vec<_> = sockets.map(|socket| PollFd::new(socket.as_fd(), PollFlags::POLLIN)).collect();
        // Whatever ends the wait, reading does no harm.
        let _ = poll(&mut polled, u16::try_from(longest.as_micros().div_ceil(1000)).unwrap_or(u16::MAX));
        self.ready =
            (0..self.subscription_sockets.len()).rev().filter(|&other| polled[other].any() == Some(true)).collect();
    }

    /// Reads a waiting packet, and returns its length and its sender. What was sent to this machine alone comes first,
    /// so that a broadcast push does not overtake its pixels.
    pub fn receive(&mut self, packet: &mut [u8]) -> Option<(usize, SocketAddr)> {
        self.own.recv_from(packet).ok().or_else(|| self.subscription_sockets[self.ready.pop()?].recv_from(packet).ok())
    }

    pub fn reply(&self, packet: &[u8], to: SocketAddr) {
        // A sender that misses its reply asks again.
        let _ = self.own.send_to(packet, to);
    }
}

/// Opens a socket that hears one broadcast or multicast address on one interface.
fn listen((interface, address): Subscription, port: u16) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // Another `serve` may have another address of the same network.
    socket.set_reuse_address(true)?;
    // Other networks were not asked for, and may not be trusted.
    socket.bind_device_by_index_v4(interface.try_into().ok())?;
    socket.bind(&SocketAddr::from((address, port)).into())?;
    if address.is_multicast() {
        socket.join_multicast_v4_n(&address, &InterfaceIndexOrAddress::Index(interface))?;
    } else {
        // A group carries one universe, but a whole frame may be broadcast.
        socket.set_recv_buffer_size(BUFFER_BYTES)?;
    }
    socket.set_nonblocking(true)?;
    Ok(socket.into())
}

/// One IPv4 address of an interface that is up.
struct Network {
    interface: u32,
    address: Ipv4Addr,
    mask: Ipv4Addr,
}

impl Network {
    /// Whether `own` is this machine's address on the network. On the loopback network every address is.
    fn has(&self, own: IpAddr) -> bool {
        own == self.address || own.is_loopback() && self.address.is_loopback()
    }

    /// The network's broadcast address. A network of one or two addresses has none.
    fn broadcast(&self) -> Option<Ipv4Addr> {
        (self.mask.to_bits().count_zeros() > 1).then(|| self.address | !self.mask)
    }
}

fn networks() -> io::Result<Vec<Network>> {
    let ipv4 = |address: Option<SockaddrStorage>| Some(address?.as_sockaddr_in()?.ip());
    let up = getifaddrs()?.filter(|entry| entry.flags.contains(InterfaceFlags::IFF_UP));
    let networks = up.filter_map(|entry| {
        let (address, mask) = (ipv4(entry.address)?, ipv4(entry.netmask)?);
        Some(Network { interface: if_nametoindex(entry.interface_name.as_str()).ok()?, address, mask })
    });
    Ok(networks.collect())
}

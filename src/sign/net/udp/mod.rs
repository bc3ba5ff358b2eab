//! Pixels that arrive in datagrams.

mod complaints;
mod ddp;
mod flaschen_taschen;
mod sheet;
#[cfg(test)]
mod tests;

use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, poll};
use socket2::SockRef;

use self::complaints::Complaints;
pub use self::ddp::Ddp;
pub use self::flaschen_taschen::FlaschenTaschen;
use self::sheet::Sheet;
use super::address::cannot_listen;
use crate::Panel;
use crate::common::failure::Result;

/// No datagram is longer.
const MOST_PACKET_BYTES: usize = 1 << 16;
/// How often to look for a restarted daemon and for layers that have timed out.
const UPKEEP_MS: u16 = 100;
/// Packets that are already waiting are read for this long before a commit, so that a backlog is soon caught up.
const BATCH_TIME: Duration = Duration::from_millis(1);
/// Senders send a frame in one burst. This is a frame of the largest panel; the kernel may grant less.
const SOCKET_BUFFER_BYTES: usize = 4 << 20;

/// The panel's width and height.
type Size = (usize, usize);

/// What became of a packet: perhaps a reply, or else what was wrong with it.
type Outcome = std::result::Result<Option<Vec<u8>>, &'static str>;

/// Turns packets into sheets. It does no I/O.
pub trait Protocol {
    const NAME: &str;
    const FLAG: &str;

    fn receive(&mut self, packet: &[u8], now: Instant) -> Outcome;

    /// All that should be on the panel now.
    fn sheets(&mut self, now: Instant) -> impl Iterator<Item = &mut Sheet>;
}

pub fn bind<P: Protocol>(address: SocketAddr, panel: &Panel) -> Result<UdpSocket> {
    let open = || {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        let options = SockRef::from(&socket);
        options.set_recv_buffer_size(SOCKET_BUFFER_BYTES)?;
        log::info!("{} on udp://{}", P::NAME, socket.local_addr()?);
        // The kernel reports twice the room, and takes about half for its own records.
        if options.recv_buffer_size()? / 2 < panel.info().width * panel.info().height * 3 {
            log::warn!(
                "a whole frame does not fit in the socket's buffer, so parts of it may be lost. Put \
                 `net.core.rmem_max = {SOCKET_BUFFER_BYTES}` in /etc/sysctl.d/ledscan.conf and reboot."
            );
        }
        Ok(socket)
    };
    open().map_err(|error| cannot_listen(P::FLAG, address, &error))
}

/// Runs for ever. `start` is called again whenever the daemon comes back with another size.
pub fn serve<P: Protocol>(socket: &UdpSocket, mut panel: Panel, start: impl Fn(Size) -> P) -> ! {
    let size_of = |panel: &Panel| (panel.info().width, panel.info().height);
    let mut protocol = start(size_of(&panel));
    let mut packet = vec![0; MOST_PACKET_BYTES];
    let (mut bad_packets, mut lost_frames) = (Complaints::default(), Complaints::default());
    let (mut next_upkeep, mut daemon_is_there) = (Instant::now(), true);
    loop {
        // Whatever ends the wait, the steps below do no harm.
        let _ = poll(&mut [PollFd::new(socket.as_fd(), PollFlags::POLLIN)], UPKEEP_MS);
        let now = Instant::now();
        if now >= next_upkeep {
            next_upkeep = now + Duration::from_millis(UPKEEP_MS.into());
            let current = panel.reopen();
            daemon_is_there = current.is_ok();
            if let Some(resized) = current.ok().filter(|current| size_of(current) != size_of(&panel)) {
                log::info!("{}: the panel is now {} x {}", P::NAME, resized.width(), resized.height());
                (protocol, panel) = (start(size_of(&resized)), resized);
            }
        }
        while let Ok((length, sender)) = socket.recv_from(&mut packet) {
            match protocol.receive(&packet[..length], now) {
                Ok(None) => {}
                // A sender that misses its reply asks again.
                Ok(Some(reply)) => drop(socket.send_to(&reply, sender)),
                Err(fault) => bad_packets.add(now, format_args!("{} from {sender}: {fault}", P::NAME)),
            }
            if now.elapsed() > BATCH_TIME {
                break;
            }
        }
        for sheet in protocol.sheets(now).filter(|_| daemon_is_there) {
            if let Err(error) = sheet.commit_if_drawn(&panel) {
                lost_frames.add(now, format_args!("{} lost a frame: {error}", P::NAME));
            }
        }
    }
}

//! A process that keeps a program's access to the daemon after the program has left root.
//!
//! Each frame is a new file in the daemon's directory, so no open descriptor can keep that access. The relay is forked
//! while the program is root. All that it does for the program is to commit frames of one size to one layer, and to
//! tell it of refreshes. It ends with the matrix or with the program.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, Read};
use std::net::Shutdown;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use ledscan::{Layer, Panel};
use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{self, SigSet, SigmaskHow};
use nix::sys::socket::{self, ControlMessage, ControlMessageOwned, MsgFlags};
use nix::sys::wait::waitpid;
use nix::unistd::{self, ForkResult, Pid};

use crate::link::Refreshes;
use crate::{Error, Result};

// The requests, of one byte each. A frame follows the first.
const COMMIT: u8 = b'C';
const OPEN_FIFO: u8 = b'F';
const REFRESHES: u8 = b'R';
/// Every reply has this length: a byte that says whether the request failed, and then its answer or its message.
const REPLY_BYTES: usize = 256;
/// How often a relay that is in use looks whether the program lives. A forked copy may keep the socket open.
const WATCH_PERIOD: Duration = Duration::from_secs(1);

type Reply = [u8; REPLY_BYTES];

/// The program's end of the connection.
pub(crate) struct Relay(UnixStream);

impl Relay {
    /// Starts a relay for a layer that has not been committed.
    pub fn start(panel: &Panel, mut layer: Layer) -> Result<Self> {
        let failed = |error: io::Error| Error::Failed(format!("cannot start a process to draw after root: {error}"));
        let ((ours, theirs), program) = (UnixStream::pair().map_err(failed)?, Pid::this());
        // The program's signal handlers must never run in the relay.
        let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK);
        // SAFETY: the children use only the C library's allocator, which is made usable after a fork, and system calls.
        // They take no lock of the program, and leave by `_exit`, so that none of its destructors or handlers runs.
        // Forking twice makes the relay no child of the program, which may wait for all of its own.
        let forked = unsafe {
            let forked = unistd::fork();
            if let Ok(ForkResult::Child) = forked {
                if let Ok(ForkResult::Child) = unistd::fork() {
                    let _ = unistd::setsid();
                    close_all_but(theirs.as_raw_fd());
                    let _ = catch_unwind(AssertUnwindSafe(|| serve(&theirs, panel, &mut layer, program)));
                }
                libc::_exit(0);
            }
            forked
        };
        if let Ok(ForkResult::Parent { child }) = forked {
            let _ = waitpid(child, None);
        }
        let _ = mask.and_then(|mask| mask.thread_set_mask());
        forked.map(|_| Self(ours)).map_err(|errno| failed(errno.into()))
    }

    pub fn commit(&mut self, rgba: &[u8]) -> Result<()> {
        self.ask(COMMIT, rgba).map(drop)
    }

    pub fn open_refresh_fifo(&mut self) -> Result<File> {
        self.ask(OPEN_FIFO, &[])?.1.ok_or_else(|| Error::Failed("the program has too many open files".into()))
    }

    pub fn refreshes(&mut self) -> Result<Refreshes> {
        let (reply, _) = self.ask(REFRESHES, &[])?;
        let word = |at: usize| u64::from_ne_bytes(std::array::from_fn(|index| reply[at + index]));
        Ok(Refreshes { count: word(1), hertz: f64::from_bits(word(9)) })
    }

    fn ask(&mut self, request: u8, frame: &[u8]) -> Result<(Reply, Option<File>)> {
        let sent = send(&self.0, &[request], None).and_then(|()| send(&self.0, frame, None));
        let (reply, file) = sent.and_then(|()| receive(&self.0)).map_err(|_| {
            Error::Failed("the process that draws for this program since it left root has ended. Restart it.".into())
        })?;
        match reply {
            [0, ..] => Ok((reply, file)),
            [_, message @ ..] => Err(Error::Failed(String::from_utf8_lossy(&message).trim_end_matches('\0').into())),
        }
    }
}

impl Drop for Relay {
    /// Returns once the relay has ended.
    fn drop(&mut self) {
        let _ = self.0.shutdown(Shutdown::Write);
        let _ = self.0.set_read_timeout(Some(WATCH_PERIOD)).and_then(|()| self.0.read(&mut [0]));
    }
}

/// Answers requests until the program has gone.
fn serve(mut socket: &UnixStream, panel: &Panel, layer: &mut Layer, program: Pid) -> io::Result<()> {
    loop {
        let mut request = [0];
        match socket.read_exact(&mut request) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock && signal::kill(program, None).is_ok() => continue,
            outcome => outcome?,
        }
        let mut file = None;
        let answer = match request {
            [COMMIT] => {
                socket.set_read_timeout(None)?;
                socket.read_exact(layer.rgba_mut())?;
                socket.set_read_timeout(Some(WATCH_PERIOD))?;
                layer.commit().map(|()| Vec::new()).map_err(|error| error.to_string())
            }
            [OPEN_FIFO] => panel.open_refresh_fifo().map_err(|error| error.to_string()).map(|fifo| {
                file = Some(fifo);
                Vec::new()
            }),
            [REFRESHES] => Refreshes::of(panel)
                .map(|Refreshes { count, hertz }| [count.to_ne_bytes(), hertz.to_ne_bytes()].concat())
                .map_err(|error| error.to_string()),
            _ => return Ok(()),
        };
        let mut reply = vec![u8::from(answer.is_err())];
        reply.extend(answer.unwrap_or_else(String::into_bytes));
        reply.resize(REPLY_BYTES, 0);
        send(socket, &reply, file)?;
    }
}

/// Sends all the bytes, and `file` with them. A closed socket is an error, and not a SIGPIPE.
fn send(socket: &UnixStream, mut bytes: &[u8], mut file: Option<File>) -> io::Result<()> {
    while !bytes.is_empty() {
        let descriptor = file.as_ref().map(|file| [file.as_raw_fd()]);
        let rights = descriptor.as_ref().map(|descriptor| ControlMessage::ScmRights(descriptor));
        let (parts, flags) = ([IoSlice::new(bytes)], MsgFlags::MSG_NOSIGNAL);
        match socket::sendmsg::<()>(socket.as_raw_fd(), &parts, rights.as_slice(), flags, None) {
            Ok(sent) => (bytes, file) = (&bytes[sent..], None),
            Err(Errno::EINTR) => {}
            Err(errno) => return Err(errno.into()),
        }
    }
    Ok(())
}

fn receive(mut socket: &UnixStream) -> io::Result<(Reply, Option<File>)> {
    let (mut reply, mut room) = ([0; REPLY_BYTES], nix::cmsg_space!(RawFd));
    let (length, file) = loop {
        let mut parts = [IoSliceMut::new(&mut reply)];
        let message =
            match socket::recvmsg::<()>(socket.as_raw_fd(), &mut parts, Some(&mut room), MsgFlags::MSG_CMSG_CLOEXEC) {
                Err(Errno::EINTR) => continue,
                outcome => outcome?,
            };
        let file = match message.cmsgs().ok().and_then(|mut messages| messages.next()) {
            // SAFETY: the kernel has just made this descriptor for us, so nothing else owns it.
            Some(ControlMessageOwned::ScmRights(list)) => list.first().map(|&fd| unsafe { File::from_raw_fd(fd) }),
            _ => None,
        };
        break (message.bytes, file);
    };
    socket.read_exact(&mut reply[length..])?;
    Ok((reply, file))
}

/// Closes the program's descriptors, so that the relay keeps none of its files, pipes or sockets open.
///
/// # Safety
/// Whatever owns them must never be used or dropped again.
unsafe fn close_all_but(kept: RawFd) {
    let names = std::fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open: Vec<RawFd> = names.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
    // Without /proc, the descriptors are taken to be among the first 1024.
    for descriptor in open.into_iter().chain(0..1024).filter(|&descriptor| descriptor != kept) {
        // SAFETY: the caller has given them up.
        unsafe { libc::close(descriptor) };
    }
}

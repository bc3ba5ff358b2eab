//! The rendering process. It takes jobs from the socket that is its standard input, and answers on the same socket.

use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::{fs, io, process, thread};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::prctl;
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::job::{Job, Output, Worker};
use super::message;
use crate::common::failure::{Failure, Result};

/// The hidden command that makes the program a rendering process.
pub const COMMAND: &str = "renderer";

/// Does jobs until the parent has gone.
pub fn run() -> Result<()> {
    let _ = prctl::set_name(c"ledscan-render");
    let _ = setrlimit(Resource::RLIMIT_CORE, 0, 0);
    // If the machine runs out of memory before the limit is reached, the kernel ends this process and no other.
    let _ = fs::write("/proc/self/oom_score_adj", "1000");
    serve().map_err(|error| Failure::Failed(format!("this command is for ledscan's own use ({error})")))
}

fn serve() -> io::Result<()> {
    let mut socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    socket.local_addr()?;
    thread::Builder::new().stack_size(64 << 10).spawn(exit_with_parent)?;
    let mut worker = Worker::default();
    loop {
        let (job, memory_bytes): (Job, u64) = message::receive_head(&mut socket)?;
        let (_, hard_limit) = getrlimit(Resource::RLIMIT_DATA)?;
        setrlimit(Resource::RLIMIT_DATA, hard_limit.min(memory_bytes as _), hard_limit)?;
        let bytes = match message::receive_bytes(&mut socket, memory_bytes) {
            // This is how every other lack of memory ends the process.
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => process::abort(),
            received => received?,
        };
        let mut outcome = catch_panic(|| worker.run(job, bytes));
        let pixels = outcome.as_mut().ok().and_then(Output::pixels_mut).map(std::mem::take);
        message::send(&mut socket, &outcome, &pixels.unwrap_or_default())?;
    }
}

/// Ends the process, even in the middle of a job, once the parent's end of the socket is closed. The kernel's own
/// signal for that would come as soon as the parent's thread ended, and a server's threads come and go.
fn exit_with_parent() {
    let stdin = io::stdin();
    // Asking for no event leaves only the hang-up.
    while poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::empty())], PollTimeout::NONE).is_err() {}
    process::exit(0);
}

/// Turns a panic of a decoder or a font library into a failure that quotes it.
pub fn catch_panic<T>(render: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(render)).unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Failure::Failed(format!(
            "the picture or the font is damaged, and its decoder gave up ({}). Save it again, or use another.",
            cause.unwrap_or("no cause")
        )))
    })
}
